"""The remove_lines step: finding narrow spectral lines in a sensor's day, and taking them out.

A notch would not do. A line leaks far beyond its own bins, and a hole in the spectrum rings in an
autocorrelation as the line did. So each line is fitted and subtracted with its leakage, and its bins
are then filled with those beside them.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.correlate.spectra import running_mean
from codaflow.correlate.windows import ChannelWindows, Line, SensorWindows
from codaflow.io.archive.windows import taper_length
from codaflow.study.recipe import Recipe

_Gaps = tuple[tuple[float, float], ...]

_FAINTEST_GAIN = 0.02  # of the band-pass; nothing is looked for further out
_BLOCK, _BLOCK_BINS, _BLOCKS = 0.04, 8, 9  # the background is a median of blocks 4 % of their frequency wide
_SPREAD = 9  # bins that are averaged to find a line that moves within a window
_SKIRT = 2.5  # a line reaches as far as its power is this many times the background
_SMOOTH = 1.35  # in a smooth spectrum, seven bins of eight are below this multiple of the background
_MARGIN = 1  # bins
_WIDEST_FIT = 256  # bins; little leaks out of a wider line, and the fit's cost grows as the cube
_KEPT_FITS = 32


def remove_lines(sensor: SensorWindows, threshold: float) -> None:
    """All components lose the same bins, so that the filled bins keep their cross-spectra."""
    channels = [windows for windows in sensor.values() if len(windows.used)]
    if not channels:
        return
    if (channels[0].shape > _FAINTEST_GAIN).sum() < _BLOCKS * _BLOCK_BINS // 2:
        raise InputError("remove_lines: the window is too short to tell a line in this band. Lengthen it.")
    recipe, first = channels[0].recipe, channels[0].bins.start
    removed: NDArray[Any] = np.zeros((recipe.windows_per_day, len(channels[0].shape)), bool)
    before = [_power(windows) for windows in channels]
    # The components, and often the windows, have the same lines and gaps, and so share the fit's matrices.
    fits = lru_cache(_KEPT_FITS)(partial(_Tones, recipe, channels[0].shape))
    # A Hann window shows a strong line without its leakage, but hides what happens at the window's ends.
    for hann in (True, False):
        found = np.zeros_like(removed)
        contrasts = [_contrast(windows, hann) for windows in channels]
        for windows, contrast in zip(channels, contrasts, strict=True):
            found[windows.used] |= _lines(contrast, threshold)
        for window in np.flatnonzero(found.any(axis=1)):
            for windows, contrast in zip(channels, contrasts, strict=True):
                for row in np.flatnonzero(windows.used == window):
                    _replace(windows, int(row), found[window], contrast[row], fits)
        removed |= found
    for windows, power in zip(channels, before, strict=True):
        lost, own = (power - _power(windows)) / (power.sum() or 1), removed[windows.used]
        for low, high in _runs(own.sum(axis=0) > 0):
            count, share = int(own[:, low:high].any(axis=1).sum()), max(0.0, float(lost[low:high].sum()))
            lowest, highest = (first + low) / recipe.window, (first + high - 1) / recipe.window
            windows.lines.append(Line(lowest, highest, count, share))


def _power(windows: ChannelWindows) -> NDArray[np.float64]:
    return np.square(np.abs(windows.spectra()), dtype=np.float64).sum(axis=0)


def _contrast(windows: ChannelWindows, hann: bool) -> NDArray[np.float32]:
    """Each window's power over its own background, as (row, bin)."""
    inside = np.flatnonzero(windows.shape > _FAINTEST_GAIN)
    bins = slice(inside[0], inside[-1] + 1)
    spectra = windows.spectra()[:, bins] / windows.shape[bins]
    if hann:
        spectra[:, 1:-1] -= 0.5 * (spectra[:, :-2] + spectra[:, 2:])
    power = np.abs(spectra)
    power /= np.maximum(power.max(axis=1, keepdims=True), 1e-30)  # the square must fit single precision
    power *= power
    edges, first = [0], windows.bins.start + bins.start
    while edges[-1] < len(inside) - _BLOCK_BINS // 2:
        edges.append(edges[-1] + max(_BLOCK_BINS, int(_BLOCK * (first + edges[-1]))))
    edges[-1] = len(inside)
    means = np.add.reduceat(power, edges[:-1], axis=1) / np.diff(edges).astype(np.float32)
    levels = np.log(np.maximum(_running_median(means, _BLOCKS), 1e-14))
    middles, every = np.add(edges[:-1], edges[1:]) / 2, np.arange(len(inside))
    contrast = np.zeros(windows.spectra().shape, np.float32)
    for row, level in enumerate(levels):
        contrast[row, bins] = power[row] * np.exp(-np.interp(every, middles, level).astype(np.float32))
    return contrast


