"""The table of a synthetic study's truths beside what it recovered."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError, SettingError
from codaflow.report.recovered import recover
from codaflow.results.paths import Paths
from codaflow.study.section import dotted
from codaflow.study.truths import Truth


def truth_table(
    entries: Mapping[str, Truth], true: Mapping[str, float | None], results: Path
) -> dict[str, list[Any]]:
    """A row for each entry. A value that the study did not find is not within tolerance."""
    rows = [_row(name, entry, true[name], results) for name, entry in entries.items()]
    return {column: [row[column] for row in rows] for column in rows[0]}


def _row(name: str, entry: Truth, true: float | None, results: Path) -> dict[str, Any]:
    try:
        found = recover(entry, results / entry.file, Path(Paths(results).truth.nc))
    except SettingError as error:
        raise InputError(f"{dotted('truths', name, error.key)}: {entry.file}: {error.problem}") from None
    true = math.nan if true is None else true
    reach = entry.absolute or (entry.relative or 0) * abs(true)
    lowest, highest = entry.between or (true - reach, true + reach)
    holds = found.low <= true <= found.high
    if entry.interval:
        lowest = highest = math.nan
    unit = entry.unit or found.unit
    return {
        "name": name,
        "true": true,
        "recovered": found.value,
        "low": found.low,
        "high": found.high,
        "unit": "fraction" if unit == "%" else unit,
        "tolerance": "interval"
        if entry.interval
        else "range"
        if entry.between
        else f"{100 * entry.relative:g} %"
        if entry.relative
        else "absolute",
        "allowed_low": max(lowest, 0.0) if entry.measurement else lowest,
        "allowed_high": highest,
        "within_tolerance": int(holds if entry.interval else lowest <= found.value <= highest),
        "source": _source(entry),
        "data": "synthetic",
        "estimator": entry.estimator or "ours",
        "width": found.high - found.low,
        "bounded": int(found.bounded and math.isfinite(found.high - found.low)),
    }


def _source(entry: Truth) -> str:
    if entry.measurement:
        return f"{entry.file}: RMS of measured minus true"
    words = [f"{entry.file}:", *([entry.statistic, "of"] if entry.statistic else []), str(entry.key)]
    for lead, rows in (("where", entry.rows), ("less its mean where", entry.baseline)):
        ends = {
            name: map(str, own) if isinstance(own, tuple) else [str(own)]
            for name, own in (rows or {}).items()
        }
        words += [lead, " and ".join(f"{name} is {' to '.join(own)}" for name, own in ends.items())] * bool(
            ends
        )
    return " ".join(words)
