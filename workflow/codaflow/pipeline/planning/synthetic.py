"""The files of a generated archive."""

from collections.abc import Iterable

from codaflow.core.times import day_name
from codaflow.pipeline.planning.plan import Plan


def generated_waveforms(plan: Plan, sensors: Iterable[str], days: Iterable[int]) -> list[str]:
    """The inputs of a job that reads these sensors on these days: none, unless they are generated."""
    if not plan.study.synthetic:
        return []
    stations = sorted({sensor.split(".")[1] for sensor in sensors})
    blocks = sorted({day_name(plan.block_of(day)) for day in days})
    return [plan.paths.written(station, block).json for station in stations for block in blocks]
