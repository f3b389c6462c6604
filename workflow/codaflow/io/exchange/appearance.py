"""What correlations themselves show of their band and their lags. Each function takes (correlation, lag)."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

_BAND_EDGE = 0.1  # of the peak's amplitude


def band(values: NDArray[np.float64], rate: float) -> list[float]:
    """The frequencies, to two digits, between which the amplitude is over a tenth of its peak."""
    count = values.shape[1]
    rows = _levelled(values - values.mean(axis=1, keepdims=True))
    taper = np.minimum(1, 4 * np.hanning(count))  # flat but for its ends: zero lag may be anywhere
    power = np.mean(np.abs(np.fft.rfft(rows * taper)) ** 2, axis=0)[1:]
    frequency = np.fft.rfftfreq(count, 1 / rate)[1:]
    # Averaged over a tenth of each frequency, so that a narrow line does not count as the peak.
    starts, stops = (np.searchsorted(frequency, share * frequency, "right") for share in (0.95, 1.05))
    sums = np.concatenate([[0], np.cumsum(power)])
    smooth = (sums[stops] - sums[starts]) / (stops - starts)
    strong = frequency[smooth >= _BAND_EDGE**2 * smooth.max()]
    high = min(strong[-1], 0.45 * rate)
    return [float(f"{edge:.2g}") for edge in (min(strong[0], high / 1.5), high)]


def zero_lag(values: NDArray[np.float64]) -> Literal["centre", "first"]:
    """Correlations fade away from zero lag: towards both ends, or towards the last one only."""
    power = np.mean(_levelled(values) ** 2, axis=0)
    start, *middle, end = (part.mean() for part in np.array_split(power, 4))
    # Most programs write two sides as an odd number of samples, so an even number must show both.
    is_two_sided = len(power) % 2 == 1 or min(middle) > max(start, end)
    return "centre" if is_two_sided and start <= 2 * end else "first"


def arrival(values: NDArray[np.float64], zero: int) -> int:
    """How many samples from zero lag the mean correlation is strongest."""
    return abs(int(np.argmax(np.abs(_levelled(values).mean(axis=0)))) - zero)


def _levelled(values: NDArray[np.float64]) -> NDArray[np.float64]:
    peaks = np.abs(values).max(axis=1, keepdims=True)
    return values / np.where(peaks > 0, peaks, 1)
