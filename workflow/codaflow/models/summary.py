"""A fit's numbers as its JSON file states them: parameters with intervals and flags, and statistics."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from codaflow.core.times import day_name
from codaflow.core.timeseries import Array
from codaflow.models.comparison import information
from codaflow.models.intervals import Uncertainty
from codaflow.models.problem import Problem, own_values
from codaflow.models.selection import Selection
from codaflow.models.terms.base import Values
from codaflow.models.terms.own import OwnTerm
from codaflow.study.parameters import Parameter

AT_BOUND = 0.002  # of the range

Entries = dict[str, dict[str, Any]]


def _entry(value: float, low: float, high: float, unit: str, status: str, *flags: str) -> dict[str, Any]:
    return {"value": value, "low": low, "high": high, "unit": unit, "status": status, "flags": list(flags)}


def searched_entry(parameter: Parameter, best: float, low: float, high: float) -> dict[str, Any]:
    """What only a searched parameter's entry has. Its value and interval are given between 0 and 1."""
    flags = {
        "at_bound": not AT_BOUND < best < 1 - AT_BOUND,
        "unconstrained": low <= 1e-6 or high >= 1 - 1e-6,
    }
    return {
        "status": "fitted",
        "flags": [flag for flag, applies in flags.items() if applies],
        "range": [parameter.low, parameter.high],
        "scale": "log" if parameter.log else "linear",
    }


def parameters(problem: Problem, found: Uncertainty, drawn: Sequence[Values], taken: Entries) -> Entries:
    """Every parameter, amplitude and derived quantity, term by term.

    An argument of a user's function is marked ``plugin``, since its name says nothing of its meaning.
    """
    values, axes = problem.values(found.best.x, found.best.amplitudes), len(problem.free)
    low, high = (problem.values(end[:axes], end[axes:]) for end in (found.low, found.high))
    entries: Entries = {}
    for key, parameter in problem.parameters.items():
        entries[key] = taken.get(key) or _entry(values[key], low[key], high[key], parameter.unit, "fixed")
    for index, key in enumerate(problem.free):
        places = found.best.x[index], found.low[index], found.high[index]
        entries[key] |= searched_entry(problem.parameters[key], *places)
    for key, unit in problem.amplitudes.items():
        # No speed can fall by more than itself. Such a drop rests on data long after its event.
        is_impossible = ".drop." in key and max(abs(low[key]), abs(high[key])) > 1
        lacking = ["unconstrained"] if np.isnan(low[key]) or is_impossible else []
        entries[key] = _entry(values[key], low[key], high[key], unit, "fitted", *lacking)
    for name, term in problem.terms.items():
        derived = term.derived(own_values(values, name))
        scattered = [term.derived(own_values(draw, name)) for draw in drawn] if derived else []
        for key, (value, unit, period) in derived.items():
            change = np.array([draw[key].value for draw in scattered]) - value
            change = (change + period / 2) % period - period / 2 if period else change
            down, up = np.percentile(change, [2.5, 97.5])
            entries[f"{name}.{key}"] = _entry(
                value, value + min(down, 0), value + max(up, 0), unit, "derived"
            )
    for name, term in problem.terms.items():
        if isinstance(term, OwnTerm):
            for argument in term.parameters.keys() - {"sensitivity"}:
                entries[f"{name}.{argument}"] = {**entries[f"{name}.{argument}"], "plugin": True}
    order = {name: number for number, name in enumerate(problem.terms)}
    return dict(sorted(entries.items(), key=lambda item: order.get(item[0].partition(".")[0], len(order))))


def flag_low_gain(entries: Entries, problem: Problem, found: Uncertainty, offsets: int) -> None:
    """Add the flag ``low_gain`` to the amplitudes, and to all that is derived from their size.

    The first ``offsets`` amplitudes are only the measurements' zeros.
    """
    keys = list(problem.amplitudes)[offsets:]
    values = problem.values(found.best.x, found.best.amplitudes)
    doubled = problem.values(found.best.x, 2 * found.best.amplitudes)
    for name, term in problem.terms.items():
        if_doubled = term.derived(own_values(doubled, name))
        for key, derived in term.derived(own_values(values, name)).items():
            if not np.isclose(derived.value, if_doubled[key].value, atol=0, equal_nan=True):
                keys.append(f"{name}.{key}")
    for key in dict.fromkeys(keys):
        entries[key]["flags"].append("low_gain")


