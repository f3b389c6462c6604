"""The tables that a study takes by address, and which a run must ask for. Nothing here makes contact."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError, suggestion
from codaflow.core.geometry import Position
from codaflow.core.times import day_number
from codaflow.results.fetched import read_note, sha256_of
from codaflow.results.stations import EACH_STATION
from codaflow.study.weather import EVERY_STATION


@dataclass(frozen=True)
class WantedTable:
    """Made of plain values, so that a job can make it again from its params. Days count from 1970."""

    key: str  # of the study's entry, such as series.rain
    kind: str  # url, weather or fdsn
    source: str  # the value of that key
    settings: dict[str, Any]  # of the entry
    file: str  # the stored copy
    first: int | None  # the days to ask a service for; a url has no first
    last: int
    is_open: bool  # whether the study has no end, so that ``last`` moves on by itself
    today: int
    again_today: bool = False  # whether a request of today is repeated
    forced: bool = False  # whether the user has asked for a download, and for nothing else
    place: tuple[float, float] | None = None  # latitude and longitude, of the weather

    @property
    def note(self) -> dict[str, Any]:
        """What is known of the stored copy. One of another place counts as none."""
        note = read_note(self.file)
        return note if self.place is None or note.get("place") == list(self.place) else {}

    @property
    def needs_stations(self) -> bool:
        """Whether ``at_stations`` has still to say which table this is."""
        return EACH_STATION in self.file or (self.kind == "weather" and self.place is None)

    @property
    def is_usable(self) -> bool:
        """Whether the study can run on the stored copy, even if that lacks the latest days."""
        note = self.note
        if not note or self.needs_stations:
            return False
        if self.first is None:
            stated = self.settings.get("sha256")
            return stated is None or stated == sha256_of(Path(self.file).read_bytes())
        reaches_end = self.is_open or self.last >= self.today - 1 or day_number(note["last"]) >= self.last
        return reaches_end and day_number(note["first"]) <= self.first

    @property
    def is_due(self) -> bool:
        """Whether a job has something to do. That may only be to cut the copy to another period."""
        if not self.is_usable:
            return True
        note = self.note
        may_ask = self.forced or self.again_today or day_number(note["tried"]) < self.today
        if self.first is None:
            may_grow = self.is_open or self.last >= day_number(note["asked"])
            return may_ask and (may_grow or self.forced) and "sha256" not in self.settings
        is_unsettled = day_number(note["settled"]) < self.last
        return (may_ask and is_unsettled) or note["cut_to"] != [self.first, self.last]


def at_stations(table: WantedTable, positions: Mapping[str, Position | None]) -> list[WantedTable]:
    """The table for its station, or one for each station. ``positions`` are the study's, by NET.STA."""
    if not table.needs_stations:
        return [table]
    if not positions:
        raise InputError(
            f"{table.key}: the study knows of no station. Name their coordinates in waveforms.inventory"
            + (", or write 'at: [latitude, longitude]'." if table.kind == "weather" else ".")
        )
    if table.kind == "url":
        return [_for_station(table, station.rpartition(".")[2]) for station in sorted(positions)]
    at = table.settings["at"]
    if at == EVERY_STATION:
        return [
            replace(_for_station(table, station), place=_place(table, station, positions[station]))
            for station in sorted(positions)
        ]
    fitting = [station for station in positions if at in (station, station.rpartition(".")[2])]
    fitting = fitting or [station for station in positions if station == at.rpartition(".")[2]]
    if len(fitting) != 1:
        fix = suggestion(at, fitting or positions)
        raise InputError(
            f"{table.key}.at: '{at}' names {len(fitting) or 'none'} of the study's stations. {fix}"
        )
    return [replace(table, place=_place(table, at, positions[fitting[0]]))]


def rounded_place(latitude: float, longitude: float) -> tuple[float, float]:
    """To about 10 m, and with a longitude from -180 to 180, as the services take it."""
    return round(latitude, 4), round((longitude + 180) % 360 - 180, 4)


def _for_station(table: WantedTable, station: str) -> WantedTable:
    source = table.source.replace(EACH_STATION, station)
    return replace(table, source=source, file=table.file.replace(EACH_STATION, station))


def _place(table: WantedTable, station: str, position: Position | None) -> tuple[float, float]:
    if position is None or not position.geographic:
        raise InputError(
            f"{table.key}.at: the latitude and longitude of {station} are not known. "
            "Give them in waveforms.inventory, or write 'at: [latitude, longitude]'."
        )
    return rounded_place(position.north, position.east)
