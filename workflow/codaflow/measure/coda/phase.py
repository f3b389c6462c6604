"""Phase changes that do not grow with lag, as a clock or a sensor makes them.

A change of velocity moves the two sides of a correlation apart. These move them the same way.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import fast_length
from codaflow.measure.coda.chance import chance_level
from codaflow.measure.coda.conditioning import coda_mask, unit_rows

Array = NDArray[np.float64]


class PhaseChange(NamedTuple):
    """The largest change of phase in a pair's record."""

    angle: float = 0.0  # radians, at the coda's mean frequency
    score: float = 0.0  # over its error
    delay: float = 0.0  # s, as if it were a clock's
    growth: float = 0.0  # with frequency: 1 for a delay, 0 for a constant phase
    first: int = 0  # the blocks between which most of it happens
    last: int = 0

    @classmethod
    def of(cls, numbers: NDArray[np.float64]) -> PhaseChange:
        return cls._make([*numbers[:-2], *numbers[-2:].astype(int)])

    @property
    def is_real(self) -> bool:
        return self.score > 5 and self.is_likely

    @property
    def is_likely(self) -> bool:
        return self.score > 3.5 and self.angle > 0.12


class _Links(NamedTuple):
    """From each block to the next."""

    phase: Array
    variance: Array
    spread: Array  # the phase in the upper half of the band, less that in the lower
    coherent: NDArray[np.bool_]
    inflation: Array  # of the variance, by fitting a stretch as well


class PhaseTracker:
    """Follows the phase from one block of time to the next, and so needs no reference."""

    def __init__(
        self, blocks: NDArray[np.float32], lag: Array, coda: tuple[float, float], samples: float, clocks: bool
    ) -> None:
        in_coda, self._samples, self._clocks = coda_mask(lag, coda, "both"), samples, clocks
        self._length, self._interval = fast_length(round(1.25 * len(lag))), lag[1] - lag[0]
        self._spectra = np.fft.rfft(unit_rows(blocks * in_coda), self._length).astype(np.complex64)
        self._omega = 2 * np.pi * np.fft.rfftfreq(self._length, self._interval)
        power = np.mean(np.abs(self._spectra) ** 2, axis=0) + 1e-30
        self._mean = float(np.average(self._omega, weights=power))
        self._bands = np.array([self._omega < self._mean, self._omega >= self._mean])
        self._band_omega = ratio(self._bands @ (power * self._omega), self._bands @ power)
        late = np.abs(lag) > np.mean(coda)
        cells = [in_coda & (late == when) & ((lag > 0) == side) for side in (0, 1) for when in (0, 1)]
        self._cells, self._lag = np.array(cells, np.float32).T, lag
        self._reach = int((coda[1] - coda[0]) / 2 / self._interval)

    def follow(self) -> tuple[Array, PhaseChange]:
        """Each block's phase, and the change that is largest beside its error."""
        blocks = np.arange(len(self._spectra))
        if len(blocks) < 2:
            return np.zeros(len(blocks)), PhaseChange()
        links = self._links(blocks)
        # A block in which the polarity swaps matches neither neighbour. The chain steps over it.
        joined = np.r_[links.coherent, False] | np.r_[False, links.coherent]
        if 2 <= joined.sum() < len(blocks):
            links = self._links(blocks := blocks[joined])
        phase, variance, spread = (np.cumsum(np.r_[0, part * links.coherent]) for part in links[:3])
        # A coda that changes slowly turns the phase too, but by no more than its mismatch allows.
        spectra = unit_rows(self._spectra[blocks].view(np.float32)).view(np.complex64)
        alike = np.clip(np.abs(spectra @ spectra.conj().T) ** 2, 0.5, 1)
        allowed = (1 / alike - 1) * np.median(links.inflation) / self._samples
        change = phase - phase[:, None]
        score = np.triu(np.abs(change) / np.sqrt(np.abs(variance - variance[:, None]) + allowed + 1e-4))
        first, last = np.unravel_index(np.argmax(score), score.shape)
        angle = abs(float(change[first, last]))
        expected = change[first, last] * np.diff(self._band_omega)[0] / self._mean
        growth = float((spread[last] - spread[first]) / expected) if expected else 0.0
        # A drift is most significant over a part of its length, so its size and its time are taken apart.
        large = np.argwhere(np.triu(np.abs(change)) >= 0.8 * np.ptp(phase))
        start, end = large[np.argmin(np.abs(large[:, 1] - large[:, 0]))]
        turn = PhaseChange(
            angle, score[first, last], np.ptp(phase) / self._mean, growth, blocks[start], blocks[end]
        )
        return np.interp(np.arange(len(joined)), blocks, phase - np.median(phase)), turn

    def _jumps(self, earlier: NDArray[Any], later: NDArray[Any]) -> Array:
        """Delays of more than about a period, from the envelope of the cross-correlation."""
        if not self._clocks:
            return np.zeros(len(later))
        shifts = np.arange(-self._reach, self._reach + 1)
        size = 2 * np.abs(np.fft.ifft(later * earlier.conj(), self._length)[:, shifts])
        least = np.maximum(size[:, self._reach] + 0.15, chance_level(self._samples, len(shifts)).clip(0.6))
        return np.where(size.max(axis=1) > least, shifts[size.argmax(axis=1)] * self._interval, 0)

    def _links(self, blocks: NDArray[np.intp]) -> _Links:
        def analytic(spectra: NDArray[Any]) -> NDArray[Any]:
            return np.fft.ifft(spectra[:, None] * self._bands, self._length)[..., : len(self._lag)]

        spectra = self._spectra[blocks]
        jump, signals = self._jumps(spectra[:-1], spectra[1:]), analytic(spectra)
        earlier, later = signals[:-1], signals[1:].copy()
        if (moved := jump != 0).any():
            later[moved] = analytic(spectra[1:][moved] * np.exp(1j * np.outer(jump[moved], self._omega)))
        products = earlier * later.conj()
        cells = products @ self._cells  # (link, band, part of the coda)
        size = np.abs(products)
        lags = ratio((size * self._lag) @ self._cells, size @ self._cells)
        powers = [(np.abs(one) ** 2 @ self._cells).sum(axis=(1, 2)) for one in (earlier, later)]
        norm, whole = np.sqrt(powers[0] * powers[1]), cells.sum(axis=(1, 2))
        weight = ratio(np.abs(cells), np.abs(cells).sum(axis=(1, 2), keepdims=True))
        angles = np.angle(cells * whole.conj()[:, None, None]) + np.angle(whole)[:, None, None]

        def mean(values: Array) -> Array:
            return (weight * values).sum(axis=(1, 2), keepdims=True)

        # The phase that a remaining stretch explains is taken out.
        lever = self._band_omega[:, None] * lags
        centred = lever - mean(lever)
        angles = angles - lever * ratio(mean(centred * angles), mean(centred**2))
        inflation = 1 + ratio(mean(lever) ** 2, mean(centred**2)).ravel()
        by_band = ratio((weight * angles).sum(axis=2), weight.sum(axis=2)) + np.outer(jump, self._band_omega)
        alike = np.clip(ratio(np.abs(whole), norm), 0.01, 1)
        chance = float(chance_level(self._samples, 1))
        return _Links(
            mean(angles).ravel() + jump * self._mean,
            (1 / alike**2 - 1) * inflation / self._samples,
            by_band[:, 1] - by_band[:, 0],
            # Between blocks that mostly do not match, a match is chance.
            (alike > max(chance, 0.7 * np.median(alike))) & (np.median(alike) > chance),
            inflation,
        )
