"""The jobs that measure groups of pairs: see ``measure/engine``."""

from functools import lru_cache
from typing import Any

from codaflow.core.pairs import Pair
from codaflow.core.times import DAY
from codaflow.measure.engine import division
from codaflow.pipeline.planning import correlate, measure
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.measurements import FixedReference


def _recorded_days(plan: Plan, correlation: str) -> set[int]:
    """The days, since 1970, on which a correlation or an import can have stacks."""
    if correlation in plan.study.imports:
        return plan.imported(correlation).days
    days = {day for unit in plan.units(correlation) for day in plan.recorded_days(correlation, unit)}
    chosen = plan.chosen_days(correlation)
    return days if chosen is None else days & chosen


@lru_cache(maxsize=64)
def part_ends(plan: Plan, measurement: str) -> list[int]:
    """The places on the time axis at which the measurement's finished parts end."""
    settings = plan.study.measured[measurement]
    if not isinstance(settings.reference, FixedReference):
        return []
    name = settings.correlation
    first_day = plan.span_of(name)[0]
    recorded = sorted(day - first_day for day in _recorded_days(plan, name))
    stack_seconds = plan.study.sources[name].recipe.stack
    return division.part_ends(
        settings, first_day * DAY, correlate.times_of(plan, name), stack_seconds, recorded
    )


@lru_cache(maxsize=64)
def groups(plan: Plan, measurement: str) -> dict[str, division.Group]:
    """By name. Each has a job."""
    return division.groups_of(measure.usable_pairs(plan, measurement), plan.study.measured[measurement])


def _from_correlograms(plan: Plan, measurement: str, group: str) -> bool:
    """Whether a group is measured from its correlograms, and not from the day files.

    A record that is not divided into parts is read whole after each new day. The correlograms are then the
    quicker source, if the study keeps them anyway and they are fewer than the day files.
    """
    name = plan.study.measured[measurement].correlation
    if name in plan.study.imports:
        return True
    pairs, has_joins = groups(plan, measurement)[group]
    is_divided = bool(part_ends(plan, measurement)) and not has_joins
    if is_divided or not plan.study.keeps_correlograms(name):
        return False
    units = {plan.unit_of(name, pair) for pair in pairs}
    return len(pairs) < sum(len(plan.blocks(name, unit)) for unit in units)


def correlations(plan: Plan, measurement: str, group: str) -> list[str]:
    """The files that a group is measured from."""
    name = plan.study.measured[measurement].correlation
    needed = measure.with_families(plan, measurement, groups(plan, measurement)[group].pairs)
    if _from_correlograms(plan, measurement, group):
        return correlate.correlogram_files(plan, name, needed)
    return correlate.day_files(plan, name, needed)


def job(plan: Plan, measurement: str, group: str) -> dict[str, Any]:
    """What a group's job needs to know, as plain values for its params."""
    name = plan.study.measured[measurement].correlation
    pairs, has_joins = groups(plan, measurement)[group]
    needed = measure.with_families(plan, measurement, pairs)
    return {
        "pairs": [pair.name for pair in pairs],
        "others": [pair.name for pair in sorted(set(needed) - set(pairs))],
        "from_correlograms": _from_correlograms(plan, measurement, group),
        "days": plan.span_of(name),
        "positions": correlate.positions(plan, needed),
        "ends": [] if has_joins else part_ends(plan, measurement),
    }


@lru_cache(maxsize=64)
def _undivided(plan: Plan, measurement: str) -> set[Pair]:
    return {pair for group in groups(plan, measurement).values() if group.has_joins for pair in group.pairs}


def parts_of_pairs(plan: Plan, measurement: str, pairs: list[Pair]) -> dict[str, Any]:
    """For the job of some pairs' files: where the parts end, and the pairs that are not divided."""
    undivided = _undivided(plan, measurement)
    return {
        "ends": part_ends(plan, measurement),
        "undivided": [pair.name for pair in pairs if pair in undivided],
    }


def latest_parts(plan: Plan, measurement: str) -> list[str]:
    """The output of each group's job."""
    return plan.paths.latest_part(measurement).each(groups(plan, measurement))


def divided_groups(plan: Plan) -> set[str]:
    """The latest parts, of all measurements, that may have finished parts beside them."""
    return {
        file for name in plan.study.measured if part_ends(plan, name) for file in latest_parts(plan, name)
    }


def levelled_sums(plan: Plan, measurement: str) -> list[str]:
    """A fixed reference is the zero of all pairs already, and needs none."""
    if isinstance(plan.study.measured[measurement].reference, FixedReference):
        return []
    return plan.paths.levelled(measurement).each(groups(plan, measurement))


def group_memory(plan: Plan, measurement: str) -> float:
    """MB: a batch of correlograms, and the sums of the group's stations."""
    return measure.link_memory(plan, measurement) + measure.sums_megabytes(plan, measurement)


def level_memory(plan: Plan, measurement: str) -> float:
    """MB: a batch of correlograms, and the series of all pairs."""
    return measure.link_memory(plan, measurement) + measure.stack_memory(plan, measurement)
