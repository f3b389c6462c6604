"""What the Snakefile makes sure of before it imports the package. This module needs no library."""

import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from codaflow.core.version import __version__
from codaflow.study.shipped import WORKFLOW

RULES = WORKFLOW / "workflow" / "rules"
# Snakemake's own process reads the archive's headers to plan the jobs, and the results to sum them up.
HOST_MODULES = ("lxml", "netCDF4", "numpy", "obspy", "pandas", "pydantic", "pymseed", "scipy", "xarray")
_VERSION_FILE = Path(__file__).parents[2] / "core" / "version.py"


def require_libraries() -> None:
    """End the program if Snakemake was installed alone."""
    missing = [name for name in HOST_MODULES if find_spec(name) is None]
    if missing:
        sys.exit(
            f"Error: the Python that runs Snakemake lacks {', '.join(missing)}. codaflow needs them to plan "
            "the jobs, also when the jobs run in conda environments. Install codaflow with pip, or make "
            f"an environment that has them: conda env create --file {WORKFLOW / 'envs' / 'host.yaml'}"
        )


def require_same_release(fetch: Callable[[str], str]) -> None:
    """End the program unless the installed package has the version and the rules of a module's URL.

    ``fetch`` takes a path within the URL's ``workflow`` folder, and returns the name of a local copy.
    """
    installed = {"codaflow/core/version.py": _VERSION_FILE}
    installed |= {f"rules/{file.name}": file for file in sorted(RULES.glob("*.smk"))}
    for name, file in installed.items():
        # Git drops the last line break.
        if Path(fetch(name)).read_text("utf-8").strip() != file.read_text("utf-8").strip():
            sys.exit(
                f"Error: the installed codaflow {__version__} is not the one at the module's URL: "
                f"workflow/{name} differs. Install the module's version, with "
                "pip install --force-reinstall git+<the repository's URL>@<the module's tag>"
            )
