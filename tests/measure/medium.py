"""Synthetic noise in a medium with multiple scattering, made and correlated without any of codaflow's code.

The medium's velocity changes, and the sources' spectrum does not. Records are Gaussian, and are drawn from
the Cholesky factor of the channels' cross-spectral matrix, which ``scatterers.py`` solves for.

    site = replace(NOISY, humps=6)
    up, down = (measure(twin.correlations(seed=100), coda=[2, 20]) for twin in site.twins())
    gain_of(up["dvv"], down["dvv"], site.truth), np.std(up["dvv"] - site.truth) / site.bound((1, 4))

========================  ======================================================================
``correlations``          Window by window, with whitening and onebit or clip.
``quick_correlations``    Whole stacks at once, without onebit or clip. Long days cost no more.
``stream``, ``archive``   The waveforms.
========================  ======================================================================
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import obspy
import xarray as xr
from scipy import fft
from scipy.interpolate import PPoly
from scipy.ndimage import uniform_filter1d
from scipy.optimize import brentq

from tests.measure import scatterers

FIRST_DAY = np.datetime64("2021-01-01", "s")
HUMP_POWER = 10**0.48  # +4.8 dB
HUMP_DAMPING = 0.02
SHORTEST_DAY = 900  # s, which is just enough for the Wishart law of 12 channels
KINDS = {
    "auto": lambda a, b: a == b,
    "cross_component": lambda a, b: a != b and a[:-1] == b[:-1],
    "sensor": lambda a, b: a[:-1] == b[:-1],
    "cross_station": lambda a, b: a[:-1] != b[:-1],
    "all": lambda a, b: True,
}


@dataclass(frozen=True)
class Medium:
    """A site, its sources, and how its velocity changes."""

    layout: int = 0  # seeds the scatterers, the sources and the humps
    stations: int = 1  # up to 4, about 1 km apart
    components: str = "ENZ"
    days: int = 96
    seconds: float = 3600  # recorded each day
    rate: float = 12.5  # Hz
    source_band: tuple[float, float] = (1.0, 4.0)  # Hz, within 0.4 to 5.8, where the sources are white
    local: float = 1.0  # each channel's own white noise: its amplitude over the sources'
    seasonal: float = 0.002  # amplitude of a sine in dv/v, with the record's length as its period
    drop: float = 0.0  # of dv/v, as a step halfway
    humps: int = 0  # resonances in the sources' spectrum
    hump_drift: float = 0.0  # relative amplitude with which their frequencies wander
    tones: tuple[tuple[float, float], ...] = ()  # each a frequency, and its RMS over the sources'
    clock: float = 0.0  # s: amplitude of a sine in the delay of the first station's records

    @property
    def truth(self):
        """dv/v (day,), as a fraction."""
        day = np.arange(self.days)
        step = np.where(day >= self.days // 2, self.drop, 0.0)
        return self.seasonal * np.sin(2 * np.pi * day / self.days) - step

    @property
    def delay(self):
        """How late the waves appear in the first station's records (day,), in s."""
        return self.clock * np.sin(4 * np.pi * np.arange(self.days) / self.days)

    @property
    def channels(self):
        return [f"XX.S{station:02}..BH{c}" for station in range(self.stations) for c in self.components]

    def twins(self):
        """This medium, and that with the opposite changes. A seed gives both the same random numbers."""
        return self, replace(self, seasonal=-self.seasonal, drop=-self.drop, clock=-self.clock)

    def source_power(self, frequency, day=0):
        """The sources' spectrum (frequency,), which is 1 in their band apart from the humps."""
        draw = np.random.default_rng([self.layout, self.humps])
        low, high = self.source_band
        centres = (
            low + (high - low) * (np.arange(self.humps) + draw.uniform(0.2, 0.8, self.humps)) / self.humps
        )
        phases = draw.uniform(0, 2 * np.pi, self.humps)
        centres = centres * (1 + self.hump_drift * np.sin(2 * np.pi * day / 61 + phases))
        detuning = (frequency[:, None] / centres - 1) / HUMP_DAMPING
        resonances = (HUMP_POWER - 1) / (1 + detuning**2)
        return band_shape(frequency, self.source_band) ** 2 * (1 + resonances.sum(axis=1))

    def covariance(self, frequency, dvv=0.0, day=0):
        """C(f) = E[u uᴴ] (frequency, channel, channel) of the records, without tones and clock errors."""
        power = self.source_power(frequency, day)
        matrix = self._spline()(np.minimum(frequency / (1 + dvv), scatterers.HIGHEST))
        return matrix * power[:, None, None] + (self.local**2 + 1e-4) * np.eye(len(self.channels))

    def bound(self, band=None, coda=None):
        """The Cramér-Rao bound of one day's dv/v, from all channels: a standard deviation, as a fraction.

        The information is T ∫ tr(C⁻¹ D C⁻¹ D) df over ``band`` (Hz; by default all), where D = ∂C/∂(dv/v).
        With ``coda`` (s), D keeps only these lags, as if no other part of the correlations changed.
        """
        frequency = np.arange(2048) / 256
        slope = (self.covariance(frequency, 1e-6) - self.covariance(frequency, -1e-6)) / 2e-6
        if coda is not None:
            lag = np.abs(np.fft.fftfreq(len(frequency), frequency[1]))
            is_in_coda = (lag >= coda[0]) & (lag <= coda[1])
            slope = fft.fft(fft.ifft(slope, axis=0) * is_in_coda[:, None, None], axis=0)
        relative = np.linalg.solve(self.covariance(frequency), slope)
        density = np.einsum("fab,fba->f", relative, relative).real
        low, high = band or (0, np.inf)
        information = self.seconds * density[(frequency >= low) & (frequency < high)].sum() * frequency[1]
        return information**-0.5

    def correlations(
        self, seed, kind="cross_component", whiten=0.0, limit="onebit", summed=False, band=(1, 4), max_lag=25
    ):
        """Daily stacks (pair, time, lag) of windows of 10 minutes, as ``measure`` takes them.

        ``kind`` is one of ``KINDS``. ``whiten`` is the width in Hz over which the amplitude spectrum is
        smoothed: 0 is plain whitening, and None is none. With ``summed``, a sensor's components are whitened
        by their summed power. ``limit`` follows it, and is "onebit", "clip" (at 3 RMS) or None.
        """
        window = min(600, self.seconds)
        samples = round(window * self.rate)
        frequency = np.fft.rfftfreq(samples, 1 / self.rate)
        held = _held(frequency, band)
        shape = band_shape(frequency[held], band).astype(np.float32)
        first, second = self._pairs(kind)
        cross = np.zeros((len(first), self.days, len(frequency)), np.complex64)
        for day, spectra in enumerate(self._spectra(seed, samples, round(self.seconds / window), held)):
            if whiten is not None:
                spectra = spectra / self._level(np.abs(spectra), whiten * window, summed)
            spectra = spectra * shape
            if limit is not None:
                spectra = _limited(spectra, limit, held, samples) * shape
            cross[:, day, held] = (spectra[first].conj() * spectra[second]).mean(axis=1)
        return self._array(fft.irfft(cross, samples), kind, band, max_lag)

    def quick_correlations(
        self, seed, kind="cross_component", whiten=0.5, summed=False, band=(1, 4), max_lag=25
    ):
        """As ``correlations``, but a day's sum of cross-spectra is drawn at once, from its Wishart law.

        Whitening divides by the day's expected spectrum, as it does in windows that are very long.
        """
        if self.tones:
            raise ValueError("Tones are not Gaussian. Use correlations().")
        draw = np.random.default_rng(seed)
        window = 80
        samples = round(window * self.rate)
        frequency = np.fft.rfftfreq(samples, 1 / self.rate)
        held = _held(frequency, band)
        frequency_held = frequency[held]
        first, second = self._pairs(kind)
        cross = np.zeros((len(first), self.days, len(frequency)), np.complex64)
        for day in range(self.days):
            factor = self._factor(frequency_held, day)
            if whiten is not None:
                amplitude = np.linalg.norm(factor, axis=2).T[:, None]
                factor = factor / self._level(amplitude, whiten * window, summed).transpose(2, 0, 1)
            white = _mean_of_white_products(draw, factor.shape, self.seconds, window)
            products = (factor @ white @ factor.conj().transpose(0, 2, 1))[:, second, first].T
            cross[:, day, held] = products * band_shape(frequency_held, band) ** 2
        return self._array(fft.irfft(cross, samples), kind, band, max_lag)

    def at_coherence(
        self, wanted, smooth=1, coda=(2, 20), kind="cross_component", reference=np.inf, **recipe
    ):
        """This medium with days so long that ``quick_correlations`` has the wanted coherence.

        That is the correlation coefficient of a stack of ``smooth`` days with one of ``reference`` others,
        as a mean over the pairs. If the days would be very short, the local noise is raised to NOISY's.
        ``recipe`` holds further arguments of ``quick_correlations``.
        """
        still = replace(self, days=16, seasonal=0.0, drop=0.0, clock=0.0, hump_drift=0.0, seconds=36_000)
        noisy = still.quick_correlations(0, kind, **recipe)
        clean = replace(still, seconds=1e12).quick_correlations(0, kind, **recipe)
        is_in_coda = (abs(noisy["lag"]) >= coda[0]) & (abs(noisy["lag"]) <= coda[1])
        noise = ((noisy - clean) ** 2).where(is_in_coda).mean(["time", "lag"]).values
        signal = (clean**2).where(is_in_coda).mean(["time", "lag"]).values

        def excess(seconds):
            daily = noise / signal * still.seconds / seconds
            return np.mean(((1 + daily / smooth) * (1 + daily / reference)) ** -0.5) - wanted

        if excess(SHORTEST_DAY) > 0 and self.local < NOISY.local:
            noisier = replace(self, local=NOISY.local)
            return noisier.at_coherence(wanted, smooth, coda, kind, reference, **recipe)
        return replace(self, seconds=brentq(excess, 0.01, 1e10))

    def stream(self, seed):
        """The records, as an ObsPy stream with one trace for each channel and day, from midnight on."""
        return obspy.Stream(list(self._traces(seed)))

    def archive(self, folder, seed):
        """Write the records as miniSEED in the SDS layout, and return the folder."""
        for trace in self._traces(seed):
            start, stats = trace.stats.starttime, trace.stats
            home = folder / str(start.year) / stats.network / stats.station / f"{stats.channel}.D"
            home.mkdir(parents=True, exist_ok=True)
            trace.write(str(home / f"{trace.id}.D.{start.year}.{start.julday:03}"), "MSEED")
        return folder

    def _traces(self, seed):
        samples = round(self.seconds * self.rate)
        for day, spectra in enumerate(self._spectra(seed, samples, 1, slice(0, samples // 2 + 1))):
            counts = np.rint(1000 * fft.irfft(spectra[:, 0], samples, norm="ortho")).astype(np.int32)
            start = obspy.UTCDateTime(str(FIRST_DAY)) + 86_400 * day
            for channel, data in zip(self.channels, counts, strict=True):
                header = dict(
                    zip(("network", "station", "location", "channel"), channel.split("."), strict=True)
                )
                yield obspy.Trace(data, header | {"starttime": start, "sampling_rate": self.rate})

    def _spline(self):
        """The medium's cross-spectra, for these channels alone."""
        whole = scatterers.cross_spectra(self.layout)
        places = [
            3 * s + scatterers.COMPONENTS.index(c) for s in range(self.stations) for c in self.components
        ]
        return _cut(whole, tuple(places))

    def _factor(self, frequency, day):
        """L (frequency, channel, channel), where L Lᴴ is the day's covariance."""
        factor = np.linalg.cholesky(self.covariance(frequency, self.truth[day], day))
        if self.clock:
            turn = np.exp(-2j * np.pi * frequency * self.delay[day])
            factor[:, : len(self.components)] *= turn[:, None, None]
        return factor.astype(np.complex64)

    def _spectra(self, seed, samples, windows, held):
        """For each day, the spectra (channel, window, frequency) at the ``held`` bins of so many samples."""
        draw = np.random.default_rng(seed)
        tone_draw = np.random.default_rng([seed, 1])
        frequency = np.fft.rfftfreq(samples, 1 / self.rate)[held]
        count = len(self.channels)
        tone_phases = tone_draw.uniform(0, 2 * np.pi, (len(self.tones), count, 1, 1))
        source_rms = np.sqrt(2 * (self.source_band[1] - self.source_band[0]) / self.rate)
        time = np.arange(samples) / self.rate
        for day in range(self.days):
            factor = np.ascontiguousarray(self._factor(frequency, day).transpose(1, 2, 0))
            white = _complex_normal(draw, (count, windows, len(frequency)))
            spectra = np.zeros_like(white)
            for column in range(count):
                spectra[column:] += factor[column:, column, None] * white[column]
            for (tone, size), phases in zip(self.tones, tone_phases, strict=True):
                start = tone_draw.uniform(0, 2 * np.pi, (windows, 1))
                wave = np.sqrt(2) * size * source_rms * np.cos(2 * np.pi * tone * time + phases + start)
                spectra += fft.rfft(wave, norm="ortho")[..., held]
            yield spectra

    def _level(self, amplitude, bins, summed):
        """What whitening divides by, from the amplitudes (channel, window, frequency)."""
        if summed:
            by_station = amplitude.reshape(self.stations, len(self.components), *amplitude.shape[1:])
            amplitude = np.sqrt((by_station**2).sum(axis=1)).repeat(len(self.components), axis=0)
        return uniform_filter1d(amplitude, 2 * round(bins / 2) + 1)

    def _pairs(self, kind):
        """The places of each pair's first and second channel."""
        names = self.channels
        every = combinations_with_replacement(range(len(names)), 2)
        return np.array([(a, b) for a, b in every if KINDS[kind](names[a], names[b])]).T

    def _array(self, circular, kind, band, max_lag):
        """Label circular correlations (pair, day, sample), and cut them to the lags."""
        lags = np.arange(-int(max_lag * self.rate), int(max_lag * self.rate) + 1)
        first, second = self._pairs(kind)
        places = scatterers.STATIONS[np.arange(len(self.channels)) // len(self.components)]
        coordinates = {
            "pair": [f"{self.channels[a]}-{self.channels[b]}" for a, b in zip(first, second, strict=True)],
            "time": FIRST_DAY + 86_400 * np.arange(self.days),
            "lag": lags / self.rate,
            "distance": ("pair", 1000 * np.linalg.norm(places[first] - places[second], axis=1)),
        }
        return xr.DataArray(circular[..., lags], coordinates, ("pair", "time", "lag"), attrs={"band": band})


NOISY = Medium(local=1.0)  # a day's bound is 0.029 %
QUIET = Medium(local=0.5)  # 0.018 %


def gain_of(up, down, truth):
    """The measured over the true change, from the series (time,) of twins. Their common noise cancels."""
    change = (np.asarray(up) - np.asarray(down)) / 2
    is_known = np.isfinite(change)
    return np.polyfit(truth[is_known], change[is_known], 1)[0]


def band_shape(frequency, band):
    """An amplitude that is 1 in the band, and falls to 0 within a fifth of each corner's frequency."""
    inside = np.minimum(frequency / band[0] - 0.8, 1.2 - frequency / band[1]) / 0.2
    return np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2


def _held(frequency, band):
    """The bins that the band lets through."""
    return slice(*np.searchsorted(frequency, [0.8 * band[0], 1.2 * band[1]]))


@cache
def _cut(spline, places):
    return PPoly(np.ascontiguousarray(spline.c[:, :, places][..., places]), spline.x)


def _complex_normal(draw, shape):
    parts = draw.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def _mean_of_white_products(draw, shape, seconds, window):
    """A day's mean of w wᴴ (frequency, channel, channel) for white spectra w, by Bartlett's decomposition.

    A day under SHORTEST_DAY is drawn as one of that length, with its noise scaled to the right variance.
    """
    channels = np.arange(shape[1])
    drawn_seconds = max(seconds, SHORTEST_DAY)
    count = drawn_seconds / window
    root = np.tril(_complex_normal(draw, shape), -1)
    root[:, channels, channels] = np.sqrt(draw.gamma(count - channels, size=shape[:2]))
    identity = np.eye(len(channels), dtype=np.float32)
    noise = root @ root.conj().transpose(0, 2, 1) / np.float32(count) - identity
    return identity + np.float32(np.sqrt(drawn_seconds / seconds)) * noise


def _limited(spectra, limit, held, samples):
    """The spectra (channel, window, frequency) after onebit or clip in time."""
    whole = np.zeros((*spectra.shape[:2], samples // 2 + 1), np.complex64)
    whole[..., held] = spectra
    records = fft.irfft(whole, samples)
    if limit == "onebit":
        records = np.sign(records)
    elif limit == "clip":
        level = 3 * records.std(axis=-1, keepdims=True)
        records = np.clip(records, -level, level)
    else:
        raise ValueError(f"limit is onebit, clip or None, not {limit!r}.")
    return fft.rfft(records)[..., held]
