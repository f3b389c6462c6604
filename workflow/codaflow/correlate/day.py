"""The correlations of one day: of one sensor, or of a whole network."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.core.channels import sensor_of
from codaflow.core.geometry import Position, path_between
from codaflow.core.pairs import Pair
from codaflow.correlate.products import DaySpectra
from codaflow.correlate.windows import SensorWindows
from codaflow.io.archive.losses import Status
from codaflow.study.recipe import Recipe

_RESULT_BYTES = 2**25

# A channel's spectra are normalised by its own energy, or, to be rotated, with its fellow horizontal.
Row = tuple[str, bool]


class PairTerms:
    """Each pair as a weighted sum of correlations between rows of spectra.

    That is one term, except for R and T: these differ from pair to pair, and so are formed from N and
    E after the correlation. R points from the first station to the second; T is 90° clockwise of it.
    """

    def __init__(self, pairs: Sequence[Pair], positions: Mapping[str, Position], radial: bool) -> None:
        self.rows: dict[Row, int] = {}
        ends, weights, starts = [], [], [0]
        for pair in pairs:
            azimuths: Sequence[float | None] = (None, None)
            if radial and pair.kind == "cross_station" and (pair.first[-1], pair.second[-1]) != ("Z", "Z"):
                azimuths = path_between(*(positions[station] for station in pair.stations))[1:]
            first, second = map(self._parts, pair, azimuths)
            ends += [(a, b) for a in first for b in second]
            weights += [first[a] * second[b] for a in first for b in second]
            starts.append(len(ends))
        # Each term's two rows and weight, and where each pair's terms start.
        self.ends, self.weights = np.array(ends, np.intp).reshape(-1, 2), np.array(weights, np.float32)
        self.starts = np.array(starts)

    def _parts(self, channel: str, azimuth: float | None) -> dict[int, float]:
        weights = {(channel, False): 1.0}
        if azimuth is not None and channel[-1] != "Z":
            angle = math.radians(azimuth + (90 if channel[-1] == "T" else 0))
            sensor = sensor_of(channel)
            weights = {(sensor + "N", True): math.cos(angle), (sensor + "E", True): math.sin(angle)}
        return {self.rows.setdefault(row, len(self.rows)): weight for row, weight in weights.items()}


class DayCorrelator:
    """Takes each sensor's prepared windows once, and then gives every pair's stacks."""

    def __init__(self, recipe: Recipe, pairs: PairTerms) -> None:
        self._pairs = pairs
        self._spectra = DaySpectra(recipe, len(pairs.rows))

    def clear(self) -> None:
        """For the next day, in the same memory."""
        self._spectra.clear()

    def add(self, sensor: SensorWindows) -> None:
        """Several threads may add a sensor each."""
        rows = self._pairs.rows
        for name, windows in sensor.items():
            samples = windows.samples()
            if (name, False) in rows:
                self._spectra.put(rows[name, False], windows.used, samples, np.vecdot(samples, samples))
        horizontals = {name: windows for name, windows in sensor.items() if (name, True) in rows}
        if horizontals:
            both = np.all([windows.status == Status.USED for windows in horizontals.values()], axis=0)
            parts = {name: windows.samples()[both[windows.used]] for name, windows in horizontals.items()}
            energy = np.mean([np.vecdot(samples, samples) for samples in parts.values()], axis=0)
            for name, samples in parts.items():
                self._spectra.put(rows[name, True], np.flatnonzero(both), samples, energy)

    def stacks(self, threads: int = 1) -> Iterator[tuple[slice, NDArray[np.float32], NDArray[np.int32]]]:
        """Batches of pairs, with their correlations (pair, stack, lag) and windows (pair, stack)."""
        recipe, pairs = self._spectra.recipe, self._pairs
        size = max(1, _RESULT_BYTES // (4 * recipe.stacks_per_day * (2 * recipe.lag_samples + 1)))
        for first in range(0, len(pairs.starts) - 1, size):
            starts = pairs.starts[first : first + size + 1]
            terms, lengths, leading = slice(starts[0], starts[-1]), np.diff(starts), starts[:-1] - starts[0]
            ends, weights = pairs.ends[terms], pairs.weights[terms, None, None]
            if lengths.max() == 1:
                stacks, counts = self._spectra.correlate(ends, threads)
            else:
                needed, at = np.unique(ends, axis=0, return_inverse=True)
                basic, counts = self._spectra.correlate(needed, threads)
                stacks, counts = weights[leading] * basic[at[leading]], counts[at[leading]]
                for term in range(1, lengths.max()):
                    further = leading[lengths > term] + term
                    stacks[lengths > term] += weights[further] * basic[at[further]]
            yield slice(first, first + len(lengths)), stacks, counts
