"""The error of a shared parameter, with the noise that the stations have in common.

A station's *pull* on a parameter is the product of its residual with the direction in which that parameter
moves its model. The best value is where the weighted pulls cancel. Common noise, such as a change of the
sources or weather that the model lacks, makes all stations pull the same way, and does not average out.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from codaflow.core.timeseries import Array
from codaflow.models.noise import FEWEST_BLOCKS, MOST_BLOCKS, estimate
from codaflow.models.shared.misfit import Station

MOST_BINS = 1000
SLOW_BINS = 40  # over the record, in which the stations' correlation is measured
MOST_IN_COMMON = 0.95  # a station's correlation with the common noise


class Pulls:
    """The stations' pulls at their ``near`` solutions. Series are on common bins of time, and 0 in gaps."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self._time = _bins(stations)
        count, shared, bins = len(stations), len(stations[0].has), len(self._time)
        self.pulls, self.variances = np.zeros((2, shared, count))
        """(parameter, station): each pull, and its variance under the station's own noise."""
        self.curvatures = np.zeros((count, shared, shared))
        """Half the second derivatives of each station's misfit."""
        self._directions = np.zeros((shared, count, bins))
        self._residuals, self._present = np.zeros((2, count, bins))
        self._fitted: dict[str, Array] = {}
        for row, station in enumerate(stations):
            self._add(row, station)
        self._loadings = _loadings(self._residuals, self._present)

    def _add(self, row: int, station: Station) -> None:
        problem, at = station.problem, station.near
        residual = problem.residual(at.x)
        own, shared = station.own_directions(at), station.shared_directions(at)
        noise = estimate(station.time, problem.rows, problem.windows, residual, np.vstack([own, shared]))
        self.pulls[:, row] = shared @ residual
        self.variances[:, row] = np.diag(noise.covariance(shared))
        self.curvatures[row] = shared @ shared.T

        bin_of = np.searchsorted(self._time, station.time[problem.windows], side="right") - 1
        counts = np.bincount(bin_of, minlength=len(self._time))

        def sums(values: Array) -> Array:
            return np.bincount(bin_of, values, len(self._time)).astype(float)

        self._present[row] = counts > 0
        self._residuals[row] = sums(residual) / np.maximum(counts, 1)
        self._directions[:, row] = [sums(direction) for direction in shared]
        # What the stations' own fits have taken from the residuals, as the mean shape of each unknown.
        keys = [*(problem.free[axis] for axis in station.own_axes), *problem.amplitudes]
        for key, direction in zip(keys, own, strict=True):
            shape = sums(direction) / np.maximum(counts, 1) / (np.sqrt(np.mean(direction**2)) + 1e-100)
            total = self._fitted.setdefault(key, np.zeros(len(self._time)))
            total += shape if shape @ total >= 0 else -shape

    def weights(self) -> Array:
        """For each station's misfit: those that give the least error, and of which none is negative.

        Under common noise, a station with a weak signal adds little but that noise, and may get no weight.
        """
        weights = np.zeros(len(self._loadings))
        for axis, variances in enumerate(self.variances):
            deviations = np.sqrt(variances) + 1e-100
            signals = self.curvatures[:, axis, axis] / deviations
            upper = cholesky(self._correlations(self._directions[axis]))
            weights += nnls(upper, solve_triangular(upper, signals, trans="T"))[0] / deviations
        return weights / len(self.variances)

    def variance(self, weights: Array, mix: Array) -> tuple[float, float]:
        """The variance of the weighted sum of the pulls, and how many independent values its noise is worth.

        ``mix`` (parameter) combines the parameters into one direction. Most of that has one shape at all
        stations. So the residuals are stacked, and the stack's noise is estimated like a single station's.
        """
        directions = np.tensordot(mix, self._directions, 1) * weights[:, None]
        sizes, shape = _common_shape(directions, self._present)
        stack = sizes @ self._residuals
        # The stack's noise changes in size as stations come and go.
        scaled = sizes * _rms(self._residuals, self._present)
        common = (scaled * self._loadings) @ self._present
        spread = np.sqrt(common**2 + (scaled**2 * (1 - self._loadings**2)) @ self._present)
        known = np.flatnonzero(spread > 0)
        fitted = np.array(list(self._fitted.values())) / np.maximum(self._present.sum(axis=0), 1)
        of_stack, independent = _along_shape(
            self._time[known], stack[known] / spread[known], (shape * spread)[known], fitted[:, known]
        )

        rest = directions - self._present * np.outer(sizes, shape)
        rest_share = np.sum(rest**2, axis=1) / (np.sum(directions**2, axis=1) + 1e-300)
        deviations = weights * np.sqrt(rest_share * (mix**2 @ self.variances))
        return float(of_stack + deviations @ self._correlations(rest) @ deviations), independent

    def _correlations(self, directions: Array) -> Array:
        """(station, station): the correlation of pulls along these directions (station, bin)."""
        lengths = np.linalg.norm(directions, axis=1) + 1e-100
        loaded = directions * (self._loadings / lengths)[:, None]
        correlations = loaded @ loaded.T
        np.fill_diagonal(correlations, 1.0)
        return correlations


