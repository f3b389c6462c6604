"""Groundwater: a head that rain raises and drainage lowers (Illien et al. 2021, 2022)."""

import numpy as np
import xarray as xr
from numba import njit

from codaflow.core.errors import InputError
from codaflow.core.times import YEAR, day_name, to_days
from codaflow.core.timeseries import SLACK, Array
from codaflow.models.terms.base import Derived, Term, Values, state
from codaflow.models.terms.kernel import kernel_integral
from codaflow.models.terms.water import Water
from codaflow.models.timeline import mean_over
from codaflow.study.parameters import Parameter

SUBSTEP = 0.25  # days, where drainage is not linear
KERNEL_REACH = 1000  # m below the sensors, down to which the kernel is stored


@njit(cache=True)
def antecedent(rain: Array, half_time: float, start: float) -> Array:
    """Antecedent precipitation at the end of each step, in the rain's unit. ``half_time`` is in steps."""
    kept, added = 0.5 ** (1 / half_time), 0.5 ** (0.5 / half_time)
    index = np.empty(len(rain))
    for i in range(len(rain)):
        start = start * kept + rain[i] * added
        index[i] = start
    return index


@njit(cache=True)
def drain(
    inflow: Array, rate: Array, uptake: Array, root_head: float, torricelli: bool, step: float, head: float
) -> tuple[Array, Array]:
    """The head's mean in each step, and its value at their edges.

    dh/dt = inflow - rate × (h, or √h) - uptake × max(h - root_head, 0), with each array constant in a step.
    """
    means, edges = np.zeros(len(inflow)), np.empty(len(inflow) + 1)
    edges[0] = head
    substeps = int(np.ceil(step / SUBSTEP))
    last_x, kept, kept_on_average = np.nan, 0.0, 0.0
    for i in range(len(inflow)):
        parts = substeps if torricelli or uptake[i] > 0 else 1
        dt = step / parts
        for _ in range(parts):
            taken = uptake[i] if head > root_head else 0.0
            before = head
            if torricelli:
                # The trapezoidal rule, a quadratic in √h, is exact for a reservoir that only drains.
                half = rate[i] * dt / 2
                rest = max(head + inflow[i] * dt - half * np.sqrt(head), 0.0)
                head = (np.sqrt(half**2 / 4 + rest) - half / 2) ** 2
                if taken > 0 and head > root_head:
                    head = max(root_head + (head - root_head) * np.exp(-taken * dt), 0.0)
                means[i] += (before + head) / 2 / parts
            else:
                x = (rate[i] + taken) * dt
                if x != last_x:
                    last_x, kept, kept_on_average = x, np.exp(-x), -np.expm1(-x) / x
                steady = (inflow[i] + taken * root_head) * dt / x
                head = steady + (before - steady) * kept
                means[i] += (steady + (before - steady) * kept_on_average) / parts
        edges[i + 1] = head
    return means, edges


def transient_share(edges: Array, tau: float, shape: str) -> Array:
    """The mean in each step of a transient that falls from 1 at day 0."""
    after = np.maximum(edges, 0) / tau
    if shape == "exponential":
        integral = -np.expm1(-np.minimum(after, 50))
    else:
        after = np.minimum(after, 1)
        integral = after - after**2 / 2
    return np.diff(integral) * (tau / (edges[1] - edges[0]))


