"""Station metadata from files and tables, parsed once into a light cache."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.core.channels import channel_name, is_ground_motion, station_of
from codaflow.core.errors import InputError
from codaflow.core.geometry import Position, rough_distance
from codaflow.core.times import DAY
from codaflow.io.archive.angles import without_impossible_angles
from codaflow.io.archive.metadata import (
    RESPONSES_ONLY,
    Epoch,
    Fault,
    format_of,
    read_channels,
    response_digest,
)
from codaflow.io.archive.units import input_unit, motion_of
from codaflow.results.files import atomic, read_cache

_VERSION = 2
_SAME_PLACE = 1.0  # m
_AT_THE_STATION = 100.0  # m; a channel further away has a site of its own
_FOREVER = 1e11  # s


class Site(NamedTuple):
    """Where a station was from ``start`` to ``end``."""

    start: float
    end: float
    position: Position

    def days_in(self, days: Collection[int]) -> int:
        return sum(self.start < (day + 1) * DAY and self.end > day * DAY for day in days)


class Inventory:
    """What the given files and folders say. ``cache`` is a folder."""

    def __init__(self, sources: Sequence[str | Path], cache: Path) -> None:
        self.cache = cache
        parsed = _cached([Path(source) for source in sources], cache / "inventory.json") if sources else {}
        self.epochs = {
            channel: [Epoch(*epoch) for epoch in epochs]
            for channel, epochs in parsed.get("epochs", {}).items()
        }
        self.strays: list[str] = parsed.get("strays", [])
        self.faults: list[Fault] = [(name, what) for name, what in parsed.get("faults", [])]
        self.tabled = {station: Position(*place) for station, place in parsed.get("tabled", {}).items()}
        self.unusable_tables: dict[str, str] = parsed.get("unusable_tables", {})
        self.sites = {
            station: [Site(start, end, Position(*place)) for start, end, place in sites]
            for station, sites in parsed.get("sites", {}).items()
        }

    def from_table(self, station: str) -> Position | None:
        """Of ``NET.STA``; a table may have given the station code alone."""
        return self.tabled.get(station.partition(".")[2]) or self.tabled.get(station)

    def position(self, station: str, days: Collection[int] = ()) -> Position | None:
        """From a table, or else where the station was on most of these days (counted from 1970)."""
        sites = self.sites.get(station, [])
        if (tabled := self.from_table(station)) or not sites:
            return tabled
        places = self.places(station, days)
        return max(places, key=lambda place: places[place])

    def places(self, station: str, days: Collection[int]) -> dict[Position, int]:
        """Each distinct place of a station's epochs, last first, with how many of the days it covers."""
        places: dict[Position, int] = {}
        for site in reversed(self.sites.get(station, [])):
            near = (place for place in places if rough_distance(place, site.position) <= _SAME_PLACE)
            place = next(near, site.position)
            places[place] = places.get(place, 0) + site.days_in(days)
        return places

    @property
    def stations(self) -> list[str]:
        """Those that have a position."""
        return list(dict.fromkeys([*self.sites, *self.tabled]))

    def has_response(self, channel: str) -> bool:
        return any(epoch.response for epoch in self.epochs.get(channel, ()))

    def during(self, channel: str, start: float, end: float) -> list[Epoch]:
        return [epoch for epoch in self.epochs.get(channel, ()) if epoch.start < end and epoch.end > start]

    def covering(self, channel: str, start: float, end: float) -> list[Epoch]:
        """The epochs in a span, or none if they leave part of it out."""
        epochs, reached = self.during(channel, start, end), start
        for epoch in epochs:
            if epoch.start <= reached:
                reached = max(reached, epoch.end)
        return epochs if reached >= end else []


def _cached(sources: list[Path], cache: Path) -> dict[str, Any]:
    files = [file for source in sources for file in _files(source)]
    stamps = [_VERSION, *([str(file), file.stat().st_size, file.stat().st_mtime_ns] for file in files)]
    if (parsed := read_cache(cache)).get("stamps") == stamps:
        return parsed
    parsed = {"stamps": stamps, **_parse(files, named=set(sources))}
    with atomic(cache, shared=True) as partial:
        partial.write_text(json.dumps(parsed), encoding="utf-8")
    return parsed


def _files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    files = sorted(file for file in source.rglob("*") if file.is_file() and not file.name.startswith("."))
    # The folder may be the archive itself, whose waveforms change every day.
    return [
        file for file in files if format_of(file) or file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")
    ]


