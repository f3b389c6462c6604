"""A measurement with its errors and its pairs' diagnostics: all that the verdict's checks look at."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.misdated import Misdated
from codaflow.core.pairs import Pair
from codaflow.core.statistics import ratio
from codaflow.measure.coda.conditioning import block_edges
from codaflow.measure.combining.levels import level_variance
from codaflow.measure.combining.measured_pairs import Combined, MeasuredPairs
from codaflow.measure.combining.sums import ALL, residual_sums
from codaflow.measure.diagnostics.collection import StationSpectra
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.budget import ErrorBudget
from codaflow.measure.uncertainty.sums import Array, ResidualSums
from codaflow.measure.verdict.block_regression import SeriesAtBlocks
from codaflow.measure.verdict.gain import estimate_gain
from codaflow.measure.verdict.pair_correlation import pair_correlation
from codaflow.results.correlogram import step_seconds
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement, FixedReference

_BROKEN_LIKENESS = 0.95
_BREAK_DEVIATIONS = 4.0


class BrokenStation(NamedTuple):
    """A station that stops matching: see ``Unmatched``."""

    names: list[str]
    rows: NDArray[np.intp]
    left_out: NDArray[np.intp]
    """The places on the time axis where its pairs are not in the result."""
    spoils_reference: bool


class AssessedMeasurement:
    """Gives errors, coherence and flags to the series that a method has ``picked`` from the ``pairs``.

    A row is a place on the time axis that has data. A block is a run of rows.

    Attributes:
        combined: The series of all pairs and of each station, on the full time axis.
        rows: (row,), the places on the time axis.
        budget: The parts of the error of ``series`` in u, each as (row,). ``series.dvv_error`` also has the
            error of the pairs' common zero.
        station_budgets: The same for each station's series.
        broken_stations: Those that stop matching. ``leaving_out.assess`` sets them.
        named_stations: Those that a check has blamed so far, with a known cause.
        block_rows: (block,), the place on the time axis where each block starts.
        diagnostics: Each pair's ``CodaDiagnostics``.
        turns: The signs that two channels of a sensor are mixed.
        weights: Each pair's share in the result. They add up to 1.
        misdated: The records that were left out for their dates. None without an archive's index.
        band: The band that was measured, in Hz.
        stack_seconds: The step of the time axis.
        pair_correlation: How alike the pairs' errors are: see the function of that name.
        gain: The estimates of how large its changes are, over their true size.
    """

    def __init__(
        self,
        pairs: MeasuredPairs,
        picked: Combined,
        settings: CodaMeasurement,
    ) -> None:
        self.pairs = pairs
        self.misdated: Sequence[Misdated] | None = None
        self.settings = settings
        self.band = pairs.described[0]["band"]
        self.stack_seconds = step_seconds(pairs.described[0])
        self.rows = pairs.rows
        self.block_rows = self.rows[block_edges(len(self.rows))[:-1]]

        totals = pairs.summed(residual_sums)
        station_sums = {owner: sums["terms"] for owner, sums in totals.sums.items()}
        total_sums = station_sums.pop(ALL)

        self._collected = pairs.diagnostics()
        self.diagnostics = self._collected.by_pair
        self.turns = self._collected.turns
        total_weight = sum(self._collected.weights.values())
        self.weights = {pair: weight / total_weight for pair, weight in self._collected.weights.items()}

        chains = pairs.chains()
        picked_sums = {ALL: total_sums, **station_sums, **picked.sums}
        self.budget, total_series = self._with_errors(picked.total, picked_sums[ALL], list(chains.values()))
        stations_of = {name: Pair.named(name).stations for name in chains}
        station_series = {}
        self.station_budgets: dict[str, ErrorBudget] = {}
        self.broken_stations: list[BrokenStation] = []
        self.named_stations: set[str] = set()
        for station, picks in picked.stations.items():
            members = [series for name, series in chains.items() if station in stations_of[name]]
            budget, station_series[station] = self._with_errors(picks, picked_sums[station], members)
            self.station_budgets[station] = budget
        self.combined = picked._replace(total=total_series, stations=station_series)

        self.pair_correlation = pair_correlation(
            ResidualSums.of(total_sums), map(ResidualSums.of, station_sums.values())
        )
        smooth_rows = settings.smooth / self.stack_seconds
        at_blocks = SeriesAtBlocks(self.series, self.rows, self.budget, smooth_rows, bool(settings.causal))
        is_like_least_squares = settings.has_matrix and not settings.is_joint
        has_break = bool(self.likeness_across().min() < _BROKEN_LIKENESS)
        self.gain = estimate_gain(at_blocks, pairs.gain_evidence(), is_like_least_squares, has_break)

    def _with_errors(
        self, picks: Estimates, sums: NDArray[np.float32], members: list[Estimates]
    ) -> tuple[ErrorBudget, Estimates]:
        """The budget of ``picks``, and the series with its errors and flags, on the full time axis.

        ``members`` are the series of the pairs behind the picks, and ``sums`` (row, term) their residuals.
        """
        settings = self.settings
        # Stretching and wavelets pick one stacked matrix. MWCS combines the pairs' own delays.
        budget = ErrorBudget(
            picks.at(self.rows), ResidualSums.of(sums), self.pairs.shared_rows, one_pick=settings.has_matrix
        )
        estimates = budget.estimates(settings.min_coherence)
        if not isinstance(settings.reference, FixedReference):
            # Each pair has its own zero, and bringing the pairs to one zero adds an error.
            added_variance = level_variance(members, self.rows, budget.step)
            estimates.dvv_error[:] = np.sqrt(estimates.dvv_error**2 + added_variance)
        return budget, estimates.on_axis(self.rows, len(picks.dvv))

    @property
    def series(self) -> Estimates:
        """The series of all pairs together, each column as (row,)."""
        return self.combined.total.at(self.rows)

    @property
    def dvv_std(self) -> float:
        """The standard deviation of dv/v through time, as a fraction. Zero if there is no value."""
        dvv = self.series.dvv
        if not np.isfinite(dvv).any():
            return 0.0
        return float(np.nanstd(dvv))

    @property
    def stack_span(self) -> float:
        """The length of a stack in s, or of a step of the time axis if that is more."""
        return float(max(self.pairs.described[0]["stack_seconds"], self.stack_seconds))

    def spectra(self) -> dict[str, StationSpectra]:
        """For each station, the mean spectra of its pairs."""
        return self._collected.station_spectra()

    def mean(self, quantity: str) -> Any:
        """The weighted mean over the pairs of a number in ``CodaDiagnostics``, such as ``ringing``."""
        values = [getattr(diagnostics, quantity) for diagnostics in self.diagnostics.values()]
        weights = [self.weights[pair] for pair in self.diagnostics]
        return np.average(values, weights=weights)

    def by_block(self, quantity: str, pairs: Iterable[Pair] | None = None) -> Array:
        """The weighted mean of a field of ``BlockDiagnostics`` over the ``pairs``, or over all if none.

        Returns (block,), at ``block_rows``. It is NaN where no pair records.
        """
        total = np.zeros(len(self.block_rows))
        total_weight = np.zeros(len(self.block_rows))
        for pair in pairs or self.diagnostics:
            blocks = self.diagnostics[pair].blocks
            is_recording = (self.block_rows >= blocks.first[0]) & (self.block_rows <= blocks.last[-1])
            weight = np.where(is_recording, self.weights[pair], 0.0)
            # A pair's blocks divide its own record, and so differ from the measurement's.
            latest_begun = np.maximum(np.searchsorted(blocks.first, self.block_rows, "right") - 1, 0)
            total += weight * getattr(blocks, quantity)[latest_begun]
            total_weight += weight
        return np.where(total_weight > 0, ratio(total, total_weight), np.nan)

    def likeness_across(self) -> Array:
        """(block,) The share of all pairs' coda that outlasts each block's start. 1 unless a loss is clear.

        A loss that is usual in this record, as from a slow change of the coda, does not count.
        """
        match, expected, variance = (
            np.nan_to_num(self.by_block(f"break_{name}")) for name in ("match", "expected", "variance")
        )
        is_known = expected > 0
        if not is_known.any():
            return np.ones(len(match))
        usual = min(np.quantile(match[is_known] / expected[is_known], 0.75), 1)
        pairs = 1 / sum(weight**2 for weight in self.weights.values())
        # Only the part of a block that does not match can be noise.
        noise = np.sqrt(variance * np.maximum(1 - match**2, 0) / pairs)
        is_clear = is_known & (usual * expected - match > _BREAK_DEVIATIONS * noise)
        return np.where(is_clear, ratio(match, usual * expected), 1)

    def flag_as_noise(self) -> None:
        """Flag every good value as ``low_coherence``: in a series that is noise, it matched by chance."""
        flag = self.combined.total.flag
        flag[flag == Flag.GOOD] = Flag.LOW_COHERENCE
