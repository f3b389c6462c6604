"""Bringing pairs that cover different days to one zero. Every series here is on the whole time axis."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.series import Estimates
from codaflow.results.flags import Flag

_SETTLED = 1e-8  # a change of the offsets at which the fit stops
_MOST_ROUNDS = 200


def common_levels(pairs: Sequence[Estimates]) -> NDArray[np.float64]:
    """(pair,) What to add to each pair's ln(1 + dv/v), so that zero is the mean state of the whole study.

    A pair's own zero is the mean state of its own days: a station that saw only the wet season would
    otherwise pull the stack. Its level is the mean of the common series over its days, less the mean
    over all days, and so is exactly 0 for a pair that has every day.
    """
    levels = np.zeros(len(pairs))
    has_data = np.array([series.count > 0 for series in pairs])
    recording = has_data[has_data.any(axis=1)]
    if (recording == has_data.any(axis=0)).all():
        return levels
    is_good = np.array([series.flag == Flag.GOOD for series in pairs])
    times = is_good.any(axis=0)
    if not times.any():
        return levels

    is_good = is_good[:, times]
    dvv = np.array([series.dvv[times] for series in pairs], np.float32)
    count = np.array([series.count[times] for series in pairs], np.float32)
    # Windows, not errors, are the weights: they do not depend on the picks.
    common = _common_series(np.where(is_good, np.log1p(dvv), 0), np.where(is_good, count, 0))
    departure = common - common.mean(dtype=np.float64)
    for at, days in enumerate(has_data[:, times]):
        if days.any() and not days.all():
            levels[at] = departure[days].mean(dtype=np.float64)
    return levels


def _common_series(u: NDArray[np.float32], weight: NDArray[np.float32]) -> NDArray[np.float32]:
    """Fit u[pair, time] = common[time] − offset[pair], by alternating weighted least squares."""
    time_weight = weight.sum(axis=0)
    pair_weight = np.maximum(weight.sum(axis=1), 1e-30)
    time_sum = (weight * u).sum(axis=0)
    pair_sum = (weight * u).sum(axis=1)
    offset = np.zeros(len(u), np.float32)
    for _ in range(_MOST_ROUNDS):
        common = (time_sum + offset @ weight) / time_weight
        previous = offset
        offset = (weight @ common - pair_sum) / pair_weight
        if np.abs(offset - previous).max() < _SETTLED:
            break
    return common


def level_variance(pairs: Sequence[Estimates], rows: NDArray[np.intp], step: int) -> NDArray[np.float64]:
    """(row,) The squared error of dv/v that comes from the weakest link between earlier and later times.

    Only pairs with values on both sides of a time tie the two levels together. ``rows`` are the places on
    the time axis that have data, and ``step`` values are worth one independent value.
    """
    nothing = np.zeros(len(rows))
    if all(series.count[rows].all() or not series.count.any() for series in pairs):
        return nothing

    # For a cut after each row: one over the variance of the step in level across that cut.
    information = np.zeros(len(rows))
    for series in pairs:
        error = series.dvv_error[rows]
        is_good = (series.flag[rows] == Flag.GOOD) & (error > 0)
        before = np.cumsum(np.where(is_good, error, np.inf) ** -2)
        after = before[-1] - before
        information += before * after / max(before[-1] * step, 1e-30)

    # Where there is no link at all, the verdict says so.
    is_linked = information > 1e-6 * information.max()
    share_before = np.arange(1, len(rows) + 1) / len(rows)
    mean_variance = share_before * (1 - share_before) / np.where(is_linked, information, np.inf)
    cut = int(mean_variance.argmax())
    if not mean_variance[cut]:
        return nothing
    # Zero is the mean of both sides, so each side moves by the other's share of the step.
    moved = np.where(np.arange(len(rows)) > cut, share_before[cut], 1 - share_before[cut])
    return moved**2 / information[cut]


def linked_parts(pairs: Sequence[Estimates]) -> NDArray[np.intp]:
    """(time,) A label that is the same for all times that pairs link; -1 without a value."""
    labels = np.full(len(pairs[0].dvv), -1)
    for number, series in enumerate(pairs):
        has_value = (series.count > 0) & (series.flag != Flag.REVERSED)
        met = np.unique(labels[has_value])
        labels[has_value | np.isin(labels, met[met >= 0])] = number
    return labels
