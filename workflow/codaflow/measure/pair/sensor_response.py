"""The filter that makes a new sensor's correlations like those of its predecessor, and the error it leaves.

A sensor changes both sides of a correlation alike, and smoothly with frequency. A stretch does not. So the
two can be told apart, and a change of velocity at the time of the swap is kept.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import weighted_mean
from codaflow.correlate.spectra import fast_length, forward, inverse, running_mean
from codaflow.measure.coda.chance import chance_level, freedom
from codaflow.measure.coda.stretching import Resampler, Stretcher, pick, stretch_rows, stretch_slope, upsample
from codaflow.measure.pair.coda_pair import CodaPair

Response = NDArray[np.complex128]  # (bin): a filter's gain, over the bins of a real Fourier transform

_TERMS = 4  # of the polynomial in frequency that describes a sensor's phase or gain
_ITERATIONS = 3  # of fitting the filter and the stretch in turn
_FEWEST_ROWS = 5  # that are stacked on each side of the swap, if the record has them
_ENERGY_RANGE = (0.01, 0.99)  # the filter is fitted between these quantiles of the coda's spectrum
_CHANCE_UNFILTERED = 1e-4  # how often unrelated records are joined as they are
_CHANCE_FILTERED = 1e-6  # and how often after a filter
_BATCH_ROWS = 512
_TINY = 1e-30


def compared_rows(record_rows: int) -> int:
    """How many rows on each side of a change of sensor are stacked, in a record of this length."""
    return max(_FEWEST_ROWS, record_rows // 10)


def compare_sensors(pair: CodaPair, start: int, earlier: int, later: int) -> tuple[Response, float]:
    """The filter that undoes a change of sensor at the row ``start``, and the error of dv/v across it.

    It compares the stack of the ``earlier`` rows before ``start`` with that of the ``later`` rows from it on.

    If the filter brings no real gain, it is a plain factor and the error is zero. If the stacks before and
    after ``start`` do not match, the error is NaN. Otherwise, with the filtered stacks' coherence X,

        error² = (1/X² − 1) / (independent samples × curvature),

    where the similarity's curvature counts only the part of a stretch that no filter can imitate.
    """
    data = pair.data
    in_coda = pair.in_coda
    rows_before = slice(max(start - earlier, 0), start)
    rows_after = slice(start, start + later)
    before = weighted_mean(data.values[rows_before], data.count[rows_before])
    after = weighted_mean(data.values[rows_after], data.count[rows_after])

    fit = _ResponseFit(pair, before, after)
    response, coherence = fit.best_response()
    _, unfiltered_coherence = fit.match(after)

    norm_before, norm_after = np.linalg.norm([before[in_coda], after[in_coda]], axis=1).clip(_TINY)
    plain_factor = np.full(len(response), norm_before / norm_after, np.complex128)
    samples = freedom(after[None, in_coda], before[in_coda])
    slope = stretch_slope(before, data.lag)[in_coda]
    curvature = np.sum(slope**2) / norm_before**2

    cycles = pair.grid()[-1] * np.sqrt(curvature) / np.pi
    unfiltered_chance = chance_level(samples, cycles, _CHANCE_UNFILTERED)
    # The filter has free terms, and so finds a better match by chance.
    filtered_chance = chance_level(samples - 3 * _TERMS, cycles, _CHANCE_FILTERED)
    if unfiltered_coherence <= unfiltered_chance and coherence <= filtered_chance:
        return plain_factor, np.nan

    # The filter's own terms would lower the mismatch a little even if the sensor were the same.
    mismatch_of_same_sensor = (1 - unfiltered_coherence**2) * max(1 - 4 * _TERMS / samples, 0.3)
    if 1 - coherence**2 > mismatch_of_same_sensor:
        return plain_factor, 0.0

    curvature *= fit.distinct_share(slope)
    return response, float(np.sqrt((1 / coherence**2 - 1) / (samples * curvature)))


def filtered(values: NDArray[np.float32], response: Response) -> NDArray[np.float32]:
    """``values`` (row, lag) through a filter from ``compare_sensors``."""
    length = 2 * (len(response) - 1)
    gain = response.astype(np.complex64)
    batches = []
    for batch in np.array_split(values, 1 + len(values) // _BATCH_ROWS):
        padded = inverse(forward(batch, length) * gain, length)
        batches.append(padded[:, : values.shape[1]])
    return np.concatenate(batches)


class _ResponseFit:
    """Fits filter(after) = stretch(before), for two stacks (lag). ln(filter) is a polynomial in frequency."""

    def __init__(self, pair: CodaPair, before: NDArray[np.float32], after: NDArray[np.float32]) -> None:
        data = pair.data
        self._before = before
        self._after = after
        self._lag = data.lag
        self._in_coda = pair.in_coda
        self._grid = pair.grid()
        self._has_phase = data.pair.kind != "auto"  # a sensor's phase cancels in an autocorrelation
        self._stretcher = Stretcher(data.lag, pair.in_coda, self._grid)
        self._length = fast_length(2 * len(pair.source.lag))  # long enough for the uncut correlations
        self._after_spectrum = self._coda_spectrum(after)

        frequency = np.fft.rfftfreq(self._length, 1 / data.sampling_rate)
        smoothing_hz = max(np.ptp(data.band) / 6, 3 / np.ptp(pair.coda))
        self._smoothing_bins = round(smoothing_hz / frequency[1])
        energy = np.cumsum(np.abs(self._after_spectrum) ** 2)
        low, high = np.interp(_ENERGY_RANGE, energy / max(energy[-1], _TINY), frequency)
        self._in_band = (frequency >= low) & (frequency <= high)
        place_in_band = ((2 * frequency - low - high) / max(high - low, frequency[1])).clip(-1, 1)
        self._basis = np.polynomial.legendre.legvander(place_in_band, _TERMS - 1)  # (bin, term)

    def best_response(self) -> tuple[Response, float]:
        """The filter, and the coherence of the two stacks with it."""
        u = self._first_stretch()
        for _ in range(_ITERATIONS):
            response = self._response_at(u)
            picked_u, coherence = self.match(filtered(self._after[None], response)[0])
            if not np.isnan(picked_u):
                u = picked_u
        return response, coherence

    def match(self, stack: NDArray[np.float32]) -> tuple[float, float]:
        """The stretch u of a stack (lag) against the earlier one, or NaN; and their coherence."""
        similarity = self._stretcher.similarity(self._stretcher.codas(stack[None]), self._before)
        picks = pick(similarity, self._grid)
        return float(picks.u[0]), float(np.clip(picks.coherence[0], 0, 1))

    def distinct_share(self, slope: NDArray[np.float32]) -> float:
        """The share of the energy of the coda's stretch ``slope`` that the filter's phase cannot imitate."""
        spectra = forward(self._before, self._length) * 1j * self._basis.T
        phase_changes = inverse(spectra, self._length)[:, : len(self._before)][:, self._in_coda]
        imitated = slope @ np.linalg.pinv(phase_changes, 1e-4) @ phase_changes
        return np.sum((slope - imitated) ** 2) / np.sum(slope**2)

    def _first_stretch(self) -> float:
        """The trial u with the largest smoothed cross-spectrum, whatever the filter's phase is."""
        resample = Resampler(self._lag, np.exp(self._grid)[:, None] * self._lag)
        trials = self._coda_spectrum(resample(upsample(self._before)))
        match = np.abs(self._smooth_cross_spectrum(trials)).sum(axis=1)
        norm = np.linalg.norm(trials, axis=1).clip(_TINY)
        return float(self._grid[np.argmax(match / norm)])

    def _response_at(self, u: float) -> Response:
        """The filter by weighted least squares, if the stretch between the stacks is ``u``."""
        before_spectrum = self._coda_spectrum(stretch_rows(self._before[None], self._lag, [u])[0])
        cross = self._smooth_cross_spectrum(before_spectrum)[self._in_band]
        power_ratio = self._smooth_power(before_spectrum) / self._smooth_power(self._after_spectrum)
        log_gain = np.log(power_ratio) / 2
        phase = np.unwrap(np.angle(cross)) if self._has_phase else np.zeros_like(log_gain)
        weight = np.sqrt(np.abs(cross))
        design = self._basis[self._in_band] * weight[:, None]
        coefficients = np.linalg.lstsq(design, (log_gain + 1j * phase) * weight)[0]
        return np.exp(self._basis @ coefficients)

    def _coda_spectrum(self, values: NDArray[np.float32]) -> NDArray[np.complex64]:
        return forward(np.where(self._in_coda, values, 0), self._length)

    def _smooth_cross_spectrum(self, spectra: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """Of ``spectra`` (..., bin) with the later stack."""
        cross = spectra * self._after_spectrum.conj()
        real = running_mean(cross.real, self._smoothing_bins)
        imaginary = running_mean(cross.imag, self._smoothing_bins)
        return real + 1j * imaginary

    def _smooth_power(self, spectrum: NDArray[np.complex64]) -> NDArray[np.float32]:
        """Within the fitted band."""
        power = running_mean(np.abs(spectrum) ** 2, self._smoothing_bins)
        return power[self._in_band].clip(_TINY)
