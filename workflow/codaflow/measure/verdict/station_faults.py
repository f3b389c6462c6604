"""Traces a fault in some pairs to a station or a channel. The checks ``clock`` and ``instrument`` use it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.verdict.assessed import AssessedMeasurement

_MOST_CULPRITS = 5
_LEAST_SHARE = 0.3  # of a station's or a channel's pairs must show the fault
_DELAY_GROWTH = 0.4  # a phase that grows faster with frequency is a delay: see ``PhaseChange.growth``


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
        ranks = {end: (count / tested_count[end], count) for end, count in suspect_count.items()}
        if not ranks:
            return
        best_share, best_count = max(ranks.values())
        if best_share < _LEAST_SHARE:
            return
        candidates = sorted(end for end, rank in ranks.items() if rank == (best_share, best_count))
        explained = [pair for pair in suspects if candidates[0] in ends(pair)]
        names = [name for name in candidates if all(name in ends(pair) for pair in explained)]
        yield Culprit(names, explained)
        suspects = [pair for pair in suspects if pair not in explained]


def pairs_with_phase_change(measurement: AssessedMeasurement) -> tuple[list[Pair], list[Pair]]:
    """The pairs whose phase changes as a clock would make it, and the others whose phase changes."""
    changes = {pair: diagnostics.phase_change for pair, diagnostics in measurement.diagnostics.items()}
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
    """The false dv/v, as a fraction, that the change of phase in the ``pairs`` could make.

    If the stronger side of the coda rules the pick, a delay passes for a stretch of delay / lag.
    """
    middles = [(attrs["coda_start"] + attrs["coda_end"]) / 2 for attrs in measurement.pairs.described]
    lag = np.mean(middles)
    delays = [measurement.diagnostics[pair].phase_change.delay for pair in pairs]
    stretches = [min(delay / lag, measurement.settings.max_change) for delay in delays]
    weights = [measurement.weights[pair] for pair in pairs]
    return float(np.dot(stretches, weights))
