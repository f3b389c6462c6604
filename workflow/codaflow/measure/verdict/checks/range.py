"""The change is larger than the search, or than one reference can follow.

A cycle is the stretch that moves the coda by one period. A pick can be wrong by that much.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.checks import sources
from codaflow.measure.verdict.checks.noise import LEAST_PERIODS
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms
from codaflow.measure.verdict.spectral_lines import dominant_lines
from codaflow.results.flags import Flag
from codaflow.study.coda_references import MovingReference
from codaflow.study.measurements import MultipleReferences
from codaflow.study.values import duration_text

# The share of the stacks that must show each sign:
_LEAST_AT_LIMIT = 0.01
_LEAST_UNLIKE_REFERENCE = 0.05
_LEAST_SKIPPING = 0.005
_LEAST_GOOD = 0.5  # to judge the reference's blur

_CLEAR_PAIR_MATCH = 0.6  # coherence of a pair at the limit of the search
_CLEAR_NEIGHBOUR_MATCH = 0.4  # coherence of a stack with its neighbours
_LEAST_CONTINUITY = 0.4  # see ``BlockDiagnostics.continuity``
_STEADY_MATCH = 0.75  # of the median coherence with the neighbours
_WIDEST_SEARCH = 0.3  # that a study may ask for
_LEAST_WIDENING = 1.2
_LONGEST_SKIP_GAP = 2  # places on the time axis

# The coherence with the reference over that with the neighbours, below which the reference is lost:
_LOST_IN_LARGE_CHANGE = 0.75
_LOST_IN_SMALL_CHANGE = 0.5

# The standard deviation of dv/v, in cycles:
_LARGE_CHANGE = 1 / 10
_BLURRING_CHANGE = 1 / 8

# The error from a blurred reference matters if it exceeds both:
_BLUR_OF_RANDOM_ERROR = 2
_BLUR_OF_DVV_STD = 0.03


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """At most one doubt: about the first of five signs that is seen."""
    if not _matches_at_limit(measurement) and sources.episode(measurement) is not None:
        return
    sign = _at_limit(measurement)
    if sign is None and not _has_unexpected_tone(measurement):
        sign = (
            _unlike_reference(measurement)
            or _sudden_change(measurement)
            or _cycle_skips(measurement)
            or _blurred_reference(measurement)
        )
    if sign is not None:
        yield sign


def _at_limit(measurement: AssessedMeasurement) -> Doubt | None:
    """Stacks that are more than noise match best at the limit of the search."""
    settings = measurement.settings
    is_coda = _matches_neighbours(measurement) | _matches_reference(measurement)
    at_limit = _picked_at_limit(measurement) & is_coda
    if at_limit.sum() < max(1, _LEAST_AT_LIMIT * len(measurement.rows)):
        return None
    limit = percent(settings.max_change)
    seen = f"{at_limit.sum():,} stack(s), {{when}}, match best at the limit of the search, {limit}."
    rows = measurement.rows[at_limit]
    return doubt(measurement, CHECK.cause, rows, _cycle(measurement), seen, _advice(measurement))


def _matches_at_limit(measurement: AssessedMeasurement) -> bool:
    """Whether some stack clearly matches its reference at the limit, so that its peak lies just beyond."""
    return bool(np.any(_picked_at_limit(measurement) & _matches_reference(measurement)))


def _matches_reference(measurement: AssessedMeasurement) -> NDArray[np.bool_]:
    budget = measurement.budget
    return budget.coherence > np.maximum(budget.chance, measurement.settings.min_coherence)


def _picked_at_limit(measurement: AssessedMeasurement) -> NDArray[np.bool_]:
    """For each row, whether its pick is at the limit, or those of over a third of its pairs are."""
    at_limit = measurement.series.flag == Flag.GRID_EDGE
    if measurement.settings.has_matrix:
        return at_limit
    # The pairs' own picks are combined. Those that are left when many are lost are a biased choice.
    members = [series.at(measurement.rows) for series in measurement.pairs.series.values()]
    lost = [(series.flag == Flag.GRID_EDGE) & (series.coherence > _CLEAR_PAIR_MATCH) for series in members]
    recording = [series.count > 0 for series in members]
    return at_limit | (np.sum(lost, axis=0) > np.sum(recording, axis=0) / 3)


def _unlike_reference(measurement: AssessedMeasurement) -> Doubt | None:
    """A good reference is less noisy than a neighbouring stack, and so must be the better match."""
    budget, cycle = measurement.budget, _cycle(measurement)
    is_large = measurement.dvv_std > _LARGE_CHANGE * cycle
    least_coherence = (_LOST_IN_LARGE_CHANGE if is_large else _LOST_IN_SMALL_CHANGE) * budget.neighbours
    has_coda = _matches_neighbours(measurement) & (budget.neighbours > _CLEAR_NEIGHBOUR_MATCH)
    is_lost = has_coda & (np.abs(budget.coherence) < least_coherence)
    if is_lost.sum() < max(2, _LEAST_UNLIKE_REFERENCE * len(measurement.rows)):
        return None
    if not is_large and any(sources.search(measurement)):
        return None
    seen = f"{is_lost.sum():,} stacks, {{when}}, resemble their neighbours, but not the reference."
    advice = f"{_advice(measurement)} If the noise's direction changes, start the coda after the direct wave."
    return doubt(measurement, CHECK.cause, measurement.rows[is_lost], cycle, seen, advice)


def _sudden_change(measurement: AssessedMeasurement) -> Doubt | None:
    """The codas before and after one block are each steady, but unlike each other."""
    continuity = np.nan_to_num(measurement.by_block("continuity"), nan=1)
    block = int(continuity.argmin())
    if continuity[block] >= _LEAST_CONTINUITY:
        return None
    seen = "The coda changes at once {when}, and no stretch within the search matches it to the earlier one."
    rows = measurement.block_rows[max(block - 1, 0) : block + 3]
    return doubt(measurement, CHECK.cause, rows, _cycle(measurement), seen, _advice(measurement))


def _cycle_skips(measurement: AssessedMeasurement) -> Doubt | None:
    """The pick jumps by over half a cycle between stacks that resemble each other."""
    series, neighbours, cycle = measurement.series, measurement.budget.neighbours, _cycle(measurement)
    is_good = series.flag == Flag.GOOD
    good_rows = measurement.rows[is_good]
    is_steady = _matches_neighbours(measurement) & (neighbours > _STEADY_MATCH * np.median(neighbours))

    # From each good value to the next:
    jumps = np.abs(np.diff(series.dvv[is_good])) > cycle / 2
    both_steady = is_steady[is_good][1:] & is_steady[is_good][:-1]
    are_close = np.diff(good_rows) <= _LONGEST_SKIP_GAP
    skips = good_rows[1:][jumps & both_steady & are_close]
    if len(skips) < max(2, _LEAST_SKIPPING * len(measurement.rows)):
        return None
    seen = f"The picks jump by a cycle {len(skips):,} times {{when}}, while the coda hardly changes."
    advice = f"Widen the band, end the coda earlier, or {_reference_advice(measurement)}."
    return doubt(measurement, CHECK.cause, skips, cycle, seen, advice)


def _blurred_reference(measurement: AssessedMeasurement) -> Doubt | None:
    """The mean of stacks with very different stretches has lost its late coda."""
    budget, dvv_std = measurement.budget, measurement.dvv_std
    is_good = measurement.series.flag == Flag.GOOD
    misfit = rms(budget.misfit[is_good])
    harmless = max(_BLUR_OF_RANDOM_ERROR * rms(budget.random[is_good]), _BLUR_OF_DVV_STD * dvv_std)
    is_large = dvv_std > _BLURRING_CHANGE * _cycle(measurement)
    if not (is_good.mean() > _LEAST_GOOD and is_large and misfit > harmless):
        return None
    seen = "The change {when} is so large that it blurs the reference."
    advice = f"{_reference_advice(measurement).capitalize()}."
    return doubt(measurement, CHECK.cause, measurement.rows, 2 * misfit, seen, advice)


def _has_unexpected_tone(measurement: AssessedMeasurement) -> bool:
    """A tone makes all signs but the first, unless it is the signal that the study follows."""
    return bool(dominant_lines(measurement)) and "tone" not in (measurement.settings.accept or ())


def _matches_neighbours(measurement: AssessedMeasurement) -> NDArray[np.bool_]:
    """For each row, whether it resembles the stacks beside it more than noise would."""
    return measurement.budget.neighbours > measurement.budget.neighbours_chance


def _cycle(measurement: AssessedMeasurement) -> float:
    """As a fraction, like dv/v."""
    return float(np.median(measurement.budget.cycle))


def _advice(measurement: AssessedMeasurement) -> str:
    """A wider search comes first only if a stretch explains the coda. Otherwise it finds a chance match."""
    other_reference = _reference_advice(measurement)
    if measurement.likeness_across().min() < _LEAST_CONTINUITY and not _matches_at_limit(measurement):
        # No reference can link two codas that have nothing in common.
        other_reference = "measure the times before and after the change separately"
    wider_percent = _wider_search(measurement)
    if wider_percent is None:
        return f"{other_reference.capitalize()}. The search cannot be wider, unless the coda ends earlier."
    is_sudden = np.nanmin(measurement.by_block("continuity")) < _LEAST_CONTINUITY
    is_stretch = is_sudden and measurement.likeness_across().min() > _STEADY_MATCH
    if is_stretch or _matches_at_limit(measurement):
        return f"Raise max_change to {wider_percent:g}%, or {other_reference}."
    return (
        f"{other_reference.capitalize()}. Raise max_change only if you expect so large a change: "
        "if the coda itself has changed, a wider search finds a false match."
    )


def _wider_search(measurement: AssessedMeasurement) -> float | None:
    """Three times the search, in per cent, as far as a study and the lags allow. None if no wider."""
    room = min(1 - attrs["coda_end"] / attrs.get("max_lag", np.inf) for attrs in measurement.pairs.described)
    present = measurement.settings.max_change
    wider = math.floor(1e4 * min(3 * present, _WIDEST_SEARCH, room) + 1e-6) / 1e4
    return 100 * wider if wider > _LEAST_WIDENING * present else None


def _reference_advice(measurement: AssessedMeasurement) -> str:
    """Proposes references of a twelfth of the record, and of three stacks at least."""
    if isinstance(measurement.settings.reference, MovingReference):
        return "shorten the reference's moving, or choose a later reference period"
    if measurement.settings.causal:
        moving = ", or add 'moving: 60d' to it" if measurement.settings.can_move else ""
        return f"choose a later reference period{moving}"
    if isinstance(measurement.settings.reference, MultipleReferences):
        return "shorten the reference's window"
    stacks = max(3, round(len(measurement.rows) / 12))
    return f"use reference: {{window: {duration_text(stacks * measurement.stack_span)}}}"


def _why_not(measurement: AssessedMeasurement) -> str | None:
    if _cycle(measurement) > 1 / LEAST_PERIODS:
        return "The coda window holds too few waves to show a stretch."
    return None


CHECK = Check(
    "range",
    search,
    blinded_by=("clock", "instrument", "station"),
    passed="The changes stay within the search, and the reference follows them.",
    why_not=_why_not,
)
