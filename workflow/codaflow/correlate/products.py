"""From prepared windows to stacked correlations: each channel is transformed once, each stack once."""

from __future__ import annotations

import math
import tempfile
import threading
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from codaflow.compiler.kernel import aligned
from codaflow.correlate.fft.butterflies import CELL
from codaflow.correlate.fft.fourier import padded_grid
from codaflow.correlate.kernel import PARTNERS, sum_products
from codaflow.correlate.threads import each
from codaflow.study.recipe import Recipe

IN_MEMORY = 2**31  # bytes of spectra; more go to a temporary file
_ONE_SENSOR = 3  # rows
_CROSS_BYTES = 2**25  # in each thread


class DaySpectra:
    """The padded spectra of one day's windows, with a row for each channel."""

    def __init__(self, recipe: Recipe, rows: int) -> None:
        self.recipe = recipe
        self._grid, self._lags = padded_grid(recipe.samples, recipe.lag_samples)
        # The first spectrum is zero, and stands for every window that is not used. The others go by window,
        # so that hours without data take no memory. An odd length spreads them over the cache's sets.
        self._shape = (1 + recipe.windows_per_day * rows, self._grid.floats + CELL)
        self._bytes = 4 * math.prod(self._shape)
        self._memory: NDArray[np.float32] | None = None
        self._allocating = threading.Lock()
        self._slots = np.zeros((rows, recipe.windows_per_day), np.int64)

    @property
    def _spectra(self) -> NDArray[np.float32]:
        with self._allocating:
            if self._memory is None:
                if self._bytes > IN_MEMORY:
                    with tempfile.TemporaryFile() as file:
                        self._memory = np.asarray(np.memmap(file, np.float32, "w+", shape=self._shape))
                else:
                    self._memory = aligned(*self._shape)
                self._memory[0] = 0
            return self._memory

    def clear(self) -> None:
        self._slots[:] = 0
        # One sensor's spectra take turns with its recordings in the same memory.
        if len(self._slots) <= _ONE_SENSOR:
            self._memory = None

    def put(
        self, row: int, windows: NDArray[np.intp], samples: NDArray[np.float32], energy: NDArray[np.floating]
    ) -> None:
        """Store the samples of the given windows, divided by the root of ``energy``."""
        if len(windows):
            self._slots[row, windows] = slots = 1 + windows * len(self._slots) + row
            scales = 1 / np.sqrt(energy.astype(float) * self._grid.length)
            self._grid.to_tiles(samples, scales, [self._spectra[slot] for slot in slots])

    def correlate(
        self, rows: NDArray[np.intp], threads: int = 1
    ) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
        """The mean correlation (pair, stack, lag) of pairs of rows, and the windows in it (pair, stack).

        C(τ) = Σ a(t)·b(t+τ). A stack without windows is NaN. No value depends on the other pairs.
        """
        recipe = self.recipe
        used = self._slots.reshape(-1, recipe.stacks_per_day, recipe.windows_per_stack) > 0
        counts = (used[rows[:, 0]] & used[rows[:, 1]]).sum(axis=2, dtype=np.int32)
        correlations = np.full((*counts.shape, 2 * recipe.lag_samples + 1), np.nan, np.float32)
        pairs, stacks = np.nonzero(counts)
        order = np.lexsort((-rows[pairs, 1], rows[pairs, 0], stacks))
        places = self._slots.reshape(used.shape) * self._shape[1]

        def correlate_batch(batch: NDArray[np.intp]) -> None:
            at = pairs[batch], stacks[batch]
            tiles = self._cross_spectra(places, rows[at[0]], at[1])
            correlations[at] = self._lags.of(tiles, len(batch)) / counts[at].astype(np.float32)[:, None]

        size = 4 * (CELL * self._grid.columns + 2 * correlations.shape[2])
        rounds = 1 + len(order) * size // (_CROSS_BYTES * threads)
        each(
            correlate_batch, [part for part in np.array_split(order, rounds * threads) if len(part)], threads
        )
        return correlations, counts

    def _cross_spectra(
        self, places: NDArray[np.int64], rows: NDArray[np.intp], stacks: NDArray[np.intp]
    ) -> Iterator[NDArray[np.float32]]:
        """Tile by tile, in the same memory."""
        tasks, wanted = _tasks(rows, stacks, places > 0), np.zeros(places.shape[:2], bool)
        wanted[rows, stacks[:, None]] = True
        needed = np.unique(places[wanted])
        share, cells = -(-len(needed) // len(tasks)), self._grid.columns
        needed, products = np.resize(needed, share * len(tasks)), aligned(len(rows) + 1, cells, CELL)
        summed = sum_products.given(places, needed, share, tasks, len(tasks), cells, products, self._spectra)
        for tile in range(self._grid.tiles):
            summed(tile)
            yield products


def _tasks(rows: NDArray[np.intp], stacks: NDArray[np.intp], used: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For ``sum_products``, from pairs of rows that are sorted by stack and first row.

    Where a task is short of partners, its row is multiplied with itself into a product past the last.
    """
    index = np.arange(len(rows))
    new = (np.diff(rows[:, 0], prepend=-1) != 0) | (np.diff(stacks, prepend=-1) != 0)
    partner = (index - np.maximum.accumulate(index * new)) % PARTNERS
    task, leading = np.cumsum(partner == 0) - 1, partner == 0
    windows = used[rows[leading, 0], stacks[leading]]
    first, stop = windows.argmax(axis=1), windows.shape[1] - windows[:, ::-1].argmax(axis=1)
    listed = (rows * used.shape[1] + stacks[:, None]) * used.shape[2] + first[task, None]
    tasks = np.full((len(first), 2 + 2 * PARTNERS), len(rows), np.int64)
    tasks[:, 0], tasks[:, 1 : 2 + PARTNERS] = stop - first, listed[leading, :1]
    tasks[task, 2 + partner], tasks[task, 2 + PARTNERS + partner] = listed[:, 1], index
    # Tasks with the same partners follow each other, and find them in the nearest cache.
    return tasks[np.argsort(tasks[:, 2], kind="stable")]
