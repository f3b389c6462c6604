"""What sets the healing time: τ_max per event against the velocity before its drop (Illien 2023, chapter 5).

All recoveries are fitted together. Fitted alone, an aftershock is credited with the main shock's continuing
recovery, and so seems to heal faster at low velocity even if every τ_max is the same.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import special
from scipy.interpolate import make_smoothing_spline

from codaflow.analyses.drops.compute import gap_at, in_words, points, reasons_of, spans_of
from codaflow.analyses.healing.main_shocks import shared_healing
from codaflow.analyses.healing.settings import Healing
from codaflow.analyses.healing.superposition import Sum, Superposition
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.recovery.compute import LEAST_VALUES, fit_relaxation, tau_grid
from codaflow.analyses.shared.earthquakes.reading import read_series_and_events
from codaflow.analyses.shared.earthquakes.record import CHI2_95, Record
from codaflow.analyses.shared.earthquakes.tables import outcome_of, table_of
from codaflow.core.errors import InputError
from codaflow.core.times import DAY, YEAR, to_days, to_time
from codaflow.core.timeseries import Array
from codaflow.results.outcome import Outcome, variable

_LEAST_EVENTS, _MOST_EVENTS = 4, 100
_BINS = 24
_NEEDED = 5.99  # the fall in χ² that shows a trend or permanent drops: 95 %, for two parameters
_COLUMNS = (
    *("time", "drop", "error", "significant", "pre_drop", "tau_max", "tau_max_low", "tau_max_high"),
    *("law_tau_max", "apparent_tau_max", "note", "permanent_drop", "permanent_drop_error"),
)


class _Fits(NamedTuple):
    constant: Sum
    law: Sum
    each: Sum


def analyse_healing(record: Record, events: xr.Dataset, settings: Healing) -> Outcome:
    """Each event's drop and τ_max (days) along ``event``, the fitted series, and the test of the law."""
    times = to_days(events["time"].values)
    spans = spans_of(record, settings)
    rows: list[dict[str, Any]] = [{"time": time, "note": ""} for time in events["time"].values]
    chosen, usable = _separable(record, times, rows)
    if not _LEAST_EVENTS <= len(chosen) <= _MOST_EVENTS or usable.sum() < 6 * len(chosen):
        raise InputError(
            f"fitting the healing law needs {_LEAST_EVENTS} to {_MOST_EVENTS} separate events, and six dv/v "
            f"values per event. '{settings.events}' has {len(chosen)}, with {usable.sum()} values in all."
        )
    record = record[usable]
    times = times[chosen]
    fitted_rows = [rows[number] for number in chosen]
    problem = Superposition(record, times, settings.tau_min / DAY, np.array(settings.tau_max) / DAY)
    careful = _three_fits(problem)
    chosen_problem, (constant, law, each) = _simplest(problem, careful)
    before = problem.follow(each.drops, lambda number, _: each.parameters[number])[1]
    errors = problem.swing * np.sqrt(np.diag(problem.covariance(careful.each)))
    bounds = np.r_[-np.inf, times, np.inf]
    grid = tau_grid(settings)
    early = []
    for number, (row, event) in enumerate(zip(fitted_rows, times, strict=True)):
        row |= {"drop": each.drops[number], "error": errors[number], "pre_drop": before[number]}
        row["law_tau_max"] = law.tau_max[number]
        row["significant"] = row["drop"] > settings.significance * row["error"]
        gap = gap_at(*spans.around(record, event))
        if gap:
            row["note"] = gap
        elif not row["significant"]:
            row["note"] = "no significant drop"
        else:
            ends = *problem.interval(careful.each, [number], number), each.tau_max[number]
            low, high = min(ends), max(ends)
            row |= {"tau_max": each.tau_max[number], "tau_max_low": low, "tau_max_high": high}
            if np.isclose([low, high], grid[[0, -1]]).any():
                row["note"] = "tau_max is not bounded within its range"
            early.append((chosen[number], _normalised(record, each, number, event, settings.duration / DAY)))
            earlier = spans.around(record, event, bounds[number])[0]
            later = record.within(event, min(event + settings.duration / DAY, bounds[number + 2]))
            if len(earlier) and len(later) >= LEAST_VALUES:
                row["apparent_tau_max"] = grid[fit_relaxation(earlier, later, event, settings).best]
    left_out = reasons_of(rows, "tau_max")
    if len(early) < _LEAST_EVENTS:
        raise InputError(
            f"fitting the healing law needs {_LEAST_EVENTS} significant drops, and '{settings.events}' has "
            f"{len(early)}. Left out: {in_words(left_out)}."
        )
    largest = [n for n in np.argsort(-each.drops).tolist() if "tau_max" in fitted_rows[n]][: settings.largest]
    verdict = _judge_law(problem, careful, law, len(early))
    lasting, lasting_errors = problem.lasting(
        careful.law if verdict["law"]["significant"] else careful.constant
    )
    for row, step, error in zip(fitted_rows, lasting[1:], lasting_errors[1:], strict=True):
        row |= {"permanent_drop": step, "permanent_drop_error": error}
    band = _law_band(problem, careful.law, before, len(early), verdict["law"]["scatter_over_noise"])
    trend = YEAR * (lasting[0] + np.array([0, -1, 1]) * np.sqrt(CHI2_95) * lasting_errors[0])
    followed = [
        (chosen[n], _normalised(record, each, n, times[n], settings.follow / DAY)) for n in sorted(largest)
    ]
    portraits = [
        (row, phase_portrait(recovery["since"], (recovery["healed"] - 1) * rows[row]["drop"]))
        for row, recovery in followed
    ]
    result = table_of(rows, _COLUMNS).assign(
        points(early, "early") | points(followed, "long") | points(portraits, "phase") | band
    )
    curves = {"law": law.fitted, "constant": constant.fitted, "per_event": each.fitted}
    for name, curve in {"observed": record.dvv, **curves}.items():
        result[name] = variable("middle", curve, "1", f"dv/v: {name}")
    result.coords["middle"] = to_time(record.middle)
    summary = {
        "events": len(rows),
        "fitted": len(early),
        "left_out": left_out,
        **verdict,
        "constant_tau_max": float(constant.tau_max[0]),
        "trend": dict(zip(("value", "low", "high"), trend.tolist(), strict=True)) | {"unit": "1/y"},
        "main_shocks": shared_healing(problem, chosen_problem, careful.each, sorted(largest), settings),
        "lasting_changes": chosen_problem is problem,
        "rms": {name: float(np.std(record.dvv - curve)) for name, curve in curves.items()},
        "interval_days": record.interval,
    }
    return outcome_of("Healing time against pre-drop velocity", result, summary)


