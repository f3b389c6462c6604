"""Whether a pair's coda is the same before and after each block's start, once its stretch is taken out.

Noise is new in every block. So the match between blocks on one side of a time tells how well blocks on
opposite sides should match, if only the noise differs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.stretching import Stretcher
from codaflow.measure.pair.coda_pair import CodaPair

Array = NDArray[np.float64]

_SIDE_BLOCKS = 4  # that are compared, on each side
_LEAST_OF_BETTER_SIDE = 0.5  # the share of the better side's own match that is expected in any case
_STRETCH_RESTORES = 0.7  # of the expected match


class Breaks(NamedTuple):
    """For the start of each block, as (block,). All are zero where a side has fewer than two blocks."""

    across: Array  # the mean correlation coefficient between blocks on opposite sides
    expected: Array  # what that would be for an unchanged coda
    variance: Array  # of ``across``, from noise


def sides_of(block: int, blocks: int) -> tuple[slice, slice]:
    """The blocks that are compared before and after the start of ``block``, of so many ``blocks``."""
    return slice(max(block - _SIDE_BLOCKS, 0), block), slice(block, min(block + _SIDE_BLOCKS, blocks))


def breaks(aligned: NDArray[np.float32], pair: CodaPair, freedom: float) -> Breaks:
    """Of the de-stretched blocks (block, lag). ``freedom`` is the coda's number of independent samples."""
    codas = unit_rows(aligned[:, pair.in_coda])
    matches = (codas @ codas.T).astype(float)
    blocks = len(codas)
    across, expected, variance = np.zeros((3, blocks))
    for block in range(2, blocks - 1):
        before, after = sides_of(block, blocks)
        within = [_mean_match(matches[side, side]) for side in (before, after)]
        across[block] = matches[before, after].mean()
        # A side that is only noisier matches less, and that is expected. One that is all noise is a break.
        expected[block] = max(np.sqrt(within[0] * within[1]), _LEAST_OF_BETTER_SIDE * max(within))
        variance[block] = 1 / (freedom * matches[before, after].size)

    worst = int(np.argmax(expected - across))
    needed = _STRETCH_RESTORES * expected[worst]
    if across[worst] < needed < _stretched_match(aligned, pair, worst):
        # The picks have missed a change of velocity. That is for the check of the range.
        near = slice(max(worst - _SIDE_BLOCKS, 0), worst + _SIDE_BLOCKS)
        across[near] = np.maximum(across[near], expected[near])
    return Breaks(across, expected, variance)


def _mean_match(matches: Array) -> float:
    """The mean of ``matches`` (block, block) between different blocks, and zero at least."""
    blocks = len(matches)
    return max(float(matches.sum() - matches.trace()) / (blocks * (blocks - 1)), 0)


def _stretched_match(aligned: NDArray[np.float32], pair: CodaPair, block: int) -> float:
    """The match across the start of ``block`` at the best stretch, within three times the search."""
    before, after = sides_of(block, len(aligned))
    stretcher = Stretcher(pair.data.lag, pair.in_coda, 3 * pair.grid())
    codas = stretcher.codas(aligned[after])
    similarity = np.mean([stretcher.similarity(codas, earlier) for earlier in aligned[before]], axis=(0, 1))
    return float(similarity.max())
