"""There is no coda to measure: the stacks match no better than noise would, or only the filter rings."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms
from codaflow.results.flags import Flag
from codaflow.study.values import duration_text

# Shares of the coda's sensitivity to dv/v that are the band-pass filter's ringing:
_SOME_RINGING = 0.2  # a doubt, if the effect exceeds the error
_MOSTLY_RINGING = 0.5  # always a doubt, and the other checks are left out
_ONLY_RINGING = 0.7  # no value is good

_LEAST_ABOVE_CHANCE = 0.5  # of the stacks
_NOISE_PASSES = 0.02  # how often noise exceeds the level of chance, with either sign
_MOST_TRIALS = 40  # so that a long record cannot prove a coda with a small share of its stacks
_SIGNIFICANCE = 1e-3

_LEAST_GOOD = 1 / 3  # of the values
LEAST_PERIODS = 2.0
_BAND_TOLERANCE = 1.5  # a factor of the frequency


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
    rows = measurement.rows[failed] if failed.any() else measurement.rows
    return doubt(
        measurement, CHECK.cause, rows, measurement.settings.max_change, seen, _longer_stacks(measurement)
    )


def _too_few_good(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt if few values are good. Those few are a chosen sample, in which luck has a large part."""
    is_good = measurement.series.flag == Flag.GOOD
    if not is_good.any():
        yield below_min_coherence(measurement)
    elif is_good.mean() < _LEAST_GOOD:
        seen = f"Only {is_good.sum():,} of {len(is_good):,} values {{when}} are good."
        yield doubt(measurement, CHECK.cause, measurement.rows, None, seen, _longer_stacks(measurement))


def _no_coda_in_band(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt if the coda window holds hardly one wave, or its waves are not those of the band."""
    # A stretch of one cycle moves the coda's typical lag by a period. So this is that lag in periods.
    periods = 1 / max(float(np.median(measurement.budget.cycle)), 1e-30)
    start = min(attrs["coda_start"] for attrs in measurement.pairs.described)
    end = max(attrs["coda_end"] for attrs in measurement.pairs.described)
    low, high = measurement.band
    if periods < LEAST_PERIODS:
        seen = f"The waves that are measured {{when}} come only {periods:.2g} periods after zero lag."
    elif not low * start / _BAND_TOLERANCE < periods < high * end * _BAND_TOLERANCE:
        seen = f"The waves that are measured {{when}} lie outside the band, {low:g} to {high:g} Hz."
    else:
        return
    advice = "Choose a band in which the correlations have a coda: codaflow init surveys the bands."
    yield doubt(measurement, CHECK.cause, measurement.rows, None, f"{seen} They are no coda.", advice)


def _longer_stacks(measurement: AssessedMeasurement) -> str:
    """Proposes a moving stack that is five times as long as the present stacks."""
    seconds = 5 * max(measurement.settings.smooth, measurement.stack_span)
    return f"Set smooth: {duration_text(seconds)}, or try another band or an earlier coda."


_EXPLAINING = ("clock", "instrument", "station", "range", "sources")
CHECK = Check(
    "noise",
    search,
    explained_by=_EXPLAINING,
    needs_coda=False,
    passed="The stacks match their reference better than noise would.",
)
CHECKS = (
    CHECK,
    Check(
        "noise",
        _no_coda_in_band,
        name="coda_in_band",
        passed="The coda window holds waves of the band, many periods after zero lag.",
    ),
    Check(
        "noise",
        _too_few_good,
        explained_by=_EXPLAINING,
        blinded_by=("noise",),
        name="good_values",
        passed="At least a third of the values are good.",
    ),
)
