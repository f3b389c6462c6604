"""Each alarm in words: its onset and size, the stations that agree, and what else could have caused it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from codaflow.core.errors import listing
from codaflow.core.times import iso_of_days, to_days, to_time
from codaflow.core.timeseries import Array
from codaflow.measure.verdict.doubt import percent
from codaflow.monitors.detector import SHORTEST
from codaflow.monitors.inputs import Measured, Weather
from codaflow.monitors.watch import Watch

RECENT = 30  # steps for which a fault still counts after it has ended

_FAULTS = {
    "clock": "a clock fault",
    "tone": "a tone",
    "instrument": "a change of sensor",
    "weather": "missing weather",
}
_COULD_MAKE = 3  # times the size that the verdict gives a fault, which is only a rough one


def doubts_between(measured: Measured, first: float, last: float) -> list[dict[str, Any]]:
    """The verdict's doubts that touch these days, or ended shortly before."""
    spans = to_days([[doubt[end].rstrip("Z") for end in ("start", "end")] for doubt in measured.doubts])
    return [
        doubt
        for doubt, (start, end) in zip(measured.doubts, spans, strict=True)
        if start <= last and end >= first - RECENT * measured.step
    ]


def wrong_clocks(measured: Measured, row: int) -> Iterator[str]:
    """Those that are wrong in most of the last few values up to a row."""
    latest = slice(max(row - 2, 0), row + 1)
    shifts = {name: float(np.median(own[latest])) for name, own in measured.clocks.items()}
    if wrong := [name for name, shift in shifts.items() if shift]:
        names = " or ".join(wrong) if len(shifts) == 2 else listing(wrong, 4)
        yield f"The clock of {names} is off by {max(shifts.values()):.2g} s; dv/v is corrected for that."


def explain(
    alarm: range, found: Watch, measured: Measured, earthquakes: Array, weather: Sequence[Weather]
) -> dict[str, Any]:
    """``alarm`` holds places among the values of ``found``."""
    time, step, sign = measured.time, measured.step, found.scan.alarm[alarm.start]
    # The first days of an alarm tell its onset better than the first alone.
    clearest = alarm.start + int(found.scan.score[alarm][:SHORTEST].argmax())
    first = min(clearest + 1 - found.scan.window[clearest], alarm.start)
    peak = alarm.start + int(found.scan.score[alarm].argmax())
    rows = found.rows[first : peak + 1]
    # A departure that was there before the onset is no part of the change.
    departures = found.departures[found.rows[: alarm.stop]]
    change = departures[first:] - found.latest.noise.forecast(departures[:first], alarm.stop - first)
    size, onset = float(change[: len(rows)].mean()), time[rows[0]]
    raised, last = found.rows[[alarm.start, alarm[-1]]]
    place = np.searchsorted(found.windows, found.scan.window[peak])
    agreeing = [name for name, own in found.stations.items() if own[place, peak] == sign]

    # After a gap, the change may have come at any time within it.
    earliest = time[found.rows[max(first - 1, 0)]] - max(measured.width * step, 1)
    near = earthquakes[(earthquakes[:, 0] >= earliest) & (earthquakes[:, 0] < time[raised] + step)]
    near = near[np.argsort(-np.nan_to_num(near[:, 1]), kind="stable")]
    doubts = doubts_between(measured, onset, time[raised] + SHORTEST * step)
    faults = [
        doubt["cause"]
        for doubt in doubts
        if doubt["cause"] in _FAULTS and _COULD_MAKE * (doubt["size"] or np.inf) >= abs(size)
    ]
    if any(np.any((one.filled >= earliest - 1) & (one.filled <= time[raised])) for one in weather):
        faults.append("weather")

    side, is_ongoing = "above" if sign > 0 else "below", alarm.stop == len(found.rows)
    seen = f"From {measured.when(onset)} on, dv/v averages {percent(abs(size))} {side} what is expected."
    said = [f"Probably {_FAULTS[faults[0]]}, not the ground. {seen}" if faults else seen]
    if is_ongoing and change[-SHORTEST:].mean() * sign > 1.3 * abs(size):
        said.append(f"It has grown to {percent(abs(change[-1]))}.")
    if len(measured.stations) > 1:
        names = f": {listing(agreeing, 6)}" if agreeing else ""
        said.append(f"{len(agreeing)} of {len(measured.stations)} stations show it{names}.")
    if len(near):
        day, magnitude = near[0]
        kind = f" of magnitude {magnitude:g}" if np.isfinite(magnitude) else ""
        more = f", and {len(near) - 1} more" if len(near) > 1 else ""
        said.append(f"An earthquake{kind} is catalogued at {str(to_time(day))[:16].replace('T', ' ')}{more}.")
    said += [f"Doubt ({doubt['cause']}): {doubt['text']}" for doubt in doubts]
    said += [*wrong_clocks(measured, rows[-1]), *_lost_coherence(measured, rows)]
    for one in weather:
        if count := np.sum((one.filled >= onset - RECENT) & (one.filled <= time[raised])):
            said.append(f"{count} value(s) of '{one.name}' before it are filled in, so the model may be off.")
    return {
        "start": iso_of_days(time[raised]),
        "end": iso_of_days(time[last] + step),
        "ongoing": is_ongoing,
        "onset": iso_of_days(onset),
        "size": size,
        "score": round(float(found.scan.score[peak]), 2),
        "cause": faults[0] if faults else "earthquake" if len(near) else None,
        "is_fault": bool(faults),
        "stations": agreeing,
        "earthquakes": [
            {"time": iso_of_days(day), "magnitude": magnitude} for day, magnitude in near[:10].tolist()
        ],
        "doubts": [doubt["cause"] for doubt in doubts],
        "text": " ".join(said),
    }


def _lost_coherence(measured: Measured, rows: Any) -> Iterator[str]:
    if measured.coherence is not None:
        before, during = measured.coherence[max(rows[0] - RECENT, 0) : rows[0]], measured.coherence[rows]
        if np.isfinite(before).any() and np.isfinite(during).all():
            usual, now = np.nanmedian(before), np.median(during)
            if now < min(usual - 0.1, np.nanmin(before)):
                yield (
                    f"The coherence fell from {usual:.2f} to {now:.2f}: damage does that, but so does a new "
                    "source of noise or a fault at a station."
                )
