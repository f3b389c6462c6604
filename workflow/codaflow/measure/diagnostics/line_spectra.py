"""The spectra in which a tone shows: the power at late lags, and the coda's sensitivity to dv/v."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import fast_length, forward, running_mean
from codaflow.measure.coda.band_pass import butterworth_gain
from codaflow.measure.coda.conditioning import coda_mask, envelope, unit_rows
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.study.recipe import FLANK

Array = NDArray[np.float64]

_TAPERED = 0.2  # of a window's length, at each end


class LineSpectra(NamedTuple):
    """A pair's strongest peak.

    ``spectra`` is (3, frequency), from the third of the blocks in which the peak is strongest. Its rows are
    the frequencies in Hz, the power at late lags over its mean, and the share of the sensitivity to dv/v
    that lies within a line's width of each frequency.
    """

    spectra: Array
    peak_frequency: Array  # (block,), Hz
    peak_share: Array  # (block,), of the sensitivity to dv/v


def line_half_width(coda: tuple[float, float]) -> float:
    """How far a pure tone spreads to each side, in Hz, in the spectrum of a coda between these lags (s)."""
    return 1 / (coda[1] - coda[0])


def line_spectra(blocks: NDArray[np.float32], pair: CodaPair) -> LineSpectra:
    """Find the strongest peak in ``blocks`` (block, lag), which are on the lags of ``pair.source``."""
    frequency, late_power, sensitivity = _power_spectra(blocks, pair)
    step = frequency[1]
    # A line on the flank of the band-pass does as much harm as a weaker one in the band.
    low, high = pair.source.band
    in_band = (frequency > (1 - FLANK) * low - step) & (frequency < (1 + FLANK) * high + step)
    frequency = frequency[in_band]
    sensitivity = ratio(sensitivity, sensitivity.sum(axis=1, keepdims=True))[:, in_band]
    late_power = ratio(late_power[:, in_band], late_power[:, in_band].mean(axis=1, keepdims=True))

    half_width = max(1, round(line_half_width(pair.coda) / step))  # in steps
    shares = running_mean(sensitivity, 2 * half_width) * (2 * half_width + 1)
    peak = int(np.argmax(shares.mean(axis=0) * late_power.mean(axis=0)))
    near_peak = slice(max(peak - half_width, 0), peak + half_width + 1)
    weights = late_power[:, near_peak] ** 2
    peak_frequency = ratio(weights @ frequency[near_peak], np.sum(weights, axis=1))

    strongest = np.argsort(shares[:, peak])[2 * len(blocks) // 3 :]
    spectra = np.array([frequency, late_power[strongest].mean(axis=0), shares[strongest].mean(axis=0)])
    return LineSpectra(spectra, peak_frequency, shares[:, peak].astype(float))


def _power_spectra(blocks: NDArray[np.float32], pair: CodaPair) -> tuple[Array, Array, Array]:
    """The frequencies (Hz), then the power at late lags and the sensitivity, each as (block, frequency)."""
    lag, rate = pair.source.lag, pair.source.sampling_rate
    length = fast_length(round(2 * pair.longest_lag * rate))
    frequency = np.fft.rfftfreq(length, 1 / rate).astype(float)
    late_power = np.zeros((len(blocks), len(frequency)))
    sensitivity = np.zeros((len(blocks), len(frequency)))
    sides = ("negative", "positive") if pair.sides == "both" else (pair.sides,)
    for side in sides:
        # A tone does not decay, so it stands out most at lags beyond the coda, once the decay is undone.
        late = unit_rows(blocks[:, coda_mask(lag, (pair.coda[0], pair.longest_lag), side)])
        flattened = late / envelope(np.sqrt(np.mean(late**2, axis=0)))
        late_power += np.abs(forward(flattened * _taper(late.shape[1]), length)) ** 2

        # A stretch turns the phase in proportion to the lag, and (below) to the frequency.
        in_coda = coda_mask(lag, pair.coda, side)
        lever = np.abs(lag[in_coda]).astype(np.float32) * _taper(in_coda.sum()) ** 0.5
        sensitivity += np.abs(forward(unit_rows(blocks)[:, in_coda] * lever, length)) ** 2
    sensitivity *= frequency**2
    if pair.is_filtered:
        sensitivity *= butterworth_gain(frequency, pair.data.band, rate) ** 2
    return frequency, late_power, sensitivity


def _taper(size: int) -> NDArray[np.float32]:
    """A Tukey window."""
    from_end = np.minimum(np.arange(size) + 0.5, size - 0.5 - np.arange(size))
    ramp = np.minimum(from_end / (_TAPERED * size), 1)
    return (np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)
