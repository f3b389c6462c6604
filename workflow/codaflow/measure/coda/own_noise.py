"""The noise that a stack shares with its own reference, and how to take it out of their similarity.

A row x = signal + noise is part of the reference r, with the factor k. The product of x with the stretched
reference then holds k times the product of the noise with itself. That term peaks where the row lies in the
reference, whatever the ground does. So it draws every pick to that place, and changes come out too small.

Each row's noise is estimated here, and its product with itself is subtracted. The row's signal stays in the
reference, so the zero of dv/v does not move, and a record without noise is measured as it would be anyway.
The term of a moving stack is the moving stack of its rows' terms. Different rows share no noise, except for
imported stacks that overlap: ``overlap.py`` gives the larger factor for those.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.spectra import fast_length, forward
from codaflow.measure.coda.overlap import Overlap
from codaflow.measure.coda.stretching import Picks, stretch_rows

Array = NDArray[np.float32]
Stacker = Callable[[NDArray[Any]], NDArray[Any]]  # the moving stack of an array (row, ...)

TRUSTED = 0.5  # a pick with a lower coefficient may be a chance match
_QUIET = 0.1  # the share of noise in the energy of a coda
_ALL_OF_REFERENCE = 0.999  # a row with a larger factor has no other rows to tell its noise by
_LEAST_APART = 0.01  # limits the multiple of a stack's noise that is taken from its reference to 100
_LAG_GROUPS = 48  # that stand for all lags of a coda
_POINTS_PER_PERIOD = 32  # of the table of cosines
_TINY = np.float32(1e-30)


def row_noise(aligned: Array, factor: NDArray[np.float64], in_coda: NDArray[np.bool_]) -> Array:
    """(row, lag) Each row's noise less the mean noise of all rows. Its variance is 1 − factor of the noise's.

    ``aligned`` (row, lag) are rows whose stretch is removed, and ``factor`` (row,) their shares in the mean.
    The signal is fitted with the mean of the other rows, since its amplitude may differ from row to row.
    """
    has_others = factor < _ALL_OF_REFERENCE
    own = np.where(has_others, factor, 0).astype(np.float32)
    mean = factor.astype(np.float32) @ aligned
    others = (mean - own[:, None] * aligned) / (1 - own[:, None])
    codas, other_codas = aligned[:, in_coda], others[:, in_coda]
    energy = np.vecdot(other_codas, other_codas) + _TINY
    amplitude = np.vecdot(codas, other_codas) / energy

    # The other rows' noise lowers the fitted amplitude by its share in their energy. That is put back.
    unexplained = np.maximum(np.vecdot(codas, codas) - amplitude**2 * energy, 0)
    in_mean = own**2 * unexplained / (1 + amplitude.clip(0, 1) * own / (1 - own))
    noise_in_others = (in_mean.sum() - in_mean) / (1 - own) ** 2
    amplitude += np.minimum(noise_in_others / energy, 1)

    noise = (1 - own[:, None]) * (aligned - amplitude[:, None] * others)
    return np.where(has_others[:, None], noise, np.float32(0))


def noise_weight(factor: NDArray[np.float64]) -> NDArray[np.float64]:
    """(row,) What turns a product of ``row_noise`` with itself into that of the row's whole noise."""
    return 1 / np.maximum(1 - factor, 1 - _ALL_OF_REFERENCE)


