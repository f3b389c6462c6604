"""What the residual between a stack and its reference says about the error of a stretch.

A small stretch ε adds ε·g to the reference r, with the sensitivity g = τ·r′. The least-squares estimate of ε
is the score, which is the stack's product with g, divided by the curvature. The score is a sum over
frequencies, and the noise at different frequencies is independent. So the scatter of the score between
narrow bands measures its error.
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
_BAND_CELLS = 2  # a band's width in Hz, times the coda's length in s
_ROWS_AT_ONCE = 512
_TINY = np.float32(1e-30)


def replicate_of(frequency: NDArray[np.floating], coda_length: float) -> NDArray[np.intp]:
    """The number of the replicate that has each ``frequency`` (Hz), for a coda of this length in s."""
    return (frequency * coda_length / _BAND_CELLS).astype(int) % REPLICATES


class Residuals(NamedTuple):
    """Each is (row,) unless stated. Stack and reference are scaled to unit length within the coda."""

    match: Array
    """The correlation coefficient of the stack with its reference."""
    score: Array
    """The stack's product with the reference's sensitivity."""
    curvature: Array
    """Of the stack's similarity to the reference. ``score / curvature`` is the stretch that is left."""
    full_curvature: Array
    """Of the reference's similarity to itself: what ``curvature`` would be without noise."""
    variance: Array
    """Of the score, from the residual's power at each lag and frequency."""
    kept: Array
    """The share of that variance that the squared replicates are expected to hold."""
    contrasts: Array
    """(row, 2): the score of the positive lags less the negative, and of the late lags less the early."""
    contrast_variances: Array
    """(row, 2): the variances of those two, as multiples of ``variance``."""
    replicates: Array
    """(row, replicate): the score of each set of bands, after the fitted stretch is taken out."""


