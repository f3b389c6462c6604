"""Whether the coda changes slowly, apart from its stretch. The checks ``spectrum`` and ``sources`` ask."""

from __future__ import annotations

import numpy as np

from codaflow.measure.uncertainty.sums import Array
from codaflow.measure.verdict.assessed import AssessedMeasurement

_LEAST_BLOCKS = 8
_LEAST_CHANGE = 0.15  # of the mismatch between neighbouring blocks


def mismatch_by_distance(measurement: AssessedMeasurement) -> Array:
    """The mismatch between blocks that are 0, 1, 2 … apart, as a share of the coda's energy: (distance,).

    It is the weighted mean over the pairs with the most blocks.
    """
    mismatches = {pair: diagnostics.blocks.mismatch for pair, diagnostics in measurement.diagnostics.items()}
    most_blocks = max(map(len, mismatches.values()))
    pairs = [pair for pair, mismatch in mismatches.items() if len(mismatch) == most_blocks]
    weights = [measurement.weights[pair] for pair in pairs]
    return np.average([mismatches[pair] for pair in pairs], axis=0, weights=weights)


def changes_slowly(measurement: AssessedMeasurement) -> bool:
    """Whether a slow change of the coda stands out from the noise between neighbouring blocks."""
    mismatch = mismatch_by_distance(measurement)
    if len(mismatch) < _LEAST_BLOCKS:
        return False
    return bool(measurement.mean("slow_change") > _LEAST_CHANGE * mismatch[1])


def too_few_blocks(measurement: AssessedMeasurement) -> str | None:
    """The reason why no slow change can be seen in a very short record. None for any other."""
    if len(mismatch_by_distance(measurement)) < _LEAST_BLOCKS:
        return f"It needs {_LEAST_BLOCKS} stacks or more."
    return None
