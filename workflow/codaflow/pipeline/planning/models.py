"""The jobs that fit and compare models."""

from typing import Any

from codaflow.pipeline.planning.plan import Plan
from codaflow.study.own import with_plugins


def sources(plan: Plan, model: str) -> dict[str, Any]:
    """The names of what a model reads, by section."""
    entry = plan.study.models[model]
    return {
        "measurements": entry.measurement,
        "series": entry.forcings(),
        "events": entry.catalogues(),
        "models": entry.earlier_models(),
    }


def inputs(plan: Plan, model: str) -> dict[str, list[str]]:
    return {key: plan.paths.of_section(key).each(names) for key, names in sources(plan, model).items()}


def settings(plan: Plan, model: str) -> dict[str, Any]:
    entry = plan.study.models[model]
    used = {
        key: value for key, value in entry.settings().items() if key not in ("measurement", "each", "views")
    }
    return with_plugins(used, entry)


def is_watched(plan: Plan, model: str) -> bool:
    """Whether a monitor rests on the model, which must then not use flags that later days can change."""
    study = plan.study
    has_flags = any(name in study.measured for name in study.models[model].measurement)
    return has_flags and any(model in monitor.models(study) for monitor in study.monitors.values())


def compared_files(plan: Plan, comparison: str) -> list[str]:
    return plan.paths.model.each(plan.study.comparisons[comparison].models)
