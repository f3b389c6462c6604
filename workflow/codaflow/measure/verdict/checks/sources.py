"""The noise's sources change. The coda then changes and later returns, which a changing medium never does."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms
from codaflow.measure.verdict.slow_change import changes_slowly, mismatch_by_distance, too_few_blocks

# The slow error matters if it exceeds both:
_OF_RANDOM_ERROR = 0.5
_OF_DVV_STD = 0.15

_LEAST_RISE = 0.3  # of the mismatch, over that between neighbouring blocks
_LEAST_FALL = 0.4  # of that rise


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt if the slow part of the error matters, and the coda returns to an earlier state."""
    slow_error = rms(measurement.budget.slow)
    harmless = max(_OF_RANDOM_ERROR * rms(measurement.budget.random), _OF_DVV_STD * measurement.dvv_std)
    if slow_error > harmless and _coda_returns(measurement):
        changed_share = min(measurement.mean("slow_change"), 1)
        seen = (
            "The coda changes and later returns, {when}, as it does when the noise sources change. "
            f"This affects {percent(changed_share)} of its energy."
        )
        advice = "Use a later coda, more pairs, or plain whiten and onebit, and compare dv/v between bands."
        yield doubt(measurement, CHECK.cause, measurement.rows, 2 * slow_error, seen, advice)


def _coda_returns(measurement: AssessedMeasurement) -> bool:
    """Whether the mismatch between blocks first rises with the time between them, and then falls."""
    if not changes_slowly(measurement):
        return False
    mismatch = mismatch_by_distance(measurement)
    between_neighbours = mismatch[1]
    rise = mismatch[1:-1] - between_neighbours
    highest_so_far = np.maximum.accumulate(rise)
    has_risen = highest_so_far > max(_LEAST_RISE * between_neighbours, highest_so_far[-1] / 2)
    has_fallen = highest_so_far - rise > _LEAST_FALL * highest_so_far
    return bool(np.any(has_risen & has_fallen))


CHECK = Check(
    "sources",
    search,
    explained_by=("tone", "range", "spectrum"),
    blinded_by=("clock", "instrument", "station"),
    passed="The coda does not change and return by enough to matter.",
    why_not=too_few_blocks,
)
