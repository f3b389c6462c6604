"""Takes a station that stops matching out of the result, so that it does not spoil the network."""

from __future__ import annotations

from itertools import compress

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.combining.measured_pairs import MeasuredPairs, method_of
from codaflow.measure.verdict.assessed import AssessedMeasurement, BrokenStation
from codaflow.measure.verdict.unmatched import unmatched_stations
from codaflow.results.flags import Flag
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
    faults = unmatched_stations(measurement)
    if not faults:
        return []
    pairs = [Pair.named(name) for name in measurement.pairs.series]
    is_one_array = measurement.settings.is_joint and any(len(set(pair.stations)) > 1 for pair in pairs)
    every_series = measurement.pairs.series.values()
    counts = np.array([(series.count > 0) & (series.flag != Flag.REVERSED) for series in every_series])
    broken: list[BrokenStation] = []
    for names, rows, spoils_reference in faults:
        is_its_pair = np.array([names[0] in pair.stations for pair in pairs])
        places = measurement.rows if spoils_reference else rows
        places = places[counts[is_its_pair].any(axis=0)[places] & counts[~is_its_pair].any(axis=0)[places]]
        partners = {station for pair in compress(pairs, is_its_pair) for station in pair.stations}
        for earlier in broken:
            if earlier.names[0] in partners:
                places = np.setdiff1d(places, earlier.left_out)
        if is_one_array:
            places = places[:0]
        counts[np.ix_(is_its_pair, places)] = False
        broken.append(BrokenStation(names, rows, places, spoils_reference))
    return broken
