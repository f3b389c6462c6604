"""What the faster changes of dv/v add to the interval of an amplitude.

Least squares counts slow misfit fully. Where the noise wanders over years, it may leave even the sign of an
amplitude open, although dv/v plainly follows the term from month to month. Generalised least squares, on
which comparisons rest, does see that. But it shrinks the amplitude if dv/v was smoothed, or if it responds
more slowly than the term does. So it cannot give the value, and is trusted only for the least size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from codaflow.core.timeseries import Array
from codaflow.models.noise import Noise
from codaflow.models.problem import Problem, Solution
from codaflow.models.search import PRIOR_WIDTH

SHARPER = 0.5  # the share of the variance of least squares, below which the faster changes tell more


class Generalised(NamedTuple):
    """The amplitudes by generalised least squares, their variances, and χ² with its degrees of freedom."""

    amplitudes: Array
    variances: Array
    misfit: float
    freedom: int


def generalised(problem: Problem, x: Array, slopes: Array, noise: Noise) -> Generalised:
    """The fit to the noise's blocks at a point. It may move from there along ``slopes`` (axis, value)."""
    whitened = noise.whiten_blocks(np.vstack([slopes, *problem.system(x)]))
    design, target = whitened[:-1], whitened[-1]
    # A searched parameter stays within its range, however little it does there.
    damping = (np.arange(len(design)) < len(slopes)) / PRIOR_WIDTH**2
    normal = design @ design.T + np.diag(damping)
    scale = np.sqrt(np.diag(normal)) + 1e-100
    scales = np.outer(scale, scale)
    covariance = np.linalg.inv(normal / scales + 1e-12 * np.eye(len(scale))) / scales
    found = covariance @ (design @ target)
    misfit = float(np.sum((target - found @ design) ** 2))
    variances = np.abs(np.diag(covariance))
    freedom = max(len(target) - len(design), 1)
    return Generalised(found[len(slopes) :], variances[len(slopes) :], misfit, freedom)


def least_sizes(
    problem: Problem, best: Solution, variances: Array, noise: Noise, seen: Sequence[Solution]
) -> Array:
    """For each amplitude, the value nearest to zero that the faster changes allow, or 0 if they add nothing.

    ``variances`` are those of the amplitudes of ``best``, and 0 for any that is not asked for. ``seen`` has
    points across the search's ranges. No result lies beyond its amplitude, or on the other side of zero.
    """
    slopes = problem.slopes(best.x, best.amplitudes, problem.smooth)
    near_best = generalised(problem, best.x, slopes, noise)
    limits, sign = _limits(problem, near_best.freedom), np.sign(best.amplitudes)
    least = sign * near_best.amplitudes - np.sqrt(limits * near_best.variances)
    least[~(near_best.variances < SHARPER * variances)] = 0
    if (least > 0).any():
        # Another depth or memory may fit nearly as well, with a smaller amplitude.
        others = [generalised(problem, solution.x, slopes[:0], noise) for solution in seen]
        lowest = min(other.misfit for other in others)
        for other in others:
            room = np.maximum(limits - (other.misfit - lowest), 0)
            nearest = sign * other.amplitudes - np.sqrt(room * other.variances)
            least = np.where(room > 0, np.minimum(least, nearest), least)
    return sign * np.clip(least, 0, np.abs(best.amplitudes))


def _limits(problem: Problem, freedom: int) -> Array:
    """For each amplitude, the rise of χ² that chance exceeds in 5 % of cases.

    A term that is not there finds the shape that suits the noise best. So its searched parameters count
    too, as they do in a comparison.
    """
    searched = [key.partition(".")[0] for key in problem.free]
    counts = np.array([1 + searched.count(key.partition(".")[0]) for key in problem.amplitudes])
    return counts * fdtri(counts, freedom, 0.95)
