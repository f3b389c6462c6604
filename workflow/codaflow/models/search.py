"""The search for the least misfit: differential evolution, finished by Gauss-Newton steps."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import differential_evolution, least_squares

from codaflow.core.timeseries import Array
from codaflow.models.problem import Indices, Problem, Solution, moved, solve_linear

# The standard deviation of a value that is only known to lie between 0 and 1.
PRIOR_WIDTH = 12**-0.5
MAX_ROUNDS = 8


def search(problem: Problem, rng: np.random.Generator, effort: float = 1.0) -> Solution:
    free = [problem.parameters[key] for key in problem.free]
    start = np.array([0.5 if p.start is None else (p.start - p.low) / (p.high - p.low) for p in free])
    wide = np.flatnonzero([parameter.start is None for parameter in free])
    is_staged = len(wide) < len(free)
    best = polish(problem, start) if is_staged else problem.solve(start)
    members = int(np.clip(10 * len(wide), 20, 60))
    generations = int(effort * min(4 + 6 * len(wide), 40))
    # Parameters that are held during the evolution are better known the second time.
    for _ in range(1 + is_staged if len(wide) else 0):
        ranked = evolve(lambda x: problem.solve(x).misfit, best.x, wide, rng, members, generations)
        best = lowest(best, *(polish(problem, x) for x in ranked[: members // 2 : members // 6]))
    if len(problem.stepped):
        failures = 0
        for _ in range(MAX_ROUNDS):
            ranked = evolve(
                Linearised(problem, best).misfit, best.x, problem.stepped, rng, 30, int(30 * effort)
            )
            found = polish(problem, ranked[0])
            failures = 0 if found.misfit < best.misfit * (1 - 0.1 / problem.size) else failures + 1
            best = lowest(best, found)
            if failures == 2:
                break
    return best


def lowest(*solutions: Solution) -> Solution:
    return min(solutions, key=lambda solution: solution.misfit)


def evolve(
    misfit: Callable[[Array], float],
    x: Array,
    indices: Indices,
    rng: np.random.Generator,
    members: int,
    generations: int,
) -> list[Array]:
    """The last population, best first, of a search over the whole range of some axes of x."""
    strata = rng.permuted(np.tile(np.arange(members), (len(indices), 1)), axis=1).T
    result = differential_evolution(
        lambda trial: misfit(moved(x, indices, trial)),
        [(0, 1)] * len(indices),
        strategy="randtobest1bin",
        init=(strata + rng.random(strata.shape)) / members,
        maxiter=max(generations, 1),
        recombination=0.9,
        tol=1e-7,
        polish=False,
        rng=rng,
    )
    return [moved(x, indices, result.population[i]) for i in np.argsort(result.population_energies)]


def polish(problem: Problem, x: Array, indices: Indices | None = None, tolerance: float = 1e-4) -> Solution:
    """The nearest minimum along some smooth axes of x, by default all, to a share of one datum's variance."""
    axes = problem.smooth if indices is None else indices
    start = problem.solve(x)
    if not len(axes) or start.misfit == 0:
        return start
    scale = np.sqrt(start.misfit)

    def jacobian(trial: Array) -> Array:
        # Kaufman's form: what the amplitudes can take up of a change does not reach the residual.
        point = moved(x, axes, trial)
        design, target = problem.system(point)
        slopes = problem.slopes(point, solve_linear(design, target)[0], axes)
        return -without(slopes, design).T / scale

    found = least_squares(
        lambda trial: problem.residual(moved(x, axes, trial)) / scale,
        # The method's first step is no longer than the distance of its start from 0.
        np.clip(x[axes], 1e-3, 1 - 1e-6),
        jacobian,
        bounds=(0, 1),
        ftol=max(tolerance / problem.size, 1e-14),
        xtol=1e-9,
        gtol=1e-12,
        max_nfev=60,
    )
    return lowest(start, problem.solve(moved(x, axes, found.x)))


def without(rows: Array, others: Array) -> Array:
    """The part of each row that no combination of the others can give."""
    others = others / (np.linalg.norm(others, axis=1, keepdims=True) + 1e-100)
    normal = others @ others.T + 1e-12 * np.eye(len(others))
    return rows - np.linalg.solve(normal, others @ rows.T).T @ others


class Linearised:
    """The problem along its stepped axes, with the smooth parameters following to first order."""

    def __init__(self, problem: Problem, around: Solution) -> None:
        self._problem = problem
        self._slopes = problem.slopes(around.x, around.amplitudes, problem.smooth)
        self._damping = np.zeros(len(problem.amplitudes) + len(problem.smooth))
        self._damping[len(problem.amplitudes) :] = around.misfit / problem.size / (PRIOR_WIDTH / 3) ** 2

    def solve(self, x: Array) -> Solution:
        design, target = self._problem.system(x)
        found, residual = solve_linear(np.concatenate([design, self._slopes]), target, self._damping)
        smooth = self._problem.smooth
        point = moved(x, smooth, x[smooth] + found[len(design) :])
        return Solution(point, found[: len(design)], float(residual @ residual + self._damping @ found**2))

    def misfit(self, x: Array) -> float:
        return self.solve(x).misfit
