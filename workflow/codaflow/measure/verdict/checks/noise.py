"""There is no coda to measure: the stacks match no better than noise would, or only the filter rings."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms

# Shares of the coda's sensitivity to dv/v that are the band-pass filter's ringing:
_SOME_RINGING = 0.2  # a doubt, if the effect exceeds the error
_MOSTLY_RINGING = 0.5  # always a doubt, and the other checks are left out
_ONLY_RINGING = 0.7  # no value is good

_LEAST_ABOVE_CHANCE = 0.5  # of the stacks
_NOISE_PASSES = 0.02  # how often noise exceeds the level of chance, with either sign
_MOST_TRIALS = 40  # so that a long record cannot prove a coda with a small share of its stacks
_SIGNIFICANCE = 1e-3


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """At most one doubt: about the filter's ringing, too few stacks, or stacks that do not match."""
    budget, rows = measurement.budget, measurement.rows
    ringing = measurement.mean("ringing")
    # The ringing does not stretch, so it damps a true change by its share.
    damping = ringing / max(1 - ringing, 0.1) * measurement.dvv_std

    if is_mostly_ringing(measurement) or (ringing > _SOME_RINGING and damping > rms(budget.error)):
        seen = (
            f"{percent(ringing)} of the coda's sensitivity is in the ringing of the band-pass filter, "
            "which does not change with the ground. A true change comes out too small."
        )
        yield doubt(measurement, CHECK.cause, rows, damping, seen, "Start the coda later, or widen the band.")
    elif len(rows) < 2 * budget.step:
        if is_noise(measurement):
            seen = "There are too few independent stacks to compare, {when}."
            advice = "Use more data, a shorter stack, or less smooth."
            yield doubt(measurement, CHECK.cause, rows, None, seen, advice)
    elif _above_chance(measurement).mean() < _LEAST_ABOVE_CHANCE or is_noise(measurement):
        yield _no_better_than_chance(measurement)


def is_mostly_ringing(measurement: AssessedMeasurement) -> bool:
    """Whether the coda is more the band-pass filter's ringing than waves from the ground."""
    return bool(measurement.mean("ringing") > _MOSTLY_RINGING)


def is_noise(measurement: AssessedMeasurement) -> bool:
    """Whether the stacks pass the level of chance as seldom as noise would, or only the filter rings."""
    independent_stacks = max(2, round(len(measurement.rows) / measurement.budget.step))
    trials = min(independent_stacks, _MOST_TRIALS)
    passed = round(_above_chance(measurement).mean() * trials)
    # The binomial probability that noise passes this often or more.
    by_luck = sum(
        math.comb(trials, passes) * _NOISE_PASSES**passes * (1 - _NOISE_PASSES) ** (trials - passes)
        for passes in range(passed, trials + 1)
    )
    return bool(by_luck > _SIGNIFICANCE or measurement.mean("ringing") > _ONLY_RINGING)


def below_min_coherence(measurement: AssessedMeasurement) -> Doubt:
    """The doubt for a series in which every value is flagged, although no check finds a cause."""
    chance = np.median(measurement.budget.chance)
    seen = f"No value {{when}} reaches min_coherence, {measurement.settings.min_coherence:g}."
    advice = f"Lengthen the stack, set smooth, or lower min_coherence: chance reaches only {chance:.2f}."
    return doubt(measurement, CHECK.cause, measurement.rows, None, seen, advice)


def _above_chance(measurement: AssessedMeasurement) -> NDArray[np.bool_]:
    """For each row, whether it matches the reference, with either sign, better than noise would."""
    return np.abs(measurement.budget.coherence) > measurement.budget.chance


def _no_better_than_chance(measurement: AssessedMeasurement) -> Doubt:
    budget = measurement.budget
    failed = ~_above_chance(measurement)
    seen = (
        f"{failed.sum():,} of {len(failed):,} stacks, {{when}}, resemble their reference no more "
        f"than unrelated noise would: the median coherence is {np.nanmedian(budget.coherence):.2f}, and "
        f"chance reaches {np.median(budget.chance):.2f}."
    )
    advice = "Lengthen the stack or set smooth, or try another band or an earlier coda."
    rows = measurement.rows[failed] if failed.any() else measurement.rows
    return doubt(measurement, CHECK.cause, rows, measurement.settings.max_change, seen, advice)


CHECK = Check("noise", search, explained_by=("clock", "instrument", "range", "sources"), needs_coda=False)
