"""The search for a step of unknown onset and size (Willsky and Jones 1976), and the state of the alarm.

Arrays here hold only the values that are there, without the gaps.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from codaflow.core.timeseries import Array

SIDES = {"both": 0, "drop": -1, "rise": 1}
SHORTEST = 5  # values in an alarm
AGREES = 2.0  # standard errors at which a station shows a departure
_RECENT = SHORTEST - 1  # the place of the window that tells whether an alarm is over
_SIMULATED, _COUNTED = 2**18, 300  # values of pure noise, and the fewest alarms that measure a rate


class Scan(NamedTuple):
    """For each value: its score, the values in its best window, and the alarm's side or 0."""

    score: Array
    window: NDArray[np.int64]
    alarm: NDArray[np.int64]

    def alarms(self) -> list[range]:
        edges = np.flatnonzero(np.diff(np.r_[0, self.alarm, 0]))
        return [range(first, stop) for first, stop in pairwise(edges) if self.alarm[first]]


def windows_up_to(longest: int) -> NDArray[np.int64]:
    """1 to 8, 12, 16, 24 and so on. A sudden step needs its exact onset, and a slow departure does not."""
    every = np.unique([5, 7, *(factor * 2**power for power in range(20) for factor in (1, 3))])
    return every[every <= max(longest, every[_RECENT])]


@njit(cache=True)
def evidence(surprise: Array, step: Array, windows: NDArray[np.int64]) -> Array:
    """(window, value): the size of a step at the window's start, over its standard error."""
    found = np.zeros((len(windows), len(surprise)))
    running = np.concatenate((np.zeros(1), np.cumsum(surprise)))
    for place, length in enumerate(windows):
        head = min(length, len(step))
        norm = np.sqrt(np.sum(step[:head] ** 2) + (length - head) * step[-1] ** 2)
        count = len(surprise) - length + 1
        if count < 1:
            continue
        total = step[-1] * (running[length : length + count] - running[head : head + count])
        # In this order, the inner loop works on several values at once.
        for lag in range(head):
            weight, shifted = step[lag], surprise[lag : lag + count]
            for first in range(count):
                total[first] += weight * shifted[first]
        found[place, length - 1 :] = total / norm
    return found


@njit(cache=True)
def _scan(
    found: Array,
    departures: Array,
    windows: NDArray[np.int64],
    side: int,
    threshold: float,
    allowed: NDArray[np.bool_],
) -> tuple[Array, NDArray[np.int64], NDArray[np.int64]]:
    count = len(departures)
    score, window, alarm = np.zeros(count), np.ones(count, np.int64), np.zeros(count, np.int64)
    running = np.concatenate((np.zeros(1), np.cumsum(departures)))
    sign, raised, onset, ended = 0, 0, 0, 0
    for row in range(count):
        if sign and row - raised >= SHORTEST:
            size = (running[row + 1] - running[onset]) / (row + 1 - onset)
            recent = (running[row + 1] - running[row + 1 - SHORTEST]) / SHORTEST
            if sign * recent <= abs(size) / 4 and sign * found[_RECENT, row] < 1:
                ended = row + 1
                # Values that are already far on the other side may belong to the next alarm.
                while ended > raised + 1 and -sign * departures[ended - 1] > abs(size) / 2:
                    ended -= 1
                sign = 0
        best, wanted = 0, sign or side
        for place in range(len(windows)):
            # What an alarm has told is not told again.
            if windows[place] > row + 1 - ended:
                break
            value = wanted * found[place, row] if wanted else abs(found[place, row])
            if value > score[row]:
                score[row], best = value, place
        window[row] = windows[best]
        rising = found[best, row] > 0
        if not sign and score[row] > threshold and allowed[int(rising), best, row % allowed.shape[2]]:
            sign, raised, onset = 1 if rising else -1, row, row + 1 - windows[best]
        alarm[row] = sign
    return score, window, alarm


def scan(
    found: Array,
    departures: Array,
    windows: NDArray[np.int64],
    side: int,
    threshold: float,
    allowed: NDArray[np.bool_] | None = None,
) -> Scan:
    """An alarm starts when a window's evidence passes the threshold, and ends when the departure has gone.

    ``allowed`` (drop or rise, window, value) says where an alarm may start.
    """
    allowed = np.ones((2, len(windows), 1), bool) if allowed is None else allowed
    return Scan(*_scan(found, departures, windows, side, float(threshold), allowed))


def threshold_for(
    step: Array, windows: NDArray[np.int64], side: int, every: float, limit: float = math.inf
) -> float:
    """The threshold that standard normal surprises, cut off at ±``limit``, pass once in ``every`` values."""
    surprise = np.random.default_rng(0).standard_normal(_SIMULATED).clip(-limit, limit)
    found = evidence(surprise, step, windows)
    wanted, level = _SIMULATED / every, 3.0
    # The rate follows the normal density, which also gives that of alarms too rare to be counted.
    for _ in range(8):
        raised = max(len(scan(found, np.zeros(_SIMULATED), windows, side, level).alarms()), 1)
        if abs(excess := math.log(raised / max(wanted, _COUNTED))) < 0.1:
            break
        level = math.sqrt(max(level**2 + 2 * excess, 0.25))
    return math.sqrt(max(level**2 + 2 * math.log(raised / wanted), 0.25))
