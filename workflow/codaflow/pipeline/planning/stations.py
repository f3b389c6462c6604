"""The jobs of ``each: station``. Their number has a limit, however many stations there are."""

import hashlib
import math
from pathlib import Path
from typing import Any

from codaflow.core.geometry import Position
from codaflow.pipeline.planning import models, monitors
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.tables import table_stamps
from codaflow.results.stations import EACH_STATION, files_by_station, same_station
from codaflow.study.stations import main_result

STATIONS_PER_JOB = 13
MOST_JOBS = 16  # for one model
_MEGABYTES_PER_SERIES = 2  # enough for some decades of daily values
_BYTES_PER_STATION = 100_000  # of a table that holds all stations, which planning does not read


def positions(plan: Plan) -> dict[str, Position]:
    """Of the recorded stations, and of any other that the inventory lists."""
    known = dict(plan.positions)
    listed = set(plan.inventory.stations)
    for station in sorted(listed):
        # A table's NET.STA is listed a second time, as a code with a dot in it.
        is_repeated = "+2E" in station and station.replace("+2E", ".") in listed
        position = plan.inventory.position(station)
        if position and not is_repeated and same_station(station, plan.positions) is None:
            known[station] = position
    return known


def plain_positions(plan: Plan) -> dict[str, list[Any]]:
    """For a job's params."""
    return {station: list(position) for station, position in positions(plan).items()}


def grid_positions(plan: Plan, series: str) -> dict[str, list[Any]]:
    """Only a series that may be a grid depends on them."""
    entry = plan.study.series[series]
    return {} if EACH_STATION in repr(entry) else plain_positions(plan)


def stamp(entry: Any) -> str:
    """What tells one state of an entry's tables, and of their names, from another."""
    names = [Path(file).name for file in entry.files()]
    return hashlib.sha256(repr([names, table_stamps(entry)]).encode()).hexdigest()


def station_count(plan: Plan, measurement: str) -> int:
    """For a table that holds all stations, this is a guess from its size."""
    if measurement in plan.study.measured:
        return len({station for pair in plan.measured_pairs(measurement) for station in pair.stations})
    file = str(plan.study.by_station["measurements"][measurement].file)
    if EACH_STATION in file:
        return len(files_by_station(file))
    return math.ceil(Path(file).stat().st_size / _BYTES_PER_STATION) if Path(file).is_file() else 1


def minutes(plan: Plan, measurement: str, per_station: float, jobs: int = 1) -> int:
    """The time limit of a job that shares a measurement's stations with ``jobs - 1`` others."""
    return 15 + math.ceil(per_station * station_count(plan, measurement) / jobs)


def batch_count(plan: Plan, model: str) -> int:
    """Job k of n fits every n-th station, starting with the k-th."""
    stations = station_count(plan, plan.study.models[model].measurement[0])
    return min(max(math.ceil(stations / STATIONS_PER_JOB), 1), MOST_JOBS)


def batch_minutes(plan: Plan, model: str) -> int:
    return minutes(plan, plan.study.models[model].measurement[0], 10, batch_count(plan, model))


def batches(plan: Plan, model: str) -> list[str]:
    return plan.paths.station_batch(model).each(map(str, range(batch_count(plan, model))), "json")


def source_files(plan: Plan, sources: dict[str, list[str]]) -> dict[str, list[str]]:
    """The inputs of a job that goes through the stations, by section. Its measurements are always split."""
    files = {
        section: [main_result(plan.study, plan.paths, section, name) for name in names]
        for section, names in sources.items()
    }
    return files | {
        "measurements": plan.paths.by_station("measurements").each(sources["measurements"], "json")
    }


def model_inputs(plan: Plan, model: str) -> dict[str, list[str]]:
    return source_files(plan, models.sources(plan, model))


def shared_file(plan: Plan, model: str) -> list[str]:
    """The values that the stations share, if the model has any."""
    return [plan.paths.shared(model).json] if plan.study.models[model].shared else []


def shared_megabytes(plan: Plan, model: str) -> int:
    """The job that finds them holds all the stations' series."""
    measurements = plan.study.models[model].measurement
    return 700 + _MEGABYTES_PER_SERIES * station_count(plan, measurements[0]) * len(measurements)


def shared_minutes(plan: Plan, model: str) -> int:
    return minutes(plan, plan.study.models[model].measurement[0], 2)


def measurement_indexes(plan: Plan, model: str) -> list[str]:
    return model_inputs(plan, model)["measurements"]


def compared_indexes(plan: Plan, comparison: str) -> list[str]:
    return plan.paths.by_station("models").each(plan.study.comparisons[comparison].models, "json")


def comparison_minutes(plan: Plan, comparison: str) -> int:
    first = plan.study.comparisons[comparison].models[0]
    return minutes(plan, plan.study.models[first].measurement[0], 0.5)


def monitor_inputs(plan: Plan, monitor: str) -> dict[str, list[str]]:
    return source_files(plan, monitors.sources(plan, monitor))


def monitor_minutes(plan: Plan, monitor: str) -> int:
    return minutes(plan, plan.study.monitors[monitor].measurement, 1)


def is_watched(plan: Plan, measurement: str) -> bool:
    """Whether a monitor watches each of its stations."""
    return any(entry.measurement == measurement for entry in plan.study.by_station["monitors"].values())


def views(plan: Plan) -> list[str]:
    """The figures of a model across its stations. The maps need coordinates."""
    has_positions = bool(plan.generated or positions(plan))
    return ["parameters", "fits", *(["map", "shares"] if has_positions else [])]
