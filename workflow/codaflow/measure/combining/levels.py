"""Bringing pairs that cover different days to one zero."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.series import Estimates
from codaflow.results.flags import Flag

_SETTLED = 1e-8
_ROUNDS = 200


def common_levels(pairs: Sequence[Estimates]) -> NDArray[np.float64]:
    """What to add to each pair's ln(1 + dv/v) so that zero is the mean state of the whole study.

    A pair's own zero is the mean state of its own days: a station that saw only the wet season would
    otherwise pull the stack. Its level is the mean of the common series over its days, less the mean
    over all days, and so is exactly 0 for a pair that has every day.
    """
    covered = np.array([series.count > 0 for series in pairs])
    if (covered == covered.any(axis=0))[covered.any(axis=1)].all():
        return np.zeros(len(pairs))
    good = np.array([series.flag == Flag.GOOD for series in pairs])
    times = good.any(axis=0)
    if not times.any():
        return np.zeros(len(pairs))
    covered, good = covered[:, times], good[:, times]
    u = np.where(good, np.log1p([series.dvv[times].astype(np.float32) for series in pairs]), 0)
    # Windows, not errors, are the weights: they do not depend on the picks.
    weight = good * np.array([series.count[times] for series in pairs], np.float32)
    per_time, per_pair = weight.sum(axis=0), np.maximum(weight.sum(axis=1), 1e-30)
    by_time, by_pair = (weight * u).sum(axis=0), (weight * u).sum(axis=1)
    # u[pair, time] = common[time] − offset[pair], by alternating least squares.
    offset = np.zeros(len(pairs), np.float32)
    for _ in range(_ROUNDS):
        common = (by_time + offset @ weight) / per_time
        previous, offset = offset, (weight @ common - by_pair) / per_pair
        if np.abs(offset - previous).max() < _SETTLED:
            break
    departure = (common - common.mean(dtype=np.float64)).astype(np.float64)
    return np.array([departure[days].mean() if days.any() and not days.all() else 0.0 for days in covered])


def level_variance(pairs: Sequence[Estimates], rows: NDArray[np.intp], step: int) -> NDArray[np.float64]:
    """The squared error at ``rows`` that comes from the weakest link between earlier and later times.

    Only pairs with values on both sides of a time tie the two levels together. ``step`` values are worth
    one independent value.
    """
    information, is_whole = np.zeros(len(rows)), True
    for series in pairs:
        is_whole &= bool(series.count[rows].all() or not series.count.any())
    for series in () if is_whole else pairs:
        good = (series.flag[rows] == Flag.GOOD) & (series.dvv_error[rows] > 0)
        before = np.cumsum(np.where(good, series.dvv_error[rows], np.inf) ** -2)
        information += before * (before[-1] - before) / max(before[-1] * step, 1e-30)
    earlier = np.arange(1, len(rows) + 1) / len(rows)
    # Where there is no link at all, the verdict says so.
    variance = earlier * (1 - earlier) / np.where(information > 1e-6 * information.max(), information, np.inf)
    cut = int(variance.argmax())
    if not variance[cut]:
        return variance
    return (np.where(np.arange(len(rows)) > cut, earlier[cut], 1 - earlier[cut])) ** 2 / information[cut]


def linked_parts(pairs: Sequence[Estimates]) -> NDArray[np.intp]:
    """For each time, a label that is the same for all times that pairs link; -1 without a value."""
    labels = np.full(len(pairs[0].dvv), -1)
    for number, series in enumerate(pairs):
        own = (series.count > 0) & (series.flag != Flag.REVERSED)
        met = np.unique(labels[own])
        labels[own | np.isin(labels, met[met >= 0])] = number
    return labels