def _separable(record: Record, times: Array, rows: list[dict[str, Any]]) -> tuple[list[int], Any]:
    """The events that have values between them, and the values that do not mix two events."""
    chosen: list[int] = []
    usable = np.ones(len(record), bool)
    for number, event in enumerate(times):
        if len(record.within(event, np.inf)) < LEAST_VALUES:
            rows[number]["note"] = "in a data gap: too little dv/v after it"
            usable &= record.end <= event
        elif chosen and len(record.within(times[chosen[-1]], event)) < 2:
            rows[number]["note"] = "too close to the previous event, whose drop includes it"
            usable &= (record.end <= times[chosen[-1]]) | (record.start >= event)
        else:
            chosen.append(number)
    return chosen, usable


def _three_fits(problem: Superposition) -> _Fits:
    """With one τ_max, with the law and with each event's own, all weighed by the noise that the last
    leaves."""
    first = problem.constant()
    rough = problem.each(first)
    problem.learn_noise(rough)
    constant = problem.constant(first)
    law = problem.law(
        *((fit.drops, np.r_[constant.parameters, slope]) for fit, slope in ((constant, 0), (rough, 4)))
    )
    return _Fits(constant, law, problem.each(law, rough))


def _simplest(problem: Superposition, careful: _Fits) -> tuple[Superposition, _Fits]:
    """The fits that give the best values: without the trend and the steps, unless the data need those."""
    plain = problem.level_only()
    constant = plain.constant(careful.constant)
    law = plain.law(
        (careful.law.drops, careful.law.parameters), (constant.drops, np.r_[constant.parameters, 0])
    )
    # Without them a law could stand in for permanent drops, so it counts only if it is better with them too.
    has_law = careful.constant.chi2 - careful.law.chi2 > CHI2_95
    loss = law.chi2 - careful.law.chi2 if has_law else constant.chi2 - careful.constant.chi2
    return (problem, careful) if loss > _NEEDED else (plain, _Fits(constant, law, plain.each(law)))


