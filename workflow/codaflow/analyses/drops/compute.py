"""The drop in dv/v at each event, and its regression on peak ground velocity."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from codaflow.analyses.drops.settings import Drops
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.shared.earthquakes.reading import read_series_and_events
from codaflow.analyses.shared.earthquakes.record import Record
from codaflow.analyses.shared.earthquakes.settings import AtEvents
from codaflow.analyses.shared.earthquakes.tables import outcome_of, table_of
from codaflow.core.errors import InputError
from codaflow.core.statistics import robust_std
from codaflow.core.times import DAY, to_days
from codaflow.core.timeseries import Array
from codaflow.results.outcome import Outcome, Variable, variable

_LEAST_BEFORE = 3
_STATED_FREEDOM = 30  # a measured error is about as sure as the standard deviation of so many values
_PLACEBOS = 20, 200  # the fewest that give an error, and the most that are used


@dataclass(frozen=True)
class Spans:
    """How long before and after an event its drop is measured, in days."""

    before: float
    after: float

    def around(self, record: Record, event: float, previous: float = -np.inf) -> tuple[Record, Record]:
        """The values before and after. One that holds the event itself is in neither."""
        width = record.end[0] - record.start[0]
        earlier = record.within(max(event - self.before - width + record.interval, previous), event)
        return earlier, record.within(event, event + self.after + width - 1e-7)


def spans_of(record: Record, settings: AtEvents) -> Spans:
    """The settings' ``before`` and ``after``, or their defaults for this series."""
    if not len(record):
        raise InputError("the series has no dv/v values. quality.csv gives the reasons.")
    spans = Spans(
        settings.before / DAY if settings.before else max(0.5, 10 * record.interval),
        settings.after / DAY if settings.after else max(1 / 24, record.interval),
    )
    for key, length, least in (("before", spans.before, _LEAST_BEFORE + 1), ("after", spans.after, 1)):
        if length < least * record.interval - 1e-9:
            raise InputError(
                f"{key}: it must hold {least} of the series' intervals. "
                f"Make it {least * record.interval * DAY:g}s or more."
            )
    return spans


