"""The page's curves: dv/v, models, monitors, weather and events. A file is read again when it is packed."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codaflow.report.explore.packing import Cells, Packed, Part, milliseconds, over_time, rounded, whole
from codaflow.results import store
from codaflow.results.dvv import read_dvv
from codaflow.results.flags import Flag

_MOST_EVENTS, _EVENT_BYTES = 2_000, 16


def dvv(path: Path, prefix: str = "") -> Part:
    """A measurement's own series or, with the prefix ``station_``, those of all its stations."""
    with store.read(path) as file:
        time, span, values = file["time"], file.attrs["stack_seconds"], np.atleast_2d(file[f"{prefix}dvv"])
        has_flags = "flag" in file
        held = np.isfinite(values).any(axis=0) | (file["flag"] != Flag.NO_DATA if has_flags else False)
        size = len(values) * (6 if has_flags else 4 + bool(np.isfinite(file["coherence"]).any()))

    def columns(cells: Cells) -> Packed:
        with store.read(path) as file:
            series = read_dvv(file, prefix).at(cells.rows)
        value, error, coherence, flag = series.measured, series.error, series.coherence, series.flag
        # Doubtful values are shown only where a cell has no good one.
        good = series.usable
        has_good, has_value = cells.largest(good), cells.largest(np.isfinite(value))

        def mean(column: Any) -> Any:
            return np.where(has_good, cells.mean(column, good), cells.mean(column))

        flag = np.select([has_good, has_value], [Flag.GOOD, Flag.LOW_COHERENCE], cells.largest(flag))
        return {
            "dvv": rounded(100 * mean(value)),
            "error": rounded(100 * mean(error)),
            "coherence": rounded(mean(coherence), 1),
            "flag": whole(flag) if has_flags else None,
        }

    return over_time(time, span, held, size, columns)


def model(path: Path, measurement: Path) -> Part:
    """What a model makes of one of its measurements, at that one's times. ``fitted`` includes any models
    that it subtracts."""
    with store.read(measurement) as file:
        time, span = file["time"], file.attrs["stack_seconds"]

    def read() -> dict[str, Any]:
        with store.read(path) as file:
            summary, own = json.loads(file.attrs["summary"]), milliseconds(file["time"])
            names = [
                *summary["terms"],
                *["subtracted"] * ("subtracted" in file),
                "residual",
                "fitted",
                "used",
            ]
            rows = np.array([np.atleast_2d(file[name]) for name in names], float)
        at = np.searchsorted(own, milliseconds(time) - 1).clip(max=len(own) - 1)
        is_same = np.abs(own[at] - milliseconds(time)) <= 1
        rows = np.where(is_same, rows[:, summary["measurements"].index(measurement.stem), at], np.nan)
        found = dict(zip(names, rows, strict=True))
        return found | {"fitted": found["fitted"] + found.get("subtracted", 0)}

    found = read()
    used = found.pop("used") == 1
    period = [str(day)[:10] for day in (*time[used][:1], *time[used][-1:])]

    def columns(cells: Cells) -> Packed:
        terms = {
            name: rounded(100 * cells.mean(row[cells.rows])) for name, row in read().items() if name != "used"
        }
        fitted, residual = terms.pop("fitted"), terms.pop("residual")
        return {"fitted": fitted, "residual": residual, "terms": list(terms.items()), "period": period}

    return over_time(time, span, np.isfinite(found["fitted"]), 2 * len(found), columns)


def monitor(path: Path, span: float) -> Part | None:
    """None before the watch begins. A cell shows its largest score, so that thinning hides no alarm."""
    table = pd.read_csv(path)
    if table.empty:
        return None
    time = table["time"].str.removesuffix("Z").to_numpy("datetime64[ms]")
    expected, score = (table[name].to_numpy(float) for name in ("expected", "score"))

    def columns(cells: Cells) -> Packed:
        return {
            "expected": rounded(100 * cells.mean(expected[cells.rows])),
            "score": rounded(cells.largest(score[cells.rows])),
        }

    return over_time(time, span, np.isfinite(expected) | np.isfinite(score), 4, columns)


def series(path: Path, start: np.datetime64, end: np.datetime64) -> Part:
    """A series from a table, within a period."""
    with store.read(path) as file:
        time, attrs, held = file["time"], file.attrs, np.isfinite(file["value"])
    step = np.timedelta64(round(1000 * attrs["step_seconds"]), "ms")

    def columns(cells: Cells) -> Packed:
        with store.read(path) as file:
            value, filled = (file[name][cells.rows] for name in ("value", "filled"))
        return {
            "value": rounded(cells.mean(value)),
            "filled": whole(cells.largest(filled)),
            "unit": attrs.get("unit", ""),
            "is_sum": attrs.get("aggregation") == "sum",
        }

    return over_time(time, attrs["step_seconds"], held & (time + step > start) & (time < end), 3, columns)


def events(path: Path, start: np.datetime64, end: np.datetime64) -> Part:
    """A catalogue's events within a period; of many, the largest."""
    with store.read(path) as file:
        time = file["time"]
        magnitude = file["magnitude"] if "magnitude" in file else np.full(len(time), np.nan)
    inside = np.flatnonzero((time >= start) & (time <= end))

    def pack(room: int) -> Packed:
        kept = np.sort(inside[np.argsort(-magnitude[inside], kind="stable")][: room // _EVENT_BYTES])
        return {"time": milliseconds(time[kept]), "magnitude": magnitude[kept].round(2), "of": len(inside)}

    return Part(_EVENT_BYTES * min(len(inside), _MOST_EVENTS), pack)
