"""dv/v in proportion to the pore pressure that rain makes in a half-space (Roeloffs 1988).

P = Σ ρg·(rain − mean rain)·(γ·erf x + erfc x), with x = z/√(4Dt), for the time t since each rain.
"""

import numpy as np
import xarray as xr
from scipy import fft

from codaflow.core.times import DAY, YEAR
from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Derived, Term, Values, state
from codaflow.models.terms.thermal import response
from codaflow.models.terms.water import Water
from codaflow.models.timeline import mean_over

PASCALS_PER_MM = 9.81


def loading_efficiency(skempton: float, poisson: float) -> float:
    """γ: the share of a load on the surface that the pore water bears at once."""
    return skempton * (1 + poisson) / (3 * (1 - poisson))


def diffusion_days(values: Values) -> float:
    return values["depth"] ** 2 / (4 * values["diffusivity"] * DAY)


class PorePressure(Term):
    def prepare(self) -> None:
        self._water = Water(self.section, self.setting, self.windows, self.setting.span)
        self.amplitudes = {"sensitivity": "1/Pa"} | self._water.amplitudes
        rain = self._water.rain
        self._fitted_steps = rain.steps_in(*self.setting.span)
        # Later rain must not change the fit, and part of a year would bias the mean.
        until = rain.values[: round((self.setting.span[1] - rain.start) / rain.step) or 1]
        years = int(len(until) * rain.step / YEAR + 0.01)
        count = round(years * YEAR / rain.step) or len(until)
        self._whole_years = slice(max(len(until) - count, 0), len(until))
        self._mean_rain = float(rain.values[self._whole_years].mean() / rain.step)
        self._size = fft.next_fast_len(2 * len(rain.values), real=True)

    def _pressure(self, values: Values) -> Array:
        """In Pa, in each window, less its mean over the fitted period."""
        rain, kind = self._water.rain, self.section.response
        excess = self._water.reaching(values) - values.get("mean_rain", self._mean_rain) * rain.step
        evaporated = self._water.evaporated(values)
        excess -= evaporated - evaporated[self._whole_years].mean()
        surface = PASCALS_PER_MM * (np.cumsum(excess) - excess / 2)
        weights = response(values["depth"], values["diffusivity"], rain.step, len(excess))
        drained = fft.irfft(fft.rfft(surface, self._size) * fft.rfft(weights, self._size), self._size)
        drained = drained[: len(excess)]
        undrained = loading_efficiency(values["skempton"], values["poisson"]) * (surface - drained)
        pressure = drained * (kind != "undrained") + undrained * (kind != "drained")
        pressure -= pressure[self._fitted_steps].mean()
        at_edges = np.concatenate([pressure[:1], (pressure[1:] + pressure[:-1]) / 2, pressure[-1:]])
        return mean_over(rain, self.windows, pressure, at_edges)

    def columns(self, values: Values) -> Array:
        return self._water.with_load(self._pressure(values), values)

    def derived(self, values: Values) -> dict[str, Derived]:
        mean = {} if "mean_rain" in self.parameters else {"mean_rain": Derived(self._mean_rain, "mm/d")}
        return {"diffusion_time": Derived(diffusion_days(values), "d"), **mean}

    def states(self, values: Values) -> dict[str, xr.DataArray]:
        pressure = state(self._pressure(values), "pore pressure, less its mean", "Pa")
        return self._water.states(values) | {"pressure": pressure}

    def remarks(self, values: Values) -> list[str]:
        notes, lead = self._water.remarks(values), self.setting.span[0] - self._water.rain.start
        if lead < (needed := 10 * diffusion_days(values)):
            notes.append(
                f"the rain starts {lead:.0f} days before the data, and earlier rain is taken to be the mean. "
                f"That can bias the diffusivity: give {needed:.0f} days or more."
            )
        return notes
