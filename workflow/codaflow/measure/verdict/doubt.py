"""A doubt about a measurement, and the wording that all causes share."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from codaflow.core.times import DAY
from codaflow.measure.verdict.assessed import AssessedMeasurement

_LEAST_SIZE = 1e-9  # a smaller one only says that the faulty pairs have lost their weight
_MOST_LISTED = 8  # names, in a key that an advice spells out


class Doubt(NamedTuple):
    """One reason to distrust a measurement, from ``start`` to ``end`` (ISO 8601, UTC).

    ``size`` is the false dv/v that the cause could make, as a fraction; None if that cannot be told.
    """

    cause: str
    text: str
    start: str
    end: str
    size: float | None


def doubt(
    measurement: AssessedMeasurement, cause: str, rows: ArrayLike, size: float | None, seen: str, advice: str
) -> Doubt:
    """A doubt whose text says what was ``seen``, its ``size`` if that is known, and then the ``advice``.

    ``rows`` are the places on the time axis that are affected. ``seen`` has ``{when}`` where their period
    is to be named.
    """
    if size is not None and size < _LEAST_SIZE:
        size = None
    time = measurement.pairs.time
    first = time[int(np.min(rows))]
    last = time[int(np.max(rows))]
    end = last + np.timedelta64(round(measurement.stack_seconds * 1e6), "us")

    sentences = [seen.replace("{when}", period_text(measurement, rows))]
    if size:
        sentences.append(f"It could make a false dv/v of {percent(size)}.")
    sentences.append(advice)
    return Doubt(
        cause=cause,
        text=" ".join(sentences),
        start=f"{np.datetime_as_string(first, 's')}Z",
        end=f"{np.datetime_as_string(end, 's')}Z",
        size=float(size) if size else None,
    )


def period_text(measurement: AssessedMeasurement, rows: ArrayLike) -> str:
    """Of places on the time axis, such as "on 2020-01-05". Stacks under a day are named to the minute."""
    first, last = measurement.pairs.time[[int(np.min(rows)), int(np.max(rows))]]
    unit: Any = "D" if measurement.stack_seconds >= DAY else "m"
    first_text = np.datetime_as_string(first, unit).replace("T", " ")
    last_text = np.datetime_as_string(last, unit).replace("T", " ")
    if first_text != last_text:
        return f"from {first_text} to {last_text}"
    return f"on {first_text}" if unit == "D" else f"at {first_text}"


def stations_named(text: str, stations: Iterable[str]) -> set[str]:
    """Those that the first sentence of a doubt names, by themselves or by one of their channels."""
    words = text.split(". ")[0].split()
    return {".".join(word.rstrip(",:").split(".")[:2]) for word in words}.intersection(stations)


def stations_blamed(text: str, stations: Collection[str]) -> set[str]:
    """The stations that a doubt is about: all, if it names none or only some of its own."""
    is_cut_short = re.search(r" and \d+ more", text)
    return (set() if is_cut_short else stations_named(text, stations)) or set(stations)


def select_without(measurement: AssessedMeasurement, names: list[str]) -> str:
    """The key ``select`` that keeps the pairs without these stations or channels, for an advice."""
    are_channels = names[0].count(".") > 1
    others: set[str] = set()
    for pair in measurement.diagnostics:
        ends = set(pair if are_channels else pair.stations)
        if ends.isdisjoint(names):
            others |= ends
    return f"select: [{', '.join(sorted(others))}]" if 0 < len(others) <= _MOST_LISTED else "select"


def percent(fraction: float) -> str:
    """A fraction in per cent, with two significant digits: 0.01234 gives "1.2 %"."""
    rounded = float(f"{100 * fraction:.2g}")
    return f"{rounded:g} %"


def rms(values: ArrayLike) -> float:
    """The root mean square of the finite values; zero if there is none."""
    finite = np.asarray(values)[np.isfinite(values)]
    if not len(finite):
        return 0.0
    return float(np.sqrt(np.mean(finite**2)))
