"""Doubts about the stations: their clocks, their sensors, and gaps between their records."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from codaflow.core.errors import listing
from codaflow.core.pairs import Pair
from codaflow.measure.combining.levels import linked_parts
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.doubt import Doubt, doubt
from codaflow.results.flags import Flag
from codaflow.study.measurements import FixedReference

_MOST_NAMED = 5


def _culprits(
    suspects: list[Pair], tested: list[Pair], ends: Callable[[Pair], Iterable[str]]
) -> Iterator[tuple[list[str], list[Pair]]]:
    """The stations or channels that most of whose pairs show a symptom, with those pairs.

    Several are named together where the pairs cannot tell them apart.
    """
    totals = Counter(end for pair in tested for end in set(ends(pair)))
    for _ in range(_MOST_NAMED):
        counts = Counter(end for pair in suspects for end in set(ends(pair)))
        ranks = {end: (count / totals[end], count) for end, count in counts.items()}
        if not ranks or (best := max(ranks.values()))[0] < 0.3:
            return
        names = sorted(end for end, rank in ranks.items() if rank == best)
        own = [pair for pair in suspects if names[0] in ends(pair)]
        yield [name for name in names if all(name in ends(pair) for pair in own)], own
        suspects = [pair for pair in suspects if pair not in own]


def _period(found: AssessedMeasurement, pairs: list[Pair]) -> list[float]:
    symptoms = [found.symptoms[pair] for pair in pairs]
    first = [own.blocks.first[own.turn.first] for own in symptoms]
    return [np.median(first), np.median([own.blocks.last[own.turn.last] for own in symptoms])]


def _size(found: AssessedMeasurement, pairs: list[Pair]) -> float:
    """If the stronger side of the coda rules the pick, a delay passes for a stretch."""
    lag = np.mean([(attrs["coda_start"] + attrs["coda_end"]) / 2 for attrs in found.pairs.described])
    stretches = [min(found.symptoms[pair].turn.delay / lag, found.settings.max_change) for pair in pairs]
    return float(np.dot(stretches, [found.weights[pair] for pair in pairs]))


def _turned(found: AssessedMeasurement) -> tuple[list[Pair], list[Pair]]:
    """The pairs whose phase changes as a clock would make it, and the others that change."""
    ends = {end for pair, own in found.symptoms.items() if own.turn.is_real for end in pair}
    # Once one pair is sure, weaker signs in others tell which of its two ends is at fault.
    real = [pair for pair, own in found.symptoms.items() if own.turn.is_likely and ends.intersection(pair)]
    between = [pair for pair in real if pair.kind == "cross_station"]
    tested = [pair for pair in found.symptoms if pair.kind == "cross_station"]
    delayed = {
        pair
        for _, own in _culprits(between, tested, lambda pair: pair.stations)
        if np.median([found.symptoms[pair].turn.growth for pair in own]) > 0.4
        for pair in own
    }
    return [pair for pair in real if pair in delayed], [pair for pair in real if pair not in delayed]


def clock(found: AssessedMeasurement) -> Iterator[Doubt]:
    tested = [pair for pair in found.symptoms if pair.kind == "cross_station"]
    for names, pairs in _culprits(_turned(found)[0], tested, lambda pair: pair.stations):
        delay = np.median([found.symptoms[pair].turn.delay for pair in pairs])
        seen = (
            f"The clock of {' or '.join(names)} moves by {delay:.2g} s, mostly {{when}}: both sides of its "
            "correlations shift the same way."
        )
        limit = found.settings.max_clock_error
        advice = "Set correct_clock: true" + (
            f" and max_clock_error: {2 * delay:.2g}s." if delay > limit else "."
        )
        if found.settings.correct_clock:
            advice = f"correct_clock missed it. Raise max_clock_error above {limit:g}s, or set smooth."
        yield doubt(found, "clock", _period(found, pairs), _size(found, pairs), seen, advice)


def instrument(found: AssessedMeasurement) -> Iterator[Doubt]:
    tested = [pair for pair in found.symptoms if pair.kind != "auto"]
    advice = "Give the inventory with both sensors and set remove_response, or set correct_sensors: true."
    delayed, turned = _turned(found)
    named = set(delayed)
    for names, pairs in _culprits(turned, tested, lambda pair: pair):
        angle = np.degrees(np.median([found.symptoms[pair].turn.angle for pair in pairs]))
        change = (
            "The polarity of {} swaps"
            if abs(angle - 180) < 30
            else f"The phase of {{}} turns by {angle:.0f}°"
        )
        seen = (
            f"{change.format(' or '.join(names))} {{when}}, at all lags alike, as when a sensor is changed."
        )
        yield doubt(found, "instrument", _period(found, pairs), _size(found, pairs), seen, advice)
        named.update(pairs)
    flipped = {
        pair: found.pairs.series[pair.name].flag == Flag.REVERSED for pair in tested if pair not in named
    }
    suspects = [pair for pair, rows in flipped.items() if rows.sum() > max(1, 0.02 * len(found.rows))]
    for names, pairs in _culprits(suspects, tested, lambda pair: pair):
        seen = f"The pairs of {' or '.join(names)} are upside down {{when}}, and are left out there."
        rows = np.flatnonzero(np.any([flipped[pair] for pair in pairs], axis=0))
        yield doubt(found, "instrument", rows, None, seen, advice)


def unlinked(found: AssessedMeasurement) -> Iterator[Doubt]:
    series, settings = found.pairs.series, found.settings
    joins = "If a station was renamed, set join: {XX.NEW: XX.OLD}. If a sensor moved, measure each part."
    if settings.join is False:
        joins = "If a sensor was renamed or replaced, set join: true."
    if isinstance(settings.reference, FixedReference):
        lost = np.any([one.flag == Flag.NO_REFERENCE for one in series.values()], axis=0)
        if (lost := lost & (found.combined.total.count == 0)).any():
            seen = (
                "The pairs that record {when} have no data in the reference period, so there is no dv/v then."
            )
            yield doubt(found, "unlinked", np.flatnonzero(lost), None, seen, joins)
        return
    labels = linked_parts(list(found.pairs.chains().values()))
    parts = list(dict.fromkeys(labels[labels >= 0]))
    for part in parts[1 : 1 + _MOST_NAMED]:
        rows = np.flatnonzero(labels == part)
        own = sorted(
            {
                end[:-1] + "?"
                for name, one in series.items()
                if one.count[rows].any()
                for end in Pair.named(name)
            }
        )
        seen = (
            f"The values {{when}} come from {listing(own, 3)}, and share no pair with the earlier ones. "
            "Each part has its own zero, so a change between them is lost."
        )
        yield doubt(found, "unlinked", rows, None, seen, joins)
