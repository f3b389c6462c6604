"""A station's clock drifts or jumps, which shifts both sides of its correlations the same way."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from codaflow.measure.diagnostics.shift_change import ShiftChange
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, select_without
from codaflow.measure.verdict.station_faults import (
    Culprit,
    faulty_stations,
    pairs_with_phase_change,
    phase_change_period,
    phase_change_size,
    shifted_stations,
)


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for each station whose pairs are delayed."""
    for culprit in shifted_stations(measurement):
        changes = [measurement.diagnostics[pair].shift_change for pair in culprit.pairs]
        typical = ShiftChange(*np.median(changes, axis=0))
        advice = _advice(measurement, typical.delay)
        if typical.delay > typical.room:
            advice = _advice_beyond_lags(measurement, culprit, typical)
        yield _doubt(measurement, culprit, typical.delay, [typical.first, typical.last], advice)

    delayed, _ = pairs_with_phase_change(measurement)
    for culprit in faulty_stations(measurement, delayed):
        delay = float(np.median([measurement.diagnostics[pair].phase_change.delay for pair in culprit.pairs]))
        rows = phase_change_period(measurement, culprit.pairs)
        yield _doubt(measurement, culprit, delay, rows, _advice(measurement, delay))


def _doubt(
    measurement: AssessedMeasurement, culprit: Culprit, delay: float, rows: list[float], advice: str
) -> Doubt:
    seconds = f"{delay:.2g}" if delay < 10 else f"{delay:.0f}"
    seen = (
        f"The clock of {culprit.label} moves by {seconds} s, mostly {{when}}: both sides of its "
        "correlations shift the same way."
    )
    return doubt(measurement, CHECK.cause, rows, phase_change_size(measurement, culprit.pairs), seen, advice)


def _advice(measurement: AssessedMeasurement, delay: float) -> str:
    """For a ``delay`` (s) that the lags allow to correct."""
    settings = measurement.settings
    if not settings.correct_clock:
        return "Set correct_clock: true."
    wanted = min(math.ceil(1.2 * delay), math.floor(measurement.pairs.described[0]["coda_end"]))
    if delay > settings.clock_reach(measurement.band) and wanted > settings.max_clock_error:
        return f"correct_clock missed it. Set max_clock_error: {wanted}s."
    return (
        "correct_clock missed it. Lengthen smooth if the stacks are noisy; shorten it if the drift is fast."
    )


def _advice_beyond_lags(measurement: AssessedMeasurement, culprit: Culprit, change: ShiftChange) -> str:
    """Leaving the station out comes first, since imported correlations cannot be made again."""
    settings = measurement.settings
    coda_end = max(attrs["coda_end"] for attrs in measurement.pairs.described)
    max_lag = math.ceil(coda_end * settings.lag_reach + change.delay)
    longer = f"correlate with a max_lag of {max_lag}s, and set correct_clock: true"
    if all(set(culprit.names).intersection(pair.stations) for pair in measurement.diagnostics):
        return f"The lags are too short to correct that. Correct the times of the records; or {longer}."
    selection = select_without(measurement, culprit.names)
    return (
        f"The lags are too short to correct that. Leave the station out of the measurement with {selection}. "
        f"To keep it, {longer}."
    )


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
