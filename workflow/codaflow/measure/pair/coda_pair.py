"""One pair's correlogram as every method takes it, and what a method gives back."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.statistics import weighted_mean
from codaflow.measure.coda.conditioning import Equaliser, coda_mask, moving_stack, narrow_band
from codaflow.measure.coda.denoising import svd_wiener
from codaflow.measure.pair.clock import Clock, ClockFinder
from codaflow.measure.pair.reference_state import ReferenceState
from codaflow.measure.series import Estimates
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.study.measurements import CodaMeasurement, FixedReference, MultipleReferences

log = logging.getLogger(__name__)


class References(NamedTuple):
    """``values`` (reference, lag); and for each row, which of them it is compared with, and the factor with
    which the row itself is part of that."""

    values: NDArray[np.float32]
    index: NDArray[np.intp]  # type: ignore[assignment]
    own: NDArray[np.float64]

    def groups(self) -> list[tuple[NDArray[np.float32], slice]]:
        """Each reference with its rows, which follow one another."""
        edges = np.searchsorted(self.index, np.arange(len(self.values) + 1))
        return [(values, slice(*edges[at : at + 2])) for at, values in enumerate(self.values)]


class PairResult(NamedTuple):
    """A value for each row of the pair's data. ``write`` adds the method's own variables to the file.

    A method names its ``references`` unless it uses the single one. It gives the ``weight`` of each value
    among the pairs, unless it stacks the pairs by their windows.
    """

    estimates: Estimates
    clock: Clock | None
    write: Callable[[store.Writer], None]
    references: References | None = None
    weight: NDArray[np.float64] | None = None


class CodaPair:
    """``data`` is in the measurement's band, and cut to the lags that it needs; ``source`` is neither.

    It has no rows if there are no data for the reference. A part of the record that comes after the
    reference period is given the ``standard`` instead.
    """

    def __init__(
        self, correlogram: Correlogram, settings: CodaMeasurement, standard: ReferenceState | None = None
    ) -> None:
        self._settings, self.standard, self.is_causal = settings, standard, settings.causal
        self.coda = _coda_of(correlogram, settings)
        # An autocorrelation's two sides are the same.
        self.sides = "positive" if correlogram.pair.kind == "auto" else settings.sides
        self.has_two_clocks = correlogram.pair.kind == "cross_station"
        self.in_reference = np.ones(len(correlogram.rows), bool)
        if isinstance(period := settings.reference, FixedReference):
            times = correlogram.time[correlogram.rows]
            self.in_reference = (times >= np.datetime64(period.start)) & (times < np.datetime64(period.stop))
        if not (standard or self.in_reference.any()):
            log.warning("%s has no data for a reference, and is left out.", correlogram.pair.name)
            correlogram, self.in_reference = correlogram.select(slice(0)), self.in_reference[:0]
        # Multiple references are stretched against each other, and then again.
        reach = self.coda[1] / (1 - settings.max_change) ** (
            3 if isinstance(period, MultipleReferences) else 1
        )
        reach += settings.max_clock_error * settings.correct_clock
        # The rows that tell what the coda is like. With ``causal``, no later row changes an earlier one.
        self.typical = slice(
            np.flatnonzero(self.in_reference).max(initial=0) + 1 if settings.causal else None
        )
        self.spectrum = standard.spectrum if standard else np.empty(0, np.float32)
        self.data = self._conditioned(correlogram, reach)
        self.in_coda = coda_mask(self.data.lag, self.coda, self.sides)
        # The lags that are searched for tones. They are the same for all pairs.
        self.longest_lag = float(
            min(np.abs(correlogram.lag).max(), math.inf if settings.coda_velocity else 4 * self.coda[1])
        )
        self.source, self.width = correlogram, settings.smooth / correlogram.stack_seconds

    def _conditioned(self, data: Correlogram, reach: float) -> Correlogram:
        settings = self._settings
        if (band := settings.band) is not None and tuple(band) != data.band:
            data = replace(data, values=narrow_band(data.values, data.sampling_rate, band), band=band)
        if settings.equalise and len(data.rows):
            width = max(np.ptp(data.band) / 6, 4 / (settings.coda[1] - settings.coda[0]))
            equaliser = Equaliser(len(data.lag), data.sampling_rate, width)
            if not self.standard:
                self.spectrum = equaliser.mean_spectrum(data.values[self.typical])
            data = replace(data, values=equaliser.equalised(data.values, self.spectrum))
        kept = np.abs(data.lag) <= reach + 32 / data.sampling_rate
        return replace(data, lag=data.lag[kept], values=np.ascontiguousarray(data.values[:, kept]))

    def grid(self, shared: bool = False) -> NDArray[np.float64]:
        """Trial stretches u, evenly spaced through zero, that reach ``max_change`` either way.

        A ``shared`` grid is the same for all pairs, wherever their codas end.
        """
        longest = self.source.lag[-1] if shared and self._settings.coda_velocity else self.coda[1]
        steps = self._settings.stretch_steps(self.data.band[1], longest)
        return np.arange(-steps, steps + 1.0) * (-math.log1p(-self._settings.max_change) / steps)

    def clock_finder(self) -> ClockFinder | None:
        """None unless the clock is to be corrected, and the pair has two."""
        if not (self._settings.correct_clock and self.has_two_clocks and len(self.data.rows)):
            return None
        given = self.standard.reference if self.standard else None
        return ClockFinder(self.data, self.in_reference, self.coda, self.grid(), self._settings, given)

    def stacks(self) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """Each row after any moving stack, and the windows in it."""
        return self._moving(self.data.values)

    def _moving(self, values: NDArray[Any]) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        return moving_stack(values, self.data.rows, self.data.count, self.width, self._settings.causal)

    def measured(self) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """The same after any denoising. The errors come from ``stacks``, whose noise is still there."""
        values, windows = self.stacks()
        if self._settings.denoise and len(values):
            values = svd_wiener(self.data.values, self.stacked)
        return values, windows

    def stacked(self, values: NDArray[Any]) -> NDArray[Any]:
        """Any other rows, or one number for each row, through the same moving stack."""
        return self._moving(values.reshape(len(values), -1))[0].reshape(values.shape)

    def reference(self) -> NDArray[np.float32]:
        """The single reference."""
        if self.standard:
            return self.standard.reference
        return weighted_mean(self.data.values[self.in_reference], self.data.count[self.in_reference])

    def single_reference(self) -> References:
        windows = self.data.count * self.in_reference
        own = windows / (self.standard.windows if self.standard else windows.sum())
        return References(self.reference()[None], np.zeros(len(windows), np.intp), own)


def _coda_of(correlogram: Correlogram, settings: CodaMeasurement) -> tuple[float, float]:
    """The pair's own window: with ``coda_velocity`` (m/s), it is counted from the direct arrival."""
    if not settings.coda_velocity:
        return settings.coda
    arrival = correlogram.geometry.get("distance", math.nan) / settings.coda_velocity
    if not arrival + settings.coda[1] <= correlogram.lag[-1] + 1e-9:
        raise InputError(
            f"coda_velocity: {correlogram.pair.name} has no coordinates, or its coda ends beyond max_lag."
        )
    return settings.coda[0] + arrival, settings.coda[1] + arrival
