"""The noise sources of one day. They are the same at every station."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import DAY
from codaflow.study.synthetic import Synthetic


class Sources(NamedTuple):
    amplitudes: NDArray[np.float64]
    peaks: NDArray[np.float64] | None  # Hz
    back_azimuths: NDArray[np.float64]  # radians

    def spectrum(self, source: int, frequencies: NDArray[np.floating]) -> NDArray[np.float32]:
        """A source's amplitudes. Where its peak lies does not change its power."""
        shape = np.ones(len(frequencies))
        if self.peaks is not None:
            shape = 0.5 ** (np.log2(frequencies / self.peaks[source]) ** 2)
            shape /= np.sqrt(np.mean(shape**2))
        return (self.amplitudes[source] * shape).astype(np.float32)


def sources_on(settings: Synthetic, day: int) -> Sources:
    medium = settings.medium
    count, (low, high) = medium.sources, medium.back_azimuth
    amplitudes, peaks = np.ones((2, count))
    degrees = low + (high - low) * (np.arange(count) + 0.5) / count
    changes = []
    if medium.daily:
        draw = np.random.default_rng([settings.seed, 22, day + 10**6])
        changes.append((medium.daily, draw.uniform(-1, 1, (3, count))))
    if medium.seasonal:
        turns = day * DAY / medium.seasonal.period - np.outer([1, 0, 0], np.arange(count) / count)
        changes.append((medium.seasonal, np.cos(2 * np.pi * turns)))
    for change, (strength, spectrum, direction) in changes:
        amplitudes *= 1 + change.strength * strength
        peaks *= 1 + change.spectrum * spectrum
        degrees += change.direction * direction
    return Sources(amplitudes, medium.peak * peaks if medium.peak else None, np.radians(degrees))
