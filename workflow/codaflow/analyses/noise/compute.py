"""Signs in the correlations that the noise's sources have changed, and not the ground."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.noise.settings import Noise
from codaflow.analyses.shared.correlation import chance_correlation, together
from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.statistics import correlation
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.measure.coda.conditioning import coda_mask, moving_stack
from codaflow.results.correlogram import Correlogram, read_correlogram
from codaflow.results.outcome import Outcome, pack, variable

INDICATORS = {
    "centre_frequency": ("Hz", "centre frequency"),
    "snr": ("1", "signal-to-noise ratio"),
    "asymmetry": ("1", "asymmetry"),
    "polarisation": ("1", "degree of polarisation"),
    "azimuth": ("degrees", "azimuth of the motion"),
}
_BINS = 48


def indicators_of(
    data: Correlogram, signal: tuple[float, float], noise: tuple[float, float], smooth: float
) -> dict[str, NDArray[np.inexact]]:
    """One pair's indicators on the whole time axis, with NaN where it has no data.

    ``spectrum`` is (time, frequency), and ``at_zero`` is the analytic signal at zero lag. ``signal``
    and ``noise`` are ranges of lag, and ``smooth`` a length, all in s.
    """
    values = moving_stack(data.values, data.rows, data.count, smooth / data.stack_seconds)[0]
    masks = [
        coda_mask(data.lag, *window)
        for window in ((signal, "positive"), (signal, "negative"), (noise, "both"))
    ]
    if not all(mask.any() for mask in masks):
        raise InputError("the lag range 'signal' or 'noise' contains no sample. Make it longer.")
    after, before, floor = (np.mean(values[:, mask] ** 2, axis=1) + 1e-30 for mask in masks)
    length = max(len(data.lag), int(2 * _BINS * data.sampling_rate / (data.band[1] - data.band[0])))
    frequencies = np.fft.rfftfreq(length, 1 / data.sampling_rate)
    edges = np.linspace(*data.band, _BINS + 1)
    bins = np.equal.outer(np.digitize(frequencies, edges), np.arange(1, _BINS + 1))
    to_zero = 2 / length * np.exp(-2j * np.pi * frequencies * data.lag[0])
    spectrum, at_zero = np.empty((len(values), _BINS)), np.empty(len(values), complex)
    for first in range(0, len(values), 256):
        part = slice(first, first + 256)
        transform = np.fft.rfft(values[part] * np.hanning(len(data.lag)), length)
        spectrum[part], at_zero[part] = np.abs(transform) @ (bins / bins.sum(axis=0)), transform @ to_zero
    indicators = {"spectrum": spectrum, "snr": np.sqrt((after + before) / 2 / floor), "at_zero": at_zero}
    if data.pair.kind == "cross_station":
        indicators["asymmetry"] = (after - before) / (after + before)
    for name, recorded in indicators.items():
        indicators[name] = np.full((len(data.time), *recorded.shape[1:]), np.nan, recorded.dtype)
        indicators[name][data.rows] = recorded
    return indicators


def polarisation(at_zero: Mapping[str, NDArray[np.inexact]]) -> tuple[Array, Array]:
    """The degree of polarisation, and the azimuth from 0 to 180° of the main horizontal motion.

    ``at_zero`` holds the complex coherence of ``EN``, ``EZ`` and ``NZ`` through time.
    """
    matrix = np.tile(np.eye(3, dtype=complex), (len(at_zero["EN"]), 1, 1))
    for (row, first), (column, second) in combinations(enumerate("ENZ"), 2):
        matrix[:, row, column] = at_zero[first + second]
    known = np.isfinite(matrix).all(axis=(1, 2))
    values, vectors = np.linalg.eigh(np.nan_to_num(matrix), "U")
    east, north = vectors[:, 0, -1], vectors[:, 1, -1]
    azimuth = np.degrees(np.arctan2(2 * (east * north.conj()).real, abs(north) ** 2 - abs(east) ** 2)) / 2
    degree = np.sqrt(np.clip(((values**2).sum(axis=1) - 3) / 6, 0, 1))
    return np.where(known, degree, np.nan), np.where(known, azimuth % 180, np.nan)


def compute(settings: Noise, inputs: Inputs) -> Outcome:
    """The ``INDICATORS`` against time, and the pairs' mean spectrum as (time, frequency)."""
    pairs = {}
    for path in inputs.correlograms:
        data = read_correlogram(path)
        end = data.lag[-1]
        signal = settings.signal or (0, end / 2)
        noise = settings.noise or (0.75 * end, end)
        if len(data.rows):
            pairs[data.pair] = indicators_of(data, signal, noise, settings.smooth)
    if not pairs:
        raise InputError("none of its pairs has a correlation. quality.csv gives the reasons.")

    edges = np.linspace(*data.band, _BINS + 1)
    frequency = (edges[1:] + edges[:-1]) / 2
    spectrum = _mean([indicators["spectrum"] for indicators in pairs.values()])
    pair_snr = [indicators["snr"] for indicators in pairs.values()]
    directions, sources = _directions(pairs)
    if "polarisation" not in directions:
        inputs.notes.append("No polarisation: it needs the cross_component pairs of a sensor's Z, N and E.")
    series = {
        "centre_frequency": spectrum @ frequency / spectrum.sum(axis=1),
        "snr": _mean(pair_snr),
        **directions,
    }
    all_pairs = "1 pair" if len(pairs) == 1 else f"{len(pairs)} pairs"
    attrs: dict[str, dict[str, Any]] = {name: {"of": sources.get(name, all_pairs)} for name in series}

    findings, compared = [], []
    if settings.measurement:
        dvv = inputs.read(inputs.addresses[f"measurements:{settings.measurement}"], settings.measurement)
        compared.append(dvv)
        axis = TimeSeries.from_times("", data.time, data.time_attributes()["stack_seconds"], series["snr"])
        for name, values in series.items():
            if name == "azimuth":  # an angle wraps round, and so has no linear correlation
                continue
            first, second = together(dvv, axis.holding(values))
            coefficient = correlation(first.values, second.values)
            chance = chance_correlation(first.values, second.values)
            attrs[name] |= {"correlation": coefficient, "chance": chance}
            if abs(coefficient) > chance:
                findings.append(f"{dvv.label} correlates with the {INDICATORS[name][1]} ({coefficient:.2f}).")

    variables = {name: variable("time", series[name], *INDICATORS[name], **attrs[name]) for name in series}
    variables |= pack("dvv", compared)
    variables |= {
        "time": ("time", data.time, {"long_name": "start of the stack"}),
        "pair": ("pair", [pair.name for pair in pairs]),
        "frequency": variable("frequency", frequency, "Hz", "frequency"),
        "spectrum": variable(
            ("time", "frequency"), spectrum, "1", "mean amplitude spectrum of the correlations"
        ),
        "pair_snr": variable(("pair", "time"), pair_snr, *INDICATORS["snr"]),
    }
    dataset = xr.Dataset(variables, attrs=data.time_attributes())
    return Outcome(dataset, pd.DataFrame({"time": data.time, **series}), findings)


def _directions(pairs: Mapping[Pair, Mapping[str, Any]]) -> tuple[dict[str, Array], dict[str, str]]:
    """Asymmetry, polarisation and azimuth against time, and the pair or sensor that each is of.

    Directions do not average over pairs or sensors, so each is of the first that has it.
    """
    series, sources = {}, {}
    between_stations = [pair for pair in pairs if pair.kind == "cross_station"]
    if between_stations:
        series["asymmetry"] = pairs[between_stations[0]]["asymmetry"]
        sources["asymmetry"] = between_stations[0].name
    for sensor in sorted({pair.first[:-1] for pair in pairs}):
        components = {a + b: Pair(sensor + a, sensor + b) for a, b in combinations("ENZ", 2)}
        if all(pair in pairs for pair in components.values()):
            at_zero = {key: pairs[pair]["at_zero"] for key, pair in components.items()}
            series["polarisation"], series["azimuth"] = polarisation(at_zero)
            sources["polarisation"] = sources["azimuth"] = sensor
            break
    return series, sources


def _mean(arrays: list[NDArray[np.inexact]]) -> Array:
    count = np.isfinite(arrays).sum(axis=0)
    return np.nansum(arrays, axis=0) / np.where(count > 0, count, np.nan)
