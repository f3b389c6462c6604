"""The true velocity changes, each averaged over the intervals between ``edges`` (days since 1970).

They are worked out by brute force, and not as the models do it, so that each checks the other.
"""

import math
from collections.abc import Callable
from datetime import datetime
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.times import DAY, DAY_NS, day_number, instant
from codaflow.core.timeseries import Array
from codaflow.study.synthetic import Earthquake
from codaflow.study.true_changes import (
    Change,
    TrueLoading,
    TrueRelaxation,
    TrueReservoir,
    TrueSine,
    TrueStep,
    TrueThermal,
    TrueWander,
)
from codaflow.synthetic.weather import DailyWeather

_HOURS = 24
_DIFFUSIVITY = 1e-6  # m²/s


class Drivers(NamedTuple):
    edges: Array
    weather: DailyWeather
    earthquakes: list[Earthquake]
    seed: tuple[int, ...] = (0,)


def _days(moment: datetime) -> float:
    return instant(moment) / DAY_NS


def _sine(change: TrueSine, drivers: Drivers) -> Array:
    edges, period = drivers.edges, change.period / DAY
    peak = _days(change.peak) if change.peak else edges[0] + period / 4
    integral = np.sin(2 * np.pi * (edges - peak) / period) * period / (2 * np.pi)
    return change.swing / 2 * np.diff(integral) / np.diff(edges)


def _step(change: TrueStep, drivers: Drivers) -> Array:
    integral = np.maximum(drivers.edges - _days(change.time), 0)
    if change.over:
        # It grows with the square of the time, until it is whole.
        growing = np.minimum(integral, length := change.over / DAY)
        integral = integral - growing + growing**3 / (3 * length**2)
    return change.size * np.diff(integral) / np.diff(drivers.edges)


def _wander(change: TrueWander, drivers: Drivers) -> Array:
    kept = math.exp((drivers.edges[0] - drivers.edges[1]) * DAY / change.memory)
    kicks = np.random.default_rng(drivers.seed).normal(0, change.rms, len(drivers.edges) - 1)
    kicks[1:] *= math.sqrt(1 - kept**2)
    return np.array(list(accumulate(kicks.tolist(), lambda value, kick: kept * value + kick)))


def _gate_is_open(change: TrueReservoir, weather: DailyWeather) -> NDArray[np.bool_]:
    if not (gate := change.gate):
        return np.ones(len(weather.days), bool)
    fading = 0.5 ** (DAY / gate.half_time)
    soaked = (weather.rain * math.sqrt(fading)).tolist()
    antecedent = np.array(list(accumulate(soaked, lambda wet, fallen: wet * fading + fallen)))
    onsets = [day_number(day) for day in gate.onsets or ()]
    if not np.isin(onsets, weather.days).all():
        raise InputError("synthetic.dvv: gate.onsets has a day outside the generated weather. Remove it.")
    return antecedent > (gate.threshold or antecedent[np.searchsorted(weather.days, onsets)].mean())


def _reservoir(change: TrueReservoir, drivers: Drivers) -> Array:
    days, rain = drivers.weather.days, drivers.weather.rain
    is_open = _gate_is_open(change, drivers.weather)
    recharge, roots = rain * is_open, change.transpiration
    decay = np.full(len(days) * _HOURS, change.decay)
    if change.transient:
        since = days[0] + (np.arange(len(decay)) + 0.5) / _HOURS - _days(change.transient.time)
        decay *= 1 + (since > 0) * change.transient.increase * np.exp(
            -np.abs(since) * DAY / change.transient.tau
        )
    head = [recharge.mean() / change.decay]
    for inflow, half_loss, growing in zip(
        np.repeat(recharge / _HOURS, _HOURS).tolist(),
        (decay / _HOURS / 2).tolist(),
        np.repeat(is_open, _HOURS).tolist(),
        strict=True,
    ):
        head.append((head[-1] * (1 - half_loss) + inflow) / (1 + half_loss))
        if roots and growing and head[-1] > roots.above:
            head[-1] += (head[-1] - roots.above) * math.expm1(-roots.rate / _HOURS)
    return -_scaled((np.array(head[1:]) + head[:-1]) / 2, change.swing, drivers)


