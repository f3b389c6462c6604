"""The noise that a fit leaves: a white part, and a part whose correlation decays exponentially with time.

It is estimated by restricted maximum likelihood, which allows for what the model has absorbed, from means of
blocks of residuals. Slow noise is what moves parameters, and the blocks keep smoothing or interpolation of
the data from hiding it or passing for it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.linalg import orth
from scipy.optimize import minimize
from scipy.special import expit

from codaflow.core.timeseries import Array
from codaflow.models.problem import Indices

FEWEST_BLOCKS, MOST_BLOCKS = 60, 500
SMOOTH = 0.6  # correlation between neighbouring blocks
LONGEST_SHARE = 0.2  # of the record: a longer correlation cannot be told from the signal
APART = 1e9  # days between one measurement and the next, when they are laid end to end


@njit(cache=True)
def innovations(time: Array, rows: Array, red: float, white: float, memory: float) -> tuple[Array, float]:
    """Rows whitened by a Kalman filter, and the log-determinant of the covariance."""
    result, state = np.empty_like(rows), np.zeros(len(rows))
    variance, log_determinant = red, 0.0
    for i in range(len(time)):
        kept = np.exp((time[i - 1] - time[i]) / memory) if i else 0.0
        variance = kept**2 * variance + (1 - kept**2) * red
        total = variance + white
        gain, scale = variance / total, total**-0.5
        for row in range(len(rows)):
            surprise = rows[row, i] - kept * state[row]
            result[row, i] = surprise * scale
            state[row] = kept * state[row] + gain * surprise
        variance *= 1 - gain
        log_determinant += np.log(total)
    return result, log_determinant


@njit(cache=True)
def _correlate(time: Array, rows: Array, memory: float) -> Array:
    """Each row times the matrix exp(-|tᵢ - tⱼ| / memory)."""
    kept = np.exp((time[:-1] - time[1:]) / memory)
    result = rows.copy()
    for row in range(len(rows)):
        earlier = later = 0.0
        for i in range(len(kept)):
            earlier = kept[i] * (earlier + rows[row, i])
            result[row, i + 1] += earlier
            j = len(kept) - 1 - i
            later = kept[j] * (later + rows[row, j + 1])
            result[row, j] += later
    return result


@dataclass(frozen=True)
class Noise:
    """The covariance of the weighted data, each of which has a measurement (row) and a window."""

    time: Array
    rows: Indices
    windows: Indices
    scales: Array
    """The RMS residual of each measurement, the unit of ``red`` and ``white``."""
    between: Array
    """The correlation between measurements."""
    red: float
    white: float
    memory: float
    is_capped: bool
    block_length: int = 1
    """The number of values in each of the blocks from which it was estimated."""

    def covariance(self, vectors: Array) -> Array:
        """The covariance of the noise's products with each of the vectors."""
        grid = np.zeros((len(vectors), len(self.scales), len(self.time)))
        grid[:, self.rows, self.windows] = vectors * self.scales[self.rows]
        slow = _correlate(self.time, grid.reshape(-1, len(self.time)), self.memory).reshape(grid.shape)
        mixed = self.between @ (self.red * slow + self.white * grid)
        return grid.reshape(len(vectors), -1) @ mixed.reshape(len(vectors), -1).T

    def whiten(self, vectors: Array) -> Array:
        """Vectors in which the noise is independent and of unit variance.

        Measurements that share their noise are counted down to as many as are independent.
        """
        return innovations(self._laid_out, self._scaled(vectors), self.red, self.white, self.memory)[0]

    def whiten_blocks(self, vectors: Array) -> Array:
        """The same for the means of blocks, in which smoothing of the data matters less."""
        means = block_means(np.vstack([self._laid_out, self._scaled(vectors)]), self.rows, self.block_length)
        return innovations(means[0], means[1:], self.red, self.white / self.block_length, self.memory)[0]

    @property
    def _laid_out(self) -> Array:
        return self.time[self.windows] + APART * self.rows

    def _scaled(self, vectors: Array) -> Array:
        shared = max(self.between.sum() / len(self.between), 1.0)
        return vectors / (self.scales[self.rows] * np.sqrt(shared))

    @property
    def effective_size(self) -> float:
        """The number of independent values that would give the mean as precisely."""
        count = len(self.rows)
        return float(np.clip(count**2 / self.covariance(1 / self.scales[None, self.rows])[0, 0], 1, count))


