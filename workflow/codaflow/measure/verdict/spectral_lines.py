"""Finds narrow lines in the stations' spectra. The checks ``tone`` and ``range`` use them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from codaflow.core.statistics import ratio
from codaflow.measure.diagnostics.collection import StationSpectra
from codaflow.measure.uncertainty.sums import Array
from codaflow.measure.verdict.assessed import AssessedMeasurement

DOMINANT_SHARE = 0.3  # of the sensitivity to dv/v
_LEAST_HEIGHT = 10.0  # times the power around the line, for many pairs
_MOST_RELIEF = 2.5  # a very high line needs this many times less than the dominant share
_LEAST_SECOND_HEIGHT = 5.0
_LEAST_SECOND_SHARE = 0.15
_DEEP_VALLEY = 0.4  # of the second line's share
_BACKGROUND_REACH = 5  # to each side of a frequency, in Hz, times the coda's length in s


class Line(NamedTuple):
    """A narrow peak in a station's spectrum."""

    frequency: float  # Hz
    share: float  # of the coda's sensitivity to dv/v


def line_heights(spectra: StationSpectra, coda: tuple[float, float]) -> Array:
    """The power at late lags over its median around each frequency, as (frequency,). ``coda`` is in s."""
    frequency, power = spectra.frequency, spectra.late_power
    if len(frequency) < 3:
        return np.ones(len(frequency))
    reach = round(_BACKGROUND_REACH / np.ptp(coda) / (frequency[1] - frequency[0]))
    window = min(2 * reach + 1, len(power))
    background = np.median(sliding_window_view(power, window), axis=1)
    missing = len(power) - len(background)
    background = np.pad(background, (missing // 2, missing - missing // 2), "edge")
    return ratio(power, background)


def second_line(spectra: StationSpectra, first: Line, coda: tuple[float, float]) -> Line | None:
    """The strongest peak that a valley parts from the ``first`` line, if it holds a notable share."""
    frequency, share = spectra.frequency, spectra.share
    peak = int(np.abs(frequency - first.frequency).argmin())
    valley = np.r_[np.minimum.accumulate(share[peak::-1])[:0:-1], np.minimum.accumulate(share[peak:])]
    stands_out = line_heights(spectra, coda) > _LEAST_SECOND_HEIGHT
    is_second = stands_out & (share > _LEAST_SECOND_SHARE) & (valley < _DEEP_VALLEY * share)
    if not is_second.any():
        return None
    second = int(np.argmax(np.where(is_second, spectra.late_power, 0)))
    return Line(float(frequency[second]), min(float(share[second]), 1))


def dominant_lines(measurement: AssessedMeasurement) -> dict[str, Line]:
    """For each station whose coda is ruled by a line, the highest such line."""
    lines = {}
    for station, spectra in measurement.spectra().items():
        # The mean spectrum of few pairs is rougher, so a line must be higher there.
        least_height = _LEAST_HEIGHT * (1 + 2 / spectra.pairs)
        height = line_heights(spectra, measurement.settings.coda) / least_height
        # The more a line stands out, the less of the sensitivity it must hold.
        least_share = DOMINANT_SHARE / np.clip(height, 1, _MOST_RELIEF)
        # A line beside the band is no part of what the user chose to measure, so the least share is enough.
        low, high = measurement.band
        least_share[(spectra.frequency < low) | (spectra.frequency > high)] = DOMINANT_SHARE / _MOST_RELIEF
        is_dominant = (height > 1) & (spectra.share > least_share)
        if is_dominant.any():
            peak = int(np.argmax(np.where(is_dominant, height, 0)))
            lines[station] = Line(float(spectra.frequency[peak]), min(float(spectra.share[peak]), 1))
    return lines
