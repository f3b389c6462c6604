"""Correlograms from the day files, for all of a study's time or for a part of it."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, day_number
from codaflow.results import store
from codaflow.results.correlogram import Correlogram, geometry_of, regular_times
from codaflow.results.files import PathLike, stamp_of
from codaflow.results.memory_file import MemoryFile, opened

_BYTES_AT_ONCE = 2**28
_FEW_PAIRS = 9  # those of one sensor; more pairs share their jobs


class Source(Protocol):
    """Correlations on one regular time axis. A ``span`` is a slice of that axis."""

    time: NDArray[np.datetime64]
    stack_seconds: float

    def covers(self, span: slice) -> bool:
        """Whether the span may have any data."""

    def rows(self, span: slice) -> NDArray[np.intp]:
        """The places within the span that may have data, counted from its start."""

    def read(self, sets: Sequence[Sequence[Pair]], span: slice) -> Iterator[list[Correlogram]]:
        """The correlograms of each set of pairs, with the span as their time axis."""

    def mark(self, pairs: Sequence[Pair], span: slice) -> Any:
        """Plain values that change whenever these correlations do."""


class DayFiles:
    """A ``Source`` that holds only a few pairs in memory at a time.

    ``days`` are the study's first and last. A file is named by its first day, and has ``days_per_file``.
    ``extents`` has each file's first place on the time axis, and the place after its last.
    """

    def __init__(
        self,
        paths: Sequence[PathLike],
        days: tuple[int, int],
        days_per_file: int,
        positions: Mapping[str, Sequence[Any]],
    ) -> None:
        self._positions = {station: Position(*place) for station, place in positions.items()}
        with store.read(paths[0]) as file:
            self._lag, self.stack_seconds = file["lag"], float(file.attrs["stack_seconds"])
            low, high = file.attrs["band"]
        self._band = float(low), float(high)
        self.time = regular_times(*days, self.stack_seconds)
        each = round(DAY / self.stack_seconds)
        firsts = {Path(path): (day_number(Path(path).stem) - days[0]) * each for path in paths}
        self.extents = {path: (first, first + days_per_file * each) for path, first in firsts.items()}
        self._places: dict[Path, NDArray[np.int64]] = {}
        self._has_single_days = days_per_file == 1
        self._copies: dict[Path, MemoryFile] = {}

    def share_with_next_job(self) -> None:
        """Read the files whole, and keep them in this process. The job of another pair then opens none."""
        stamped = tuple((path, *stamp_of(path)) for path in self.extents)
        self._copies = _copies_in_memory(stamped, len(self._lag))

    def without(self, paths: Collection[Path]) -> DayFiles:
        """The same source, as if these files had no data."""
        others = copy.copy(self)
        left_out = set(paths)
        others.extents = {path: extent for path, extent in self.extents.items() if path not in left_out}
        return others

    def times_in(self, paths: Collection[Path]) -> NDArray[np.bool_]:
        """(time,) Whether each time belongs to one of these files."""
        is_within = np.zeros(len(self.time), bool)
        for first, stop in map(self.extents.__getitem__, paths):
            is_within[max(first, 0) : max(stop, 0)] = True
        return is_within

    def _within(self, span: slice) -> list[Path]:
        return [path for path, (a, b) in self.extents.items() if a < span.stop and b > span.start]

    def _placed(
        self, path: Path, span: slice, reader: store.Reader | None = None
    ) -> tuple[slice, NDArray[np.intp]]:
        """Which of a file's times are in the span, and their places in it. Opening a file is slow."""
        if path not in self._places:
            with nullcontext(reader) if reader else store.read(path) as file:
                seconds = (file["time"] - self.time[0]) / np.timedelta64(1, "s")
            self._places[path] = np.rint(seconds / self.stack_seconds).astype(np.int64)
        times = slice(*np.searchsorted(self._places[path], [span.start, span.stop]))
        return times, self._places[path][times] - span.start

    def covers(self, span: slice) -> bool:
        return bool(self._within(span))

    def rows(self, span: slice) -> NDArray[np.intp]:
        if self._has_single_days:  # then no file need be opened: it has all of its day's times
            return np.flatnonzero(self.times_in(self._within(span))[span])
        places = [self._placed(path, span)[1] for path in self._within(span)]
        return np.unique(np.concatenate([np.empty(0, np.intp), *places]))

    def read(self, sets: Sequence[Sequence[Pair]], span: slice) -> Iterator[list[Correlogram]]:
        most = _BYTES_AT_ONCE // (4 * len(self._lag) * max(span.stop - span.start, 1))
        if most < sum(map(len, sets)):  # only then is it worth counting the rows that have data
            most = _BYTES_AT_ONCE // (4 * len(self._lag) * max(len(self.rows(span)), 1))
        size = max(1, most // max(map(len, sets), default=1))
        for first in range(0, len(sets), size):
            batch = sets[first : first + size]
            names = {pair.name: pair for pairs in batch for pair in pairs}
            pieces = self._pieces(list(names), self._within(span), span)
            whole = {pair: self._joined(pair, pieces.pop(name), span) for name, pair in names.items()}
            for pairs in batch:
                yield [whole[pair] for pair in pairs]
            whole.clear()

    def mark(self, pairs: Sequence[Pair], span: slice) -> Any:
        """The newest file is written again for each new day, so its content counts, and not its time."""
        marks: list[Any] = []
        for path in self._within(span):
            if self.extents[path][1] < len(self.time):
                marks.append([path.name, *stamp_of(path)])
                continue
            checksum = 0
            for pieces in self._pieces([pair.name for pair in pairs], [path], span).values():
                for array in pieces[-1]:
                    checksum = zlib.crc32(array.tobytes(), checksum)
            marks.append([path.name, checksum])
        return [marks, sorted(self._positions.items())]

    def _pieces(
        self, names: list[str], paths: list[Path], span: slice
    ) -> dict[str, list[tuple[NDArray[Any], ...]]]:
        """Each pair's rows, values and counts in each file that has it."""
        nothing = np.empty(0, np.intp), np.empty((0, len(self._lag)), np.float32), np.empty(0, np.int32)
        pieces: dict[str, list[tuple[NDArray[Any], ...]]] = {name: [nothing] for name in names}
        for path in paths:
            with opened(self._copies.get(path, path)) as file:
                times, rows = self._placed(path, span, file)
                held = file["pair"]
                wanted = np.array([at for at, name in enumerate(held) if name in pieces], np.intp)
                stacks, counts = (file.rows(name, wanted, times) for name in ("correlation", "count"))
            for name, values, count, used in zip(held[wanted], stacks, counts, counts > 0, strict=True):
                pieces[name].append((rows[used], values[used], count[used]))
        return pieces

    def _joined(self, pair: Pair, pieces: list[tuple[NDArray[Any], ...]], span: slice) -> Correlogram:
        rows, values, count = (np.concatenate(column) for column in zip(*pieces, strict=True))
        geometry = geometry_of(pair, self._positions)
        return Correlogram(
            pair, self.time[span], self._lag, rows, values, count, self.stack_seconds, self._band, geometry
        )


@lru_cache(maxsize=1)
def _copies_in_memory(stamped: tuple[tuple[Any, ...], ...], lags: int) -> dict[Path, MemoryFile]:
    """The stacks of day files, as long as they are small. Each path comes with its stamp, for the cache."""
    copies = {}
    size = 0
    for path, *_ in stamped:
        with store.read(path) as file:
            count = file["count"]
            size += 4 * count.size * lags
            if len(count) > _FEW_PAIRS or size > _BYTES_AT_ONCE:
                break
            copies[path] = MemoryFile()
            copies[path].add("pair", "pair", file["pair"])
            copies[path].add("time", "time", file["time"])
            copies[path].add("count", ("pair", "time"), count)
            copies[path].add("correlation", ("pair", "time", "lag"), file["correlation"])
    return copies
