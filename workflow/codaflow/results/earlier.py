"""The last version of a result, from which its job takes over what has not changed.

Snakemake removes a result before it makes it again. So the run first gives the file a second, hidden name,
which takes no space. The job removes that name when it is done. Without it, the job only takes longer.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from codaflow.results.files import PathLike


def earlier_version(result: PathLike) -> Path:
    """Where a result is put aside."""
    return Path(result).with_name(f".{Path(result).name}.earlier")


def put_aside(results: Iterable[PathLike]) -> None:
    """Those of the results that exist."""
    for result in filter(os.path.exists, results):
        with suppress(OSError):  # some disks have no hard links
            earlier_version(result).unlink(missing_ok=True)
            os.link(result, earlier_version(result))
