"""The misfit of a network as a function of its shared parameters."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import minimize

from codaflow.core.timeseries import Array
from codaflow.models.problem import Indices, Problem, Solution, moved
from codaflow.models.search import polish, without

SCAN_POINTS = 7


class Station:
    """One station's problem, in which the shared parameters are free.

    ``time`` (window) is in days. ``keys`` are the network's shared parameters. The station may lack some,
    such as the healing time of an event after its record.
    """

    def __init__(self, problem: Problem, time: Array, alone: Solution, keys: Sequence[str]) -> None:
        self.problem, self.time = problem, time
        self.near = alone
        """The solution from which the station's own parameters start."""
        self.has = np.array([key in problem.free for key in keys])
        self.axes = np.array([problem.free.index(key) for key in keys if key in problem.free], dtype=np.intp)
        self.own_axes = np.setdiff1d(problem.smooth, self.axes)

    def solve(self, shared: Array) -> Solution:
        """The best solution with the shared parameters at a point of their unit cube."""
        x = moved(self.near.x, self.axes, shared[self.has])
        return polish(self.problem, x, self.own_axes, tolerance=0.01)

    def own_directions(self, at: Solution) -> Array:
        """The weighted model's derivatives by its own unknowns, as (unknown, value)."""
        slopes = self.problem.slopes(at.x, at.amplitudes, self.own_axes)
        return np.concatenate([slopes, self.problem.system(at.x)[0]])

    def shared_directions(self, at: Solution) -> Array:
        """Its derivatives (shared parameter, value), less what its own unknowns can make up for."""
        directions = np.zeros((len(self.has), self.problem.size))
        slopes = self.problem.slopes(at.x, at.amplitudes, self.axes)
        directions[self.has] = without(slopes, self.own_directions(at))
        return directions


class NetworkMisfit:
    """The sum of the stations' misfits, each times its weight. Its solutions have no amplitudes."""

    def __init__(self, stations: Mapping[str, Station], weights: Array) -> None:
        pairs = zip(stations.values(), weights, strict=True)
        self._weighted = [(station, weight) for station, weight in pairs if weight > 0]

    def at(self, shared: Array) -> Solution:
        misfit = sum(weight * station.solve(shared).misfit for station, weight in self._weighted)
        return Solution(shared, np.empty(0), float(misfit))

    def scan(self, start: Array) -> Array:
        """The best of some points across each parameter's whole range."""
        best = self.at(start)
        for axis in range(len(start)):
            trials = [self.at(moved(best.x, axis, place)) for place in np.linspace(0, 1, SCAN_POINTS)]
            best = min(best, *trials, key=lambda solution: solution.misfit)
        return best.x

    def minimum(self, start: Array, axes: Indices) -> Solution:
        """The nearest minimum along some axes. The weights must make the misfit about a χ²."""
        first = self.at(start)
        if not len(axes):
            return first

        def rise(trial: Array) -> tuple[float, Array]:
            misfit, gradient = self._with_gradient(moved(start, axes, trial))
            return misfit - first.misfit, gradient[axes]

        bounds = [(0, 1)] * len(axes)
        options = {"ftol": 1e-3, "maxfun": 30, "maxls": 8}
        found = minimize(rise, start[axes], jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return self.at(moved(start, axes, found.x))

    def _with_gradient(self, shared: Array) -> tuple[float, Array]:
        misfit, gradient = 0.0, np.zeros(len(shared))
        for station, weight in self._weighted:
            found = station.solve(shared)
            misfit += weight * found.misfit
            slopes = station.problem.slopes(found.x, found.amplitudes, station.axes)
            gradient[station.has] -= 2 * weight * slopes @ station.problem.residual(found.x)
        return misfit, gradient