def measure_drops(record: Record, times: Array, settings: AtEvents) -> list[dict[str, Any]]:
    """A row for each event: the median dv/v after it less the median before, or the reason for none.

    ``times`` are the events', in days since 1970. The error is the largest of three: from the scatter
    before the event, from the stated errors, and from the same measurement at times without an event.
    """
    spans = spans_of(record, settings)
    rows: list[dict[str, Any]] = []
    placebo_times, placebos = _placebos(record, times, spans)
    bounds = np.r_[-np.inf, times, np.inf]
    for previous, event, following in zip(bounds, times, bounds[2:], strict=False):
        earlier, later = spans.around(record, event, previous)
        reason = _obstacle(spans.around(record, event)[0], earlier, later, following)
        if reason:
            rows.append({"note": reason})
            continue
        baseline = float(np.median(earlier.dvv))
        change = float(np.median(later.dvv)) - baseline
        # The median of more than two values varies π/2 times as much as their mean.
        variance = sum((np.pi / 2 if len(part) > 2 else 1) / len(part) for part in (earlier, later))
        estimates = [(np.sqrt(variance) * earlier.dvv.std(ddof=1), len(earlier) - 1)]
        stated = np.hypot(_stated_error(earlier), _stated_error(later))
        if stated:
            estimates.append((stated, _STATED_FREEDOM))
        if len(placebos) >= _PLACEBOS[0]:
            near = placebos[np.argsort(np.abs(placebo_times - event))[: _PLACEBOS[1]]]
            # A median deviation is worth the standard deviation of a third as many values.
            estimates.append((robust_std(near - np.median(near)), len(near) // 3))
        error = max(estimates)[0]
        level = special.ndtr(min(settings.significance, 8))
        significant = all(-change > size * special.stdtrit(freedom, level) for size, freedom in estimates)
        rows.append(
            {
                "drop": -change if significant else 0.0,
                "change": change,
                "error": error,
                "significant": significant,
                "baseline": baseline,
                "note": "the previous event shortens the baseline" if previous > event - spans.before else "",
            }
        )
    return rows


def _stated_error(part: Record) -> float:
    """Of a part's median, from the measured errors. The stacks after an event can be much noisier."""
    if part.error is None or not np.isfinite(part.error).any():
        return 0.0
    independent = (part.end[-1] - part.start[0]) / (part.end[0] - part.start[0])
    independent = min(independent, len(part)) / (np.pi / 2 if len(part) > 2 else 1)
    return float(np.nanmedian(part.error) / np.sqrt(max(independent, 1)))


def gap_at(recorded: Record, later: Record) -> str | None:
    """Why an event's drop cannot be seen, if that is for a lack of values around it."""
    if len(recorded) < _LEAST_BEFORE or not len(later):
        return f"in a data gap: too little dv/v {'before' if len(later) else 'after'} it"
    return None


def _obstacle(recorded: Record, earlier: Record, later: Record, following: float) -> str | None:
    gap = gap_at(recorded, later)
    if gap:
        return gap
    if later.end[-1] > following + 1e-8:
        return "too close to the next event"
    return "too close to the previous event" if len(earlier) < _LEAST_BEFORE else None


def _placebos(record: Record, times: Array, spans: Spans) -> tuple[Array, Array]:
    """The same measurement where there is no event. It shows slow noise, which the scatter does not."""
    trials = record.start[:: max(1, round(spans.after / record.interval), len(record) // 3000)]
    width = record.end[0] - record.start[0]
    since, until = (
        np.searchsorted(times, trials + shift) for shift in (-spans.before - width, spans.after + width)
    )
    placebos = []
    for trial in trials[since == until]:
        earlier, later = spans.around(record, trial)
        if len(earlier) >= max(_LEAST_BEFORE, 0.5 * spans.before / record.interval) and len(later):
            placebos.append((trial, np.median(later.dvv) - np.median(earlier.dvv)))
    when, changes = np.reshape(placebos, (-1, 2)).T
    return when, changes


def reasons_of(rows: list[dict[str, Any]], needed: str) -> dict[str, int]:
    """How many rows lack a value, by reason."""
    return dict(Counter(row["note"] for row in rows if needed not in row))


def regress(pgv: Array, drops: Array) -> dict[str, float] | None:
    """Least squares of drop on PGV (m/s); None unless there are three events that differ in PGV."""
    if len(pgv) < 3 or not np.ptp(pgv):
        return None
    x = pgv - pgv.mean()
    y = drops - drops.mean()
    freedom = len(pgv) - 2
    slope = x @ y / (x @ x)
    variance = ((y - slope * x) ** 2).sum() / freedom
    error = np.sqrt(variance / (x @ x))
    return {
        "slope": slope,
        "slope_error": error,
        "intercept": drops.mean() - slope * pgv.mean(),
        "intercept_error": np.sqrt(variance / len(pgv) + (error * pgv.mean()) ** 2),
        "r": x @ y / max(np.sqrt((x @ x) * (y @ y)), 1e-300),
        "p": 2 * special.stdtr(freedom, -abs(slope) / max(error, 1e-300)),
        "n": len(pgv),
    }


def analyse_drops(record: Record, events: xr.Dataset, settings: AtEvents) -> Outcome:
    """The table of drops along ``event``, the dv/v around each, and the regression on PGV."""
    times = to_days(events["time"].values)
    rows = measure_drops(record, times, settings)
    for number, row in enumerate(rows):
        row |= {name: events[name].values[number] for name in ("time", "pgv", "magnitude")}
    left_out = reasons_of(rows, "change")
    if rows and sum(left_out.values()) == len(rows):
        raise InputError(f"no drop of '{settings.events}' can be measured: {in_words(left_out)}.")
    columns = ("time", "drop", "change", "error", "significant", "baseline", "pgv", "magnitude", "note")
    result = table_of(rows, columns)
    spans = spans_of(record, settings)
    # Leaving out the drops that are too small to be significant would flatten the line.
    both = np.isfinite(result["pgv"].values + result["change"].values)
    regression = regress(result["pgv"].values[both], -result["change"].values[both])
    shown = []
    for number, (row, event) in enumerate(zip(rows, times, strict=True)):
        if "change" in row:
            around = record.within(event - spans.before, event + spans.before)
            shown.append((number, {"since": around.middle - event, "dvv": around.dvv - row["baseline"]}))
    result = result.assign(points(shown))
    summary = {
        "events": len(rows),
        "measured": len(shown),
        "significant": int(np.nansum(result["significant"])),
        "left_out": left_out,
        "before_days": spans.before,
        "after_days": spans.after,
        "interval_days": record.interval,
        "regression": regression,
    }
    return outcome_of("Drops in dv/v", result, summary)


def in_words(reasons: dict[str, int]) -> str:
    """The counts of ``reasons_of``, for an error message."""
    return "; ".join(f"{count} {reason}" for reason, count in reasons.items()) or "the catalogue is empty"


def points(parts: list[tuple[int, dict[str, Array]]], dim: str = "point") -> dict[str, Variable]:
    """Curves of several events laid end to end: ``since`` the event in days, and others as fractions."""
    owners = [np.full(len(curves["since"]), number) for number, curves in parts]
    laid = {
        f"{dim}_event": variable(dim, np.concatenate([np.empty(0, int), *owners]), "1", "row of the event")
    }
    for name in parts[0][1] if parts else ():
        values = np.concatenate([curves[name] for _, curves in parts])
        laid[f"{dim}_{name}"] = variable(dim, values, {"since": "d", "rate": "d-1"}.get(name, "1"), name)
    return laid


def compute(settings: Drops, inputs: Inputs) -> Outcome:
    """``analyse_drops`` of the series and the events that the settings name."""
    return analyse_drops(*read_series_and_events(inputs), settings)
