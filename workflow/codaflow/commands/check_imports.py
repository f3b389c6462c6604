"""What ``codaflow check`` says of an import."""

from codaflow.core.errors import listing
from codaflow.core.geometry import Position
from codaflow.core.times import day_name
from codaflow.io.exchange.listing import Listing
from codaflow.study.exchange import Import


def describe_import(name: str, settings: Import, found: Listing) -> dict[str, list[str]]:
    """Rows under their titles."""
    files = {stack.path for stacks in found.stacks.values() for stack in stacks}
    rows = [
        f"{len(files):,} file(s), from {day_name(found.span[0])} to {day_name(found.span[1])}",
        f"{len(found.stacks):,} pair(s): {listing((pair.name for pair in found.stacks), 3)}",
    ]
    if found.other_groups:
        rows.append(f"group {found.group}; not used: {listing(found.other_groups, 6)}")
    stations = sorted({station for pair in found.stacks for station in pair.stations})
    places = [
        f"{station}  {_place(found.positions.get(station))}"
        + (f"; {found.doubts[station]}" if station in found.doubts else "")
        for station in sorted(stations, key=lambda station: station not in found.doubts)
    ]
    return {
        f"Import '{name}' from {settings.folder}": rows,
        f"Stations of '{name}'": places,
        f"Skipped in '{name}'": [f"{path}: {reason}" for path, reason in found.strays.items()],
    }


def _place(place: Position | None) -> str:
    if place is None:
        return "no coordinates"
    if place.geographic:
        return f"latitude {place.north:.4f}, longitude {place.east:.4f}"
    return f"x {place.east:.1f} m, y {place.north:.1f} m"
