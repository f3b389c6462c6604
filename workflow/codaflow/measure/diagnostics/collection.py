"""The diagnostics of many pairs, as the verdict takes them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.coda.conditioning import BLOCKS
from codaflow.measure.coda.phase import PhaseChange
from codaflow.measure.diagnostics.of_pair import Array, BlockDiagnostics, CodaDiagnostics
from codaflow.measure.diagnostics.shift_change import ShiftChange
from codaflow.measure.diagnostics.turns import Turn, read_turns
from codaflow.results import store


class StationSpectra(NamedTuple):
    """The mean of ``LineSpectra.spectra`` over a station's pairs. Each array is (frequency,)."""

    frequency: Array  # Hz
    late_power: Array  # at late lags, over its mean
    share: Array  # of the coda's sensitivity to dv/v, within a line's width
    pairs: int


class DiagnosticsByPair:
    """``by_pair`` has each pair's diagnostics, and ``weights`` its weight in the measurement.

    To save memory, the spectra are not kept by pair, but summed by station.
    """

    def __init__(self) -> None:
        self.by_pair: dict[Pair, CodaDiagnostics] = {}
        self.weights: dict[Pair, float] = {}
        self.turns: list[Turn] = []
        self._spectra_sums: dict[str, Array] = {}
        self._pair_counts: dict[str, int] = {}

    def add(self, pair: Pair, diagnostics: CodaDiagnostics, weight: float) -> None:
        """Add one pair. Only the ratios between the weights matter."""
        for station in sorted(set(pair.stations)):
            self._add_spectra(station, diagnostics.spectra.astype(float), 1)
        self.by_pair[pair] = diagnostics._replace(spectra=np.empty(0))
        self.weights[pair] = max(weight, 1e-30)

    def _add_spectra(self, station: str, spectra_sum: Array, pairs: int) -> None:
        self._spectra_sums[station] = self._spectra_sums.get(station, 0) + spectra_sum
        self._pair_counts[station] = self._pair_counts.get(station, 0) + pairs

    def station_spectra(self) -> dict[str, StationSpectra]:
        """For each station, the mean spectra of its pairs."""
        means = {}
        for station, pairs in self._pair_counts.items():
            frequency, late_power, share = self._spectra_sums[station] / pairs
            means[station] = StationSpectra(frequency, late_power, share, pairs)
        return means

    def write(self, file: store.Writer) -> None:
        """Store all pairs in one file. A pair with fewer than ``BLOCKS`` blocks is filled up with NaN."""
        if not self.by_pair:
            return
        blocks = np.full((len(self.by_pair), len(BlockDiagnostics._fields), BLOCKS), np.nan, np.float32)
        numbers = []
        for index, (pair, diagnostics) in enumerate(self.by_pair.items()):
            blocks[index, :, : len(diagnostics.blocks.first)] = diagnostics.blocks
            numbers.append([*diagnostics.phase_change, *diagnostics.shares, self.weights[pair]])
        file.add("examined", "examined", np.array([pair.name for pair in self.by_pair], str))
        file.add("blocks", ("examined", "block_quantity", "block"), blocks)
        file.add("symptoms", ("examined", "symptom"), np.array(numbers, float))
        shifts = [diagnostics.shift_change for diagnostics in self.by_pair.values()]
        file.add("shifts", ("examined", "shift_quantity"), np.array(shifts, float))
        file.add("station", "station", np.array(list(self._spectra_sums), str))
        file.add("spectra", ("station", "spectrum", "frequency"), np.array(list(self._spectra_sums.values())))
        file.add("spectra_pairs", "station", np.array(list(self._pair_counts.values())))

    def read(self, file: store.Reader) -> None:
        """Add what ``write`` stored, and any ``turns`` beside it."""
        self.turns += read_turns(file)
        if "examined" not in file:
            return
        phase_numbers = len(PhaseChange._fields)
        columns = (file[name] for name in ("examined", "blocks", "symptoms", "shifts"))
        for name, padded, numbers, shift in zip(*columns, strict=True):
            pair = Pair.named(name)
            blocks = BlockDiagnostics(*padded[:, np.isfinite(padded[0])].astype(float))
            phase_change = PhaseChange.of(numbers[:phase_numbers])
            *shares, weight = numbers[phase_numbers:]
            self.by_pair[pair] = CodaDiagnostics(
                blocks, np.empty(0), phase_change, ShiftChange(*shift), *shares
            )
            self.weights[pair] = weight
        stations = zip(file["station"], file["spectra"], file["spectra_pairs"], strict=True)
        for station, spectra_sum, pairs in stations:
            self._add_spectra(station, spectra_sum, pairs)
