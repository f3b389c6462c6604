"""Station metadata from files and tables, parsed once into a light cache."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from codaflow.core.channels import channel_name, is_ground_motion, station_of
from codaflow.core.errors import InputError
from codaflow.core.geometry import Position, rough_distance
from codaflow.core.renaming import closed_up
from codaflow.core.times import DAY
from codaflow.io.archive.angles import without_impossible_angles
from codaflow.io.archive.metadata import (
    FOREVER,
    RESPONSES_ONLY,
    Epoch,
    Fault,
    covering,
    format_of,
    overlapping,
    read_channels,
    response_digest,
    whole_end,
)
from codaflow.io.archive.units import input_unit, motion_of
from codaflow.results.files import atomic, read_cache, stamp_of

if TYPE_CHECKING:
    from codaflow.io.archive.channel_table import ChannelRow

_VERSION = 5
_SAME_PLACE = 1.0  # m
_AT_THE_STATION = 100.0  # m; a channel further away has a site of its own
_OFF_STATION = "from its station, whose place is used"


class Site(NamedTuple):
    """Where a station was from ``start`` to ``end``."""

    start: float
    end: float
    position: Position

    def days_in(self, days: Collection[int]) -> int:
        return sum(self.start < (day + 1) * DAY and self.end > day * DAY for day in days)


class Inventory:
    """What the given files and folders say. ``cache`` is a folder.

    ``table_angles`` and ``header_angles`` have no responses, and so are kept apart from ``epochs``.
    """

    def __init__(self, sources: Sequence[str | Path], cache: Path) -> None:
        self.cache = cache
        parsed = _cached([Path(source) for source in sources], cache / "inventory.json") if sources else {}
        self.epochs = _as_epochs(parsed.get("epochs", {}))
        self.table_angles = _as_epochs(parsed.get("table_angles", {}))
        self.header_angles: dict[str, list[Epoch]] = {}
        self.strays: list[str] = parsed.get("strays", [])
        self.faults: list[Fault] = [(name, what) for name, what in parsed.get("faults", [])]
        self.tabled = {station: Position(*place) for station, place in parsed.get("tabled", {}).items()}
        self.unusable_tables: dict[str, str] = parsed.get("unusable_tables", {})
        self.sites = _as_sites(parsed.get("sites", {}))
        self._channel_sites: dict[str, list[Any]] = parsed.get("channel_sites", {})

    def rename(self, stored: Mapping[str, Sequence[str]]) -> None:
        """Give each channel what is said of its names in the headers, unless its new name is described."""
        aliases = {
            name: list(dict.fromkeys([*headers, *map(closed_up, headers)]))
            for name, headers in stored.items()
        }
        for described in (self.epochs, self.table_angles):
            # All are looked up before any is changed, since two channels may swap their names.
            merged = {name: _merged(described, name, others) for name, others in aliases.items()}
            described |= {name: epochs for name, epochs in merged.items() if epochs}
        new_names = {other: name for name, others in aliases.items() for other in others}
        self.faults = [
            (new_names.get(name, name), fault)
            for name, fault in self.faults
            if not (_OFF_STATION in fault and station_of(new_names.get(name, name)) != station_of(name))
        ]
        for other, name in new_names.items():
            station, earlier = station_of(name), station_of(other)
            if self.position(station):
                continue
            own_sites = _as_sites({other: self._channel_sites.get(other, [])})[other]
            tabled = self.from_table(earlier)
            if tabled:
                self.tabled[station] = tabled
            elif own_sites or earlier in self.sites:
                self.sites[station] = own_sites or self.sites[earlier]

    def follow(self, sensors: Iterable[Mapping[str, Any]]) -> None:
        """Take over what ``Plan.reading`` tells a job of its sensors."""
        stored: dict[str, list[str]] = {}
        for sensor in sensors:
            stored |= sensor.get("stored", {})
            for name, epochs in sensor.get("header_angles", {}).items():
                self.header_angles[name] = [
                    Epoch(start, end, azimuth, dip, "", "") for start, end, azimuth, dip in epochs
                ]
        self.rename(stored)

    def aims(self, channel: str) -> list[Epoch]:
        """The epochs that give a channel's direction: of station metadata, a table or SAC headers."""
        for described in (self.epochs, self.table_angles, self.header_angles):
            if any(epoch.dip is not None for epoch in described.get(channel, ())):
                return described[channel]
        return self.epochs.get(channel, [])

    def describing(self, channel: str, with_aims: bool) -> list[Epoch]:
        """All epochs on which a channel's results depend."""
        epochs, aims = self.epochs.get(channel, []), self.aims(channel)
        return [*epochs, *aims] if with_aims and aims != epochs else epochs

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
        return overlapping(self.epochs.get(channel, ()), start, end)

    def covering(self, channel: str, start: float, end: float) -> list[Epoch]:
        """The epochs in a span, or none if they leave part of it out."""
        return covering(self.epochs.get(channel, ()), start, end)


