"""The jobs that fit and compare models."""

from typing import Any

from codaflow.pipeline.planning.plan import Plan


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
    every = plan.study.models[model].settings()
    return {key: value for key, value in every.items() if key not in ("measurement", "views")}


def compared_files(plan: Plan, comparison: str) -> list[str]:
    return plan.paths.model.each(plan.study.comparisons[comparison].models)
