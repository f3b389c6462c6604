"""Walking through a series in order of time, with a calibration that is renewed as the past grows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import pdtrik

from codaflow.core.statistics import robust_std
from codaflow.core.times import YEAR
from codaflow.core.timeseries import Array
from codaflow.monitors.detector import AGREES, Scan, evidence, scan, threshold_for, windows_up_to
from codaflow.monitors.history import Upheaval, upheavals
from codaflow.monitors.noise import MEMORY, Noise
from codaflow.monitors.seasons import seasonal_strength
from codaflow.study.monitors import LEAST_STEPS

_BASELINES = (30, 90, 365)  # values
_GROWTH = 1.2  # of the past, from one calibration to the next
_LONGEST_PAST = 30_000  # values
_CLEAR = 2.0  # an alarm that passes the threshold by this much is no noise, and calibrates nothing
_TRUSTED = 4  # a window's variance in theory counts as this many windows of the past
_FITTED = 8  # about the numbers that a calibration takes from the past
_JUMP = 1.0  # standard deviations of the departures; noise moves the level by far less from value to value
_PLAIN = 3.0  # the same, in a departure that shows without any prediction
_UNUSUAL = 1.25  # times the usual noise, from which a value is trusted less


@dataclass(frozen=True)
class Rules:
    """Lengths are in steps of the time axis. ``width`` is that of a trailing stack.

    Noise alone raises one alarm in ``every`` steps, and this watch may raise the ``share`` of those.
    No single value counts for more than ``limit`` standard deviations.
    """

    every: float
    baseline: int
    side: int = 0
    width: int = 1
    share: float = 1.0
    year: float = YEAR
    limit: float = math.inf

    @cached_property
    def windows(self) -> NDArray[np.int64]:
        return windows_up_to(self.baseline // 3)


class Calibration(NamedTuple):
    """``spread`` is what each window's evidence is divided by."""

    noise: Noise
    step: Array
    spread: Array

    def evidence(self, departures: Array, excess: Array, rules: Rules) -> Array:
        surprise = self.noise.surprise(departures, excess).clip(-rules.limit, rules.limit)
        return evidence(surprise, self.step, rules.windows) / self.spread[:, None]


@dataclass(frozen=True)
class Watch:
    """``rows`` are the places of the values on the time axis; ``scan`` has an entry for each.

    ``stations`` (window, value) hold the side of the departure that each station shows, or 0.
    ``quiet`` are the departures without the clear alarms, and ``latest`` is the last calibration.
    It is of the departures divided by ``strength``, the noise of each season. ``upheavals`` are the large
    changes before the watch.
    """

    rows: NDArray[np.intp]
    scan: Scan
    stations: Mapping[str, NDArray[np.int8]]
    windows: NDArray[np.int64]
    threshold: float
    level: Array
    departures: Array
    quiet: Array
    excess: Array
    latest: Calibration
    strength: Array
    upheavals: list[Upheaval]


def normal_level(values: Array, baseline: int) -> Array:
    """At each time, the median of the ``baseline`` values before it."""
    known = np.isfinite(values)
    medians = pd.Series(values[known]).rolling(baseline, min_periods=min(baseline, LEAST_STEPS, known.sum()))
    # The first values lie before any watch, and take their level from the ones after them.
    return medians.median().bfill().to_numpy()[np.maximum(np.cumsum(known) - known - 1, 0)]


def steady_for(past: Array) -> int:
    """A baseline for values without a model: the longest that follows them about as well as the shortest."""
    lengths = [
        length for length in _BASELINES if length == _BASELINES[0] or length <= np.isfinite(past).sum()
    ]
    misses = [np.nanmean(np.abs(past - normal_level(past, length))) for length in lengths]
    return max(length for length, miss in zip(lengths, misses, strict=True) if miss <= 1.1 * misses[0])


def excess_of(noisiness: Array | None, values: Array, baseline: int) -> Array:
    """The extra variance of values that are much noisier than the recent ones, as a multiple of the usual."""
    if noisiness is None or not (noisiness > 0).any():
        return np.zeros(len(values))
    given = np.where(np.isfinite(values) & (noisiness > 0), noisiness, np.nan)
    usual = pd.Series(given).rolling(baseline, min_periods=1).median().shift().ffill().to_numpy()
    return np.where(given > _UNUSUAL * usual, np.minimum(given / usual, 1e3) ** 2 - 1, 0)


