"""The mean of states that obey dv/dt = (v*/τ) (exp(-v/v*) - 1) (Illien 2023, chapter 5).

In w = exp(v/v*) the equation is linear, dw/dt = (1 - w)/τ, so each state is known exactly between events.
"""

import numpy as np
import xarray as xr
from numba import njit
from numpy.typing import ArrayLike

from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Values
from codaflow.models.terms.events import AfterEvents

# Gauss-Legendre points on [0, 1], crowded towards 0, where a state changes fastest after an event.
_U, _W = np.polynomial.legendre.leggauss(12)
_POINTS, _WEIGHTS = ((_U + 1) / 2) ** 3, 1.5 * _W * ((_U + 1) / 2) ** 2


def after_drop(days: ArrayLike, drop: ArrayLike, v_star: float, tau: float) -> Array:
    """The departure from the steady velocity, some days after one drop."""
    x = np.asarray(days) / tau
    return v_star * np.log(np.exp(-np.asarray(drop) / v_star - x) - np.expm1(-x))


@njit(cache=True)
def _mean_state(
    start: Array, end: Array, events: Array, drops: Array, tau: float, points: Array, weights: Array
) -> Array:
    """Window means of v/v*, for drops in units of v*."""

    def healed(w: float, days: float) -> float:
        return w + (w - 1) * np.expm1(-days / tau)

    after = np.empty(len(events))
    for i in range(len(events)):
        before = healed(after[i - 1], events[i] - events[i - 1]) if i else 1.0
        after[i] = max(before * np.exp(-drops[i]), 1e-300)
    means = np.zeros(len(start))
    for k in range(len(start)):
        i = max(np.searchsorted(events, start[k], side="right") - 1, 0)
        while i < len(events) and events[i] < end[k]:
            first = max(start[k] - events[i], 0.0)
            width = min(end[k], events[i + 1] if i + 1 < len(events) else np.inf) - events[i] - first
            if width < 0.02 * first:
                means[k] += width * np.log(healed(after[i], first + width / 2))
            else:
                for j in range(len(points)):
                    means[k] += width * weights[j] * np.log(healed(after[i], first + width * points[j]))
            i += 1
        means[k] /= end[k] - start[k]
    return means


class StateVariable(AfterEvents):
    def prepare(self) -> None:
        super().prepare()
        self.search_drops()

    def _taus(self, values: Values) -> Array:
        return np.geomspace(values["tau_max"], values["tau_min"], self.section.states)[::-1]

    def _each_state(self, values: Values) -> Array:
        v_star = values["v_star"]
        shared = (self.windows.start, self.windows.end, self.times, self.drops(values) / v_star)
        return v_star * np.array([_mean_state(*shared, tau, _POINTS, _WEIGHTS) for tau in self._taus(values)])

    def columns(self, values: Values) -> Array:
        return self._each_state(values).mean(axis=0, keepdims=True)

    def states(self, values: Values) -> dict[str, xr.DataArray]:
        tau = ("tau", self._taus(values), {"long_name": "time scale of the state", "units": "d"})
        attrs = {"long_name": "dv/v of each state", "units": "1"}
        return {"states": xr.DataArray(self._each_state(values), {"tau": tau}, ("tau", "time"), attrs=attrs)}

    def remaining(self, values: Values, days: Array) -> Array:
        drops = np.maximum(self.drops(values), 1e-9)[:, None]
        states = [after_drop(days, drops, values["v_star"], tau) for tau in self._taus(values)]
        return -np.mean(states, 0) / drops
