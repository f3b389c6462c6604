"""How likely the data are under each of several fits, when the noise is correlated in time.

A fit minimises plain squares, so it is not the likeliest under such noise. It therefore stores the directions
in which it can move, and is moved along them here. Each model gets the noise that suits it best.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import expit

from codaflow.core.times import to_days
from codaflow.core.timeseries import Array
from codaflow.models import noise
from codaflow.models.problem import Indices, Problem, Solution, solve_linear
from codaflow.models.result import Fit
from codaflow.models.search import PRIOR_WIDTH
from codaflow.models.selection import weights_of

STORED_BLOCKS = 2000


class Likelihoods(NamedTuple):
    """-2 ln L of each model, less a common constant, and the number of values that it rests on."""

    deviances: dict[str, float]
    size: float


def directions(problem: Problem, best: Solution) -> xr.Dataset:
    """The weighted model's derivatives as means of blocks: first by the searched parameters."""
    slopes = problem.slopes(best.x, best.amplitudes, problem.smooth)
    rows = np.concatenate([slopes, problem.system(best.x)[0]])
    means = noise.block_means(rows, problem.rows, _stored_length(problem.rows))
    attrs = {"long_name": "derivatives of the weighted model", "units": "1", "searched": len(slopes)}
    return xr.Dataset({"comparison.directions": (("comparison.unknown", "comparison.block"), means, attrs)})


def _stored_length(rows: Indices) -> int:
    return int(np.ceil(np.bincount(rows).max() / STORED_BLOCKS))


def likelihoods(fits: Mapping[str, Fit], closest: Fit) -> Likelihoods:
    """The fits are of the same values. The closest one sets the blocks and each measurement's scale."""
    used = _grid(closest, "used")
    rows, windows = np.nonzero(used)
    weights = weights_of(_grid(closest, "error"), used, closest.statistics["weighted"])[0][used]
    time = to_days(closest.dataset["time"].values)
    left = _grid(closest, "residual")[used] * weights
    scales, between = noise.scales_of(rows, windows, left)
    shared = max(float(between.sum()) / len(between), 1.0)

    stored, most = _stored_length(rows), max(fit.statistics["n_parameters"] for fit in fits.values())
    length = noise.unsmoothed(left / scales[rows], rows, stored, most)
    of_stored = np.round(noise.block_means(rows[None].astype(float), rows, stored)[0]).astype(int)

    def blocks(stored_means: Array) -> Array:
        return noise.block_means(stored_means, of_stored, length // stored)

    laid_out = blocks(noise.block_means((time[windows] + noise.APART * rows)[None], rows, stored))[0]
    memories = noise.memory_range(time[used.any(axis=0)], length)
    has_directions = all("comparison.directions" in fit.dataset for fit in fits.values())
    deviances = {}
    for name, fit in fits.items():
        own = _grid(fit, "used")
        residual = noise.block_means((_grid(fit, "residual")[own] * weights)[None], rows, stored)
        if has_directions:
            free, searched = (found := fit.dataset["comparison.directions"]).values, found.attrs["searched"]
        else:  # an older result, of which only the size of each term can move
            parts = [_grid(fit, term)[own] for term in fit.summary["terms"]]
            levels = rows == np.arange(len(scales))[:, None]
            free, searched = noise.block_means(np.vstack([*parts, levels]) * weights, rows, stored), 0
        both = blocks(np.vstack([free, residual]) / scales[of_stored])
        deviances[name] = _least_deviance(laid_out, both, searched, memories) / shared
    return Likelihoods(deviances, len(laid_out) / shared)


def _grid(fit: Fit, name: str) -> Any:
    return np.atleast_2d(fit.dataset[name].values)


def _least_deviance(time: Array, both: Array, searched: int, memories: tuple[float, float]) -> float:
    """``both`` has the directions, and then the residual."""
    both, count = np.ascontiguousarray(both), len(time)
    # A searched parameter stays within its range, however little it does there.
    bounded = (np.arange(len(both) - 1) < searched) / PRIOR_WIDTH**2

    def deviance(trial: Array) -> float:
        share = expit(trial[0])
        whitened, log_determinant = noise.innovations(time, both, share, 1 - share, np.exp(trial[1]))
        damping = bounded * np.mean(whitened[-1] ** 2)
        moves, left = solve_linear(whitened[:-1], whitened[-1], damping)
        return float(log_determinant + count * np.log((left @ left + damping @ moves**2) / count + 1e-300))

    return deviance(noise.likeliest(deviance, *memories))
