"""A measurement's pairs, from a file for each."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.measure.combining.measured_pairs import MeasuredPairs
from codaflow.measure.combining.sums import CURVATURE, LevelledPair, Summands, Totals
from codaflow.measure.diagnostics.collection import DiagnosticsByPair
from codaflow.measure.diagnostics.of_pair import CodaDiagnostics
from codaflow.measure.pair.clock import Clock
from codaflow.measure.pair.families import links
from codaflow.measure.series import (
    read_estimates,
)
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.study.measurements import CodaMeasurement


class PairFiles(MeasuredPairs):
    """From a file for each pair."""

    def __init__(self, files: Sequence[PathLike], name: str, settings: CodaMeasurement) -> None:
        super().__init__(settings)
        for path in files:
            with store.read(path) as file:
                pair, self.time = file.attrs["pair"], file["time"]
                self.series[pair] = read_estimates(file)
                self.described.append(file.attrs)
                if "clock_error" in file:
                    self._clocks[pair] = Clock(*(file[key].astype(np.float32) for key in Clock._fields))
        self._files = dict(zip(map(Pair.named, self.series), files, strict=True))
        self._settle(name)

    def _links(self) -> Iterator[list[LevelledPair]]:
        for link in links(self._files):
            with ExitStack() as opened:
                yield [
                    self.measured(pair, opened.enter_context(store.read(self._files[pair]))) for pair in link
                ]

    def kept(self, name: str) -> list[NDArray[Any]]:
        values = []
        for path in self._files.values():
            with store.read(path) as file:
                values.append(file[name])
        return values

    def axis(self, name: str) -> NDArray[Any]:
        with store.read(next(iter(self._files.values()))) as file:
            return file[name]

    @cached_property
    def _all_sums(self) -> tuple[dict[Summands, Totals], DiagnosticsByPair]:
        """In one pass, since opening a file takes longer than reading it."""
        totals, findings = {summands: Totals(self.rows) for summands in self._summands}, DiagnosticsByPair()
        for link in self._links():
            for summands, sums in totals.items():
                sums.add(summands(link))
            for pair, file, series, *_ in link:
                if series.count.any():
                    findings.add(
                        pair, CodaDiagnostics.read(file), float(file["evidence"][:, CURVATURE].sum())
                    )
        return totals, findings

    def summed(self, summands: Summands) -> Totals:
        return self._all_sums[0][summands]

    def diagnostics(self) -> DiagnosticsByPair:
        return self._all_sums[1]
