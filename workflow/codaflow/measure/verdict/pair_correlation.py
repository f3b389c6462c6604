"""How alike the errors of a measurement's pairs are, and so how little is gained by one more pair."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from codaflow.core.statistics import ratio
from codaflow.measure.uncertainty.sums import Array, ResidualSums

_LEAST_SEPARATE = 0.2  # the share of pairs of pairs without a common station that is needed to judge them
_MOST_PER_STATION = 0.5  # two pairs can share two stations


def pair_correlation(total: ResidualSums, stations: Iterable[ResidualSums]) -> tuple[float, float]:
    """The correlation between the errors of any two pairs, and what each shared station adds to it.

    ``total`` is summed over all pairs, and each of ``stations`` over the pairs of one station.
    """
    if not total.has_several_pairs():
        return 0.0, 0.0
    row_weights = ratio(1, total.variance)
    among_all = _covariances(total, row_weights)
    among_sharing = np.sum([_covariances(sums, row_weights) for sums in stations], axis=0)
    among_separate = among_all - among_sharing

    of_any_two = 0.0
    if among_separate[1] > _LEAST_SEPARATE * among_all[1]:
        of_any_two = float(np.clip(ratio(*among_separate), 0, 1))
    per_station = float(np.clip(ratio(*among_sharing) - of_any_two, 0, _MOST_PER_STATION))
    return of_any_two, per_station


def _covariances(sums: ResidualSums, row_weights: Array) -> Array:
    """The covariance between pairs that the replicates show, and what it would be for identical errors."""
    # The square of a sum over pairs, less each pair's own square, leaves the products of different pairs.
    measured = np.sum(sums.replicates**2, axis=0) - sums.own_scatter
    calibration = ratio(sums.own_scatter @ row_weights, sums.variance @ row_weights)
    if_identical = calibration * (sums.deviation**2 - sums.variance)
    return np.array([measured @ row_weights, if_identical @ row_weights])
