"""The page's part on a model at each station: its numbers by station, and each station's curves."""

from pathlib import Path
from typing import Any

import numpy as np

from codaflow.figures.quantities import shown_unit
from codaflow.report.explore.packing import Cells, Packed, Part, over_time, rounded
from codaflow.report.explore.stations import map_of
from codaflow.results import store
from codaflow.results.station_fits import Stations, column, coordinates, flags_of, found_parameters
from codaflow.results.stations import StationFiles

_MOST_PARAMETERS = 20
_MOST_BYTES = 3_000_000  # of one model's curves
_SKILLS = {
    "R²": ("r2",),
    "R² on held-back blocks": ("held_back_r2",),
    "R² outside the fit": ("validation", "r2"),
}


def network(name: str, index: Path) -> Packed:
    """``index`` is the model's JSON file, beside which its netCDF file lies."""
    fits = StationFiles(index, name)
    stations = fits.stations
    return {
        "name": name,
        "stations": list(stations),
        "flags": [" ".join(flags_of(facts)) for facts in stations.values()],
        "quantities": _quantities(stations, list(fits.summary["terms"])),
        "map": _map(stations),
        "curves": _curves(index.with_suffix(".nc"), list(fits.summary["terms"])),
    }


def _quantities(stations: Stations, terms: list[str]) -> list[Packed]:
    """Each has a ``name``, a ``unit`` and a ``value`` for each station; a parameter also has its interval."""
    quantities = []
    for name, keys in _SKILLS.items():
        if np.isfinite(r2 := column(stations, "statistics", *keys)).any():
            quantities.append({"name": name, "unit": "", "value": _short(r2)})
    for term in terms:
        shares = 100 * column(stations, "shares", term)
        quantities.append({"name": f"share of {term}", "unit": "%", "value": _short(shares)})
    for key, entry in list(found_parameters(stations).items())[:_MOST_PARAMETERS]:
        unit, factor = shown_unit(key, entry)
        ends = {
            end: _short(factor * column(stations, "parameters", key, end)) for end in ("value", "low", "high")
        }
        quantities.append({"name": key, "unit": "" if unit == "1" else unit, **ends})
    return quantities


def _short(values: Any) -> list[float]:
    """To four digits. They are not packed into integers, because they may span many decades."""
    return [float(f"{value:.4g}") for value in values]


def _map(stations: Stations) -> Packed | None:
    axes = coordinates(stations)
    if not axes:
        return None
    east, north = (values for values, _ in axes.values())
    places = {name: (x, y) for name, x, y in zip(stations, east, north, strict=True) if np.isfinite(x + y)}
    return map_of(places, "station_longitude" in axes)


def _curves(path: Path, terms: list[str]) -> Part:
    """Each series as (station, cell), in percent. Of a joint fit, those of the first measurement."""
    names = ["observed", "fitted", *terms]
    with store.read(path) as file:
        time, count = file["time"], len(file["station"])
    step = np.median(np.diff(time))
    place = np.round((time - time[0]) / step).astype(int)  # on a regular axis
    axis = time[0] + step * np.arange(place[-1] + 1)

    def columns(cells: Cells) -> Packed:
        cell = np.searchsorted(cells.rows[cells.starts], place, side="right") - 1
        means = np.empty((len(names), count, len(cells.starts)), np.float32)
        with store.read(path) as file:
            for series, station in np.ndindex(len(names), count):
                values = np.atleast_2d(file.part(names[series], station))[0]
                known = np.isfinite(values)
                total = np.bincount(cell[known], values[known], len(cells.starts))
                with np.errstate(invalid="ignore"):
                    means[series, station] = (
                        100 * total / np.bincount(cell[known], minlength=len(cells.starts))
                    )
        observed, fitted, *parts = map(rounded, means)
        return {"observed": observed, "fitted": fitted, "terms": list(zip(terms, parts, strict=True))}

    held = np.isin(np.arange(len(axis)), place)
    need, pack = over_time(axis, step / np.timedelta64(1, "s"), held, 2 * len(names) * count, columns)
    return Part(min(need, _MOST_BYTES), pack)
