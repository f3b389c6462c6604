"""Traces a fault in some pairs to a station or a channel. The checks ``clock`` and ``instrument`` use it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.verdict.assessed import AssessedMeasurement

_MOST_CULPRITS = 5
_LEAST_SHARE = 0.3  # of a station's or a channel's pairs must show the fault
_DELAY_GROWTH = 0.4  # a phase that grows faster with frequency is a delay: see ``PhaseChange.growth``
_SAME_DELAY = 0.3  # the share by which the pairs of one clock may differ, up to the longest period
_LEAST_EXCESS = -0.7  # their mean ``ShiftChange.excess``; pure noise gives about -1.1
_LEAST_ALIKE = 3  # pairs, if none proves a shift by itself


class Culprit(NamedTuple):
    """A station or channel at fault, and its ``pairs`` that show the fault.

    There are several ``names`` where the pairs cannot tell them apart.
    """

    names: list[str]
    pairs: list[Pair]

    @property
    def label(self) -> str:
        """Such as "XX.A or XX.B"."""
        return " or ".join(self.names)


def faulty_stations(measurement: AssessedMeasurement, suspects: list[Pair]) -> Iterator[Culprit]:
    """The stations that best explain a fault in the ``suspects``, which are pairs between stations."""
    tested = [pair for pair in measurement.diagnostics if pair.kind == "cross_station"]
    return _culprits(suspects, tested, lambda pair: pair.stations)


def faulty_channels(measurement: AssessedMeasurement, suspects: list[Pair]) -> Iterator[Culprit]:
    """The channels that best explain a fault in the ``suspects``, which are no autocorrelations."""
    tested = [pair for pair in measurement.diagnostics if pair.kind != "auto"]
    return _culprits(suspects, tested, lambda pair: pair)


def _culprits(
    suspects: list[Pair], tested: list[Pair], ends: Callable[[Pair], Iterable[str]]
) -> Iterator[Culprit]:
    """Name the end with the largest share of suspect pairs, put those pairs aside, and repeat."""
    tested_count = Counter(end for pair in tested for end in set(ends(pair)))
    for _ in range(_MOST_CULPRITS):
        suspect_count = Counter(end for pair in suspects for end in set(ends(pair)))
        # One more sound pair for each end, so that most of a hub's pairs outweigh the only pair of another.
        ranks = {end: (count / (tested_count[end] + 1), count) for end, count in suspect_count.items()}
        ranks = {end: rank for end, rank in ranks.items() if rank[1] >= _LEAST_SHARE * tested_count[end]}
        if not ranks:
            return
        best_share, best_count = max(ranks.values())
        candidates = sorted(end for end, rank in ranks.items() if rank == (best_share, best_count))
        explained = [pair for pair in suspects if candidates[0] in ends(pair)]
        names = [name for name in candidates if all(name in ends(pair) for pair in explained)]
        yield Culprit(names, explained)
        suspects = [pair for pair in suspects if pair not in explained]


def shifted_stations(measurement: AssessedMeasurement) -> list[Culprit]:
    """The stations whose whole correlations move along the lags, each with the pairs that show it."""
    changes = {pair: diagnostics.shift_change for pair, diagnostics in measurement.diagnostics.items()}
    likely = [pair for pair, change in changes.items() if change.is_likely]
    tested = Counter(station for pair in changes if pair.kind == "cross_station" for station in pair.stations)

    # By chance, many pairs have a weak match somewhere. Only a clock puts it at the same shift in all.
    confirmed: set[Pair] = set()
    for station in tested:
        pairs = [pair for pair in likely if station in pair.stations]
        delays = np.array([changes[pair].delay for pair in pairs])
        excess = np.array([changes[pair].excess for pair in pairs])
        tolerance = np.minimum(_SAME_DELAY * delays, 1 / measurement.band[0])
        is_alike = np.abs(delays - delays[:, None]) < tolerance[:, None]
        for pair, alike in zip(pairs, is_alike, strict=True):
            is_clear = changes[pair].excess > 0
            least = max(2 if is_clear else _LEAST_ALIKE, tested[station] / 2)
            is_repeated = alike.sum() >= least and excess[alike].mean() > _LEAST_EXCESS
            if changes[pair].is_proved or is_repeated:
                confirmed.update(compress(pairs, alike))
    return list(faulty_stations(measurement, [pair for pair in likely if pair in confirmed]))


def pairs_of_shifted_stations(measurement: AssessedMeasurement) -> set[Pair]:
    """All pairs between a station of ``shifted_stations`` and another, whether they show the shift or not."""
    shifted = {name for culprit in shifted_stations(measurement) for name in culprit.names}
    between_stations = (pair for pair in measurement.diagnostics if pair.kind == "cross_station")
    return {pair for pair in between_stations if shifted.intersection(pair.stations)}


def pairs_with_phase_change(measurement: AssessedMeasurement) -> tuple[list[Pair], list[Pair]]:
    """The pairs whose phase changes as a clock would make it, and the others whose phase changes.

    The ``pairs_of_shifted_stations`` are in neither list: their phase means nothing.
    """
    shifted = pairs_of_shifted_stations(measurement)
    changes = {
        pair: diagnostics.phase_change
        for pair, diagnostics in measurement.diagnostics.items()
        if pair not in shifted
    }
    suspect_channels = {channel for pair, change in changes.items() if change.is_real for channel in pair}
    # Once one pair is sure, weaker signs in others tell which of its two ends is at fault.
    changed = [
        pair for pair, change in changes.items() if change.is_likely and suspect_channels.intersection(pair)
    ]

    between_stations = [pair for pair in changed if pair.kind == "cross_station"]
    is_delayed: set[Pair] = set()
    for culprit in faulty_stations(measurement, between_stations):
        if np.median([changes[pair].growth for pair in culprit.pairs]) > _DELAY_GROWTH:
            is_delayed.update(culprit.pairs)

    delayed = [pair for pair in changed if pair in is_delayed]
    turned = [pair for pair in changed if pair not in is_delayed]
    return delayed, turned


def phase_change_period(measurement: AssessedMeasurement, pairs: list[Pair]) -> list[float]:
    """The two places on the time axis between which the phase changes: the medians over the ``pairs``."""
    starts, ends = [], []
    for pair in pairs:
        diagnostics = measurement.diagnostics[pair]
        starts.append(diagnostics.blocks.first[diagnostics.phase_change.first])
        ends.append(diagnostics.blocks.last[diagnostics.phase_change.last])
    return [np.median(starts), np.median(ends)]


def phase_change_size(measurement: AssessedMeasurement, pairs: list[Pair]) -> float:
    """The false dv/v, as a fraction, that the change of phase or the shift in the ``pairs`` could make.

    If the stronger side of the coda rules the pick, a delay passes for a stretch of delay / lag.
    """
    middles = [(attrs["coda_start"] + attrs["coda_end"]) / 2 for attrs in measurement.pairs.described]
    lag = np.mean(middles)
    of_pairs = [measurement.diagnostics[pair] for pair in pairs]
    delays = [max(of_pair.phase_change.delay, of_pair.shift_change.delay) for of_pair in of_pairs]
    stretches = [min(delay / lag, measurement.settings.max_change) for delay in delays]
    weights = [measurement.weights[pair] for pair in pairs]
    return float(np.dot(stretches, weights))