def estimate(
    time: Array,
    rows: Indices,
    windows: Indices,
    residual: Array,
    fitted: Array,
    most_blocks: int = MOST_BLOCKS,
) -> Noise:
    """``fitted`` has a row for each direction in which the model was free to follow the data."""
    scales, between = scales_of(rows, windows, residual)
    residual, fitted = residual / scales[rows], fitted / scales[rows]
    laid_out = time[windows] + APART * rows
    length = int(np.ceil(np.bincount(rows).max() / max(most_blocks, 5 * len(fitted))))
    length = unsmoothed(residual, rows, length, len(fitted))
    blocks = block_means(np.vstack([laid_out, residual, fitted]), rows, length)
    shortest, longest = memory_range(time, length)
    red, white, memory = _restricted_fit(blocks[0], blocks[1], blocks[2:], shortest, longest)

    # Blocks hardly see the white part where the slow part is strong; neighbouring values do.
    steps = np.diff(residual) ** 2 / 2 + red * np.expm1(-np.diff(laid_out) / memory)
    white = max(white * length, float(steps.mean()), 1e-6)
    is_capped = red > 0 and memory > 0.95 * longest
    return Noise(time, rows, windows, scales, between, red, white, memory, is_capped, length)


def scales_of(rows: Indices, windows: Indices, residual: Array) -> tuple[Array, Array]:
    """The RMS residual of each measurement, and the correlation between measurements."""
    counts = np.bincount(rows)
    scales = np.sqrt(np.bincount(rows, residual**2) / counts) + 1e-30
    grid = np.zeros((len(counts), windows.max() + 1))
    grid[rows, windows] = residual / scales[rows] / np.sqrt(counts[rows])
    between = grid @ grid.T
    np.fill_diagonal(between, 1.0)
    return scales, between


def unsmoothed(residual: Array, rows: Indices, length: int, unknowns: int) -> int:
    """The length of a block, doubled while the noise is smooth from one block to the next.

    Smooth noise would be taken to last far longer than it does.
    """
    while np.bincount(rows).max() / (2 * length) >= max(FEWEST_BLOCKS, 5 * unknowns):
        means = block_means(residual[None], rows, length)[0]
        if means[1:] @ means[:-1] <= SMOOTH * means @ means:
            break
        length *= 2
    return length


def memory_range(time: Array, length: int) -> tuple[float, float]:
    """The correlation times that blocks of this length can show."""
    spacing = float(np.median(np.diff(time))) if len(time) > 1 else 1.0
    shortest = spacing * (length if length > 1 else 0.3)
    return shortest, max(LONGEST_SHARE * np.ptp(time), 2 * shortest)


def likeliest(deviance: Callable[[Array], float], shortest: float, longest: float) -> Array:
    """The logit of the slow part's share, and the log of its correlation time, with the least deviance."""
    bounds = [(-8.0, 10.0), (np.log(shortest), np.log(longest))]
    grid = [np.array([share, memory]) for share in (-3, 0, 2, 5) for memory in np.linspace(*bounds[1], 7)]
    start = min(grid, key=deviance)
    return minimize(deviance, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-5}).x


def block_means(vectors: Array, rows: Indices, length: int) -> Array:
    firsts = np.concatenate([np.flatnonzero(rows == row)[::length] for row in np.unique(rows)])
    return np.add.reduceat(vectors, firsts, axis=1) / np.diff(firsts, append=len(rows))


def _restricted_fit(
    time: Array, residual: Array, fitted: Array, shortest: float, longest: float
) -> tuple[float, float, float]:
    """The variances of the slow and the white part, and the correlation time."""
    basis = orth((fitted / (np.linalg.norm(fitted, axis=1, keepdims=True) + 1e-100)).T, rcond=1e-7).T
    both, freedom = np.ascontiguousarray(np.vstack([basis, residual])), max(len(time) - len(basis), 1)

    def deviance(trial: Array) -> tuple[float, float]:
        share = expit(trial[0])
        whitened, log_determinant = innovations(time, both, share, 1 - share, np.exp(trial[1]))
        diagonal = np.diag(np.linalg.qr(whitened.T, mode="r")) ** 2 + 1e-200
        misfit = diagonal[-1]
        return log_determinant + np.log(diagonal[:-1]).sum() + freedom * np.log(misfit), misfit / freedom

    best = likeliest(lambda trial: deviance(trial)[0], shortest, longest)
    (with_memory, variance), (plain, plain_variance) = deviance(best), deviance(np.array([-np.inf, 0.0]))
    if plain - with_memory < 2:
        return 0.0, plain_variance, shortest
    return variance * expit(best[0]), variance * expit(-best[0]), float(np.exp(best[1]))
