"""Correlograms written down as sums of sinusoids, so that their stretch and shift are exact."""

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.results.correlogram import Correlogram

STATIONS = "XX.A..HHZ-XX.B..HHZ"
COMPONENTS = "XX.A..HHE-XX.A..HHZ"


def correlogram(
    dvv,
    clock=0.0,
    noise=0.0,
    pair=STATIONS,
    seed=0,
    band=(2, 4),
    rate=20,
    max_lag=16,
    rows=None,
    distance=None,
):
    """A day for each value of dvv. ``noise`` is relative to the signal's RMS at zero lag."""
    draw, dvv = np.random.default_rng(seed), np.asarray(dvv, float)
    lag = np.arange(-max_lag * rate, max_lag * rate + 1) / rate
    frequencies, phases = draw.uniform(*band, 200), draw.uniform(0, 2 * np.pi, 200)
    fine = np.arange(-2 * max_lag, 2 * max_lag, 1 / (100 * band[1]))
    coda = np.cos(2 * np.pi * np.outer(fine, frequencies) + phases).sum(axis=1) / 10
    coda *= np.exp(-np.abs(fine) / max_lag)
    values = np.interp((lag - np.reshape(clock, (-1, 1))) * (1 + dvv[:, None]), fine, coda)
    bins = np.fft.rfftfreq(len(lag), 1 / rate)
    spectra = np.fft.rfft(draw.normal(size=values.shape)) * ((bins >= band[0]) & (bins <= band[1]))
    scatter = np.fft.irfft(spectra, len(lag))
    values += noise * scatter / scatter.std()
    time = (np.datetime64("2020-01-01") + np.arange(len(dvv))).astype("datetime64[us]")
    rows = np.arange(len(dvv)) if rows is None else np.asarray(rows)
    geometry = {} if distance is None else {"distance": distance}
    held = values[rows].astype(np.float32)
    return Correlogram(
        Pair.named(pair), time, lag, rows, held, np.full(len(rows), 24), 86400.0, band, geometry
    )


def wave(days=120, size=0.003):
    return size * np.sin(2 * np.pi * np.arange(days) / 40)


def rms(difference):
    """About its mean, because the zero of dv/v is a convention."""
    return float(np.std(difference))
