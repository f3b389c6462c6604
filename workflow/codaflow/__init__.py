"""From seismograms to seismic velocity change (dv/v) and its explanation.

The public Python interface is listed in ``docs/python.md``; everything else may change.
Nothing is imported here, because every job pays for what this module loads.
"""

__version__ = "0.1.0"

TYPE_CHECKING = False  # type checkers take this name as true; importing it would load ``typing``
if TYPE_CHECKING:
    from codaflow.reopen.folder import open_results as open_results
else:

    def __getattr__(name: str) -> object:
        """``open_results`` is imported when it is first asked for."""
        if name != "open_results":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        # By name, because every stage imports this module for the version, and none depends on ``reopen``.
        return import_module("codaflow.reopen.folder").open_results
