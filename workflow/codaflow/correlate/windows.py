"""One sensor's windows of one day, as the processing steps see them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.fft.fourier import grid_of
from codaflow.correlate.spectra import band_shape, forward
from codaflow.io.archive.losses import Status
from codaflow.study.recipe import FLANK, Recipe

_BATCH_SAMPLES = 1 << 18  # few enough for the cache


def batches(rows: int, length: int) -> Iterator[slice]:
    together = 1 if grid_of(length) else 4  # numpy's FFT fills its vector units with rows
    size = together * max(1, _BATCH_SAMPLES // length // together)
    return (slice(first, min(first + size, rows)) for first in range(0, rows, size))


def forward_bins(rows: Any, length: int, bins: slice) -> NDArray[np.complex64]:
    """``forward`` of rows of one length, in those of the bins that it has."""
    bins = slice(bins.start, max(bins.start, min(bins.stop, length // 2 + 1)))
    if bins.start < bins.stop and (grid := grid_of(length)):
        return grid.forward(rows, bins)
    spectra = np.empty((len(rows), bins.stop - bins.start), np.complex64)
    for part in batches(len(rows), length):
        spectra[part] = forward(np.asarray(rows[part]))[:, bins]
    return spectra


def passband(recipe: Recipe) -> tuple[slice, NDArray[np.float32]]:
    """The bins of a window's spectrum that the band-pass lets through, and its gain in them."""
    return _passband(*recipe.band, recipe.window, recipe.samples, recipe.sampling_rate)


@lru_cache(maxsize=2)
def _passband(
    low: float, high: float, window: float, samples: int, rate: float
) -> tuple[slice, NDArray[np.float32]]:
    first = max(1, math.floor((1 - FLANK) * low * window))
    stop = min(math.ceil((1 + FLANK) * high * window), samples // 2) + 1
    shape = band_shape(np.arange(first, stop) / window, (low, high), rate / 2)
    shape.flags.writeable = False
    return slice(first, stop), shape


class Muting(NamedTuple):
    """What the mute step saw in each interval of a sensor's day. Amplitudes are NaN without data."""

    background: NDArray[np.float64]
    short_term: NDArray[np.float64]
    peaks: NDArray[np.float64]  # (interval, part of it)
    muted: NDArray[np.bool_]


class Line(NamedTuple):
    """What the remove_lines step took out of a channel's day, between two frequencies in Hz."""

    low: float
    high: float
    windows: int
    share: float  # of the day's power

    def __str__(self) -> str:
        return f"{self.low:.4f}-{self.high:.4f} Hz in {self.windows} windows ({self.share:.1%} of the power)"


class ChannelWindows:
    """The usable windows of one channel, a row each.

    They are held as spectra or as samples, whichever was last asked for, so that no transform is
    made twice. Steps change either array in place.
    """

    def __init__(
        self,
        recipe: Recipe,
        status: NDArray[np.int8],
        spectra: NDArray[np.complex64],
        gaps: list[list[tuple[float, float]]],
    ) -> None:
        self.recipe = recipe
        self.status = status  # of every window of the day
        self.gaps = gaps  # of each row, in seconds from its start
        self.muting: Muting | None = None
        self.lines: list[Line] = []
        self.bins, self.shape = passband(recipe)
        self._spectra: NDArray[np.complex64] | None = spectra
        self._samples: NDArray[np.float32] | None = None

    @property
    def used(self) -> NDArray[np.intp]:
        """Which of the day's windows the rows are."""
        return np.flatnonzero(self.status == Status.USED)

    def spectra(self) -> NDArray[np.complex64]:
        """The bins that the band-pass lets through. All others are dropped."""
        if self._spectra is None:
            self._spectra = forward_bins(self.samples(), self.recipe.samples, self.bins)
            self._samples = None
        return self._spectra

    def samples(self) -> NDArray[np.float32]:
        """At the recipe's rate, and zero in the gaps."""
        if self._samples is None:
            assert self._spectra is not None
            self._samples = self.to_samples(self._spectra)
            self._spectra = None
        for row, gaps in zip(self._samples, self.gaps, strict=True):
            for gap in gaps:
                row[self._indices(gap)] = 0
        return self._samples

    def to_samples(self, spectra: NDArray[Any]) -> NDArray[np.float32]:
        if grid := grid_of(self.recipe.samples):
            return grid.inverse(spectra, self.bins)
        samples = np.empty((len(spectra), self.recipe.samples), np.float32)
        for rows in batches(*samples.shape):
            whole = np.zeros((rows.stop - rows.start, self.recipe.samples // 2 + 1), np.complex64)
            np.multiply(spectra[rows], np.float32(self.recipe.samples), out=whole[:, self.bins])
            np.fft.irfft(whole, self.recipe.samples, out=samples[rows])  # type: ignore[arg-type]
        return samples

    def recorded(self, row: int) -> NDArray[np.bool_]:
        """Which samples of a row are not in a gap."""
        mask = np.ones(self.recipe.samples, bool)
        for gap in self.gaps[row]:
            mask[self._indices(gap)] = False
        return mask

    def rms(self) -> NDArray[np.float64]:
        """Of each row's recorded samples."""
        samples = self.samples()
        counts = [
            self.recorded(row).sum() if gaps else samples.shape[1] for row, gaps in enumerate(self.gaps)
        ]
        return np.sqrt(np.vecdot(samples, samples) / np.maximum(counts, 1))

    def drop(self, rows: NDArray[np.bool_], reason: Status) -> None:
        if not rows.any():
            return
        self.status[self.used[rows]] = reason
        self.gaps = [gaps for gaps, dropped in zip(self.gaps, rows, strict=True) if not dropped]
        if self._samples is not None:
            self._samples = self._samples[~rows]
        if self._spectra is not None:
            self._spectra = self._spectra[~rows]

    def _indices(self, gap: tuple[float, float]) -> slice:
        return slice(*(max(0, round(time * self.recipe.sampling_rate)) for time in gap))


SensorWindows = dict[str, ChannelWindows]
