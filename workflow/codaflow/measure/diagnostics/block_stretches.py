"""Each block's stretch, measured again in a way that the sources' spectrum cannot shrink.

The cross-spectrum of a pair is C(f) = S(f)·M(f). The medium's part M stretches, and the sources' spectrum S
stands still. So a true stretch changes C by the sensitivity g, less h(f)·C with the real h = f·S′/S. That h
is unknown, but it is the same for all pairs of the same two sensors. At each frequency, the part of g that
lies along the pairs' C is therefore taken out. What is left of g measures the stretch at its true size.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import fast_length, forward
from codaflow.measure.coda.stretching import stretch_slope
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.pair.coda_pair import CodaPair

Array = NDArray[np.float64]

BAND_SETS = 10  # sets of narrow frequency bands, dealt out in turn. Their scatter gives the errors.
PLAIN, SOURCE_FREE = 0, 1  # the two ways to measure: with all of g, and with what is left of it
_BAND_CELLS = 2  # a band's width in Hz, times the coda's length in s


class AlignedBlocks:
    """A pair's blocks, at unit length within the coda, and what both tests of the gain need of them.

    Attributes:
        pair, lag, in_coda, coda: Those of the ``CodaPair``.
        means: The blocks' counts, places and stretches.
        mean: (lag,) The mean of the blocks.
        amplitude: (block,) How much of the mean each block holds.
        residuals: (block, lag) The blocks less that.
        slopes: (2, lag) The sensitivity g of the even and of the odd blocks, whose noise is independent.
    """

    def __init__(self, pair: CodaPair, means: BlockMeans) -> None:
        self.pair = pair.data.pair
        self.lag = pair.data.lag
        self.in_coda = pair.in_coda
        self.coda = pair.coda
        self.means = means
        lengths = np.linalg.norm(means.aligned[:, self.in_coda], axis=1, keepdims=True)
        blocks = means.aligned / np.maximum(lengths, np.float32(1e-30))
        weights = (means.count / means.count.sum()).astype(np.float32)
        self.mean = weights @ blocks
        halves = [weights[first::2] @ blocks[first::2] / weights[first::2].sum() for first in (0, 1)]
        self.slopes = stretch_slope(np.array(halves), self.lag)

        # A block's own noise is part of the mean, and must not count as a match.
        codas = blocks[:, self.in_coda]
        match = codas @ self.mean[self.in_coda]
        match_with_others = ratio(match - weights, 1 - weights).clip(0)
        self.amplitude = ratio(match_with_others, weights @ match_with_others)
        self.residuals = blocks - ratio(match, weights @ match).astype(np.float32)[:, None] * self.mean

    def band_sets(self, length: int) -> NDArray[np.float32]:
        """(bin, set): 1 where a bin of a spectrum of ``length`` samples belongs to a set of bands."""
        frequency = np.fft.rfftfreq(length, self.lag[1] - self.lag[0])
        band = (frequency * (self.coda[1] - self.coda[0]) / _BAND_CELLS).astype(int)
        return np.eye(BAND_SETS, dtype=np.float32)[band % BAND_SETS]


class BlockStretches(NamedTuple):
    """One pair's part in the blocks' stretches. A *way* is ``PLAIN`` or ``SOURCE_FREE``.

    A block's stretch u is score / (amplitude × curvature), after both are summed over the sets of bands. The
    source-free way must also be summed over the pairs of the same sensors.
    """

    score: Array  # (way, set, block), with the stretch that was taken out of the block put back
    curvature: Array  # (way, set), without the noise of the mean
    trend: Array  # (2, block): the plain score of a stretch that grows with lapse time, and with frequency


def block_stretches(pairs: Sequence[AlignedBlocks]) -> list[BlockStretches]:
    """For each of the ``pairs``, which have the same two sensors and the same lags."""
    lag = pairs[0].lag
    length = fast_length(2 * len(lag))
    band_sets = pairs[0].band_sets(length)
    taper = _taper_beyond(lag, pairs[0].coda[1])
    frequency = np.fft.rfftfreq(length, lag[1] - lag[0])
    to_zero_lag = np.exp(-2j * np.pi * frequency * lag[0]).astype(np.complex64)

    def spectra(pair: AlignedBlocks, values: NDArray[np.float32]) -> NDArray[np.complex64]:
        # An autocorrelation's spectrum is real, also where only one side of it is given.
        result = forward(values * taper, length) * to_zero_lag
        return result.real.astype(np.complex64) if pair.pair.kind == "auto" else result

    cross_spectra = np.array([spectra(pair, pair.mean) for pair in pairs])[:, None]  # (pair, 1, bin)
    plain = np.array([spectra(pair, pair.slopes * pair.in_coda) for pair in pairs])  # (pair, half, bin)
    power = np.sum(np.abs(cross_spectra) ** 2, axis=0)
    along = np.sum((cross_spectra.conj() * plain).real, axis=0) / (power + np.float32(1e-30))
    source_free = plain - along * cross_spectra
    templates = length * np.stack([plain, source_free], axis=1).conj()  # (pair, way, half, bin)

    stretches = []
    for pair, template in zip(pairs, templates, strict=True):
        other_half = spectra(pair, pair.slopes[::-1])
        curvature = (template * other_half).real.mean(axis=1) @ band_sets
        products = template.mean(axis=1)[:, None] * spectra(pair, pair.residuals)  # (way, block, bin)
        score_left = (np.ascontiguousarray(products.real) @ band_sets).transpose(0, 2, 1)
        taken_out = curvature[:, :, None] * pair.amplitude * pair.means.undone

        by_frequency = _standardised(frequency, (template[PLAIN] * other_half).real.mean(axis=0))
        trend = np.array([_lapse_trend(pair), products[PLAIN].real @ by_frequency])
        stretches.append(BlockStretches(score_left + taken_out, curvature.astype(float), trend))
    return stretches


def _lapse_trend(pair: AlignedBlocks) -> Array:
    """(block,) The score is halved, like those that are summed over the positive frequencies alone."""
    slopes = pair.slopes[:, pair.in_coda]
    by_lapse_time = _standardised(np.abs(pair.lag[pair.in_coda]), slopes[0] * slopes[1])
    return pair.residuals[:, pair.in_coda] @ (slopes.mean(axis=0) * by_lapse_time) / 2


def _standardised(values: Array, weights: NDArray[np.float32]) -> Array:
    """With a weighted mean of 0, and a weighted variance of 1."""
    shares = ratio(weights.clip(0), weights.clip(0).sum())
    deviations = values - shares @ values
    return ratio(deviations, np.sqrt(shares @ deviations**2))


def _taper_beyond(lag: Array, coda_end: float) -> NDArray[np.float32]:
    """(lag,) It is 1 up to the coda's end (s), and falls to 0 at the last lag."""
    spare = max(np.abs(lag).max() - coda_end, lag[1] - lag[0])
    beyond = np.clip((np.abs(lag) - coda_end) / spare, 0, 1)
    return (np.cos(np.pi / 2 * beyond) ** 2).astype(np.float32)