def _loading(change: TrueLoading, drivers: Drivers) -> Array:
    rain = drivers.weather.rain
    edges = np.arange(len(rain) + 1)
    ends = np.clip(edges[:-1] + 0.5 + np.array([[-0.5], [0.5]]) * change.smooth / DAY, 0, len(rain))
    fallen = np.interp(ends, edges, np.r_[0, np.cumsum(rain)])
    return _scaled(np.repeat((fallen[1] - fallen[0]) / (ends[1] - ends[0]), _HOURS), change.swing, drivers)


def lapse_factor(change: Change, lapse: Array) -> Array:
    """What multiplies a change at each lapse time, in s: the 3-D diffusion kernel of a source and receiver
    in one place, exp(−r²/Dτ) / (2πDr), summed over the plane of the water table and divided by τ."""
    if not isinstance(change, TrueReservoir) or change.kernel is None or change.rest_depth is None:
        return np.ones(len(lapse))
    kernel = change.kernel
    times = np.append(lapse, kernel.lapse_time)[:, None]
    rings = np.sqrt(kernel.diffusivity * times) * np.linspace(1e-6, 6, 2000)
    felt = np.zeros(len(times))
    for side in (1, -1) if kernel.free_surface else (1,):
        r = np.hypot(rings, change.rest_depth - side * kernel.sensor_depth)
        felt += np.trapezoid(np.exp(-(r**2) / (kernel.diffusivity * times)) * rings / r / times, rings)
    return felt[:-1] / felt[-1]


def _thermal(change: TrueThermal, drivers: Drivers) -> Array:
    """Each frequency of the surface temperature is damped and delayed as a diffusion wave."""
    surface = np.repeat(drivers.weather.temperature - drivers.weather.temperature.mean(), _HOURS)
    length = 4 * len(surface)
    omega = 2 * np.pi * np.fft.rfftfreq(length, DAY / _HOURS)
    wave = np.exp(-(1 + 1j) * change.depth * np.sqrt(omega / (2 * _DIFFUSIVITY)))
    return _scaled(
        np.fft.irfft(np.fft.rfft(surface, length) * wave, length)[: len(surface)], change.swing, drivers
    )


def _relaxation(change: TrueRelaxation, drivers: Drivers) -> Array:
    """The mean of exponential recoveries whose time scales are spread evenly in log time."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    times = np.array([_days(earthquake.time) for earthquake in drivers.earthquakes])
    before = np.zeros(len(times))
    total = np.zeros(len(drivers.edges) - 1)
    for number, earthquake in enumerate(drivers.earthquakes):
        ratio = change.tau_max / change.tau_min * math.exp((change.tau_max_slope or 0) * before[number])
        scales = change.tau_min / DAY * max(ratio, 1) ** ((nodes + 1) / 2)
        later = times[number + 1 :, None] - times[number]
        before[number + 1 :] -= earthquake.drop * np.exp(-later / scales) @ weights / 2
        since = np.maximum(drivers.edges - times[number], 0)
        for scale, weight in zip(scales, weights / 2, strict=True):
            total += earthquake.drop * weight * scale * np.diff(np.exp(-since / scale))
    return total / np.diff(drivers.edges)


def _scaled(hourly: Array, swing: float, drivers: Drivers) -> Array:
    """Interval means of hourly means, centred on zero and with the given range."""
    hours = drivers.weather.days[0] + np.arange(len(hourly) + 1) / _HOURS
    integral = np.interp(drivers.edges, hours, np.r_[0, np.cumsum(hourly)] / _HOURS)
    means = np.diff(integral) / np.diff(drivers.edges)
    return (means - means.mean()) * swing / (np.ptp(means) or 1)


CHANGES: dict[str, Callable[[Any, Drivers], Array]] = {
    "sine": _sine,
    "step": _step,
    "reservoir": _reservoir,
    "loading": _loading,
    "thermal": _thermal,
    "relaxation": _relaxation,
    "wander": _wander,
}
