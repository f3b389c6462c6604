"""``codaflow bundle``: a finished study in one zip file, and the checks when it runs again elsewhere.

``layout.py`` names the parts of a bundle. ``writing.py`` makes one, and ``checking.py`` reads one.
"""
