"""Compares the dv/v of each station's pairs, and of each channel's, with that of the pairs without it.

The ground may change more at one station than at the others, and that is no fault. A station is odd only
if it moves against them, jumps about, or alone stands still. The channels at one place sense the same ground,
so there a difference as large as the change itself is enough.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import ratio
from codaflow.measure.uncertainty.sums import Array
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.doubt import percent, rms
from codaflow.results.flags import Flag

LEAST_VALUES = 5
_OF_ERROR = 3.0  # by which a difference must exceed its error
_OF_ERROR_IF_MANY = 2.0
_MANY_VALUES = 20  # independent ones
_OF_CHANGE = 0.75  # the share of the others' change by which a channel must differ
_OPPOSITE = -0.7  # the correlation coefficient with the others
_STILL_SLOPE = 0.3  # against the others
_FOLLOWING_SLOPE = 0.7
_LEAST_FOLLOWING = 3  # stations, for one that stands still to be odd
_JUMPS_OF_OTHERS = 3.0  # the factor by which a station's steps must exceed the others'


class OddOne(NamedTuple):
    """A station or channel, what was ``seen`` of it at which ``rows``, and the false dv/v that it makes."""

    name: str
    seen: str
    rows: NDArray[np.intp]
    size: float


class Comparison:
    """The mean dv/v of some pairs and of the others, at the places ``rows`` where both have good values.

    ``part`` and ``whole`` are from ``_sums``, and ``step`` rows are worth one independent row.
    ``own`` and ``others`` are (row,), each less its mean.
    """

    def __init__(self, part: Array, whole: Array, step: int) -> None:
        self._step = step
        rest = whole - part
        self.rows = np.flatnonzero((part[0] > 0.5) & (rest[0] > 0.5))
        self.is_possible = len(self.rows) >= LEAST_VALUES
        if not self.is_possible:
            return
        self.own, self.own_error = self._mean(part[:, self.rows])
        self.others, self.others_error = self._mean(rest[:, self.rows])
        self.difference = self.own - self.others
        self.error = float(np.hypot(self.own_error, self.others_error))
        self.slope = float(ratio(self.own @ self.others, self.others @ self.others))
        self.size = float(np.mean(part[0, self.rows] / whole[0, self.rows]) * rms(self.difference))

    @staticmethod
    def _mean(sums: Array) -> tuple[Array, float]:
        windows, dvv, variance = sums
        mean = dvv / windows
        return mean - mean.mean(), rms(np.sqrt(np.maximum(variance, 0)) / windows)

    @property
    def differs(self) -> bool:
        """Whether the two differ by clearly more than their errors."""
        factor = _OF_ERROR_IF_MANY if len(self.rows) >= _MANY_VALUES * self._step else _OF_ERROR
        return self.is_possible and rms(self.difference) > factor * self.error

    def odd_one(self, name: str, what: str) -> OddOne:
        """``what`` says how it differs, with ``{when}`` for the period."""
        scatter = rms(self.difference)
        seen = (
            f"{name} {what}. They differ by {percent(scatter)}, {scatter / self.error:.0f} times the error."
        )
        return OddOne(name, seen, self.rows, self.size)


def odd_stations(measurement: AssessedMeasurement) -> list[OddOne]:
    """The stations that contradict the result without them by enough to matter, the worst first."""
    by_station: dict[str, Array] = defaultdict(lambda: np.zeros((3, len(measurement.pairs.time))))
    whole = np.zeros((3, len(measurement.pairs.time)))
    for pair in measurement.diagnostics:
        sums = _sums(measurement, pair)
        whole += sums
        for station in set(pair.stations):
            by_station[station] += sums
    step = measurement.budget.step
    comparisons = {station: Comparison(by_station[station], whole, step) for station in sorted(by_station)}
    comparisons = {station: one for station, one in comparisons.items() if one.is_possible}
    following = sum(comparison.slope > _FOLLOWING_SLOPE for comparison in comparisons.values())
    others_follow = following >= max(_LEAST_FOLLOWING, len(comparisons) - 1)

    odd_ones = []
    for station, comparison in comparisons.items():
        if comparison.differs and comparison.size > rms(measurement.budget.error):
            what = _oddity(comparison, others_follow, step)
            if what:
                odd_ones.append((rms(comparison.difference), comparison.odd_one(station, what)))
    return [odd_one for _, odd_one in sorted(odd_ones, key=lambda entry: -entry[0])]


def _oddity(comparison: Comparison, others_follow: bool, step: int) -> str | None:
    """How a station differs, if no local change explains that. ``step`` rows are one independent row."""
    own, others = comparison.own, comparison.others
    own_moves = rms(own) > 2 * comparison.own_error
    others_move = rms(others) > 2 * comparison.others_error
    if own_moves and others_move and np.corrcoef(own, others)[0, 1] < _OPPOSITE:
        return "moves against the other stations {when}"
    if others_move and others_follow and comparison.slope < _STILL_SLOPE:
        return "does not follow the change that all other stations show {when}"
    if len(own) > 2 * step:
        own_steps, others_steps = (np.median(np.abs(dvv[step:] - dvv[:-step])) for dvv in (own, others))
        # Steps as large as the whole variation leave no slow change that the ground could have made.
        if own_steps > max(_OF_ERROR * comparison.error, _JUMPS_OF_OTHERS * others_steps, rms(own) / 2):
            return "jumps from stack to stack {when}, while the other stations do not"
    return None


def odd_channels(measurement: AssessedMeasurement) -> list[OddOne]:
    """The channels whose pairs contradict the other pairs of the same stations, the worst first."""
    links: dict[tuple[str, ...], list[Pair]] = defaultdict(list)
    for pair in measurement.diagnostics:
        links[tuple(sorted(pair.stations))].append(pair)
    parts: dict[str, Array] = defaultdict(lambda: np.zeros((3, len(measurement.pairs.time))))
    wholes: dict[str, Array] = defaultdict(lambda: np.zeros((3, len(measurement.pairs.time))))
    for pairs in links.values():
        sums = {pair: _sums(measurement, pair) for pair in pairs}
        link_sums = np.sum(list(sums.values()), axis=0)
        for channel in {channel for pair in pairs for channel in pair}:
            parts[channel] += np.sum([sums[pair] for pair in pairs if channel in pair], axis=0)
            wholes[channel] += link_sums

    all_windows = max(measurement.series.count.sum(), 1)
    odd_ones = []
    for channel in sorted(parts):
        comparison = Comparison(parts[channel], wholes[channel], measurement.budget.step)
        if not comparison.differs:
            continue
        change = max(rms(comparison.own), rms(comparison.others))
        size = comparison.size * wholes[channel][0].sum() / all_windows
        if rms(comparison.difference) > _OF_CHANGE * change and size > rms(measurement.budget.error):
            odd_one = comparison.odd_one(channel, "contradicts the other channels at its place {when}")
            odd_ones.append((rms(comparison.difference), odd_one._replace(size=float(size))))
    return [odd_one for _, odd_one in sorted(odd_ones, key=lambda entry: -entry[0])]


def _sums(measurement: AssessedMeasurement, pair: Pair) -> Array:
    """(3, time) The windows w of a pair's good values, w × dv/v, and (w × its error)². Zero elsewhere."""
    series = measurement.pairs.series[pair.name]
    windows = series.count.astype(float)
    sums = np.array([windows, windows * series.dvv, (windows * series.dvv_error) ** 2])
    return np.where((series.flag == Flag.GOOD) & np.isfinite(sums).all(axis=0), sums, 0)
