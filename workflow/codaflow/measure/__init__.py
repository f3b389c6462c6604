"""From correlograms to dv/v. Only ``measure`` is public: see ``docs/python.md``.

Start reading at ``engine/__init__.py``. The words that these files use:

================  ==========================================================================================
Word              Meaning
================  ==========================================================================================
window            A piece of the recordings that was correlated. ``count`` is the number of them in a value.
row               An interval of the time axis that has a correlation: the mean of its windows.
stack             A row after the moving stack of ``smooth``. Without ``smooth``, the row itself.
u                 A stretch, ln(1 + dv/v).
similarity        The correlation coefficient of a stack with its reference, for each trial stretch.
pick              The u that a method found for a stack.
aligned           With the measured stretch removed. A mean of aligned rows is *sharp*, and not blurred.
sensitivity, g    τ·r′(τ): the change of the reference r for a unit of stretch. τ is the lag.
score             The product of a stack with g. It is the slope of the similarity against u.
curvature         How fast the score changes with u. So score / curvature is a stretch.
own noise         A stack's noise, as far as it is in its reference too: see ``coda/own_noise.py``.
level             What is added to a pair's u, so that all pairs have the same zero.
link              All pairs of the same two stations, or of one station with itself.
array             The pairs that their channels connect. For the likelihood, it takes the place of a link.
family            Pairs that may continue each other, because a sensor was renamed or replaced.
sensor chain      Those of a family that do. A *seam* is where one ends and the next begins.
reference chain   The multiple references of a pair.
================  ==========================================================================================
"""

from typing import Any


def __getattr__(name: str) -> Any:
    """Imported when it is asked for, because the workflow's jobs have no time for xarray."""
    if name != "measure":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from codaflow.measure.arrays import measure

    return measure
