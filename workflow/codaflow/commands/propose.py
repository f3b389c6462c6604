"""First settings for an archive, from its sampling rates, components, distances and days."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from statistics import median

from codaflow.commands.survey.bursts import find_bursts
from codaflow.commands.survey.repeats import SLOW_WAVE
from codaflow.core.channels import by_sensor, station_of
from codaflow.core.geometry import path_between
from codaflow.core.times import DAY
from codaflow.pipeline.planning.plan import Plan

_MOST_STATIONS = 30  # of a first study with station pairs
_RATES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 2.5, 4, 5, 10, 20)  # whole samples in every window
_WINDOWS = (DAY, 21_600, 3600, 1800, 600, 300, 100)


@dataclass(frozen=True)
class Proposal:
    """In hertz, seconds and metres."""

    pairs: str
    why: str
    sampling_rate: float
    band: tuple[float, float]
    coda: tuple[float, float]
    max_lag: float
    window: int
    stack: int
    max_distance: float | None
    days: int


def propose(plan: Plan) -> Proposal:
    rate = usual_rate(plan)
    channels = [name for name, held in plan.channels.items() if held.rate >= 0.99 * rate]
    pairs, why, reach = _pairs(plan, channels)
    high = min(4.0, 0.4 * rate)
    if reach:
        # Scattered waves stay coherent over some tens of wavelengths.
        high = min(high, max(0.2, 30 * SLOW_WAVE / reach))
    high = _round(high, 1) if _round(high, 1) <= 0.4 * rate * 1.001 else _round(0.9 * high, 2)
    low = high / 4
    coda = _round(2 / low, 2), _round(10 / low, 2)
    max_lag = _round(1.2 * (coda[1] + (reach or 0) / SLOW_WAVE), 2)
    recorded = [plan.catalogue.days(channel, *plan.span) for channel in channels]
    seconds = median(min(held, DAY) for days in recorded for held in days.values())
    days = sum(any(held.get(day, 0) > seconds / 10 for held in recorded) for day in set().union(*recorded))
    # A window must hold the coda many times over, and fit into what a day has.
    usable = [window for window in _WINDOWS if window >= 3 * max_lag] or [DAY]
    fitting = [window for window in usable if window <= max(min(3600, seconds / 4), 15 * max_lag)]
    window = next((window for window in fitting if window <= seconds / 4), usable[-1])
    bursts = find_bursts(plan, channels[0])
    if bursts:
        window = next((shorter for shorter in usable if shorter <= window and bursts.fit(shorter)), window)
    stack = DAY if days > 2 else max(window, 3600 if seconds > DAY / 4 else 0)
    sampling_rate = next(choice for choice in _RATES if choice >= 2.5 * high * 0.999)
    return Proposal(pairs, why, sampling_rate, (low, high), coda, max_lag, window, stack, reach, days)


def spare_accelerometers(plan: Plan) -> list[str]:
    """Patterns for those beside a seismometer that can do their work. Most record only their own noise."""

    def days(channels: list[str]) -> int:
        return max(len(plan.days_with_data(channel)) for channel in channels)

    sensors = by_sensor(plan.channels)
    strong = [sensor for sensor in sensors if sensor.rpartition(".")[2][1:] == "N"]
    return [
        f"{sensor}?"
        for sensor in strong
        if any(
            station_of(other) == station_of(sensor)
            and other not in strong
            and plan.rates[channels[0]] >= min(10, plan.rates[sensors[sensor][0]])
            and 2 * days(channels) >= days(sensors[sensor])
            for other, channels in sensors.items()
        )
    ]


def usual_rate(plan: Plan) -> float:
    """The highest rate that most stations reach."""
    fastest: dict[str, float] = {}
    for channel, held in plan.channels.items():
        fastest[station_of(channel)] = max(held.rate, fastest.get(station_of(channel), 0))
    return _round(sorted(fastest.values())[(len(fastest) - 1) // 2], 3)


def _pairs(plan: Plan, channels: list[str]) -> tuple[str, str, float | None]:
    """The kind of pair, the reason for it, and how far station pairs reach."""
    stations = {station_of(channel) for channel in channels}
    several = Counter(station_of(sensor) for sensor, own in by_sensor(channels).items() if len(own) > 1)
    if 2 * len(several) >= len(stations):
        return "cross_component", "each sensor's components with each other", None
    if not 1 < len(stations) <= _MOST_STATIONS:
        return "auto", "each channel with itself", None
    if reach := neighbours_reach(plan, stations):
        return "cross_station", "neighbouring stations", reach
    return "auto", "each channel with itself, as station coordinates are missing", None


def neighbours_reach(plan: Plan, stations: set[str]) -> float | None:
    """The distance (m) within which every station has a neighbour, unless it lies far from all the rest."""
    places = plan.positions
    if len(stations) < 2 or not stations <= set(places):
        return None
    if len({place.geographic for place in places.values()}) > 1:
        return None
    nearest = dict.fromkeys(stations, math.inf)
    for two in combinations(stations, 2):
        metres = path_between(places[two[0]], places[two[1]]).distance
        nearest |= {station: min(nearest[station], metres) for station in two}
    usual = median(nearest.values())
    return _round(max(1.1 * max(metres for metres in nearest.values() if metres <= 3 * usual), 10), 2)


def _round(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
