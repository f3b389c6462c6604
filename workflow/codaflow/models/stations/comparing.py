"""A comparison of models, made at each station."""

from collections.abc import Mapping, Sequence
from typing import Any

from codaflow.models.comparison import compare
from codaflow.models.result import Fit
from codaflow.results import store
from codaflow.results.files import PathLike, write_json
from codaflow.results.stations import Facts, StationFiles, for_each_station, station_file

_CRITERIA = ("r2", "rms", "held_back_r2", "held_back_rms", "validation_r2", "validation_rms", "deviance")


def compare_stations(index: PathLike, models: Mapping[str, StationFiles]) -> dict[str, Facts]:
    """Store each station's whole comparison beside ``index``, and return its outcome."""

    def compare_one(station: str) -> Facts:
        comparison = compare({name: Fit(store.load(fits.file(station))) for name, fits in models.items()})
        write_json(station_file(index, station, "json"), comparison)
        criteria = {
            name: {key: model[key] for key in _CRITERIA if key in model}
            for name, model in comparison["models"].items()
        }
        outcome = {key: comparison[key] for key in ("preferred", "decided", "supported", "notes")}
        return outcome | {"models": criteria}

    return for_each_station(next(iter(models.values())).stations, compare_one)


def comparison_table(stations: Mapping[str, Facts], models: Sequence[str]) -> dict[str, list[Any]]:
    """The columns of ``comparisons/stations/<comparison>.csv``."""
    outcomes = list(stations.values())
    columns: dict[str, list[Any]] = {
        "station": list(stations),
        "preferred": [facts.get("preferred") for facts in outcomes],
        "decided": [int(facts["decided"]) if "decided" in facts else None for facts in outcomes],
    }
    for name in models:
        criteria = [facts.get("models", {}).get(name, {}) for facts in outcomes]
        columns[f"{name}.supported"] = [
            int(name in facts["supported"]) if "supported" in facts else None for facts in outcomes
        ]
        for key in _CRITERIA:
            if any(key in of_station for of_station in criteria):
                columns[f"{name}.{key}"] = [of_station.get(key) for of_station in criteria]
    columns["flags"] = [f"failed: {facts['problem']}" if "problem" in facts else "" for facts in outcomes]
    return columns
