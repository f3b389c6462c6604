"""Which results are out of date, where Snakemake would take them as current.

Snakemake makes only what the targets lack, and what has a newer input with another checksum. That is not
enough after a run that failed or was stopped, so each job that the targets rest on is judged here too.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from codaflow.results.files import is_whole
from codaflow.results.stations import has_station_files

_ROUNDED_TIME = 2.0  # s; some disks and archivers keep only whole seconds, or only even ones
_EXACT_TIME = 0.02  # s; the finest step of all other disks


class Output(NamedTuple):
    """A file that a job makes."""

    path: str
    is_temporary: bool
    recorded: float | None
    """When its job last ended, well or not, in seconds since 1970. None if there is no record."""


class PlannedJob(NamedTuple):
    outputs: Sequence[Output]
    inputs: Sequence[str]


class Stale(NamedTuple):
    """The files to make again, by the reason."""

    missing: list[str]
    """A job that fails is recorded as done, and its output is removed. Later results are still the old."""
    unrecorded: list[str]
    """They have no record, or are other files than those that were recorded."""
    damaged: list[str]
    overtaken: list[str]
    """An input was made later. Its checksum does not tell: it may stand for finished parts beside it."""


def find_stale(jobs: Sequence[PlannedJob], has_sound_parts: Callable[[str], bool]) -> Stale:
    """``has_sound_parts`` says whether the files that belong to an output, and are no outputs, are whole."""
    stale = Stale([], [], [], [])
    recorded = {output.path: output.recorded or 0.0 for job in jobs for output in job.outputs}
    for job in jobs:
        newest_input = _newest(job.inputs, recorded)
        for output in job.outputs:
            path = output.path
            try:
                changed = Path(path).lstat().st_mtime
            except OSError:
                if not output.is_temporary:
                    stale.missing.append(path)
                continue
            if not (is_whole(path) and has_sound_parts(path) and has_station_files(path)):
                stale.damaged.append(path)
            elif output.recorded is None or not is_same_time(changed, output.recorded):
                stale.unrecorded.append(path)
            elif newest_input > output.recorded:
                stale.overtaken.append(path)
    return stale


def _newest(files: Sequence[str], recorded: Mapping[str, float]) -> float:
    return max((recorded.get(file, 0.0) for file in files), default=0.0)


def is_same_time(changed: float, recorded: float) -> bool:
    """Whether a file's time is the recorded one, although the file may have been copied to another disk."""
    tolerance = _ROUNDED_TIME if changed.is_integer() else _EXACT_TIME
    return abs(changed - recorded) <= tolerance


def has_sound_parts(latest: Path) -> bool:
    """Whether the finished parts that a group's latest part names are whole, and as its job left them."""
    from codaflow.results import store  # it needs numpy

    try:
        with store.read(latest) as file:
            names = file.attrs.get("finished", "").split()
        written = latest.stat().st_mtime + _ROUNDED_TIME
        return all(
            is_whole(part) and part.stat().st_mtime <= written for part in map(latest.with_name, names)
        )
    except (OSError, store.DamagedResultError):
        return False


def notices(stale: Stale) -> list[str]:
    """What the user would not expect to be made again."""
    lines = []
    # A run that fails writes the pages itself, and so without a record.
    unrecorded = [file for file in stale.unrecorded if not file.endswith(".html")]
    if unrecorded:
        lines.append(
            f"{len(unrecorded):,} result file(s), such as {min(unrecorded)}, count as out of "
            "date: nothing in .snakemake records how they were made."
        )
    if stale.damaged:
        lines.append(
            f"{len(stale.damaged):,} result file(s), such as {min(stale.damaged)}, are made again: they or "
            "their parts are emptied, cut off or removed."
        )
    return lines