def _running_median(values: NDArray[Any], width: int) -> NDArray[Any]:
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(width // 2, width // 2)], "edge")
    return np.sort(sliding_window_view(padded, width, axis=-1), axis=-1)[..., width // 2]


def _lines(contrast: NDArray[np.float32], threshold: float) -> NDArray[np.bool_]:
    """The bins of each row that belong to a line: one that the row shows, or one that the day's mean does."""
    rows, spread = len(contrast), running_mean(contrast, _SPREAD)
    # With few sources, the coda itself makes high peaks all over the band. A line must stand above those.
    usual = np.quantile(spread.mean(axis=0), 0.88) / (1 + 1.2 / (rows * _SPREAD / 2) ** 0.5)
    threshold *= float(np.clip((usual / _SMOOTH) ** 2, 1, 5))

    def limit(averaged: float, level: float = threshold) -> float:
        """What the mean of so many powers seldom exceeds by chance, where the true contrast is ``level``."""
        return level * (1 + 1 / averaged**0.5 + 3 / averaged)

    peaks = (contrast > limit(1)) | (spread > limit(_SPREAD / 2))
    # Capped, so that a line in a few windows is not taken out of all.
    mean = np.minimum(contrast, limit(1)).mean(axis=0)
    steady = running_mean(mean, _SPREAD) > limit(rows * _SPREAD / 2)
    # Against the nearest bins, which follow the coda's fine structure, a weaker line can be told.
    steady |= mean > limit(rows, 0.6 * threshold) * np.maximum(_running_median(mean, 2 * _SPREAD + 1), 1)
    found = np.zeros(contrast.shape, bool)
    found[:] = _grown(steady, mean > _SKIRT)
    for row in np.flatnonzero(peaks.any(axis=1)):
        found[row] |= _grown(peaks[row], running_mean(contrast[row], 3) > _SKIRT)
    return found


def _grown(peaks: NDArray[np.bool_], raised: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The runs of raised bins that hold a peak, with a margin."""
    grown = np.zeros(len(peaks), bool)
    runs = _runs(raised)
    count = np.append(0, np.cumsum(peaks))
    for low, high in runs[count[runs[:, 1]] > count[runs[:, 0]]]:
        grown[max(0, low - _MARGIN) : high + _MARGIN] = True
    return grown


def _runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The start and stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


class _Tones:
    """Tones half a bin apart, from bin ``low`` to ``high``, as the window and the band-pass show them."""

    def __init__(self, recipe: Recipe, shape: NDArray[Any], gaps: _Gaps, low: int, high: int) -> None:
        taper = taper_length(recipe.window, recipe.band)
        reach = min(round(3 * recipe.window / taper), 2000)
        self._near = near = slice(max(0, low - reach), min(len(shape), high + reach))
        self._gain, count = shape[near], 2 * (high - low) - 1
        distances = np.arange(2 * (near.start - high + 1), 2 * (near.stop - low) - 1)
        self._response = _tone_spectrum(recipe.window, recipe.samples, taper, gaps).take(
            distances, mode="wrap"
        )
        tones = sliding_window_view(self._response, count)[::2, ::-1]
        weight = self._gain.astype(float) ** 2
        self._normal = normal = np.empty((count, count), complex)
        for tone in range(min(count, 2)):
            normal[:, tone] = self._products(weight * tones[:, tone])
            normal[tone] = normal[:, tone].conj()
        # Two tones a bin further on have the same product, but for the bins at which the gain changes.
        change = np.diff(weight, append=0)
        rising, falling = (
            _gram(tones[at, :-2] * np.sqrt(np.abs(change[at, None]))) for at in (change > 0, change < 0)
        )
        steps = _gram(tones[:1, 2:] * self._gain[0]) + rising - falling
        for tone in range(2, count):
            normal[tone, 2:] = normal[tone - 2, :-2] + steps[tone - 2]

    def _products(self, values: NDArray[Any]) -> NDArray[Any]:
        """With every tone. Each is the same response, shifted, so this is a correlation."""
        halves = np.zeros(2 * len(values) - 1, complex)
        halves[::2] = values
        return np.correlate(self._response, halves, "valid")[::-1].conj()

    def subtract(self, spectrum: NDArray[Any], damping: float) -> None:
        seen = self._products(spectrum[self._near] * self._gain.astype(float))
        sizes = np.linalg.solve(self._normal + damping * np.eye(len(seen)), seen)
        spectrum[self._near] -= np.convolve(self._response, sizes, "valid")[::2] * self._gain


def _gram(rows: NDArray[Any]) -> NDArray[Any]:
    """The products of the columns. In real numbers they are symmetric, which halves the cost."""
    parts = np.ascontiguousarray(rows).view(float)
    both = parts.T @ parts
    return np.asarray(both[::2, ::2] + both[1::2, 1::2] + 1j * (both[::2, 1::2] - both[1::2, ::2]))


def _replace(
    windows: ChannelWindows,
    row: int,
    found: NDArray[np.bool_],
    contrast: NDArray[Any],
    fits: Callable[..., _Tones],
) -> None:
    spectrum, shape = windows.spectra()[row], windows.shape
    runs = sorted(_runs(found).tolist(), key=lambda run: -contrast[run[0] : run[1]].max())
    for low, high in runs:
        if high - low <= _WIDEST_FIT:
            # Damped by the noise, so that a weak line takes no noise from the bins around it.
            damping = shape[low:high].max() ** 2 / max(contrast[low:high].mean(), 1) + 1e-9
            fits(tuple(windows.gaps[row]), low, high).subtract(spectrum, damping)
    free = np.flatnonzero(~found & (shape > _FAINTEST_GAIN))
    for low, high in runs:
        # Moved without being mirrored, so that a gap or an earthquake stays at its time.
        first = max(0, min(int(np.searchsorted(free, low)) - (high - low) // 2, len(free) - (high - low)))
        donors = np.resize(free[first : first + high - low], high - low)
        spectrum[low:high] = spectrum[donors] * (shape[low:high] / shape[donors])


@lru_cache(maxsize=4)
def _tone_spectrum(length: float, samples: int, taper: float, gaps: _Gaps) -> NDArray[np.complex128]:
    """A unit tone in a tapered window with gaps, by the distance from its frequency in half bins."""
    time = (np.arange(samples) + 0.5) * (length / samples)
    weight, start = np.zeros(samples), 0.0
    for end, resumed in [*sorted(gaps), (length, length)]:
        if end > start:
            inward = np.minimum(time - start, end - time) / min(taper, (end - start) / 2)
            weight += np.sin(0.5 * np.pi * inward.clip(0, 1)) ** 2
        start = max(start, resumed)
    return np.fft.fft(weight, 2 * samples) / samples
