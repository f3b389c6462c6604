"""The verdict on a measurement: sound, doubtful or unusable.

``assessed`` gathers the errors and the pairs' diagnostics. Each file in ``checks/`` searches those for one
cause of a false dv/v. ``judging`` runs the checks, and turns their doubts into the verdict. ``gain``
tells how large the changes come out, from the slopes of ``block_regression``.
"""
