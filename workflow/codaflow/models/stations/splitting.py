"""A measurement from waveforms, as a file for each station."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from codaflow.core.errors import InputError
from codaflow.core.geometry import Position
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.stations import Facts, for_each_station, station_file, write_index

_COLUMNS = ("dvv", "dvv_error", "coherence", "count", "flag")


def split_measurement(index: PathLike, measurement: PathLike) -> None:
    """Each file is laid out like a measurement of that one station, with the whole measurement's verdict."""
    with store.read(measurement) as file:
        rows = {station: row for row, station in enumerate(file["station"].tolist())}
        attrs = dict(file.attrs)
        settings, title = json.loads(attrs.pop("settings")), attrs.pop("title")

        def store_one(station: str) -> Facts:
            columns = {name: file.part(f"station_{name}", rows[station]) for name in _COLUMNS}
            if not np.isfinite(columns["dvv"]).any():
                raise InputError("this station has no value of dv/v. See quality.csv.")
            with store.create(
                station_file(index, station), f"{title} at {station}", settings, **attrs
            ) as out:
                out.add("time", "time", file["time"], long_name="start of the interval")
                out.add("station", "station", np.array([station], str))
                for name, values in columns.items():
                    out.add(name, "time", values, units="1", long_name=name)
                    out.add(f"station_{name}", ("station", "time"), values[None], units="1", long_name=name)
                _copy_clocks(file, out, station)
            return {"position": _position(file, rows[station]), "doubts": _causes(attrs, station)}

        write_index(index, for_each_station(rows, store_one))


def _copy_clocks(file: store.Reader, out: store.Writer, station: str) -> None:
    """The clock errors of the station's pairs, by which a monitor explains a false alarm."""
    pairs = file["station_pair"] if "station_pair" in file else np.array([], str)
    rows = np.flatnonzero([station in pair.split("-") for pair in pairs])
    if len(rows):
        out.add("station_pair", "station_pair", pairs[rows])
        for name in ("clock_error", "clock_uncertainty"):
            out.add(name, ("station_pair", "time"), file.rows(name, rows), units="s", long_name=name)


def _position(file: store.Reader, row: int) -> Position | None:
    for east, north, is_geographic in (("longitude", "latitude", True), ("x", "y", False)):
        if f"station_{east}" in file and np.isfinite(file[f"station_{east}"][row]):
            return Position(file[f"station_{east}"][row], file[f"station_{north}"][row], is_geographic)
    return None


def _causes(attrs: Mapping[str, Any], station: str) -> list[str]:
    """Why the station's series is doubted: the measurement's doubts, and its being left out of the whole."""
    causes = [doubt["cause"] for doubt in json.loads(attrs.get("doubts", "[]"))]
    if any(entry["station"] == station for entry in json.loads(attrs.get("left_out", "[]"))):
        causes.append("station")
    return list(dict.fromkeys(causes))
