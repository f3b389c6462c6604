"""How much of an autocorrelation's coda is only the ringing of the band-pass filter.

The peak at zero lag rings at the band's edges, even if the noise has no coda.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import band_shape, fast_length, forward, inverse
from codaflow.measure.coda.band_pass import band_passed, butterworth_gain
from codaflow.measure.coda.conditioning import coda_mask, unit_rows
from codaflow.measure.coda.stretching import stretch_slope
from codaflow.measure.pair.coda_pair import CodaPair

_LEAST_FREQUENCIES = 8  # within the band
_FILTER_PASSES = (1, 2, 4)  # the correlation's steps decide how often the band-pass is applied
_FOREIGN_PASSES = (0, 1, 2)  # another program may have used a Butterworth filter, or none


def ringing_share(blocks: NDArray[np.float32], pair: CodaPair) -> float:
    """The share, from 0 to 1, of the coda's sensitivity to dv/v that the filter alone explains.

    ``blocks`` (block, lag) are on the lags of ``pair.source``. The share is 0 where it cannot be told.
    """
    source = pair.source
    rate = source.sampling_rate
    block_count, lag_count = blocks.shape
    middle = lag_count // 2
    length = fast_length(4 * lag_count)
    frequency = np.fft.rfftfreq(length, 1 / rate)
    in_band = (frequency >= source.band[0]) & (frequency <= source.band[1])
    is_centred = abs(source.lag[middle]) <= 0.1 / rate
    if not is_centred or in_band.sum() < _LEAST_FREQUENCIES or block_count < 2:
        return 0.0

    # What the correlation would be without a coda: a smooth spectrum, cut by the filter's flanks.
    halves = np.array([unit_rows(blocks[first::2]).mean(axis=0) for first in (0, 1)])
    amplitude = np.abs(forward(halves.mean(axis=0), length))[in_band]
    log_amplitude = np.polynomial.Polynomial.fit(frequency[in_band], np.log(amplitude + 1e-30), 2)
    smooth_amplitude = np.exp(log_amplitude(frequency.clip(*source.band)))
    flanks = band_shape(frequency, source.band, 0.5001 * rate) ** np.array(_FILTER_PASSES)[:, None]
    if not source.is_band_passed:
        foreign_flanks = butterworth_gain(frequency, source.band, rate) ** np.array(_FOREIGN_PASSES)[:, None]
        flanks = np.vstack([flanks, foreign_flanks])
    bare_peaks = np.roll(inverse(smooth_amplitude * flanks, length), middle, axis=1)[:, :lag_count]

    traces = np.vstack([halves, bare_peaks]).astype(np.float32)
    if pair.is_filtered:
        traces = band_passed(replace(source, values=traces), pair.data.band, pair.coda[0]).values
    slopes = stretch_slope(traces, source.lag)[:, coda_mask(source.lag, pair.coda, "positive")]
    first_half, second_half, *ringings = slopes.astype(float)

    # The halves' noise is independent, and so drops out of their product.
    sensitivity = first_half @ second_half
    without_ringing = min((first_half - ringing) @ (second_half - ringing) for ringing in ringings)
    return float(np.clip(ratio(sensitivity - without_ringing, sensitivity), 0, 1))
