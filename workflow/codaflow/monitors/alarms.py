"""Each alarm in words: its onset and size, the stations that agree, and what else could have caused it.

Every number on dv/v or the coherence is a plain mean or a single value of the monitor's CSV file.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from codaflow.core.errors import listing
from codaflow.core.times import iso_of_days, to_time
from codaflow.core.timeseries import Array
from codaflow.measure.verdict.doubt import percent
from codaflow.monitors.detector import SHORTEST
from codaflow.monitors.episode import Episode
from codaflow.monitors.faults import FAULTS, RECENT, doubts_between, fault_behind, wrong_clocks
from codaflow.monitors.inputs import Weather

_LITTLE = 0.25  # of a departure
_OTHER_CAUSES = "Damage does that, but so does a new source of noise or a fault at a station."


def explain(
    episode: Episode,
    is_ongoing: bool,
    dvv_departures: Array,
    earthquakes: Array,
    weather: Sequence[Weather],
    model: Array | None,
    quorum: int,
) -> dict[str, Any]:
    """An entry of the JSON file's ``alarms``.

    ``dvv_departures`` (time,) give its ``size``, whatever raised it. ``earthquakes`` has a row for each: its
    day and its magnitude.
    """
    is_decorrelation = episode.watched.kind == "decorrelation"
    measured, watched, rows = episode.measured, episode.watched, episode.rows
    onset, raised = measured.time[[rows[0], episode.raised]]
    known_at, end = raised + measured.step, measured.time[rows[-1]] + measured.step
    near = _largest_first(earthquakes, episode.earliest, known_at)
    doubts = doubts_between(measured, onset, raised + SHORTEST * measured.step)
    fault = fault_behind(episode, weather, model)
    lone_pair = _lone_pair(episode) if quorum > 1 else None
    doubted_for = fault or ("pair" if lone_pair else None)
    stations, where = _where(episode, quorum)
    next_event = _next_event(earthquakes, known_at, end + RECENT * measured.step)

    said = [f"Probably {FAULTS[fault]}, not the ground."] if fault else []
    said += _coherence_seen(episode, is_ongoing) if is_decorrelation else _dvv_seen(episode, is_ongoing)
    if not is_ongoing:
        said.append(f"The alarm ended on {measured.when(end)}.")
    if lone_pair:
        stations, where = [], [f"{_only_pair_text(lone_pair)} One pair does not meet the quorum."]
    said += where
    if len(near):
        more = f", and {len(near) - 1} more" if len(near) > 1 else ""
        said.append(f"An earthquake{_catalogued(*near[0])}{more}.")
    if next_event:
        event = _catalogued(known_at + next_event["lead_days"], next_event["magnitude"])
        said.append(f"An event{event}, {next_event['lead_days']:,.1f} days after the alarm was raised.")
    said += [f"Doubt ({doubt['cause']}): {doubt['text']}" for doubt in doubts]
    said += wrong_clocks(measured, episode.strongest[-1])
    if not is_decorrelation:
        said += [*_lost_coherence(episode), *_filled_weather(weather, onset, raised)]
    return {
        "kind": watched.kind,
        "start": iso_of_days(raised),
        "end": iso_of_days(end),
        "ongoing": is_ongoing,
        "onset": iso_of_days(onset),
        "size": _mean(dvv_departures[rows]),
        "coherence_change": _mean((watched.observed - watched.expected)[rows]) if is_decorrelation else None,
        "score": round(episode.score, 2),
        "cause": doubted_for or ("earthquake" if len(near) else None),
        "is_fault": bool(doubted_for),
        "stations": stations,
        "earthquakes": [
            {"time": iso_of_days(day), "magnitude": magnitude} for day, magnitude in near[:10].tolist()
        ],
        "next_event": next_event,
        "doubts": [doubt["cause"] for doubt in doubts],
        "text": " ".join(said),
    }


def departure_text(departure: float) -> str:
    """Of dv/v, such as "0.43 % below"."""
    return f"{percent(abs(departure))} {'above' if departure > 0 else 'below'}"


def _mean(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def _period_text(episode: Episode) -> str:
    measured, rows = episode.measured, episode.rows
    first, last = (measured.when(day) for day in measured.time[rows[[0, -1]]])
    period = f"On {first}" if len(rows) == 1 else f"From {first} to {last}"
    has_muted = np.isfinite(episode.watched.observed[rows[0] : rows[-1] + 1]).sum() > len(rows)
    return f"{period} (the rows with a score)" if has_muted else period


def _dvv_seen(episode: Episode, is_ongoing: bool) -> Iterator[str]:
    measured, watched, rows = episode.measured, episode.watched, episode.rows
    departures = (watched.observed - watched.expected)[rows]
    mean = float(departures.mean())
    yield f"{_period_text(episode)}, dv/v averages {departure_text(mean)} what is expected."
    if mean * episode.sign <= 0:
        yield f"A sudden {'rise' if episode.sign > 0 else 'fall'} within that time raised the alarm."
    largest = int(np.abs(departures).argmax())
    if largest < len(rows) - 1 or (len(rows) > 1 and not is_ongoing):
        day = measured.when(measured.time[rows[largest]])
        yield f"The largest departure is {departure_text(departures[largest])}, on {day}."
    if is_ongoing and len(rows) > 1:
        yield f"The latest value is {departure_text(departures[-1])}."


def _coherence_seen(episode: Episode, is_ongoing: bool) -> Iterator[str]:
    watched, rows = episode.watched, episode.rows
    observed, expected = watched.observed[rows], watched.expected[rows]
    digits = 2 if abs(observed.mean() - expected.mean()) > 0.02 else 4
    yield (
        f"Decorrelation. {_period_text(episode)}, the coherence averages {observed.mean():.{digits}f} "
        f"where {expected.mean():.{digits}f} is expected."
    )
    if is_ongoing and len(rows) > 1:
        yield f"The latest value is {observed[-1]:.{digits}f}."
    yield _OTHER_CAUSES


def _where(episode: Episode, quorum: int) -> tuple[list[str], list[str]]:
    """The stations that show the departure by themselves, and a sentence on them if there are several."""
    agreeing, count = episode.agreeing, len(episode.measured.stations)
    if _rests_on_one_pair(episode):
        return [], [_only_pair_text(agreeing)]
    station = _lone_station(episode)
    if station:
        is_in_all = station in _stations_in_all_pairs(episode)
        seen = "All pairs with data include" if is_in_all else "It is mostly in the pairs of"
        said = [f"{seen} {station}, so a fault there could make it."]
        if quorum > 1:
            said.append("The quorum does not rule that out, because the other stations share these pairs.")
        return [station], said
    names = f": {listing(agreeing, 6)}" if agreeing else ""
    return agreeing, [f"{len(agreeing)} of {count} stations show it{names}."] if count > 1 else []


def _only_pair_text(stations: Sequence[str]) -> str:
    return f"Only the pair of {' and '.join(stations)} shows it, so a fault at either station could make it."


def _lone_pair(episode: Episode) -> list[str] | None:
    """The two stations whose pairs make the departure, if all other pairs have little of it.

    None also if the others have no data, since nothing then speaks against the alarm.
    """
    pairs, station = episode.measured.pairs, _lone_station(episode)
    if not station:
        return None
    links = [{station, other} for other in episode.agreeing if other != station]
    shares = [episode.share_in([pair for pair in pairs if set(pair.stations) == link]) for link in links]
    link = links[int(np.nan_to_num(shares).argmax())]
    others = [pair for pair in pairs if set(pair.stations) != link]
    return sorted(link) if episode.share_in(others) < _LITTLE else None


def _lone_station(episode: Episode) -> str | None:
    """The station whose pairs make the others agree, if the pairs without it do not show the departure."""
    pairs = episode.measured.pairs
    if len(episode.agreeing) < 2 or all(len(set(pair.stations)) == 1 for pair in pairs):
        return None
    if in_all := _stations_in_all_pairs(episode):
        return min(in_all)
    shares = [
        episode.share_in([pair for pair in pairs if name in pair.stations]) for name in episode.agreeing
    ]
    station = episode.agreeing[int(np.nan_to_num(shares).argmax())]
    rest = [pair for pair in pairs if station not in pair.stations]
    return None if episode.shows_in(rest) else station


def _stations_in_all_pairs(episode: Episode) -> set[str]:
    """Those that are part of every pair that has data where the departure is strongest."""
    links = [
        set(pair.stations)
        for pair in episode.measured.pairs
        if np.isfinite(episode.watched.of_pair(pair)[episode.strongest]).any()
    ]
    return set.intersection(*links) if links else set()


def _rests_on_one_pair(episode: Episode) -> bool:
    """Whether two stations agree only because they share the pair that departs."""
    pairs, agreeing = episode.measured.pairs, set(episode.agreeing)
    if len(agreeing) != 2 or not any(set(pair.stations) == agreeing for pair in pairs):
        return False
    return not any(
        episode.shows_in([pair for pair in pairs if agreeing.intersection(pair.stations) == {station}])
        for station in agreeing
    )


def _largest_first(events: Array, first: float, stop: float) -> Array:
    """Those from the day ``first`` to before ``stop``. Of equal ones, the earlier comes first."""
    within = events[(events[:, 0] >= first) & (events[:, 0] < stop)]
    return within[np.lexsort((within[:, 0], -np.nan_to_num(within[:, 1])))]


def _next_event(events: Array, known_at: float, soon: float) -> dict[str, Any] | None:
    """The largest event from the day ``known_at`` until ``soon``; or else the first one after that."""
    later = events[events[:, 0] >= known_at]
    if not len(later):
        return None
    candidates = _largest_first(later, known_at, soon)
    day, magnitude = (candidates[0] if len(candidates) else later[later[:, 0].argmin()]).tolist()
    return {"time": iso_of_days(day), "magnitude": magnitude, "lead_days": day - known_at}


def _catalogued(day: float, magnitude: float) -> str:
    kind = f" of magnitude {magnitude:g}" if np.isfinite(magnitude) else ""
    return f"{kind} is catalogued at {str(to_time(day))[:16].replace('T', ' ')}"


def _lost_coherence(episode: Episode) -> Iterator[str]:
    coherence, onset = episode.measured.coherence, episode.rows[0]
    if coherence is None:
        return
    before, during = coherence[max(onset - RECENT, 0) : onset], coherence[episode.strongest]
    if np.isfinite(before).any() and np.isfinite(during).all():
        usual, now = np.nanmedian(before), np.median(during)
        if now < min(usual - 0.1, np.nanmin(before)):
            yield f"The coherence fell from {usual:.2f} to {now:.2f}. {_OTHER_CAUSES}"


def _filled_weather(weather: Sequence[Weather], onset: float, raised: float) -> Iterator[str]:
    for one in weather:
        count = np.sum((one.filled >= onset - RECENT) & (one.filled <= raised))
        if count:
            yield f"{count} value(s) of '{one.name}' before it are filled in, so the model may be off."
