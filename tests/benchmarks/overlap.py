"""Gain, errors and models' intervals for overlapping stacks: python -m tests.benchmarks.overlap

The correlations are synthetic: a known coda, with new noise on each day.
"""

import warnings

import numpy as np
import pandas as pd

from codaflow.models import fit
from tests.io.exchange.test_long_stacks import band_noise, overlapping

SETTINGS = [
    {},
    {"method": "mwcs"},
    {"method": "wavelet"},
    {"reference": {"window": "60d"}},
    {"reference": {"start": "2020-01-01", "end": "2020-02-15"}},
]


def twins(settings, seeds=30):
    """Stacks of 20 days, one every 4 days."""
    dvv = 0.002 * np.sin(2 * np.pi * np.arange(120) / 120)
    gains, in_errors = [], []
    for seed in range(seeds):
        noise = 0.07 * band_noise(np.random.default_rng(seed), len(dvv))
        (up, true), (down, _) = (overlapping(sign * dvv, noise, 20, 4, **settings) for sign in (1, -1))
        gains.append(np.polyfit(true, (up["dvv"] - down["dvv"]) / 2, 1)[0])
        miss = up["dvv"].values - true
        in_errors.extend((miss - miss.mean()) / up["dvv_error"].values)
    print(
        f"{settings}: gain {np.mean(gains):.2f} ± {np.std(gains) / seeds**0.5:.2f}, "
        f"real over stated error {np.sqrt(np.nanmean(np.square(in_errors))):.2f}"
    )


def coverage(length, step, draws=40):
    """Of a yearly cycle's amplitude, from three years. The stacks' own dv/v is drawn, and not measured."""
    days = np.arange(3 * 365)
    starts = days[: 1 - length : step]
    amplitudes, held = [], 0
    for seed in range(draws):
        daily = 0.002 * np.sin(2 * np.pi * days / 365.25) + np.random.default_rng(seed).normal(
            0, 0.003, len(days)
        )
        values = [daily[start : start + length].mean() for start in starts]
        series = pd.Series(values, pd.Timestamp("2020-01-01") + pd.to_timedelta(starts, "D"))
        series.attrs["stack_seconds"] = length * 86_400
        amplitude = fit(series, {"year": {"type": "seasonal"}}).parameters["year.amplitude"]
        amplitudes.append(amplitude["value"])
        held += amplitude["low"] <= 0.002 <= amplitude["high"]
    share = np.mean(amplitudes) / 0.002
    print(f"{length} days every {step}: {share:.2f} of the true amplitude, held in {held} of {draws}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "dv/v is")
    for stacks in ((60, 30), (90, 10), (30, 1)):
        coverage(*stacks)
    for settings in SETTINGS:
        twins(settings)
