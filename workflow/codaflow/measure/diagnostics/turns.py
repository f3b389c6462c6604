"""Whether two channels of a sensor are mixed from some time on: the sensor was turned, or they were swapped.

A correlation is linear in each of its channels. So if a sensor turns, the two correlations of its channels
with any third channel turn into each other by the same angle. No change of the ground does that.
"""

from __future__ import annotations

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.channels import sensor_of
from codaflow.core.pairs import Pair
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.diagnostics.breaks import sides_of
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.results import store

_DEVIATIONS = 4.0  # by which the mixing must stand out from the noise
_LEAST_ANGLE = math.radians(12)
_LEAST_RESTORED = 0.75  # of the match that an unchanged coda would have


class Turn(NamedTuple):
    """What the correlations of two channels with one other channel show."""

    first: str
    second: str
    place: int
    """On the time axis, from which they are mixed."""
    degrees: float
    """NaN if they have changed places, which no turn can do."""


class _Blocks(NamedTuple):
    """What is kept of a pair until its link is complete."""

    pair: Pair
    aligned: NDArray[np.float32]  # (block, lag)
    first: NDArray[np.intp]  # (block,)
    in_coda: NDArray[np.bool_]
    is_symmetric: bool  # whether its lags are
    freedom: float


class TurnGatherer:
    """Takes the pairs link by link, and keeps the turns that it finds."""

    def __init__(self) -> None:
        self._waiting: list[_Blocks] = []
        self._turns: list[Turn] = []

    def add(self, pair: CodaPair, means: BlockMeans, freedom: float) -> None:
        """Add the next pair, with the ``means`` of its blocks and its coda's independent samples."""
        channels, lag = pair.data.pair, pair.data.lag
        if channels.kind == "auto":
            return
        if self._waiting and self._waiting[0].pair.stations != channels.stations:
            self._examine_link()
        is_symmetric = bool(np.allclose(lag, -lag[::-1]))
        self._waiting.append(
            _Blocks(channels, means.aligned, means.first, pair.in_coda, is_symmetric, freedom)
        )

    def _examine_link(self) -> None:
        for one, other in combinations(self._waiting, 2):
            turn = _turn_between(one, other)
            if turn is not None:
                self._turns.append(turn)
        self._waiting = []

    def write(self, file: store.Writer) -> None:
        """Store the turns of all pairs that were added, for ``read_turns``."""
        self._examine_link()
        if self._turns:
            for name, column in zip(Turn._fields, zip(*self._turns, strict=True), strict=True):
                file.add(f"mixing_{name}", "mixing", np.array(column))


def read_turns(file: store.Reader) -> list[Turn]:
    """What ``TurnGatherer.write`` stored."""
    if "mixing_place" not in file:
        return []
    columns = (file[f"mixing_{name}"].tolist() for name in Turn._fields)
    return [Turn(*turn) for turn in zip(*columns, strict=True)]


def _turn_between(one: _Blocks, other: _Blocks) -> Turn | None:
    """The clearest turn, if the two pairs share a channel and their other channels are of one sensor."""
    channels = sorted(set(one.pair) ^ set(other.pair))
    if len(channels) != 2 or sensor_of(channels[0]) != sensor_of(channels[1]):
        return None
    if one.aligned.shape != other.aligned.shape or not np.array_equal(one.first, other.first):
        return None
    others_blocks = other.aligned
    if one.pair.first != other.pair.first and one.pair.second != other.pair.second:
        # The shared channel is the first of one pair and the second of the other.
        if not other.is_symmetric:
            return None
        others_blocks = others_blocks[:, ::-1]

    codas = np.stack([one.aligned[:, one.in_coda], others_blocks[:, one.in_coda]], axis=1)  # (block, 2, lag)
    codas /= np.linalg.norm(codas, axis=(1, 2), keepdims=True) + np.float32(1e-30)
    blocks = len(codas)
    flat = codas.reshape(2 * blocks, -1)
    products = (flat @ flat.T).reshape(blocks, 2, blocks, 2).transpose(0, 2, 1, 3)  # (block, block, 2, 2)

    best_gain, best = 0.0, None
    for block in range(2, blocks - 1):
        gain, degrees = _mixing(products, block, one.freedom + other.freedom)
        if gain > best_gain:
            best_gain, best = gain, Turn(channels[0], channels[1], int(one.first[block]), degrees)
    return best


def _mixing(products: NDArray[np.float32], block: int, freedom: float) -> tuple[float, float]:
    """How much the best mixing improves the match across the start of ``block``, and its angle in degrees.

    The improvement is zero unless it is clear.
    """
    before, after = sides_of(block, len(products))
    (a, b), (c, d) = products[before, after].mean(axis=(0, 1)).tolist()
    turned, mirrored = math.hypot(a + d, b - c), math.hypot(a - d, b + c)
    match = max(turned, mirrored)
    noise = _DEVIATIONS * math.sqrt(max(1 - match**2, 0) / freedom)
    # A turn by 180°, and a mirror that swaps one channel's polarity, mix nothing.
    mixed = abs(b - c) if turned >= mirrored else min(abs(b + c), mirrored - turned)
    if mixed < max(noise, match * math.sin(_LEAST_ANGLE)):
        return 0.0, 0.0

    within = []
    for side in (before, after):
        matches = np.trace(products[side, side], axis1=2, axis2=3)
        within.append(matches[~np.eye(len(matches), dtype=bool)].mean())
    if min(within) <= 0 or match < _LEAST_RESTORED * math.sqrt(within[0] * within[1]):
        return 0.0, 0.0
    degrees = abs(math.degrees(math.atan2(b - c, a + d))) if turned >= mirrored else math.nan
    return match - (a + d), degrees
