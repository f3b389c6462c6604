"""The early recovery from each drop: log-linear, exponential and relaxation fits, and one shared τ_max."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator
from scipy.special import xlogy

from codaflow.analyses.drops.compute import in_words, measure_drops, points, reasons_of, spans_of
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.recovery.interval import Trials, tau_max_intervals
from codaflow.analyses.recovery.settings import Recovery
from codaflow.analyses.shared.earthquakes.reading import read_series_and_events
from codaflow.analyses.shared.earthquakes.record import Record
from codaflow.analyses.shared.earthquakes.settings import Relaxing
from codaflow.analyses.shared.earthquakes.tables import outcome_of, table_of
from codaflow.core.correlated_noise import variance_inflation
from codaflow.core.errors import InputError
from codaflow.core.times import DAY, to_days
from codaflow.core.timeseries import Array
from codaflow.models.profiles import kept_range
from codaflow.models.terms.relaxation import unit_drop
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable

LEAST_VALUES = 5
_CAUTION = (
    "Any slow change of dv/v passes for recovery. The interval of tau_max allows for that, but the value "
    "does not. Compare it with a model of the whole series."
)
_UNCONSTRAINED = (
    "tau_max is unconstrained: its interval reaches an end of its range, so its value is not a measurement. "
    "Lengthen 'duration', remove slow changes with 'corrected', or take tau_max from a model."
)
_GRID = 400
_FOLLOWED = 4  # times the fitted duration is kept, to be drawn
_COLUMNS = (
    *("time", "drop", "values", "slope", "slope_error", "intercept", "tau", "exponential_drop"),
    *("tau_max", "tau_max_low", "tau_max_high", "relaxation_drop"),
    *("rms_log_linear", "rms_exponential", "rms_relaxation", "note"),
)


def tau_grid(settings: Relaxing) -> Array:
    """The trial values of τ_max, in days."""
    return np.geomspace(*settings.tau_max, _GRID) / DAY


class Shapes:
    """A level and a drop fitted for each of several shapes of recovery.

    The values before the event are fitted too, so that a time scale's interval allows for the level's error.
    """

    def __init__(self, earlier: Record, later: Record, shapes: Array, known: Array | float = 0.0) -> None:
        """``known`` is taken from the values first. It may have a row for each shape."""
        dvv = np.atleast_2d(np.r_[earlier.dvv, later.dvv] - known)
        shapes = np.pad(shapes, [(0, 0), (len(earlier), 0)])
        self.dvv, self.shapes = np.broadcast_arrays(dvv, shapes)
        centred = shapes - shapes.mean(axis=1, keepdims=True)
        self.drops = ((centred * dvv).sum(axis=1) / np.maximum((centred**2).sum(axis=1), 1e-300)).clip(0)
        residuals = dvv - dvv.mean(axis=1, keepdims=True) - self.drops[:, None] * centred
        self.misfit = (residuals**2).sum(axis=1)
        self.best = int(self.misfit.argmin())
        self.fitted = (dvv - residuals)[:, len(earlier) :]
        variance = self.misfit.min() / (dvv.shape[1] - 3)
        self.variance = max(variance * variance_inflation(residuals[self.best]), 1e-300)


def fit_relaxation(
    earlier: Record, later: Record, event: float, settings: Relaxing, known: Array | float = 0.0
) -> Shapes:
    """The relaxation function, fitted for each τ_max of ``tau_grid`` to the values around an event.

    ``event`` is in days since 1970. ``known`` is as in ``Shapes``.
    """
    shapes = [unit_drop(later, event, settings.tau_min / DAY, tau) for tau in tau_grid(settings)]
    return Shapes(earlier, later, np.array(shapes), known)


def fit_log_linear(later: Record, event: float) -> tuple[float, float, float, Array]:
    """The slope per decade, its error, the dv/v at one day, and the fit. Each value is a mean over its
    interval."""
    start, end = (later.start - event).clip(0), later.end - event
    decades = ((xlogy(end, end) - xlogy(start, start)) / (end - start) - 1) / np.log(10)
    x = decades - decades.mean()
    slope = x @ later.dvv / (x @ x)
    fitted = later.dvv.mean() + slope * x
    residual = later.dvv - fitted
    error = np.sqrt(residual @ residual / (len(x) - 2) * variance_inflation(residual) / (x @ x))
    return slope, error, later.dvv.mean() - slope * decades.mean(), fitted


def _joined(parts: Sequence[Record]) -> Record:
    """The parts' values, one after the other."""
    start, end, dvv = np.hstack([(part.start, part.end, part.dvv) for part in parts])
    return Record(start, end, dvv, parts[0].interval)


