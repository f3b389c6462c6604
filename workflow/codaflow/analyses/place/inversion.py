"""Least squares with a smooth prior, whose length and strength are those that make the data most likely.

The change is a constant of any size, plus a field with the covariance σ²·exp(−distance/length).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from codaflow.analyses.place.grid import Grid
from codaflow.core.timeseries import Array

FEWEST_PAIRS = 3
_FREE = 1e4  # the variance of the constant, over that of the field
_RATIOS = np.geomspace(1e-2, 1e8, 101)  # of signal to noise, in the pattern that the pairs see best
_HELD_CELLS = 800


class Data(NamedTuple):
    """One date's values, for those ``pairs`` that have one."""

    pairs: NDArray[np.intp]
    values: Array
    covariance: Array

    def structure(self) -> float:
        """How far the values are from being equal: χ² less what noise gives."""
        weights = 1 / np.diag(self.covariance)
        return float(weights @ (self.values - np.average(self.values, weights=weights)) ** 2 - len(weights))


class Smoothing(NamedTuple):
    """``strength`` is σ, and ``noise`` a factor on the stated errors. ``gain`` is the logarithm of the
    likelihood over that of a uniform change."""

    length: float
    strength: float
    noise: float
    likelihood: float
    gain: float


class Prior:
    """The field's covariance with the pairs' values and between them, for σ = 1."""

    def __init__(self, grid: Grid, rows: Array, length: float) -> None:
        self.grid, self.rows, self.length = grid, rows, length
        blocks = np.array_split(np.arange(len(grid.points)), 8)
        self.with_cells = np.concatenate([self.between(block) @ rows.T for block in blocks])
        self.of_pairs = rows @ self.with_cells

    def between(self, cells: NDArray[np.intp]) -> Array:
        """The prior covariance of these cells with every cell, as (cells, all cells)."""
        return np.exp(cdist(self.grid.points[cells], self.grid.points) / -self.length) + _FREE


class Problem:
    """One date, in the patterns of the data whose signals and errors are independent."""

    def __init__(self, prior: Prior, data: Data) -> None:
        self.prior, self._pairs = prior, data.pairs
        root = cholesky(data.covariance, lower=True)
        white = solve_triangular(root, np.eye(len(root)), lower=True)
        power, patterns = np.linalg.eigh(white @ prior.of_pairs[np.ix_(data.pairs, data.pairs)] @ white.T)
        self._power, self._project = np.maximum(power, 1e-14 * power[-1]), patterns.T @ white
        self._data = self._project @ data.values
        self.best = self._most_likely()

    def _most_likely(self) -> Smoothing:
        """The strongest pattern is the constant, which says nothing of the field. Errors are never taken to
        be smaller than stated."""
        power, data = self._power[:-1], self._data[:-1]
        ratios = _RATIOS / power[-1]
        spread = 1 + ratios[:, None] * power
        noise = np.maximum(np.mean(data**2 / spread, axis=1), 1)
        spread *= noise[:, None]
        likelihood = -0.5 * np.sum(np.log(spread) + data**2 / spread, axis=1)
        at = int(likelihood.argmax())
        strength, gain = np.sqrt(ratios[at] * noise[at]), likelihood[at] - likelihood[0]
        return Smoothing(self.prior.length, strength, np.sqrt(noise[at]), likelihood[at], gain)

    def _gains(self, smoothing: Smoothing) -> tuple[Array, Array]:
        """(cell, pattern): the covariance, and the map per unit of each pattern."""
        covariance = self.prior.with_cells[:, self._pairs] @ self._project.T
        return covariance, covariance / (self._power + (smoothing.noise / smoothing.strength) ** 2)

    def solve(self, smoothing: Smoothing, positive: bool = False) -> tuple[Array, Array, Array]:
        """The map; its whole error; and the part of that which is noise. The rest is what the smoothing
        blurs, for a field as strong as this date's data allow."""
        covariance, gains = self._gains(smoothing)
        noise = np.sum(gains**2, axis=1) * self.best.noise**2
        blur = np.maximum(1 + _FREE - np.sum(gains * (2 * covariance - gains * self._power), axis=1), 0)
        change, mapped = gains @ self._data, self.prior.grid.mapped
        if positive and change.min() < 0:
            # The most likely map that is not negative at a sample of the cells, the rings included.
            held = np.random.default_rng(0).permutation(len(change))[:_HELD_CELLS]
            left = self.prior.between(held).T - gains @ covariance[held].T
            root = cholesky(left[held] + 1e-5 * np.eye(len(held)), lower=True)
            force = nnls(root.T, -solve_triangular(root, change[held], lower=True), maxiter=30 * len(held))[0]
            change = np.maximum(change + left @ force, 0)
        return change[mapped], np.sqrt(noise + blur * self.best.strength**2)[mapped], np.sqrt(noise[mapped])

    def resolution(self, smoothing: Smoothing) -> Array:
        """(mapped cell, any cell): the map that a unit change in each cell would give."""
        gains = self._gains(smoothing)[1][self.prior.grid.mapped]
        return gains @ self._project @ self.prior.rows[self._pairs]


class Maps(NamedTuple):
    """The first three are (date, mapped cell). ``resolution`` is that of the date ``chosen``."""

    values: Array
    error: Array
    noise: Array
    misfit: Array
    smoothing: Smoothing
    chosen: int
    resolution: Array


def invert(grid: Grid, rows: Array, dates: Sequence[Data], length: float | None, positive: bool) -> Maps:
    """A map for each date, from the kernels ``rows`` (pair, cell).

    All dates get the smoothing of the one with the most structure, so that their maps can be compared.
    ``length`` fixes its length, in m. ``positive`` keeps the maps from being negative.
    """
    usable = [at for at, data in enumerate(dates) if len(data.pairs) >= FEWEST_PAIRS]
    chosen = max(usable, key=lambda at: dates[at].structure())
    lengths = [length] if length else grid.spacing * 2.0 ** np.arange(-1, 4)
    problems = (Problem(Prior(grid, rows, trial), dates[chosen]) for trial in lengths)
    lead = max(problems, key=lambda problem: problem.best.likelihood)
    values, error, noise = np.full((3, len(dates), len(grid.mapped)), np.nan)
    misfit = np.full(len(dates), np.nan)
    for at in usable:
        problem = lead if at == chosen else Problem(lead.prior, dates[at])
        values[at], error[at], noise[at] = problem.solve(lead.best, positive)
        misfit[at] = problem.best.noise
    return Maps(values, error, noise, misfit, lead.best, chosen, lead.resolution(lead.best))
