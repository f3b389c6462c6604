"""A user's function of a forcing as a term: dv/v in proportion to the shape that it returns."""

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.core.plugins import Definition
from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Term, Values, named, state
from codaflow.models.timeline import covering, mean_over

CAUSALITY_CUTS = 7  # the places at which the forcing is cut short, to see whether earlier values change


class OwnTerm(Term):
    """The shape is taken less its mean over the fitted days, as a regressor is."""

    definition: Definition

    def prepare(self) -> None:
        series = named(self.setting.series, self.section.forcing, "series")
        self._series = covering(series, *self.setting.span)
        times = pd.DatetimeIndex(self._series.time, name="time")
        self._forcing = pd.Series(self._series.values, times, name=series.label)
        self._settings = self.section.fixed_settings()
        self.amplitudes = {"sensitivity": "1"}

    def columns(self, values: Values) -> Array:
        shape = self._shape(self._forcing, values)
        shape = shape - shape[self._series.steps_in(*self.setting.span)].mean()
        return mean_over(self._series, self.windows, shape)[None]

    def states(self, values: Values) -> dict[str, xr.DataArray]:
        series = self._series
        means = mean_over(series, self.windows, series.values)
        return {"forcing": state(means, series.label, series.units or "1")}

    def looks_ahead(self, values: Values) -> bool:
        whole = self._shape(self._forcing, values)
        rounding = 1e-9 * np.abs(whole).max()
        for length in np.linspace(len(whole) / 2, len(whole) - 1, CAUSALITY_CUTS).astype(int):
            early = self._shape(self._forcing.iloc[:length], values)
            if np.abs(early - whole[:length]).max() > rounding:
                return True
        return False

    def _shape(self, forcing: pd.Series, values: Values) -> Array:
        """The function's result as (step,), once it is known to be usable."""
        parameters = {key: values[key] for key in self.parameters if key != "sensitivity"}
        returned = self.definition.call(forcing.copy(), **(parameters | self._settings))
        shape = self.definition.numbers(returned, len(forcing), "step of the forcing")
        if isinstance(returned, pd.Series) and not returned.index.equals(forcing.index):
            raise self.definition.error("returned a Series with other times. Keep the forcing's index.")
        unusable = ~np.isfinite(shape)
        if unusable.any():
            trial = "".join(f", with {key} = {value:g}" for key, value in parameters.items())
            raise self.definition.error(
                f"returned {unusable.sum():,} value(s) that are NaN or infinite, the first for "
                f"{forcing.index[unusable][0]}{trial}. Fill them, or narrow the parameters' ranges."
            )
        return shape


def own_term(definition: Definition) -> type[Term]:
    """The type of term that a user's function makes."""
    return type(definition.name, (OwnTerm,), {"definition": definition})
