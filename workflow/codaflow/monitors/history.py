"""Large, sudden changes before the watch, such as an earthquake's. They must not pass for noise."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from codaflow.core.timeseries import Array
from codaflow.study.monitors import LEAST_STEPS

_SIDE = 15  # values on each side of a jump
_CLEAR = 5.0  # standard deviations of the other jumps
_MOST = 3  # a site with more such jumps makes them itself, as with rain
_NOTED = 1.15  # times the noise, from which the changes are worth a note
_BLINDING = 1.3  # and from which they are left out; a real site's own noise can make less
_MEDIAN_SIZE = 0.6745  # of a standard normal value


class Upheaval(NamedTuple):
    """A ``jump`` of the values, and the ``rows`` of the time axis until the departure has gone.

    ``noise_factor`` is by how much all the upheavals together raise the departures' standard deviation.
    They are left out of the calibration if that is much and enough values remain.
    """

    rows: slice
    jump: float
    noise_factor: float
    is_left_out: bool


def upheavals(values: Array, departures: Array) -> list[Upheaval]:
    """Those that would make the monitor less sensitive. Both arrays are (time,), and end before the watch."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < 4 * _SIDE:
        return []
    known, departures = values[rows], departures[rows]
    medians = pd.Series(known).rolling(_SIDE).median().to_numpy()
    jumps = np.zeros(len(rows))  # the median from each value on, less the median before it
    jumps[_SIDE : 1 - _SIDE] = medians[2 * _SIDE - 1 :] - medians[_SIDE - 1 : -_SIDE]
    least = _CLEAR * np.median(np.abs(jumps[_SIDE : 1 - _SIDE])) / _MEDIAN_SIZE

    is_calm = np.ones(len(rows), bool)
    episodes: list[tuple[slice, float]] = []
    while np.abs(jumps).max() > least > 0:
        if len(episodes) == _MOST:
            return []
        middle = int(np.abs(jumps).argmax())
        jump = float(jumps[middle])
        onset = _onset(known, middle, jump)
        stop = _end(departures * np.sign(jump), onset, abs(jump))
        episodes.append((slice(rows[onset], rows[stop - 1] + 1), jump))
        is_calm[onset:stop] = False
        jumps[max(onset - _SIDE, 0) : stop + _SIDE] = 0
    if not episodes:
        return []
    noise_factor = float(departures.std() / max(departures[is_calm].std(), 1e-12))
    if noise_factor < _NOTED:
        return []
    is_left_out = bool(noise_factor >= _BLINDING and is_calm.sum() >= LEAST_STEPS)
    found: list[Upheaval] = []
    for span, jump in sorted(episodes, key=lambda episode: episode[0].start):
        # The return from a change is a jump too, and belongs to it.
        if found and span.start <= found[-1].rows.stop:
            found[-1] = found[-1]._replace(
                rows=slice(found[-1].rows.start, max(span.stop, found[-1].rows.stop))
            )
        else:
            found.append(Upheaval(span, jump, noise_factor, is_left_out))
    return found


def _onset(values: Array, middle: int, jump: float) -> int:
    """The first value after a jump that lies near ``middle``: the split that fits a step best."""
    near = values[middle - _SIDE : middle + _SIDE]
    halfway = np.median(near[:_SIDE]) + jump / 2
    passed = np.cumsum((near - halfway) * np.sign(jump))
    return middle - _SIDE + min(int(passed.argmin()) + 1, len(near) - 1)


def _end(departures: Array, onset: int, size: float) -> int:
    """The place from which the departures, which start out positive, are down to a tenth of ``size``."""
    recent = pd.Series(departures[onset:]).rolling(_SIDE).median().to_numpy()
    has_gone = np.flatnonzero(recent < size / 10)
    return onset + int(has_gone[0]) + 1 if len(has_gone) else len(departures)
