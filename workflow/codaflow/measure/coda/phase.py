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

_REAL_SCORE = 5  # errors
_LIKELY_SCORE = 3.5
_LEAST_ANGLE = 0.12  # radians
_LEAST_VARIANCE = 1e-4  # of a change of phase, in square radians
_MOST_OF_CHANGE = 0.8  # the share of a change whose period is named
_USUAL_MATCH = 0.7  # a link needs this share of the median coherence between neighbouring blocks
_JUMP_MATCH = 0.6  # the least coherence at a large delay
_JUMP_GAIN = 0.15  # by which that must exceed the coherence without a delay


class PhaseChange(NamedTuple):
    """The largest change of phase in a pair's record. By default, none."""

    angle: float = 0.0  # radians, at the coda's mean frequency
    score: float = 0.0  # the angle over its error
    delay: float = 0.0  # s, as if it were a clock's
    growth: float = 0.0  # with frequency: 1 for a delay, 0 for a constant phase
    first: int = 0  # the blocks between which most of it happens
    last: int = 0

    @classmethod
    def of(cls, numbers: NDArray[np.float64]) -> PhaseChange:
        """From its six fields as a file stores them, all as floats."""
        angle, score, delay, growth = numbers[:4]
        first, last = numbers[4:].astype(int)
        return cls(angle, score, delay, growth, first, last)

    @property
    def is_real(self) -> bool:
        """Whether this pair alone proves the change."""
        return self.score > _REAL_SCORE and self.is_likely

    @property
    def is_likely(self) -> bool:
        """Whether it counts once another pair has proved a change."""
        return self.score > _LIKELY_SCORE and self.angle > _LEAST_ANGLE


class _Links(NamedTuple):
    """The changes from each block to the next, each as (link,). Phases are in radians."""

    phase: Array
    variance: Array
    spread: Array  # the phase in the upper half of the band, less that in the lower
    coherent: NDArray[np.bool_]  # whether the two blocks match at all
    inflation: Array  # of the variance, by fitting a stretch as well

    def accumulated(self, changes: Array) -> Array:
        """The sum of one of the fields up to each block, over the coherent links: (block,)."""
        return np.cumsum(np.r_[0, np.where(self.coherent, changes, 0)])


