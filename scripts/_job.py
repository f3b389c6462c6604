"""What every script starts with: the package, the job's log, and errors without a traceback."""

import errno
import importlib.util
import logging
import os
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

_SCRIPTS = Path(__file__).resolve().parent


def _load_package() -> None:
    """A rule's environment has libraries only. The package comes with these scripts, and comes alone."""
    in_checkout = _SCRIPTS.parent / "workflow" / "codaflow"
    folder = in_checkout if in_checkout.is_dir() else _SCRIPTS.parents[1]
    spec = importlib.util.spec_from_file_location("codaflow", folder / "__init__.py")
    assert spec and spec.loader
    sys.modules["codaflow"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)


def _forget_host_libraries() -> None:
    """Snakemake appends its own search path to a job's, starting with the folder that it is installed in.

    In a rule's own environment, a library would then be taken from there, maybe built for another Python.
    """
    described = getattr(sys.modules["__main__"], "snakemake", None)
    if described and described.config.get("host_prefix", sys.prefix) != sys.prefix:
        first = str(Path(sys.modules["snakemake"].__path__[0]).parent)
        if first in sys.path:
            sys.path[sys.path.index(first) :] = [str(_SCRIPTS)]


def _limit_threads() -> None:
    from codaflow.core.blas import ONE_THREAD

    os.environ.update(ONE_THREAD)


_forget_host_libraries()
if "codaflow" not in sys.modules:
    _load_package()
_limit_threads()
# numpy hides this harmless warning of conda's netCDF4, but its filter is lost when ObsPy imports numpy.
warnings.filterwarnings("ignore", "numpy.ndarray size changed")


@contextmanager
def job() -> Iterator[Any]:
    """Yields Snakemake's description of the job. ``logging`` and warnings go to the job's log."""
    _forget_host_libraries()  # a launcher has imported this file before it knew of a job

    from codaflow.core.errors import InputError
    from codaflow.figures.journal import JOURNAL
    from codaflow.pipeline.running.failures import Failure, record
    from codaflow.pipeline.running.lock import working_for
    from codaflow.results import provenance
    from codaflow.results.files import take_over

    snakemake = sys.modules["__main__"].snakemake
    config = snakemake.config
    provenance.synthetic = config["is_synthetic"]
    provenance.snakemake_version = config["snakemake_version"]
    JOURNAL.adopt(snakemake.params.get("style", {}))
    log = logging.getLogger("codaflow")
    try:
        with working_for(Path(config["owner_file"]), config["owner"]) if config["owner"] else nullcontext():
            logging.basicConfig(
                filename=snakemake.log[0], filemode="w", encoding="utf-8", format="%(message)s"
            )
            logging.raiseExceptions = False  # a full disk is told once, and not for each line of the log
            log.setLevel(logging.INFO)
            logging.captureWarnings(True)
            if not config["owner"]:
                take_over(snakemake.output)
            yield snakemake
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        folder, log_file = Path(config["failure_folder"]), snakemake.log[0]
        if (message := _explain(error)) is None:
            log.exception("This is a fault in codaflow, not in your input.")
            message = f"Error: a fault in codaflow stopped a job ({error!r}). See {log_file}"
            record(folder, log_file, Failure(message, final=False))
            raise
        log.error(message)
        record(folder, log_file, Failure(message, final=isinstance(error, InputError)))
        sys.exit(1)
    log.info("Done: %s", snakemake.rule)


def _explain(error: Exception) -> str | None:
    """The message for an error that is the user's to mend."""
    from codaflow.core.errors import InputError
    from codaflow.pipeline.running.console import DISK_FULL

    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DISK_FULL
    if isinstance(error, MemoryError):
        return "Error: a job ran out of memory. Run fewer at once, or on a cluster ask for more."
    # The netCDF library hides the cause of a failed write.
    if isinstance(error, RuntimeError) and "NetCDF: HDF error" in str(error):
        return (
            "Error: a netCDF file could not be written or read. If the disk or your quota is full "
            f"({shutil.disk_usage('results').free / 1e6:,.0f} MB are free), make room and run again."
        )
    return f"Error: {error}" if isinstance(error, InputError | OSError) else None
