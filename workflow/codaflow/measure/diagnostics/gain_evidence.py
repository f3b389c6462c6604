"""What the pairs' blocks tell of the gain, gathered from all pairs. ``verdict/gain.py`` reads it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from codaflow.measure.coda.conditioning import BLOCKS
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.diagnostics.block_stretches import (
    PLAIN,
    SOURCE_FREE,
    AlignedBlocks,
    Array,
    block_stretches,
)
from codaflow.measure.diagnostics.still_pattern import still_pattern
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.results import store

_LEAST_BLOCKS = 4
# Shares of the sensitivity that the source-free way keeps:
_LEAST_KEPT = 0.08  # with less, it is not used. One autocorrelation alone keeps nothing.
_FULL_WEIGHT = 0.25  # with less, its pairs count less than they do in the measurement


class GainEvidence(NamedTuple):
    """Of many pairs. A pair with fewer than ``BLOCKS`` blocks is filled up with zeros."""

    first: Array  # (pair, block): the block's first and last place on the time axis
    last: Array
    windows: Array  # (pair, block)
    amplitude: Array  # (pair, block): see ``AlignedBlocks``
    score: Array  # (pair, way, set, block): see ``BlockStretches``
    curvature: Array  # (pair, way, set)
    trend: Array  # (pair, 2, block)
    kept: Array  # (pair,): the share of the sensitivity that the source-free way keeps; 0 if it is not used
    pattern: Array  # (pair, term, set): see ``PatternTerms``

    @classmethod
    def read(cls, file: store.Reader) -> GainEvidence | None:
        """What ``GainGatherer.write`` stored. None if no pair has enough blocks."""
        if "gain_score" not in file:
            return None
        return cls._make(file[f"gain_{name}"] for name in cls._fields)


class GainGatherer:
    """Takes the pairs link by link, and examines those of the same two sensors together."""

    def __init__(self) -> None:
        self._waiting: list[AlignedBlocks] = []
        self._examined: list[GainEvidence] = []  # one for each pair, and without that axis

    def add(self, pair: CodaPair, means: BlockMeans) -> None:
        """Add the next pair, with the ``means`` of its blocks."""
        if len(means.count) < _LEAST_BLOCKS:
            return
        if self._waiting and self._waiting[0].pair.stations != pair.data.pair.stations:
            self._examine_link()
        self._waiting.append(AlignedBlocks(pair, means))

    def _examine_link(self) -> None:
        by_sensors: dict[object, list[AlignedBlocks]] = {}
        for blocks in self._waiting:
            sensors = [channel[:-1] for channel in blocks.pair]
            by_sensors.setdefault((*sensors, blocks.coda, len(blocks.lag)), []).append(blocks)
        for pairs in by_sensors.values():
            self._examine(pairs)
        self._waiting = []

    def _examine(self, pairs: list[AlignedBlocks]) -> None:
        stretches = block_stretches(pairs)
        curvature = np.sum([of_pair.curvature.sum(axis=1) for of_pair in stretches], axis=0)
        kept = 0.0
        scale = np.array([1.0, 0.0])
        if curvature[SOURCE_FREE] > _LEAST_KEPT * curvature[PLAIN] > 0:
            kept = min(curvature[SOURCE_FREE] / curvature[PLAIN], 1)
            # dv/v may differ from place to place, so both ways must weight the places alike.
            scale[SOURCE_FREE] = 1 / max(kept, _FULL_WEIGHT)
        for pair, of_pair, pattern in zip(pairs, stretches, still_pattern(pairs, stretches), strict=True):
            evidence = GainEvidence(
                first=_filled(pair.means.first),
                last=_filled(pair.means.last),
                windows=_filled(pair.means.count),
                amplitude=_filled(pair.amplitude),
                score=_filled(scale[:, None, None] * of_pair.score),
                curvature=scale[:, None] * of_pair.curvature,
                trend=_filled(of_pair.trend),
                kept=np.array(kept),
                pattern=np.array(pattern),
            )
            self._examined.append(evidence)

    def write(self, file: store.Writer) -> None:
        """Store the evidence of all pairs that were added."""
        self._examine_link()
        if not self._examined:
            return
        for name, column in zip(GainEvidence._fields, zip(*self._examined, strict=True), strict=True):
            values = np.array(column, np.int32 if name in ("first", "last") else np.float32)
            further_dims = [f"gain_{name}_{axis}" for axis in range(1, values.ndim)]
            file.add(f"gain_{name}", ("gain_pair", *further_dims), values)


def _filled(values: Array) -> Array:
    """``values`` (..., block), with zeros up to ``BLOCKS`` blocks."""
    filled = np.zeros((*values.shape[:-1], BLOCKS))
    filled[..., : values.shape[-1]] = values
    return filled
