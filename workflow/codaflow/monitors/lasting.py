"""A change that stays. Its alarm ends, because the normal level follows it, but it must not be forgotten."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from codaflow.core.times import YEAR, iso_of_days
from codaflow.core.timeseries import Array
from codaflow.monitors.alarms import departure_text
from codaflow.monitors.detector import SHORTEST
from codaflow.monitors.episode import Episode
from codaflow.monitors.inputs import Measured
from codaflow.monitors.quantities import Watched

_VALUES = 30  # in the median that gives a level
_GONE = 0.25  # of its usual size, at which a change is over
_SUDDEN = 4  # standard deviations of the noise
_MOST_OF_IT = 2 / 3


class _Change(NamedTuple):
    """``onset`` is a place on the time axis. The levels are in the units of ``Watched.values``."""

    onset: int
    earlier_level: float
    level: float

    @property
    def size(self) -> float:
        return self.level - self.earlier_level


def lasting_change(episodes: Sequence[Episode], raised_within: range) -> dict[str, Any] | None:
    """The change that the ended alarms ``episodes`` have left, of those raised at these places.

    Where several have left one, it is told from the latest that holds most of it.
    """
    changes = []
    for number, episode in enumerate(episodes):
        change = _left_by(episode) if episode.raised in raised_within else None
        if change and not _is_a_return(change, episodes[:number]):
            changes.append(change)
    if not changes:
        return None
    largest = max((change.size for change in changes), key=abs)
    main = [change for change in changes if change.size / largest >= _MOST_OF_IT]
    return _described(main[-1], episodes[0].watched, episodes[0].measured)


def slow_change(watched: Watched, measured: Measured, first: int) -> dict[str, Any] | None:
    """A change from the place ``first`` on that was too slow for an alarm, and has left the earlier range.

    It needs a year of earlier values, which show the swing of the seasons.
    """
    rows = watched.watch.rows
    earlier, later = rows[rows < first], rows[rows >= first]
    if len(later) < _VALUES or not len(earlier) or np.ptp(measured.time[earlier]) < 0.95 * YEAR:
        return None
    earlier_level = float(np.median(watched.values[earlier]))
    levels = _levels(watched.values[later]) - earlier_level
    sign = int(np.sign(levels[-1]))
    on_other_side = np.flatnonzero(sign * levels <= 0)
    begun = on_other_side[-1] + 1 if len(on_other_side) else 0
    since, before = sign * levels[begun:], _levels(sign * (watched.values[earlier] - earlier_level))
    noise = float(np.nanstd(watched.watch.quiet[earlier]))
    if not (len(since) and _has_stayed(since, noise) and _is_beyond(since, before, noise)):
        return None
    onset = later[begun + _VALUES // 2] if begun else later[0]
    return _described(_Change(int(onset), earlier_level, earlier_level + levels[-1]), watched, measured)


def _levels(values: Array) -> Array:
    """The running median of the values that are there. Fewer than ``_VALUES`` give one level."""
    known = values[np.isfinite(values)]
    return pd.Series(known).rolling(min(_VALUES, len(known))).median().dropna().to_numpy()


def _has_stayed(since: Array, noise: float) -> bool:
    """``since`` are the levels from the onset on, less the earlier one, and positive on the change's side."""
    return bool(since.min() > 0 and since[-1] >= max(_GONE * np.median(since), noise))


def _is_beyond(since: Array, before: Array, noise: float) -> bool:
    """Whether the level has gone clearly further than the seasons and the noise ever took it."""
    return bool(since.max() > before.max() + max(noise, _GONE * np.ptp(before)))


def _is_a_return(change: _Change, earlier: Sequence[Episode]) -> bool:
    """Whether it mostly takes back what an earlier alarm had left."""
    lefts = [_left_by(episode, change.onset) for episode in earlier if episode.rows[-1] < change.onset]
    return any(left and -left.size / change.size > _MOST_OF_IT for left in lefts)


def _left_by(episode: Episode, stop: int | None = None) -> _Change | None:
    """The change that is still there before the place ``stop``; by default, at the end."""
    watched, onset = episode.watched, int(episode.rows[0])
    earlier_level = float(watched.watch.level[onset])
    change = episode.sign * (watched.values[:stop] - earlier_level)
    before, since = _levels(change[:onset]), _levels(change[onset:])
    noise = float(np.nanstd(watched.watch.quiet[:onset]))
    # A step within the swing of the seasons counts if it was still there when its alarm ended.
    left_at_the_end = np.median(change[episode.rows[-SHORTEST:]])
    is_step = episode.strength > _SUDDEN * noise and left_at_the_end > episode.strength / 2
    if _has_stayed(since, noise) and (is_step or _is_beyond(since, before, noise)):
        return _Change(onset, earlier_level, earlier_level + episode.sign * since[-1])
    return None


def _has_just_gone(change: _Change, watched: Watched) -> bool:
    """Whether the last few values are clearly back. The level, a median of many, is slow to show that.

    They are clear if they have raised an alarm on the other side, or are far beyond the noise.
    """
    watch, sign = watched.watch, np.sign(change.size)
    has_alarm = watch.scan.alarm[-1] == -sign
    count = min(len(watch.scan.alarms()[-1]), SHORTEST) if has_alarm else SHORTEST
    left = sign * (np.median(watched.values[watch.rows[-count:]]) - change.earlier_level)
    noise = float(np.nanstd(watch.quiet[: change.onset]))
    is_clear = has_alarm or abs(change.size) - left > _SUDDEN * noise
    return bool(is_clear and left < max(_GONE * abs(change.size), noise))


def _described(change: _Change, watched: Watched, measured: Measured) -> dict[str, Any] | None:
    """An entry of the JSON file's ``lasting``. None if the change has just gone."""
    if _has_just_gone(change, watched):
        return None
    onset = measured.time[change.onset]
    count = min(np.sum(watched.watch.rows >= change.onset), _VALUES)
    median = f"since {measured.when(onset)}. The median of the last {count} values"
    if watched.kind == "dvv":
        size = change.size
        text = f"A lasting change {median} of dv/v is {departure_text(size)} the earlier level."
    else:
        earlier, now = np.tanh([change.earlier_level, change.level])
        size = now - earlier
        text = f"A lasting decorrelation {median} of the coherence is {now:.3g}, and was {earlier:.3g}."
    return {"kind": watched.kind, "onset": iso_of_days(onset), "size": float(size), "text": text}
