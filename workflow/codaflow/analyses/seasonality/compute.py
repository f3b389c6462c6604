"""How well each year of a series repeats the one before, and its annual cycle."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.inputs import Inputs, treated
from codaflow.analyses.places import Places
from codaflow.analyses.seasonality.settings import SEASONALITY_DAYS, Seasonality
from codaflow.core.correlated_noise import spectral_level
from codaflow.core.errors import InputError, listing, suggestion
from codaflow.core.statistics import correlation
from codaflow.core.times import YEAR, to_days
from codaflow.core.timeseries import TimeSeries
from codaflow.results.outcome import Outcome, pack, variable

_HALF_A_YEAR = 180
# Noise sources follow the seasons, and an error that does so leaves no trace in the residual.
_ANNUAL_SHARE = 0.1  # of the variance of a series' stated error
_ENOUGH = "two years in a row with data in the same six months"
_COLUMNS = {
    "seasonality": ("1", "mean correlation of each year with the one before"),
    "years": ("1", "years that were correlated with the one before"),
    "amplitude": ("", "half the annual sinusoid's range, in the unit of the series"),
    "amplitude_error": ("", "standard error of the amplitude"),
    "peak_day": ("days", "time from the start of the year to the annual sinusoid's peak"),
    "peak_day_error": ("days", "standard error of the peak's time"),
    "variance_explained": ("1", "share of the detrended variance that the sinusoid explains"),
}


def year_on_year(signal: TimeSeries) -> dict[int, float]:
    """Each calendar year's correlation with the same days a year earlier, given half a year of them."""
    earlier = replace(signal, start=signal.start + signal.step * round(YEAR / signal.step)).on(signal)
    years = signal.time.astype("datetime64[Y]").astype(int) + 1970
    by_year = {}
    for year in np.unique(years):
        now, before = signal.values[years == year], earlier[years == year]
        # A cycle is told from a slope only if the values are spread over the year, however sparse they are.
        held = np.flatnonzero(np.isfinite(now + before)) * signal.step
        covered_days = np.minimum(np.diff(held), 31).sum()
        coefficient = correlation(now, before)
        if covered_days >= _HALF_A_YEAR and np.isfinite(coefficient):
            by_year[int(year)] = coefficient
    return by_year


def annual_cycle(signal: TimeSeries) -> dict[str, float]:
    """A sinusoid fitted together with a line. Its errors allow for the residual's autocorrelation, and for
    an annual part of the series' own error."""
    known, days = signal.known, signal.days - to_days(np.datetime64("2000-01-01"))
    angle = 2 * np.pi * days / YEAR
    design = np.c_[np.cos(angle), np.sin(angle), np.ones(len(days)), (days - days.mean()) / YEAR]
    solution = np.linalg.lstsq(design[known], signal.values[known].astype(float))[0]
    residual = signal.values - design @ solution
    level = spectral_level(residual[known], angle[known], max(signal.extent / YEAR, 3))
    covariance = max(level, residual[known].var()) * np.linalg.pinv(design[known].T @ design[known])[:2, :2]
    stated = np.empty(0) if signal.error is None else signal.error[known & np.isfinite(signal.error)]
    if stated.size:
        covariance += _ANNUAL_SHARE * np.median(stated) ** 2 * np.eye(2)
    amplitude, phase = math.hypot(*solution[:2]), math.atan2(solution[1], solution[0])
    along, across = np.array([[math.cos(phase), math.sin(phase)], [-math.sin(phase), math.cos(phase)]])
    return {
        "amplitude": amplitude,
        "amplitude_error": math.sqrt(along @ covariance @ along),
        "peak_day": phase / (2 * np.pi) % 1 * YEAR,
        "peak_day_error": math.atan2(math.sqrt(across @ covariance @ across), amplitude) / (2 * np.pi) * YEAR,
        "variance_explained": 1 - residual[known].var() / np.nanvar(signal.detrended().values),
    }


def _row(signal: TimeSeries, years: dict[int, float]) -> dict[str, Any]:
    return {"seasonality": np.mean(list(years.values())), "years": len(years), **annual_cycle(signal)}


def _series_and_stations(settings: Seasonality, inputs: Inputs) -> tuple[list[TimeSeries], Places]:
    """The named series, then each station of the first measurement that has several; and their places."""
    signals = inputs.signals(settings.series)
    for named in settings.series:
        address = inputs.addresses[named.of]
        if address.section != "measurements" or address.parts:
            continue
        stations, places = inputs.members(address.name, "station")
        if len(stations) > 1:
            return signals + [
                replace(treated(station, named), label=station.label) for station in stations
            ], places
    return signals, Places.of({})


def compute(settings: Seasonality, inputs: Inputs) -> Outcome:
    """The ``_COLUMNS`` along ``series``, and each year's correlation as (year, series)."""
    signals, places = _series_and_stations(settings, inputs)
    years = {}
    for signal in signals:
        is_long_enough = signal.extent >= SEASONALITY_DAYS - signal.step
        years[signal.label] = year_on_year(signal) if is_long_enough else {}
    usable = {signal.label: signal for signal in signals if years[signal.label]}
    short = [f"{signal.label} ({signal.extent:.0f} d)" for signal in signals if signal.label not in usable]
    if not usable:
        raise InputError(f"seasonality needs {_ENOUGH}. Too short: {listing(short)}.")
    if short:
        inputs.notes.append(f"Left out: {listing(short)}. A series needs {_ENOUGH}.")
    if len(places.names) > 1 and places.unplaced:
        inputs.notes.append(f"Not on the map, without coordinates: {listing(places.unplaced)}.")
    for label in settings.show or ():
        if label not in years:
            raise InputError(f"show: there is no '{label}'. {suggestion(label, years)}")
    shown = [label for label in settings.show or () if label in usable] or list(usable)[:1]
    rows = {label: _row(signal, years[label]) for label, signal in usable.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(years))
    by_year = pd.DataFrame(years, dtype=float).sort_index()
    variables: dict[str, Any] = {
        name: variable("series", table[name], *meaning) for name, meaning in _COLUMNS.items()
    }
    truths = {}
    for label, signal in usable.items():
        true = signal.true()
        if true and true.varies:
            truths[label] = _row(true, year_on_year(true))
    if truths:
        for name in ("seasonality", "amplitude", "peak_day"):
            table[f"true_{name}"] = pd.Series({label: truths[label][name] for label in truths})
            unit, meaning = _COLUMNS[name]
            variables[f"true_{name}"] = variable("series", table[f"true_{name}"], unit, f"true {meaning}")
    variables["correlation"] = variable(("year", "series"), by_year, "1", "correlation with the year before")
    variables |= {
        "series": list(years),
        "year": by_year.index.values,
        **pack("shown", [usable[label] for label in shown]),
    }
    if len(places.names) > 1:
        variables |= places.variables()
        table = table.join(pd.DataFrame(places.columns(), places.names))
    findings = [
        f"{label} has a year-to-year correlation of {rows[label]['seasonality']:.2f}; "
        f"its annual cycle peaks on day {rows[label]['peak_day']:.0f}."
        for label in shown
    ]
    return Outcome(xr.Dataset(variables), table.reset_index(names="series"), findings)
