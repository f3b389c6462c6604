"""The two things that a monitor watches: dv/v, and the coherence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codaflow.core.times import DAY, YEAR
from codaflow.core.timeseries import Array
from codaflow.monitors.detector import SIDES
from codaflow.monitors.inputs import Measured, PairSeries
from codaflow.monitors.watch import Rules, Watch, normal_level, steady_for, watch
from codaflow.study.monitors import LEAST_STEPS, Monitor

# Of the false alarms. A little is held back, because heavy tails pass a higher threshold too often.
DVV_SHARE, DECORRELATION_SHARE = 0.75, 0.2

_BEST_COHERENCE = 1 - 1e-6  # keeps Fisher's z finite
_ONE_VALUE = 3.4  # standard deviations, so that one disturbed stack alone is no decorrelation
_FEW_WINDOWS = 0.9  # of the usual number, below which a lower coherence is expected


@dataclass(frozen=True)
class Watched:
    """One quantity and its watch. The arrays are (time,).

    ``values`` are what is scored: dv/v less any model, or Fisher's z of the coherence. They are NaN where
    muted. ``observed`` and ``expected`` are the columns of the CSV file. ``of_pair`` gives one pair's values.
    """

    kind: Literal["dvv", "decorrelation"]
    values: Array
    observed: Array
    expected: Array
    rules: Rules
    watch: Watch
    of_pair: Callable[[PairSeries], Array]

    def departure_of(self, pairs: Sequence[PairSeries], rows: NDArray[np.intp]) -> float:
        """The mean departure of these pairs alone, at ``rows`` of the time axis. NaN if they have no data."""
        total, count = np.zeros((2, len(self.values)))
        for pair in pairs:
            values = self.of_pair(pair)
            total += np.nan_to_num(values)
            count += np.isfinite(values)
        if not count[rows].any():
            return np.nan
        mean = np.where(count > 0, total / np.maximum(count, 1), np.nan)
        return float(np.nanmean((mean - normal_level(mean, self.rules.baseline))[rows]))

    def scores(self) -> Array:
        """NaN where there is no value."""
        score = np.full(len(self.values), np.nan)
        score[self.watch.rows] = np.round(self.watch.scan.score, 3)
        return score

    def is_alarm(self) -> NDArray[np.bool_]:
        """An alarm holds through a gap."""
        rows = self.watch.rows
        is_alarm = np.zeros(len(self.values), bool)
        is_alarm[rows[0] :] = np.repeat(self.watch.scan.alarm != 0, np.diff(rows, append=len(is_alarm)))
        return is_alarm


def watch_dvv(
    settings: Monitor,
    measured: Measured,
    start: int,
    muted: NDArray[np.bool_],
    model: Array | None,
    share: float,
) -> Watched:
    """From the place ``start`` on, with this ``share`` of the false alarms."""
    explained = np.zeros(len(measured.time)) if model is None else model

    def unexplained(dvv: Array) -> Array:
        return np.where(muted, np.nan, dvv - explained)

    values = unexplained(measured.dvv)
    if settings.baseline or model is not None:
        baseline = _steps(settings.baseline or YEAR * DAY, measured)
    else:
        baseline = steady_for(values[:start])
    every = settings.false_alarm_every / DAY / measured.step
    rules = Rules(every, baseline, SIDES[settings.direction], measured.width, share, YEAR / measured.step)
    stations = {name: unexplained(dvv) for name, dvv in measured.stations.items()}
    result = watch(values, start, rules, measured.noisiness, stations, settings.quorum or 0)
    expected = explained + result.level
    return Watched("dvv", values, measured.dvv, expected, rules, result, lambda pair: unexplained(pair.dvv))


def watch_coherence(
    settings: Monitor, measured: Measured, start: int, muted: NDArray[np.bool_]
) -> Watched | None:
    """Only a fall raises an alarm. None if there are too few values before the place ``start``.

    The coherence is scored as Fisher's z, whose noise hardly depends on its level.
    """
    if measured.coherence is None:
        return None

    def fisher(coherence: Array) -> Array:
        limited = np.clip(coherence.astype(float), -_BEST_COHERENCE, _BEST_COHERENCE)
        return np.where(muted, np.nan, np.arctanh(limited))

    values = fisher(measured.coherence)
    past = values[:start][np.isfinite(values[:start])]
    # A table may fill this column with one number.
    if len(past) < LEAST_STEPS or not np.ptp(past):
        return None
    baseline = _steps(settings.baseline, measured) if settings.baseline else steady_for(values[:start])
    if measured.windows is not None:
        values = _as_from_all_windows(values, measured.windows, baseline)
    every = settings.false_alarm_every / DAY / measured.step / DECORRELATION_SHARE
    rules = Rules(every, baseline, SIDES["drop"], measured.width, year=YEAR / measured.step, limit=_ONE_VALUE)
    stations = {name: fisher(coherence) for name, coherence in measured.station_coherence.items()}
    result = watch(values, start, rules, None, stations, settings.quorum or 0)
    expected = np.tanh(result.level)
    return Watched(
        "decorrelation",
        values,
        measured.coherence,
        expected,
        rules,
        result,
        lambda pair: fisher(pair.coherence),
    )


def _as_from_all_windows(z: Array, windows: Array, baseline: int) -> Array:
    """A part of a day is less coherent. Its Fisher's ``z`` is raised for that, at most to the normal level.

    sinh(z) is the ratio of signal to noise, and grows with the root of the number of windows.
    """
    windows = np.where(np.isfinite(z) & (windows > 0), windows, np.nan)
    usual = pd.Series(windows).rolling(baseline, min_periods=1).median().shift().ffill().to_numpy()
    raised = np.arcsinh(np.sinh(z) * np.sqrt(usual / windows))
    at_most_normal = np.maximum(np.minimum(raised, normal_level(z, baseline)), z)
    return np.where(windows < _FEW_WINDOWS * usual, at_most_normal, z)


def _steps(seconds: float, measured: Measured) -> int:
    return max(round(seconds / DAY / measured.step), LEAST_STEPS)
