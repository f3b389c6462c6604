"""A measurement from waveforms, as a file for each station."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.measure.verdict.doubt import stations_blamed
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.stations import Facts, for_each_station, station_file, write_index

_COLUMNS = ("dvv", "dvv_error", "coherence", "count", "flag")


def split_measurement(index: PathLike, measurement: PathLike, with_pairs: bool = False) -> None:
    """Each file is laid out like a measurement of that one station, with the doubts that touch it.

    ``with_pairs`` adds the station's pairs and their clock errors, by which a monitor explains an alarm.
    """
    with store.read(measurement) as file:
        rows = {station: row for row, station in enumerate(file["station"].tolist())}
        attrs = dict(file.attrs)
        settings, title = json.loads(attrs.pop("settings")), attrs.pop("title")
        all_doubts = json.loads(attrs["doubts"])
        pairs = [Pair.named(name).stations for name in file["pair"]] if "pair" in file else []

        def store_one(station: str) -> Facts:
            columns = {name: file.part(f"station_{name}", rows[station]) for name in _COLUMNS}
            if not np.isfinite(columns["dvv"]).any():
                raise InputError("this station has no value of dv/v. See quality.csv.")
            partners = {end for ends in pairs if station in ends for end in ends} or set(rows)
            doubts = [doubt for doubt in all_doubts if partners & stations_blamed(doubt["text"], rows)]
            described = attrs | {"doubts": json.dumps(doubts)}
            with store.create(
                station_file(index, station), f"{title} at {station}", settings, **described
            ) as out:
                out.add("time", "time", file["time"], long_name="start of the interval")
                out.add("station", "station", np.array([station], str))
                for name, values in columns.items():
                    out.add(name, "time", values, units="1", long_name=name)
                    out.add(f"station_{name}", ("station", "time"), values[None], units="1", long_name=name)
                if with_pairs:
                    _copy_pairs(file, out, np.flatnonzero([station in ends for ends in pairs]))
                    _copy_clocks(file, out, station)
            return {"position": _position(file, rows[station]), "doubts": _causes(described, station)}

        write_index(index, for_each_station(rows, store_one))


def _copy_pairs(file: store.Reader, out: store.Writer, rows: NDArray[np.intp]) -> None:
    if len(rows):
        out.add("pair", "pair", file["pair"][rows])
        for name in _COLUMNS:
            out.add(
                f"pair_{name}", ("pair", "time"), file.rows(f"pair_{name}", rows), units="1", long_name=name
            )


def _copy_clocks(file: store.Reader, out: store.Writer, station: str) -> None:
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
