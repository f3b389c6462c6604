"""Cross-spectra of codas and their stretched reference, in Morlet wavelets (Mao et al. 2020).

The cross-spectrum W_c·W_r* is only needed as a sum over the coda. By Parseval's theorem that is a sum over
the two spectra, weighted by the wavelet's power. So one Fourier transform serves all frequencies.

In the shapes, "frequency" counts the wavelets, and "bin" the frequencies of the Fourier transform.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.correlate.spectra import fast_length, forward
from codaflow.measure.coda.conditioning import coda_mask, envelope
from codaflow.measure.coda.own_noise import NoiseSpectra
from codaflow.measure.coda.stretching import Resampler, stretch_slope, upsample

Array = NDArray[np.float32]
Spectra = NDArray[np.complex64]

_OMEGA_0 = 6  # of the Morlet wavelet
_SCALE_IN_PERIODS = 0.968  # follows from ω₀
_NEGLIGIBLE_POWER = 1e-4  # of a wavelet's peak
_GUIDE_WIDTH = 2  # the standard deviation, in wavelets, of the neighbourhood that guides a pick
_BELOW_ANY_COEFFICIENT = np.float32(-2)
_TAPERED_SHARE = 0.04  # of the coda, at each end
_PADDED_LENGTH = 1.5  # of the transform, in codas
_TINY = 1e-30


def wavelet_power(frequency: float, at: NDArray[Any]) -> NDArray[np.float64]:
    """exp(−(s·ω − ω₀)²): the squared spectrum of the Morlet wavelet of a ``frequency``, ``at`` others.

    Both are in Hz. ω₀ is 6, and the scale s is 0.968 / frequency.
    """
    scaled_omega = 2 * np.pi * _SCALE_IN_PERIODS * at / frequency
    return np.exp(-((scaled_omega - _OMEGA_0) ** 2))


class Peaks(NamedTuple):
    """The similarity's peak for each (row, frequency)."""

    u: NDArray[np.float64]  # its stretch; NaN at the limit of the search
    coherence: NDArray[np.float64]  # its height
    curvature: NDArray[np.float64]  # −d²(similarity)/du² there


def peaks(similarity: Array, grid: NDArray[np.float64]) -> Peaks:
    """The peaks of ``similarity`` (row, frequency, stretch), refined between the u of ``grid``.

    At a peak, the cross-spectrum's phase has no trend with lag.
    """
    peak = _guided_peak(similarity)
    inner = peak.clip(1, len(grid) - 2)
    neighbours = np.take_along_axis(similarity, inner[..., None] + np.arange(-1, 2), axis=2)
    below, middle, above = np.moveaxis(neighbours.astype(float), 2, 0)
    bend = 2 * middle - below - above
    is_peak = (peak == inner) & (bend > 0) & (middle > 0)
    offset = np.divide(above - below, 2 * bend, out=np.zeros(bend.shape), where=is_peak)
    step = grid[1] - grid[0]
    u = np.where(is_peak, grid[inner] + offset * step, np.nan)
    coherence = np.minimum(middle + (above - below) * offset / 4, 1)
    return Peaks(u, coherence, bend / step**2)


def _guided_peak(similarity: Array) -> NDArray[np.intp]:
    """The place (row, frequency) of the local maximum nearest to the best one of the surrounding octave.

    One wavelet alone easily skips a cycle.
    """
    _, frequencies, stretches = similarity.shape
    apart = np.arange(frequencies)[:, None] - np.arange(frequencies)
    neighbourhood = np.exp(-0.5 * (apart / _GUIDE_WIDTH) ** 2).astype(np.float32)
    guide = (neighbourhood @ similarity).argmax(axis=2)
    rises = np.diff(similarity, axis=2, prepend=_BELOW_ANY_COEFFICIENT, append=_BELOW_ANY_COEFFICIENT) > 0
    is_maximum = rises[..., :-1] & ~rises[..., 1:]
    distance = np.abs(np.arange(stretches, dtype=np.int32) - guide[..., None].astype(np.int32))
    return np.where(is_maximum, distance, stretches).argmin(axis=2)


class Mismatch(NamedTuple):
    """For each (row, frequency): what is left once the stretched reference is taken from the row."""

    variance: Array  # of the similarity's slope at the true stretch
    scale: Array  # the row's amplitude over the reference's
    # Two sums of the misfit in amplitude. They hold no dv/v, and so show what noise the pairs share.
    even: Array
    odd: Array


class _Filtered(NamedTuple):
    """Spectra through one wavelet, as real rows of unit length, whose products are coefficients."""

    unit: Array  # (row, side × bin × 2)
    norm: Array  # (row): the length before scaling


