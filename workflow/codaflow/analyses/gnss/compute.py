"""dv/v against the displacements of GNSS stations."""

import math
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.gnss.settings import Gnss
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.shared.correlation import chance_correlation, together
from codaflow.core.correlated_noise import independent_values
from codaflow.core.errors import InputError, listing
from codaflow.core.statistics import correlation
from codaflow.core.times import DAY
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.results.outcome import Outcome, pack, variable
from codaflow.study.sources import Address

AZIMUTHS = np.arange(-90.0, 91.0)
_COLUMNS = {
    "azimuth": ("degrees", "azimuth east of north along which the displacement best fits dv/v"),
    "azimuth_error": ("degrees", "standard error of the azimuth"),
    "sensitivity": ("1/m", "dv/v per displacement of the second station towards the azimuth"),
    "correlation": ("1", "correlation of dv/v with that displacement"),
    "chance": ("1", "correlation that unrelated series pass one time in twenty, along one azimuth"),
    "common": ("1", "times with dv/v and both stations"),
}


class AzimuthFit(NamedTuple):
    """dv/v = sensitivity × (displacement towards the azimuth) + a constant.

    The azimuth is in degrees east of north, from −90 to 90; the sensitivity, per metre, carries the sign.
    """

    azimuth: float
    azimuth_error: float
    sensitivity: float
    correlation: float
    chance: float
    common: int


def along(east: Array, north: Array, azimuth: float) -> Array:
    """The part of a displacement that points towards an azimuth, in degrees east of north."""
    return east * math.sin(math.radians(azimuth)) + north * math.cos(math.radians(azimuth))


def best_azimuth(dvv: Array, east: Array, north: Array) -> AzimuthFit:
    """The fit of dv/v to a displacement in metres. All three are on one time axis, with NaN in gaps.

    The regression on both components gives the azimuth of the highest correlation, with no search.
    """
    known = np.isfinite(dvv + east + north)
    design = np.c_[east, north, np.ones(len(dvv))]
    a, b, _ = solution = np.linalg.lstsq(design[known], dvv[known])[0]
    azimuth = (math.degrees(math.atan2(a, b)) + 90) % 180 - 90
    best, across = along(east, north, azimuth), along(east, north, azimuth + 90)
    residual = dvv - design @ solution
    sensitivity = float(along(a, b, azimuth))
    # Only motion across the azimuth that does not just follow the motion along it can fix the angle.
    free = across - np.polyval(np.polyfit(best[known], across[known], 1), best)
    spread = abs(sensitivity) * free[known].std() * math.sqrt(independent_values(residual, free))
    error = math.degrees(math.atan2(residual[known].std(), spread))
    return AzimuthFit(
        azimuth, error, sensitivity, correlation(dvv, best), chance_correlation(dvv, best), int(known.sum())
    )


def bearing(azimuth: float) -> str:
    """As geologists write it: N36W."""
    return f"N{abs(azimuth):.0f}{'W' if round(azimuth) < 0 else 'E'}"


