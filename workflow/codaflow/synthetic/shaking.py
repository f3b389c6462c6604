"""Earthquakes, bursts and glitches in the generated waveforms."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.projection import offset_position
from codaflow.core.times import DAY, DAY_NS, SECOND_NS, instant
from codaflow.results.files import PathLike, write_csv
from codaflow.study.synthetic import Earthquake, Synthetic
from codaflow.synthetic.layout import BACKGROUND, is_recording, recorded_steps

_DECAYS = 14  # an earthquake's coda lasts this many decay times, and so ends below the noise


class Burst(NamedTuple):
    start: float  # seconds from midnight
    length: float


def bursts_of(settings: Synthetic, station: str, day: int) -> list[Burst]:
    """A station's bursts on one day, each wholly within a recorded step."""
    if settings.bursts is None or not is_recording(settings, station, day):
        return []
    draw = np.random.default_rng([settings.seed, 6, int(station, 36), day + 10**6])
    steps, room = recorded_steps(settings, day), min(settings.record, settings.step)
    count = draw.poisson(settings.bursts.per_hour * len(steps) * room / 3600)
    lengths = np.minimum(draw.uniform(*settings.bursts.duration, count), room)
    starts = draw.choice(steps, count) * settings.step + draw.random(count) * (room - lengths)
    return sorted(map(Burst, starts.tolist(), lengths.tolist()))


def disturbances(settings: Synthetic, station: str, day: int) -> Iterator[tuple[int, NDArray[Any]]]:
    """All that is added to a station's noise on one day: the first sample, and (component, sample) in m/s."""
    rate, key = settings.sampling_rate, int(station, 36)
    for earthquake in settings.catalogue:
        start = (instant(earthquake.time) - day * DAY_NS) / SECOND_NS
        if earthquake.pgv and -_DECAYS * earthquake.decay < start < DAY:
            yield round(start * rate), _earthquake(settings, earthquake, key)
    for number, burst in enumerate(bursts_of(settings, station, day)):
        assert settings.bursts
        draw = np.random.default_rng([settings.seed, 7, key, day + 10**6, number])
        noise = _band_limited(settings, draw, max(8, round(burst.length * rate)))
        level = BACKGROUND * np.hypot(1, settings.local_noise)
        yield round(burst.start * rate), noise * settings.bursts.amplitude * level
    for glitch in settings.glitches:
        start = (instant(glitch.time) - day * DAY_NS) / SECOND_NS
        if station in glitch.stations and -glitch.duration < start < DAY:
            phase = np.linspace(-4, 4, max(5, round(glitch.duration * rate)))
            pulse = phase * np.exp(-(phase**2) / 2)
            pulse = glitch.pgv * pulse / pulse.max()
            yield round(start * rate), np.tile(pulse, (len(settings.components), 1))


def _earthquake(settings: Synthetic, earthquake: Earthquake, key: int) -> NDArray[np.float64]:
    """Noise under an envelope that rises fast and decays exponentially; its largest sample is the PGV."""
    draw = np.random.default_rng([settings.seed, 8, key, instant(earthquake.time) % 2**62])
    decays = np.arange(round(_DECAYS * earthquake.decay * settings.sampling_rate)) / settings.sampling_rate
    decays /= earthquake.decay
    motion = _band_limited(settings, draw, len(decays)) * -np.expm1(-5 * decays) * np.exp(-decays)
    return motion * (earthquake.pgv or 0) / np.abs(motion).max()


def _band_limited(settings: Synthetic, draw: np.random.Generator, samples: int) -> NDArray[np.float64]:
    """Of unit RMS, in the band of the noise but clear of the Nyquist frequency."""
    rate, length = settings.sampling_rate, max(samples, 1024)
    low, high = settings.band or (0.01 * rate, 0.45 * rate)
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    inside = (frequencies >= low) & (frequencies <= max(min(high, 0.38 * rate), (low + high) / 2))
    white = np.fft.rfft(draw.standard_normal((len(settings.components), length)))
    noise = np.fft.irfft(white * inside, length)
    return noise[:, :samples] / noise.std()


def write_earthquakes(settings: Synthetic, path: PathLike) -> None:
    earthquakes = settings.catalogue
    places = [
        offset_position(settings.origin, *one.place) if one.place else (None, None) for one in earthquakes
    ]
    placed = dict(zip(("latitude", "longitude"), map(list, zip(*places, strict=True)), strict=False))
    write_csv(
        path,
        {
            "time": np.array([earthquake.time for earthquake in earthquakes], "datetime64[ms]"),
            "magnitude": [earthquake.magnitude for earthquake in earthquakes],
            **(placed if any(earthquake.place for earthquake in earthquakes) else {}),
            "true_drop": [earthquake.drop for earthquake in earthquakes],
            "true_pgv": [earthquake.pgv for earthquake in earthquakes],
        },
    )


def write_bursts(settings: Synthetic, days: Sequence[int], path: PathLike) -> None:
    rows = [
        (station, round(1e3 * (day * DAY + burst.start)), burst.length)
        for station in settings.places
        for day in days
        for burst in bursts_of(settings, station, day)
    ]
    stations, starts, lengths = ([row[column] for row in rows] for column in range(3))
    write_csv(path, {"station": stations, "time": np.array(starts, "datetime64[ms]"), "seconds": lengths})
