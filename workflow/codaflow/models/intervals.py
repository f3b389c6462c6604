"""95 % intervals that allow for correlated noise, for bounds, and for a misfit that is far from a parabola.

A searched parameter's interval is where its misfit profile stays below a limit. The limit is the usual
likelihood ratio's, raised by as much as the noise's correlation raises that parameter's variance.
An amplitude's interval that holds zero is cut short where the faster changes of dv/v rule zero out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from codaflow.core.timeseries import Array
from codaflow.models.fast_changes import least_sizes
from codaflow.models.noise import Noise, estimate
from codaflow.models.problem import Problem, Solution, moved
from codaflow.models.profiles import Profiler
from codaflow.models.search import PRIOR_WIDTH, lowest, polish, without

NORMAL_95 = 1.959964
# The best of a stepped misfit's many levels lies lower than a parabola's: χ² is given 2 degrees of freedom.
STEPPED_FACTOR = 5.991 / 3.841


@dataclass(frozen=True)
class Uncertainty:
    """Vectors run over the axes of x and then the amplitudes. An amplitude that the data lack has NaN."""

    best: Solution
    noise: Noise
    low: Array
    high: Array
    covariance: Array
    """Linearised, and widened from Student's t to the normal distribution. Stepped axes have none."""
    lines: dict[int, tuple[Array, Array]]
    """The misfit profile along each axis that was asked for."""
    maps: dict[tuple[int, ...], tuple[Array, Array]]
    steps: list[Solution]
    """Plausible points along the stepped axes."""
    cut_short: list[str]
    """The amplitudes whose interval excludes zero only because of the faster changes."""


def assess(
    problem: Problem, best: Solution, time: Array, profiled: list[list[int]], rng: np.random.Generator
) -> Uncertainty:
    """Where the profiles come upon a better solution than ``best``, they start again from that."""
    for _ in range(4):
        profiler = Profiler(problem, best, rng)
        found = _assess(profiler, time, profiled)
        better = lowest(*profiler.seen)
        if better.misfit >= best.misfit * (1 - 0.3 / problem.size):
            break
        best = polish(problem, better.x)
    return found


def _assess(profiler: Profiler, time: Array, profiled: list[list[int]]) -> Uncertainty:
    problem, best, count = profiler.problem, profiler.best, len(profiler.best.x)
    slopes = np.zeros((count, problem.size))
    slopes[problem.smooth] = problem.slopes(best.x, best.amplitudes, problem.smooth)
    jacobian = np.concatenate([slopes, problem.system(best.x)[0]])
    noise = estimate(time, problem.rows, problem.windows, problem.residual(best.x), jacobian)
    freedom = min(max(noise.effective_size, 4), problem.size - problem.unknowns)
    widening = stdtrit(freedom, 0.975) / NORMAL_95
    typical = (best.misfit + 1e-60) / noise.effective_size
    covariance, inflated, is_lacking = _sandwich(jacobian, count, noise, typical)
    covariance[problem.stepped] = covariance[:, problem.stepped] = 0
    covariance *= widening**2
    for index in problem.stepped.tolist():
        secant = without(problem.slopes(best.x, best.amplitudes, np.array([index]), 0.03), jacobian)
        inflation = noise.covariance(secant)[0, 0] / np.sum(secant**2) if secant.any() else typical
        inflated[index] = STEPPED_FACTOR * inflation
    rises = (NORMAL_95 * widening) ** 2 * inflated

    centre = _vector(best)
    half = NORMAL_95 * np.sqrt(np.diag(covariance))
    low, high = centre - half, centre + half
    for index in problem.smooth.tolist():
        if problem.parameters[problem.free[index]].start is None:
            low[index], high[index] = (
                profiler.limit(index, rises[index], side * half[index]) for side in (-1, 1)
            )
    lines = {axes[0]: profiler.line(axes[0], half[axes[0]] or 0.005) for axes in profiled if len(axes) == 1}
    maps = {tuple(axes): profiler.map(*axes) for axes in profiled if len(axes) == 2}

    steps = []
    if len(problem.stepped):
        rise = rises[problem.stepped].max()
        steps = profiler.plausible_steps(rise)
        # Each level of the stepped misfit carries its own interval, the narrower the higher it lies.
        left = np.sqrt(np.clip([[1 - (step.misfit - best.misfit) / rise] for step in steps], 0, 1))
        centres = np.array([_vector(step) for step in steps])
        low = np.minimum(low, (centres + left * (low - centre)).min(axis=0))
        high = np.maximum(high, (centres + left * (high - centre)).max(axis=0))
    for solution in profiler.seen:
        point = np.where(solution.misfit - best.misfit <= rises, _vector(solution), centre)
        low, high = np.minimum(low, point), np.maximum(high, point)
    low[:count], high[:count] = np.clip(low[:count], 0, 1), np.clip(high[:count], 0, 1)
    low[is_lacking] = high[is_lacking] = np.nan
    variances = np.diag(covariance)[count:] / widening**2
    cut_short = _cut_short(profiler, noise, variances, low[count:], high[count:])
    centred = _centred(problem, best, steps)
    low, high = np.minimum(low, _vector(centred)), np.maximum(high, _vector(centred))
    return Uncertainty(centred, noise, low, high, covariance, lines, maps, steps, cut_short)