def _as_epochs(plain: Mapping[str, list[Any]]) -> dict[str, list[Epoch]]:
    return {channel: [Epoch(*epoch) for epoch in epochs] for channel, epochs in plain.items()}


def _as_sites(plain: Mapping[str, list[Any]]) -> dict[str, list[Site]]:
    return {
        name: [Site(start, end, Position(*place)) for start, end, place in sites]
        for name, sites in plain.items()
    }


def _merged(described: Mapping[str, list[Epoch]], name: str, others: Sequence[str]) -> list[Epoch]:
    """A channel's own epochs, and those of its other names for the times that these leave out."""
    own = described.get(name, [])
    added = [
        epoch for other in others for epoch in described.get(other, ()) if not overlapping(own, *epoch[:2])
    ]
    return sorted([*own, *added], key=lambda epoch: epoch[:2])


def _cached(sources: list[Path], cache: Path) -> dict[str, Any]:
    files = [file for source in sources for file in metadata_files(source)]
    stamps = [_VERSION, *([str(file), *stamp_of(file)] for file in files)]
    if (parsed := read_cache(cache)).get("stamps") == stamps:
        return parsed
    parsed = {"stamps": stamps, **_parse(files, named=set(sources))}
    with atomic(cache, shared=True) as partial:
        partial.write_text(json.dumps(parsed), encoding="utf-8")
    return parsed


def metadata_files(source: Path) -> list[Path]:
    """The file itself, or those of a folder that may hold metadata."""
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
    channel_sites: dict[str, list[Site]] = {}
    table_angles: dict[str, list[Epoch]] = {}
    tabled: dict[str, Position] = {}
    unusable: dict[str, str] = {}
    faults: list[Fault] = []
    strays = []
    for file in files:
        kind = format_of(file)
        try:
            if kind is None:
                rows, positions = _read_table(file, unusable, faults)
                tabled |= positions
                for name, epoch, place in rows:
                    table_angles.setdefault(name, []).append(epoch)
                    if place:
                        site = Site(epoch.start, epoch.end, place)
                        channel_sites.setdefault(name, []).append(site)
                        if not positions:
                            sites.setdefault(station_of(name), {})[site] = None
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
                if placed:
                    channel_sites.setdefault(name, []).append(Site(*_span(channel), _place(channel)))
                if placed and (apart := rough_distance(_place(station), _place(channel))) > _AT_THE_STATION:
                    faults.append((name, f"it lies {apart:,.0f} m {_OFF_STATION}"))
    if not (epochs or sites or tabled or table_angles or unusable):
        raise InputError(
            "waveforms.inventory: there is no StationXML, "
            f"RESP or station table in {', '.join(map(str, named))}."
            + "".join(f" {name}: {what}." for name, what in faults[:3])
        )
    for own in (*epochs.values(), *table_angles.values()):
        own.sort(key=lambda epoch: epoch[:2])
    return {
        "epochs": without_impossible_angles(epochs, faults),
        "table_angles": without_impossible_angles(table_angles, faults),
        "channel_sites": channel_sites,
        "sites": {station: list(known) for station, known in sites.items()},
        "tabled": tabled,
        "unusable_tables": unusable,
        "faults": list(dict.fromkeys(faults)),
        "strays": strays,
    }


def _place(part: Any) -> Position:
    return Position(float(part.longitude), float(part.latitude))


def _span(part: Any) -> tuple[float, float]:
    start = part.start_date.timestamp if part.start_date else -FOREVER
    end = part.end_date.timestamp if part.end_date else FOREVER
    return start, whole_end(end)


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


def _read_table(
    file: Path, unusable: dict[str, str], faults: list[Fault]
) -> tuple[list[ChannelRow], dict[str, Position]]:
    """A table's channels, and its stations' places if it gives each station one."""
    from codaflow.io.archive.channel_table import read_channel_table  # it needs numpy

    rows = read_channel_table(file)
    try:
        return rows, _table_positions(file, unusable, faults)
    except InputError:
        if not rows:
            raise
        return rows, {}


def _table_positions(file: Path, unusable: dict[str, str], faults: list[Fault]) -> dict[str, Position]:
    """A table whose coordinates cannot be right gives none, and is added to ``unusable``."""
    from codaflow.io.tables.stations import read_station_table

    positions = {}
    left_out: list[str] = []
    rows = read_station_table(file, left_out)
    faults += [(file.name, text) for text in left_out]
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
