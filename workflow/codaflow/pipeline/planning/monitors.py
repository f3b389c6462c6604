"""The jobs of the monitors."""

import math
from typing import Any

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, SECOND_NS, day_name, instant
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.monitors import LEAST_STEPS


def sources(plan: Plan, monitor: str) -> dict[str, list[str]]:
    """The names of what a monitor reads, by section."""
    entry = plan.study.monitors[monitor]
    return {
        "measurements": [entry.measurement],
        "models": [entry.model] if entry.model else [],
        "series": entry.forcings(plan.study),
        "events": entry.catalogues(plan.study),
    }


def inputs(plan: Plan, monitor: str) -> dict[str, list[str]]:
    return {key: plan.paths.of_section(key).each(names) for key, names in sources(plan, monitor).items()}


def settings(plan: Plan, monitor: str) -> dict[str, Any]:
    return plan.study.monitors[monitor].settings()


def definition(plan: Plan, monitor: str) -> list[Any]:
    """The settings that give a row its meaning. With others, the record of rows starts anew."""
    study, entry = plan.study, plan.study.monitors[monitor]
    parts = [
        entry.model_copy(update={"late_after": None, "events": None, "mute": None, "acknowledged": None}),
        *(study.models[name].model_copy(update={"views": None}) for name in entry.models(study)),
        *(study.measured[name] for name in entry.measurements(study) if name in study.measured),
    ]
    return [{key: value for key, value in part.settings().items() if key != "accept"} for part in parts]


def study_end(plan: Plan) -> float | None:
    """As a day."""
    return plan.study.period[1] / DAY if plan.study.end else None


def check(plan: Plan, name: str) -> None:
    entry = plan.study.monitors[name]
    if not (measurement := plan.study.measured.get(entry.measurement)):
        return
    pairs: list[Pair] = plan.measured_pairs(entry.measurement)
    if (entry.quorum or 0) > (count := len({station for pair in pairs for station in pair.stations})):
        raise InputError(f"monitors.{name}.quorum: '{entry.measurement}' has {count} station(s). Lower it.")
    first, stack = plan.span_of(measurement.correlation)[0], plan.study.sources[measurement.correlation].stack
    if instant(entry.start) / SECOND_NS < (earliest := first * DAY + LEAST_STEPS * stack):
        raise InputError(
            f"monitors.{name}.start: the calibration needs {LEAST_STEPS} values before it. Start on "
            f"{day_name(math.ceil(earliest / DAY))} or later; a year of values is best."
        )
