"""Whether some pattern in the coda stands still while the rest stretches, whatever that pattern is.

If only a share p of the coda's sensitivity g moves, the measured stretch u is p times the true one. Two
aligned blocks a and b then still differ, by the energy |g|²·(1/p − 1)·(u_a − u_b)². So the blocks' mismatch
is regressed on (u_a − u_b)², beside each block's noise and a slow change of the coda.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import fast_length, forward, inverse, running_mean
from codaflow.measure.diagnostics.block_stretches import (
    BAND_SETS,
    PLAIN,
    AlignedBlocks,
    Array,
    BlockStretches,
)

_LEAST_BLOCKS = 8
_LASTING_BY_CHANCE = 0.1  # the share of the noise in the products that can seem to last
_ENVELOPE_PIECES = 8  # the coda's length over that of the running mean which gives its envelope
_SINGULAR_CUTOFF = 1e-4  # of the largest eigenvalue, in a fit


class PatternTerms(NamedTuple):
    """A pair's terms of the regression, each (set of bands,). They add up over sets and pairs."""

    mismatch: Array  # over ``moving``, it is 1/p − 1
    moving: Array
    variance: Array  # of ``mismatch``, if the noise is new in each block
    other_change: Array  # what other slow changes of the coda could add to ``mismatch``


def still_pattern(pairs: Sequence[AlignedBlocks], stretches: Sequence[BlockStretches]) -> list[PatternTerms]:
    """For each of the ``pairs``, which have the same two sensors."""
    terms = []
    for pair in pairs:
        if len(pair.amplitude) < _LEAST_BLOCKS:
            terms.append(PatternTerms(*np.zeros((len(PatternTerms._fields), BAND_SETS))))
            continue
        u, signal_share = _common_stretch(pair, pairs, stretches)
        terms.append(_regression(pair, _regressor(pair, u), signal_share))
    return terms


def _common_stretch(
    wanted: AlignedBlocks, pairs: Sequence[AlignedBlocks], stretches: Sequence[BlockStretches]
) -> tuple[Array, float]:
    """u (block,) of all pairs at the blocks of one, less its mean; and the real share of its variance."""
    middles = (wanted.means.first + wanted.means.last) / 2
    score = np.zeros((BAND_SETS, len(middles)))
    curvature = np.zeros(len(middles))
    for pair, of_pair in zip(pairs, stretches, strict=True):
        first, last = pair.means.first, pair.means.last
        block = np.maximum(np.searchsorted(first, middles, "right") - 1, 0)
        weight = np.where((middles >= first[0]) & (middles <= last[-1]), pair.amplitude[block], 0)
        score += weight * of_pair.score[PLAIN][:, block]
        curvature += weight**2 * of_pair.curvature[PLAIN].sum()
    shares_of_u = ratio(score, curvature)
    weights = wanted.amplitude**2
    shares_of_u -= ratio(shares_of_u @ weights, weights.sum())[:, None]

    # The noise of different sets is independent, and so drops out of their products.
    products = (shares_of_u * weights) @ shares_of_u.T
    parts = ratio(products.sum(axis=1), products.sum())  # each set's part in u
    noise = ratio(np.trace(products) - parts @ parts * products.sum(), 1 - parts @ parts)
    return shares_of_u.sum(axis=0), float(np.clip(1 - ratio(noise, products.sum()), 0, 1))


def _regressor(pair: AlignedBlocks, u: Array) -> Array:
    """(block, block): the product of two blocks' stretches, without what a slow change could explain.

    The mismatch of two blocks is their two energies less twice their product. Only the products are used,
    because the energies hold the noise.
    """
    change = pair.amplitude * u
    return _without_slow_changes(np.outer(change, change))


def _without_slow_changes(products: Array) -> Array:
    """``products`` (block, block), less their diagonal and their fit by ``_slow_changes``."""
    products = products - np.diag(np.diag(products))
    basis = _slow_changes(len(products))
    return products - (basis @ (products.ravel() @ basis)).reshape(products.shape)


