"""The symptoms of many pairs, as the verdict takes them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.coda.conditioning import BLOCKS
from codaflow.measure.coda.phase import Turn
from codaflow.measure.combining.sums import Measured, Summand
from codaflow.measure.diagnostics.of_pair import Blocks, Symptoms
from codaflow.measure.uncertainty.budget import TERMS
from codaflow.results import store

CURVATURE = TERMS.index("curvature")  # the term of the evidence that is a pair's weight in the result


def evidence(link: Sequence[Measured]) -> Iterator[Summand]:
    for pair, file, series, *_ in link:
        rows = np.flatnonzero(series.count)
        terms = file["evidence"] if len(rows) else np.empty((0, len(TERMS)), np.float32)
        yield Summand(rows, {"terms": terms}, pair.stations)


class Findings:
    """``spectra`` has, for each station, the sum of its pairs' ``Symptoms.spectra`` and their number."""

    def __init__(self) -> None:
        self.symptoms: dict[Pair, Symptoms] = {}
        self.weights: dict[Pair, float] = {}
        self.spectra: dict[str, tuple[Any, int]] = {}

    def add(self, pair: Pair, symptoms: Symptoms, weight: float) -> None:
        for station in sorted(set(pair.stations)):
            self._add_spectra(station, symptoms.spectra.astype(float), 1)
        self.symptoms[pair], self.weights[pair] = symptoms._replace(spectra=np.empty(0)), max(weight, 1e-30)

    def _add_spectra(self, station: str, spectra: Any, pairs: int) -> None:
        total, number = self.spectra.get(station, (0, 0))
        self.spectra[station] = total + spectra, number + pairs

    def write(self, file: store.Writer) -> None:
        if not self.symptoms:
            return
        blocks = np.full((len(self.symptoms), len(Blocks._fields), BLOCKS), np.nan, np.float32)
        for values, own in zip(blocks, self.symptoms.values(), strict=True):
            values[:, : len(own.blocks.first)] = own.blocks
        numbers = [[*own.turn, *own[3:], self.weights[pair]] for pair, own in self.symptoms.items()]
        spectra, pairs = zip(*self.spectra.values(), strict=True)
        file.add("examined", "examined", np.array([pair.name for pair in self.symptoms], str))
        file.add("blocks", ("examined", "block_quantity", "block"), blocks)
        file.add("symptoms", ("examined", "symptom"), np.array(numbers, float))
        file.add("station", "station", np.array(list(self.spectra), str))
        file.add("spectra", ("station", "spectrum", "frequency"), np.array(spectra))
        file.add("spectra_pairs", "station", np.array(pairs))

    def read(self, file: store.Reader) -> None:
        """Add what ``write`` stored."""
        if "examined" not in file:
            return
        size = len(Turn._fields)
        for name, blocks, numbers in zip(file["examined"], file["blocks"], file["symptoms"], strict=True):
            pair, held = Pair.named(name), blocks[:, np.isfinite(blocks[0])].astype(float)
            turn = Turn.of(numbers[:size])
            self.symptoms[pair] = Symptoms(Blocks(*held), np.empty(0), turn, *numbers[size:-1])
            self.weights[pair] = numbers[-1]
        for station in zip(file["station"], file["spectra"], file["spectra_pairs"], strict=True):
            self._add_spectra(*station)
