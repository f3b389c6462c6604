"""The results of one model across its stations: the table, and the netCDF file of the fits."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from codaflow.core.geometry import Position
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.station_fits import coordinates, flags_of, parameter_entries
from codaflow.results.stations import Facts, StationFiles, same_station

_STATISTICS = {
    "r2": "R² of the fit",
    "rms": "RMS of the residual",
    "held_back_r2": "R² on the blocks that were held back",
    "held_back_rms": "RMS of the error on the blocks that were held back",
}
_ENDS = {"value": "", "low": ".low", "high": ".high"}


def gather(
    batches: Sequence[StationFiles], measurements: Sequence[StationFiles], positions: Mapping[str, Position]
) -> dict[str, Facts]:
    """The batches' stations in the measurement's order, each with its ``position`` and its ``doubts``."""
    fitted = {station: facts for batch in batches for station, facts in batch.stations.items()}
    stations = {}
    for station, measured in measurements[0].stations.items():
        position = measured.get("position") or positions.get(same_station(station, positions) or "")
        doubts = [
            cause for files in measurements for cause in files.stations.get(station, {}).get("doubts", ())
        ]
        stations[station] = fitted[station] | {"position": position, "doubts": list(dict.fromkeys(doubts))}
    return stations


def station_table(stations: Mapping[str, Facts]) -> dict[str, list[Any]]:
    """The columns of ``models/stations/<model>.csv``. A station without a fit has only its ``flags``."""
    columns: dict[str, list[Any]] = {"station": list(stations)}
    statistics = [facts.get("statistics", {}) for facts in stations.values()]
    for key in _STATISTICS:
        if any(key in of_station for of_station in statistics):
            columns[key] = [of_station.get(key) for of_station in statistics]
    for key in parameter_entries(stations):
        entries = [facts.get("parameters", {}).get(key, {}) for facts in stations.values()]
        for end, suffix in _ENDS.items():
            columns[key + suffix] = [entry.get(end) for entry in entries]
    columns["flags"] = [" ".join(flags_of(facts)) for facts in stations.values()]
    return columns


def write_fits(path: PathLike, fits: StationFiles, settings: Mapping[str, Any]) -> None:
    """Write ``models/stations/<model>.nc``, with one station's series in memory at a time."""
    stations = fits.stations
    summary = {key: value for key, value in fits.summary.items() if key != "stations"}
    title = f"The model {fits.label} of dv/v at each station"
    with store.create(path, title, settings, sign=store.DVV_SIGN, summary=json.dumps(summary)) as file:
        file.add("station", "station", np.array(list(stations), str))
        for name, (values, units) in coordinates(stations).items():
            file.add(name, "station", values, units=units, long_name=name.replace("_", " "))
        _add_values(file, stations, summary["terms"])
        _add_series(file, fits)


def _add_values(file: store.Writer, stations: Mapping[str, Facts], terms: Sequence[str]) -> None:
    """The table's columns and the terms' shares. Each has a dot in its name, which no term has."""
    table = station_table(stations)
    file.add("station.flags", "station", np.array(table["flags"], str))
    for key, meaning in _STATISTICS.items():
        if key in table:
            file.add(
                f"statistics.{key}", "station", np.array(table[key], float), units="1", long_name=meaning
            )
    for key, entry in parameter_entries(stations).items():
        for end, suffix in _ENDS.items():
            values = np.array(table[key + suffix], float)
            file.add(f"{key}.{end}", "station", values, units=entry["unit"], long_name=key + suffix)
    for term in terms:
        shares = np.array([facts.get("shares", {}).get(term) for facts in stations.values()], float)
        meaning = f"share of the variance that the term {term} explains"
        file.add(f"share.{term}", "station", shares, units="1", long_name=meaning)


def _add_series(file: store.Writer, fits: StationFiles) -> None:
    """Each series of the fits as (station, time), or (station, measurement, time), on all stations' times."""
    time = np.array([], "datetime64[us]")
    for station in fits.succeeded:
        with store.read(fits.file(station)) as fit:
            time = np.union1d(time, fit["time"])
            extra = [name for name in ("corrected", "subtracted") if name in fit]
    file.add("time", "time", time, long_name="start of the interval")
    dims, measurements = ["station", "time"], fits.summary["measurements"]
    if len(measurements) > 1:
        file.add("measurement", "measurement", np.array(measurements, str))
        dims.insert(1, "measurement")
    names = ["observed", "fitted", "residual", *fits.summary["terms"], "offset", *extra, "error"]
    variables = {name: file.reserve(name, dims, np.float64, units="1", long_name=name) for name in names}
    variables["used"] = file.reserve("used", dims, np.int8, long_name="1 if the value was fitted")
    shape = variables["used"].shape[1:]
    for row, station in enumerate(fits.stations):
        series = {name: np.full(shape, 0 if name == "used" else np.nan) for name in variables}
        if station in fits.succeeded:
            with store.read(fits.file(station)) as fit:
                columns = np.searchsorted(time, fit["time"])
                for name, values in series.items():
                    values[..., columns] = fit[name]
        for name, values in series.items():
            variables[name][row] = values
