"""From seismograms to seismic velocity change (dv/v) and its explanation.

The public Python interface is listed in ``docs/python.md``; everything else may change.
Only the version is imported here, because every job pays for what this module loads.
"""

from codaflow.core.version import __version__ as __version__

TYPE_CHECKING = False  # type checkers take this name as true; importing it would load ``typing``
if TYPE_CHECKING:
    from codaflow.reopen.folder import open_results as open_results
else:

    def __getattr__(name: str) -> object:
        """``open_results`` is imported when it is first asked for."""
        if name != "open_results":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from codaflow.reopen.folder import open_results

        return open_results
