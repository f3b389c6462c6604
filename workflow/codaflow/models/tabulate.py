"""A fit's parameters, and a comparison, as the columns of a table."""

from collections.abc import Mapping
from typing import Any

_SKILLS = ("held_back_r2", "held_back_rms", "validation_r2", "validation_rms")


def parameter_table(
    entries: Mapping[str, Mapping[str, Any]], true: Mapping[str, float] | None
) -> dict[str, list[Any]]:
    """A row per parameter; where the truth is known, with it and with whether the interval holds it."""
    columns: dict[str, list[Any]] = {"parameter": list(entries)}
    for key in ("value", "low", "high", "unit", "status"):
        columns[key] = [entry[key] for entry in entries.values()]
    columns["flags"] = [" ".join(entry["flags"]) for entry in entries.values()]
    if true is not None:
        columns["true"] = [true.get(key) for key in entries]
        columns["holds_truth"] = [
            int(entry["low"] <= true[key] <= entry["high"])
            if key in true and entry["low"] is not None and entry["low"] < entry["high"]
            else None
            for key, entry in entries.items()
        ]
    return columns


def comparison_table(comparison: Mapping[str, Any]) -> dict[str, list[Any]]:
    """A row per model, with its F-test against the first model where it has more parameters than that."""
    models = comparison["models"]
    tests = {test["larger"]: test for test in comparison["tests"] if test["smaller"] == next(iter(models))}
    skills = [key for key in _SKILLS if any(key in own for own in models.values())]
    criteria = [key for key in next(iter(models.values())) if key not in ("deviance", *skills)]
    return {
        "model": list(models),
        "preferred": [int(name == comparison["preferred"]) for name in models],
        **{key: [own[key] for own in models.values()] for key in criteria},
        **{
            key: [tests.get(name, {}).get(key) for name in models]
            for key in ("f", "p_value", "f_effective", "p_value_effective")
        },
        "deviance": [own["deviance"] for own in models.values()],
        "supported": [int(name in comparison["supported"]) for name in models],
        **{key: [own.get(key) for own in models.values()] for key in skills},
    }