def _parse(files: list[Path], named: set[Path]) -> dict[str, Any]:
    epochs: dict[str, list[Epoch]] = {}
    sites: dict[str, dict[Site, None]] = {}
    tabled: dict[str, Position] = {}
    unusable: dict[str, str] = {}
    faults: list[Fault] = []
    strays = []
    for file in files:
        kind = format_of(file)
        try:
            if kind is None:
                tabled |= _table_positions(file, unusable)
                continue
            channels = list(read_channels(file, faults))
        except InputError as error:
            if file in named:
                raise
            if kind:
                faults.append((file.name, str(error)))
            else:
                strays.append(str(file))
            continue
        for name, station, channel in channels:
            if placed := kind not in RESPONSES_ONLY:
                site = Site(*_span(station), _place(station))
                known = sites.setdefault(station_of(name), {})
                known[site] = known.pop(site, None)
            if channel is not None:
                epochs.setdefault(name, []).append(_epoch(name, channel, file, placed, faults))
                if placed and (apart := rough_distance(_place(station), _place(channel))) > _AT_THE_STATION:
                    faults.append((name, f"it lies {apart:,.0f} m from its station, whose place is used"))
    if not (epochs or sites or tabled or unusable):
        raise InputError(
            "waveforms.inventory: there is no StationXML, "
            f"RESP or station table in {', '.join(map(str, named))}."
            + "".join(f" {name}: {what}." for name, what in faults[:3])
        )
    in_order = {name: sorted(found, key=lambda epoch: epoch[:2]) for name, found in epochs.items()}
    return {
        "epochs": without_impossible_angles(in_order, faults),
        "sites": {station: list(known) for station, known in sites.items()},
        "tabled": tabled,
        "unusable_tables": unusable,
        "faults": list(dict.fromkeys(faults)),
        "strays": strays,
    }


def _place(part: Any) -> Position:
    return Position(float(part.longitude), float(part.latitude))


def _span(part: Any) -> tuple[float, float]:
    start = part.start_date.timestamp if part.start_date else -_FOREVER
    end = part.end_date.timestamp if part.end_date else _FOREVER
    # An end written as 23:59:59 means midnight.
    return start, math.floor(end) + 1 if math.floor(end) % 60 == 59 else end


def _epoch(name: str, channel: Any, file: Path, has_angles: bool, faults: list[Fault]) -> Epoch:
    start, end = _span(channel)
    if end < start:
        faults.append((name, "an epoch ends before it starts, and is not used"))
    azimuth, dip = (
        None if angle is None or not has_angles else float(angle) for angle in (channel.azimuth, channel.dip)
    )
    response = response_digest(channel)
    if response and is_ground_motion(name) and not _takes_motion(name, channel.response, faults):
        response = ""
    rate = float(channel.sample_rate or 0) or None
    return Epoch(start, end, azimuth, dip, response, str(file), rate, azimuth, dip)


def _takes_motion(name: str, response: Any, faults: list[Fault]) -> bool:
    unit, overall = input_unit(response), getattr(response.instrument_sensitivity, "input_units", None)
    if not unit:
        faults.append((name, "its response states no input unit, and is taken to be per m/s"))
    elif not motion_of(unit):
        faults.append((name, f"its response is not used: its input unit '{unit}' is no ground motion"))
        return False
    elif motion_of(overall or "") not in (None, motion_of(unit)):
        faults.append(
            (name, f"its stages take '{unit}' and its sensitivity '{overall}'; the stages are used")
        )
    return True


def _table_positions(file: Path, unusable: dict[str, str]) -> dict[str, Position]:
    """A table whose coordinates cannot be right gives none, and is added to ``unusable``."""
    from codaflow.io.tables.stations import read_station_table

    positions = {}
    rows = read_station_table(file)
    if any(row.get("maybe_degrees") for row in rows):
        unusable[str(file)] = (
            "its x and y look like degrees, and are not used. Name the columns longitude and latitude, "
            "or 'x (m)' and 'y (m)' if they are metres"
        )
        return {}
    for row in rows:
        written, network = str(row["station"]), str(row.get("network") or "")
        geographic = "latitude" in row
        east, north = (row["longitude"], row["latitude"]) if geographic else (row["x"], row["y"])
        # A dot may set off the network, or be part of the station's code.
        prefix, _, code = written.rpartition(".")
        for net, station in ((network or prefix, code), (network, written), written.partition(".")[::2]):
            if station and (net == network or not network):
                name = station_of(channel_name(net, station, "", ""))
                positions[name if net else name.partition(".")[2]] = Position(east, north, geographic)
    return positions
