"""A station or a channel stops matching its own past, for no known cause. ``unmatched.py`` finds them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from codaflow.core.channels import station_of
from codaflow.core.errors import listing
from codaflow.measure.series import Estimates
from codaflow.measure.verdict.assessed import AssessedMeasurement, BrokenStation
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, period_text, select_without
from codaflow.measure.verdict.unmatched import unmatched_channels
from codaflow.study.measurements import MultipleReferences

_LEAST_STACKS = 4
_LEAST_REPEATS = 3
_SAME_DVV = 2e-7
_SAME_COHERENCE = 2e-6
_WITHOUT_NOISE = 0.999  # a coherence


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for each such station and channel, unless an earlier check has named it with a cause."""
    for station in measurement.broken_stations:
        if not _is_explained(measurement, station.names):
            yield _station_doubt(measurement, station)

    broken = {name for station in measurement.broken_stations for name in station.names}
    for channel in unmatched_channels(measurement, broken):
        if not _is_explained(measurement, channel.names):
            seen = f"{' or '.join(channel.names)} stops matching {{when}}, while the other channels go on."
            advice = _advice(measurement, channel.names)
            yield doubt(measurement, CHECK.cause, channel.rows, None, seen, advice)


def explained_breaks(measurement: AssessedMeasurement) -> str | None:
    """The sentence about stations that stop matching for a known cause. None if there is none."""
    names = [one.names[0] for one in measurement.broken_stations if _is_explained(measurement, one.names)]
    return f"Another check has the cause why these stop matching: {listing(names)}." if names else None


def left_out_note(measurement: AssessedMeasurement, station: BrokenStation) -> str:
    """The sentence that says when a station's pairs are left out of the result."""
    note = f"The pairs of {station.names[0]} are left out {period_text(measurement, station.left_out)}"
    if station.spoils_reference:
        return f"{note}, because it stops matching, and that spoils their reference too."
    return f"{note}, in {len(station.left_out):,} stack(s) where it does not match its reference."


def _station_doubt(measurement: AssessedMeasurement, station: BrokenStation) -> Doubt:
    seen = f"{' or '.join(station.names)} stops matching {{when}}, while the other stations go on."
    advice = _advice(measurement, station.names)
    recorded = station.rows[measurement.combined.stations[station.names[0]].count[station.rows] > 0]
    if np.isin(recorded, station.left_out).all():
        seen += " Its pairs are left out, so the result rests on the others."
        advice = "Set accept: station once you have looked at its records, its clock and its sensor."
    return doubt(measurement, CHECK.cause, station.rows, None, seen, advice)


def _is_explained(measurement: AssessedMeasurement, names: list[str]) -> bool:
    """Whether the doubt of a clock or an instrument names the station of one of these."""
    stations = {station_of(name) if name.count(".") > 1 else name for name in names}
    return not stations.isdisjoint(measurement.named_stations)


def _advice(measurement: AssessedMeasurement, names: list[str]) -> str:
    key = select_without(measurement, names)
    return f"Leave it out with {key}, and look at its records, its clock and its sensor."


def _repeats(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for each station that delivers old records under new dates. Noise never repeats by itself."""
    repeated = {pair: _repeated_rows(measurement.pairs.series[pair.name]) for pair in measurement.diagnostics}
    suspects = [pair for pair, rows in repeated.items() if len(rows)]
    if not suspects:
        return
    stations = sorted({station for pair in suspects for station in pair.stations})
    rows = np.unique(np.concatenate([repeated[pair] for pair in suspects]))
    seen = f"{len(rows):,} stacks of {listing(stations, 4)}, {{when}}, are copies of earlier ones."
    yield doubt(measurement, CHECK.cause, rows, None, seen, "Remove the records that have the wrong dates.")


def _repeated_rows(series: Estimates) -> NDArray[np.intp]:
    """The places on the time axis whose dv/v and coherence are those of an earlier stack, if there are some.

    Correlations that were computed without noise, or that are mostly repeats, are no field records.
    """
    places = np.flatnonzero(np.isfinite(series.dvv) & (series.coherence < _WITHOUT_NOISE))
    by_dvv = places[np.argsort(series.dvv[places])]
    has_same_dvv = np.diff(series.dvv[by_dvv]) < _SAME_DVV
    is_same = has_same_dvv & (np.abs(np.diff(series.coherence[by_dvv])) < _SAME_COHERENCE)
    repeats = np.maximum(by_dvv[1:], by_dvv[:-1])[is_same]
    # In a long record, a few values are equal by chance. Those are scattered, and copies come in a row.
    repeats = repeats[np.isin(repeats + 1, repeats) | np.isin(repeats - 1, repeats)]
    return repeats if _LEAST_REPEATS <= len(repeats) < len(places) / 2 else repeats[:0]


def _repeats_are_hidden(measurement: AssessedMeasurement) -> str | None:
    if measurement.budget.step > 1 or isinstance(measurement.settings.reference, MultipleReferences):
        return (
            "It looks for old records that were saved again under new dates. "
            "A moving stack, or more than one reference, hides such copies."
        )
    return None


def _why_not(measurement: AssessedMeasurement) -> str | None:
    if len(measurement.diagnostics) < 2:
        return "There is only one pair, so nothing can be compared with it."
    if len(measurement.rows) < _LEAST_STACKS * measurement.budget.step and not measurement.broken_stations:
        return "There are too few independent stacks."
    return None


CHECK = Check(
    "station",
    search,
    explained_by=("tone",),
    passed="Each station and channel keeps matching its own past as well as the others do.",
    why_not=_why_not,
)
CHECKS = (
    CHECK,
    Check(
        "station",
        _repeats,
        passed="No run of stacks is a copy of earlier ones.",
        why_not=_repeats_are_hidden,
        name="repeats",
    ),
)
