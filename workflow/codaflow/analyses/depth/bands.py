"""dv/v in several bands on one time axis, with the frequencies that each of them measures."""

import json
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from codaflow.analyses.depth.settings import Depth
from codaflow.analyses.inputs import Inputs
from codaflow.core.errors import InputError, listing
from codaflow.core.statistics import robust_std
from codaflow.core.timeseries import Array
from codaflow.measure.coda.band_pass import butterworth_gain
from codaflow.results import store
from codaflow.results.dvv import read_dvv
from codaflow.study.recipe import FLANK

_NODES = 24  # frequencies in an octave
_FAST = 100  # the sampling rate over the band's top, for a filter's shape: the true rate hardly matters


class _Band(NamedTuple):
    label: str
    limits: tuple[float, float]
    is_wavelet: bool  # then the limits are one standard deviation from its centre
    time: Any
    dvv: Array
    error: Array
    is_filtered: bool = False  # by a measurement's band-pass, which is narrower than the correlation's

    def weights(self, frequencies: Array) -> Array:
        """A frequency's say in a stretch grows as its square."""
        low, high = self.limits
        if self.is_wavelet:
            shape = np.exp(-0.5 * ((2 * frequencies - low - high) / max(high - low, low / 20)) ** 2)
        elif self.is_filtered:
            shape = butterworth_gain(frequencies, self.limits, _FAST * high) ** 2 * frequencies**2
        else:
            ends = [(1 - FLANK) * low, low, high, (1 + FLANK) * high]
            shape = np.sin(np.pi / 2 * np.interp(frequencies, ends, [0, 1, 1, 0])) ** 4 * frequencies**2
        shape *= frequencies  # the nodes' spacing
        return shape / shape.sum()


class Bands:
    """``dvv`` and ``error`` are (time, band), and ``weights`` (band, frequency) sum to 1 in each band.

    ``doubts`` are those of the measurements' verdicts.
    """

    def __init__(self, settings: Depth, inputs: Inputs) -> None:
        self.doubts: list[dict[str, Any]] = []
        bands, steps, zeros = [], {}, []
        for name in settings.measurements:
            with store.read(inputs.path("measurements", name)) as file:
                bands += _read(file, name, settings, inputs.notes)
                steps[name] = float(file.attrs["stack_seconds"])
                zeros.append(json.loads(file.attrs["settings"]).get("reference"))
                for doubt in json.loads(file.attrs.get("doubts", "[]")):
                    self.doubts.append(doubt | {"text": f"'{name}' has the doubt '{doubt['cause']}'."})
        if len(set(steps.values())) > 1:
            listed = listing(f"{name} {seconds:g} s" for name, seconds in steps.items())
            raise InputError(f"its measurements have different stacks: {listed}. Give the tables one 'step'.")
        empty = [band.label for band in bands if np.isfinite(band.dvv).sum() < 2]
        if empty:
            inputs.notes.append(f"These have no good values, and are left out: {listing(empty)}.")
        bands = sorted((band for band in bands if band.label not in empty), key=lambda band: sum(band.limits))
        if len(bands) < 2:
            raise InputError("fewer than two bands have good values. Read the measurements' verdicts.")
        self.step, self.labels = steps[settings.measurements[0]], [band.label for band in bands]
        is_fixed = isinstance(zeros[0], dict) and "start" in zeros[0]
        share_reference = is_fixed and all(zero == zeros[0] for zero in zeros)
        self._align(bands, has_one_zero=len(zeros) == 1 or share_reference)
        low, high = 0.75 * min(band.limits[0] for band in bands), 1.3 * max(band.limits[1] for band in bands)
        self.frequencies = np.geomspace(low, high, round(_NODES * np.log2(high / low)))
        self.weights = np.array([band.weights(self.frequencies) for band in bands])

    def _align(self, bands: list[_Band], has_one_zero: bool) -> None:
        first = min(band.time[0] for band in bands)
        step = np.timedelta64(round(self.step * 1e6), "us")
        places = [np.rint((band.time - first) / step).astype(int) for band in bands]
        self.time = first + step * np.arange(reduce(max, map(np.max, places)) + 1)
        self.dvv, self.error = np.full((2, len(self.time), len(bands)), np.nan)
        for column, (band, rows) in enumerate(zip(bands, places, strict=True)):
            self.dvv[rows, column], self.error[rows, column] = band.dvv, band.error
        if not has_one_zero:
            shared = np.isfinite(self.dvv).all(axis=1)
            if not shared.any():
                raise InputError("at no time do all its bands have a good value. Leave out the poorest.")
            self.dvv -= self.dvv[shared].mean(axis=0)

    def correlation(self) -> Array:
        """Of the bands' errors: they share the noise of the frequencies that they share."""
        noise = self.weights / self.frequencies**1.5
        noise /= np.linalg.norm(noise, axis=1, keepdims=True)
        return noise @ noise.T


def _read(file: store.Reader, name: str, settings: Depth, notes: list[str]) -> list[_Band]:
    prefix = "frequency_" if "frequency_dvv" in file else ""
    series = read_dvv(file, prefix)
    notes += series.notes(f"the frequencies of {name}" if prefix else name)
    dvv, error = series.values.astype(float), series.error.astype(float)
    if prefix:
        columns = file["frequency"], file["frequency_centre"], file["frequency_width"], dvv, error
        return [
            _Band(
                f"{name} {frequency:.3g} Hz",
                (centre - width, centre + width),
                True,
                file["time"],
                *series_and_error,
            )
            for frequency, centre, width, *series_and_error in zip(*columns, strict=True)
        ]
    if not (error > 0).any() and np.isfinite(dvv).sum() > 2:
        error[:] = max(robust_std(np.diff(dvv[np.isfinite(dvv)], 2)) / np.sqrt(6), 1e-6)
        notes.append(f"'{name}' states no error, so its scatter is used: {100 * error[0]:.2g} %.")
    low, high = settings.bands.get(name) or file.attrs["band"]
    dvv = np.where(error > 0, dvv, np.nan)
    return [_Band(name, (low, high), False, file["time"], dvv, error, "band_pass" in file.attrs)]
