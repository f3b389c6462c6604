"""A sensor was changed, which turns the phase of its correlations or swaps their polarity."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt
from codaflow.measure.verdict.station_faults import (
    Culprit,
    faulty_channels,
    pairs_of_shifted_stations,
    pairs_with_phase_change,
    phase_change_period,
    phase_change_size,
)
from codaflow.results.flags import Flag

_SWAP_TOLERANCE = 30  # degrees, about half a turn
_LEAST_REVERSED = 0.02  # of the stacks
_ADVICE = "Give the inventory with both sensors and set remove_response, or set correct_sensors: true."


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for each channel whose phase turns, and for each other one whose pairs are upside down."""
    delayed, turned = pairs_with_phase_change(measurement)
    explained = set(delayed) | pairs_of_shifted_stations(measurement)
    for culprit in faulty_channels(measurement, turned):
        yield _turned_phase(measurement, culprit)
        explained.update(culprit.pairs)
    others = [pair for pair in measurement.diagnostics if pair.kind != "auto" and pair not in explained]
    yield from _upside_down(measurement, others)


def _turned_phase(measurement: AssessedMeasurement, culprit: Culprit) -> Doubt:
    angles = [measurement.diagnostics[pair].phase_change.angle for pair in culprit.pairs]
    degrees = np.degrees(np.median(angles))
    if abs(degrees - 180) < _SWAP_TOLERANCE:
        change = f"The polarity of {culprit.label} swaps"
    else:
        change = f"The phase of {culprit.label} turns by {degrees:.0f}°"
    seen = f"{change} {{when}}, at all lags alike, as when a sensor is changed."
    rows = phase_change_period(measurement, culprit.pairs)
    size = phase_change_size(measurement, culprit.pairs)
    return doubt(measurement, CHECK.cause, rows, size, seen, _ADVICE)


def _upside_down(measurement: AssessedMeasurement, pairs: list[Pair]) -> Iterator[Doubt]:
    """Channels whose pairs often match their reference with the opposite sign."""
    is_reversed = {pair: measurement.pairs.series[pair.name].flag == Flag.REVERSED for pair in pairs}
    tolerated = max(1, _LEAST_REVERSED * len(measurement.rows))
    suspects = [pair for pair in pairs if is_reversed[pair].sum() > tolerated]
    for culprit in faulty_channels(measurement, suspects):
        seen = f"The pairs of {culprit.label} are upside down {{when}}, and are left out there."
        rows = np.flatnonzero(np.any([is_reversed[pair] for pair in culprit.pairs], axis=0))
        yield doubt(measurement, CHECK.cause, rows, None, seen, _ADVICE)


def _why_not(measurement: AssessedMeasurement) -> str | None:
    if all(pair.kind == "auto" for pair in measurement.diagnostics):
        return "Autocorrelations do not show a sensor's phase or polarity."
    return None


CHECK = Check(
    "instrument",
    search,
    explained_by=("tone",),
    passed="No channel changes its phase or its polarity.",
    why_not=_why_not,
)
