"""Which pairs may continue each other, because a sensor was renamed or replaced. Planning imports this."""

from collections.abc import Iterable, Mapping

from codaflow.core.pairs import Pair, arrays

# The key ``join``: whether to join at all, or each renamed station's earlier name.
Join = bool | Mapping[str, str]


def places(pair: Pair, join: Join) -> list[tuple[str, str]]:
    """For each end of the pair: the station, by its first name, and the component."""
    earlier_names = join if isinstance(join, Mapping) else {}
    ends = []
    for station, channel in zip(pair.stations, pair, strict=True):
        # A station may have been renamed several times.
        for _ in earlier_names:
            station = earlier_names.get(station, station)
        component = channel[-1]
        ends.append((station, component))
    return ends


def families(pairs: Iterable[Pair], join: Join) -> dict[Pair, list[Pair]]:
    """For each pair, all that have its stations and components, itself included."""
    by_places: dict[object, list[Pair]] = {}
    for pair in pairs:
        key = pair if join is False else (pair.kind, *sorted(places(pair, join)))
        by_places.setdefault(key, []).append(pair)
    return {pair: family for family in by_places.values() for pair in family}


def links(pairs: Iterable[Pair], whole_arrays: bool = False) -> list[list[Pair]]:
    """The pairs in groups that have the same two stations, and so the same clocks; or in ``whole_arrays``.

    Within an array, the pairs of the same two stations still follow each other.
    """
    if whole_arrays:
        return [[pair for link in links(array) for pair in link] for array in arrays(pairs)]
    by_stations: dict[object, list[Pair]] = {}
    for pair in pairs:
        key = (*pair.stations, pair.kind == "cross_station")
        by_stations.setdefault(key, []).append(pair)
    return list(by_stations.values())