class NoiseSpectra:
    """How noise resembles itself when it is stretched.

    A stretch u delays the lag τ by τ·u. So noise with the power P(f), and the share e(τ) of its energy at
    each lag, has the product Σ_f P(f) Σ_τ e(τ)·cos(2π·f·τ·u) with its stretched self.

    Attributes:
        power: (row, bin) The energy of each row of ``noise`` (row, lag) within the coda, by frequency.
        frequency: (bin,) In Hz.
    """

    def __init__(self, noise: Array, lag: NDArray[np.float64], in_coda: NDArray[np.bool_]) -> None:
        sides = [side for side in (in_coda & (lag < 0), in_coda & (lag >= 0)) if side.any()]
        length = fast_length(max(int(side.sum()) for side in sides))
        self.frequency = np.fft.rfftfreq(length, lag[1] - lag[0])
        self.power = np.zeros((len(noise), len(self.frequency)), np.float32)
        for side in sides:
            coda = noise[:, side]
            # Without a taper, the ends would leak to high frequencies, which count most.
            taper = np.sin(np.pi * (np.arange(side.sum()) + 0.5) / side.sum()).astype(np.float32)
            power = np.abs(forward(coda * taper, length)) ** 2
            self.power += power * (np.vecdot(coda, coda) / (power.sum(axis=1) + _TINY))[:, None]
        squares = noise[:, in_coda] ** 2
        shares = squares / (squares.sum(axis=1, keepdims=True) + _TINY)
        self._lapse, self._energy = _in_groups(np.abs(lag[in_coda]), shares.sum(axis=0))

    def likeness(self, u: NDArray[np.float64]) -> Array:
        """(bin, stretch) The coefficient of noise of each frequency with itself, at the stretches ``u``."""
        turns = np.outer(self.frequency, u)  # periods for each second of lag
        largest = float(np.abs(turns).max())
        nodes = np.linspace(0, largest, 2 + round(_POINTS_PER_PERIOD * largest * self._lapse[-1]))
        table = np.cos(2 * np.pi * np.outer(nodes, self._lapse)) @ self._energy
        # Against the square, a straight line between two nodes keeps the curvature at zero right.
        return np.interp(turns**2, nodes**2, table).astype(np.float32)

    def products(self, power: Array, grid: NDArray[np.float64], centres: NDArray[np.float64]) -> Array:
        """(row, stretch) The products, for the u of ``grid``, of noise that lies at the ``centres`` (row,).

        ``power`` (row, bin) is ``self.power``, or any filtered or summed form of it.
        """
        if not centres.any():
            return power @ self.likeness(grid)
        step = grid[1] - grid[0]
        margin = int(np.abs(centres).max() / step) + 2
        table = power @ self.likeness(grid[0] + step * np.arange(-margin, len(grid) + margin))
        start = margin - centres / step
        below = start.astype(np.intp)[:, None] + np.arange(len(grid))
        fraction = (start % 1).astype(np.float32)[:, None]
        lower = np.take_along_axis(table, below, axis=1)
        upper = np.take_along_axis(table, below + 1, axis=1)
        return lower + fraction * (upper - lower)


def _in_groups(lapse: NDArray[np.float64], energy: Array) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The RMS lag (group,) of groups of neighbouring lags, and each group's share of the ``energy``."""
    group = (_LAG_GROUPS * (lapse - lapse.min()) / (np.ptp(lapse) + 1e-9)).astype(np.intp)
    weight = energy.astype(float) + 1e-30
    totals = np.bincount(group, weight)
    used = totals > 0
    mean_square = np.bincount(group, weight * lapse**2)[used] / totals[used]
    return np.sqrt(mean_square), totals[used] / totals.sum()


class SharedNoise(NamedTuple):
    """What to subtract from each stack's reference, so that the two share no noise."""

    values: Array
    """(row, lag)"""
    u: NDArray[np.float64]
    """(row,) The stretch that must first be applied to it."""
    rest: Array
    """(row,) The share of the reference that is not the stack. Against that rest alone, whatever still sets
    the stack apart is 1 / rest times as large as against the whole reference."""


