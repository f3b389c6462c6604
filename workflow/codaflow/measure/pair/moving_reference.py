"""A reference that follows a changing coda, and uses only the past.

The rows after the reference period are divided into blocks, each a quarter of ``moving`` long.

1. When a block is complete, the stretch is taken out of each of its rows, and they are averaged.
2. That mean is measured against all earlier references, and brought to their zero by the few that it matches
   best. A steady coda therefore stays tied to its first reference, and its zero does not wander.
3. The next reference is the mean of the last four blocks. No stack is part of the reference that it is
   compared with, so a change keeps its size.

A block that matches no reference of known level is *adrift*: the coda has changed at once and for good, and
so may the velocity have. The series goes on from its last level, with an error as large as the search.
"""

import logging
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import SettingError
from codaflow.core.statistics import weighted_mean
from codaflow.measure.coda.chance import chance_level, freedom
from codaflow.measure.coda.overlap import Overlap
from codaflow.measure.coda.own_noise import TRUSTED, OwnNoise
from codaflow.measure.coda.stretching import Picks, Stretcher, pick, stretch_rows, stretch_slope
from codaflow.measure.pair.coda_pair import CodaPair, References
from codaflow.study.coda_references import MovingReference

log = logging.getLogger(__name__)

Array = NDArray[np.float32]

_BLOCKS = 4  # in a reference
_LINKS = 3  # earlier references that give a block its level
_BY_CHANCE = 1e-4  # how often unrelated codas count as a match
_BEST_COHERENCE = 1 - 1e-4  # keeps the weights finite


class MovingReferences(NamedTuple):
    """A pair's references, all at the zero of the first."""

    references: References
    level_variance: NDArray[np.float64]
    """(row,) The variance of u = ln(1 + dv/v) that comes from a lost zero. It is 0 while that is known."""


class _Block(NamedTuple):
    mean: Array  # (lag): at the zero of dv/v, and with a coda of unit length
    windows: float
    is_adrift: bool


def moving_references(pair: CodaPair, grid: NDArray[np.float64], settings: object) -> MovingReferences | None:
    """The pair's moving references, if ``settings`` ask for them. ``grid`` holds the trial stretches u."""
    data = pair.data
    if not isinstance(settings, MovingReference) or not len(data.rows):
        return None
    if Overlap.of(data):
        raise SettingError("reference.moving", "it needs stacks that share no data, and these overlap.")
    first = int(np.flatnonzero(pair.in_reference)[-1]) + 1
    block_length = max(round(settings.moving / data.stack_seconds / _BLOCKS), 1)
    block_of_row = (data.rows[first:] - data.rows[first - 1] - 1) // block_length
    edges = first + np.flatnonzero(np.diff(block_of_row, prepend=-1))

    follower = _Follower(pair, grid)
    # The last block is left out, because no row comes after it.
    for start, stop in pairwise(edges):
        follower.add(slice(start, stop))
    stack_starts = data.rows - max(math.ceil(pair.width) - 1, 0)
    index = np.searchsorted(data.rows[edges[1:] - 1], stack_starts)
    references = References(np.array(follower.references), index, pair.single_reference().own)

    is_adrift = follower.rows_adrift(references)
    if is_adrift.any():
        log.warning(
            "%s: from %s on, the coda matches no earlier one, so the level of dv/v is unknown.",
            data.pair.name,
            data.time[data.rows[is_adrift][0]],
        )
    # The lost change could be anywhere within the search.
    return MovingReferences(references, is_adrift * grid[-1] ** 2 / 3)


def moving_similarity(
    pair: CodaPair, grid: NDArray[np.float64], references: References
) -> tuple[Array, OwnNoise | None]:
    """As ``CodaPair.single_similarity``, with each stack against its own one of the moving ``references``."""
    similarity, own_noise = pair.single_similarity(grid)
    stretcher = Stretcher(pair.data.lag, pair.in_coda, grid)
    codas = stretcher.codas(pair.measured()[0])
    for reference, rows in references.groups()[1:]:
        similarity[rows] = stretcher.similarity(codas[rows], reference)
    return similarity, own_noise


