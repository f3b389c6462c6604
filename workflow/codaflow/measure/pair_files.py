"""A measurement's pairs, from a file for each."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.pairs import Pair
from codaflow.measure.clock import Clock
from codaflow.measure.combining import MeasuredPairs
from codaflow.measure.families import links
from codaflow.measure.findings import CURVATURE, Findings, evidence
from codaflow.measure.series import (
    read_estimates,
)
from codaflow.measure.sums import Measured, Summands, Totals
from codaflow.measure.symptoms import Symptoms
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

    def _links(self) -> Iterator[list[Measured]]:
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

    def summed(self, summands: Summands) -> Totals:
        totals = Totals(self.rows)
        for link in self._links():
            totals.add(summands(link))
        return totals

    def _examine(self) -> tuple[Totals, Findings]:
        totals, findings = Totals(self.rows), Findings()
        for link in self._links():
            for one, summand in zip(link, evidence(link), strict=True):
                totals.add([summand])
                if len(summand.rows):
                    weight = float(summand.terms["terms"][:, CURVATURE].sum())
                    findings.add(one.pair, Symptoms.read(one.file), weight)
        return totals, findings
