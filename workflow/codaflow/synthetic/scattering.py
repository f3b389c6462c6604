"""Noise from distant sources through a scattering medium whose velocity changes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.sources import sources_on

_DECAYS = 5  # the coda lasts this many decay times
_PADDING = 16  # its spectrum is tabulated this much finer than it varies
_TAPS = np.arange(-7, 9)  # of the windowed sinc that puts an arrival between two samples


class LapseChange(NamedTuple):
    """The part of a station's dv/v that differs with lapse time: ``sizes`` (day from the first, step, term)
    times ``excess`` (term, lapse)."""

    lapse: NDArray[np.float64]
    excess: NDArray[np.float64]
    sizes: NDArray[np.float64]


def complex_noise(draw: np.random.Generator, *shape: int) -> NDArray[np.complex64]:
    """Gaussian, with unit variance."""
    return draw.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * np.float32(0.5**0.5)


class ScatteredField:
    """One station's ground motion, as spectra of unit power at given frequencies.

    Each source's noise is the same at every station. It arrives as a plane Rayleigh wave, followed by
    a coda of random arrivals that is different for each channel. A velocity change of ε divides every
    travel time by 1 + ε, and leaves the sources as they are.
    """

    def __init__(
        self,
        settings: Synthetic,
        station: str,
        first_day: int,
        frequencies: NDArray[np.floating],
        by_lapse: LapseChange | None = None,
    ) -> None:
        self._settings, self._medium, self._frequencies = settings, settings.medium, frequencies
        self._key = int(station, 36)
        self._shape = (len(settings.components), self._medium.sources, self._medium.scatterers)
        self._day = self._first_day = first_day
        self._by_lapse = by_lapse
        self._times, self._strengths = self._arrivals(
            np.random.default_rng([settings.seed, 2, self._key]), self._shape
        )
        self._table = np.empty(0, np.complex64)  # (component, source, frequency)
        self._is_stale = np.ones(self._shape[:2], bool)  # for each of the table's rows
        self._place = settings.places[station]
        self._towards = np.empty(0)

    def _face(self, towards: NDArray[np.float64]) -> None:
        """Let the direct waves come from these back azimuths."""
        if np.array_equal(towards, self._towards):
            return
        self._towards = towards
        self._is_stale[:] = True
        east, north = self._place
        self._delays = -(east * np.sin(towards) + north * np.cos(towards)) / self._medium.velocity
        motion = {"Z": np.ones(len(towards)), "N": 1j * np.cos(towards), "E": 1j * np.sin(towards)}
        direct = math.sqrt(1 - self._medium.scattered) * np.array(
            [motion[axis] for axis in self._settings.components]
        )
        self._direct = direct.astype(np.complex64)

    def spectra(self, day: int, step: int, dvv: float, network_dvv: float) -> NDArray[np.complex64]:
        """(component, frequency) for one step of one day. Days must come in order.

        The coda feels the station's own change; the long way from the sources, the network's mean.
        """
        sources = sources_on(self._settings, day)
        self._face(sources.back_azimuths)
        table = self._coda_spectra(day, step, dvv)
        position = self._frequencies / (1 + dvv) * (_PADDING * _DECAYS * self._medium.decay)
        below = np.minimum(position.astype(np.intp), table.shape[2] - 2)
        share_above = (position - below).astype(np.complex64)  # numpy is slow to mix types
        share_below = 1 - share_above
        draw = np.random.default_rng([self._settings.seed, 3, day + 10**6, step])
        motion = np.zeros((self._shape[0], len(position)), np.complex64)
        for source, delay in enumerate(self._delays):
            noise = complex_noise(draw, len(position))
            if self._medium.peak or sources.amplitudes[source] != 1:
                noise *= sources.spectrum(source, self._frequencies)
            if delay:
                phase = (-2 * np.pi * (self._frequencies * (delay / (1 + network_dvv)) % 1)).astype(
                    np.float32
                )
                noise *= np.cos(phase) + 1j * np.sin(phase)
            own = table[:, source]
            path = own.take(below, axis=1) * share_below + own.take(below + 1, axis=1) * share_above
            motion += path * noise
        return motion / np.float32(math.sqrt(len(self._delays)))

    def _arrivals(
        self, draw: np.random.Generator, shape: int | tuple[int, ...]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Times, as shares of the coda's length, and amplitudes."""
        times = draw.random(shape)
        power = self._medium.scattered * 2 * _DECAYS / self._medium.scatterers
        return times, draw.standard_normal(shape) * np.exp(-_DECAYS * times) * math.sqrt(power)

    def _coda_spectra(self, day: int, step: int, dvv: float) -> NDArray[np.complex64]:
        """(component, source, frequency) Only the rows whose arrivals have changed are made again."""
        # Every day's replacements are replayed, so that a day is the same in whichever job it falls.
        while self._medium.turnover and self._day < day:
            self._day += 1
            draw = np.random.default_rng([self._settings.seed, 4, self._key, self._day + 10**6])
            replaced = draw.random(self._shape) < self._medium.turnover
            self._times[replaced], self._strengths[replaced] = self._arrivals(draw, int(replaced.sum()))
            self._is_stale |= replaced.any(axis=2)
        if self._by_lapse:
            self._is_stale[:] = True
        if self._is_stale.any():
            spikes = self._spikes(day, step, dvv)
            length = _PADDING * spikes.shape[1]
            coda = np.fft.rfft(length * spikes, length, norm="forward")
            if not self._table.size:
                self._table = np.empty((*self._shape[:2], coda.shape[1]), np.complex64)
            self._table[self._is_stale] = coda + self._direct[self._is_stale][:, None]
            self._is_stale[:] = False
        return self._table

    def _spikes(self, day: int, step: int, dvv: float) -> NDArray[np.float32]:
        """(row, sample) The arrivals of the coda, for the table's stale rows."""
        # At twice the records' rate, so that the spectrum reaches past their band however it is stretched.
        samples = 2 ** math.ceil(math.log2(2 * self._settings.sampling_rate * _DECAYS * self._medium.decay))
        times, strengths = self._times[self._is_stale], self._strengths[self._is_stale]
        spikes = np.zeros((len(times), samples), np.float32)
        row = np.arange(len(times))[:, None]
        if not self._by_lapse:
            np.add.at(spikes, (row, (times * samples).astype(int)), strengths)
            return spikes
        lapse, excess, sizes = self._by_lapse
        more = sizes[day - self._first_day, step] @ excess
        more = np.interp(times * _DECAYS * self._medium.decay, lapse, more)
        places = (times * samples * (1 + dvv) / (1 + dvv + more))[..., None]
        taps = places.astype(int) + _TAPS
        shape = np.sinc(taps - places) * np.cos(np.pi * (taps - places) / len(_TAPS)) ** 2
        where = (row[..., None], taps.clip(0, samples - 1))
        np.add.at(spikes, where, (strengths[..., None] * shape).astype(np.float32))
        return spikes
