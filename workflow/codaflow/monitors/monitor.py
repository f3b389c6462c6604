"""One monitor, from its inputs to its rows and its state."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY, YEAR, iso_of_days, to_days, to_time
from codaflow.core.timeseries import SLACK, Array
from codaflow.measure.verdict.doubt import percent
from codaflow.monitors.alarms import explain
from codaflow.monitors.episode import Episode
from codaflow.monitors.faults import doubts_between, wrong_clocks
from codaflow.monitors.inputs import Measured, Weather
from codaflow.monitors.lasting import lasting_change, slow_change
from codaflow.monitors.lateness import lateness, silent_stations, without_future
from codaflow.monitors.quantities import DVV_SHARE, Watched, watch_coherence, watch_dvv
from codaflow.monitors.replay import replay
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
    settings.check_step(measured.step * DAY)
    measured, misdated = without_future(measured, now)
    time, step = measured.time, measured.step
    model = None if model is None else model[: len(time)]
    start = int(np.searchsorted(time, to_days(settings.start) - SLACK))
    muted = _muted(settings, measured)
    arrived = np.isfinite(measured.dvv if model is None else measured.dvv - model)
    _check(settings, measured, int(np.sum((arrived & ~muted)[:start])))
    last = int(np.flatnonzero(arrived)[-1])

    coherence = None if settings.decorrelation is False else watch_coherence(settings, measured, start, muted)
    if settings.decorrelation and not coherence:
        raise SettingError(
            "decorrelation",
            f"'{measured.name}' has no coherence that varies over {LEAST_STEPS} values before the start. "
            "Remove this key, or name the table's column with 'coherence'.",
        )
    dvv = watch_dvv(settings, measured, start, muted, model, DVV_SHARE if coherence else 1)

    events = np.empty((0, 2)) if earthquakes is None else earthquakes
    departures, quorum = dvv.observed - dvv.expected, settings.quorum or 0
    alarms: list[dict[str, Any]] = []
    lasting: list[dict[str, Any]] = []
    for watched in filter(None, (dvv, coherence)):
        is_muted = muted[np.flatnonzero(np.isfinite(watched.observed - watched.expected))[-1]]
        episodes = [Episode(alarm, watched, measured, start) for alarm in watched.watch.scan.alarms()]
        ended = [episode for episode in episodes if is_muted or not episode.is_last]
        for episode in episodes:
            is_ongoing = episode not in ended
            alarms.append(explain(episode, is_ongoing, departures, events, weather, model, quorum))
        lasting += _lasting(settings, watched, measured, ended, start, is_calm=ended == episodes)
    # What is still on comes last, and of that the alarm on dv/v.
    alarms.sort(
        key=lambda alarm: (alarm["ongoing"], alarm["kind"] == "dvv" if alarm["ongoing"] else alarm["start"])
    )

    patience = settings.late_after / DAY if settings.late_after else max(2, 2 * step)
    late = list(lateness(measured, weather, last, now, patience, quorum))
    doubts = [
        *(f"Doubt ({one['cause']}): {one['text']}" for one in doubts_between(measured, time[last], np.inf)),
        *wrong_clocks(measured, last),
    ]
    unresolved = [*(change["text"] for change in lasting if not change["acknowledged"]), *misdated]
    calm = _calm_text(settings, measured, last, start, muted, alarms)
    state, text = _state([alarm for alarm in alarms if alarm["ongoing"]], late, unresolved, doubts, calm)
    summary: dict[str, Any] = {
        "state": state,
        "text": text,
        "last": iso_of_days(time[last]) if last >= start else None,
        "due": iso_of_days(time[last] + step + patience),
        "is_late": bool(late),
        "threshold": dvv.watch.threshold,
        "coherence_threshold": coherence.watch.threshold if coherence else None,
        "measurement": measured.name,
        "model": settings.model,
        "step_seconds": round(step * DAY, 3),
        "baseline_values": dvv.rules.baseline,
        "false_alarm_every_years": settings.false_alarm_every / DAY / YEAR,
        "alarms": alarms,
        "lasting": lasting,
        "replay": None,
        "notes": list(_notes(settings, measured, dvv, coherence, lasting)),
    }
    if with_replay:
        summary["replay"] = replay(dvv.values, start, dvv.rules, measured.noisiness, dvv.watch, step)
    return Monitored(_table(measured, dvv, coherence, muted, start, last), summary)


def _muted(settings: Monitor, measured: Measured) -> NDArray[np.bool_]:
    time, step = measured.time, measured.step
    muted = np.zeros(len(time), bool)
    for period in settings.mute or ():
        muted |= (time + step > to_days(period.start) + SLACK) & (time < to_days(period.stop) - SLACK)
    return muted


def _check(settings: Monitor, measured: Measured, values_before_start: int) -> None:
    if values_before_start < LEAST_STEPS:
        raise SettingError(
            "start",
            f"'{measured.name}' has {values_before_start} usable value(s) before it, and the calibration "
            f"needs {LEAST_STEPS}. Start later; a year of values is best.",
        )
    if (settings.quorum or 0) > len(measured.stations):
        raise SettingError("quorum", f"'{measured.name}' has {len(measured.stations)} station(s). Lower it.")


def _table(
    measured: Measured,
    dvv: Watched,
    coherence: Watched | None,
    muted: NDArray[np.bool_],
    start: int,
    last: int,
) -> dict[str, Any]:
    """From ``start`` to the ``last`` place with dv/v and weather, or as far as decorrelation goes on."""
    is_alarm = dvv.is_alarm() | (coherence.is_alarm() if coherence else False)
    columns = {
        "time": to_time(measured.time),
        "dvv": dvv.observed,
        "expected": dvv.expected,
        "score": dvv.scores(),
        "alarm": (is_alarm & ~muted).astype(int),
    }
    if coherence:
        columns["coherence"] = coherence.observed
        columns["expected_coherence"] = coherence.expected
        columns["coherence_score"] = coherence.scores()
        last = int(coherence.watch.rows[coherence.watch.scan.alarm != 0].max(initial=last))
    return {name: column[start : last + 1] for name, column in columns.items()}


def _lasting(
    settings: Monitor, watched: Watched, measured: Measured, ended: list[Episode], start: int, is_calm: bool
) -> Iterator[dict[str, Any]]:
    """One quantity's lasting change that the user knows of, and the one that is new."""
    known_until = to_days(settings.acknowledged) + 1 if settings.acknowledged else -np.inf
    first_new = max(start, int(np.searchsorted(measured.time, known_until - SLACK)))
    known = lasting_change(ended, range(first_new))
    new = lasting_change(ended, range(first_new, len(measured.time)))
    # The coherence with a fixed reference falls slowly at most sites.
    if is_calm and not new and watched.kind == "dvv":
        new = slow_change(watched, measured, first_new)
    if known:
        yield known | {"acknowledged": True}
    if new:
        yield new | {"acknowledged": False}