class PhaseTracker:
    """Follows the phase from one block of time to the next, and so needs no reference.

    Args:
        blocks: (block, lag), the mean correlations.
        lag: (lag,), in s.
        coda: Its first and last lag, in s. Both sides are used.
        samples: The number of independent samples in the coda.
        clocks: Whether the pair has two clocks, so that it can be delayed by many periods.
    """

    def __init__(
        self, blocks: NDArray[np.float32], lag: Array, coda: tuple[float, float], samples: float, clocks: bool
    ) -> None:
        self._lag = lag
        self._samples = samples
        self._has_two_clocks = clocks
        self._interval = lag[1] - lag[0]
        self._longest_jump = int((coda[1] - coda[0]) / 2 / self._interval)  # in samples

        in_coda = coda_mask(lag, coda, "both")
        codas = unit_rows(np.where(in_coda, blocks, 0))
        self._length = fast_length(round(1.25 * len(lag)))
        self._spectra = np.fft.rfft(codas, self._length).astype(np.complex64)  # (block, frequency)
        self._omega = 2 * np.pi * np.fft.rfftfreq(self._length, self._interval)

        # Two halves of the band tell a delay, whose phase grows with frequency, from a constant phase.
        power = np.mean(np.abs(self._spectra) ** 2, axis=0) + 1e-30
        self._mean_omega = float(np.average(self._omega, weights=power))
        is_upper = self._omega >= self._mean_omega
        self._bands = np.array([~is_upper, is_upper], np.float32)  # (band, frequency), 1 inside
        self._band_omega = ratio(self._bands @ (power * self._omega), self._bands @ power)

        # Four parts of the coda, early and late on each side, tell both from a stretch.
        is_late = np.abs(lag) > np.mean(coda)
        parts = [in_coda & side & lapse for side in (lag <= 0, lag > 0) for lapse in (~is_late, is_late)]
        self._parts = np.array(parts, np.float32).T  # (lag, part), 1 inside

    def follow(self, every: int = 1) -> tuple[Array, PhaseChange]:
        """Each block's phase (radians, about the median), and the most significant change.

        With ``every`` above 1, the blocks are taken in steps of so many.
        """
        all_blocks = np.arange(len(self._spectra))
        blocks = all_blocks[::every]
        if len(blocks) < 2:
            return np.zeros(len(all_blocks)), PhaseChange()
        links = self._links(blocks)
        # A block in which the polarity swaps matches neither neighbour. The chain steps over it.
        is_linked = np.r_[links.coherent, False] | np.r_[False, links.coherent]
        if 2 <= is_linked.sum() < len(blocks):
            blocks = blocks[is_linked]
            links = self._links(blocks)
        phase = links.accumulated(links.phase)
        return np.interp(all_blocks, blocks, phase - np.median(phase)), self._largest_change(blocks, links)

    def _largest_change(self, blocks: NDArray[np.intp], links: _Links) -> PhaseChange:
        """Among the changes between any two of the ``blocks``. The matrices are (earlier, later)."""
        phase = links.accumulated(links.phase)
        variance = links.accumulated(links.variance)
        spread = links.accumulated(links.spread)

        # A coda that changes slowly turns the phase too, but by no more than its mismatch allows.
        spectra = unit_rows(self._spectra[blocks].view(np.float32)).view(np.complex64)
        squared_coherence = np.clip(np.abs(spectra @ spectra.conj().T) ** 2, 0.5, 1)
        mismatch_variance = (1 / squared_coherence - 1) * np.median(links.inflation) / self._samples
        error = np.sqrt(np.abs(variance - variance[:, None]) + mismatch_variance + _LEAST_VARIANCE)
        change = phase - phase[:, None]
        score = np.triu(np.abs(change) / error)
        earlier, later = np.unravel_index(np.argmax(score), score.shape)

        spread_of_delay = change[earlier, later] * np.diff(self._band_omega)[0] / self._mean_omega
        growth = 0.0
        if spread_of_delay:
            growth = float((spread[later] - spread[earlier]) / spread_of_delay)

        # A drift is most significant over a part of its length, so its size and its time are taken apart.
        spans = np.argwhere(np.triu(np.abs(change)) >= _MOST_OF_CHANGE * np.ptp(phase))
        start, end = spans[np.argmin(np.abs(spans[:, 1] - spans[:, 0]))]
        return PhaseChange(
            angle=abs(float(change[earlier, later])),
            score=score[earlier, later],
            delay=np.ptp(phase) / self._mean_omega,
            growth=growth,
            first=blocks[start],
            last=blocks[end],
        )

    def _links(self, blocks: NDArray[np.intp]) -> _Links:
        """Compare each of the ``blocks`` with the next, by half of the band and by part of the coda."""
        spectra = self._spectra[blocks]
        jumps = self._jumps(spectra[:-1], spectra[1:])
        signals = self._analytic(spectra)
        earlier = signals[:-1]
        later = signals[1:].copy()
        has_jumped = jumps != 0
        if has_jumped.any():
            shift_back = np.exp(1j * np.outer(jumps[has_jumped], self._omega))
            later[has_jumped] = self._analytic(spectra[1:][has_jumped] * shift_back)

        products = earlier * later.conj()  # (link, band, lag)
        cells = products @ self._parts  # (link, band, part)
        amplitudes = np.abs(products)
        cell_lags = ratio((amplitudes * self._lag) @ self._parts, amplitudes @ self._parts)
        total = cells.sum(axis=(1, 2))
        weights = ratio(np.abs(cells), np.abs(cells).sum(axis=(1, 2), keepdims=True))
        # Taken about the phase of the total, the cells' phases do not wrap apart near half a turn.
        angles = np.angle(cells * total.conj()[:, None, None]) + np.angle(total)[:, None, None]
        angles, inflation = _without_stretch(angles, self._band_omega[:, None] * cell_lags, weights)
        by_band = ratio((weights * angles).sum(axis=2), weights.sum(axis=2))
        by_band += np.outer(jumps, self._band_omega)

        norm = np.sqrt(self._energy(earlier) * self._energy(later))
        coherence = np.clip(ratio(np.abs(total), norm), 0.01, 1)
        usual = np.median(coherence)
        chance = float(chance_level(self._samples, 1))
        return _Links(
            phase=_cell_mean(angles, weights).ravel() + jumps * self._mean_omega,
            variance=(1 / coherence**2 - 1) * inflation / self._samples,
            spread=by_band[:, 1] - by_band[:, 0],
            # Between blocks that mostly do not match, a match is chance.
            coherent=(coherence > max(chance, _USUAL_MATCH * usual)) & (usual > chance),
            inflation=inflation,
        )

    def _jumps(self, earlier: NDArray[Any], later: NDArray[Any]) -> Array:
        """Delays (s) of more than about a period between spectra (link, frequency); zero where there is none.

        They come from the envelope of the cross-correlation, because a phase is ambiguous by whole periods.
        """
        if not self._has_two_clocks:
            return np.zeros(len(later))
        shifts = np.arange(-self._longest_jump, self._longest_jump + 1)
        envelopes = 2 * np.abs(np.fft.ifft(later * earlier.conj(), self._length)[:, shifts])
        unshifted = envelopes[:, self._longest_jump]
        chance = chance_level(self._samples, len(shifts))
        needed = np.maximum(unshifted + _JUMP_GAIN, chance.clip(_JUMP_MATCH))
        best_delays = shifts[envelopes.argmax(axis=1)] * self._interval
        return np.where(envelopes.max(axis=1) > needed, best_delays, 0)

    def _analytic(self, spectra: NDArray[Any]) -> NDArray[Any]:
        """The analytic signals (block, band, lag) of spectra (block, frequency), at half their amplitude."""
        return np.fft.ifft(spectra[:, None] * self._bands, self._length)[..., : len(self._lag)]

    def _energy(self, signals: NDArray[Any]) -> Array:
        """Of each of ``signals`` (link, band, lag), within the coda."""
        return (np.abs(signals) ** 2 @ self._parts).sum(axis=(1, 2))


def _cell_mean(values: Array, weights: Array) -> Array:
    """Each link's mean of ``values`` (link, band, part), as (link, 1, 1). Its ``weights`` add up to 1."""
    return (weights * values).sum(axis=(1, 2), keepdims=True)


def _without_stretch(angles: Array, lever: Array, weights: Array) -> tuple[Array, Array]:
    """Take out the phase that a remaining stretch explains, by a straight line through each link's cells.

    All arguments are (link, band, part). ``lever`` is the angular frequency times the lag: the phase of a
    unit stretch. Returns the angles, and the factor (link,) by which the fit raises their mean's variance.
    """
    mean_lever = _cell_mean(lever, weights)
    centred = lever - mean_lever
    lever_variance = _cell_mean(centred**2, weights)
    stretch = ratio(_cell_mean(centred * angles, weights), lever_variance)
    inflation = 1 + ratio(mean_lever**2, lever_variance).ravel()
    return angles - lever * stretch, inflation