@lru_cache(maxsize=32)
def _slow_changes(blocks: int) -> Array:
    """An orthonormal basis (block × block, term) of the products that have nothing to do with dv/v.

    They are a constant for each block, and a decay with the time between the blocks.
    """
    identity = np.eye(blocks)
    distance = np.abs(np.subtract.outer(np.arange(blocks), np.arange(blocks)))
    terms = np.array([*(np.add.outer(row, row) for row in identity), distance, np.sqrt(distance)])
    return np.linalg.qr((terms * (1 - identity)).reshape(len(terms), -1).T)[0]


def _regression(pair: AlignedBlocks, regressor: Array, signal_share: float) -> PatternTerms:
    """The products of the blocks' residuals, summed with the weights ``regressor`` (block, block)."""
    window = _where_coda_counts(pair)
    harmless = _harmless_changes(pair) * window
    residuals = pair.residuals[:, pair.in_coda] * window
    factors = residuals @ harmless.T @ np.linalg.pinv(harmless @ harmless.T, _SINGULAR_CUTOFF, hermitian=True)
    left = residuals - factors @ harmless

    length = fast_length(left.shape[1])
    band_sets = 2 * length * pair.band_sets(length)  # with this factor, bins add up as lags do (Parseval)
    spectra = forward(left, length)
    mismatch = np.sum(spectra.conj() * (regressor.astype(np.float32) @ spectra), axis=0).real @ band_sets
    even_slope, odd_slope = forward(pair.slopes[:, pair.in_coda] * window, length)
    sensitivity = (even_slope.conj() * odd_slope).real @ band_sets

    # What the regression leaves is noise, or a change of the coda that does not follow dv/v. Where there is
    # such a change, as with the seasons' sources, as much again may follow dv/v by chance.
    squared_regressor = np.sum(regressor**2)
    products = _without_slow_changes((left @ left.T).astype(float))
    unexplained = products - ratio(np.sum(products * regressor), squared_regressor) * regressor
    energy = np.sum(unexplained**2)
    lasting = max(np.sum(unexplained[1:] * unexplained[:-1]) - _LASTING_BY_CHANCE * energy, 0)
    freedom = len(left) * (len(left) - 3) / 2 - 3

    weight = signal_share**2  # a pair whose u is mostly noise would add little but noise
    equal_parts = np.full(BAND_SETS, 1 / BAND_SETS)
    return PatternTerms(
        mismatch=weight * mismatch,
        # Noise in u enlarges the regressor's square, but not the mismatch.
        moving=weight * signal_share**2 * squared_regressor * sensitivity,
        variance=weight**2 * squared_regressor * energy / freedom * equal_parts,
        other_change=weight * np.sqrt(squared_regressor * lasting) * equal_parts,
    )


def _where_coda_counts(pair: AlignedBlocks) -> NDArray[np.float32]:
    """(lag in the coda,): near 1 where the sensitivity is strong, and 0 where there is only noise."""
    even_slope, odd_slope = pair.slopes[:, pair.in_coda]
    power = running_mean(even_slope * odd_slope, len(even_slope) // _ENVELOPE_PIECES).clip(0)
    usual_power = ratio(power @ power, power.sum())
    return np.sqrt(ratio(power, power + usual_power / 2)).astype(np.float32)


def _harmless_changes(pair: AlignedBlocks) -> NDArray[np.float32]:
    """(term, lag in the coda), at unit length: changes that may follow dv/v although the whole coda moves.

    dv/v and the amplitude may both differ with lapse time, with frequency, and between the two sides.
    """
    lag, in_coda = pair.lag, pair.in_coda
    slope = pair.slopes.mean(axis=0)
    length = fast_length(len(lag))
    frequency = np.fft.rfftfreq(length)
    lapse_time = np.abs(lag) / pair.coda[1]
    outer_coda = np.abs(lag) >= pair.coda[0] / 2  # the peak at zero lag would ring through a filter

    both = np.array([pair.mean, slope])
    tilted = inverse(forward(both * outer_coda, length) * frequency, length)[:, : len(lag)]
    clock_error = ratio(slope, np.abs(lag)) * np.sign(lag)
    terms = np.vstack([both, both * lapse_time, both * np.sign(lag), tilted, clock_error])[:, in_coda]
    return ratio(terms, np.linalg.norm(terms, axis=1, keepdims=True)).astype(np.float32)
