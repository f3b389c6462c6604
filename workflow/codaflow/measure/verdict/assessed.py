"""The evidence of all of a measurement's pairs, summed for the whole and for each station."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import ratio
from codaflow.measure.coda.conditioning import block_edges
from codaflow.measure.combining.levels import level_variance
from codaflow.measure.combining.measured_pairs import Combined, MeasuredPairs
from codaflow.measure.combining.sums import ALL, residual_sums
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.budget import Array, ErrorBudget, ResidualSums
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement, FixedReference


class AssessedMeasurement:
    """``combined`` is the method's result with measured errors, coherence and flags.

    ``whole`` and ``series`` describe it at ``rows``, the places on the time axis that have data.
    """

    def __init__(self, pairs: MeasuredPairs, picked: Combined, settings: CodaMeasurement) -> None:
        self.pairs, self.settings, attrs = pairs, settings, pairs.described[0]
        self.rows = pairs.rows
        self.band, self.seconds = attrs["band"], attrs["stack_seconds"]
        self.block_rows = self.rows[block_edges(len(self.rows))[:-1]]
        totals, findings = pairs.summed(residual_sums), pairs.diagnostics()
        stations = {owner: sums["terms"] for owner, sums in totals.sums.items()}
        total, whole = stations.pop(ALL), sum(findings.weights.values())
        self.symptoms, self._spectra = findings.symptoms, findings.spectra
        self.weights = {pair: weight / whole for pair, weight in findings.weights.items()}  # in the result
        chains = pairs.chains()
        self.whole, estimates = self._assessed(picked.total, total, list(chains.values()))
        by_station, at = {}, {pair: Pair.named(pair).stations for pair in chains}
        for name, own in picked.stations.items():
            members = [one for pair, one in chains.items() if name in at[pair]]
            by_station[name] = self._assessed(own, stations[name], members)[1]
        self.combined = picked._replace(total=estimates, stations=by_station)
        self.dependence = _dependence(ResidualSums.of(total), map(ResidualSums.of, stations.values()))

    @property
    def series(self) -> Estimates:
        return self.combined.total.at(self.rows)

    def _assessed(
        self, picks: Estimates, sums: NDArray[np.float32], members: list[Estimates]
    ) -> tuple[ErrorBudget, Estimates]:
        settings = self.settings
        found = ErrorBudget(
            picks.at(self.rows), ResidualSums.of(sums), settings.smooth / self.seconds, settings.has_matrix
        )
        estimates = found.estimates(settings.min_coherence)
        if not isinstance(settings.reference, FixedReference):
            estimates.dvv_error[:] = np.sqrt(
                estimates.dvv_error**2 + level_variance(members, self.rows, found.step)
            )
        return found, estimates.on_axis(self.rows, len(picks.dvv))

    def spectra(self) -> dict[str, tuple[Array, int]]:
        """For each station, the mean of its pairs' ``CodaDiagnostics.spectra``, and their number."""
        return {station: (total / pairs, pairs) for station, (total, pairs) in self._spectra.items()}

    def mean(self, quantity: str, pairs: Iterable[Pair] | None = None) -> Any:
        """Of a number among the symptoms, over the pairs."""
        chosen = list(pairs or self.symptoms)
        values = [getattr(self.symptoms[pair], quantity) for pair in chosen]
        return np.average(values, weights=[self.weights[pair] for pair in chosen])

    def by_block(self, quantity: str, pairs: Iterable[Pair] | None = None) -> Array:
        """The mean over the pairs of a quantity of ``Blocks``, at ``block_rows``. NaN where none has it."""
        total, weights = np.zeros((2, len(self.block_rows)))
        for pair in pairs or self.symptoms:
            blocks = self.symptoms[pair].blocks
            weight = self.weights[pair] * (
                (self.block_rows >= blocks.first[0]) & (self.block_rows <= blocks.last[-1])
            )
            nearest = np.maximum(np.searchsorted(blocks.first, self.block_rows, "right") - 1, 0)
            total, weights = total + weight * getattr(blocks, quantity)[nearest], weights + weight
        return np.where(weights > 0, ratio(total, weights), np.nan)

    def distrust(self) -> None:
        """No value of a series that is noise counts as good, although a few match by chance."""
        flag = self.combined.total.flag
        flag[flag == Flag.GOOD] = Flag.LOW_COHERENCE


def _dependence(total: ResidualSums, stations: Iterable[ResidualSums]) -> tuple[float, float]:
    """The correlation between the errors of any two pairs, and what each shared station adds to it."""

    def between_pairs(sums: ResidualSums) -> Array:
        """The covariance that the replicates show, and what it would be if the errors were all alike."""
        scale = ratio(1, total.variance)
        level = ratio(sums.own_scatter @ scale, sums.variance @ scale)
        found = np.sum(sums.replicates**2, axis=0) - sums.own_scatter
        return np.array([found @ scale, level * (sums.deviation**2 - sums.variance) @ scale])

    everywhere, sharing = between_pairs(total), np.sum([between_pairs(one) for one in stations], axis=0)
    apart = everywhere - sharing
    anywhere = float(np.clip(ratio(*apart), 0, 1)) if apart[1] > 0.2 * everywhere[1] else 0.0
    return anywhere, float(np.clip(ratio(*sharing) - anywhere, 0, 0.5))
