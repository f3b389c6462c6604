"""A station's clock drifts or jumps, which shifts both sides of its correlations the same way."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt
from codaflow.measure.verdict.station_faults import (
    faulty_stations,
    pairs_with_phase_change,
    phase_change_period,
    phase_change_size,
)
from codaflow.study.measurements import CodaMeasurement


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for each station whose pairs are delayed."""
    delayed, _ = pairs_with_phase_change(measurement)
    for culprit in faulty_stations(measurement, delayed):
        delay = np.median([measurement.diagnostics[pair].phase_change.delay for pair in culprit.pairs])
        seen = (
            f"The clock of {culprit.label} moves by {delay:.2g} s, mostly {{when}}: both sides of its "
            "correlations shift the same way."
        )
        rows = phase_change_period(measurement, culprit.pairs)
        size = phase_change_size(measurement, culprit.pairs)
        yield doubt(measurement, CHECK.cause, rows, size, seen, _advice(measurement.settings, delay))


def _advice(settings: CodaMeasurement, delay: float) -> str:
    limit = settings.max_clock_error
    if settings.correct_clock:
        return f"correct_clock missed it. Raise max_clock_error above {limit:g}s, or set smooth."
    if delay > limit:
        return f"Set correct_clock: true and max_clock_error: {2 * delay:.2g}s."
    return "Set correct_clock: true."


def _why_not(measurement: AssessedMeasurement) -> str | None:
    if any(pair.kind == "cross_station" for pair in measurement.diagnostics):
        return None
    return "There is no pair between stations. A clock does not affect the pairs of one sensor."


CHECK = Check(
    "clock",
    search,
    explained_by=("tone",),
    passed="No station's correlations shift along their lags.",
    why_not=_why_not,
)
