"""Which channels are correlated with which."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

from codaflow.core.channels import by_sensor, matches, sensor_of, station_of
from codaflow.core.errors import SettingError, listing, suggestion
from codaflow.core.geometry import Position, path_between


class Pair(NamedTuple):
    """Two channels, in alphabetical order."""

    first: str
    second: str

    @classmethod
    def named(cls, name: str) -> Pair:
        return cls(*name.split("-"))

    @property
    def name(self) -> str:
        return f"{self.first}-{self.second}"

    @property
    def stations(self) -> tuple[str, str]:
        return station_of(self.first), station_of(self.second)

    @property
    def kind(self) -> str:
        if self.first == self.second:
            return "auto"
        return "cross_component" if sensor_of(self.first) == sensor_of(self.second) else "cross_station"

    def has_components(self, components: Sequence[str] | None) -> bool:
        """``ZN`` names one combination; single letters name every combination among themselves."""
        if not components:
            return True
        own = self.first[-1] + self.second[-1]
        # Within a sensor, ZN is NZ with the lags reversed.
        if own in components or (self.kind != "cross_station" and own[::-1] in components):
            return True
        return own[0] in components and own[1] in components


def choose_pairs(
    channels: Iterable[str],
    positions: Mapping[str, Position],
    pairs: Sequence[str],
    components: Sequence[str] | None = None,
    max_distance: float | None = None,
    radial: bool = False,
    station_pairs: Sequence[Sequence[str]] | None = None,
) -> list[Pair]:
    """The pairs of the kinds in ``pairs``. With ``radial``, R and T replace N and E between stations."""
    sensors = by_sensor(channels)
    found: list[Pair] = []
    for names in sensors.values():
        if "auto" in pairs:
            found += [Pair(name, name) for name in names]
        if "cross_component" in pairs:
            found += [Pair(*two) for two in combinations(names, 2)]
    if "cross_station" in pairs:
        if radial:
            sensors = {
                sensor: _radial_channels(sensor, names, positions) for sensor, names in sensors.items()
            }
        for first, second in _sensor_pairs(sensors, positions, max_distance, station_pairs):
            found += [
                Pair(*two) for two in product(sensors[first], sensors[second]) if _placed(two, positions)
            ]
    return sorted(pair for pair in found if pair.has_components(components))


def select_pairs(
    pairs: Iterable[Pair],
    kinds: Sequence[str] | None,
    components: Sequence[str] | None,
    select: Sequence[str] | None,
) -> list[Pair]:
    """Those of these kinds and components whose two channels both fit a pattern. None selects all."""
    return [
        pair
        for pair in pairs
        if (not kinds or pair.kind in kinds)
        and pair.has_components(components)
        and (not select or all(any(matches(end, fits) for fits in select) for end in pair))
    ]


def arrays(pairs: Iterable[Pair]) -> list[list[Pair]]:
    """The pairs in sets that share no channel. Within a set, pairs connect all channels."""
    pairs = list(pairs)
    connected: dict[str, set[str]] = {}
    for pair in pairs:
        first, second = (connected.setdefault(channel, {channel}) for channel in pair)
        if first is not second:
            first |= second
            connected.update(dict.fromkeys(second, first))
    by_first_channel: dict[str, list[Pair]] = {}
    for pair in pairs:
        by_first_channel.setdefault(min(connected[pair.first]), []).append(pair)
    return list(by_first_channel.values())


def check_station_pairs(
    listed: Sequence[Sequence[str]], channels: Iterable[str], pairs: Iterable[Pair]
) -> None:
    """Each pair that the user listed must be correlated."""
    stations = sorted(set(map(station_of, channels)))
    made = {frozenset(pair.stations) for pair in pairs}
    names = dict.fromkeys(end for ends in listed for end in ends)
    if unknown := [
        name.removeprefix("*.") for name in names if not any(matches(one, name) for one in stations)
    ]:
        raise SettingError(
            "station_pairs",
            f"the selected channels have no data of {listing(unknown)} in the study's period. "
            f"{suggestion(unknown[0], stations)}",
        )
    if lost := [
        "-".join(ends).replace("*.", "") for ends in listed if not made & _named_pairs(stations, ends)
    ]:
        raise SettingError(
            "station_pairs",
            f"no two channels of {listing(lost)} are left to correlate. "
            "Remove that pair, or change components, max_distance or band.",
        )


def _named_pairs(stations: Iterable[str], ends: Sequence[str]) -> set[frozenset[str]]:
    fitting = [[station for station in stations if matches(station, end)] for end in ends]
    return {frozenset(two) for two in product(*fitting) if two[0] != two[1]}


def _sensor_pairs(
    sensors: Iterable[str],
    positions: Mapping[str, Position],
    max_distance: float | None,
    listed: Sequence[Sequence[str]] | None,
) -> Iterator[tuple[str, str]]:
    stations: dict[str, list[str]] = {}
    for sensor in sensors:
        stations.setdefault(station_of(sensor), []).append(sensor)
    wanted = listed and {two for ends in listed for two in _named_pairs(stations, ends)}
    for first, second in combinations(stations, 2):
        if listed and frozenset((first, second)) not in (wanted or ()):
            continue
        if max_distance is not None:
            placed = first in positions and second in positions
            if not placed or path_between(positions[first], positions[second]).distance > max_distance:
                continue
        # Like with like where both stations have it; otherwise, whatever they have.
        every = list(product(stations[first], stations[second]))
        yield from [(a, b) for a, b in every if a.removeprefix(first) == b.removeprefix(second)] or every


def _radial_channels(sensor: str, names: list[str], positions: Mapping[str, Position]) -> list[str]:
    horizontal = {sensor + "N", sensor + "E"} <= set(names) and station_of(sensor) in positions
    return [name for name in names if name.endswith("Z")] + (
        [sensor + "R", sensor + "T"] if horizontal else []
    )


def _placed(channels: tuple[str, str], positions: Mapping[str, Position]) -> bool:
    """A radial direction needs both ends of the path."""
    if not any(name[-1] in "RT" for name in channels) or not positions:
        return True
    return all(station_of(name) in positions for name in channels)