def _along_shape(time: Array, stack: Array, shape: Array, fitted: Array) -> tuple[float, float]:
    """The variance of the product of a stack's noise with a shape, and that noise's independent values.

    The common noise may be slower than the stations' own, which hides it in short blocks. So it is sought
    in long blocks too, and the larger variance counts.
    """
    rows, windows, free = np.zeros(len(time), np.intp), np.arange(len(time)), np.vstack([fitted, shape])
    noises = [estimate(time, rows, windows, stack, free, blocks) for blocks in (MOST_BLOCKS, FEWEST_BLOCKS)]
    return max((float(noise.covariance(shape[None])[0, 0]), noise.effective_size) for noise in noises)


def _bins(stations: Sequence[Station]) -> Array:
    """The start of each bin, in days. A bin is a whole number of the stations' usual steps."""
    first = min(station.time[0] for station in stations)
    last = max(station.time[-1] for station in stations)
    step = float(np.median([np.median(np.diff(station.time)) for station in stations]))
    length = step * np.ceil((last - first) / step / MOST_BINS)
    return np.arange(first - step / 2, last, length)


def _rms(residuals: Array, present: Array) -> Array:
    return np.sqrt(np.sum(residuals**2, axis=1) / present.sum(axis=1)) + 1e-100


def _loadings(residuals: Array, present: Array) -> Array:
    """Each station's correlation with the common noise, in the slow changes that move parameters."""
    firsts = np.arange(0, residuals.shape[1], max(residuals.shape[1] // SLOW_BINS, 1))
    slow = np.add.reduceat(residuals, firsts, axis=1)
    is_there = np.add.reduceat(present, firsts, axis=1) > 0
    power = slow**2 @ is_there.T  # of one station, while another is there
    correlations = slow @ slow.T / (np.sqrt(power * power.T) + 1e-300)
    overlaps = is_there.astype(float) @ is_there.T
    np.fill_diagonal(overlaps, 0)
    with_others = np.sum(correlations * overlaps, axis=1) / np.maximum(overlaps.sum(axis=1), 1)
    with_others = np.maximum(with_others, 0)
    return np.minimum(with_others / np.sqrt(with_others.mean() + 1e-12), MOST_IN_COMMON)


def _common_shape(directions: Array, present: Array) -> tuple[Array, Array]:
    """Sizes (station) and a shape (bin) whose product is nearest to the directions, where there are data."""
    shape = np.linalg.svd(directions, full_matrices=False)[2][0]
    for _ in range(5):
        sizes = directions @ shape / (present @ shape**2 + 1e-300)
        shape = sizes @ directions / (sizes**2 @ present + 1e-300)
    return sizes, shape
