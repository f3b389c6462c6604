"""A station's generated days, written as miniSEED in an SDS archive."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pymseed
from numpy.typing import NDArray

from codaflow.core.times import DAY, DAY_NS, SECOND_NS
from codaflow.results import store
from codaflow.results.files import PathLike, write_json
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.fields import Field
from codaflow.synthetic.layout import (
    BACKGROUND,
    COUNTS_PER_VELOCITY,
    Instrument,
    instruments,
    is_recording,
    recorded_steps,
    sds_path,
)
from codaflow.synthetic.scattering import LapseChange, complex_noise
from codaflow.synthetic.shaking import disturbances
from codaflow.synthetic.tones import add_tones


def write_days(
    settings: Synthetic, station: str, days: Sequence[int], truth: PathLike, archive: Path, listing: PathLike
) -> None:
    """Write a station's files for some days, and last the list of them."""
    with store.read(truth) as file:
        first_day = int(file.part("time", slice(0, 1))[0].astype("datetime64[D]").astype(int))
        steps = round(DAY / settings.step)
        own = file.part("station_dvv", list(file["station"]).index(station)).reshape(-1, steps)
        network = file["dvv"].reshape(-1, steps)
        by_lapse = _lapse_change(file, station, steps)
    noise = _Noise(settings, station, first_day, by_lapse)
    written, rate = [], settings.sampling_rate
    for day in days:
        if is_recording(settings, station, day):
            at = day - first_day
            clock_error = settings.clock_drift.get(station, 0) * at / max(1, len(own) - 1)
            runs = noise.day(day, own[at], network[at], clock_error)
            for start, motion in disturbances(settings, station, day):
                _add(runs, start, motion)
            for first, velocity in runs.items():
                add_tones(settings, station, day, first / rate - clock_error, velocity)
            in_use = (one for one in instruments(settings, station) if one.first <= day < one.stop)
            for row, sensor in enumerate(in_use):
                samples = {first: _sensed(sensor, velocity[row], rate) for first, velocity in runs.items()}
                written.append(sds_path(sensor.name, day))
                _write_miniseed(archive / written[-1], sensor.name, day, rate, samples)
    write_json(listing, {"files": written})


def _sensed(sensor: Instrument, velocity: NDArray[Any], rate: float) -> NDArray[Any]:
    if sensor.corner:
        s = 2j * np.pi * np.fft.rfftfreq(len(velocity), 1 / rate)
        response = np.prod([s / (s - pole) for pole in sensor.poles], axis=0)
        velocity = np.fft.irfft(np.fft.rfft(velocity) * response, len(velocity))
    return sensor.polarity * velocity


def _lapse_change(truth: store.Reader, station: str, steps: int) -> LapseChange | None:
    excess = truth["lapse_factor"] - 1
    if not excess.any():
        return None
    sizes = truth["change"].T * truth.part("share_felt", list(truth["station"]).index(station))
    return LapseChange(truth["lapse"], excess, sizes.reshape(-1, steps, len(excess)))


def _add(runs: Mapping[int, NDArray[np.float32]], start: int, motion: NDArray[Any]) -> None:
    """Add as much of some motion as falls within what is recorded."""
    for first, velocity in runs.items():
        low, high = max(first, start), min(first + velocity.shape[1], start + motion.shape[1])
        if low < high:
            velocity[:, low - first : high - first] += motion[:, low - start : high - start]


class _Noise:
    """A station's ground velocity. Each step is made whole in the frequency domain."""

    def __init__(
        self, settings: Synthetic, station: str, first_day: int, by_lapse: LapseChange | None
    ) -> None:
        self._settings, self._key = settings, int(station, 36)
        rate = settings.sampling_rate
        self._samples = round(min(settings.record, settings.step) * rate)
        frequencies = np.fft.rfftfreq(self._samples, 1 / rate)
        low, high = settings.band or (0.01 * rate, 0.45 * rate)
        self._bins = slice(*np.searchsorted(frequencies, [low, high]))
        self._frequencies = frequencies[self._bins]
        self._field = Field(settings, station, first_day, self._frequencies, by_lapse)

    def day(
        self, day: int, dvv: NDArray[np.float64], network_dvv: NDArray[np.float64], clock_error: float
    ) -> dict[int, NDArray[np.float32]]:
        """Unbroken runs of (component, sample) in m/s, by their first sample's number in the day.

        A clock that is ahead stamps every wave later.
        """
        settings = self._settings
        scale = BACKGROUND * self._samples / np.sqrt(2 * len(self._frequencies))
        gain = (scale * np.exp(-2j * np.pi * self._frequencies * clock_error)).astype(np.complex64)
        spectra = np.zeros((len(settings.components), self._samples // 2 + 1), np.complex64)
        runs: dict[int, list[NDArray[Any]]] = {}
        steps = recorded_steps(settings, day)
        for previous, step in zip([-2, *steps], steps, strict=False):
            if step > previous + 1:
                parts = runs[step * self._samples] = []
            motion = self._field.spectra(day, step, dvv[step], network_dvv[step])
            draw = np.random.default_rng([settings.seed, 5, self._key, day + 10**6, step])
            spectra[:, self._bins] = gain * (
                motion + settings.local_noise * complex_noise(draw, *motion.shape)
            )
            parts.append(np.fft.irfft(spectra, self._samples))
        return {first: np.concatenate(parts, axis=1) for first, parts in runs.items()}


def _write_miniseed(
    path: Path, channel: str, day: int, rate: float, runs: Mapping[int, NDArray[np.float32]]
) -> None:
    """Written in place: the job's list of files comes last, and says that all of them are whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with pymseed.MS3TraceList() as traces:
        for first, velocity in runs.items():
            counts = np.rint(velocity * COUNTS_PER_VELOCITY).astype(np.int32)
            start = day * DAY_NS + round(first / rate * SECOND_NS)
            traces.add_data(pymseed.nslc2sourceid(*channel.split(".")), counts, "i", rate, starttime=start)
        records = traces.generate(
            max_record_length=4096, encoding=pymseed.DataEncoding.STEIM2, format_version=2
        )
        path.write_bytes(b"".join(records))