def _judge_law(problem: Superposition, careful: _Fits, best: Sum, events: int) -> dict[str, Any]:
    """An F-test of the law against a constant τ_max, both with permanent drops and a trend.

    Its gain is measured against the events' scatter about the law, wherever that exceeds the noise: a long
    series has so many values that any flaw of the model would otherwise pass for a trend.
    """
    constant, law, each = careful
    freedom = events - 2
    scatter = max(1.0, (law.chi2 - each.chi2) / freedom)
    p = float(special.fdtrc(1, freedom, max(constant.chi2 - law.chi2, 0) / scatter))
    reach = special.stdtrit(freedom, 0.975) * np.sqrt(scatter * np.diag(problem.covariance(law))[-2:])
    keys = ("value", "low", "high")
    rest, slope = (
        np.array([value, min(value, middle - half), max(value, middle + half)])
        for value, middle, half in zip(best.parameters, law.parameters, reach, strict=True)
    )
    return {
        "law": {
            "tau_max": dict(zip(keys, np.exp(rest.clip(-50, 50)).tolist(), strict=True)) | {"unit": "d"},
            "tau_max_slope": dict(zip(keys, (slope / problem.swing).tolist(), strict=True)) | {"unit": "1"},
            "p": p,
            "significant": p < 0.05,
            "scatter_over_noise": float(np.sqrt(scatter)),
        },
    }


def _law_band(problem: Superposition, law: Sum, before: Array, events: int, scatter: float) -> dict[str, Any]:
    """The law's 95 % band over the velocities that the events met."""
    dvv = np.linspace(before.min(), 0, 50)
    rows = np.column_stack([np.ones(len(dvv)), dvv / problem.swing])
    variance = np.sum(rows @ problem.covariance(law)[-2:, -2:] * rows, axis=1)
    half = special.stdtrit(events - 2, 0.975) * scatter * np.sqrt(variance.clip(0))
    low, high = np.exp((rows @ law.parameters + [-half, half]).clip(-50, 50))
    return {
        "band_dvv": variable("band", dvv, "1", "dv/v before a drop"),
        "band_low": variable("band", low, "d", "lower end of the law's 95 % band"),
        "band_high": variable("band", high, "d", "upper end of the law's 95 % band"),
    }


def _normalised(record: Record, fit: Sum, number: int, event: float, days: float) -> dict[str, Array]:
    """The share of one drop that has healed, with the other events' fitted recoveries taken out."""
    shown = (record.start >= event - 1e-8) & (record.end <= event + max(days, 3 * record.interval))
    alone = record.dvv - fit.fitted + fit.parts[number]
    return {
        "since": record.middle[shown] - event,
        "healed": 1 + alone[shown] / fit.drops[number],
        "fitted": 1 + fit.parts[number, shown] / fit.drops[number],
    }


def phase_portrait(since: Array, dvv: Array) -> dict[str, Array]:
    """dv/v and its rate per day, from a smoothing spline through means in bins of log time.

    ``since`` is the time after the event, in days. With too few values, the curves are empty.
    """
    empty: dict[str, Array] = dict.fromkeys(("since", "dvv", "rate"), np.empty(0))
    if len(since) < LEAST_VALUES:
        return empty
    logs = np.log(since)
    places = ((logs - logs[0]) / np.ptp(logs) * (_BINS - 1e-9)).astype(int)
    bins = np.unique(places, return_inverse=True)[1]
    counts = np.bincount(bins)
    if len(counts) < LEAST_VALUES:
        return empty
    mean_logs = np.bincount(bins, logs) / counts
    mean_dvv = np.bincount(bins, dvv) / counts
    # Neighbouring values share their noise, so a bin is worth less than its count.
    weights = np.sqrt(counts)
    spline = make_smoothing_spline(mean_logs, mean_dvv, weights, lam=weights.sum() / 50)
    steps = np.linspace(mean_logs[0], mean_logs[-1], 60)
    return {"since": np.exp(steps), "dvv": spline(steps), "rate": spline(steps, 1) / np.exp(steps)}


def compute(settings: Healing, inputs: Inputs) -> Outcome:
    """``analyse_healing`` of the series and the events that the settings name."""
    return analyse_healing(*read_series_and_events(inputs), settings)