def watch(
    values: Array,
    start: int,
    rules: Rules,
    noisiness: Array | None = None,
    stations: Mapping[str, Array] | None = None,
    quorum: int = 0,
) -> Watch:
    """Score the values from the place ``start`` on. No score depends on a later value.

    ``values`` are dv/v less any model, with NaN for gaps. ``noisiness`` is in proportion to their errors.
    ``stations`` holds the same for each station, of which ``quorum`` must agree.
    """
    level = normal_level(values, rules.baseline)
    departures, excess = values - level, excess_of(noisiness, values, rules.baseline)
    rows, quiet = np.flatnonzero(np.isfinite(values)), departures.copy()
    first = done = int(np.searchsorted(rows, start))
    before_watch = upheavals(values[:start], departures[:start])
    for upheaval in before_watch:
        if upheaval.is_left_out:
            quiet[upheaval.rows] = np.nan
    is_left_out = np.isfinite(values) & np.isnan(quiet)
    found, threshold = np.zeros((len(rules.windows), len(rows))), 0.0
    shows = {name: _shown(own, start, rules, is_left_out)[:, rows] for name, own in (stations or {}).items()}
    votes = np.zeros((2, *found.shape), np.int16)
    for own in shows.values():
        votes += np.array([own < 0, own > 0])
    # A lone station agrees with itself.
    allowed = votes >= (quorum if len(shows) > 1 else 0)
    if rules.side:  # otherwise the earlier step has had an alarm, which is not told again
        allowed &= ~_only_catching_up(level[rows], departures[rows], first, rules)
    while True:
        past = slice(rows[max(done - _LONGEST_PAST, 0)], rows[done - 1] + 1)
        strength = seasonal_strength(quiet, past, rules.year)
        steady = (quiet / strength)[past]
        latest = _learnt(steady, excess[past], rules)
        every = rules.every * min(done, _LONGEST_PAST) / (past.stop - past.start)
        threshold = threshold or round(
            threshold_for(latest.step, rules.windows, rules.side, every, rules.limit), 2
        )
        latest = _held_to_the_past(latest, steady, excess[past], rules, threshold, every)
        stop = min(done + int((_GROWTH - 1) * min(done, _LONGEST_PAST)), len(rows))
        shown = slice(past.start, rows[stop - 1] + 1)
        new = latest.evidence(departures[shown] / strength[shown], excess[shown], rules)
        found[:, done:stop] = new[:, new.shape[1] - (stop - done) :]
        # The rate of alarms follows the normal density of the threshold.
        raised_at = round(math.sqrt(threshold**2 - 2 * math.log(rules.share)), 2)
        result = scan(found[:, :stop], departures[rows[:stop]], rules.windows, rules.side, raised_at, allowed)
        for alarm in result.alarms():
            if result.score[alarm].max() > threshold + _CLEAR:
                onset = alarm.start + 1 - result.window[alarm.start]
                quiet[rows[max(onset, first) : alarm.stop]] = np.nan
        if (done := stop) == len(rows):
            return Watch(
                rows,
                result,
                shows,
                rules.windows,
                raised_at,
                level,
                departures,
                quiet,
                excess,
                latest,
                strength,
                before_watch,
            )


def _only_catching_up(level: Array, departures: Array, first: int, rules: Rules) -> NDArray[np.bool_]:
    """(window, value) Where the level has just caught up with a step to the side that is not watched.

    Half a baseline after a large rise, the median jumps up, and the departures fall back to zero. That looks
    like a drop for as long as the prediction remembers them. A real drop must then show without prediction.
    The arrays hold the values without the gaps, and the watch starts at the place ``first``.
    """
    noise = robust_std(departures[:first])
    places = np.arange(len(level))
    is_jump = -rules.side * np.diff(level, prepend=level[0]) > _JUMP * noise
    since_jump = places - np.maximum.accumulate(np.where(is_jump, places, -np.inf))
    by_window = []
    for length in rules.windows:
        mean = pd.Series(departures).rolling(length, min_periods=1).mean().to_numpy()
        by_window.append((since_jump < length + MEMORY) & (rules.side * mean < _PLAIN * noise))
    return np.array(by_window)


def _shown(values: Array, start: int, rules: Rules, is_left_out: NDArray[np.bool_]) -> NDArray[np.int8]:
    """(window, time) for one station: the side of its departure, or 0.

    The values that ``is_left_out`` (time,) marks calibrate nothing, if the station has enough others.
    """
    found, known = np.zeros((len(rules.windows), len(values)), np.int8), np.isfinite(values)
    rows = np.flatnonzero(known)
    # A station that comes later is calibrated on its own first values.
    learnt = int(np.searchsorted(rows, start))
    learnt = learnt if learnt >= LEAST_STEPS else 3 * LEAST_STEPS
    if len(rows) > learnt:
        departures, excess = values - normal_level(values, rules.baseline), np.zeros(len(values))
        past = slice(rows[0], rows[learnt - 1] + 1)
        quiet = np.where(is_left_out, np.nan, departures)[past]
        if np.isfinite(quiet).sum() < LEAST_STEPS:
            quiet = departures[past]
        own = _learnt(quiet, excess[past], rules).evidence(departures, excess, rules)
        found[:, rows[learnt:]] = (np.sign(own) * (np.abs(own) > AGREES))[:, learnt:]
    return found


def _learnt(departures: Array, excess: Array, rules: Rules) -> Calibration:
    """Whatever correlation the autoregression misses shows in the variance of the long windows."""
    noise = Noise.of(departures, excess)
    step, windows = noise.step(rules.width), rules.windows
    found = evidence(noise.surprise(departures, excess), step, windows)
    count = found.shape[1]
    seen = np.maximum(count + 1 - windows, 0) / windows
    variance = ((found**2).sum(axis=1) / windows + _TRUSTED) / (seen + _TRUSTED)
    # The past is predicted better than the future, and most so over long windows.
    return Calibration(
        noise, step, np.sqrt(variance * (1 + 2 * np.minimum(windows + _FITTED, count) / count))
    )


def _held_to_the_past(
    learnt: Calibration, departures: Array, excess: Array, rules: Rules, threshold: float, every: float
) -> Calibration:
    """Scaled just so far that the number of alarms in the past is likely at the rate that is asked for."""
    found, known = learnt.evidence(departures, excess, rules), departures[np.isfinite(departures)]
    fewest, most = np.ceil(pdtrik([0.1, 0.9], len(known) / every))

    def raised(factor: float) -> int:
        return len(scan(found, known, rules.windows, rules.side, factor * threshold).alarms())

    factor = 1.0
    while raised(factor) > most:
        factor *= 1.01
    while factor <= 1 and factor > 0.8 and raised(factor) < fewest:
        factor /= 1.01
    return learnt._replace(spread=learnt.spread * factor)