class Wavelets:
    """Wavelets of the given ``frequencies`` (Hz) for one pair's ``coda`` (s), on the axis ``lag`` (s).

    ``grid`` holds the trial stretches u. ``typical`` (lag) is a reference, which tells how the coda decays.

    For each wavelet, ``centre`` and ``width`` are the mean and the standard deviation in Hz of the
    frequencies that it measures in this coda, and ``freedom`` is its number of independent samples.
    """

    def __init__(
        self,
        lag: NDArray[np.float64],
        coda: tuple[float, float],
        sides: str,
        frequencies: NDArray[np.float64],
        grid: NDArray[np.float64],
        typical: Array,
    ) -> None:
        self.grid = grid
        self._lag = lag
        self._frequencies = frequencies
        self._index = _outward_samples(lag, coda, sides)
        self._resample = Resampler(lag, np.exp(grid)[:, None, None] * lag[self._index])

        samples = self._index.shape[1]
        self._taper = _end_taper(samples)
        self._length = fast_length(round(_PADDED_LENGTH * samples))
        # Padding and the taper make neighbouring bins alike: so many are worth an independent one.
        self._redundancy = float(self._length * np.sum(self._taper**4) / np.sum(self._taper**2) ** 2)
        self._bins = np.fft.rfftfreq(self._length, lag[1] - lag[0])

        self._passbands: list[tuple[slice, Array]] = []  # each wavelet's bins, and its power in them
        for frequency in frequencies:
            power = wavelet_power(frequency, self._bins)
            passed = np.flatnonzero(power > _NEGLIGIBLE_POWER * power.max())
            bins = slice(passed[0], passed[-1] + 1)
            self._passbands.append((bins, power[bins].astype(np.float32)))

        # The weights (bin, 2) of the even and the odd sum of a ``Mismatch``.
        phase = 2 * np.pi * self._bins * (coda[1] - coda[0]) / 3
        self._combs = np.stack([np.cos(phase), np.sin(phase)], axis=1).astype(np.float32)

        slope = stretch_slope(typical, lag)[self._index]
        slope /= np.abs(slope).max() + _TINY
        # Moving the envelope from the slope to the mismatch allows for noise that changes with lag.
        self._envelope = envelope(slope)
        sensitivity = np.abs(self._spectra(slope[None])[0]).astype(float) ** 2
        self.centre, self.width, self.freedom = self._resolution(sensitivity)

    def noise_spectra(self, noise: Array) -> tuple[NoiseSpectra, Array]:
        """The spectra of ``noise`` (row, lag), and each wavelet's gain in power (frequency, bin) for them.

        Through those gains, the noise has the energy that ``compare`` and ``mutual`` find in it.
        """
        in_coda = np.isin(np.arange(len(self._lag)), self._index)
        spectra = NoiseSpectra(noise, self._lag, in_coda)
        # Half of the energy is at negative frequencies, and ``forward`` divides by the length.
        scale = np.mean(self._taper**2) / (2 * self._length)
        gains = [scale * wavelet_power(frequency, spectra.frequency) for frequency in self._frequencies]
        return spectra, np.array(gains, np.float32)

    def mutual(self, references: Array, shared: Callable[[int], Array]) -> Peaks:
        """The peaks (reference, row, frequency) of ``references`` (row, lag), each measured against each.

        ``shared`` gives, for the number of a reference, the products (row, frequency, stretch) of the noise
        that it has in common with each.
        """
        codas = references.take(self._index, axis=1)
        amplitudes = np.abs(codas).max(axis=(1, 2), keepdims=True) + _TINY
        rows = self._filtered(codas / amplitudes)
        by_reference = []
        for index, reference in enumerate(references):
            stretched, amplitude = self._stretched(reference)
            trials = self._filtered(stretched)
            similarity = _coefficients(rows, trials, shared(index) / amplitudes / np.float32(amplitude))
            by_reference.append(peaks(similarity, self.grid))
        return Peaks(*np.swapaxes(by_reference, 0, 1))

    def compare(
        self, values: Array, reference: Array, shared: Array | None = None
    ) -> tuple[Array, Peaks, Mismatch]:
        """The similarity (row, frequency, stretch) of ``values`` (row, lag) to a ``reference`` (lag).

        Its peaks follow, and the mismatch at those peaks. ``shared`` (row, frequency, stretch) are the
        products of any noise that the rows have in common with the reference.
        """
        stretched, amplitude = self._stretched(reference)
        codas = values.take(self._index, axis=1) / (np.float32(amplitude) + _TINY)
        rows = self._filtered(codas)
        trials = self._filtered(stretched)
        if shared is not None:
            shared = shared / np.float32(amplitude) / np.float32(amplitude)
        similarity = _coefficients(rows, trials, shared)
        picks = peaks(similarity, self.grid)
        return similarity, picks, self._mismatch(codas, stretched, rows, trials, picks)

    def _mismatch(
        self, codas: Array, stretched: Array, rows: list[_Filtered], trials: list[_Filtered], picks: Peaks
    ) -> Mismatch:
        """``rows`` and ``trials`` are the ``codas`` and the ``stretched`` reference through the wavelets."""
        step = self.grid[1] - self.grid[0]
        place = (np.nan_to_num(picks.u) - self.grid[0]) / step
        nearest = np.rint(place).astype(np.intp).clip(1, len(self.grid) - 2)
        offsets = (place - nearest).astype(np.float32)[..., None, None]
        coherence = np.where(np.isfinite(picks.u), picks.coherence, 0).astype(np.float32)

        row_spectra = self._spectra(codas * self._envelope)
        trial_spectra = self._spectra(stretched * self._envelope)
        slopes = np.gradient(self._spectra(stretched / self._envelope).conj(), np.float32(step), axis=0)

        variance, scale, even, odd = np.empty((4, *nearest.shape), np.float32)
        for wavelet, (bins, power) in enumerate(self._passbands):
            trial = nearest[:, wavelet]
            offset = offsets[:, wavelet]
            row_norm = rows[wavelet].norm
            reference_norm = trials[wavelet].norm[trial]
            scale[:, wavelet] = row_norm / reference_norm

            # The reference at the picked stretch, from a parabola through three trials.
            below, middle, above = (trial_spectra[trial + tap, :, bins] for tap in (-1, 0, 1))
            fitted = middle + offset / 2 * (above - below + offset * (above + below - 2 * middle))
            gain = coherence[:, wavelet] * scale[:, wavelet]
            residual = row_spectra[..., bins] - gain[:, None, None] * fitted

            # What each bin of the residual adds to the similarity's slope: (row, bin).
            projected = (residual * slopes[trial, :, bins]).sum(axis=1)
            projected = projected * power / (row_norm * reference_norm)[:, None]
            variance[:, wavelet] = np.vecdot(projected, projected).real
            even[:, wavelet], odd[:, wavelet] = (projected.imag @ self._combs[bins]).T
        # The fit of a stretch and an amplitude has hidden the two samples that weigh most.
        variance *= self._redundancy / 2 * (1 + 4 / self.freedom)
        return Mismatch(variance, scale, even, odd)

    def _resolution(self, sensitivity: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
        """``centre``, ``width`` and ``freedom``, from the power (side, bin) of the coda's stretch slope."""
        centre, width, freedom = np.zeros((3, len(self._passbands)))
        energy = self._envelope.astype(float) ** 2
        decay = np.mean(energy**2) / np.mean(energy) ** 2
        sides = len(sensitivity)
        for wavelet, (bins, power) in enumerate(self._passbands):
            share = (sensitivity[:, bins] + _TINY) * power
            share = (share / share.sum()).sum(axis=0)
            centre[wavelet] = share @ self._bins[bins]
            width[wavelet] = np.sqrt(share @ (self._bins[bins] - centre[wavelet]) ** 2)
            independent_bins = sides * power.sum() ** 2 / (power @ power) / self._redundancy / decay
            freedom[wavelet] = 2 * independent_bins
        return centre, width, freedom

    def _spectra(self, codas: Array) -> Spectra:
        """The spectra (row, side, bin) of ``codas`` (row, side, sample)."""
        return np.ascontiguousarray(forward(codas * self._taper, self._length))

    def _stretched(self, reference: Array) -> tuple[Array, float]:
        """The reference's codas (stretch, side, sample), and the amplitude by which they were divided.

        The division keeps their squares from underflowing.
        """
        stretched = self._resample(upsample(reference))
        amplitude = float(np.abs(stretched).max()) + _TINY
        return stretched / np.float32(amplitude), amplitude

    def _filtered(self, codas: Array) -> list[_Filtered]:
        """``codas`` (row, side, sample) through each wavelet."""
        spectra = self._spectra(codas)
        filtered = []
        for bins, power in self._passbands:
            passed = spectra[..., bins] * np.sqrt(power)
            rows = passed.reshape(len(spectra), -1).view(np.float32)
            norm = np.sqrt(np.vecdot(rows, rows)) + np.float32(1e-12)
            filtered.append(_Filtered(rows / norm[:, None], norm))
        return filtered


def _outward_samples(lag: NDArray[np.float64], coda: tuple[float, float], sides: str) -> NDArray[np.intp]:
    """The coda's sample numbers (side, sample).

    Both sides run away from zero lag, so that noise which they share adds up.
    """
    side_names = ("negative", "positive") if sides == "both" else (sides,)
    runs = []
    for side in side_names:
        samples = np.flatnonzero(coda_mask(lag, coda, side))
        runs.append(samples if side == "positive" else samples[::-1])
    length = min(map(len, runs))
    return np.array([run[:length] for run in runs])


def _end_taper(samples: int) -> Array:
    """Without a taper, a change at one frequency would leak to all others."""
    to_end = np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 0.5
    ramp = np.minimum(to_end / (_TAPERED_SHARE * samples), 1)
    return np.sin(np.pi / 2 * ramp).astype(np.float32)


def _coefficients(rows: list[_Filtered], trials: list[_Filtered], shared: Array | None) -> Array:
    """Correlation coefficients (row, frequency, stretch), less the ``shared`` products of the same shape."""
    by_wavelet = []
    for wavelet, (row, trial) in enumerate(zip(rows, trials, strict=True)):
        coefficients = row.unit @ trial.unit.T
        if shared is not None:
            unstretched_norm = trial.norm[len(trial.norm) // 2]
            coefficients -= shared[:, wavelet] / (row.norm[:, None] * unstretched_norm)
        by_wavelet.append(coefficients)
    return np.stack(by_wavelet, axis=1)
