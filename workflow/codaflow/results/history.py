"""The folder ``history/``: correlations of days whose waveforms have left the archive.

Snakemake removes a day file before it makes it again, and these days cannot be made again. So each day file
that holds some gets a second name in this folder, which takes no space. Beside it, a JSON file lists the days
for which it is kept, with what the archive's index said of them.
"""

import json
import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.core.errors import InputError
from codaflow.core.times import day_name, day_number
from codaflow.results.files import atomic, write_text


class KeptDay(NamedTuple):
    """One channel's day, as it was before any of it vanished."""

    seconds: float
    begins: float
    """In seconds from its midnight."""
    rate: float
    position: tuple[float, float] | None
    files: list[tuple[Any, ...]]
    """As in a correlation job's params, which therefore stay the same."""


KeptDays = dict[tuple[str, int], KeptDay]  # by channel and day


@dataclass
class KeptFile:
    """A day file in ``history/``. Its name starts with its first and its last day."""

    path: Path
    settings: Mapping[str, Any]
    days: KeptDays = field(default_factory=dict)

    @staticmethod
    def name_for(day_file: Path, first: int, last: int) -> str:
        """Each state of a day file gets a name of its own."""
        return f"{day_name(first)}_{day_name(last)}_{day_file.stat().st_mtime_ns:x}.nc"

    def save(self) -> None:
        """Write the list. A file that is kept for no day is removed."""
        if not self.days:
            self.path.with_suffix(".json").unlink(missing_ok=True)
            self.path.unlink(missing_ok=True)
            return
        rows = [[channel, day_name(day), *kept] for (channel, day), kept in sorted(self.days.items())]
        write_text(self.path.with_suffix(".json"), json.dumps({"settings": self.settings, "days": rows}))


def span_of(kept: Path) -> range:
    """The days from a kept file's first to its last."""
    first, last, _ = kept.stem.split("_")
    return range(day_number(first), day_number(last) + 1)


def lists_in(folder: Path) -> list[Path]:
    """The lists of the kept files in a folder and below it, by their first day."""
    return sorted(folder.rglob("????-??-??_????-??-??_*.json"))


def read_kept(listed: Path) -> KeptFile:
    """From its list."""
    try:
        content = json.loads(listed.read_text("utf-8"))
        kept = KeptFile(listed.with_suffix(".nc"), content["settings"])
        for channel, day, seconds, begins, rate, position, files in content["days"]:
            place = tuple(position) if position else None
            kept.days[channel, day_number(day)] = KeptDay(
                seconds, begins, rate, place, list(map(tuple, files))
            )
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{listed} is damaged ({error}). It lists days whose waveforms have left the archive. "
            "Restore it from a backup, or remove it to drop those days."
        ) from None
    return kept


def link(source: Path, target: Path) -> None:
    """Give a file that is never changed in place a second name. On a disk without hard links, copy it."""
    if target.exists() and target.samefile(source):
        return
    with atomic(target, shared=True) as partial:
        try:
            os.link(source, partial)
        except OSError:
            shutil.copy2(source, partial)
