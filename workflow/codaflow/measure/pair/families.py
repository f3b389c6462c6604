"""Which pairs may continue each other, because a sensor was renamed or replaced. Planning imports this."""

from collections.abc import Iterable, Mapping

from codaflow.core.pairs import Pair

Join = bool | Mapping[str, str]


def places(pair: Pair, join: Join) -> list[tuple[str, str]]:
    """The station, by its first name, and the component of each end."""
    renamed, found = join if isinstance(join, Mapping) else {}, []
    for station, channel in zip(pair.stations, pair, strict=True):
        for _ in renamed:
            station = renamed.get(station, station)
        found.append((station, channel[-1]))
    return found


def families(pairs: Iterable[Pair], join: Join) -> dict[Pair, list[Pair]]:
    """For each pair, all that have its stations and components, itself included."""
    found: dict[object, list[Pair]] = {}
    for pair in pairs:
        key = (pair.kind, *sorted(places(pair, join))) if join is not False else pair
        found.setdefault(key, []).append(pair)
    return {pair: members for members in found.values() for pair in members}


def links(pairs: Iterable[Pair]) -> list[list[Pair]]:
    """The pairs that have the same two stations, and so the same clocks."""
    found: dict[object, list[Pair]] = {}
    for pair in pairs:
        found.setdefault((*pair.stations, pair.kind == "cross_station"), []).append(pair)
    return list(found.values())