def _cut_short(profiler: Profiler, noise: Noise, variances: Array, low: Array, high: Array) -> list[str]:
    """Move the amplitudes' ``low`` or ``high`` past zero, where the faster changes rule it out.

    Returns the keys of those that were moved.
    """
    problem = profiler.problem
    holds_zero = (low < 0) & (high > 0)
    holds_zero[: len(noise.scales)] = False  # the offsets
    if not holds_zero.any():
        return []
    least = least_sizes(problem, profiler.best, variances * holds_zero, noise, profiler.seen)
    low[least > 0] = least[least > 0]
    high[least < 0] = least[least < 0]
    return [key for key, size in zip(problem.amplitudes, least, strict=True) if size]


def _vector(solution: Solution) -> Array:
    return np.concatenate([solution.x, solution.amplitudes])


def _sandwich(
    jacobian: Array, bounded: int, noise: Noise, typical: float
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """The covariance of least squares under the noise; for each unknown, the variance that white noise would
    need to be as harmful; and whether the data lack it. The first unknowns are known to be bounded."""
    damping = np.where(np.arange(len(jacobian)) < bounded, typical / PRIOR_WIDTH**2, 0.0)
    scale = np.sqrt(np.sum(jacobian**2, axis=1) + damping) + 1e-100
    jacobian, damping = jacobian / scale[:, None], np.diag(damping / scale**2 + 1e-12)
    inverse = np.linalg.inv(jacobian @ jacobian.T + damping)
    covariance = noise.covariance(inverse @ jacobian) + typical * inverse @ damping @ inverse
    is_lacking = (np.diag(inverse) > 1e10) & (np.arange(len(jacobian)) >= bounded)
    return covariance / np.outer(scale, scale), np.diag(covariance) / np.diag(inverse), is_lacking


def _centred(problem: Problem, best: Solution, steps: list[Solution]) -> Solution:
    """The middle of the best level of a stepped misfit, rather than the spot that the search ended on."""
    level = [
        step.x[problem.stepped]
        for step in steps
        if abs(step.misfit - best.misfit) <= 1e-3 * best.misfit / problem.size
    ]
    if not level:
        return best
    middle = (np.min(level, axis=0) + np.max(level, axis=0)) / 2
    return problem.solve(moved(best.x, problem.stepped, min(level, key=lambda x: np.abs(x - middle).sum())))


def draws(
    problem: Problem, found: Uncertainty, rng: np.random.Generator, count: int = 400
) -> list[dict[str, float]]:
    """Sets of values that scatter as the intervals say, which carry the uncertainty into other results."""
    best, axes = found.best, len(found.best.x)
    deviation = np.sqrt(np.diag(found.covariance)) + 1e-100
    correlation = found.covariance / np.outer(deviation, deviation)
    normal = rng.multivariate_normal(
        np.zeros(len(deviation)), correlation, count // 2, method="eigh", check_valid="ignore"
    )
    normal = np.concatenate([normal, -normal])
    reach = np.where(normal[:, :axes] < 0, best.x - found.low[:axes], found.high[:axes] - best.x)
    points = np.clip(best.x + normal[:, :axes] * reach / NORMAL_95, 0, 1)
    # The amplitudes follow the searched parameters by being solved again; this is their scatter beyond that.
    explained = (
        normal[:, :axes] @ np.linalg.pinv(correlation[:axes, :axes], 1e-10) @ correlation[:axes, axes:]
    )
    scatter = np.where(np.isnan(found.low[axes:]), 0, (normal[:, axes:] - explained) * deviation[axes:])
    if found.steps:
        chosen = rng.integers(len(found.steps), size=len(points))
        points[:, problem.stepped] = [found.steps[number].x[problem.stepped] for number in chosen]
    return [
        problem.values(x, problem.solve(x).amplitudes + extra)
        for x, extra in zip(points, scatter, strict=True)
    ]
