"""Tables of stations and their coordinates."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.io.tables.cells import key
from codaflow.io.tables.columns import unit_of
from codaflow.io.tables.reader import read_table
from codaflow.io.tables.table import MISSING_NUMBERS, Table
from codaflow.io.tables.units import parse_unit
from codaflow.results.files import PathLike

LATITUDE = ("latitude", "lat", "latdeg", "latituden", "stla", "evla", "breite", "latitud")
LONGITUDE = ("longitude", "lon", "long", "lng", "londeg", "longitudee", "stlo", "evlo", "lange", "longitud")

STATION = (
    "station",
    "sta",
    "stnm",
    "stationcode",
    "stacode",
    "code",
    "stationid",
    "stationname",
    "name",
    "site",
    "id",
)
_COORDINATES = {
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "x": ("x", "xm", "xkm", "easting", "east", "utme", "utmx"),
    "y": ("y", "ym", "ykm", "northing", "north", "utmn", "utmy"),
    "elevation": ("elevation", "elev", "elevationm", "elevm", "altitude", "alt", "height", "stel", "z", "zm"),
}
SUMMARY = re.compile(
    r"(?i)((?P<sum>(grand |sub-?)?totals?|sum|summe|gesamt)|mean|average|avg|median|count|(min|max)(imum)?)"
    r"\s*([:(].*)?"
)


def read_station_table(path: PathLike, left_out: list[str] | None = None) -> list[dict[str, Any]]:
    """One dict a station: ``station`` as written, and whichever the table gives of ``network``,
    ``latitude`` and ``longitude`` (degrees), and ``x``, ``y`` and ``elevation`` (m). ``maybe_degrees``
    marks an ``x`` and ``y`` that have no unit and cannot well be metres.

    A row without a station or a place is not used. ``left_out`` gets a sentence on each.
    """
    table = read_table(path, wanted=["station"])
    name, network = table.find(STATION), table.find(["network", "net", "networkcode"])
    found = {
        what: column for what, names in _COORDINATES.items() if (column := table.find(names)) is not None
    }
    pairs = [pair for pair in (("latitude", "longitude"), ("x", "y")) if set(pair) <= found.keys()]
    if name is None or not pairs:
        raise table.error(
            "a station table needs the columns station, and latitude and longitude or x and y. "
            f"It has: {table.listed()}."
        )
    if not table.rows:
        raise table.error("it lists no station. Give each station a row with its coordinates.")
    left_out = [] if left_out is None else left_out
    left_out += [f"rows without coordinates are left out ({note})" for note in table.notes]
    table = _without_summaries(table, name, [found[what] for what in pairs[0]], left_out)
    values = {what: _coordinate(table, what, column) for what, column in found.items()}
    for what in {"latitude", "longitude"} & values.keys():
        values[what] = _without_empty_zeros(values[what])
    stations: dict[tuple[str, str], dict[str, Any]] = {}
    for row, cells in enumerate(table.rows):
        known = {what: float(column[row]) for what, column in values.items() if np.isfinite(column[row])}
        whole = [what for pair in pairs if set(pair) <= known.keys() for what in pair]
        if not cells[name] or not whole:
            lacks = f"a coordinate of {cells[name]}" if cells[name] else "its station"
            left_out.append(f"line {table.lines[row]} lacks {lacks}, and is left out")
            continue
        code = "" if network is None else cells[network]
        station: dict[str, Any] = {"station": cells[name], **({"network": code} if code else {})}
        station |= {what: known[what] for what in (*whole, "elevation") if what in known}
        if "x" in whole and _in_degrees(table, found["x"], row):
            if abs(station["x"]) > 360 or abs(station["y"]) > 90:
                raise table.error("this X and Y cannot be degrees of longitude and latitude.", row)
            station = {"longitude": station.pop("x"), "latitude": station.pop("y")} | station
        if stations.setdefault((code, cells[name]), station) != station:
            raise table.error(f"station {cells[name]} is listed twice, at different places. Keep one.", row)
    if not stations:
        raise table.error("it gives no station's place. Give each station a row with its coordinates.")
    local = [station for station in stations.values() if "latitude" not in station]
    if local and not _has_unit(table, found["x"]) and _like_degrees(local):
        for station in local:
            station["maybe_degrees"] = True
    return list(stations.values())


def may_be_a_code(label: str) -> bool:
    """Up to four capitals, such as MIN, may be a station's code, whatever they spell."""
    return len(label) <= 4 and label.isupper()


