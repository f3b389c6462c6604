"""The station pairs that a renamed or replaced sensor would lose.

Stations are paired like sensor with like. If one changes from EH to HH and its neighbour does not, the only
like pair ends on that day.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, product
from typing import Any

from codaflow.core.channels import sensor_of, station_of
from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair, choose_pairs

_HANDOVER = 0.1  # the share of its time for which a sensor may run beside its predecessor


def bridges(spans: Mapping[str, tuple[int, int]]) -> list[tuple[str, str]]:
    """Unlike sensors of two stations that record together while no like ones do.

    ``spans`` holds each channel's first and last day.
    """
    stations: dict[str, dict[str, range]] = {}
    for channel, (first, last) in sorted(spans.items()):
        own = stations.setdefault(station_of(channel), {})
        known = own.get(sensor_of(channel), range(first, last + 1))
        own[sensor_of(channel)] = range(min(known.start, first), max(known.stop, last + 1))
    changed = [name for name, own in stations.items() if _has_succession(own.values())]
    found = []
    for one, two in sorted({(min(a, b), max(a, b)) for a in changed for b in stations if a != b}):
        together = {
            (a, b): _shared(stations[one][a], stations[two][b])
            for a, b in product(stations[one], stations[two])
        }
        taken = [days for (a, b), days in together.items() if a.removeprefix(one) == b.removeprefix(two)]
        # Without any like sensors, all are paired anyway.
        for (a, b), days in sorted(together.items(), key=lambda item: -len(item[1])) if taken else ():
            if _is_accelerometer(a) == _is_accelerometer(b) and _is_new(days, taken):
                found.append((a, b))
                taken.append(days)
    return found


def bridged_pairs(
    channels: Sequence[str],
    positions: Mapping[str, Position],
    pairing: Mapping[str, Any],
    sensors: Iterable[Sequence[str]],
) -> list[Pair]:
    """What ``choose_pairs`` gives, with the pairs of each two ``sensors`` added."""
    pairs = set(choose_pairs(channels, positions, **pairing))
    for two in sensors:
        pairs.update(choose_pairs([name for name in channels if name[:-1] in two], positions, **pairing))
    return sorted(pairs)


def needed_bridges(
    sensors: Mapping[str, Mapping[str, Any]],
    positions: Mapping[str, Position],
    pairing: Mapping[str, Any],
    candidates: Iterable[tuple[str, str]],
) -> list[tuple[str, str]]:
    """Those that a job must be told of. Where it has no like sensors, it pairs unlike ones by itself."""
    needed = []
    for two in candidates:
        if set(two) <= sensors.keys() and sensors[two[0]]["files"].keys() & sensors[two[1]]["files"].keys():
            stations = set(map(station_of, two))
            channels = [
                name for key in sensors if station_of(key) in stations for name in sensors[key]["channels"]
            ]
            if bridged_pairs(channels, positions, pairing, [two]) != choose_pairs(
                channels, positions, **pairing
            ):
                needed.append(two)
    return needed


def _has_succession(spans: Iterable[range]) -> bool:
    return any(_is_new(one, [two]) or _is_new(two, [one]) for one, two in combinations(spans, 2))


def _is_new(days: range, others: Iterable[range]) -> bool:
    covered = sum(len(_shared(days, other)) for other in others)
    return covered < len(days) and covered <= max(2, _HANDOVER * len(days))


def _shared(one: range, two: range) -> range:
    return range(max(one.start, two.start), min(one.stop, two.stop))


def _is_accelerometer(sensor: str) -> bool:
    return sensor.rpartition(".")[2][1:] == "N"
