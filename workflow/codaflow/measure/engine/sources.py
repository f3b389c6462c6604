"""Correlograms as the engine's ``Source``: from memory, or from a file for each pair.

The third source, the day files of the correlation, is ``correlate.gathering.DayFiles``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.results import store
from codaflow.results.correlogram import Correlogram, read_correlogram, step_seconds
from codaflow.results.files import PathLike, stamp_of


class Correlograms:
    """A ``Source`` that asks ``load`` for one pair's correlogram within a span of the time axis.

    ``time`` (time,) is that axis, and ``recorded`` are the places on it at which any pair has data.
    """

    def __init__(
        self,
        load: Callable[[Pair, slice], Correlogram],
        time: NDArray[np.datetime64],
        stack_seconds: float,
        recorded: NDArray[np.intp],
    ) -> None:
        self._load = load
        self._recorded = recorded
        self.time = time
        self.stack_seconds = stack_seconds

    def covers(self, span: slice) -> bool:
        return len(self.rows(span)) > 0

    def rows(self, span: slice) -> NDArray[np.intp]:
        first, stop = np.searchsorted(self._recorded, [span.start, span.stop])
        return self._recorded[first:stop] - span.start

    def read(self, sets: Sequence[Sequence[Pair]], span: slice) -> Iterator[list[Correlogram]]:
        for pairs in sets:
            yield [self._load(pair, span) for pair in pairs]

    def mark(self, pairs: Sequence[Pair], span: slice) -> Any:
        """Nothing that was measured from memory is kept for the next time."""


def in_memory(correlograms: Iterable[Correlogram]) -> Correlograms:
    """A source of correlograms that have one time axis."""
    by_pair = {correlogram.pair: correlogram for correlogram in correlograms}
    first = next(iter(by_pair.values()))
    recorded = np.unique(np.concatenate([correlogram.rows for correlogram in by_pair.values()]))
    return Correlograms(
        lambda pair, span: by_pair[pair].within(span), first.time, first.stack_seconds, recorded
    )


class CorrelogramFiles(Correlograms):
    """A source of the files in ``correlograms/``. It holds only the pairs that are asked for in memory."""

    def __init__(self, paths: Iterable[PathLike]) -> None:
        self.paths: dict[Pair, Path] = {}
        windows: Any = 0
        for path in paths:
            with store.read(path) as file:
                self.paths[Pair.named(file.attrs["pair"])] = Path(path)
                windows = windows + file["count"]
                time, stack_seconds = file["time"], step_seconds(file.attrs)
        super().__init__(self._read_pair, time, stack_seconds, np.flatnonzero(windows))

    def _read_pair(self, pair: Pair, span: slice) -> Correlogram:
        return read_correlogram(self.paths[pair], span=span)

    def mark(self, pairs: Sequence[Pair], span: slice) -> Any:
        return [stamp_of(self.paths[pair]) for pair in pairs]
