"""What the index of a model's stations says, for its table, its figures and the pages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.geometry import Position
from codaflow.results.skill import skill_warnings
from codaflow.results.stations import Facts

Stations = Mapping[str, Facts]


def parameter_entries(stations: Stations) -> dict[str, dict[str, Any]]:
    """Each parameter of any station, with the first station's entry for it.

    The stations may differ: an earthquake's drop exists only at those that recorded its time.
    """
    entries: dict[str, dict[str, Any]] = {}
    for facts in stations.values():
        for key, entry in facts.get("parameters", {}).items():
            entries.setdefault(key, entry)
    return entries


def found_parameters(stations: Stations) -> dict[str, dict[str, Any]]:
    """Those that are worth showing: not the fixed ones, nor the offset, which is only a station's zero."""
    entries = parameter_entries(stations)
    keys = [key for key in entries if entries[key]["status"] != "fixed" and key.partition(".")[0] != "offset"]
    keys = [key for key in keys if np.isfinite(column(stations, "parameters", key, "value")).any()]
    # Those of single events, which have a time in their key, come last.
    return {key: entries[key] for key in sorted(keys, key=lambda key: ":" in key)}


def column(stations: Stations, *keys: str) -> NDArray[np.float64]:
    """One number of each station, such as ``"statistics", "r2"``; NaN where a station lacks it."""
    values: list[Any] = list(stations.values())
    for key in keys:
        values = [(value or {}).get(key) for value in values]
    return np.array(values, float)


def is_loose(stations: Stations, key: str) -> NDArray[np.bool_]:
    """For each station, whether the data do not constrain a parameter."""
    flags = [facts.get("parameters", {}).get(key, {}).get("flags", ()) for facts in stations.values()]
    return np.array([bool({"at_bound", "unconstrained"} & set(of_station)) for of_station in flags])


def flags_of(facts: Facts) -> list[str]:
    """A station's flags, such as ``water.decay:at_bound``; or why it has no fit."""
    if "problem" in facts:
        return [f"failed: {facts['problem']}"]
    flags = [f"{key}:{flag}" for key, entry in facts["parameters"].items() for flag in entry["flags"]]
    if skill_warnings(facts["statistics"]):
        flags.append("poor_forecast")
    if facts.get("doubts"):
        flags.append("doubtful_dvv")
    return flags


def coordinates(stations: Stations) -> dict[str, tuple[NDArray[np.float64], str]]:
    """``station_longitude`` and ``station_latitude``, or ``station_x`` and ``station_y``, with their units.

    They are NaN for a station without a position. If none has one, there are no such variables.
    """
    places = [Position(*facts["position"]) if facts.get("position") else None for facts in stations.values()]
    if not any(places):
        return {}
    is_geographic = any(place and place.geographic for place in places)
    units = (
        {"longitude": "degrees_east", "latitude": "degrees_north"} if is_geographic else {"x": "m", "y": "m"}
    )
    known = [
        place[:2] if place and place.geographic == is_geographic else (np.nan, np.nan) for place in places
    ]
    return {
        f"station_{axis}": (np.array(known)[:, at], unit) for at, (axis, unit) in enumerate(units.items())
    }
