"""What the mismatch between a coda and its reference says about the error of a stretch.

A small stretch ε adds ε·g to the reference r, with g = τ·r′. The estimate of ε is the projection of a
coda on g, divided by the curvature of the similarity. That projection is a sum over frequencies, and the
noise at different frequencies is independent. So the scatter between narrow bands measures the error.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.spectra import fast_length, forward
from codaflow.measure.coda.conditioning import envelope
from codaflow.measure.coda.stretching import stretch_slope

Array = NDArray[np.float32]

REPLICATES = 10
_BAND_CELLS = 2  # a band's width, times the coda's length


class Residuals(NamedTuple):
    """For each row, with row and reference scaled to unit length in the coda.

    A score, divided by the curvature, is a stretch.
    """

    match: Array  # the correlation coefficient
    scale: Array  # the row's length over the reference's
    score: Array
    curvature: Array
    own_curvature: Array  # of the row's similarity to itself
    full_curvature: Array  # and of the reference's
    variance: Array  # of the score, from the mismatch's power at each lag and frequency
    kept: Array  # the share of that variance that the replicates still hold
    contrasts: Array  # (row, 2): the scores of one side less the other, and of late lags less early ones
    contrast_variances: Array  # as multiples of ``variance``
    replicates: Array  # (row, replicate): the bands' scores, with the fitted stretch taken out


class ResidualProjector:
    """Compares rows, which are already de-stretched, with their references.

    The bands repeat along the frequency axis like the teeth of a comb. They are therefore the same for all
    pairs of a measurement, wherever their energy is, and can be summed over the pairs.
    """

    def __init__(
        self, references: Array, lag: NDArray[np.float64], in_coda: NDArray[np.bool_], coda_length: float
    ) -> None:
        self._lag, self._in_coda = lag, in_coda
        self._unit, slope, self._norm = self._scaled(references)
        self._slope = slope - np.vecdot(slope, self._unit)[:, None] * self._unit
        self.curvature = np.maximum(np.vecdot(self._slope, self._slope), np.float32(1e-12))
        # Moving the envelope from g to the mismatch allows for noise that changes with lag.
        self._weight, self._length = envelope(self._slope), fast_length(int(in_coda.sum()))
        self._spectrum = 2 * self._length * forward(self._slope / self._weight, self._length).conj()
        share = np.maximum((forward(self._slope * self._weight, self._length) * self._spectrum).real, 0)
        share /= np.maximum(share.sum(axis=1, keepdims=True), np.float32(1e-30))
        frequency = np.fft.rfftfreq(self._length, lag[1] - lag[0]).astype(np.float32)
        band = (frequency * coda_length / _BAND_CELLS).astype(int) % REPLICATES
        self._comb = np.eye(REPLICATES, dtype=np.float32)[band]
        # A true change may grow with frequency, so a trend is taken out as well.
        offset = frequency - (share @ frequency)[:, None]
        self._trend = offset / np.sqrt(np.vecdot(share, offset**2) + np.float32(1e-20))[:, None]
        self._tilt = (share * self._trend) @ self._comb
        # The fit takes most from the bands that weigh most. Each gets back what it has lost.
        shares = share @ self._comb
        left = np.maximum(1 - shares - self._tilt**2 / (shares + np.float32(1e-20)), 0)
        self._gain = np.maximum(left, 0.25) ** -0.5
        self._kept = np.vecdot(shares, left * self._gain**2)
        self._leverage = np.minimum(np.vecdot(share, share), 0.8)
        # The coda's window blurs the mismatch's spectrum. That hides a part of the variance, which is larger
        # the fewer frequencies there are. The factor was fitted to synthetic noise.
        self._blur = 1 + 2.5 * np.minimum(self._leverage, 0.25)
        self._gain *= np.sqrt(self._blur)[:, None]
        self._contrasts = np.stack([self._contrast(half) for half in self._halves(lag[in_coda])], axis=1)

    def _scaled(self, values: Array) -> tuple[Array, Array, Array]:
        codas = values[:, self._in_coda]
        norm = np.maximum(np.sqrt(np.vecdot(codas, codas)), np.float32(1e-30))
        slope = stretch_slope(values, self._lag)[:, self._in_coda]
        return codas / norm[:, None], slope / norm[:, None], norm

    def _halves(self, lag: NDArray[np.float64]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        power = (self._slope**2).sum(axis=0) + 1e-30
        return lag > 0, np.abs(lag) > np.average(np.abs(lag), weights=power)

    def _contrast(self, half: NDArray[np.bool_]) -> Array:
        """The vector whose score is one half's stretch less the other's; zero if a half has no say."""
        share = ((self._slope**2) @ half / self.curvature)[:, None]
        share = np.where(np.abs(share - 0.5) < 0.45, share, np.nan)
        return np.nan_to_num(self._slope * np.where(half, 1 / share, -1 / (1 - share))).astype(np.float32)

    def residuals(self, values: Array, index: NDArray[np.intp]) -> Residuals:
        """``index`` gives each row's reference."""
        parts = [self._part(values[at : at + 512], index[at : at + 512]) for at in range(0, len(index), 512)]
        return Residuals(*map(np.concatenate, zip(*parts, strict=True)))

    def _part(self, values: Array, index: NDArray[np.intp]) -> Residuals:
        own = index if len(self._unit) > 1 else slice(1)
        rows, row_slopes, norm = self._scaled(values)
        unit, slope, full, contrasts = (
            part[own] for part in (self._unit, self._slope, self.curvature, self._contrasts)
        )
        match, score = np.vecdot(rows, unit), np.vecdot(rows, slope)
        mismatch = rows - match[:, None] * unit - (score / full)[:, None] * slope
        bins = forward(mismatch * self._weight[own], self._length) * self._spectrum[own]
        scores = np.ascontiguousarray(bins.real)
        bands = scores @ self._comb - np.vecdot(scores, self._trend[own])[:, None] * self._tilt[own]
        power = self._blur[own] * np.vecdot(bins, bins).real / (2 * (1 - self._leverage[own]))
        return Residuals(
            match,
            norm / self._norm[own],
            score,
            np.vecdot(row_slopes, slope),
            np.vecdot(row_slopes, row_slopes),
            self.curvature[index],
            np.maximum(power, 1e-7 * full / self._length),  # single precision tells no less from zero
            self._kept[index],
            np.vecdot(mismatch[:, None], contrasts),
            (np.vecdot(self._contrasts, self._contrasts) / self.curvature[:, None])[index],
            bands * self._gain[own],
        )
