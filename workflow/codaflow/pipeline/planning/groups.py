"""The jobs that measure groups of pairs straight from the day files: see ``measure/division.py``."""

from functools import lru_cache
from typing import Any

from codaflow.core.times import DAY
from codaflow.measure.engine import division
from codaflow.pipeline.planning import correlate, measure
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.measurements import FixedReference


@lru_cache(maxsize=64)
def part_ends(plan: Plan, measurement: str) -> list[int]:
    settings = plan.study.measured[measurement]
    name, source = settings.correlation, plan.study.correlations.get(settings.correlation)
    if source is None or source.around or not isinstance(settings.reference, FixedReference):
        return []
    recorded = {day - plan.span[0] for unit in plan.units(name) for day in plan.recorded_days(name, unit)}
    times = correlate.times_of(plan, name)
    return division.part_ends(settings, plan.span[0] * DAY, times, source.stack, sorted(recorded))


def is_grouped(plan: Plan, measurement: str) -> bool:
    """Otherwise its dv/v is made from the pairs' files."""
    is_correlated = plan.study.measured[measurement].correlation in plan.study.correlations
    return is_correlated and (not plan.study.keeps_pairs(measurement) or bool(part_ends(plan, measurement)))


@lru_cache(maxsize=64)
def groups(plan: Plan, measurement: str) -> dict[str, division.Group]:
    return division.groups_of(measure.usable_pairs(plan, measurement), plan.study.measured[measurement])


def day_files(plan: Plan, measurement: str, group: str) -> list[str]:
    needed = measure.with_families(plan, measurement, groups(plan, measurement)[group].pairs)
    return correlate.day_files(plan, plan.study.measured[measurement].correlation, needed)


def job(plan: Plan, measurement: str, group: str) -> dict[str, Any]:
    """As plain values, for a job's params."""
    pairs, has_joins = groups(plan, measurement)[group]
    needed = measure.with_families(plan, measurement, pairs)
    return {
        "pairs": [pair.name for pair in pairs],
        "others": [pair.name for pair in sorted(set(needed) - set(pairs))],
        "days": plan.span,
        "positions": correlate.positions(plan, needed),
        "ends": [] if has_joins else part_ends(plan, measurement),
    }


def latest_parts(plan: Plan, measurement: str) -> list[str]:
    return plan.paths.latest_part(measurement).each(groups(plan, measurement))


def stack_inputs(plan: Plan, measurement: str) -> dict[str, list[str]]:
    if not is_grouped(plan, measurement):
        return {"pairs": measure.all_pair_files(plan, measurement)}
    is_fixed = isinstance(plan.study.measured[measurement].reference, FixedReference)
    levelled = [] if is_fixed else plan.paths.levelled(measurement).each(groups(plan, measurement))
    return {"latest": latest_parts(plan, measurement), "levelled": levelled}


def group_memory(plan: Plan, measurement: str) -> float:
    """A batch of correlograms, and the sums of the group's stations."""
    return measure.pair_memory(plan, measurement) + measure.sums_megabytes(plan, measurement)


def level_memory(plan: Plan, measurement: str) -> float:
    return measure.pair_memory(plan, measurement) + measure.stack_memory(plan, measurement)
