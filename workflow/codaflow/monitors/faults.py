"""Whether a fault can account for an alarm: at its time, at its stations, and in its size."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from codaflow.core.errors import listing
from codaflow.core.times import to_days
from codaflow.core.timeseries import Array
from codaflow.measure.verdict.doubt import stations_blamed
from codaflow.monitors.detector import SHORTEST
from codaflow.monitors.episode import Episode
from codaflow.monitors.inputs import Measured, Weather

RECENT = 30  # steps for which a doubt is still told after it has ended

FAULTS = {
    "clock": "a clock fault",
    "tone": "a tone",
    "instrument": "a change of sensor",
    "weather": "missing weather",
}
_COULD_MAKE = 3  # times the size that is given to a fault, which is only a rough one


def doubts_between(measured: Measured, first: float, last: float) -> list[dict[str, Any]]:
    """The verdict's doubts that touch these days, or ended shortly before."""
    since = first - RECENT * measured.step
    return [doubt for doubt in measured.doubts if _period(doubt)[0] <= last and _period(doubt)[1] >= since]


def wrong_clocks(measured: Measured, row: int) -> Iterator[str]:
    """Those that are wrong in most of the last few values up to a row."""
    latest = slice(max(row - 2, 0), row + 1)
    shifts = {name: float(np.median(own[latest])) for name, own in measured.clocks.items()}
    if wrong := [name for name, shift in shifts.items() if shift]:
        names = " or ".join(wrong) if len(shifts) == 2 else listing(wrong, 4)
        yield f"The clock of {names} is off by {max(shifts.values()):.2g} s; dv/v is corrected for that."


def fault_behind(episode: Episode, weather: Sequence[Weather], model: Array | None) -> str | None:
    """The cause of a fault that accounts for the alarm, as a key of ``FAULTS``."""
    faults = [doubt for doubt in episode.measured.doubts if doubt["cause"] in FAULTS]
    faults = [doubt for doubt in faults if _is_timely(doubt, episode) and _is_large_enough(doubt, episode)]
    if faults and not _shows_without(_blamed_stations(faults, episode.measured), episode):
        return str(faults[0]["cause"])
    if episode.watched.kind == "dvv" and model is not None and _weather_could_make(episode, weather, model):
        return "weather"
    return None


def _period(doubt: dict[str, Any]) -> Array:
    return to_days([doubt[end].rstrip("Z") for end in ("start", "end")])


def _is_timely(doubt: dict[str, Any], episode: Episode) -> bool:
    """A fault that is long in place makes no new departure, unless it keeps changing."""
    start, end = _period(doubt)
    slack = SHORTEST * episode.measured.step
    first, last = episode.earliest - slack, episode.measured.time[episode.raised] + slack
    # A doubt with a size has the period in which its false dv/v changes. Any other tells of a state.
    if doubt["size"]:
        # Only a new fault lowers the coherence. Its start is known roughly, from blocks of stacks.
        is_new = start >= first - RECENT * episode.measured.step
        return bool(start <= last and end >= first and (is_new or episode.watched.kind == "dvv"))
    has_ended = end < episode.measured.time[-1]
    return bool(first <= start <= last or (has_ended and first <= end <= last))


def _is_large_enough(doubt: dict[str, Any], episode: Episode) -> bool:
    if episode.watched.kind != "dvv" or not doubt["size"]:
        return True
    return bool(_COULD_MAKE * doubt["size"] >= episode.strength)


def _blamed_stations(faults: list[dict[str, Any]], measured: Measured) -> set[str]:
    return {station for doubt in faults for station in stations_blamed(doubt["text"], measured.stations)}


def _shows_without(stations: set[str], episode: Episode) -> bool:
    """Whether the departure is there in the pairs that these stations have no part in."""
    return episode.shows_in([pair for pair in episode.measured.pairs if stations.isdisjoint(pair.stations)])


def _weather_could_make(episode: Episode, weather: Sequence[Weather], model: Array) -> bool:
    """Values were filled in at the onset, and the model has moved about as far within so short a time."""
    raised = episode.measured.time[episode.raised]
    if not any(np.any((one.filled >= episode.earliest - 1) & (one.filled <= raised)) for one in weather):
        return False
    steps = episode.strongest[-1] + 1 - episode.rows[0]
    known = model[: episode.strongest[-1] + 1]
    largest_move = np.nanmax(np.abs(known[steps:] - known[:-steps]), initial=0)
    return bool(_COULD_MAKE * largest_move >= episode.strength)
