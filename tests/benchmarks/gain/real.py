"""A known stretch, put into the stacks of real records with none of codaflow's code."""

import json
import warnings

import numpy as np
import obspy
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

from codaflow.correlate import correlate
from tests.benchmarks.gain.synthetic import measured
from tests.measure.medium import gain_of
from tests.support import real_data

AMPLITUDE = 0.002  # of a sine in dv/v, with the record's length as its period
RECORDS = {
    "gofar": {
        "files": "*.mseed",
        "pairs": "cross_station",
        "recipe": {"sampling_rate": 10, "band": [1, 3], "max_lag": 30},
        "coda": [6, 16],
    },
    "cascadia": {
        "files": "*BH?.SAC",
        "pairs": "cross_component",
        "recipe": {"sampling_rate": 5, "band": [0.3, 1.5], "max_lag": 60},
        "coda": [5, 30],
    },
}
STACKS = {"1h, smooth 7h": (1, 7), "6h": (6, 1)}  # hours in a stack, and stacks in the moving stack


def windows_of(name, whitening, method="stretching"):
    """The correlation (pair, time, lag) of every ten minutes. ``likelihood`` gets autocorrelations too."""
    record = RECORDS[name]
    steps = {
        "plain": ["whiten", "onebit"],
        "smooth": [{"whiten": {"smooth": 0.5}}, "clip"],
        "fine": [{"whiten": {"smooth": 0.3 / record["coda"][1]}}, "clip"],
    }[whitening]
    pairs = [record["pairs"], "auto"] if method == "likelihood" else record["pairs"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stream = obspy.read(real_data(name) / record["files"])
    return correlate(stream, pairs=pairs, steps=steps, window="10min", stack="10min", **record["recipe"])


def stacked(windows, hours, chosen=slice(None)):
    """Means over so many hours, of the ``chosen`` windows of each."""
    pairs, _, lags = windows.shape
    values = windows.values.reshape(pairs, -1, 6 * hours, lags)[:, :, chosen]
    count = np.isfinite(values[..., 0]).sum(axis=2)
    means = np.nansum(values, axis=2) / np.where(count > 0, count, np.nan)[..., None]
    stacks = windows[:, :: 6 * hours].copy(data=means).assign_coords(count=(("pair", "time"), count))
    return stacks.drop_attrs().assign_attrs(band=windows.attrs["band"])


def stretched(stacks, dvv):
    """Each stack c(τ) as c(τ·(1 + dv/v)), for a dv/v (time,)."""
    lag = stacks["lag"].values
    values = stacks.values.copy()
    for row, change in enumerate(dvv):
        finer = resample_poly(np.nan_to_num(values[:, row]), 8, 1, axis=1, window=("kaiser", 8))
        finer_lag = lag[0] + np.arange(finer.shape[1]) * (lag[1] - lag[0]) / 8
        values[:, row] = CubicSpline(finer_lag, finer, axis=1)(np.clip(lag * (1 + change), lag[0], lag[-1]))
    return stacks.copy(data=values).where(stacks.notnull())


def with_stretch(stacks, phase, **settings):
    """The measurement of stacks with a sine put into their dv/v, and its gain from a twin."""
    count = stacks.sizes["time"]
    truth = AMPLITUDE * np.sin(2 * np.pi * np.arange(count) / count + phase)
    up, down = (measured(stretched(stacks, sign * truth), **settings) for sign in (1, -1))
    return up, gain_of(up["dvv"], down["dvv"], truth)


def scores(name, windows, stack, method="stretching"):
    """The gain, and the scatter in % of a value from half of the windows. Flagged values count too.

    The gain is the mean over sines of four phases. The halves are the odd and the even windows, and their
    scatter is given as it is, and over their own gain.
    """
    hours, smooth = STACKS[stack]
    settings = {"method": method, "coda": RECORDS[name]["coda"], "smooth": f"{hours * smooth}h"}
    phases = np.pi * np.arange(4) / 4
    whole = [with_stretch(stacked(windows, hours), phase, **settings) for phase in phases]
    halves = [stacked(windows, hours, slice(first, None, 2)) for first in (0, 1)]
    halves_gain = np.mean(
        [with_stretch(half, phase, **settings)[1] for half in halves for phase in phases[::2]]
    )
    even, odd = (measured(half, **settings)["dvv"] for half in halves)
    scatter = 100 * float((odd - even).std()) / np.sqrt(2)
    result, gains = whole[0][0], [gain for _, gain in whole]
    return {
        "coh": float(result["coherence"].median()),
        "good": float((result["flag"] == 0).mean()),
        "gain": np.mean(gains),
        "lowest": min(gains),
        "highest": max(gains),
        "stated": result.attrs.get("gain", np.nan),
        "halves' gain": halves_gain,
        "raw scatter": scatter,
        "scatter": scatter / halves_gain,
        "verdict": result.attrs["verdict"],
        "causes": ",".join(doubt["cause"] for doubt in json.loads(result.attrs["doubts"])),
    }
