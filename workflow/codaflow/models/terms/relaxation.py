"""Log-time healing after each event (Snieder et al. 2017, doi:10.1093/gji/ggw377)."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numba import njit
from scipy.special import exp1

from codaflow.core.relaxation import relaxation
from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Derived, Values
from codaflow.models.terms.events import AfterEvents
from codaflow.models.timeline import Windows
from codaflow.study.parameters import Parameter

# A search needs the integral of E₁ millions of times, so it is tabulated, with its slope, against ln x.
_FIRST, _LAST, _STEP = -40.0, 3.7, 0.01
_X = np.exp(np.arange(_FIRST, _LAST + 2 * _STEP, _STEP))
_TABLE = np.column_stack([_X * exp1(_X) - np.expm1(-_X), _STEP * _X * exp1(_X)])


@njit(cache=True, inline="always")
def _integral_of_e1(log_x: float, table: Array) -> float:
    if log_x >= _LAST:
        return 1.0
    position = (max(log_x, _FIRST) - _FIRST) / _STEP
    i = int(position)
    x, rise = position - i, table[i + 1, 0] - table[i, 0]
    return table[i, 0] + x * (
        rise + (1 - x) * ((table[i, 1] - rise) * (1 - x) - (table[i + 1, 1] - rise) * x)
    )


@njit(cache=True)
def _mean_relaxation(
    start: Array, end: Array, event: float, tau_min: float, tau_max: float, table: Array
) -> Array:
    log_min, log_max = np.log(tau_min), np.log(tau_max)

    def integral(day: float) -> float:
        if day <= event:
            return 0.0
        log_t = np.log(day - event)
        return tau_max * _integral_of_e1(log_t - log_max, table) - tau_min * _integral_of_e1(
            log_t - log_min, table
        )

    means = np.zeros(len(start))
    last_end, at_end = np.nan, 0.0
    for k in range(len(start)):
        if end[k] > event:
            at_start = at_end if start[k] == last_end else integral(start[k])
            last_end, at_end = end[k], integral(end[k])
            means[k] = (at_end - at_start) / ((end[k] - start[k]) * (log_max - log_min))
    return means


def unit_drop(windows: Windows, event: float, tau_min: float, tau_max: float) -> Array:
    """What a drop of 1 adds to the mean dv/v of each window."""
    return -_mean_relaxation(windows.start, windows.end, event, tau_min, tau_max, _TABLE)


def follow_law(
    times: Array,
    drops: Array,
    tau_min: float,
    law: Callable[[int, float], float],
    limits: tuple[float, float],
) -> tuple[Array, Array]:
    """Each event's ln τ_max, and the dv/v before it that the earlier events leave (Illien 2023, chapter 5).

    ``law`` gives ln τ_max from an event's number and that dv/v. It is held within ``limits``, which must lie
    above ln τ_min.
    """
    logs, before = np.zeros((2, len(times)))
    for number, time in enumerate(times):
        logs[number] = min(max(law(number, before[number]), limits[0]), limits[1])
        tau = np.exp(logs[number])
        left = relaxation(times[number + 1 :] - time, tau_min, tau) / np.log(tau / tau_min)
        before[number + 1 :] -= drops[number] * left
    return logs, before


class Relaxation(AfterEvents):
    def prepare(self) -> None:
        super().prepare()
        if self.section.tau_max_by == "event":
            each = self.parameters.pop("tau_max")
            self.parameters |= {f"tau_max.{label}": each for label in self.labels}
        elif self.section.tau_max_by == "velocity":
            reach = 15 / self.setting.swing
            self.parameters.setdefault("tau_max_slope", Parameter(-reach, reach, "1"))
            self.search_drops()
        # A trial often changes the time scale of one event alone.
        self._unit_drop = lru_cache(maxsize=2 * len(self.times))(partial(unit_drop, self.windows))

    def _tau_max(self, values: Values) -> Array:
        if self.section.tau_max_by == "event":
            return np.array([values[f"tau_max.{label}"] for label in self.labels])
        if self.section.tau_max_by == "velocity":
            return self._follow_law(values)[0]
        return np.full(len(self.times), values["tau_max"])

    def _follow_law(self, values: Values) -> tuple[Array, Array]:
        """Each event's τ_max, and the dv/v before it, which the earlier events leave."""
        tau_min, rest, slope = values["tau_min"], np.log(values["tau_max"]), values["tau_max_slope"]
        # The range of tau_max bounds its value at rest alone. These limits only keep the function defined.
        limits = np.log(1.01 * tau_min), rest + 10
        logs, before = follow_law(
            self.times, self.drops(values), tau_min, lambda _, v: rest + slope * v, limits
        )
        return np.exp(logs), before

    def columns(self, values: Values) -> Array:
        by_event, taus = np.zeros((len(self.times), len(self.windows))), self._tau_max(values)
        for number, label in enumerate(self.labels):
            if values.get(f"drop.{label}") != 0:  # most events of a measured catalogue have no drop
                by_event[number] = self._unit_drop(self.times[number], values["tau_min"], taus[number])
        return self.by_amplitude(by_event) if self.amplitudes else (self.drops(values) @ by_event)[None]

    def derived(self, values: Values) -> dict[str, Derived]:
        found = super().derived(values)
        if self.section.tau_max_by == "velocity":
            for label, tau, before in zip(self.labels, *self._follow_law(values), strict=True):
                found |= {f"tau_max.{label}": Derived(tau, "d"), f"pre_drop.{label}": Derived(before, "1")}
        return found

    def remaining(self, values: Values, days: Array) -> Array:
        taus, which = np.unique(self._tau_max(values), return_inverse=True)
        tau_min = values["tau_min"]
        return (relaxation(days, tau_min, taus[:, None]) / np.log(taus / tau_min)[:, None])[which]
