"""A sensor was changed, which turns the phase of its correlations, swaps their polarity, or mixes them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.diagnostics.turns import Turn
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, select_without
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
_LEAST_WITNESSES = 0.3  # of the channels that two mixed channels are correlated with


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for each turned sensor, each channel whose phase turns, and each that is upside down."""
    mixed: set[str] = set()
    for channels, turns in _mixed_channels(measurement).items():
        yield _turned_sensor(measurement, turns)
        mixed.update(channels)
    delayed, turned = pairs_with_phase_change(measurement)
    explained = set(delayed) | pairs_of_shifted_stations(measurement)
    turned = [pair for pair in turned if mixed.isdisjoint(pair)]
    explained.update(pair for pair in measurement.diagnostics if mixed.intersection(pair))
    for culprit in faulty_channels(measurement, turned):
        yield _turned_phase(measurement, culprit)
        explained.update(culprit.pairs)
    others = [pair for pair in measurement.diagnostics if pair.kind != "auto" and pair not in explained]
    yield from _upside_down(measurement, others)


def _mixed_channels(measurement: AssessedMeasurement) -> dict[tuple[str, str], list[Turn]]:
    """The turns of each two channels, if enough of their correlations show one."""
    by_channels = defaultdict(list)
    for turn in measurement.turns:
        by_channels[turn.first, turn.second].append(turn)
    confirmed = {}
    for (first, second), turns in by_channels.items():
        witnesses = sum(
            first in pair and second not in pair and pair.kind != "auto" for pair in measurement.diagnostics
        )
        if len(turns) >= _LEAST_WITNESSES * witnesses:
            confirmed[first, second] = turns
    return confirmed


def _turned_sensor(measurement: AssessedMeasurement, turns: list[Turn]) -> Doubt:
    channels = [turns[0].first, turns[0].second]
    degrees = np.array([turn.degrees for turn in turns])
    if np.isnan(degrees).mean() > 0.5:
        change = "are swapped {when}"
    else:
        change = f"are turned by {np.nanmedian(degrees):.0f}° {{when}}"
    seen = f"The channels {channels[0]} and {channels[1]} {change}, so each pair loses its earlier coda."
    advice = (
        "If you correlate the waveforms here, give their angles before and after in a StationXML inventory. "
        "Angles in SAC headers and in station tables are not used."
    )
    if any(set(channels).isdisjoint(pair) for pair in measurement.diagnostics):
        advice = f"Leave them out with {select_without(measurement, channels)}. {advice}"
    else:
        advice = f"Measure the times before and after separately. {advice}"
    rows = [np.median([turn.place for turn in turns]), measurement.rows[-1]]
    return doubt(measurement, CHECK.cause, rows, None, seen, advice)


def _advice(measurement: AssessedMeasurement, channels: list[str]) -> str:
    """Imported correlations cannot be made again, and ``correct_sensors`` cannot be causal."""
    first = "Set correct_sensors: true."
    if measurement.settings.causal or measurement.settings.correct_sensors:
        first = f"Leave it out with {select_without(measurement, channels)}."
    second = "If you correlate the waveforms here, you can list both sensors and set remove_response."
    return f"{first} {second}"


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
    return doubt(measurement, CHECK.cause, rows, size, seen, _advice(measurement, culprit.names))


def _upside_down(measurement: AssessedMeasurement, pairs: list[Pair]) -> Iterator[Doubt]:
    """Channels whose pairs often match their reference with the opposite sign."""
    is_reversed = {pair: measurement.pairs.series[pair.name].flag == Flag.REVERSED for pair in pairs}
    tolerated = max(1, _LEAST_REVERSED * len(measurement.rows))
    suspects = [pair for pair in pairs if is_reversed[pair].sum() > tolerated]
    for culprit in faulty_channels(measurement, suspects):
        seen = f"The pairs of {culprit.label} are upside down {{when}}, and are left out there."
        rows = np.flatnonzero(np.any([is_reversed[pair] for pair in culprit.pairs], axis=0))
        yield doubt(measurement, CHECK.cause, rows, None, seen, _advice(measurement, culprit.names))


def _why_not(measurement: AssessedMeasurement) -> str | None:
    if all(pair.kind == "auto" for pair in measurement.diagnostics):
        return "Autocorrelations do not show a sensor's phase or polarity."
    return None


CHECK = Check(
    "instrument",
    search,
    explained_by=("tone",),
    passed="No channel changes its phase, its polarity or its direction.",
    why_not=_why_not,
)