class ResidualProjector:
    """Compares stacks, whose measured stretch is already removed, with their references.

    ``references`` is (reference, lag), ``lag`` and ``coda_length`` are in s, and ``in_coda`` marks the lags
    that are compared.

    The bands are dealt out to the replicates in turn, like the teeth of a comb. So a replicate has the same
    frequencies in all pairs of a measurement, and can be summed over the pairs.
    """

    def __init__(
        self, references: Array, lag: NDArray[np.float64], in_coda: NDArray[np.bool_], coda_length: float
    ) -> None:
        self._lag = lag
        self._in_coda = in_coda
        self._references, slopes = self._unit_codas(references)
        # The part of a stretch that only rescales the coda does not change the similarity.
        rescaling = np.vecdot(slopes, self._references)[:, None] * self._references
        self._sensitivity = slopes - rescaling
        self._curvature = np.maximum(np.vecdot(self._sensitivity, self._sensitivity), np.float32(1e-12))

        # Moving the envelope from g to the residual allows for noise that changes with lag.
        self._envelope = envelope(self._sensitivity)
        self._fft_length = fast_length(int(in_coda.sum()))
        flat_spectrum = forward(self._sensitivity / self._envelope, self._fft_length)
        # With this factor, the sum over the bins of a product of spectra is the sum over the lags (Parseval).
        self._sensitivity_spectrum = 2 * self._fft_length * flat_spectrum.conj()

        frequency = np.fft.rfftfreq(self._fft_length, lag[1] - lag[0]).astype(np.float32)
        replicate_of_bin = replicate_of(frequency, coda_length)
        self._comb = np.eye(REPLICATES, dtype=np.float32)[replicate_of_bin]  # (bin, replicate)
        self._prepare_replicates(frequency)
        self._contrasts = np.stack([self._contrast(half) for half in self._halves()], axis=1)

    def _unit_codas(self, values: Array) -> tuple[Array, Array]:
        """The codas of ``values`` (row, lag) at unit length, and their τ·derivatives."""
        codas = values[:, self._in_coda]
        lengths = np.maximum(np.sqrt(np.vecdot(codas, codas)), _TINY)
        slopes = stretch_slope(values, self._lag)[:, self._in_coda]
        return codas / lengths[:, None], slopes / lengths[:, None]

    def _prepare_replicates(self, frequency: Array) -> None:
        """Find how much of the noise the fit of a stretch hides in each replicate, to give it back."""
        spectrum = forward(self._sensitivity * self._envelope, self._fft_length)
        bin_share = np.maximum((spectrum * self._sensitivity_spectrum).real, 0)  # of the curvature
        bin_share /= np.maximum(bin_share.sum(axis=1, keepdims=True), _TINY)

        # A true change may grow with frequency. That is no error, so a trend is fitted as well.
        offset = frequency - (bin_share @ frequency)[:, None]
        self._trend = offset / np.sqrt(np.vecdot(bin_share, offset**2) + np.float32(1e-20))[:, None]
        self._replicate_trend = (bin_share * self._trend) @ self._comb

        # As in any regression, the fit takes most from the replicates that weigh most.
        replicate_share = bin_share @ self._comb
        trend_share = self._replicate_trend**2 / (replicate_share + np.float32(1e-20))
        left_after_fit = np.maximum(1 - replicate_share - trend_share, 0)
        # The gain is at most 2, since a replicate that is nearly all fitted holds too little to scale up.
        self._replicate_gain = np.maximum(left_after_fit, 0.25) ** -0.5
        # What the scaled replicates then hold of the variance: 1, unless that limit is reached.
        self._kept = np.vecdot(replicate_share, left_after_fit * self._replicate_gain**2)
        # The share of the residual's power that the fit has taken: 1/n for n frequencies of equal weight.
        self._leverage = np.minimum(np.vecdot(bin_share, bin_share), 0.8)

        # The coda's window blurs the residual's spectrum. That hides a part of the variance, which is larger
        # the fewer frequencies there are. The factor was fitted to synthetic noise, up to a leverage of
        # 0.25: ``python -m tests.benchmarks.trust errors`` checks it.
        self._blur = 1 + 2.5 * np.minimum(self._leverage, 0.25)
        self._replicate_gain *= np.sqrt(self._blur)[:, None]

    def _halves(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Among the coda's lags: the positive ones, and the late ones."""
        lag = self._lag[self._in_coda]
        power = (self._sensitivity**2).sum(axis=0) + 1e-30
        middle = np.average(np.abs(lag), weights=power)
        return lag > 0, np.abs(lag) > middle

    def _contrast(self, half: NDArray[np.bool_]) -> Array:
        """The vector whose score is one half's stretch less the other's. Zero if a half has under 5 %."""
        share = ((self._sensitivity**2) @ half / self._curvature)[:, None]
        share = np.where(np.abs(share - 0.5) < 0.45, share, np.nan)
        factor = np.where(half, 1 / share, -1 / (1 - share))
        return np.nan_to_num(self._sensitivity * factor).astype(np.float32)

    def residuals(self, stacks: Array, index: NDArray[np.intp]) -> Residuals:
        """Of ``stacks`` (row, lag). ``index`` (row,) gives the number of each stack's reference."""
        batches = []
        for first in range(0, len(index), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            batches.append(self._of_batch(stacks[rows], index[rows]))
        return Residuals(*map(np.concatenate, zip(*batches, strict=True)))

    def _of_batch(self, stacks: Array, index: NDArray[np.intp]) -> Residuals:
        # A single reference is broadcast, and not copied for each row.
        chosen = index if len(self._references) > 1 else slice(1)
        reference = self._references[chosen]
        sensitivity = self._sensitivity[chosen]
        full_curvature = self._curvature[chosen]
        codas, slopes = self._unit_codas(stacks)

        match = np.vecdot(codas, reference)
        score = np.vecdot(codas, sensitivity)
        residual = codas - match[:, None] * reference - (score / full_curvature)[:, None] * sensitivity

        # The real part of each bin is that frequency's part of the residual's score.
        spectrum = forward(residual * self._envelope[chosen], self._fft_length)
        bins = spectrum * self._sensitivity_spectrum[chosen]
        bin_scores = np.ascontiguousarray(bins.real)
        trend = np.vecdot(bin_scores, self._trend[chosen])[:, None]
        replicates = bin_scores @ self._comb - trend * self._replicate_trend[chosen]
        variance = self._blur[chosen] * np.vecdot(bins, bins).real / (2 * (1 - self._leverage[chosen]))
        rounding = 1e-7 * full_curvature / self._fft_length  # single precision tells no less from zero

        return Residuals(
            match=match,
            score=score,
            curvature=np.vecdot(slopes, sensitivity),
            full_curvature=self._curvature[index],
            variance=np.maximum(variance, rounding),
            kept=self._kept[index],
            contrasts=np.vecdot(residual[:, None], self._contrasts[chosen]),
            contrast_variances=(np.vecdot(self._contrasts, self._contrasts) / self._curvature[:, None])[
                index
            ],
            replicates=replicates * self._replicate_gain[chosen],
        )