class _Follower:
    """Makes a new reference from each block that is added.

    Attributes:
        references: Each is (lag,). The first is the mean of the reference period.
    """

    def __init__(self, pair: CodaPair, grid: NDArray[np.float64]) -> None:
        self._pair = pair
        self._stretcher = Stretcher(pair.data.lag, pair.in_coda, grid)
        self._level = 0.0  # the last u that is known
        first = pair.reference()
        self.references = [first]
        self._is_anchored = [True]  # for each reference: whether none of its blocks is adrift
        self._blocks = [_Block(self._unit(first), pair.data.count[pair.in_reference].sum(), False)]

        coda = first[pair.in_coda]
        slope = stretch_slope(first, pair.data.lag)[pair.in_coda]
        cycles = grid[-1] * np.linalg.norm(slope) / max(np.linalg.norm(coda), 1e-30) / np.pi
        samples = freedom(pair.data.values[pair.in_reference][:, pair.in_coda], coda)
        self._chance = float(chance_level(samples, cycles, _BY_CHANCE))

    def add(self, rows: slice) -> None:
        """Take in the block that has these rows of the pair's data."""
        data = self._pair.data
        row_u = self._stretches(data.values[rows])
        mean = weighted_mean(stretch_rows(data.values[rows], data.lag, -row_u), data.count[rows])
        left_over, is_adrift = self._stretch_left_in(mean)
        mean = stretch_rows(mean[None], data.lag, [-left_over])[0]
        self._level = float(np.clip(row_u[-1] + left_over, *self._stretcher.grid[[0, -1]]))

        self._blocks.append(_Block(self._unit(mean), data.count[rows].sum(), is_adrift))
        recent = self._blocks[-_BLOCKS:]
        windows = np.array([block.windows for block in recent])
        self.references.append(weighted_mean(np.array([block.mean for block in recent]), windows))
        self._is_anchored.append(not any(block.is_adrift for block in recent))

    def rows_adrift(self, references: References) -> NDArray[np.bool_]:
        """(row,) The stacks whose reference is partly adrift, and that do not match the last anchored one."""
        stacks, _ = self._pair.measured()
        is_adrift = np.zeros(len(stacks), bool)
        anchored = self.references[0]
        for (reference, rows), is_anchored in zip(references.groups(), self._is_anchored, strict=True):
            if is_anchored:
                anchored = reference
            else:
                is_adrift[rows] = ~self._matches(self._picks(stacks[rows], anchored))
        return is_adrift

    def _stretches(self, values: Array) -> NDArray[np.float64]:
        """(row,) The u of a block's rows. Noisy rows take that of their neighbours, or the last known one."""
        picks = self._picks(values, self.references[-1])
        clear = np.flatnonzero(self._matches(picks) & (picks.coherence >= TRUSTED))
        if not len(clear):
            return np.full(len(values), self._level)
        return np.interp(np.arange(len(values)), clear, picks.u[clear])

    def _stretch_left_in(self, mean: Array) -> tuple[float, bool]:
        """The u of a block's ``mean`` (lag,) against the earlier references, and whether it is adrift."""
        picks = self._picks(np.array(self.references), mean)
        matches = self._matches(picks)
        anchored_matches = matches & self._is_anchored
        candidates = np.flatnonzero(anchored_matches if anchored_matches.any() else matches)
        if not len(candidates):
            return 0.0, True
        best = candidates[np.argsort(-picks.coherence[candidates])[:_LINKS]]
        coherence = np.minimum(picks.coherence[best], _BEST_COHERENCE)
        # The picks are those of the references against the mean, and so have the other sign.
        u = -np.average(picks.u[best], weights=coherence**2 / (1 - coherence**2))
        return float(u), not anchored_matches.any()

    def _picks(self, values: Array, reference: Array) -> Picks:
        similarity = self._stretcher.similarity(self._stretcher.codas(values), reference)
        return pick(similarity, self._stretcher.grid)

    def _matches(self, picks: Picks) -> NDArray[np.bool_]:
        return np.isfinite(picks.u) & (picks.coherence > self._chance)

    def _unit(self, values: Array) -> Array:
        """Scaled so that loud days do not rule a reference."""
        return values / np.float32(max(float(np.linalg.norm(values[self._pair.in_coda])), 1e-30))