class OwnNoise(NamedTuple):
    """The noise of each row that is also in the row's reference."""

    values: Array
    """(row, lag) From ``row_noise``."""
    weight: NDArray[np.float64]
    """(row,) The factor k times ``noise_weight``. Times this, the product of ``values`` is the term."""
    undone: NDArray[np.float64]
    """(row,) The stretch that was removed from the row, and so from ``values``."""
    u: NDArray[np.float64]
    """(row,) The stretch at which the row's own share in its reference matches it."""
    stacked: Stacker

    def weighted(self, of_rows: Array) -> Array:
        """The terms of the stacks, from the products (row, ...) of ``values`` with themselves."""
        weight = self.weight.astype(np.float32).reshape(-1, *[1] * (of_rows.ndim - 1))
        return self.stacked(weight * of_rows)

    def similarity(
        self, lag: NDArray[np.float64], in_coda: NDArray[np.bool_], grid: NDArray[np.float64], lengths: Array
    ) -> Array:
        """(row, stretch) Its part in each stack's similarity. ``lengths`` is from ``coda_lengths``."""
        spectra = NoiseSpectra(self.values, lag, in_coda)
        return self.weighted(spectra.products(spectra.power, grid, self.u)) / lengths[:, None]

    def in_references(self, sensitivity: Array, in_coda: NDArray[np.bool_]) -> SharedNoise:
        """For an estimate that is not linear in the product of stack and reference.

        ``sensitivity`` (row, lag) is that of each stack's reference.
        """
        codas = self.values[:, in_coda]
        shared = self.weighted(np.vecdot(codas, codas))
        noise = self.stacked(self.values)
        # Any stretch that is left in the noise would move the reference.
        slopes = sensitivity[:, in_coda]
        stretch_left = np.vecdot(noise[:, in_coda], slopes) / (np.vecdot(slopes, slopes) + _TINY)
        noise = noise - stretch_left[:, None] * sensitivity
        energy = np.vecdot(noise[:, in_coda], noise[:, in_coda])
        # A stack of nearly all rows is the reference itself, and has no noise apart from it.
        multiple = shared / (energy + _LEAST_APART * shared + _TINY)
        return SharedNoise(multiple[:, None] * noise, self.stacked(self.undone - self.u), 1 / (1 + multiple))


def coda_lengths(
    stacks: Array, references: Array, index: NDArray[np.intp], in_coda: NDArray[np.bool_]
) -> Array:
    """(row,) The length of each stack's coda, times that of its reference, whose number is in ``index``."""
    of_references = np.linalg.norm(references[:, in_coda], axis=1)
    return np.linalg.norm(stacks[:, in_coda], axis=1) * of_references[index] + _TINY


def noise_in_mean(
    values: Array,
    lag: NDArray[np.float64],
    in_coda: NDArray[np.bool_],
    factor: NDArray[np.float64],
    picks: Picks,
    stacked: Stacker,
    overlap: Overlap | None = None,
    keep_in_place: bool = False,
) -> OwnNoise:
    """Of rows ``values`` (row, lag) in a single reference, which is their sum times ``factor`` (row,).

    ``picks`` are those of the stacks against that reference as it is. They are too small only where the noise
    is strong, and there it matters little that some of the signal is taken for noise.

    Aligning the rows by them moves their noise too. That does not change its power, but it would bias
    ``OwnNoise.in_references``. So with ``keep_in_place``, only quiet rows are aligned.
    """
    weight = factor * noise_weight(factor) if overlap is None else overlap.own_noise_weight(factor)
    rows = np.flatnonzero(weight)
    nowhere = np.zeros(len(values))
    noise = np.zeros_like(values)
    trusted = rows[np.isfinite(picks.u[rows]) & (picks.coherence[rows] >= TRUSTED)]
    if len(trusted):
        undone = np.interp(np.arange(len(values)), trusted, picks.u[trusted])
        noise[rows] = row_noise(stretch_rows(values[rows], lag, -undone[rows]), factor[rows], in_coda)
        noise_energy = (factor * noise_weight(factor)) @ np.sum(noise[:, in_coda] ** 2, axis=1)
        is_quiet = noise_energy < _QUIET * factor @ np.sum(values[:, in_coda] ** 2, axis=1)
        if is_quiet or not keep_in_place:
            return OwnNoise(noise, weight, undone, nowhere, stacked)
    noise[rows] = row_noise(values[rows], factor[rows], in_coda)
    return OwnNoise(noise, weight, nowhere, nowhere, stacked)
