"""Which data are late, and which are dated in the future."""

from collections.abc import Iterator, Sequence

import numpy as np

from codaflow.core.errors import InputError, listing
from codaflow.core.timeseries import SLACK
from codaflow.monitors.faults import RECENT
from codaflow.monitors.inputs import Measured, Weather

_AHEAD = 1.0  # days by which a time zone or a clock can put a value ahead
_REJECTED = "; the later ones have too low a coherence, or are beyond max_change"
_BLANK = "; the table's later rows have a coherence, but no dv/v"


def without_future(measured: Measured, now: float) -> tuple[Measured, list[str]]:
    """The values up to the day ``now``, and a sentence on the others, which would hide an alarm."""
    count = int(np.searchsorted(measured.time, now + _AHEAD))
    has_data = np.isfinite(measured.dvv)
    if measured.coherence is not None:
        has_data |= np.isfinite(measured.coherence)
    future = measured.time[count:][has_data[count:]]
    if not len(future):
        return measured, []
    period = f"{measured.when(future[0])} to {measured.when(future[-1])}"
    told = f"{len(future):,} value(s) of '{measured.name}' are dated in the future ({period})"
    if not has_data[:count].any():
        raise InputError(f"all {told}. Correct their dates, or this computer's clock.")
    present = measured.first(int(np.flatnonzero(has_data[:count])[-1]) + 1)
    return present, [f"{told}, and are left out. Correct their dates."]


def silent_stations(measured: Measured) -> Iterator[str]:
    """A note on those that stopped so long before the others that they no longer make the state late."""
    newest = measured.time[np.isfinite(measured.dvv)][-1]
    long_ago = newest - max(RECENT * measured.step, RECENT)
    silent = [
        name
        for name, dvv in measured.stations.items()
        if not np.isfinite(dvv[measured.time > long_ago]).any()
    ]
    if silent:
        yield f"There has been no value from {listing(silent, 6)} since {measured.when(long_ago)} or earlier."


def lateness(
    measured: Measured, weather: Sequence[Weather], last: int, now: float, patience: float, quorum: int
) -> Iterator[str]:
    """``last`` is the last row with all that it needs."""
    ends = measured.time + measured.step
    newest = int(np.flatnonzero(np.isfinite(measured.dvv))[-1])
    limit = max(now, ends[newest]) - patience + SLACK
    if ends[newest] <= limit:
        is_poor = measured.coherence is not None and np.isfinite(measured.coherence[newest + 1 :]).any()
        why = (_REJECTED if measured.stations else _BLANK) if is_poor else ""
        yield f"'{measured.name}' has no value after {measured.when(measured.time[newest])}{why}."
    if last < newest and ends[last] <= limit:
        unwatched = f"so dv/v after {measured.when(measured.time[last])} is not watched"
        for one in weather:
            if one.gap is not None:
                yield f"'{one.name}' has a gap on {measured.when(one.gap)}, {unwatched}. Set its fill."
                return
        behind = [f"'{one.name}'" for one in weather if one.reach < ends[newest] - SLACK]
        yield f"{listing(behind) if behind else 'The model'} has not come so far, {unwatched}."
    elif ends[newest] > limit:
        latest = {
            name: ends[np.isfinite(own)].max(initial=-np.inf) for name, own in measured.stations.items()
        }
        # A station that has long been silent is no news, unless the quorum needs it.
        is_short = sum(end > limit for end in latest.values()) < quorum
        since = -np.inf if is_short else limit - max(RECENT * measured.step, RECENT)
        if silent := [name for name, end in latest.items() if since <= end <= limit]:
            short = " Too few stations are left for the quorum." if is_short else ""
            yield f"There is no recent value from {listing(silent, 6)}.{short}"
