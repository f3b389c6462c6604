"""Tables with a row for each epoch of a channel, such as the text of an FDSN station service."""

import math
from pathlib import Path
from typing import NamedTuple

from codaflow.core.channels import channel_name
from codaflow.core.geometry import Position
from codaflow.io.archive.metadata import FOREVER, Epoch, whole_end
from codaflow.io.tables.cells import MISSING
from codaflow.io.tables.reader import read_table
from codaflow.io.tables.stations import LATITUDE, LONGITUDE
from codaflow.io.tables.table import Table

_CODES = (
    ("network", "net", "networkcode"),
    ("station", "sta", "stationcode"),
    ("location", "loc", "locationcode"),
    ("channel", "cha", "chan", "channelcode"),
)
_AZIMUTH = ("azimuth", "az", "cmpaz")
_START = ("starttime", "start", "startdate")
_END = ("endtime", "end", "enddate")


class ChannelRow(NamedTuple):
    """One epoch of a channel, without a response."""

    channel: str
    epoch: Epoch
    position: Position | None


def read_channel_table(file: Path) -> list[ChannelRow]:
    """No rows if the table lacks a column for the channel or for its azimuth."""
    table = read_table(file, wanted=["station"])
    columns = [table.find(names) for names in _CODES]
    if columns[1] is None or columns[3] is None or table.find(_AZIMUTH) is None:
        return []
    azimuths, dips = _numbers(table, _AZIMUTH), _numbers(table, ("dip",))
    inclinations = _numbers(table, ("cmpinc",))
    latitudes, longitudes = _numbers(table, LATITUDE), _numbers(table, LONGITUDE)
    rows = []
    for row, cells in enumerate(table.rows):
        name = channel_name(*("" if column is None else cells[column] for column in columns))
        azimuth, dip, inclination = azimuths[row], dips[row], inclinations[row]
        if dip is None and inclination is not None:
            dip = inclination - 90
        if dip is None and azimuth is not None and name[-1] in "NE12":
            dip = 0.0
        start, end = _time(table, row, _START, -FOREVER), whole_end(_time(table, row, _END, FOREVER))
        north, east = latitudes[row], longitudes[row]
        position = None if north is None or east is None else Position(east, north)
        rows.append(ChannelRow(name, Epoch(start, end, azimuth, dip, "", str(file)), position))
    return _ended(rows)


def _ended(rows: list[ChannelRow]) -> list[ChannelRow]:
    """An epoch without an end lasts until its channel's next."""
    starts: dict[str, list[float]] = {}
    for row in rows:
        starts.setdefault(row.channel, []).append(row.epoch.start)
    ended = []
    for row in rows:
        later = [start for start in starts[row.channel] if start > row.epoch.start]
        end = min(later) if later and row.epoch.end >= FOREVER else row.epoch.end
        ended.append(row._replace(epoch=row.epoch._replace(end=end)))
    return ended


def _numbers(table: Table, names: tuple[str, ...]) -> list[float | None]:
    column = table.find(names)
    if column is None:
        return [None] * len(table.rows)
    values = table.numbers(column, missing=["-12345"]).tolist()
    return [None if math.isnan(value) else value for value in values]


def _time(table: Table, row: int, names: tuple[str, ...], default: float) -> float:
    """In s since 1970."""
    from obspy import UTCDateTime

    column = table.find(names)
    if column is None or table.rows[row][column].casefold() in MISSING:
        return default
    try:
        return float(UTCDateTime(table.rows[row][column]).timestamp)
    except (TypeError, ValueError):
        raise table.error(
            f"'{table.rows[row][column][:40]}' in column '{table.columns[column]}' is not a time. "
            "Write it as 2022-03-04T00:00:00.",
            row,
        ) from None
