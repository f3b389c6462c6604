"""The symptoms of many pairs, as the verdict takes them."""

from __future__ import annotations

from typing import Any

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.coda.conditioning import BLOCKS
from codaflow.measure.coda.phase import PhaseChange
from codaflow.measure.diagnostics.of_pair import Blocks, CodaDiagnostics
from codaflow.results import store


class DiagnosticsByPair:
    """``spectra`` has, for each station, the sum of its pairs' spectra and their number."""

    def __init__(self) -> None:
        self.symptoms: dict[Pair, CodaDiagnostics] = {}
        self.weights: dict[Pair, float] = {}
        self.spectra: dict[str, tuple[Any, int]] = {}

    def add(self, pair: Pair, symptoms: CodaDiagnostics, weight: float) -> None:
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
        size = len(PhaseChange._fields)
        for name, blocks, numbers in zip(file["examined"], file["blocks"], file["symptoms"], strict=True):
            pair, held = Pair.named(name), blocks[:, np.isfinite(blocks[0])].astype(float)
            turn = PhaseChange.of(numbers[:size])
            self.symptoms[pair] = CodaDiagnostics(Blocks(*held), np.empty(0), turn, *numbers[size:-1])
            self.weights[pair] = numbers[-1]
        for station in zip(file["station"], file["spectra"], file["spectra_pairs"], strict=True):
            self._add_spectra(*station)
