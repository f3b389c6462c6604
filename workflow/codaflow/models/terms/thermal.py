"""dv/v in proportion to the temperature at a depth, by diffusion into a half-space."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import fft
from scipy.special import erfc

from codaflow.core.errors import InputError
from codaflow.core.times import DAY, YEAR
from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Derived, Term, Values, named, state
from codaflow.models.timeline import covering, mean_over

SPIN_UP_YEARS = 3
PROFILES = 6


def annual_lag(depth: float, diffusivity: float) -> float:
    """Days by which the annual wave at a depth (m) follows the surface's; diffusivity is in m²/s."""
    return float(depth / np.sqrt(2 * diffusivity * DAY * 2 * np.pi / YEAR))


def response(depth: float, diffusivity: float, step: float, count: int) -> Array:
    """The mean temperature at depth in each step, after one step (in days) of unit surface temperature."""
    steps = np.arange(1.0, count + 1)
    x = depth / (2 * np.sqrt(diffusivity * DAY * step * steps))
    # The integral over time of the step response, erfc(x).
    integral = steps * ((1 + 2 * x**2) * erfc(x) - 2 / np.sqrt(np.pi) * x * np.exp(-(x**2)))
    return np.diff(integral, n=2, prepend=[0.0, 0.0])


class Thermal(Term):
    def prepare(self) -> None:
        series = named(self.setting.series, self.section.forcing, "series")
        if series.units in ("mm", "m"):
            raise InputError(f"the series '{series.label}' is in {series.units}. Name a temperature instead.")
        self._series = series = covering(series, *self.setting.span)
        self.amplitudes = {"sensitivity": "1/K"}
        year, surface = round(YEAR / series.step), series.values
        # Later weather must not change the fit.
        until = surface[series.steps_in(series.start, self.setting.span[1])]
        if 0 < year <= len(until):
            # Where the record starts too late to warm the ground up, its first year stands for earlier ones.
            lacking = max(0, SPIN_UP_YEARS - int((self.setting.span[0] - series.start) / YEAR))
            mean = until[: len(until) // year * year].mean()
            surface = np.concatenate([np.tile(surface[:year], lacking), surface]) - mean
        else:
            surface = surface - until.mean()
        self._count = len(surface)
        self._size = fft.next_fast_len(2 * self._count, real=True)
        self._spectrum = fft.rfft(surface, self._size)

    def columns(self, values: Values) -> Array:
        series = self._series
        weights = response(values["depth"], values["diffusivity"], series.step, self._count)
        below = fft.irfft(self._spectrum * fft.rfft(weights, self._size), self._size)
        below = below[self._count - len(series.values) : self._count]
        below -= below[series.steps_in(*self.setting.span)].mean()
        at_edges = np.concatenate([below[:1], (below[1:] + below[:-1]) / 2, below[-1:]])
        return mean_over(series, self.windows, below, at_edges)[None]

    def derived(self, values: Values) -> dict[str, Derived]:
        return {"annual_lag": Derived(annual_lag(values["depth"], values["diffusivity"]), "d")}

    def states(self, values: Values) -> dict[str, xr.DataArray]:
        series = self._series
        surface = mean_over(series, self.windows, series.values)
        return {
            "forcing": state(surface, series.label, series.units or "degC"),
            "temperature": state(self.columns(values)[0], "temperature at depth, less its mean", "K"),
            "profile": self._profiles(values, np.flatnonzero(np.isfinite(surface))),
        }

    def _profiles(self, values: Values, known: Any) -> xr.DataArray:
        """The temperature against depth in some intervals of the last year."""
        last_year = known[self.windows.start[known] > self.windows.start[known[-1]] - YEAR]
        chosen = last_year[:: -(-len(last_year) // PROFILES)]
        levels = np.linspace(0, max(5, 2 * values["depth"]), 41)
        found = [self.columns({**values, "depth": level})[0, chosen] for level in levels]
        coords = {
            "interval": ("interval", chosen, {"long_name": "number of the time interval", "units": "1"}),
            "level": ("level", levels, {"long_name": "depth", "units": "m"}),
        }
        return xr.DataArray(
            np.transpose(found), coords, attrs={"long_name": "temperature less its mean", "units": "K"}
        )
