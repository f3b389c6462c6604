"""The water that reaches the ground: rain, the melt of a degree-day model of snow, and evaporation."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from codaflow.core.errors import InputError
from codaflow.core.times import YEAR, day_name
from codaflow.core.timeseries import SLACK, Array, TimeSeries
from codaflow.models.terms.base import Setting, Values, named, state
from codaflow.models.terms.evaporation import potential_evaporation
from codaflow.models.timeline import Windows, covering, mean_over

_SNOW_KEYS = ("snow.threshold", "snow.spread", "snow.melt_rate")


def snow_pack(gain: Array, start: float) -> Array:
    """The store at the edges of the steps, if it changes by ``gain`` in each but never falls below zero."""
    free = np.concatenate([[start], start + np.cumsum(gain)])
    return free - np.minimum(np.minimum.accumulate(free), 0)


class Water:
    """What the terms that rain drives share. ``rain`` is the precipitation, in mm per step."""

    def __init__(self, section: Any, setting: Setting, windows: Windows, span: tuple[float, float]) -> None:
        rain = named(setting.series, section.forcing, "series")
        if rain.units not in ("", "mm") or rain.aggregation == "mean":
            raise InputError(
                f"the series '{rain.label}' is not rain in mm per step. Give it a unit of rain, or use a "
                "regressor with a 'memory', and no 'snow' or 'evaporation', for a series of another kind."
            )
        self.rain: TimeSeries = covering(rain, *span)
        self._last = span[1]
        self._windows, self._span, self._snows = windows, setting.span, bool(section.snow)
        self.amplitudes = {"snow.load": "1/m"} if section.snow else {}
        airs = {
            key: covering(named(setting.series, name, "series"), *span)
            for key, name in section.temperatures().items()
        }
        for air in airs.values():
            self._cut_to(air)
        if section.snow:
            self._refuse_negative_rain()
            self._air = self._on_steps(airs["snow"])
            self._pack = lru_cache(maxsize=2)(self._compute_pack)
        self._potential = None
        if section.evaporation:
            step, latitude = self.rain.step, section.evaporation.latitude
            middles = self.rain.edges[:-1] + step / 2
            self._potential = step * potential_evaporation(
                middles, self._on_steps(airs["evaporation"]), latitude
            )

    @property
    def until_fit_ends(self) -> slice:
        """The steps that may set a starting state. Later weather must not change a fit."""
        return self.rain.steps_in(self.rain.start, self._last)

    def _cut_to(self, air: TimeSeries) -> None:
        """Keep only the rain's steps that have a temperature."""
        rain = self.rain
        if air.units not in ("", "degC") or not -60 < air.values.mean() < 35:
            raise InputError(
                f"the series '{air.label}' is not a temperature in °C. Check its unit and column."
            )
        inside = (rain.edges[1:] > air.start + SLACK) & (rain.edges[:-1] < air.end - SLACK)
        self.rain = replace(rain, start=rain.edges[inside.argmax()], values=rain.values[inside])

    def _refuse_negative_rain(self) -> None:
        rain = self.rain
        if rain.values.min() < 0:
            raise InputError(
                f"the series '{rain.label}' is negative on {day_name(rain.edges[rain.values.argmin()])}, and "
                "snow needs the precipitation as it was measured."
            )

    def _on_steps(self, air: TimeSeries) -> Array:
        """The mean temperature in each of the rain's steps."""
        edges = self.rain.edges.clip(air.start, air.end)
        return mean_over(air, Windows(edges[:-1], edges[1:]), air.values)

    def _compute_pack(self, threshold: float, spread: float, melt_rate: float) -> Array:
        """In mm, at the steps' edges. The temperature is normally distributed about that of the series."""
        warmth = (self._air - threshold) / spread
        thawing = ndtr(warmth)
        degrees = spread * (warmth * thawing + np.exp(-(warmth**2) / 2) / np.sqrt(2 * np.pi))
        gain = self.rain.values * (1 - thawing) - melt_rate * degrees * self.rain.step
        # The record starts with as much snow as there is a year later.
        year = round(YEAR / self.rain.step)
        return snow_pack(gain, snow_pack(gain[:year], 0)[-1] if 0 < year <= self.until_fit_ends.stop else 0)

    def _stored(self, values: Values) -> Array:
        return self._pack(*(float(values[key]) for key in _SNOW_KEYS))

    def _stored_in(self, windows: Windows, values: Values) -> Array:
        pack = self._stored(values)
        return mean_over(self.rain, windows, (pack[1:] + pack[:-1]) / 2, pack)

    def reaching(self, values: Values) -> Array:
        """mm in each step."""
        if not self._snows:
            return self.rain.values
        return np.maximum(self.rain.values - np.diff(self._stored(values)), 0)

    def evaporated(self, values: Values) -> Array:
        """mm in each step. It can exceed the rain, and is then drawn from the ground."""
        if self._potential is None:
            return np.zeros(len(self.rain.values))
        return values["evaporation.factor"] * self._potential

    def with_load(self, column: Array, values: Values) -> Array:
        """A term's columns: its own, and that of any snow's weight."""
        if not self._snows:
            return column[None]
        mean = self._stored(values)[self.rain.steps_in(*self._span)].mean()
        return np.array(np.broadcast_arrays(column, (self._stored_in(self._windows, values) - mean) / 1000))

    def states(self, values: Values) -> dict[str, xr.DataArray]:
        rain, windows = self.rain, self._windows
        states = {"forcing": state(mean_over(rain, windows, rain.values / rain.step), rain.label, "mm/d")}
        if self._snows:
            reaching = mean_over(rain, windows, self.reaching(values) / rain.step)
            states["snow"] = state(self._stored_in(windows, values), "water stored as snow", "mm")
            states["rain_and_melt"] = state(reaching, "water that reaches the ground", "mm/d")
        if self._potential is not None:
            lost = mean_over(rain, windows, self.evaporated(values) / rain.step)
            states["evaporated"] = state(lost, "evaporation", "mm/d")
        return states

    def remarks(self, values: Values) -> list[str]:
        if not self._snows:
            return []
        pack, years = self._stored(values), round(2 * YEAR / self.rain.step)
        if pack.max() < 1:
            return ["no snow ever lies, so 'snow' does nothing. Remove it."]
        if len(pack) > years and pack[-years:].min() > 1:
            return ["the snow does not melt in summer, and so acts as a trend. Narrow 'snow.threshold'."]
        return []
