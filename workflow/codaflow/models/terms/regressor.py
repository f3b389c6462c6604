"""dv/v in proportion to a series, after an optional exponential response, moving mean and lag."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numba import njit

from codaflow.core.errors import InputError
from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Term, Values, named, state
from codaflow.models.terms.water import Water
from codaflow.models.timeline import Windows, covering, mean_over


@njit(cache=True)
def respond(series: Array, steps: float, level: float) -> Array:
    """The mean in each step of y, where dy/dt = (series - y) / steps and y starts at ``level``."""
    kept, kept_on_average = np.exp(-1 / steps), -np.expm1(-1 / steps) * steps
    means = np.empty(len(series))
    for i in range(len(series)):
        means[i] = series[i] + (level - series[i]) * kept_on_average
        level = series[i] + (level - series[i]) * kept
    return means


class Regressor(Term):
    def prepare(self) -> None:
        (first, last), lag = self.setting.span, self.parameters["lag"]
        series = named(self.setting.series, self.section.forcing, "series")
        span, self._water = (first - lag.high, last - lag.low), None
        try:
            if self.section.temperatures():
                self._water = Water(self.section, self.setting, self.windows, span)
            self._series = self._water.rain if self._water else covering(series, *span)
        except InputError as error:
            raise InputError(
                f"{error} The span includes the lag." if lag.low or lag.high else error
            ) from None
        unit = f"1/{series.units}" if series.units not in ("", "1") else "1"
        self.amplitudes = {"sensitivity": unit} | (self._water.amplitudes if self._water else {})
        if "sensitivity" in self.parameters:
            self.parameters["sensitivity"] = replace(self.parameters["sensitivity"], unit=unit)

    def columns(self, values: Values) -> Array:
        series, lag = self._series, values["lag"]
        level = series.values
        if self._water:
            level = self._water.reaching(values) - self._water.evaporated(values)
        if "memory" in values:
            # Later values must not change the fit.
            usual = level[
                series.steps_in(series.start, self.setting.span[1] - self.parameters["lag"].low)
            ].mean()
            level = respond(level, values["memory"] / series.step, usual)
        if "smooth" in values:
            middle, half = series.edges[:-1] + series.step / 2, values["smooth"] / 2
            level = mean_over(series, Windows(middle - half, middle + half), level)
        level = level - level[series.steps_in(self.setting.span[0] - lag, self.setting.span[1] - lag)].mean()
        column = mean_over(series, Windows(self.windows.start - lag, self.windows.end - lag), level)
        return self._water.with_load(column, values) if self._water else column[None]

    def states(self, values: Values) -> dict[str, xr.DataArray]:
        if self._water:
            return self._water.states(values)
        series = self._series
        means = mean_over(series, self.windows, series.values)
        return {"forcing": state(means, series.label, series.units or "1")}

    def remarks(self, values: Values) -> list[str]:
        return self._water.remarks(values) if self._water else []