def _fit_in_turn(
    chosen: dict[int, tuple[Record, Record]], times: Array, drops: list[float], settings: Recovery
) -> dict[int, tuple[Shapes, Array]]:
    """Each event's fits for every trial τ_max, and the earlier events' continuing recovery, which is taken
    out.

    Left in, it would pass for the event's own, and make τ_max too short.
    """
    whole = _joined([part for number in sorted(chosen) for part in chosen[number]])
    grid = tau_grid(settings)
    continuing = np.zeros((len(grid), len(whole)))
    fits = {}
    first = 0
    for number in np.flatnonzero(drops).tolist():
        sizes = np.full(len(grid), drops[number])
        if number in chosen:
            inherited = continuing[:, first : first + sum(map(len, chosen[number]))]
            fits[number] = fit_relaxation(*chosen[number], times[number], settings, inherited), inherited
            sizes, first = fits[number][0].drops, first + inherited.shape[1]
        for row, size, tau in zip(continuing, sizes, grid, strict=True):
            row[first:] += size * unit_drop(whole[first:], times[number], settings.tau_min / DAY, tau)
    return fits


def _fit_event(
    earlier: Record, later: Record, event: float, baseline: float, row: dict[str, Any], settings: Recovery
) -> dict[str, Array]:
    """Adds the three fits to the event's row, and gives their curves."""
    taus = np.geomspace(later.interval / 4, settings.tau_max[1] / DAY, _GRID)[:, None]
    grid = tau_grid(settings)
    means = np.exp((event - later.start) / taus) * np.expm1((later.start - later.end) / taus)
    exponential = Shapes(earlier, later, means * taus / (later.end - later.start))
    relaxation = fit_relaxation(earlier, later, event, settings)
    slope, slope_error, intercept, line = fit_log_linear(later, event)
    curves = {
        "log_linear": line,
        "exponential": exponential.fitted[exponential.best],
        "relaxation": relaxation.fitted[relaxation.best],
    }
    row |= {
        "values": len(later),
        "slope": slope,
        "slope_error": slope_error,
        "intercept": intercept - baseline,
        "tau": taus[exponential.best, 0],
        "exponential_drop": exponential.drops[exponential.best],
        "tau_max": grid[relaxation.best],
        "relaxation_drop": relaxation.drops[relaxation.best],
        **{f"rms_{name}": np.sqrt(np.mean((later.dvv - curve) ** 2)) for name, curve in curves.items()},
    }
    curves = {name: curve - baseline for name, curve in {"dvv": later.dvv, **curves}.items()}
    return {"since": later.middle - event, **curves}


