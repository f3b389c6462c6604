"""The 95 % interval of τ_max, where dv/v may also change for other reasons.

An early recovery tells τ_max only through drop / slope = ln(τ_max / τ_min). So a small drift of dv/v changes
τ_max by a large factor, and the fit hides that drift from its residuals. A noise level that is estimated from
the best fit is therefore too low. Instead, each trial τ_max is given the noise that suits it best: this is
the profile of the restricted likelihood.

The noise has three parts: a white one, a wandering one, and a steady drift around each event. Their ratios
are common to all events, and their size is each event's own. A drift that all events share, as from a season
or an earlier main shock, is fitted freely.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.linalg import orth

from codaflow.analyses.shared.earthquakes.record import CHI2_95, Record, interval_below
from codaflow.core.timeseries import Array
from codaflow.models.noise import innovations

# The wandering part's correlation time, over the fitted time. The longest makes it a random walk.
_MEMORIES = (0.003, 0.01, 0.03, 0.1, 0.3, 1000)
# The variance by which a part changes within the fitted time, over that of the white part.
_VARIANCES = (0, *np.geomspace(0.01, 1e4, 16))
_DRIFT_VARIANCES = (0, *np.geomspace(0.1, 1e4, 8))
_UNKNOWNS = 3  # the level, the drop and τ_max
_ALLOWED = 2.71  # the rise in deviance that bounds a variance from above, at 95 %
_TINY = 1e-16
_ROUNDING = 1e-9


class Trials(NamedTuple):
    """The values around one event, and the recovery that each trial τ_max expects of them."""

    windows: Record
    dvv: Array
    """(trial, value), without the earlier events' recovery for that τ_max."""
    shapes: Array
    """(trial, value), for a drop of 1."""


def tau_max_intervals(events: list[Trials], grid: Array, best: int) -> list[tuple[float, float]]:
    """The interval (days) of the τ_max that the events share, and then that of each event by itself.

    ``grid`` (trial,) has the trial values, and ``best`` is the place of the best fit among them. An end of
    the grid means that the data set no bound.
    """
    events = [_without_overlap(event) for event in events]
    span = max(float(np.ptp(event.windows.middle)) for event in events)
    scale = max(float(np.ptp(event.dvv)) for event in events)
    likelihoods = [_likelihood(event._replace(dvv=event.dvv / scale), span, best) for event in events]
    freedoms = [max(len(event.windows) - _UNKNOWNS, 0) for event in events]

    total = sum((likelihood.astype(float) for likelihood in likelihoods[1:]), likelihoods[0].astype(float))
    intervals = [_interval(grid, _deviance(total, best), sum(freedoms))]
    for likelihood, freedom in zip(likelihoods, freedoms, strict=True):
        # The other events help to tell the noise and the drift, with the τ_max that they share.
        of_others = total - likelihood
        their_best = _deviance(of_others, best).argmin(axis=1)
        of_others = np.take_along_axis(of_others, their_best[None, :, None], axis=2)
        intervals.append(_interval(grid, _deviance(likelihood + of_others, best), freedom))
    return intervals


def _deviance(likelihood: Array, best: int) -> Array:
    """The deviance (noise, trial) with the shared drift fitted, from a sum of results of ``_likelihood``."""
    deviance, pull, stiffness = likelihood
    stiffness = np.maximum(stiffness, _TINY)
    return deviance - pull**2 / stiffness + np.log(stiffness[:, [best]])


def _interval(grid: Array, deviance: Array, freedom: int) -> tuple[float, float]:
    """From the ``deviance`` (noise, trial). Its limit is by Student's t, since the noise is estimated."""
    if not freedom:
        return float(grid[0]), float(grid[-1])
    # A drift can be too weak to be found and still matter. So any noise that the data allow counts in full.
    excess = deviance.min(axis=1, keepdims=True) - deviance.min()
    profile = (deviance - np.minimum(excess, _ALLOWED)).min(axis=0)
    limit = stats.t.ppf(0.975, freedom) ** 2
    return interval_below(grid, profile * CHI2_95 / limit)


def _without_overlap(event: Trials) -> Trials:
    """Values of a moving stack share their noise. Those that do not overlap tell nearly as much."""
    kept = [0]
    for index, start in enumerate(event.windows.start):
        if start >= event.windows.end[kept[-1]] - 1e-8:
            kept.append(index)
    return Trials(event.windows[kept], event.dvv[:, kept], event.shapes[:, kept])


def _likelihood(event: Trials, span: float, best: int) -> NDArray[np.float32]:
    """One event's restricted likelihood, as (3, noise, trial). ``span`` is the fitted time in days.

    With a shared drift s, −2 ln of it is deviance − 2·pull·s + stiffness·s², less a constant.
    The result holds these three.
    """
    count = len(event.windows)
    trials = len(event.shapes)
    drifts = np.array(_DRIFT_VARIANCES)[:, None]
    if count <= _UNKNOWNS:
        return np.zeros((3, len(_MEMORIES) * len(_VARIANCES) * len(drifts), trials), np.float32)

    time = (event.windows.middle - event.windows.middle.mean()) / span
    rows = np.vstack([np.ones(count), time, event.shapes, event.dvv - event.dvv.mean()])
    coefficients, basis = _factored(rows)
    by_noise = []
    for memory, variance in product(_MEMORIES, _VARIANCES):
        red = variance / -np.expm1(-1 / memory)
        whitened_basis, log_determinant = innovations(time, basis, red, 1.0, memory)
        # These have the same products with each other as the whitened rows, and far fewer columns.
        whitened = coefficients @ np.transpose(np.linalg.qr(whitened_basis.T, mode="r"))

        # The level is fitted freely, and then the drop.
        level = whitened[0]
        whitened = whitened[1:] - np.outer(whitened[1:] @ level / (level @ level), level)
        ramp, shapes, dvv = whitened[0], whitened[1 : 1 + trials], whitened[1 + trials :]
        shape_power = np.vecdot(shapes, shapes) + 1e-300
        ramp_on_shape, dvv_on_shape = shapes @ ramp, np.vecdot(shapes, dvv)
        misfit = np.vecdot(dvv, dvv) - dvv_on_shape**2 / shape_power
        log_determinant += np.log((level @ level) * shape_power[best])

        # The event's own drift is random, with each of the variances.
        ramp_power = ramp @ ramp - ramp_on_shape**2 / shape_power
        dvv_on_ramp = dvv @ ramp - ramp_on_shape * dvv_on_shape / shape_power
        shrinkage = 1 / (1 + drifts * ramp_power)  # (drift, trial)
        misfits = np.maximum(misfit - drifts * shrinkage * dvv_on_ramp**2, _TINY)
        deviance = log_determinant - np.log(shrinkage[:, [best]]) + (count - 2) * np.log(misfits)
        weight = shrinkage * (count - 2) / misfits
        by_noise.append([deviance, weight * dvv_on_ramp, weight * ramp_power])

    likelihood = np.concatenate(by_noise, axis=1)
    likelihood[0] -= likelihood[0].min()  # so that single precision is enough
    return likelihood.astype(np.float32)


def _factored(rows: Array) -> tuple[Array, Array]:
    """Coefficients (row, term) and a basis (term, value) for ``rows`` (row, value).

    Neighbouring trials are so alike that a few terms make up all of them.
    """
    norms = np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    basis = np.ascontiguousarray(orth((rows / norms).T, rcond=_ROUNDING).T)
    return rows @ basis.T, basis
