"""Cross-spectra of codas and their stretched reference, in Morlet wavelets (Mao et al. 2020).

The cross-spectrum W_c·W_r* is only needed as a sum over the coda. By Parseval's theorem that is a sum over
the two spectra, weighted by the wavelet's power. So one Fourier transform serves all frequencies.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.spectra import fast_length, forward
from codaflow.measure.coda.conditioning import coda_mask, envelope
from codaflow.measure.coda.stretching import Resampler, stretch_slope, upsample

Array = NDArray[np.float32]
Spectra = NDArray[np.complex64]

_TINY = np.float32(1e-30)


def wavelet_power(frequency: float, at: NDArray[Any]) -> NDArray[np.float64]:
    """The squared spectrum of the Morlet wavelet with ω₀ = 6, whose scale is 0.968 / frequency."""
    return np.exp(-((2 * np.pi * 0.968 * at / frequency - 6) ** 2))


class Peaks(NamedTuple):
    """For each row and frequency. ``u`` is NaN at the limit of the search."""

    u: NDArray[np.float64]
    coherence: NDArray[np.float64]
    curvature: NDArray[np.float64]


def peaks(similarity: Array, grid: NDArray[np.float64]) -> Peaks:
    """Of matrices (row, frequency, stretch). At a peak, the cross-spectrum's phase has no trend with lag.

    One wavelet alone easily skips a cycle. So it takes the peak that is nearest to the best one of the
    surrounding octave.
    """
    voices, last = np.arange(similarity.shape[1]), len(grid) - 1
    around = np.exp(-0.5 * ((voices[:, None] - voices) / 2) ** 2).astype(np.float32)
    guide = (around @ similarity).argmax(axis=2)
    rises = np.diff(similarity, axis=2, prepend=np.float32(-2), append=np.float32(-2)) > 0
    distance = np.abs(np.arange(last + 1, dtype=np.int32) - guide[..., None].astype(np.int32))
    peak = np.where(rises[..., :-1] & ~rises[..., 1:], distance, last + 1).argmin(axis=2)
    inner, step = peak.clip(1, last - 1), grid[1] - grid[0]
    three = np.take_along_axis(similarity, inner[..., None] + np.arange(-1, 2), axis=2)
    below, middle, above = np.moveaxis(three.astype(float), 2, 0)
    bend = 2 * middle - below - above
    found = (peak == inner) & (bend > 0) & (middle > 0)
    offset = np.divide(above - below, 2 * bend, out=np.zeros(bend.shape), where=found)
    coherence = np.minimum(middle + (above - below) * offset / 4, 1)
    return Peaks(np.where(found, grid[inner] + offset * step, np.nan), coherence, bend / step**2)


class Mismatch(NamedTuple):
    """For each row and frequency: what is left once the stretched reference is taken from the row."""

    variance: Array  # of the similarity's slope at the true stretch
    scale: Array  # the row's amplitude over the reference's
    # Two sums of the misfit in amplitude. They hold no dv/v, and so show what noise the pairs share.
    even: Array
    odd: Array


class Wavelets:
    """For one pair's coda. ``typical`` is a reference, which tells how the coda decays."""

    def __init__(
        self,
        lag: NDArray[np.float64],
        coda: tuple[float, float],
        sides: str,
        frequencies: NDArray[np.float64],
        grid: NDArray[np.float64],
        typical: Array,
    ) -> None:
        # Both sides run away from zero lag, so that noise which they share adds up.
        runs = [
            np.flatnonzero(coda_mask(lag, coda, side))[:: 1 if side == "positive" else -1]
            for side in (("negative", "positive") if sides == "both" else (sides,))
        ]
        samples = min(map(len, runs))
        self._index, self.grid = np.array([run[:samples] for run in runs]), grid
        self._resample = Resampler(lag, np.exp(grid)[:, None, None] * lag[self._index])
        # Without a taper, a change at one frequency would leak to all others.
        to_end = np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 0.5
        self._taper = np.sin(np.pi / 2 * np.minimum(to_end / (0.04 * samples), 1)).astype(np.float32)
        self._length = fast_length(round(1.5 * samples))
        self._padding = float(self._length * np.sum(self._taper**4) / np.sum(self._taper**2) ** 2)
        self._bins = bins = np.fft.rfftfreq(self._length, lag[1] - lag[0])
        self._parts, self._powers = [], []
        for frequency in frequencies:
            power = wavelet_power(frequency, bins)
            held = np.flatnonzero(power > 1e-4 * power.max())
            self._parts.append(slice(held[0], held[-1] + 1))
            self._powers.append(power[self._parts[-1]].astype(np.float32))
        turn = 2 * np.pi * bins * (coda[1] - coda[0]) / 3
        self._combs = np.stack([np.cos(turn), np.sin(turn)], axis=1).astype(np.float32)
        slope = stretch_slope(typical, lag)[self._index]
        slope /= np.abs(slope).max() + _TINY
        # Moving the envelope from the slope to the mismatch allows for noise that changes with lag.
        self._envelope = envelope(slope)
        self._describe(np.abs(self._spectra(slope[None])[0]).astype(float) ** 2)

    def _describe(self, sensitivity: NDArray[np.float64]) -> None:
        """The mean and the spread, in Hz, of what each wavelet measures; and its independent samples."""
        self.centre, self.width, self.freedom = np.zeros((3, len(self._parts)))
        energy = self._envelope.astype(float) ** 2
        decay = np.mean(energy**2) / np.mean(energy) ** 2
        for at, (part, power) in enumerate(zip(self._parts, self._powers, strict=True)):
            share = (sensitivity[:, part] + 1e-30) * power
            share /= share.sum()
            self.centre[at] = share.sum(axis=0) @ self._bins[part]
            self.width[at] = np.sqrt(share.sum(axis=0) @ (self._bins[part] - self.centre[at]) ** 2)
            cells = len(share) * power.sum() ** 2 / (power @ power) / self._padding / decay
            self.freedom[at] = 2 * cells

    def _spectra(self, cut: Array) -> Spectra:
        """(row, side, bin)."""
        return np.ascontiguousarray(forward(cut * self._taper, self._length))

    def _cut(self, values: Array, size: Any = None) -> Array:
        """Scaled so that nothing underflows."""
        cut = values.take(self._index, axis=1)
        return cut / ((np.abs(cut).max(axis=(1, 2), keepdims=True) if size is None else size) + _TINY)

    def _bank(self, reference: Array) -> tuple[Array, float]:
        bank = self._resample(upsample(reference))
        size = float(np.abs(bank).max()) + 1e-30
        return bank / np.float32(size), size

    def _unit(self, spectra: Spectra) -> list[tuple[Array, Array]]:
        """For each wavelet, real rows of unit length whose products are coefficients; and their lengths."""
        found = []
        for part, power in zip(self._parts, self._powers, strict=True):
            rows = (spectra[..., part] * np.sqrt(power)).reshape(len(spectra), -1).view(np.float32)
            norm = np.sqrt(np.vecdot(rows, rows)) + np.float32(1e-12)
            found.append((rows / norm[:, None], norm))
        return found

    def mutual(self, references: Array) -> Peaks:
        """(reference, row, frequency): each of them measured against each."""
        rows, found = self._unit(self._spectra(self._cut(references))), []
        for reference in references:
            bank = self._unit(self._spectra(self._bank(reference)[0]))
            found.append(peaks(_products(rows, bank), self.grid))
        return Peaks(*np.swapaxes(found, 0, 1))

    def compare(self, values: Array, reference: Array) -> tuple[Array, Peaks, Mismatch]:
        """The similarity (row, frequency, stretch) of some rows to one reference, and what follows."""
        stretched, size = self._bank(reference)
        cut = self._cut(values, np.float32(size))
        rows, bank = self._unit(self._spectra(cut)), self._unit(self._spectra(stretched))
        similarity = _products(rows, bank)
        found, step = peaks(similarity, self.grid), self.grid[1] - self.grid[0]
        place = (np.nan_to_num(found.u) - self.grid[0]) / step
        nearest = np.rint(place).astype(np.intp).clip(1, len(self.grid) - 2)
        offset = (place - nearest).astype(np.float32)[..., None, None]
        current, matched = self._spectra(cut * self._envelope), self._spectra(stretched * self._envelope)
        slopes = np.gradient(self._spectra(stretched / self._envelope).conj(), np.float32(step), axis=0)
        terms = np.empty((len(Mismatch._fields), *nearest.shape), np.float32)
        for at, (part, power) in enumerate(zip(self._parts, self._powers, strict=True)):
            index, x = nearest[:, at], offset[:, at]
            norm, reference_norm = rows[at][1], bank[at][1][index]
            below, middle, above = (matched[index + tap, :, part] for tap in (-1, 0, 1))
            fitted = middle + x / 2 * (above - below + x * (above + below - 2 * middle))
            scale = norm / reference_norm
            gain = np.where(np.isfinite(found.u[:, at]), found.coherence[:, at], 0).astype(np.float32) * scale
            left = current[..., part] - gain[:, None, None] * fitted
            bins = (left * slopes[index, :, part]).sum(axis=1) * power / (norm * reference_norm)[:, None]
            terms[:2, :, at] = np.vecdot(bins, bins).real, scale
            terms[2:, :, at] = (bins.imag @ self._combs[part]).T
        # The fit of a stretch and an amplitude has hidden the two samples that weigh most.
        terms[0] *= self._padding / 2 * (1 + 4 / self.freedom)
        return similarity, found, Mismatch(*terms)


def _products(rows: list[tuple[Array, Array]], bank: list[tuple[Array, Array]]) -> Array:
    return np.stack([one[0] @ other[0].T for one, other in zip(rows, bank, strict=True)], axis=1)
