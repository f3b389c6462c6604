"""Finds wrongly dated records in an archive's index, and hides them.

Data must never be lost on a guess. So a long gap or an old date is no sign by itself: the records must lie
in the future, or must fit into their station's record or its network's once they are moved by 1024 weeks.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

from codaflow.core.channels import station_of
from codaflow.core.misdated import ROLLOVER_DAYS, Misdated
from codaflow.io.archive.index import Holding, Index

_EVER = 10**6  # days
_WINDOW = 1000  # days; a station's record is cut into epochs at longer gaps than this
_FIT = 2  # days between the moved records and the station's others
_FIT_IN_NETWORK = 7  # the same, where other stations recorded at the true time


class _Epoch(NamedTuple):
    """The days from ``first`` to ``last`` in which a ``station`` has no very long gap."""

    station: str
    first: int
    last: int

    def meets(self, first: int, last: int) -> bool:
        return self.first <= last and self.last >= first


def find_misdated(index: Index, channels: Collection[str], today: int) -> list[Misdated]:
    """Among the records of these ``channels``. Days after the one that follows ``today`` are the future."""
    holdings = {name: held for name, held in index.holdings().items() if name in channels}
    if not holdings:
        return []
    first = min(held.first for held in holdings.values())
    last = max(held.last for held in holdings.values())
    horizon = today + 1  # some recorders keep local time
    misdated = []
    if last - first >= ROLLOVER_DAYS - _WINDOW:
        misdated += _rollovers(index, list(holdings), horizon)
    # An archive that lies wholly in the future has no other days to keep.
    if first <= horizon < last:
        misdated += _in_future(DatedIndex(index, misdated), list(holdings), horizon)
    return sorted(misdated)


def _in_future(index: DatedIndex, channels: list[str], horizon: int) -> Iterator[Misdated]:
    last_real = {epoch.station: epoch.last for epoch in _by_station(index.holdings(last=horizon), channels)}
    for station, first, last in _by_station(index.holdings(first=horizon + 1), channels):
        yield Misdated(station, first, last, first - last_real.get(station, first))


def _by_station(holdings: dict[str, Holding], channels: list[str]) -> list[_Epoch]:
    """Each station's first and last day in the ``holdings`` of these ``channels``."""
    epochs: dict[str, _Epoch] = {}
    for channel in holdings.keys() & channels:
        held, station = holdings[channel], station_of(channel)
        so_far = epochs.get(station, held)
        epochs[station] = _Epoch(station, min(so_far.first, held.first), max(so_far.last, held.last))
    return sorted(epochs.values())


def _epochs(index: Index, channels: list[str]) -> list[_Epoch]:
    """Of all stations. Only the ends of windows are looked up, since every job of a cluster asks for them."""
    by_station: dict[str, list[_Epoch]] = {}
    remaining = _by_station(index.holdings(), channels)
    while remaining:
        start = min(epoch.first for epoch in remaining)
        for epoch in _by_station(index.holdings(start, start + _WINDOW), channels):
            earlier = by_station.setdefault(epoch.station, [])
            if earlier and epoch.first - earlier[-1].last <= _WINDOW:
                earlier[-1] = earlier[-1]._replace(last=epoch.last)
            else:
                earlier.append(epoch)
        remaining = _by_station(index.holdings(start + _WINDOW + 1), channels)
    return [epoch for epochs in by_station.values() for epoch in epochs]


def _rollovers(index: Index, channels: list[str], horizon: int) -> list[Misdated]:
    epochs = _epochs(index, channels)
    suspects: dict[_Epoch, int] = {}
    for early, late in permutations(epochs, 2):
        rollovers = round((late.first + late.last - early.first - early.last) / 2 / ROLLOVER_DAYS)
        jump = rollovers * ROLLOVER_DAYS
        if jump <= 0 or not _fits(index, channels, epochs, early, late, jump):
            continue
        # A rollover sets the date back. But a recorder may also add one too many.
        is_late_wrong = late.first > horizon or len(_beside(epochs, early)) > len(_beside(epochs, late))
        if is_late_wrong:
            suspects[late] = jump
        else:
            suspects[early] = -jump
    # A station that recorded beside a sound one was really there.
    return [
        Misdated(*epoch, jump)
        for epoch, jump in suspects.items()
        if all(other in suspects for other in _beside(epochs, epoch))
    ]


def _beside(epochs: list[_Epoch], epoch: _Epoch) -> list[_Epoch]:
    """Those of other stations at the same time."""
    return [other for other in epochs if other != epoch and other.meets(epoch.first, epoch.last)]


def _fits(
    index: Index, channels: list[str], epochs: list[_Epoch], early: _Epoch, late: _Epoch, jump: int
) -> bool:
    """Whether ``early``, moved on by ``jump`` days, continues ``late`` or was deployed together with it."""
    first, last = early.first + jump, early.last + jump
    if early.station != late.station:
        if max(abs(first - late.first), abs(last - late.last)) > _FIT:
            return False
        stations = [epoch.station for epoch in epochs]
        return stations.count(early.station) == stations.count(late.station) == 1

    has_witness = any(epoch.station != early.station and epoch.meets(first, last) for epoch in epochs)
    tolerance = _FIT_IN_NETWORK if has_witness else _FIT
    if not late.meets(first - tolerance, last + tolerance):
        return False
    is_near = False
    for channel in channels:
        if station_of(channel) != early.station:
            continue
        moved = {day + jump for day in index.days(channel, early.first, early.last)}
        days = set(index.days(channel, late.first, late.last))
        if any(
            _overlap(index.extent(channel, day - jump), index.extent(channel, day)) for day in moved & days
        ):
            return False
        is_near |= any(day + step in days for day in moved for step in range(-tolerance, tolerance + 1))
    return is_near


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two spans of a day, in s, have more than a second in common."""
    return min(first[1], second[1]) - max(first[0], second[0]) > 1


class DatedIndex:
    """An ``Index`` without the ``misdated`` records."""

    def __init__(self, index: Index, misdated: Sequence[Misdated]) -> None:
        self._index = index
        self._hidden: dict[str, list[range]] = {}
        for records in misdated:
            self._hidden.setdefault(records.station, []).append(range(records.first, records.last + 1))

    def _is_hidden(self, channel: str, day: int) -> bool:
        return any(day in days for days in self._hidden.get(station_of(channel), ()))

    def holdings(self, first: int = -_EVER, last: int = _EVER) -> dict[str, Holding]:
        """The channels that have data between two days."""
        holdings = {}
        for channel, held in self._index.holdings(first, last).items():
            if station_of(channel) not in self._hidden:
                holdings[channel] = held
                continue
            days = self.days(channel, first, last)
            if days:
                holdings[channel] = replace(held, first=min(days), last=max(days))
        return holdings

    def days(self, channel: str, first: int, last: int) -> dict[int, float]:
        """Seconds of data on each day that has any."""
        days = self._index.days(channel, first, last)
        return {day: seconds for day, seconds in days.items() if not self._is_hidden(channel, day)}

    def files(self, channel: str, first: int, last: int) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """As ``Index.files``."""
        files = self._index.files(channel, first, last)
        return ((day, file) for day, file in files if not self._is_hidden(channel, day))

    def problems(self) -> list[tuple[str, str, bool]]:
        """As ``Index.problems``."""
        return self._index.problems()
