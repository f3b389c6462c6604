"""Delays between correlations and their reference, from cross-spectra in moving lag windows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.conditioning import coda_mask, unit_rows
from codaflow.measure.coda.stretching import Resampler, pick, upsample

_BATCH_SAMPLES = 2**20
_BEST_COHERENCE = 1 - 1e-6  # about what float32 can tell from 1


@dataclass(frozen=True)
class LagWindows:
    """Windows as sample indices (window, sample), so that a step between samples misplaces none."""

    lag: NDArray[np.float64]
    index: NDArray[np.intp]
    step: int

    @classmethod
    def within(
        cls, lag: NDArray[np.float64], coda: tuple[float, float], sides: str, window: float, step: float
    ) -> LagWindows:
        """Counted back from the coda's end, where a delay says most about the velocity."""
        interval = (lag[-1] - lag[0]) / (len(lag) - 1)
        stride, parts = max(1, round(step / interval)), []
        held = {
            side: np.flatnonzero(coda_mask(lag, coda, side))
            for side in (("negative", "positive") if sides == "both" else (sides,))
        }
        length = min(round(window / interval), *map(len, held.values()))
        for side, samples in held.items():
            starts = np.arange(0, len(samples) - length + 1, stride)
            parts.append(samples[starts if side == "negative" else len(samples) - length - starts[::-1]])
        return cls(lag, np.concatenate(parts)[:, None] + np.arange(length), stride)

    @property
    def centres(self) -> NDArray[np.float64]:
        return self.lag[self.index].mean(axis=1)

    @property
    def taper(self) -> NDArray[np.float64]:
        length = self.index.shape[1]
        return np.sin(np.pi * (np.arange(length) + 0.5) / length)

    @property
    def redundancy(self) -> float:
        """How many of these windows, which overlap, are worth one independent window."""
        energy = self.taper**2
        shared = np.correlate(energy, energy, "full")[len(energy) - 1 :: self.step]
        shared /= shared[0]
        # Each run of windows ends, and those near an end have fewer neighbours.
        apart = np.abs(self.index[:, 0, None] - self.index[:, 0])
        return float(np.interp(apart, self.step * np.arange(len(shared)), shared, right=0).sum() / len(apart))


class Delays(NamedTuple):
    """(row, window): the lag in the reference, how much later it comes in the row, and 1/variance; in s."""

    lag: NDArray[np.float64]
    delay: NDArray[np.float64]
    weight: NDArray[np.float64]
    coherence: NDArray[np.float64]
    flag: NDArray[np.int8]


def default_window(band: tuple[float, float], coda: tuple[float, float]) -> float:
    """Long enough for four periods and four independent frequencies, but at most half the coda."""
    return min(4 / min(band[0], band[1] - band[0]), (coda[1] - coda[0]) / 2)


