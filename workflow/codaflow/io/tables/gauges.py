"""Combining the gauges that report at each step."""

from itertools import pairwise

import numpy as np

from codaflow.core.errors import InputError
from codaflow.core.timeseries import Array

MARGIN = 0.1


def combine(values: Array, places: Array | None = None, area: Array | None = None) -> Array:
    """The mean over gauges (rows) that have a value; weighted by Thiessen areas if places are given."""
    reporting = np.isfinite(values)
    weights = reporting.astype(float)
    if places is not None:
        area = surrounding_box(places) if area is None else area
        patterns, which = np.unique(reporting, axis=1, return_inverse=True)
        shares = np.zeros(patterns.shape)
        for number, pattern in enumerate(patterns.T):
            shares[pattern, number] = thiessen_weights(places[pattern], area)
        weights = shares[:, which.ravel()]
    with np.errstate(invalid="ignore"):
        return np.asarray((np.nan_to_num(values) * weights).sum(axis=0) / weights.sum(axis=0))


def thiessen_weights(places: Array, area: Array) -> Array:
    """The share of a polygon that is nearest to each place. Gauges at one place split their share."""
    places, area = places - area.mean(axis=0), area - area.mean(axis=0)
    whole = _size(area)
    if whole == 0:
        raise InputError("the corners of 'area' enclose nothing. List them in order around its edge.")
    sharing = (places[:, None] == places).all(axis=2).sum(axis=1)
    return np.array([_size(cell) for cell in thiessen_cells(places, area)]) / whole / sharing


def thiessen_cells(places: Array, area: Array) -> list[Array]:
    """The corners of the part of a polygon that is nearest to each place."""
    cells = []
    for place in places:
        cell = area
        for other in places:
            cell = _clip(cell, (place + other) / 2, other - place)
        cells.append(cell)
    return cells


def surrounding_box(places: Array) -> Array:
    """The rectangle round the gauges, widened on each side by a tenth of its longer side."""
    margin = MARGIN * np.ptp(places, axis=0).max() or 1.0
    (west, south), (east, north) = places.min(axis=0) - margin, places.max(axis=0) + margin
    return np.array([[west, south], [east, south], [east, north], [west, north]])


def _clip(polygon: Array, point: Array, outward: Array) -> Array:
    """The part of a polygon on the inner side of a line."""
    side = (polygon - point) @ outward
    kept = []
    for here, there in pairwise([*range(len(polygon)), 0]):
        if side[here] <= 0:
            kept.append(polygon[here])
        if side[here] * side[there] < 0:
            edge = polygon[there] - polygon[here]
            kept.append(polygon[here] + edge * side[here] / (side[here] - side[there]))
    return np.array(kept).reshape(-1, 2)


def _size(polygon: Array) -> float:
    x, y = polygon.T
    return float(abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2)