def analyse_recovery(
    record: Record, events: xr.Dataset, settings: Recovery, long_term: xr.DataArray | None = None
) -> Outcome:
    """Each event's three fits along ``event``, and the misfit over the τ_max (days) that they share.

    ``long_term`` is a model's misfit over its τ_max.
    """
    times = to_days(events["time"].values)
    spans = spans_of(record, settings)
    grid = tau_grid(settings)
    rows = measure_drops(record, times, settings)
    chosen: dict[int, tuple[Record, Record]] = {}
    bounds = np.r_[-np.inf, times, np.inf]
    for number in sorted(range(len(rows)), key=lambda number: -rows[number].get("drop", 0)):
        row, event = rows[number], times[number]
        end = event + settings.duration / DAY
        row["time"] = events["time"].values[number]
        later = record.within(event, min(end, bounds[number + 2]))
        if "drop" not in row:
            continue
        if not row["significant"]:
            row["note"] = "no significant drop"
        elif len(later) < LEAST_VALUES:
            cut = len(record.within(event, end)) >= LEAST_VALUES
            row["note"] = (
                "too close to the next event" if cut else f"under {LEAST_VALUES} values within 'duration'"
            )
        elif len(chosen) == settings.largest:
            row["note"] = "not among the largest"
        else:
            chosen[number] = spans.around(record, event, bounds[number])[0], later
    if not chosen:
        reasons = in_words(reasons_of(rows, "slope"))
        raise InputError(f"no recovery of '{settings.events}' can be fitted: {reasons}.")
    shared = _fit_in_turn(chosen, times, [row.get("drop", 0) for row in rows], settings)
    chi2 = np.sum([shapes.misfit / shapes.variance for shapes, _ in shared.values()], axis=0)
    best = int(chi2.argmin())
    fits, beyond = {}, []
    for number, (shapes, continuing) in shared.items():
        earlier, later = chosen[number]
        end = min(times[number] + _FOLLOWED * settings.duration / DAY, bounds[number + 2])
        parts = earlier, record.within(later.end[-1], end)
        since, dvv = np.concatenate([(part.middle - times[number], part.dvv) for part in parts], axis=1)
        beyond.append((number, {"since": since, "dvv": dvv - np.median(earlier.dvv)}))
        before, after = np.split(continuing[best], [len(earlier)])
        earlier, later = replace(earlier, dvv=earlier.dvv - before), replace(later, dvv=later.dvv - after)
        baseline = float(np.median(earlier.dvv))
        fits[number] = _fit_event(earlier, later, times[number], baseline, rows[number], settings)
        fits[number]["shared"] = shapes.fitted[best] - baseline
    left_out = reasons_of(rows, "slope")
    trials = [Trials(_joined(chosen[number]), fit.dvv, fit.shapes) for number, (fit, _) in shared.items()]
    shared_interval, *intervals = tau_max_intervals(trials, grid, best)
    tau_max = _with_interval(grid[best], shared_interval, grid)
    for number, interval in zip(shared, intervals, strict=True):
        _add_interval(rows[number], interval, grid)
    misfits = {"early": chi2 / max(chi2.min(), 1e-300)}
    summary: dict[str, Any] = {
        "events": len(rows),
        "fitted": len(fits),
        "left_out": left_out,
        "tau_max": tau_max,
        "caution": _CAUTION if tau_max["bounded"] else _UNCONSTRAINED,
    }
    if long_term is not None:
        misfits |= stack_misfits(grid, misfits["early"], long_term)
        summary |= {f"{name}_tau_max": _minimum(grid, misfits[name]) for name in ("long_term", "combined")}
    result = table_of(rows, _COLUMNS).assign(points(list(fits.items())) | points(beyond, "beyond"))
    for name, misfit in misfits.items():
        result[f"misfit_{name}"] = variable("trial", misfit, "1", "misfit over its least value")
    result = result.assign_coords(trial=variable("trial", grid, "d", "trial tau_max"))
    return outcome_of("Early recovery", result, summary)


def _with_interval(value: float, interval: tuple[float, float], grid: Array) -> dict[str, Any]:
    """A τ_max for the summary. The value is by least squares, so the interval is widened to hold it."""
    low, high = min(interval[0], value), max(interval[1], value)
    is_bounded = not np.isclose([low, high], grid[[0, -1]]).any()
    return {"value": value, "low": low, "high": high, "unit": "d", "bounded": is_bounded}


def _add_interval(row: dict[str, Any], interval: tuple[float, float], grid: Array) -> None:
    """Adds the interval of an event's own τ_max to its row."""
    tau_max = _with_interval(row["tau_max"], interval, grid)
    row |= {"tau_max_low": tau_max["low"], "tau_max_high": tau_max["high"]}
    if not tau_max["bounded"]:
        row["note"] = "; ".join(filter(None, [row["note"], "tau_max is not bounded within its range"]))


def stack_misfits(grid: Array, early: Array, long_term: xr.DataArray) -> dict[str, Array]:
    """Each curve is divided by its least value, and the two are averaged where both exist."""
    taus, first = np.unique(long_term[long_term.dims[0]].values, return_index=True)
    curve = PchipInterpolator(np.log(taus), long_term.values[first], extrapolate=False)(np.log(grid))
    if np.isfinite(curve).sum() < 3:
        raise InputError(
            f"tau_max: its range must overlap the model's, {taus[0]:g} to {taus[-1]:g} d. Widen either range."
        )
    curve /= np.nanmin(curve)
    return {"long_term": curve, "combined": (curve + early) / np.nanmin(curve + early)}


def _minimum(grid: Array, misfit: Array) -> dict[str, Any]:
    """With the range that keeps 95 % of the best variance ratio."""
    grid, misfit = grid[np.isfinite(misfit)], misfit[np.isfinite(misfit)]
    low, high = np.exp(kept_range(np.log(grid), misfit))
    return {"value": grid[misfit.argmin()], "kept_low": low, "kept_high": high, "unit": "d"}


def compute(settings: Recovery, inputs: Inputs) -> Outcome:
    """``analyse_recovery`` of the series, the events and any model that the settings name."""
    misfit = f"misfit.{inputs.job['profile']}"
    long_term = store.load(inputs.job["model"][0], [misfit])[misfit] if settings.model else None
    return analyse_recovery(*read_series_and_events(inputs), settings, long_term)