def _without_summaries(table: Table, name: int, coordinates: list[int], left_out: list[str]) -> Table:
    """The table without rows such as "Total". A row such as "SUM" goes only if its numbers sum up too."""
    kept: list[int] = []
    for row, cells in enumerate(table.rows):
        labels = list(filter(SUMMARY.fullmatch, (cells[0], cells[name])))
        if labels and (
            not all(map(may_be_a_code, labels)) or _sums_up(table.take([*kept, row]), coordinates)
        ):
            left_out.append(f"line {table.lines[row]} ('{labels[0]}') sums up the table, and is left out")
        else:
            kept.append(row)
    return table.take(kept)


def _sums_up(table: Table, columns: list[int]) -> bool:
    """Whether the last row has the sum, mean, median, minimum or maximum of the others, in its own digits."""
    numbers = np.column_stack([table.numbers(column) for column in columns])
    above, last = numbers[:-1], numbers[-1]
    if columns[0] == table.find(LATITUDE) and abs(last[0]) > 90:  # a sum, though not of just these rows
        return True
    if (np.isfinite(above).sum(axis=0) < 2).any():
        return False
    decimals = np.array([len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in last])
    rounding = 0.51 * 10.0**-decimals
    statistics = np.nansum, np.nanmean, np.nanmedian, np.nanmin, np.nanmax
    return any((np.abs(statistic(above, axis=0) - last) <= rounding).all() for statistic in statistics)


def _without_empty_zeros(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """A spreadsheet writes 0 for an empty cell. It is no coordinate if all the others are far from it."""
    others = degrees[np.isfinite(degrees) & (degrees != 0)]
    if len(others) > 1 and np.abs(others).min() > 2 + 2 * np.ptp(others):
        return np.where(degrees == 0, np.nan, degrees)
    return degrees


def _in_degrees(table: Table, x: int, row: int) -> bool:
    """By the column's unit, or by the column in which MSNoise says DEG or UTM."""
    system = table.find(["coordinates"])
    stated = table.unit(x) if system is None else table.rows[row][system]
    return stated.casefold().startswith(("deg", "°"))


def _has_unit(table: Table, x: int) -> bool:
    return bool(table.unit(x)) or key(table.columns[x]) != "x" or table.find(["coordinates"]) is not None


def _like_degrees(stations: list[dict[str, Any]]) -> bool:
    """As metres, they would all lie within a step of each other, or be surveyed to 0.1 mm far from zero."""
    places = np.array([(station["x"], station["y"]) for station in stations])
    extent = np.ptp(places, axis=0).max()
    if not extent or (np.abs(places) > (360, 90)).any() or np.abs(places).max() < 2 * extent:
        return False
    return bool(extent < 1 or (places != places.round(3)).mean() >= 0.5)


def check_degrees(table: Table, what: str, values: NDArray[np.float64]) -> None:
    wrong = np.abs(values) > (90 if what == "latitude" else 360)
    if wrong.any():
        row = int(wrong.argmax())
        raise table.error(f"{values[row]:g} cannot be a {what} in degrees. Are two columns swapped?", row)


def _coordinate(table: Table, what: str, column: int) -> NDArray[np.float64]:
    values = table.numbers(column, codes=() if what in ("x", "y") else MISSING_NUMBERS)
    if what in ("latitude", "longitude"):
        check_degrees(table, what, values)
        return values
    unit = parse_unit(unit_of(table, column, None))
    return values * unit.factor if unit and unit.kind == "length" else values