class Reservoir(Term):
    def prepare(self) -> None:
        section, span = self.section, self.setting.span
        self._water = Water(section, self.setting, self.windows, span)
        self._rain = rain = self._water.rain
        if rain.values.min() < 0 and (section.gate or section.transpiration or section.drainage != "linear"):
            raise InputError(
                f"the series '{rain.label}' is negative on {day_name(rain.edges[rain.values.argmin()])}, "
                "which only a plain linear reservoir allows. Use the rain as it was measured."
            )
        self._fitted_steps = rain.steps_in(*span)
        self.amplitudes = {"kernel.slowness_ratio": "1"} if section.kernel else {"sensitivity": "1/m"}
        self.amplitudes |= self._water.amplitudes
        if "initial_level" not in self.parameters:
            spun_up = span[0] - rain.start >= YEAR - 1
            self.parameters["initial_level"] = Parameter(1, 1, "1") if spun_up else Parameter(0, 5, "1")
        if section.gate and section.gate.onsets:
            self._onsets = [rain.step_at(to_days(day) + 1 - SLACK) for day in section.gate.onsets]
            if not all(0 <= step < len(rain.values) for step in self._onsets):
                raise InputError(f"gate.onsets has a day outside the series '{rain.label}'. Remove that day.")
        if section.transient:
            self._since_shock = rain.edges - to_days(section.transient.time)
            if to_days(section.transient.time) >= span[1]:
                raise InputError(
                    "transient.time is after the fitted data. Correct it, or remove the transient."
                )
        if section.kernel:
            self._lapse_times = np.array(section.kernel.lapse_time or self.setting.lapse_times)
            if not np.isfinite(self._lapse_times).all():
                raise InputError("the measurement's coda window is not known. Give 'kernel.lapse_time'.")

    def _gate(self, values: Values) -> tuple[Array, float]:
        step, rain = self._rain.step, self._water.reaching(values)
        half_time, year = values["gate.half_time"] / step, round(YEAR / step)
        # The soil starts as wet as it is a year later.
        start = (
            antecedent(rain[:year], half_time, 0.0)[-1]
            if 0 < year <= self._water.until_fit_ends.stop
            else 0.0
        )
        index = antecedent(rain, half_time, start)
        return index, index[self._onsets].mean() if self.section.gate.onsets else values["gate.threshold"]

    def _drainage_factor(self, values: Values) -> Array:
        share = transient_share(self._since_shock, values["transient.tau"], self.section.transient.shape)
        return 1 + values["transient.increase"] * share

    def _head(self, values: Values) -> tuple[Array, float]:
        """The head (m) in each window, and its mean over the fitted period."""
        section, rain = self.section, self._rain
        torricelli = section.drainage == "torricelli"
        is_open = np.greater(*self._gate(values)) if section.gate else np.ones(len(rain.values), bool)
        to_head = 1e-3 / values["porosity"] / rain.step
        inflow = self._water.reaching(values) * is_open * to_head
        usual = values["outflow" if torricelli else "decay"]
        rate = np.full(len(inflow), usual)
        if section.transient:
            rate *= self._drainage_factor(values)
        first_head = self._sustained(inflow, usual) * values["initial_level"]
        if section.evaporation:
            net = inflow - self._water.evaporated(values) * to_head
            first_head += self._sustained(net, usual) - self._sustained(inflow, usual)
            inflow = net
        means, edges = drain(
            inflow,
            rate,
            is_open * float(values.get("transpiration.rate", 0.0)),
            float(values["rest_depth"] - values.get("transpiration.root_depth", 0.0)),
            torricelli,
            rain.step,
            max(first_head, 0.0) if torricelli else first_head,
        )
        return mean_over(rain, self.windows, means, edges), means[self._fitted_steps].mean()

    def _sustained(self, inflow: Array, rate: float) -> float:
        """The head (m) at which drainage balances the mean of an inflow (m per day)."""
        balance = float(inflow[self._water.until_fit_ends].mean() / rate)
        return max(balance, 0.0) ** 2 if self.section.drainage == "torricelli" else balance

    def columns(self, values: Values) -> Array:
        head, mean = self._head(values)
        kernel = self.section.kernel
        if not kernel:
            return self._water.with_load(values["porosity"] * (head - mean), values)
        depths = values["rest_depth"] - np.append(head, mean)
        shape = (values["kernel.diffusivity"], kernel.sensor_depth, kernel.free_surface)
        above = np.array([kernel_integral(depths, lapse_time, *shape) for lapse_time in self._lapse_times])
        return self._water.with_load(values["porosity"] * (above[:, :-1] - above[:, -1:]), values)

    def derived(self, values: Values) -> dict[str, Derived]:
        by_onsets = self.section.gate and self.section.gate.onsets
        return {"gate.threshold": Derived(self._gate(values)[1], "mm")} if by_onsets else {}

    def states(self, values: Values) -> dict[str, xr.DataArray]:
        rain = self._rain
        states = self._water.states(values) | {"head": state(self._head(values)[0], "hydraulic head", "m")}
        if self.section.gate:
            index, threshold = self._gate(values)
            is_open = mean_over(rain, self.windows, (index > threshold).astype(float))
            states["antecedent"] = state(
                mean_over(rain, self.windows, index), "antecedent precipitation", "mm"
            )
            states["gate_open"] = state(is_open, "share of the time that the gate is open", "1")
        if self.section.transient:
            factor = mean_over(rain, self.windows, self._drainage_factor(values))
            states["drainage_factor"] = state(factor, "drainage relative to its usual rate", "1")
        if kernel := self.section.kernel:
            edges = np.linspace(0, kernel.sensor_depth + KERNEL_REACH, 201)
            shape = (values["kernel.diffusivity"], kernel.sensor_depth, kernel.free_surface)
            states["kernel"] = xr.DataArray(
                np.diff(kernel_integral(edges, self._lapse_times[0], *shape)) / np.diff(edges),
                {"depth": ("depth", (edges[1:] + edges[:-1]) / 2, {"long_name": "depth", "units": "m"})},
                attrs={"long_name": "depth sensitivity at the first lapse time", "units": "m-1"},
            )
        return states

    def remarks(self, values: Values) -> list[str]:
        uses_depth = self.section.kernel or self.section.transpiration
        notes = self._water.remarks(values)
        if uses_depth and np.nanmax(self._head(values)[0]) > values["rest_depth"]:
            notes.append("the water table rises above the ground. Raise 'porosity' or 'rest_depth'.")
        return notes