def statistics(
    problem: Problem, found: Uncertainty, data: Selection, fitted: Array, inherited: int
) -> dict[str, Any]:
    """``inherited`` counts the parameters that other models fitted for this one."""
    count, unknowns = problem.size, problem.unknowns + inherited
    result: dict[str, Any] = {
        **_agreement(data.dvv, fitted, data.used),
        "n_effective": found.noise.effective_size,
        "n_parameters": unknowns,
        "rss": found.best.misfit,
        "variance": found.best.misfit / count,
        **information(found.best.misfit / count, count, unknowns),
        "weighted": data.is_weighted,
        "correlation_time": found.noise.memory if found.noise.red else 0.0,
    }
    held_out = np.isfinite(data.dvv - fitted) & data.outside_fit
    if held_out.any():
        result["validation"] = _agreement(data.dvv, fitted, held_out)
    if len(data.names) > 1:
        rows = np.arange(len(data.names))[:, None]
        result["measurements"] = {
            name: _agreement(data.dvv, fitted, data.used & (rows == row))
            for row, name in enumerate(data.names)
        }
    return result


def add_held_back(
    statistics: dict[str, Any], data: Selection, predicted: Array, block: Array, gap: float
) -> None:
    """Add the skill of a cross-validation. ``predicted`` and ``block`` (from 1) are (measurement, time)."""
    known = np.isfinite(predicted)

    def skill(chosen: Any) -> dict[str, float]:
        agreement = _agreement(data.dvv, predicted, chosen)
        return {"held_back_r2": agreement["r2"], "held_back_rms": agreement["rms"]}

    blocks = []
    for number in np.unique(block[known]):
        chosen = known & (block == number)
        time = data.time[chosen.any(axis=0)]
        rms = _agreement(data.dvv, predicted, chosen)["rms"]
        blocks.append({"start": day_name(time[0]), "end": day_name(time[-1]), "n": chosen.sum(), "rms": rms})
    statistics |= skill(known)
    statistics["folds"] = {"gap": gap, "blocks": blocks}
    rows = np.arange(len(data.names))[:, None]
    for row, of_measurement in enumerate(statistics.get("measurements", {}).values()):
        of_measurement |= skill(known & (rows == row))


def _agreement(observed: Array, fitted: Array, chosen: Any) -> dict[str, Any]:
    """Without weights. R² is against each measurement's own mean."""
    squares = np.sum((observed - fitted)[chosen] ** 2)
    total = sum(np.var(row[own]) * own.sum() for row, own in zip(observed, chosen, strict=True) if own.any())
    return {
        "r2": 1 - squares / total if total else np.nan,
        "rms": np.sqrt(squares / chosen.sum()) if chosen.any() else np.nan,
        "n": chosen.sum(),
    }


def spread(sets: Sequence[Values], keys: Sequence[str]) -> Entries:
    """The median of each key over sets of values, and the range that holds 95 % of them."""
    ends = {key: np.percentile([values[key] for values in sets], [50, 2.5, 97.5]) for key in keys}
    return {key: dict(zip(("median", "low", "high"), found, strict=True)) for key, found in ends.items()}


def warnings(entries: Entries) -> list[str]:
    """The flags in words."""
    notes = []
    for key, entry in entries.items():
        if "at_bound" in entry["flags"]:
            notes.append(f"{key} is at a bound of its range, so its value is not a measurement.")
        elif entry["flags"] and "range" in entry:
            notes.append(f"{key} is unconstrained: its interval reaches a bound of its range.")
        elif entry["flags"]:
            notes.append(f"{key} is unconstrained: the data cannot tell it from the other parameters.")
    return notes