def compute(settings: Gnss, inputs: Inputs) -> Outcome:
    """An ``AzimuthFit`` along ``pair``, the correlation as (pair, trial azimuth), and the series to draw."""
    dvv = inputs.signal(settings.series)
    motion = {
        name: [inputs.read(Address("series", name, (axis,)), name) for axis in ("east", "north", "up")]
        for name in settings.stations
    }
    fits: dict[str, AzimuthFit] = {}
    curves, fitted, left_out = [], [], []
    variables: dict[str, Any] = {}
    for first, second in combinations(settings.stations, 2):
        name = f"{first}-{second}"
        common = _with_displacement(dvv, motion[first], motion[second])
        if not all(signal.varies for signal in common):
            left_out.append(name)
            continue
        observed, east, north = (_prepared(signal, settings.detrend, settings.smooth) for signal in common)
        fit = best_azimuth(observed.values, east.values, north.values)
        trials = [along(east.values, north.values, azimuth) for azimuth in AZIMUTHS]
        curves.append([correlation(observed.values, displacement) for displacement in trials])
        model = fit.sensitivity * along(east.values, north.values, fit.azimuth)
        offset = np.nanmean(observed.values - model)
        fitted.append(replace(observed, label=f"{name}, {bearing(fit.azimuth)}", values=model + offset))
        if not fits:  # the first pair is drawn in detail
            variables |= pack("displacement", _components(east, north, fit.azimuth))
            variables |= pack("dvv", [_with_truth(observed, dvv, settings)])
        fits[name] = fit
    reason = f"{listing(left_out)} have fewer than 8 times in common with '{dvv.label}', or do not move."
    if not fits:
        raise InputError(f"stations: {reason}")
    if left_out:
        inputs.notes.append(f"Left out: {reason}")

    table = pd.DataFrame(list(fits.values()), pd.Index(list(fits), name="pair"))
    variables |= {key: variable("pair", table[key], *meaning) for key, meaning in _COLUMNS.items()}
    variables |= pack("fitted", fitted)
    variables |= _vertical(settings, inputs, [up for _, _, up in motion.values()])
    variables |= {
        "pair": list(fits),
        "trial": variable("trial", AZIMUTHS, "degrees", "azimuth east of north"),
        "trial_correlation": variable(("pair", "trial"), curves, "1", "correlation with dv/v"),
    }
    findings = [_finding(name, fit, dvv.label) for name, fit in list(fits.items())[:3]]
    return Outcome(xr.Dataset(variables), table.reset_index(), findings)


def _with_displacement(
    dvv: TimeSeries, first: list[TimeSeries], second: list[TimeSeries]
) -> list[TimeSeries]:
    """dv/v, and the second station's motion east and north against the first's, at their common times."""
    dvv, first_east, first_north, east, north = together(dvv, *first[:2], *second[:2])
    east = replace(east, values=east.values - first_east.values)
    north = replace(north, values=north.values - first_north.values)
    return [dvv, east, north]


def _components(east: TimeSeries, north: TimeSeries, azimuth: float) -> list[TimeSeries]:
    """The displacement east, north, along the azimuth and across it, each about its mean."""
    components = {
        "east": east.values,
        "north": north.values,
        f"along {bearing(azimuth)}": along(east.values, north.values, azimuth),
        "across": along(east.values, north.values, azimuth + 90),
    }
    return [
        replace(east, label=label, values=values - np.nanmean(values)) for label, values in components.items()
    ]


def _with_truth(observed: TimeSeries, dvv: TimeSeries, settings: Gnss) -> TimeSeries:
    """With a synthetic study's true dv/v, at the same times and prepared in the same way."""
    true = dvv.true()
    if not true:
        return observed
    true = observed.holding(np.where(observed.known, true.on(observed), np.nan))
    return replace(observed, truth=_prepared(true, settings.detrend, settings.smooth).values)


def _finding(pair: str, fit: AzimuthFit, label: str) -> str:
    doubt = ", which chance could give" if abs(fit.correlation) < fit.chance else ""
    return (
        f"{pair} fits {label} best along {bearing(fit.azimuth)} ± {fit.azimuth_error:.1f}°, "
        f"with a correlation of {fit.correlation:.2f}{doubt}."
    )


def _prepared(signal: TimeSeries, detrend: bool, smooth_seconds: float) -> TimeSeries:
    return (signal.detrended() if detrend else signal).smoothed(smooth_seconds / DAY)


def _vertical(settings: Gnss, inputs: Inputs, ups: list[TimeSeries]) -> dict[str, Any]:
    if not settings.vertical:
        return {}
    ups = [_prepared(up, settings.detrend, settings.vertical_smooth) for up in ups]
    days = settings.vertical_smooth / DAY
    others = inputs.signals(settings.vertical)
    others = [other.treated(lambda signal: signal.smoothed(days)) for other in others]
    r = [[correlation(*(signal.values for signal in together(up, other))) for other in others] for up in ups]
    return {
        **pack("up", [up.holding(up.values - np.nanmean(up.values)) for up in ups]),
        **pack("beside", others),
        "station": settings.stations,
        "beside": [other.label for other in others],
        "vertical_correlation": variable(("station", "beside"), r, "1", "correlation with upward motion"),
    }
