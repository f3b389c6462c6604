"""Finding one number, with its interval and unit, in a result file."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from codaflow.core.errors import SettingError, suggestion
from codaflow.results import store
from codaflow.study.truths import Rows, Truth
from codaflow.synthetic.known import KnownChange

_NORMAL_95 = 1.96


class Recovered(NamedTuple):
    """What is not known is NaN."""

    value: float
    low: float = math.nan
    high: float = math.nan
    unit: str = ""
    bounded: bool = True  # by the data, and not by the range of a search


def recover(entry: Truth, result: Path, truth: Path) -> Recovered:
    if entry.measurement:
        return _error_of_measurement(result, truth)
    key = str(entry.key)
    if result.suffix == ".json":
        content = json.loads(result.read_text("utf-8"))
        found = _from_json(content["parameters"] if entry.model else content, key, entry)
        if entry.profile:
            _require("profile", key, list(content["profiles"]))
            low, high = (content["profiles"][key][end] for end in ("low", "high"))
            inside = found.low < low and high < found.high
            found = found._replace(low=low, high=high, bounded=found.bounded or inside)
        return found
    if result.suffix == ".csv":
        return _from_table(pd.read_csv(result), entry, "")
    dataset = store.load(result)
    _require("key", key, list(map(str, dataset.variables)))
    dims = set(dataset[key].dims)
    own = dataset.drop_vars([name for name, other in dataset.variables.items() if set(other.dims) - dims])
    table = (own if dims else own.expand_dims("row")).to_dataframe().reset_index()
    return _from_table(table, entry, dataset[key].attrs.get("units", ""))


def _error_of_measurement(result: Path, truth: Path) -> Recovered:
    with store.read(result) as file:
        difference = file["dvv"] - KnownChange(truth, result).dvv()
    known = difference[np.isfinite(difference)]
    return Recovered(float(np.std(known)) if len(known) > 1 else math.nan, unit="%")


def _from_json(content: Any, path: str, entry: Truth) -> Recovered:
    """A key may itself hold dots, so the longest one that fits is taken."""
    if isinstance(content, list):
        content = {str(number): item for number, item in enumerate(content)}
    known = list(content) if isinstance(content, dict) else []
    fitting = [key for key in known if f"{path}.".startswith(f"{key}.")]
    if not fitting:
        _require("key", path, known)
    key = max(fitting, key=len)
    found = content[key]
    if key != path:
        return _from_json(found, path[len(key) + 1 :], entry) if found is not None else Recovered(math.nan)
    if isinstance(found, dict) and (middle := next((k for k in ("value", "median") if k in found), None)):
        value, low, high = (_number(found.get(k)) for k in (middle, *(entry.bounds or ("low", "high"))))
        bounded = found.get("bounded", set(found.get("flags", ())) <= {"low_gain"})
        return Recovered(value, low, high, found.get("unit", ""), bounded)
    if isinstance(found, dict | list):
        inside = list(found) if isinstance(found, dict) else [str(number) for number in range(len(found))]
        raise SettingError(
            "key", f"'{path}' holds several values. Add one more step. {suggestion('', inside)}"
        )
    return _with_interval(content, key, "", entry)


def _from_table(table: pd.DataFrame, entry: Truth, unit: str) -> Recovered:
    key = str(entry.key)
    _require("key", key, list(table))
    if not pd.api.types.is_numeric_dtype(table[key]):
        raise SettingError("key", f"'{key}' does not hold numbers.")
    chosen = _rows(table, entry.rows, "rows")
    if entry.statistic == "mean":
        found = _mean(chosen, entry, unit)
    elif entry.statistic:
        found = Recovered(float(chosen[key].agg(entry.statistic)), unit=unit)
    elif len(chosen) > 1:
        raise SettingError("rows", f"{len(chosen)} rows fit. Choose one, or add 'statistic'.")
    else:
        found = (
            _with_interval(chosen.iloc[0].to_dict(), key, unit, entry) if len(chosen) else Recovered(math.nan)
        )
    if entry.baseline is None:
        return found
    zero = _mean(_rows(table, entry.baseline, "baseline"), entry, unit)
    change = found.value - zero.value
    below = math.hypot(found.value - found.low, zero.high - zero.value)
    above = math.hypot(found.high - found.value, zero.value - zero.low)
    return Recovered(change, change - below, change + above, unit)


def _mean(rows: pd.DataFrame, entry: Truth, unit: str) -> Recovered:
    """With the rows' mean interval: neighbouring rows share their data, so averaging does not narrow it."""
    return _with_interval(rows.mean(numeric_only=True).to_dict(), str(entry.key), unit, entry)


def _rows(table: pd.DataFrame, wanted: Rows, key: str) -> pd.DataFrame:
    for name, value in wanted.items():
        _require(key, name, list(table))
        low, high = value if isinstance(value, tuple) else (value, value)
        column = table[name]
        if pd.api.types.is_numeric_dtype(column):
            if isinstance(low, str) or isinstance(high, str):
                raise SettingError(f"{key}.{name}", "this column holds numbers. Give bare numbers.")
            # Files round their numbers.
            table = table[column.between(low - 1e-6 * abs(low), high + 1e-6 * abs(high))]
        elif name.endswith("time") or name in ("start", "end", "date"):
            text = column.astype(str).str.replace(" ", "T")
            table = table[(text >= str(low)) & (text.str[: len(str(high))] <= str(high))]
        else:
            low, high = (f"{end:g}" if isinstance(end, float) else end for end in (low, high))
            table = table[column.astype(str).between(low, high)]
    return table


def _with_interval(values: Mapping[str, Any], key: str, unit: str, entry: Truth) -> Recovered:
    """The 95 % interval is ``KEY_low`` to ``KEY_high``, or else follows from ``KEY_error``."""
    for option, name in [("error", entry.error), *(("bounds", end) for end in entry.bounds or ())]:
        if name:
            _require(option, name, list(values))
    value, reach = _number(values[key]), _NORMAL_95 * _number(values.get(entry.error or f"{key}_error"))
    ends = entry.bounds or (f"{key}_low", f"{key}_high")
    low, high = values.get(ends[0], value - reach), values.get(ends[1], value + reach)
    return Recovered(value, _number(low), _number(high), unit)


def _number(value: Any) -> float:
    if isinstance(value, str):
        raise SettingError("key", f"it leads to the text {value!r}, not to a number.")
    return math.nan if value is None else float(value)


def _require(key: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise SettingError(key, f"the result has no '{name}'. {suggestion(name, known)}")