def _calm_text(
    settings: Monitor,
    measured: Measured,
    last: int,
    start: int,
    muted: NDArray[np.bool_],
    alarms: list[dict[str, Any]],
) -> str:
    if muted[last]:
        return "It is muted."
    if last < start:
        return f"The watch starts on {settings.start.date()}."
    newest = measured.when(measured.time[last])
    if not alarms:
        return f"No alarm up to {newest}."
    end = max(to_days(alarm["end"].rstrip("Z")) for alarm in alarms)
    return f"No alarm is on at {newest}. The last one ended on {measured.when(end)}."


def _state(
    ongoing: list[dict[str, Any]], late: list[str], unresolved: list[str], doubts: list[str], calm: str
) -> tuple[str, str]:
    """The state and its text. An alarm's own text has the doubts that touch it."""
    ongoing = sorted(ongoing, key=lambda alarm: (alarm["is_fault"], alarm["kind"] != "dvv"))
    of_alarms = [alarm["text"] for alarm in ongoing]
    for doubt in doubts:
        if len(of_alarms) > 1 and doubt in of_alarms[0]:
            of_alarms[1] = of_alarms[1].replace(f" {doubt}", "")
    if not all(alarm["is_fault"] for alarm in ongoing):
        return "alarm", " ".join([*of_alarms, *late, *unresolved])
    warnings = [*of_alarms, *unresolved] if ongoing else [*unresolved, *doubts]
    if late:
        return "late", " ".join([*late, *warnings])
    if warnings:
        return "doubt", " ".join(warnings if ongoing else [*warnings, calm])
    return "ok", calm


def _notes(
    settings: Monitor,
    measured: Measured,
    dvv: Watched,
    coherence: Watched | None,
    lasting: list[dict[str, Any]],
) -> Iterator[str]:
    yield from measured.notes
    known = len(dvv.watch.rows)
    if known < _ENOUGH:
        yield f"The calibration rests on {known} values, so the rate of false alarms is unsure."
    for watched in filter(None, (dvv, coherence)):
        yield from _upheaval_notes(watched, measured, settings)
    yield from (f"{change['text']} It is acknowledged." for change in lasting if change["acknowledged"])
    if not all(change["acknowledged"] for change in lasting):
        today = iso_of_days(measured.time[dvv.watch.rows[-1]])[:10]
        yield f"Once you know of the lasting change, give the monitor 'acknowledged: {today}'."
    links = {frozenset(pair.stations) for pair in measured.pairs}
    if (settings.quorum or 0) > 1 and len(links) == 1:
        yield "The quorum guards against no fault here, because both stations have the same pairs."
    yield from silent_stations(measured)


def _upheaval_notes(watched: Watched, measured: Measured, settings: Monitor) -> Iterator[str]:
    for upheaval in watched.watch.upheavals:
        first, last = (measured.when(day) for day in measured.time[upheaval.rows][[0, -1]])
        moved = "rose" if upheaval.jump > 0 else "fell"
        seen = (
            f"dv/v {moved} suddenly, and its running median by {percent(abs(upheaval.jump))}"
            if watched.kind == "dvv"
            else f"the coherence {moved} suddenly"
        )
        effect = f"the noise seem {upheaval.noise_factor:.2g} times as large"
        if upheaval.is_left_out:
            outcome = f"The values until {last} are left out of the calibration: they would make {effect}."
        else:
            outcome = f"That makes {effect}. If it is no noise, mute the values until {last}."
        advice = (
            " Check that the model has a term for it." if settings.model and watched.kind == "dvv" else ""
        )
        yield f"Before the watch, on {first}, {seen}. {outcome}{advice}"
