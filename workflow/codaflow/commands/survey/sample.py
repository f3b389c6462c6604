"""Which stations and hours the survey reads. The choice is seeded, and its size is bounded."""

import math
from dataclasses import dataclass
from itertools import combinations
from statistics import median

import numpy as np
from numpy.typing import NDArray

from codaflow.commands.survey.bursts import find_bursts
from codaflow.core.channels import by_sensor, station_of
from codaflow.core.geometry import path_between
from codaflow.core.times import DAY
from codaflow.io.archive.index import Index
from codaflow.pipeline.planning.plan import Plan

SAMPLES = 28_000_000  # in all pieces and channels
_PIECE_SAMPLES = 12_000_000  # in all channels of one piece
_CHANNELS, _SENSORS = 9, 5
_PIECES, _FEWEST_PIECES = 40, 24
_DAILY_FROM = 7  # days with records
_STACKS = (DAY, 43_200, 21_600, 10_800, 7200, 3600, 1800, 1200, 600, 300, 120, 60)
_WINDOWS = (43_200, 21_600, 7200, 3600, 1800, 600, 300, 150, 60, 30, 20, 10)
_HIGHEST = 40.0  # Hz


@dataclass(frozen=True)
class Sample:
    """Pieces of record that stand for a stack each. Times are in seconds, and ``starts`` since 1970."""

    sensors: dict[str, list[str]]
    others: dict[str, list[str]]  # the sensors that are left out
    distances: dict[frozenset[str], float]  # in m, between the stations that have coordinates
    starts: list[int]
    length: int
    window: int
    stack: int
    stacks: int  # in the archive
    share: float  # of a stack's records that a piece holds
    top: float  # the highest frequency that is tried

    @property
    def channels(self) -> list[str]:
        return [name for names in self.sensors.values() for name in names]


def rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def evenly(among: NDArray[np.intp], count: int) -> list[int]:
    """Up to ``count`` of these numbers, evenly spread from the first to the last."""
    return sorted({int(among[at]) for at in np.linspace(0, len(among) - 1, count).round().astype(int)})


