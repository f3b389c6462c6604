"""The jobs that read users' tables."""

import hashlib
from pathlib import Path
from typing import Any

_MOST_BYTES_READ = 2**25  # a larger table is known by its size and time, and not by its content


def table_memory(entry: Any) -> float:
    """MB to read an entry's largest table, whose cells take far more room than their text."""
    sizes = [Path(file).stat().st_size for file in entry.files() if Path(file).is_file()]
    return 400 + 30 * min(max(sizes, default=0) / 1e6, 500)


def table_inputs(entry: Any) -> list[str]:
    """The tables that the study itself makes. Only these have relative paths."""
    return [file for file in entry.files() if not Path(file).is_absolute()]


def table_stamps(entry: Any) -> list[str]:
    """What tells one state of the user's own tables from another, for a job's params.

    They are not inputs, because Snakemake judges an input by its time. It would miss a table that is replaced
    by an older one, and stop at one that is dated in the future.
    """
    return [_stamp(Path(file)) for file in entry.files() if Path(file).is_absolute()]


def _stamp(file: Path) -> str:
    try:
        status = file.stat()
        if status.st_size > _MOST_BYTES_READ:
            return f"{status.st_size} {status.st_mtime_ns}"
        return hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError:
        # Only a study with monitors gets this far without a table. Its job fails, and the others go on.
        return "unreadable"


def made_by_study(entry: Any) -> bool:
    return any(not Path(file).is_absolute() for file in entry.files())
