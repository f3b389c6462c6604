"""The jobs that read users' tables."""

import re
from pathlib import Path
from typing import Any

_MARKED = re.compile("[{]|<.*>")


def table_memory(entry: Any) -> float:
    """MB to read an entry's largest table, whose cells take far more room than their text."""
    sizes = [Path(file).stat().st_size for file in entry.files() if Path(file).is_file()]
    return 400 + 30 * min(max(sizes, default=0) / 1e6, 500)


def _is_absent(file: str) -> bool:
    """Only a study with monitors gets this far without a table. Its job fails, and the others go on."""
    return Path(file).is_absolute() and not Path(file).exists()


def table_inputs(entry: Any) -> list[str]:
    return [file for file in entry.files() if not _MARKED.search(file) and not _is_absent(file)]


def table_stamps(entry: Any) -> list[str]:
    """Snakemake takes {a} and <a> in an input for variables, so a change of such a file is noticed here."""
    found = [Path(file).stat() for file in entry.files() if _MARKED.search(file) and not _is_absent(file)]
    absent = [f"{file} is absent" for file in entry.files() if _is_absent(file)]
    return [f"{status.st_size} {status.st_mtime_ns}" for status in found] + absent


def made_by_study(entry: Any) -> bool:
    return any(not Path(file).is_absolute() for file in entry.files())
