"""Where a pair's coda is sensitive, by radiative transfer on a plane with isotropic scattering.

Times are given as the length of the path, c·t, and so each kernel is c·K.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from codaflow.analyses.place.grid import Grid
from codaflow.core.timeseries import Array

_NODES = np.cos(np.pi * (np.arange(20) + 0.5) / 20)  # Gauss-Chebyshev
_LAPSES = (np.arange(3) + 0.5) / 3  # as shares of the coda window
_MEAN_NEARNESS = 3.525  # the mean of 1/r over a unit square about the origin


def scattered_energy(distance: ArrayLike, path: ArrayLike, free_path: float) -> Array:
    """The energy per area behind the direct wave of a unit pulse (Paasschens 1997)."""
    slack = np.sqrt(np.square(path) - np.square(distance))
    return np.exp((slack - path) / free_path) / (2 * np.pi * free_path * slack)


@njit(cache=True)
def _alignment(flux: float, cosine: float) -> float:
    """The overlap in direction of two fields of energy, if ``flux`` is the product of their mean cosines."""
    return (1 - flux**2) / (1 - 2 * flux * cosine + flux**2)


@njit(cache=True)
def kernels_at(
    first: Array, second: Array, apart: float, path: float, free_path: float, size: Array
) -> Array:
    """(2, point): the kernels of travel time and of new scatterers, at distances from the two stations.

    The second is ∫ p(r₁, u)·p(r₂, t − u) du / p(R, t), without the ellipse of single scattering (Obermann et
    al. 2013). The first also asks that the wave goes straight on at the point, which makes its integral the
    lapse time (Zhang et al. 2021). Where a kernel is infinite, it gets its mean over ``size``.
    """
    kernels, slack = np.zeros((2, len(first))), math.sqrt(path**2 - apart**2)
    for at in range(len(first)):
        r1, r2 = max(first[at], size[at] / _MEAN_NEARNESS), max(second[at], size[at] / _MEAN_NEARNESS)
        spare = path - r1 - r2
        if spare <= 0:
            continue
        cosine = min(max((apart**2 - r1**2 - r2**2) / (2 * r1 * r2), -1.0), 1.0)
        for near, far in ((r1, r2), (r2, r1)):  # one leg is direct
            late = max(spare, size[at] / 4)
            s = math.sqrt(late * (late + 2 * far))
            value = math.exp(min(s - slack, 0.0) / free_path) / (near * s)
            kernels[0, at] += value * _alignment(far / (far + late + s), cosine)
            kernels[1, at] += value
        for node in _NODES:  # both legs are scattered
            late1, late2 = spare * (1 + node) / 2, spare * (1 - node) / 2
            s1, s2 = math.sqrt(late1 * (late1 + 2 * r1)), math.sqrt(late2 * (late2 + 2 * r2))
            value = math.exp(min(s1 + s2 - slack, 0.0) / free_path) * math.pi / (len(_NODES) * free_path)
            value /= math.sqrt((late1 + 2 * r1) * (late2 + 2 * r2))
            kernels[0, at] += value * _alignment(r1 * r2 / ((r1 + late1 + s1) * (r2 + late2 + s2)), cosine)
            kernels[1, at] += value
    return kernels * (slack / (2 * math.pi))


def _single_scattering(first: Array, second: Array, apart: float, paths: Array, free_path: float) -> Array:
    """The ellipse, which sweeps over the points during the window."""
    path = first + second
    slack = np.sqrt(np.maximum(path**2 - apart**2, 0))
    swept = (path > paths[0]) & (path < paths[1])
    kernel = np.exp(-slack / free_path) * free_path * slack / (2 * np.pi * first * second * np.ptp(paths))
    return np.where(swept, kernel, 0)


def pair_rows(grid: Grid, ends: Array, paths: Array, free_path: float) -> Array:
    """(2, cell): a pair's dv/v per dv/v in each cell, and its decorrelation per cross-section density (1/m).

    ``ends`` are its stations, and ``paths`` the ends of its coda window, after the direct wave.
    """
    points, size, area, cells = grid.samples(ends)
    first, second = np.maximum(cdist(ends, points), size / _MEAN_NEARNESS)
    apart, lapses = float(np.linalg.norm(ends[0] - ends[1])), paths[0] + np.ptp(paths) * _LAPSES
    kernels = np.array([kernels_at(first, second, apart, path, free_path, size) for path in lapses])
    delay = np.mean(kernels[:, 0] / lapses[:, None], axis=0)
    scattering = kernels[:, 1].mean(axis=0) + _single_scattering(first, second, apart, paths, free_path)
    rows = np.array([np.bincount(cells, kernel * area, len(grid.points)) for kernel in (delay, scattering)])
    if not rows.any(axis=1).all():  # the kernel is smaller than a sample
        rows[:, cells[np.argmin(first + second)]] = 1
    # The integrals are known, which mends what the samples miss.
    totals = [1, (np.sqrt(lapses**2 - apart**2).mean() + free_path) / 2]
    return rows * (totals / rows.sum(axis=1))[:, None]
