"""Takes a station that stops matching out of the result, so that it does not spoil the network."""

from __future__ import annotations

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.combining.measured_pairs import MeasuredPairs, method_of
from codaflow.measure.verdict.assessed import AssessedMeasurement, BrokenStation
from codaflow.measure.verdict.unmatched import unmatched_stations
from codaflow.study.measurements import CodaMeasurement


def assess(pairs: MeasuredPairs, settings: CodaMeasurement) -> AssessedMeasurement:
    """Combine the ``pairs``. If a station stops matching, combine them again without it."""
    method = method_of(settings)
    measurement = AssessedMeasurement(pairs, method.combine(pairs, settings), settings)
    broken = _broken_stations(measurement)
    for station in broken:
        if len(station.left_out):
            pairs.leave_out(station.names[0], station.left_out)
    if any(len(station.left_out) for station in broken):
        measurement = AssessedMeasurement(pairs, method.combine(pairs, settings), settings)
    measurement.broken_stations = broken
    return measurement


def _broken_stations(measurement: AssessedMeasurement) -> list[BrokenStation]:
    """Each station that stops matching, with the places on the time axis where it can be left out.

    The sums over all pairs lose that station's sums. So two stations that share a pair cannot be left out
    at the same time, and nor can one whose pairs were measured jointly with others.
    """
    pairs = [Pair.named(name) for name in measurement.pairs.series]
    is_one_array = measurement.settings.is_joint and any(len(set(pair.stations)) > 1 for pair in pairs)
    remaining_windows = measurement.combined.total.count.astype(int)
    broken: list[BrokenStation] = []
    for names, rows, spoils_reference in unmatched_stations(measurement):
        windows = measurement.combined.stations[names[0]].count
        places = measurement.rows if spoils_reference else rows
        # Counts are rounded up, so one window may be left over without any pair behind it.
        places = places[(windows[places] > 0) & (remaining_windows[places] > windows[places] + 1)]
        partners = {station for pair in pairs if names[0] in pair.stations for station in pair.stations}
        for earlier in broken:
            if earlier.names[0] in partners:
                places = np.setdiff1d(places, earlier.left_out)
        if is_one_array:
            places = places[:0]
        remaining_windows[places] -= windows[places]
        broken.append(BrokenStation(names, rows, places, spoils_reference))
    return broken
