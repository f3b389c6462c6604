"""Misfit profiles: the least misfit with one or two parameters held, and the others fitted again."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from codaflow.core.timeseries import Array
from codaflow.models.problem import Problem, Solution, moved
from codaflow.models.search import Linearised, evolve, lowest, polish

POINTS, MAP_POINTS = 21, 15
KEPT_RATIO = 0.95


class Profiler:
    """Explores the misfit around the best solution, and remembers all that it has seen."""

    def __init__(self, problem: Problem, best: Solution, rng: np.random.Generator) -> None:
        self.problem, self.best, self._rng = problem, best, rng
        self.seen = [best]

    def held(self, indices: list[int], values: ArrayLike, near: Solution) -> Solution:
        """The best solution with some axes held. Stepped ones are searched again only if one is held."""
        problem, x = self.problem, moved(near.x, indices, values)
        smooth, stepped = np.setdiff1d(problem.smooth, indices), np.setdiff1d(problem.stepped, indices)
        found = polish(problem, x, smooth, tolerance=0.05)
        if 0 < len(stepped) < len(problem.stepped):
            x = evolve(lambda trial: problem.solve(trial).misfit, found.x, stepped, self._rng, 12, 6)[0]
            found = lowest(found, polish(problem, x, smooth, tolerance=0.05))
        self.seen.append(found)
        return found

    def limit(self, index: int, rise: float, guess: float) -> float:
        """Where the profile has risen by ``rise``, or else the bound, on the side that ``guess`` steps to."""
        return profile_limit(partial(self.held, [index]), self.best, index, rise, guess)

    def line(self, index: int, width: float) -> tuple[Array, Array]:
        """Points across one axis, closer within a few ``width`` of the best, and the misfit at each."""
        centre = self.best.x[index]
        close = centre + max(width, 1e-4) * np.outer([-1, 1], [0.5, 1, 2, 4, 8]).ravel()
        close = close[(close > 0) & (close < 1) & (np.abs(close - centre) < 0.1)]
        points = np.unique(np.round(np.concatenate([np.linspace(0, 1, POINTS), close, [centre]]), 9))
        return points, np.array([found.misfit for found in self._sweep([index], points[:, None], self.best)])

    def map(self, first: int, second: int) -> tuple[Array, Array]:
        """Points across each of two axes, the best among them, and the misfit as (first, second)."""
        points = np.tile(np.linspace(0, 1, MAP_POINTS), (2, 1))
        for row, centre in zip(points, self.best.x[[first, second]], strict=True):
            row[np.abs(row - centre).argmin()] = centre
        misfits = []
        for start in self._sweep([first], points[0, :, None], self.best):
            row = np.column_stack([np.full(MAP_POINTS, start.x[first]), points[1]])
            misfits.append([found.misfit for found in self._sweep([first, second], row, start)])
        return points, np.array(misfits)

    def _sweep(self, indices: list[int], points: Array, start: Solution) -> list[Solution]:
        """Solutions along rising points, each begun from its neighbour on the side of ``start``."""
        split = int(np.searchsorted(points[:, -1], start.x[indices[-1]]))
        found = {}
        for side in (range(split, len(points)), range(split - 1, -1, -1)):
            near = start
            for number in side:
                near = found[number] = self.held(indices, points[number], near)
        return [found[number] for number in range(len(points))]

    def plausible_steps(self, rise: float, trials: int = 1500) -> list[Solution]:
        """Points along the stepped axes within ``rise`` of the best, found by pushing out from known ones."""
        problem, rng, axes = self.problem, self._rng, self.problem.stepped
        linearised = Linearised(problem, self.best)
        starts = [solution.x[axes] for solution in self.seen if solution.misfit <= self.best.misfit + rise]
        found = [linearised.solve(moved(self.best.x, axes, start)) for start in np.unique(starts, axis=0)]
        points = np.array([solution.x[axes] for solution in found])
        for _ in range(trials):
            parent, first, second = points[rng.integers(len(points), size=3)]
            if rng.random() < 0.5:
                parent = points[np.argmax(points @ rng.normal(size=len(axes)))]
            jump = (first - second) * rng.normal() + 10 ** rng.uniform(-4, -1) * rng.normal(size=len(axes))
            trial = linearised.solve(moved(self.best.x, axes, np.clip(parent + jump, 0, 1)))
            if trial.misfit <= self.best.misfit + rise:
                found.append(trial)
                points = np.vstack([points, trial.x[axes]])
        self.seen.append(polish(problem, np.clip(lowest(*found).x, 0, 1)))
        return found


def profile_limit(
    held: Callable[[float, Solution], Solution], best: Solution, index: int, rise: float, guess: float
) -> float:
    """Where the misfit along one axis has risen by ``rise``, or else the bound, on the side of ``guess``.

    ``held`` gives the best solution at a place on that axis, starting from a solution nearby.
    """
    centre, side = best.x[index], np.sign(guess)
    room = 1 - centre if side > 0 else centre
    near, inside, outside = best, (0.0, 0.0), None
    distance = min(abs(guess), room)
    for _ in range(12):
        found = held(centre + side * distance, near)
        # The root of the rise is linear in the distance where the model is.
        height = np.sqrt(max(found.misfit - best.misfit, 0) / rise)
        if height <= 1 and distance >= room:
            break
        if abs(height - 1) < 0.02:
            distance = min(distance / height, room)
            break
        if height < 1:
            near, inside = found, (distance, height)
        else:
            outside = (distance, height)
        if outside is None:
            distance = min(distance * 1.01 / max(height, 0.2), room)
        else:
            share = np.clip((1 - inside[1]) / (outside[1] - inside[1]), 0.1, 0.98)
            distance = inside[0] + share * (outside[0] - inside[0])
    return centre + side * distance


def kept_range(points: Array, misfits: Array) -> tuple[float, float]:
    """The outermost points of a profile at which the best variance is still 95 % of the profile's."""
    limit = np.sqrt(misfits.min() * (1 / KEPT_RATIO - 1))
    return range_below(points, np.sqrt(misfits - misfits.min()), limit)


def range_below(points: Array, height: Array, limit: float) -> tuple[float, float]:
    """Where a curve first falls to a limit and last rises from it, or else the ends of the curve."""
    first, last = np.flatnonzero(height <= limit)[[0, -1]]
    low, high = [first, max(first - 1, 0)], [last, min(last + 1, len(points) - 1)]
    return np.interp(limit, height[low], points[low]), np.interp(limit, height[high], points[high])
