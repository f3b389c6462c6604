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
    return east * math.sin(math.radians(azimuth)) + north * math.cos(math.radians(azimuth))


def best_azimuth(dvv: Array, east: Array, north: Array) -> AzimuthFit:
    """The regression on both components gives the azimuth of the highest correlation, with no search."""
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
    dvv = inputs.signal(settings.series)
    motion = {
        name: [inputs.read(Address("series", name, (axis,)), name) for axis in ("east", "north", "up")]
        for name in settings.stations
    }
    fits, curves, fitted, apart = {}, [], [], []
    variables: dict[str, Any] = {}
    for first, second in combinations(settings.stations, 2):
        name = f"{first}-{second}"
        own, *ends = together(dvv, *motion[first][:2], *motion[second][:2])
        east, north = (
            replace(b, values=b.values - a.values) for a, b in zip(ends[:2], ends[2:], strict=True)
        )
        if not (own.varies and east.varies and north.varies):
            apart.append(name)
            continue
        own, east, north = (_prepared(one, settings.detrend, settings.smooth) for one in (own, east, north))
        fit = fits[name] = best_azimuth(own.values, east.values, north.values)
        curves.append(
            [correlation(own.values, along(east.values, north.values, angle)) for angle in AZIMUTHS]
        )
        turned = [along(east.values, north.values, fit.azimuth + angle) for angle in (0, 90)]
        model = fit.sensitivity * turned[0]
        label = f"{name}, {bearing(fit.azimuth)}"
        fitted.append(replace(own, label=label, values=model + np.nanmean(own.values - model)))
        if len(fits) == 1:
            labels = ("east", "north", f"along {bearing(fit.azimuth)}", "across")
            parts = zip(labels, (east.values, north.values, *turned), strict=True)
            variables |= pack(
                "displacement", [replace(east, label=a, values=b - np.nanmean(b)) for a, b in parts]
            )
            if true := dvv.true():
                true = own.holding(np.where(own.known, true.on(own), np.nan))
                own = replace(own, truth=_prepared(true, settings.detrend, settings.smooth).values)
            variables |= pack("dvv", [own])
    reason = f"{listing(apart)} have fewer than 8 times in common with '{dvv.label}', or do not move."
    if not fits:
        raise InputError(f"stations: {reason}")
    inputs.notes.extend([f"Left out: {reason}"] if apart else [])
    table = pd.DataFrame(list(fits.values()), pd.Index(list(fits), name="pair"))
    variables |= {key: variable("pair", table[key], *meaning) for key, meaning in _COLUMNS.items()}
    variables |= pack("fitted", fitted) | _vertical(settings, inputs, [parts[2] for parts in motion.values()])
    variables |= {
        "pair": list(fits),
        "trial": variable("trial", AZIMUTHS, "degrees", "azimuth east of north"),
        "trial_correlation": variable(("pair", "trial"), curves, "1", "correlation with dv/v"),
    }
    findings = [
        f"{name} fits {dvv.label} best along {bearing(fit.azimuth)} ± {fit.azimuth_error:.1f}°, "
        "with a correlation "
        f"of {fit.correlation:.2f}{', which chance could give' * (abs(fit.correlation) < fit.chance)}."
        for name, fit in list(fits.items())[:3]
    ]
    return Outcome(xr.Dataset(variables), table.reset_index(), findings)


def _prepared(signal: TimeSeries, detrend: bool, smooth_seconds: float) -> TimeSeries:
    return (signal.detrended() if detrend else signal).smoothed(smooth_seconds / DAY)


def _vertical(settings: Gnss, inputs: Inputs, ups: list[TimeSeries]) -> dict[str, Any]:
    if not settings.vertical:
        return {}
    ups = [_prepared(up, settings.detrend, settings.vertical_smooth) for up in ups]
    days = settings.vertical_smooth / DAY
    others = [one.treated(lambda own: own.smoothed(days)) for one in inputs.signals(settings.vertical)]
    r = [[correlation(*(one.values for one in together(up, other))) for other in others] for up in ups]
    return {
        **pack("up", [up.holding(up.values - np.nanmean(up.values)) for up in ups]),
        **pack("beside", others),
        "station": settings.stations,
        "beside": [other.label for other in others],
        "vertical_correlation": variable(("station", "beside"), r, "1", "correlation with upward motion"),
    }
