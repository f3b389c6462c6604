"""A measurement's band-pass: the zero-phase Butterworth filter of fourth order that papers use.

The correlation's own band-pass (``correlate.spectra.band_shape``) is flat up to its corners, and so is wider.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.spectra import fast_length, forward, inverse
from codaflow.results.correlogram import Correlogram

_ORDER = 4
_BATCH_ROWS = 512  # batches bound the memory
_MARGIN = 10  # beyond each end, in periods of the band's lower corner or of its width, whichever are longer
_RAMP = (0.3, 0.9)  # of the coda's start: the lags over which the peak gives way to the coda
_WIDER = 2  # times each corner, for a band whose filter lets the whole of the narrow one pass


def butterworth_gain(frequency: NDArray[Any], band: tuple[float, float], rate: float) -> NDArray[np.float32]:
    """The amplitude gain (frequency,) of the filter, run forwards and backwards. All arguments are in Hz.

    It is 1/2 at both corners, and equals that of ObsPy's ``bandpass(corners=4, zerophase=True)``.
    """
    # The bilinear transform, which makes the digital filter from the analogue one, warps the frequencies.
    low, high = np.tan(np.pi * np.minimum(np.array(band) / rate, 0.5))
    warped = np.tan(np.pi * np.clip(np.asarray(frequency, float) / rate, 1e-12, 0.5))
    detuning = (warped - low * high / warped) / (high - low)
    return (1 / (1 + detuning ** (2 * _ORDER))).astype(np.float32)


def band_passed(data: Correlogram, band: tuple[float, float], coda_start: float) -> Correlogram:
    """A correlogram in the ``band`` (Hz), for a coda that starts at ``coda_start`` (s).

    The filter makes a strong peak before the coda ring on into it. That ringing does not stretch with the
    ground, and would shrink dv/v. So it is taken out of the coda. The peak itself stays.
    """
    values = _filtered(data.values, data, band)
    if coda_start > 0:
        progress = np.interp(np.abs(data.lag) / coda_start, _RAMP, [0, 1])
        is_late = (np.sin(np.pi / 2 * progress) ** 2).astype(np.float32)  # 0 at the peak, and 1 in the coda
        # Strong waves far from the band go first, because cutting them off would spread them into it.
        near_band = _filtered(data.values, data, (band[0] / _WIDER, band[1] * _WIDER))
        ringing = _filtered(near_band * (1 - is_late), data, band)
        values -= is_late * ringing
    return replace(data, values=values, band=band, is_band_passed=True)


def _filtered(
    values: NDArray[np.float32], axes: Correlogram, band: tuple[float, float]
) -> NDArray[np.float32]:
    """``values`` (row, lag), which are on the lags of ``axes``, through the filter.

    Each row is continued beyond its ends, and faded out there. A cut would make strong long waves, such as
    the microseism, ring in the band.
    """
    rate = axes.sampling_rate
    lags = len(axes.lag)
    slowest = max(min(band[0], band[1] - band[0]), rate / lags)  # Hz
    margin = min(math.ceil(_MARGIN * rate / slowest), lags - 1)
    length = fast_length(lags + 2 * margin)
    gain = butterworth_gain(np.fft.rfftfreq(length, 1 / rate), band, rate)
    progress = np.minimum(2 * (np.arange(margin) + 0.5) / margin, 1)
    fade = (np.sin(np.pi / 2 * progress) ** 2).astype(np.float32)  # over the outer half of a margin
    is_at_zero_lag = np.abs(axes.lag[[0, -1]]) < 0.5 / rate

    filtered = np.empty_like(values)
    for first in range(0, len(values), _BATCH_ROWS):
        batch = slice(first, first + _BATCH_ROWS)
        rows = values[batch]
        before = _continued(rows[:, ::-1], margin, is_at_zero_lag[0])[:, ::-1]
        after = _continued(rows, margin, is_at_zero_lag[1])
        spectra = forward(np.hstack([before * fade, rows, after * fade[::-1]]), length)
        filtered[batch] = inverse(spectra * gain, length)[:, margin : margin + lags]
    return filtered


def _continued(rows: NDArray[np.float32], samples: int, is_at_zero_lag: bool) -> NDArray[np.float32]:
    """The samples (row, sample) after the end of ``rows`` (row, lag), with the same value and slope.

    One-sided correlations are mirrored at zero lag, as an import's are, so that their peak stays whole.
    """
    mirrored = rows[:, ::-1][:, 1 : samples + 1]
    if is_at_zero_lag:
        return mirrored
    return 2 * rows[:, -1:] - mirrored
