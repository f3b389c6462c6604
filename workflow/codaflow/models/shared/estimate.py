"""The values of a network's shared parameters, and their 95 % intervals."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtri, stdtrit

from codaflow.core.errors import SettingError, listing
from codaflow.core.timeseries import Array
from codaflow.models.layout import along
from codaflow.models.problem import Solution, moved
from codaflow.models.profiles import profile_limit
from codaflow.models.search import PRIOR_WIDTH
from codaflow.models.shared.errors import Pulls
from codaflow.models.shared.misfit import NetworkMisfit, Station
from codaflow.models.summary import searched_entry

DISAGREEING = 0.001  # the chance that stations with one true value are said to disagree
# A station's variance is itself uncertain, so the scatter must also be this many times what is expected.
LEAST_EXCESS = 3.0


def estimate_shared(stations: Mapping[str, Station], keys: Sequence[str]) -> dict[str, Any]:
    """``parameters`` as in a fit's summary, ``warnings``, and each station's share in them as ``weights``.

    Each station's ``near`` is its own best solution at first, and that at the shared values afterwards.
    """
    members, every_axis = list(stations.values()), np.arange(len(keys))
    # Until the stations' noise is known, each counts as if it had 100 independent values.
    weights = np.array([100 / (station.near.misfit + 1e-60) for station in members])
    shared = NetworkMisfit(stations, weights).scan(_median_alone(members))
    for _ in range(2):
        shared = NetworkMisfit(stations, weights).minimum(shared, every_axis).x
        weights = _pulls_at(members, shared).weights()
    if not weights.any():
        raise SettingError(
            "shared", f"no station's fit depends on {listing(keys)}. Fix it, or remove its term."
        )
    misfit = NetworkMisfit(stations, weights)
    best = misfit.minimum(shared, every_axis)
    pulls = _pulls_at(members, best.x)

    curvature = np.tensordot(weights, pulls.curvatures, 1)
    inverse = np.linalg.inv(curvature + np.eye(len(keys)) / PRIOR_WIDTH**2)
    entries, warnings = {}, []
    for axis, key in enumerate(keys):
        mix = inverse[axis] / inverse[axis, axis]
        variance, independent = pulls.variance(weights, mix)
        excess, furthest = _disagreement(pulls, axis, list(stations))
        if furthest:
            warnings.append(
                f"The stations do not agree on {key}, least of all {listing(furthest)}. Its value is only a "
                "mean, and its interval is widened. Fit it without 'shared', to see each station's own."
            )
        # As for one station: the likelihood ratio's limit, raised as much as the noise raises the variance.
        inflation = excess * variance / (mix @ curvature @ mix + 1e-100)
        rise = stdtrit(max(independent, 4), 0.975) ** 2 * inflation + 1e-100
        half = float(np.sqrt(rise * inverse[axis, axis]))
        held = partial(_held, misfit, axis)
        ends = [profile_limit(held, best, axis, rise, side * half) for side in (-1, 1)]
        entries[key] = _entry(members, key, np.array([best.x[axis], *ends]))
    shares = weights * np.mean(np.diagonal(pulls.curvatures, 0, 1, 2) / (np.diag(curvature) + 1e-100), axis=1)
    return {"parameters": entries, "warnings": warnings, "weights": dict(zip(stations, shares, strict=True))}


def _median_alone(stations: Sequence[Station]) -> Array:
    alone = np.full((len(stations), len(stations[0].has)), np.nan)
    for row, station in zip(alone, stations, strict=True):
        row[station.has] = station.near.x[station.axes]
    return np.nanmedian(alone, axis=0)


def _pulls_at(stations: Sequence[Station], shared: Array) -> Pulls:
    for station in stations:
        station.near = station.solve(shared)
    return Pulls(stations)


def _held(misfit: NetworkMisfit, axis: int, place: float, near: Solution) -> Solution:
    others = np.setdiff1d(np.arange(len(near.x)), axis)
    return misfit.minimum(moved(near.x, axis, place), others)


def _disagreement(pulls: Pulls, axis: int, names: list[str]) -> tuple[float, list[str]]:
    """How many times their variance the stations' pulls scatter, and who pulls most; or 1 and nobody."""
    squares = pulls.pulls[axis] ** 2 / (pulls.variances[axis] + 1e-300)
    freedom = max(int(np.count_nonzero(pulls.variances[axis])) - 1, 1)
    if squares.sum() < max(chdtri(freedom, DISAGREEING), LEAST_EXCESS * freedom):
        return 1.0, []
    return float(squares.sum() / freedom), [names[row] for row in np.argsort(-squares)[:2]]


def _entry(stations: Sequence[Station], key: str, places: Array) -> dict[str, Any]:
    """``places`` are the value and the ends of its interval, between 0 and 1."""
    problem = next(station.problem for station in stations if key in station.problem.free)
    value, low, high = along(problem, problem.free.index(key), places).tolist()
    parameter = problem.parameters[key]
    entry = {"value": value, "low": low, "high": high, "unit": parameter.unit}
    return entry | searched_entry(parameter, *places) | {"status": "shared"}