def measure_delays(
    values: NDArray[np.float32],
    reference: NDArray[np.float32],
    windows: LagWindows,
    band: tuple[float, float],
    grid: NDArray[np.float64],
    min_coherence: float = 0.0,
    prestretch: bool = True,
) -> Delays:
    """The delay in each window is the coherence-weighted slope of phase against frequency.

    Each row is compared with the reference at the nearest stretch on or midway between those of ``grid``,
    whose known
    delays are then added back. That settles the phase's whole cycles, and keeps the same arrivals under
    both tapers: against a fixed reference, delays come out too small. Without ``prestretch`` the reference is
    fixed, and the best stretch gives only the coherence and the flag.
    """
    lag, used = windows.lag, np.unique(windows.index)
    trials = np.linspace(grid[0], grid[-1], 2 * len(grid) - 1)
    bank = Resampler(lag, np.exp(trials)[:, None] * lag)(upsample(reference))
    picks = pick(unit_rows(values.take(used, axis=1)) @ unit_rows(bank[::2, used]).T, grid, min_coherence)
    nearest = np.rint((prestretch * np.nan_to_num(picks.u) - trials[0]) / (trials[1] - trials[0])).astype(
        np.intp
    )
    spectra = _CrossSpectra(windows, band)
    references = spectra.of(bank)
    residual, weight = np.empty((2, len(values), len(windows.index)))
    size = max(1, _BATCH_SAMPLES // windows.index.size)
    for first in range(0, len(values), size):
        part = slice(first, first + size)
        residual[part], weight[part] = spectra.delays(spectra.of(values[part]), references[nearest[part]])
    weight[~np.isfinite(picks.u)] = 0
    origin = np.exp(trials[nearest])[:, None] * windows.centres
    return Delays(origin, windows.centres + residual - origin, weight, picks.coherence, picks.flag)


class _CrossSpectra:
    """The windows' spectra within the band alone, which is one small matrix product."""

    def __init__(self, windows: LagWindows, band: tuple[float, float]) -> None:
        self._index, taper = windows.index, windows.taper
        time = windows.lag[windows.index[0]] - windows.centres[0]
        length, width = len(time) * (time[1] - time[0]), band[1] - band[0]
        frequencies = np.linspace(*band, max(5, math.ceil(2 * width * length) + 1))
        self._omega = (2 * np.pi * frequencies).astype(np.float32)
        basis = taper[:, None] * np.exp(-1j * np.outer(time, self._omega))
        self._basis = (basis - basis.mean(axis=0)).astype(np.complex64).view(np.float32)
        apart = np.clip((frequencies[:, None] - frequencies) * length / 3, -1, 1)
        self._smoothing = (np.cos(np.pi / 2 * apart) ** 2).astype(np.float32)
        # Twice the time-bandwidth product: the independent samples in a window.
        samples = 2 * width * length * np.mean(taper**2) ** 2 / np.mean(taper**4)
        self._freedom = max(samples - 2, 1)  # a delay and an amplitude are fitted to them

    def of(self, values: NDArray[np.float32]) -> NDArray[np.complex64]:
        """(row × window, frequency) for each row, scaled so that nothing underflows."""
        cut = unit_rows(values).take(self._index.ravel(), axis=1).reshape(-1, self._index.shape[1])
        return (cut @ self._basis).view(np.complex64).reshape(len(values), len(self._index), -1)

    def delays(
        self, current: NDArray[np.complex64], reference: NDArray[np.complex64]
    ) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        shape, omega, tiny = current.shape[:2], self._omega, np.float32(1e-30)
        current, reference = current.reshape(-1, len(omega)), reference.reshape(-1, len(omega))
        cross = reference * current.conj()
        real, imaginary = np.ascontiguousarray(cross.real), np.ascontiguousarray(cross.imag)
        powers = [np.abs(spectrum) ** 2 for spectrum in (current, reference)]
        amplitude, phase, smoothing = np.abs(cross), np.arctan2(imaginary, real), self._smoothing
        squared_coherence = ((real @ smoothing) ** 2 + (imaginary @ smoothing) ** 2) / (
            (powers[0] @ smoothing) * (powers[1] @ smoothing) + tiny
        )
        weight = amplitude * squared_coherence
        spread = weight @ omega**2 + tiny
        delay = (weight * phase) @ omega / spread
        ones = np.ones_like(omega)
        matched = (amplitude * np.cos(phase - delay[:, None] * omega)) @ ones
        fit = matched / np.sqrt((powers[0] @ ones) * (powers[1] @ ones) + tiny)
        explained = np.clip(fit.astype(np.float64), 0, _BEST_COHERENCE).reshape(shape) ** 2
        # One window holds too few samples to tell its own noise: by luck it could outweigh all others.
        noise = 1 - (explained + explained.mean(axis=1, keepdims=True)) / 2
        mean_square_omega = (spread / (weight @ ones + tiny)).reshape(shape)
        return delay.reshape(shape), self._freedom * mean_square_omega * explained / noise
