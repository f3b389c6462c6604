"""The linear inversion of dv/v at several frequencies for a change in each cell of depth.

m = H·d, with H = C_m·Gᵀ·(G·C_m·Gᵀ + C_d)⁻¹ and C_m = σ²·exp(−distance/λ). Distances are in ln(depth).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.timeseries import Array

_LENGTHS = (0.5, 1.0, 2.0, 4.0)  # no kernel is narrower
_SIZES = np.geomspace(1e-6, 0.3, 60)
_OWN_NOISE = 0.1  # the share of each value's variance that no other has
_KERNEL_ERROR = 0.02  # of dv/v
_UNKNOWN = 1e3  # the error of a missing value
_SAMPLE, _BATCH = 400, 1000  # times
_OFF_CENTRE = np.log(4 / 3)


class Section(NamedTuple):
    """For each time and cell; but ``fitted`` is for each band, and the misfit's terms for each time."""

    change: Array
    error: Array  # with what the smoothing hides
    noise: Array
    resolved: NDArray[np.bool_]
    fitted: Array
    squares: Array
    freedom: Array


class DepthInversion:
    """``kernel`` is (band, cell), and ``places`` are the cells' logarithmic depths. ``data`` and ``errors``
    are (time, band), and ``correlation`` is that between the bands' errors.

    ``size`` (σ) and ``length`` (λ) are those that make the data most likely.
    """

    def __init__(self, kernel: Array, places: Array, data: Array, errors: Array, correlation: Array) -> None:
        self._kernel, self._places = kernel, places
        self._known = np.isfinite(data) & (errors > 0)
        self._data, self._errors = np.where(self._known, data, 0), np.where(self._known, errors, _UNKNOWN)
        self._correlation = (1 - _OWN_NOISE) * correlation + _OWN_NOISE * np.eye(len(kernel))
        sample = slice(None, None, 1 + len(data) // _SAMPLE)
        root = np.linalg.cholesky(self._covariance(sample))
        whitened = np.linalg.solve(root, np.broadcast_to(kernel, (len(root), *kernel.shape)))
        values = np.linalg.solve(root, self._data[sample, :, None])
        costs = []
        for length in _LENGTHS:
            gains, vectors = np.linalg.eigh(whitened @ self._shape(length) @ whitened.mT)
            spread = 1 + _SIZES[:, None] ** 2 * np.maximum(gains.ravel(), 0)
            costs.append(np.sum(np.log(spread) + (vectors.mT @ values).ravel() ** 2 / spread, axis=1))
        best = np.unravel_index(np.argmin(costs), np.shape(costs))
        self.length = _LENGTHS[best[0]]
        # Where nothing changes, the depths are those at which a change of three errors would be seen.
        usual = np.median(np.min(self._errors, axis=1))
        self.size = max(float(_SIZES[best[1]]), 3 * float(usual))
        self._prior = self.size**2 * self._shape(self.length)

    def _shape(self, length: float) -> Array:
        return np.exp(-np.abs(self._places[:, None] - self._places) / length)

    def _covariance(self, part: slice) -> Array:
        known, errors, eye = self._known[part], self._errors[part], np.eye(len(self._kernel))
        linked = np.where(known[:, :, None] & known[:, None], self._correlation, eye)
        typical = np.sum(self._data[part] ** 2, axis=1) / np.maximum(known.sum(axis=1), 1)
        return errors[:, :, None] * linked * errors[:, None] + _KERNEL_ERROR**2 * typical[:, None, None] * eye

    def _operator(self, covariance: Array) -> Array:
        seen = self._kernel @ self._prior
        return np.linalg.solve(seen @ self._kernel.T + covariance, seen[None]).mT.astype(float)

    def resolution(self) -> Array:
        """(cell, true cell): the weights with which a result averages the truth, in the mean over time."""
        sample = slice(None, None, 1 + len(self._data) // _SAMPLE)
        return self._operator(self._covariance(sample)).mean(axis=0) @ self._kernel

    def solve(self) -> Section:
        """The section at every time. The times are solved in batches, which bounds the memory."""
        parts = [self._part(slice(first, first + _BATCH)) for first in range(0, len(self._data), _BATCH)]
        return Section(*map(np.concatenate, zip(*parts, strict=True)))

    def _part(self, part: slice) -> Section:
        covariance, data, places = self._covariance(part), self._data[part], self._places
        operator = self._operator(covariance)
        change, resolution = np.matvec(operator, data), operator @ self._kernel
        variance = self.size**2 - np.vecdot(resolution, self._prior)
        # A cell is resolved if it takes a uniform change whole, and takes it from around its own depth.
        focus = np.maximum(resolution, 0) ** 2
        centre = focus @ places / (focus.sum(axis=2) + 1e-300)
        resolved = (np.abs(resolution.sum(axis=2) - 1) < 0.3) & (np.abs(centre - places) < _OFF_CENTRE)
        resolved &= (variance < 0.75 * self.size**2) & (self._known[part].sum(axis=1) > 1)[:, None]
        resolved[:, -1] = False  # it stands for all that is deeper
        fitted = change @ self._kernel.T
        left = np.where(self._known[part], data - fitted, 0)
        return Section(
            change,
            np.sqrt(np.maximum(variance, 0)),
            np.sqrt(np.vecdot(operator @ covariance, operator)),
            resolved,
            fitted,
            np.vecdot(left, np.linalg.solve(covariance, left[..., None])[..., 0]),
            self._known[part].sum(axis=1) - np.trace(resolution, axis1=1, axis2=2),
        )
