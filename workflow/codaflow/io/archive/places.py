"""Where each station was while it recorded, and what is doubtful about that."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from codaflow.core.channels import SYNTHETIC_NETWORK, station_of
from codaflow.core.geometry import Position, rough_distance
from codaflow.io.archive.index import Holding
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.metadata import Fault

_ORIGIN = Position(0.0, 0.0)
_NEAR_ORIGIN = 1e6  # m; with a neighbour this near, a station may really lie at 0° N, 0° E
_DISAGREEING = 100.0  # m


class Placed(NamedTuple):
    positions: dict[str, Position]
    doubts: list[Fault]


def place_stations(
    channels: Mapping[str, Holding], inventory: Inventory, days_of: Callable[[str], Collection[int]]
) -> Placed:
    """From the inventory, or else from SAC headers. ``days_of`` gives a channel's days with data."""
    stations: dict[str, list[str]] = {}
    for channel in channels:
        stations.setdefault(station_of(channel), []).append(channel)
    positions, doubts = {}, []
    for station, own in stations.items():
        sites = [] if inventory.from_table(station) else inventory.sites.get(station, [])
        # A large archive's days are looked up only where they decide something.
        moved = len({site.position for site in sites}) > 1
        days = {day for name in own for day in days_of(name)} if moved else set()
        days = days or {day for name in own for day in (channels[name].first, channels[name].last)}
        headers = [Position(held[1], held[0]) for name in own if (held := channels[name].position)]
        place = inventory.position(station, days) or (headers[-1] if headers else None)
        if place is None:
            continue
        if place.geographic and not (abs(place.north) <= 90 and abs(place.east) <= 360):
            doubts.append((station, f"{_text(place)} is no place on Earth, and is not used"))
            continue
        positions[station] = place
        if sites:
            doubts += [(station, doubt) for doubt in _moves(inventory.places(station, days), place)]
        if sites and headers and (apart := rough_distance(place, headers[-1])) > _DISAGREEING:
            doubts.append(
                (station, f"its SAC headers lie {apart:,.0f} m from the inventory's place, which is used")
            )
    others = [place for place in positions.values() if place.geographic and place != _ORIGIN]
    if not any(rough_distance(place, _ORIGIN) < _NEAR_ORIGIN for place in others):
        for station in [station for station, place in positions.items() if place == _ORIGIN]:
            if station.startswith(f"{SYNTHETIC_NETWORK}."):
                continue  # a generated archive lies around this place by default
            # Beside stations elsewhere, it would give paths of thousands of kilometres.
            if others:
                del positions[station]
            outcome = "are not used" if others else "are used, for no station lies elsewhere"
            doubts.append((station, f"latitude 0 and longitude 0 look like fill values; they {outcome}"))
    return Placed(positions, doubts)


def _moves(places: Mapping[Position, int], used: Position) -> Iterator[str]:
    if not any(places.values()):
        yield f"none of its epochs overlaps its data; the last one's place is used, {_text(used)}"
    for place, days in places.items():
        if days and place != used:
            yield (
                f"on {days:,} day(s) of its data it lay {rough_distance(place, used):,.0f} m from "
                f"{_text(used)}, which is used for all days. To keep the sites apart, set start and end"
            )


def _text(place: Position) -> str:
    return f"latitude {place.north:g}, longitude {place.east:g}"
