"""A doubt, and the words that all causes share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from codaflow.core.times import DAY
from codaflow.measure.verdict.assessed import AssessedMeasurement


class Doubt(NamedTuple):
    """``size`` is the false dv/v that the cause could make, as a fraction; None if that cannot be told."""

    cause: str
    text: str
    start: str
    end: str
    size: float | None


def doubt(
    found: AssessedMeasurement, cause: str, rows: Any, size: float | None, seen: str, advice: str
) -> Doubt:
    """``rows`` are places on the time axis, and ``seen`` has ``{when}`` where their period is to be named."""
    first, last = found.pairs.time[[int(np.min(rows)), int(np.max(rows))]]
    unit: Any = "D" if found.seconds >= DAY else "m"
    days = dict.fromkeys(np.datetime_as_string(time, unit).replace("T", " ") for time in (first, last))
    when = (
        f"from {' to '.join(days)}"
        if len(days) > 1
        else f"{'on' if unit == 'D' else 'at'} {next(iter(days))}"
    )
    harm = f" It could make a false dv/v of {percent(size)}." if size else ""
    end = last + np.timedelta64(round(found.seconds * 1e6), "us")
    start, stop = (f"{np.datetime_as_string(time, 's')}Z" for time in (first, end))
    return Doubt(
        cause, f"{seen.replace('{when}', when)}{harm} {advice}", start, stop, float(size) if size else None
    )


def percent(fraction: float) -> str:
    return f"{float(f'{100 * fraction:.2g}'):g} %"


def rms(values: Any) -> float:
    """Of those that are known; zero if none is."""
    known = np.asarray(values)[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else 0.0


def variation(found: AssessedMeasurement) -> float:
    """The standard deviation of dv/v."""
    dvv = found.series.dvv
    return float(np.nanstd(dvv)) if np.isfinite(dvv).any() else 0.0
