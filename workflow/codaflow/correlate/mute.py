"""Muting what stands out from Gaussian noise (Illien 2023, chapter 4, doi:10.25932/publishup-59936).

The envelope of such noise follows a Rayleigh distribution. Its scale is estimated twice: from the mean
logarithm over a long time, which a burst hardly moves, and from the mean square over a short one.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.core.times import DAY
from codaflow.correlate.spectra import band_shape
from codaflow.correlate.windows import ChannelWindows, Muting, SensorWindows, batches
from codaflow.io.archive.losses import Status

PEAKS_PER_INTERVAL = 12
_LEAST_LEFT = 0.25  # of a window; what is left of it would otherwise weigh as much as a whole one


def background_scale(mean_log_envelope: ArrayLike) -> NDArray[np.float64]:
    """β₁, the Rayleigh scale, from the mean of ln a."""
    return np.exp(np.asarray(mean_log_envelope) - (math.log(2) - np.euler_gamma) / 2)


def short_term_scale(mean_squared_envelope: ArrayLike) -> NDArray[np.float64]:
    """β₂, the Rayleigh scale, from the mean of a²."""
    return np.sqrt(np.asarray(mean_squared_envelope) / 2)


def mute(
    sensor: SensorWindows,
    threshold: float = 1.6,
    interval: float = 60.0,
    background: float = 3600.0,
    taper: float = 2.0,
    band: tuple[float, float] | None = None,
) -> None:
    """Zero every component in the intervals in which β₂/β₁ is over the threshold.

    The vertical decides. Where it has no usable window, the next component does.
    """
    found = None
    for name in sorted(sensor, key=lambda name: (name[-1] != "Z", name)):
        if found is None:
            found, judged = (
                _scales(sensor[name], interval, background, band),
                sensor[name].status == Status.USED,
            )
        elif ((sensor[name].status == Status.USED) & ~judged).any():
            judged |= sensor[name].status == Status.USED
            other = _scales(sensor[name], interval, background, band)
            lacking = np.isnan(found[1])
            for values, substitute in zip(found, other, strict=True):
                values[lacking] = substitute[lacking]
    assert found is not None
    muting = Muting(*found, muted=found[1] > threshold * found[0])
    spans = interval * np.flatnonzero(np.diff(muting.muted, prepend=False, append=False)).reshape(-1, 2)
    for windows in sensor.values():
        windows.muting = muting
        _silence(windows, spans, taper)


def _scales(
    windows: ChannelWindows, interval: float, background: float, band: tuple[float, float] | None
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """β₁, β₂ and the envelope's peaks for each interval of the day; NaN where nothing is recorded."""
    recipe, spectra = windows.recipe, windows.spectra()
    frequencies = np.arange(windows.bins.start, windows.bins.stop) / recipe.window
    gain = band_shape(frequencies, band, recipe.sampling_rate / 2) if band else np.float32(1)
    parts = round(DAY / interval) * PEAKS_PER_INTERVAL
    logs, logged, squares, squared, peaks = np.zeros((5, parts))
    starts = np.array(recipe.window_starts())[windows.used]
    seconds = (np.arange(recipe.samples) + 0.5) / recipe.sampling_rate
    whole = _weights(windows, [], seconds)
    for rows in batches(len(spectra), recipe.samples):
        narrow = spectra[rows] * gain
        envelopes = np.hypot(windows.to_samples(narrow), windows.to_samples(-1j * narrow))
        for envelope, start, gaps in zip(envelopes, starts[rows], windows.gaps[rows], strict=True):
            weight = _weights(windows, gaps, seconds) if gaps else whole
            part = ((start + seconds) * (parts / DAY)).astype(np.intp)
            edges = np.flatnonzero(np.diff(part, prepend=-1))
            at = part[edges]
            # The window's own tapers would pass for quiet times, and lower the background.
            flat = (weight == 1) & (envelope > 0)
            logs[at] += np.add.reduceat(np.log(envelope, where=flat, out=np.zeros_like(envelope)), edges)
            logged[at] += np.add.reduceat(flat, edges, dtype=np.intp)
            squares[at] += np.add.reduceat(np.square(envelope, dtype=np.float64), edges)
            squared[at] += np.add.reduceat(weight**2, edges)
            peaks[at] = np.maximum(peaks[at], np.maximum.reduceat(envelope, edges))
    each = round(background / interval)
    return (
        np.repeat(background_scale(_means(logs, logged, each * PEAKS_PER_INTERVAL)), each),
        short_term_scale(_means(squares, squared, PEAKS_PER_INTERVAL)),
        np.where(squared > 0, peaks, np.nan).reshape(-1, PEAKS_PER_INTERVAL),
    )


def _means(sums: NDArray[Any], counts: NDArray[Any], size: int) -> NDArray[np.float64]:
    sums, counts = (values.reshape(-1, size).sum(axis=1) for values in (sums, counts))
    return np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts >= 1)


def _ramp(seconds: NDArray[Any], spans: Any, taper: float) -> NDArray[np.float32]:
    """0 within the spans, rising to 1 over ``taper`` seconds outside them."""
    away = np.full(len(seconds), taper)
    for start, end in spans:
        near = slice(*np.searchsorted(seconds, [start - taper, end + taper]))
        away[near] = np.minimum(away[near], np.maximum(start - seconds[near], seconds[near] - end).clip(0))
    return (np.sin(0.5 * np.pi * away / taper) ** 2).astype(np.float32)


def _weights(windows: ChannelWindows, gaps: Any, seconds: NDArray[Any]) -> NDArray[np.float32]:
    """The tapers that a window was given when it was cut."""
    length = windows.recipe.window
    return _ramp(seconds, [(0, 0), *gaps, (length, length)], min(0.05 * length, 10 / windows.recipe.band[0]))


def _silence(windows: ChannelWindows, spans: NDArray[Any], taper: float) -> None:
    """The muted spans become gaps, which every later step keeps at zero."""
    recipe = windows.recipe
    seconds = (np.arange(recipe.samples) + 0.5) / recipe.sampling_rate
    starts = np.array(recipe.window_starts())[windows.used]
    firsts = np.searchsorted(spans[:, 1], starts + 1e-6)
    stops = np.searchsorted(spans[:, 0], starts + recipe.window - 1e-6)
    lost, samples = np.zeros(len(starts), bool), None
    for row in np.flatnonzero(stops > firsts).tolist():
        within = (spans[firsts[row] : stops[row]] - starts[row]).clip(0, recipe.window)
        windows.gaps[row] = [*windows.gaps[row], *map(tuple, within.tolist())]
        lost[row] = windows.recorded(row).mean() < _LEAST_LEFT
        if not lost[row]:
            samples = windows.samples() if samples is None else samples
            samples[row] *= _ramp(seconds, within, taper)
    windows.drop(lost, Status.MUTED)
