"""Delays between correlations and their reference, from cross-spectra in moving lag windows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.conditioning import coda_mask, unit_rows
from codaflow.measure.coda.own_noise import OwnNoise, coda_lengths
from codaflow.measure.coda.stretching import Resampler, pick, stretch_rows, stretch_slope, upsample

_BATCH_SAMPLES = 2**20
_BEST_COHERENCE = 1 - 1e-6  # about what float32 can tell from 1
_FEWEST_FREQUENCIES = 5
_SMOOTHING_CELLS = 3  # the half-width of the coherence's smoothing, in units of 1 / window
_TINY = np.float32(1e-30)


@dataclass(frozen=True)
class LagWindows:
    """Windows on the axis ``lag`` (s), whose starts are ``step`` samples apart.

    ``index`` (window, sample) holds sample numbers, so that a step between samples misplaces no window.
    """

    lag: NDArray[np.float64]
    index: NDArray[np.intp]
    step: int

    @classmethod
    def within(
        cls, lag: NDArray[np.float64], coda: tuple[float, float], sides: str, window: float, step: float
    ) -> LagWindows:
        """The windows that fit into the ``coda``. All times are in s.

        They are counted back from the coda's end, where a delay says most about the velocity.
        """
        interval = (lag[-1] - lag[0]) / (len(lag) - 1)
        stride = max(1, round(step / interval))
        side_names = ("negative", "positive") if sides == "both" else (sides,)
        coda_samples = {side: np.flatnonzero(coda_mask(lag, coda, side)) for side in side_names}
        length = min(round(window / interval), *map(len, coda_samples.values()))
        first_samples = []
        for side, samples in coda_samples.items():
            last_start = len(samples) - length
            starts = np.arange(0, last_start + 1, stride)
            if side == "positive":
                starts = last_start - starts[::-1]
            first_samples.append(samples[starts])
        index = np.concatenate(first_samples)[:, None] + np.arange(length)
        return cls(lag, index, stride)

    @property
    def centres(self) -> NDArray[np.float64]:
        """The lag (window) in the middle of each, in s."""
        return self.lag[self.index].mean(axis=1)

    @property
    def taper(self) -> NDArray[np.float64]:
        """Half a period of a sine (sample), with which each window is multiplied."""
        length = self.index.shape[1]
        return np.sin(np.pi * (np.arange(length) + 0.5) / length)

    @property
    def redundancy(self) -> float:
        """How many of these windows, which overlap, are worth one independent window."""
        energy = self.taper**2
        overlap = np.correlate(energy, energy, "full")[len(energy) - 1 :: self.step]
        overlap /= overlap[0]
        # Each run of windows ends, and those near an end have fewer neighbours.
        starts = self.index[:, 0]
        samples_apart = np.abs(starts[:, None] - starts)
        mutual = np.interp(samples_apart, self.step * np.arange(len(overlap)), overlap, right=0)
        return float(mutual.sum() / len(starts))


class Delays(NamedTuple):
    """The delays of some rows behind their reference."""

    lag: NDArray[np.float64]  # (row, window): of the window's arrivals in the reference, in s
    delay: NDArray[np.float64]  # (row, window): how much later they come in the row, in s
    weight: NDArray[np.float64]  # (row, window): 1 / the delay's variance, in 1/s²
    coherence: NDArray[np.float64]  # (row): of all windows together, at the best stretch
    flag: NDArray[np.int8]  # (row)


def default_window(band: tuple[float, float], coda: tuple[float, float]) -> float:
    """A window's length in s, for a ``band`` in Hz and a ``coda`` in s.

    It is long enough for four periods and four independent frequencies, but at most half the coda.
    """
    bandwidth = band[1] - band[0]
    return min(4 / min(band[0], bandwidth), (coda[1] - coda[0]) / 2)


def measure_delays(
    stacks: NDArray[np.float32],
    references: NDArray[np.float32],
    index: NDArray[np.intp],
    own_noise: OwnNoise | None,
    windows: LagWindows,
    band: tuple[float, float],
    grid: NDArray[np.float64],
    min_coherence: float = 0.0,
    prestretch: bool = True,
) -> Delays:
    """The delays of ``stacks`` (row, lag) behind their ``references`` (reference, lag), within ``band`` (Hz).

    ``index`` (row,) is the number of each stack's reference, and ``own_noise`` what the two share.
    The delay in each window is the coherence-weighted slope of phase against frequency.

    Each row is compared with the reference at the nearest stretch on or midway between the u of ``grid``.
    The known delays of that stretch are then added back. This settles the phase's whole cycles, and keeps
    the same arrivals under both tapers: against a fixed reference, delays come out too small. Without
    ``prestretch`` the reference is fixed, and the best stretch gives only the coherence and the flag.
    """
    lag = windows.lag
    trials = np.linspace(grid[0], grid[-1], 2 * len(grid) - 1)
    resample = Resampler(lag, np.exp(trials)[:, None] * lag)
    in_windows = np.isin(np.arange(len(lag)), windows.index)
    cross_spectra = _CrossSpectra(windows, band)

    own_similarity = np.zeros((len(stacks), 1), np.float32)
    if own_noise is not None:
        lengths = coda_lengths(stacks, references, index, in_windows)
        own_similarity = own_noise.similarity(lag, in_windows, grid, lengths)
        shared = own_noise.in_references(stretch_slope(references, lag)[index], in_windows)

    coherence, stretch = np.empty((2, len(stacks)))
    flag = np.empty(len(stacks), np.int8)
    residual, weight = np.empty((2, len(stacks), len(windows.index)))
    batch_rows = max(1, _BATCH_SAMPLES // windows.index.size)
    for number, reference in enumerate(references):
        stretched = resample(upsample(reference))  # (trial, lag)
        trial_codas = unit_rows(stretched[::2, in_windows])
        scale = np.linalg.norm(reference) + _TINY  # so that no square underflows
        reference_spectra = cross_spectra.of(stretched / scale)
        start, stop = np.searchsorted(index, [number, number + 1])
        for first in range(start, stop, batch_rows):
            batch = slice(first, min(first + batch_rows, stop))
            similarity = unit_rows(stacks[batch][:, in_windows]) @ trial_codas.T - own_similarity[batch]
            picks = pick(similarity, grid, min_coherence)
            coherence[batch], flag[batch] = picks.coherence, picks.flag
            u = np.nan_to_num(picks.u) if prestretch else np.zeros(len(similarity))
            nearest = np.rint((u - trials[0]) / (trials[1] - trials[0])).astype(np.intp)
            stretch[batch] = trials[nearest]

            compared = reference_spectra[nearest]
            if own_noise is not None:
                noise = stretch_rows(shared.values[batch], lag, shared.u[batch] + stretch[batch])
                compared -= cross_spectra.of(noise / scale)
            spectra = cross_spectra.of(unit_rows(stacks[batch]))
            residual[batch], weight[batch] = cross_spectra.delays(spectra, compared)
            weight[batch][~np.isfinite(picks.u)] = 0

    if own_noise is not None:
        residual *= shared.rest[:, None]
    lag_in_reference = np.exp(stretch)[:, None] * windows.centres
    delay = windows.centres + residual - lag_in_reference
    return Delays(lag_in_reference, delay, weight, coherence, flag)


class _CrossSpectra:
    """The windows' spectra within the band alone, which is one small matrix product."""

    def __init__(self, windows: LagWindows, band: tuple[float, float]) -> None:
        self._index = windows.index
        taper = windows.taper
        time = windows.lag[windows.index[0]] - windows.centres[0]
        duration = len(time) * (time[1] - time[0])
        bandwidth = band[1] - band[0]
        frequencies = np.linspace(*band, max(_FEWEST_FREQUENCIES, math.ceil(2 * bandwidth * duration) + 1))
        self._omega = (2 * np.pi * frequencies).astype(np.float32)

        basis = taper[:, None] * np.exp(-1j * np.outer(time, self._omega))
        basis -= basis.mean(axis=0)  # so that a window's mean does not count
        self._basis = basis.astype(np.complex64).view(np.float32)

        apart = np.clip((frequencies[:, None] - frequencies) * duration / _SMOOTHING_CELLS, -1, 1)
        self._smoothing = (np.cos(np.pi / 2 * apart) ** 2).astype(np.float32)

        # Twice the time-bandwidth product: the independent samples in a window.
        samples = 2 * bandwidth * duration * np.mean(taper**2) ** 2 / np.mean(taper**4)
        self._freedom = max(samples - 2, 1)  # a delay and an amplitude are fitted to them

    def of(self, values: NDArray[np.float32]) -> NDArray[np.complex64]:
        """The spectra (row, window, frequency) of ``values`` (row, lag)."""
        windows, samples = self._index.shape
        segments = values.take(self._index.ravel(), axis=1).reshape(-1, samples)
        spectra = (segments @ self._basis).view(np.complex64)
        return spectra.reshape(len(values), windows, -1)

    def delays(
        self, current: NDArray[np.complex64], reference: NDArray[np.complex64]
    ) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """The delays (row, window) in s between two results of ``of``, and their weights in 1/s².

        With the phase φ, and w = amplitude × coherence² at each frequency, delay = Σwφω / Σwω².
        """
        shape = current.shape[:2]
        omega = self._omega
        smoothing = self._smoothing
        current = current.reshape(-1, len(omega))
        reference = reference.reshape(-1, len(omega))

        cross = reference * current.conj()
        real = np.ascontiguousarray(cross.real)
        imaginary = np.ascontiguousarray(cross.imag)
        amplitude = np.abs(cross)
        phase = np.arctan2(imaginary, real)
        current_power = np.abs(current) ** 2
        reference_power = np.abs(reference) ** 2
        smooth_cross_power = (real @ smoothing) ** 2 + (imaginary @ smoothing) ** 2
        smooth_powers = (current_power @ smoothing) * (reference_power @ smoothing)
        squared_coherence = smooth_cross_power / (smooth_powers + _TINY)

        weight = amplitude * squared_coherence
        spread = weight @ omega**2 + _TINY
        delay = (weight * phase) @ omega / spread

        # The share of each window's energy that the delayed reference explains.
        ones = np.ones_like(omega)  # a product with it is a fast sum over the frequencies
        matched = (amplitude * np.cos(phase - delay[:, None] * omega)) @ ones
        coefficient = matched / np.sqrt((current_power @ ones) * (reference_power @ ones) + _TINY)
        explained = np.clip(coefficient.astype(np.float64), 0, _BEST_COHERENCE).reshape(shape) ** 2
        # One window holds too few samples to tell its own noise: by luck it could outweigh all others.
        noise = 1 - (explained + explained.mean(axis=1, keepdims=True)) / 2
        mean_square_omega = (spread / (weight @ ones + _TINY)).reshape(shape)
        return delay.reshape(shape), self._freedom * mean_square_omega * explained / noise
