"""The results that are a JSON summary or a short table: those of earthquakes and of the site."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from codaflow.report.findings import read_json
from codaflow.report.parts import Table, Topic, digits_for, number, span
from codaflow.results.paths import Paths

# By the end of a dotted key. A fraction is shown in percent; a key that is not here is shown as it is.
_UNITS = {
    "threshold": "m/s",
    "regression.slope": "s/m",
    "regression.intercept": "%",
    "tau_max": "d",
    "precision": "%",
    "scatter_at_one_hour": "%",
    "rms.law": "%",
    "rms.constant": "%",
    "rms.per_event": "%",
    "back_azimuth": "°",
    "share_from_there": "%",
    "slowness": "s/km",
    "velocity": "m/s",
    "frequency": "Hz",
    "relative_rms": "%",
    "statistics.rms": "m/s",
    "profile_rms": "m/s",
    "_days": "d",
    "_seconds": "s",
}
# By key, in which a list's places are left out. A key that is not here is shown as its own words.
_NAMES = {
    "events": "Events in the catalogue",
    "measured": "Events whose drop could be measured",
    "significant": "Events with a significant drop",
    "fitted": "Events whose healing was fitted",
    "with_pgv": "Events with a peak ground velocity (PGV)",
    "left_out": "Events left out",
    "before_days": "Time compared before an event",
    "after_days": "Time compared after an event",
    "interval_days": "Time between values of dv/v",
    "regression.slope": "Drop per PGV",
    "regression.intercept": "Drop at a PGV of zero",
    "regression.r": "Correlation of drop and PGV",
    "regression.p": "p-value of that correlation",
    "regression.n": "Events in the regression",
    "tau_max": "Healing time τ_max",
    "long_term_tau_max": "τ_max of the model",
    "combined_tau_max": "τ_max of the model and the early recoveries together",
    "constant_tau_max": "τ_max if all events share it",
    "law.tau_max": "τ_max of undamaged ground",
    "law.tau_max_slope": "Slope of ln τ_max with the dv/v before an event",
    "law.p": "p-value of that slope",
    "law.significant": "Does τ_max depend on earlier damage?",
    "law.scatter_over_noise": "Scatter about the law, over the noise",
    "trend": "Steady trend of dv/v",
    "main_shocks.times": "Time of a main shock",
    "main_shocks.tau_max": "τ_max of the main shocks",
    "main_shocks.p_same": "p-value that the main shocks heal alike",
    "main_shocks.apparent_tau_max": "Their apparent τ_max, with the aftershocks left in",
    "lasting_changes": "Do the data need permanent drops and a trend?",
    "rms.law": "RMS residual with the law",
    "rms.constant": "RMS residual with one τ_max",
    "rms.per_event": "RMS residual with a τ_max for each event",
    "threshold": "Least PGV of an event",
    "unconfirmed_peaks": "Peaks that no other station confirmed",
    "suspect_peaks": "Peaks rejected as suspect",
    "seconds_without_response": "Seconds without an instrument response",
    "precision": "Precision asked for",
    "pairs": "Pairs of channels",
    "needed.pairs": "Pairs of channels",
    "needed.stack_seconds": "Stack needed for that precision",
    "needed.basis": "How that is known",
    "power_law": "Power law of the scatter",
    "power_law.exponent": "Exponent of the scatter against the amount of data",
    "power_law.scatter_at_one_hour": "Scatter with one hour of data",
    "power_law.from_seconds": "Least data for which that law holds",
}
_EVENT_COLUMNS = {
    "magnitude": ("Magnitude", 1),
    "pgv": ("PGV (cm/s)", 100),
    "drop": ("Drop (%)", 100),
    "error": ("Error (%)", 100),
    "tau_max": ("τ_max (d)", 1),
}
_NOT_SHOWN = ("synthetic", "warnings", "priors")
_UNBOUNDED = ", not bounded"
_ENDS = ("_low", "_high", "_error")


def summary(title: str, path: Path, file: str) -> Topic:
    """Every value of a JSON file, whatever its keys. A list of records is a table of its own."""
    content = read_json(path)
    shown = {key: value for key, value in content.items() if key not in _NOT_SHOWN}
    lists = {key: shown.pop(key) for key in list(shown) if _is_records(shown[key])}
    topic = Topic(title, [], content.get("warnings", []))
    rows = list(_rows(shown, ""))
    keys = [row[0] for row in rows]
    worded = [[_in_words(row[0]), *row[1:]] for row in rows]
    unbounded = [place for place, row in enumerate(rows) if row[2].endswith(_UNBOUNDED)]
    topic.parts.append(
        Table(["Quantity", "Value", "Range", "Unit"], worded, file, marked=unbounded, keys=keys)
    )
    for key, records in lists.items():
        cells = [[_row(name, record.get(name)) for name in records[0]] for record in records]
        header = [
            _in_words(f"{key}.{name}") + (f" ({unit})" if unit else "") for name, _, _, unit in cells[0]
        ]
        topic.parts.append(Table(header, [[cell[1] for cell in row] for row in cells], file))
    return topic


def _in_words(key: str) -> str:
    """A dotted key as a name. What follows a known key, such as a reason or a station, stays as it is."""
    key = re.sub(r"\.\d+$", "", key)
    first, _, rest = key.partition(".")
    if key in _NAMES:
        return _NAMES[key]
    if first in _NAMES:
        return f"{_NAMES[first]}: {rest}"
    words = key.replace(".", ": ").replace("_", " ")
    return words[:1].upper() + words[1:]


def _is_records(value: Any) -> bool:
    if not (value and isinstance(value, list) and all(isinstance(item, dict) for item in value)):
        return False
    return not any(isinstance(own, dict | list) for item in value for own in item.values())


def _rows(content: Mapping[str, Any], within: str) -> Iterator[list[str]]:
    for name, value in content.items():
        key = within + name
        if any(name.endswith(end) and name.removesuffix(end) in content for end in _ENDS):
            continue
        if isinstance(value, list):
            value = {str(place): item for place, item in enumerate(value)}
        if isinstance(value, dict) and "value" in value:
            low, high = (value.get(end, value.get(f"kept_{end}")) for end in ("low", "high"))
            row = _row(key, value["value"], low, high, unit=value.get("unit"))
            yield [*row[:2], row[2] + (_UNBOUNDED if value.get("bounded") is False else ""), row[3]]
        elif isinstance(value, dict):
            yield from _rows(value, f"{key}.")
        else:
            yield _row(key, value, *(content.get(name + end) for end in _ENDS))


def _row(
    key: str, value: Any, low: Any = None, high: Any = None, error: Any = None, unit: str | None = None
) -> list[str]:
    if isinstance(value, str | bool):
        return [key, _word(value), "", ""]
    unit = unit or next((own for end, own in _UNITS.items() if key.endswith(end)), "")
    unit = "%/y" if key == "trend" else unit
    factor, reach = 100 if unit.startswith("%") else 1, ""
    if low is not None:
        reach = span(low, high, factor)
    elif error is not None:
        reach = f"± {number(error, factor, 2)}"
    return [key, number(value, factor, digits_for(low, high)), reach, "" if unit == "1" else unit]


def _word(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def events(path: Path, file: str) -> list[Table]:
    """The main columns of an earthquake analysis's table, if it has a row for each event."""
    table = pd.read_csv(path)
    if table.empty or "time" not in table:
        return []
    if size := next((name for name in ("drop", "pgv") if name in table), None):
        table = table.sort_values(size, ascending=False, kind="stable")
    columns = {"Event (UTC)": table["time"].str[:19].str.replace("T", " ")}
    for name, (title, factor) in _EVENT_COLUMNS.items():
        if name in table:
            columns[title] = ["" if pd.isna(value) else number(value, factor) for value in table[name]]
    if "tau_max_low" in table:
        ends = zip(table["tau_max_low"], table["tau_max_high"], strict=True)
        columns["95 % interval (d)"] = ["" if pd.isna(low) else span(low, high) for low, high in ends]
    if "note" in table:
        columns["Note"] = table["note"].fillna("").astype(str)
    return [Table(list(columns), list(zip(*columns.values(), strict=True)), file, shown=5)]


def dispersion(path: Path) -> Topic:
    table = pd.read_csv(path)
    resolved = table["resolved"].astype(bool)
    rows = [
        [
            number(row["frequency"]),
            number(row["phase_velocity"]),
            number(row["phase_velocity_error"], digits=2),
            "yes" if row["resolved"] else f"no: {row['flag']}".replace("_", " "),
        ]
        for row in table.to_dict("records")
    ]
    header = ["Frequency (Hz)", "Phase velocity (m/s)", "Error (m/s)", "Resolved"]
    part = Table(header, rows, Paths().dispersion.csv, marked=list(table.index[~resolved]))
    return Topic("Dispersion", [part], [] if resolved.any() else ["The array resolves no frequency."])


def sensitivity(path: Path, file: str) -> list[Table]:
    table = pd.read_csv(path)
    header = [
        f"{name} (m)" if "depth" in name else f"{name} (Hz)" if name in ("low", "high") else name
        for name in table
    ]
    rows = [
        [number(cell) if isinstance(cell, float) else _word(cell) for cell in row]
        for row in table.itertuples(index=False)
    ]
    note = "The depths above which 10, 50 and 90 % of each band's sensitivity lie."
    return [Table([name.replace("_", " ") for name in header], rows, file, note)] if rows else []
