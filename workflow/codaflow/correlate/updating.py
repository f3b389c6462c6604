"""Writing correlograms. After a new day, only the day files that have changed are read again.

A job leaves *notes*: the stamps of the day files that it read, and a checksum of each correlogram that it
made from them. An earlier correlogram is used only if it has that checksum.
"""

import json
import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.version import __version__
from codaflow.correlate.gathering import DayFiles
from codaflow.results.correlogram import Correlogram, read_correlogram, write_correlogram
from codaflow.results.earlier import earlier_version
from codaflow.results.files import PathLike, read_cache, stamp_of, write_text

log = logging.getLogger(__name__)


def write_correlograms(
    source: DayFiles,
    outputs: Mapping[str, PathLike],
    settings: Mapping[str, Any],
    notes_file: Path,
    version: int,
) -> None:
    """Write the correlograms of the pairs named in ``outputs``. The day files are those of one folder.

    ``version`` is the rule's: when it is raised, nothing is taken over.
    """
    earlier_notes = read_cache(notes_file)
    notes: dict[str, Any] = {
        "basis": [__version__, version, str(source.time[0])],
        "times": len(source.time),
        "stamps": {path.name: stamp_of(path) for path in source.extents},
        "checksums": {},
    }

    def write(correlogram: Correlogram) -> None:
        write_correlogram(outputs[correlogram.pair.name], correlogram, settings)
        notes["checksums"][correlogram.pair.name] = _checksum(correlogram)
        earlier_version(outputs[correlogram.pair.name]).unlink(missing_ok=True)

    unchanged = _unchanged_files(source, notes, earlier_notes)
    if unchanged:
        is_unchanged = source.times_in(unchanged)
        for new in _each(source.without(unchanged), list(outputs)):
            name = new.pair.name
            earlier = _read_if_sound(earlier_version(outputs[name]), earlier_notes["checksums"].get(name))
            if earlier is not None:
                write(_merged(earlier, is_unchanged, new))
        log.info("%d correlogram(s) took over %d day file(s).", len(notes["checksums"]), len(unchanged))
    left = [name for name in outputs if name not in notes["checksums"]]
    if left and len(outputs) == 1:
        source.share_with_next_job()
    for whole in _each(source, left):
        write(whole)
    write_text(notes_file, json.dumps(notes))


def _each(source: DayFiles, names: list[str]) -> Iterator[Correlogram]:
    for (correlogram,) in source.read([[Pair.named(name)] for name in names], slice(0, len(source.time))):
        yield correlogram


def _unchanged_files(source: DayFiles, notes: Mapping[str, Any], earlier: Mapping[str, Any]) -> list[Path]:
    """The day files that the earlier correlograms hold all of, as they are now.

    There are none if nothing at all has changed: the job was then forced, and is wanted anew.
    """
    if earlier.get("basis") != notes["basis"] or earlier["stamps"] == notes["stamps"]:
        return []
    return [
        path
        for path, (_, stop) in source.extents.items()
        if earlier["stamps"].get(path.name) == notes["stamps"][path.name] and stop <= earlier["times"]
    ]


def _read_if_sound(path: Path, checksum: list[int] | None) -> Correlogram | None:
    """None if the file is absent, damaged or edited."""
    try:
        correlogram = read_correlogram(path)
    except (InputError, OSError, RuntimeError, LookupError):
        return None
    return correlogram if _checksum(correlogram) == checksum else None


def _checksum(correlogram: Correlogram) -> list[int]:
    """Sums of the values' bits, in which each row has another weight. ``zlib`` would take far longer."""
    row_sums = correlogram.values.view(np.uint32).sum(axis=1, dtype=np.uint64)
    weights = 2 * correlogram.rows.astype(np.uint64) + 1
    return [int(row_sums @ weights), int(correlogram.count.astype(np.uint64) @ weights)]


def _merged(earlier: Correlogram, is_unchanged: NDArray[np.bool_], new: Correlogram) -> Correlogram:
    """The ``new`` rows, with the earlier ones at the times that are unchanged. The mask is (time,)."""
    is_kept = np.isin(earlier.rows, np.flatnonzero(is_unchanged))
    places = np.searchsorted(earlier.rows[is_kept], new.rows)
    return replace(
        new,
        rows=np.insert(earlier.rows[is_kept], places, new.rows),
        values=np.insert(earlier.values[is_kept], places, new.values, axis=0),
        count=np.insert(earlier.count[is_kept], places, new.count),
    )
