"""Parts of the data give different dv/v, for no known cause.

A true change may differ with lapse time and place, but not by more than its own size.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import robust_std
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms
from codaflow.results.flags import Flag

# A difference counts if it exceeds both:
_OF_ERROR = 3.0
_OF_DVV_STD = 1.5

_LEAST_VALUES = 5
_PAIRS_COMPARED = 200

# For each of ``ErrorBudget.contrast``: what it compares, and the advice.
_HALVES = {
    "sides": ("The two sides of the correlations", "Measure each with sides: positive and sides: negative."),
    "lapses": ("The early and the late coda", "Measure each half of the coda by itself."),
}


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """At most one doubt: about the two sides, the early and late coda, or the pairs at one place."""
    is_good = measurement.series.flag == Flag.GOOD
    if is_good.sum() < _LEAST_VALUES:
        return
    sign = _between_halves(measurement, is_good) or _between_pairs(measurement, is_good)
    if sign is not None:
        yield sign


def _between_halves(measurement: AssessedMeasurement, is_good: NDArray[np.bool_]) -> Doubt | None:
    for name, (halves, advice) in _HALVES.items():
        differences, errors = measurement.budget.contrast(name)
        scatter = float(np.std(differences[is_good]))
        error = rms(errors[is_good])
        if scatter > max(_OF_ERROR * error, _OF_DVV_STD * measurement.dvv_std):
            seen = f"{halves} differ by {percent(scatter)} {{when}}, {scatter / error:.0f} times the error."
            return doubt(measurement, CHECK.cause, measurement.rows[is_good], scatter / 2, seen, advice)
    return None


def _between_pairs(measurement: AssessedMeasurement, is_good: NDArray[np.bool_]) -> Doubt | None:
    scatters = list(_pair_scatters(measurement))
    if not scatters:
        return None
    scatter, in_errors = np.median(scatters, axis=0).tolist()
    if in_errors > _OF_ERROR and scatter > _OF_DVV_STD * measurement.dvv_std:
        seen = f"Pairs at one place differ by {percent(scatter)} {{when}}, {in_errors:.0f} times the error."
        advice = "Measure each with components."
        return doubt(measurement, CHECK.cause, measurement.rows[is_good], scatter / 2, seen, advice)
    return None


def _pair_scatters(measurement: AssessedMeasurement) -> Iterator[tuple[float, float]]:
    """For pairs with the same stations: the scatter of their difference, as dv/v and in errors."""
    series = measurement.pairs.series
    names = sorted(series, key=lambda name: Pair.named(name).stations)[:_PAIRS_COMPARED]
    for first_name, second_name in pairwise(names):
        if Pair.named(first_name).stations != Pair.named(second_name).stations:
            continue
        first, second = series[first_name], series[second_name]
        both_good = (first.flag == Flag.GOOD) & (second.flag == Flag.GOOD)
        if both_good.sum() < _LEAST_VALUES:
            continue
        difference = (first.dvv - second.dvv)[both_good]
        difference -= np.median(difference)
        error = np.hypot(first.dvv_error, second.dvv_error)[both_good]
        yield robust_std(difference), robust_std(difference / error)


CHECK = Check(
    "disagreement",
    search,
    explained_by=("tone", "range", "spectrum", "sources", "noise"),
    blinded_by=("clock", "instrument"),
)
