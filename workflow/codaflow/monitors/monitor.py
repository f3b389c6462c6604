"""One monitor, from its inputs to its rows and its state."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from codaflow.core.errors import SettingError, listing
from codaflow.core.times import DAY, YEAR, iso_of_days, to_days, to_time
from codaflow.core.timeseries import SLACK, Array
from codaflow.monitors.alarms import RECENT, doubts_between, explain, wrong_clocks
from codaflow.monitors.detector import SIDES
from codaflow.monitors.inputs import Measured, Weather
from codaflow.monitors.replay import replay
from codaflow.monitors.watch import Rules, steady_for, watch
from codaflow.study.monitors import LEAST_STEPS, Monitor

_ENOUGH = 300  # values, with which the rate of false alarms can be relied on


class Monitored(NamedTuple):
    """The columns of the CSV file, and the content of the JSON file."""

    table: dict[str, Any]
    summary: dict[str, Any]


def monitor(
    settings: Monitor,
    measured: Measured,
    now: float,
    model: Array | None = None,
    weather: Sequence[Weather] = (),
    earthquakes: Array | None = None,
    with_replay: bool = True,
) -> Monitored:
    """``model`` is the dv/v that the model gives at the measurement's times, and ``now`` is a day."""
    time, step = measured.time, measured.step
    settings.check_step(step * DAY)
    start = int(np.searchsorted(time, to_days(settings.start) - SLACK))
    muted = np.zeros(len(time), bool)
    for period in settings.mute or ():
        muted |= (time + step > to_days(period.start) + SLACK) & (time < to_days(period.stop) - SLACK)
    explained = np.zeros(len(time)) if model is None else model
    arrived = np.isfinite(measured.dvv - explained)
    values = np.where(muted, np.nan, measured.dvv - explained)
    if (past := int(np.isfinite(values[:start]).sum())) < LEAST_STEPS:
        raise SettingError(
            "start",
            f"'{measured.name}' has {past} usable value(s) before it, and the calibration needs "
            f"{LEAST_STEPS}. Start later; a year of values is best.",
        )
    if (settings.quorum or 0) > len(measured.stations):
        raise SettingError("quorum", f"'{measured.name}' has {len(measured.stations)} station(s). Lower it.")

    if settings.baseline or model is not None:
        length = max(round((settings.baseline or YEAR * DAY) / DAY / step), LEAST_STEPS)
    else:
        length = steady_for(values[:start])
    rules = Rules(settings.false_alarm_every / DAY / step, length, SIDES[settings.direction], measured.width)
    stations = {name: np.where(muted, np.nan, own - explained) for name, own in measured.stations.items()}
    found = watch(values, start, rules, measured.noisiness, stations, settings.quorum or 0)

    score, alarm = np.full(len(time), np.nan), np.zeros(len(time), int)
    score[found.rows] = np.round(found.scan.score, 3)
    # An alarm holds through a gap.
    alarm[found.rows[0] :] = np.repeat(found.scan.alarm != 0, np.diff(found.rows, append=len(time)))
    last = int(np.flatnonzero(arrived)[-1])
    columns = {
        "time": to_time(time),
        "dvv": measured.dvv,
        "expected": explained + found.level,
        "score": score,
        "alarm": alarm * ~muted,
    }
    quakes = np.empty((0, 2)) if earthquakes is None else earthquakes
    alarms = [explain(one, found, measured, quakes, weather) for one in found.scan.alarms()]
    if alarms and muted[last]:
        alarms[-1]["ongoing"] = False
    patience = settings.late_after / DAY if settings.late_after else max(2, 2 * step)
    late = list(_lateness(measured, weather, last, now, patience, settings.quorum or 0))
    doubts = [
        *(f"Doubt ({one['cause']}): {one['text']}" for one in doubts_between(measured, time[last], np.inf)),
        *wrong_clocks(measured, last),
    ]
    calm = f"No alarm up to {measured.when(time[last])}."
    if muted[last] or last < start:
        calm = "It is muted." if muted[last] else f"The watch starts on {settings.start.date()}."
    elif alarms:
        calm += f" The last one ended on {measured.when(to_days(alarms[-1]['end'][:-1]))}."
    state, text = _state(alarms[-1] if alarms and alarms[-1]["ongoing"] else None, late, doubts, calm)
    notes = list(measured.notes)
    if (known := len(found.rows)) < _ENOUGH:
        notes.append(f"The calibration rests on {known} values, so the rate of false alarms is unsure.")
    summary = {
        "state": state,
        "text": text,
        "last": iso_of_days(time[last]) if last >= start else None,
        "due": iso_of_days(time[last] + step + patience),
        "is_late": bool(late),
        "threshold": found.threshold,
        "measurement": measured.name,
        "model": settings.model,
        "step_seconds": round(step * DAY, 3),
        "baseline_values": length,
        "false_alarm_every_years": settings.false_alarm_every / DAY / YEAR,
        "alarms": alarms,
        "replay": replay(values, start, rules, measured.noisiness, found, step) if with_replay else None,
        "notes": notes,
    }
    return Monitored({name: column[start : last + 1] for name, column in columns.items()}, summary)


def _state(alarm: dict[str, Any] | None, late: list[str], doubts: list[str], calm: str) -> tuple[str, str]:
    if alarm and not alarm["is_fault"]:
        return "alarm", " ".join([alarm["text"], *late])
    doubts = [alarm["text"]] if alarm else doubts
    if late:
        return "late", " ".join([*late, *doubts])
    return ("doubt", " ".join(doubts if alarm else [*doubts, calm])) if doubts else ("ok", calm)


def _lateness(
    measured: Measured, weather: Sequence[Weather], last: int, now: float, patience: float, quorum: int
) -> Iterator[str]:
    """``last`` is the last row with all that it needs."""
    ends = measured.time + measured.step
    newest = int(np.flatnonzero(np.isfinite(measured.dvv))[-1])
    limit = max(now, ends[newest]) - patience + SLACK
    if ends[newest] <= limit:
        is_poor = measured.coherence is not None and np.isfinite(measured.coherence[newest + 1 :]).any()
        why = "; the later ones have too low a coherence, or are beyond max_change" if is_poor else ""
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
