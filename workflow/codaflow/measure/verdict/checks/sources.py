"""The noise's sources change. The coda then changes and later returns, which a changing medium never does."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.cycles import false_cycle, visible_periods
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms
from codaflow.measure.verdict.slow_change import changes_slowly, mismatch_by_distance, too_few_blocks
from codaflow.results.flags import Flag
from codaflow.study.measurements import FixedReference
from codaflow.study.values import duration_text

# The slow error matters if it exceeds both:
_OF_RANDOM_ERROR = 0.5
_OF_DVV_STD = 0.15

_LEAST_RISE = 0.3  # of the mismatch, over that between neighbouring blocks
_LEAST_FALL = 0.4  # of that rise
_LEAST_CHANGED = 0.05  # of the coda's energy

# For an episode:
_CLEAR_NEIGHBOUR_MATCH = 0.4
_LOST_MATCH = (
    0.5  # the coherence with the reference over that with the neighbours; and the likeness of blocks
)
_SUDDEN_MATCH = 0.8  # of the usual coherence with the neighbours, at each end
_LEAST_STACKS = 2  # independent ones: in it, before it and after it


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """At most one doubt: about an episode with another coda, or about a slow change that returns."""
    rows = episode(measurement)
    if rows is None:
        yield from _slow_return(measurement)
        return
    seen = "Another coda replaces the usual one {when}, as during tremor or works nearby. dv/v is false then."
    advice = "Do not use the values of that time."
    if not isinstance(measurement.settings.reference, FixedReference):
        start, end = np.datetime_as_string(measurement.pairs.time[[measurement.rows[0], rows[0] - 1]], "D")
        advice = f"Keep it out of the reference, with reference: {{start: {start}, end: {end}}}. {advice}"
    yield doubt(measurement, CHECK.cause, rows, None, seen, advice)


def episode(measurement: AssessedMeasurement) -> NDArray[np.intp] | None:
    """The places on the time axis at which another coda has replaced the usual one, if that returns later."""
    budget, rows = measurement.budget, measurement.rows
    has_coda = budget.neighbours > np.maximum(budget.neighbours_chance, _CLEAR_NEIGHBOUR_MATCH)
    is_other = has_coda & (np.abs(budget.coherence) < _LOST_MATCH * budget.neighbours)
    least = _LEAST_STACKS * budget.step
    if is_other.sum() >= least:
        first, last = np.flatnonzero(is_other)[[0, -1]]
        is_good = measurement.series.flag == Flag.GOOD
        if min(is_good[:first].sum(), is_good[last:].sum()) >= least and _is_sudden(measurement, is_other):
            # Its first and last stacks resemble only one of their neighbours.
            run_of_row = np.cumsum(is_good)
            return rows[is_other | (~is_good & np.isin(run_of_row, run_of_row[is_other]))]

    # A long or loud episode is a large part of the reference, and so matches it.
    likeness = measurement.likeness_across()
    breaks = np.flatnonzero(likeness < _LOST_MATCH)
    runs = np.split(breaks, np.flatnonzero(np.diff(breaks) > 1) + 1)
    if len(runs) < 2 or not _coda_returns(measurement):
        return None
    start, stop = (measurement.block_rows[run[likeness[run].argmin()]] for run in (runs[0], runs[-1]))
    block_length = len(rows) // len(measurement.block_rows) + 1
    if not _changes_at_once(measurement, np.searchsorted(rows, [start, stop]).tolist(), block_length):
        return None
    return rows[(rows >= start) & (rows < stop)]


def _changes_at_once(measurement: AssessedMeasurement, ends: list[int], margin: int) -> bool:
    """Whether a stack is unlike its neighbours near each of the rows ``ends``, ± ``margin`` rows."""
    neighbours = measurement.budget.neighbours
    reach = margin + 2 * measurement.budget.step
    lowest = [neighbours[max(end - reach, 0) : end + reach + 1].min() for end in ends]
    return bool(max(lowest) < _SUDDEN_MATCH * np.median(neighbours))


def _is_sudden(measurement: AssessedMeasurement, is_other: NDArray[np.bool_]) -> bool:
    """Whether the coda changes at once at both ends, and returns within the search.

    A large true change leaves the reference gradually, or returns to it gradually.
    """
    series = measurement.series
    first, last = np.flatnonzero(is_other)[[0, -1]]
    if not _changes_at_once(measurement, [first, last], 0):
        return False
    good = np.flatnonzero(series.flag == Flag.GOOD)
    around = series.dvv[[good[good < first][-1], good[good >= last][0]]]
    return bool(np.abs(around).max() < measurement.settings.max_change / 2)


def _slow_return(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt if the slow part of the error matters, and the coda returns to an earlier state."""
    slow_error = rms(measurement.budget.slow)
    harmless = max(_OF_RANDOM_ERROR * rms(measurement.budget.random), _OF_DVV_STD * measurement.dvv_std)
    changed_share = min(measurement.mean("slow_change"), 1)
    if slow_error > harmless and changed_share > _LEAST_CHANGED and _coda_returns(measurement):
        seen = (
            "The coda changes and later returns, {when}, as it does when the noise sources change. "
            f"This affects {percent(changed_share)} of its energy."
        )
        advice = "Use a later coda, more pairs, or plain whiten and onebit, and compare dv/v between bands."
        yield doubt(measurement, CHECK.cause, measurement.rows, 2 * slow_error, seen, advice)


def _coda_returns(measurement: AssessedMeasurement) -> bool:
    """Whether the mismatch between blocks first rises with the time between them, and then falls."""
    if not changes_slowly(measurement):
        return False
    mismatch = mismatch_by_distance(measurement)
    between_neighbours = mismatch[1]
    rise = mismatch[1:-1] - between_neighbours
    highest_so_far = np.maximum.accumulate(rise)
    has_risen = highest_so_far > max(_LEAST_RISE * between_neighbours, highest_so_far[-1] / 2)
    has_fallen = highest_so_far - rise > _LEAST_FALL * highest_so_far
    return bool(np.any(has_risen & has_fallen))


def _cycles(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for a daily or weekly cycle of dv/v that a change of the sources can explain."""
    for name, period in visible_periods(measurement).items():
        size = false_cycle(measurement, period)
        if size:
            seen = (
                f"dv/v has a {name} cycle {{when}}, but the coda changes with it in a way that no stretch "
                "does, as when traffic changes the noise."
            )
            advice = f"Set smooth: {duration_text(period)}, and do not interpret that cycle."
            yield doubt(measurement, CHECK.cause, measurement.rows, size, seen, advice)


def _no_cycle_visible(measurement: AssessedMeasurement) -> str | None:
    if visible_periods(measurement):
        return None
    return "The stacks are too long, or the record is too short, to show a daily or weekly cycle."


CHECK = Check(
    "sources",
    search,
    explained_by=("tone", "range", "spectrum"),
    blinded_by=("clock", "instrument", "station"),
    passed="The coda does not change and return by enough to matter.",
    why_not=too_few_blocks,
)
CHECKS = (
    CHECK,
    CHECK._replace(
        search=_cycles,
        passed="No daily or weekly cycle of dv/v comes from the sources.",
        why_not=_no_cycle_visible,
        name="cycles",
    ),
)