def draw_sample(plan: Plan, rate: float, reach: float | None) -> Sample | None:
    """Of the channels that reach ``rate``, whose neighbours are within ``reach``. None if too little is
    recorded."""
    draw = np.random.default_rng(0)
    every = by_sensor(name for name, own in plan.rates.items() if own >= 0.99 * rate)
    held = {sensor: plan.catalogue.days(names[0], *plan.span) for sensor, names in every.items()}
    sensors = {name: every[name] for name in _sensors(plan, every, held, draw)}
    top = min(_HIGHEST, rounded(0.4 * rate) if rounded(0.4 * rate) <= 0.401 * rate else rounded(0.38 * rate))
    daily = median(min(seconds, DAY) for name in sensors for seconds in held[name].values())
    fullest = {
        day: max(sensors, key=lambda name: held[name].get(day, 0)) for day in _days(sensors, held, daily)
    }
    if not fullest:
        return None
    index = plan.catalogue
    assert isinstance(index, Index)

    def extent(day: int) -> tuple[float, float]:
        return index.extent(sensors[fullest[day]][0], day)

    bursts = find_bursts(plan, next(iter(sensors.values()))[0])
    duty, period = (bursts.duty, bursts.period) if bursts else (1.0, 0.0)
    stack, slots = DAY, [day * DAY for day in fullest]
    # A week of days makes a series. A shorter record is cut finer, as far as the band allows.
    for shorter in _STACKS[1:] if len(slots) < _DAILY_FROM else ():
        if len(slots) >= _FEWEST_PIECES or shorter * top < 300 or shorter < 0.99 * period:
            break
        stack, slots = shorter, [slot for day in fullest for slot in _slots(day, extent(day), shorter)]
    recorded = min(daily, stack * duty)
    speed = sum(plan.rates[name] for names in sensors.values() for name in names)
    count = min(len(slots), _PIECES if SAMPLES / speed / _PIECES >= min(recorded, 3600) else _FEWEST_PIECES)
    if count < 3:
        return None
    longest = min(1.001 * recorded, SAMPLES / speed / count, _PIECE_SAMPLES / speed)
    wanted = max(600, 1500 / top, (reach or 0) / 25)
    # Windows start at round times, so a record that does not loses one.
    begins = extent(slots[len(slots) // 2] // DAY)[0] if stack == DAY and recorded < DAY / 2 else 0
    fitting = [
        window
        for window in _WINDOWS
        if window <= min(wanted, longest / 2)
        and stack % window == 0
        and (window <= recorded / 5 or abs(math.remainder(begins, window)) < 0.05 * window)
        and (bursts is None or bursts.fit(window))
    ]
    if not fitting or fitting[0] * top < 100:
        return None
    window = fitting[0]
    # A piece of bursts spans their gaps too.
    length = int(min(max(longest / duty, period), 1.001 * stack) / window) * window
    starts = []
    for slot in spread(slots, count):
        day, offset = divmod(slot, DAY)
        first, last = max(extent(day)[0], offset), min(extent(day)[1], offset + stack)
        start = math.ceil(first / window - 0.05) * window
        is_unbroken = held[fullest[day]][day] > 0.8 * np.ptp(extent(day))
        spare = max(0, int((last - start - length) / window)) if is_unbroken else 0
        starts.append(day * DAY + start + window * int(draw.integers(spare + 1)))
    others = {name: names for name, names in every.items() if name not in sensors}
    share = min(1.0, duty * length / (int(1.001 * recorded / window) * window))
    distances = _distances(plan, {station_of(name) for name in sensors})
    return Sample(sensors, others, distances, starts, length, window, stack, len(slots), share, top)


def _distances(plan: Plan, stations: set[str]) -> dict[frozenset[str], float]:
    places = plan.positions
    return {
        frozenset((one, other)): path_between(places[one], places[other]).distance
        for one, other in combinations(sorted(stations & set(places)), 2)
        if places[one].geographic == places[other].geographic
    }


def _sensors(
    plan: Plan, every: dict[str, list[str]], held: dict[str, dict[int, float]], draw: np.random.Generator
) -> list[str]:
    """Those with long records: in turn the nearest to the last one, and the furthest from all so far."""
    most = max(map(len, held.values()))
    left = sorted(
        map(str, draw.permutation(sorted(every))), key=lambda name: -round(3 * len(held[name]) / most)
    )
    chosen, places = [left.pop(0)], plan.positions

    def apart(one: str, other: str) -> float:
        ends = [places.get(station_of(name)) for name in (one, other)]
        if ends[0] is None or ends[1] is None or ends[0].geographic != ends[1].geographic:
            return math.inf
        return path_between(ends[0], ends[1]).distance

    while left and len(chosen) < _SENSORS:
        taken = {station_of(name) for name in chosen}
        best = [name for name in left if 2 * len(held[name]) >= len(held[left[0]])]
        best = [name for name in best if station_of(name) not in taken] or best
        if len(chosen) % 2:
            name = min(best, key=lambda name: apart(name, chosen[-1]))
        else:
            name = max(best, key=lambda name: min(apart(name, other) for other in chosen))
        if sum(len(every[one]) for one in (*chosen, name)) > _CHANNELS:
            break
        chosen.append(name)
        left.remove(name)
    return sorted(chosen)


def _days(sensors: dict[str, list[str]], held: dict[str, dict[int, float]], daily: float) -> list[int]:
    """Those on which some sensor recorded a fair part of the usual time."""
    return sorted({day for name in sensors for day, seconds in held[name].items() if seconds > daily / 4})


def _slots(day: int, extent: tuple[float, float], stack: int) -> range:
    first, stop = math.ceil(extent[0] / stack - 0.2), math.floor(extent[1] / stack + 0.2)
    return range(day * DAY + first * stack, day * DAY + stop * stack, stack)


def spread(slots: list[int], count: int) -> list[int]:
    """Two neighbours at a time, which show how fast the change is, from the first to the last."""
    if count >= len(slots):
        return slots
    firsts = np.linspace(0, len(slots) - 2, count // 2).round().astype(int)
    return [slots[at] for at in sorted({*firsts, *(firsts + 1)})]
