"""Changes come out at their true size. The data are synthetic.

The gain is the measured over the true change. It comes from twins: two records with the same noise and
opposite changes, in whose difference the noise cancels.
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from codaflow.measure.coda.own_noise import NoiseSpectra, noise_weight, row_noise
from tests.measure.field import measured

RATE = 12.5
LAG = np.arange(-150, 151) / RATE
IN_CODA = (np.abs(LAG) >= 2) & (np.abs(LAG) <= 10)
FIXED = {"reference": {"start": "2020-01-01", "end": "2020-01-20"}}


def band_limited(draw, shape, rate):
    """Noise of unit variance at 1-4 Hz."""
    frequency = np.fft.rfftfreq(shape[-1], 1 / rate)
    spectra = np.fft.rfft(draw.normal(size=shape)) * ((frequency > 1) & (frequency < 4))
    noise = np.fft.irfft(spectra, shape[-1])
    return noise / noise.std()


def wave(draw):
    """A decaying coda, as a function of lag."""
    fine = np.arange(-1500, 1500) / 100
    return CubicSpline(fine, band_limited(draw, fine.shape, 100) * np.exp(-np.abs(fine) / 6))


def correlations(dvv, noise, pairs, clock=0.0):
    draw = np.random.default_rng(0)
    lags = (LAG - np.reshape(clock, (-1, 1))) * (1 + dvv[:, None])
    values = [wave(draw)(lags) + noise * band_limited(draw, lags.shape, RATE) for _ in range(pairs)]
    names = [f"XX.A{pair}..BHZ-XX.B{pair}..BHZ" for pair in range(pairs)]
    time = pd.date_range("2020-01-01", periods=len(dvv))
    return xr.DataArray(values, {"pair": names, "time": time, "lag": LAG}, attrs={"band": (1, 4)})


def gain_of(up, down, truth, smooth):
    """Along the last axis, which is time."""
    truth = pd.Series(truth).rolling(smooth, center=True, min_periods=1).mean().to_numpy()
    change = truth - truth.mean()
    difference = (up - down).values / 2
    difference -= np.nanmean(difference, axis=-1, keepdims=True)
    return np.nanmean(difference * change, axis=-1) / np.mean(change**2)


def twins(days, noise, smooth, pairs=24, **keys):
    truth = 0.003 * np.sin(2 * np.pi * np.arange(days) / days)
    up, down = (
        measured(correlations(sign * truth, noise, pairs), smooth=f"{smooth}d", **keys)[0] for sign in (1, -1)
    )
    return up, down, truth


@pytest.mark.parametrize(
    ("days", "noise", "smooth", "keys"),
    [
        (40, 0.9, 5, {}),
        (40, 0.9, 5, FIXED),
        (40, 0.9, 5, {"denoise": True}),
        (40, 0.9, 5, {"reference": {"window": "20d"}}),
        (40, 0.9, 5, {"reference": {"window": "20d", "passes": 1}}),
        (40, 0.7, 5, {"method": "mwcs", "correct_clock": False}),
        (8, 0.45, 1, {}),
        (8, 0.45, 1, {"method": "mwcs", "correct_clock": False}),
        (10, 0.6, 5, {}),
    ],
    ids=str,
)
def test_a_change_at_a_noisy_site_keeps_its_size(days, noise, smooth, keys):
    up, down, truth = twins(days, noise, smooth, **keys)
    assert 0.5 < up["coherence"].median() < 0.8
    assert gain_of(up["dvv"], down["dvv"], truth, smooth) == pytest.approx(1, abs=0.07)


def test_each_frequency_keeps_its_size_and_the_matrix_peaks_at_the_picks():
    up, down, truth = twins(20, 0.5, 3, method="wavelet")
    gains = gain_of(up["frequency_dvv"], down["frequency_dvv"], truth, 3)
    assert np.median(gains) == pytest.approx(1, abs=0.05)
    step = float(up["stretch"].diff("stretch").max())
    np.testing.assert_allclose(up["similarity"].idxmax("stretch"), up["dvv"], atol=step / 2)


def test_frequencies_whose_changes_would_be_too_small_are_flagged():
    data = correlations(np.zeros(12), 0.05, 1)
    noise = band_limited(np.random.default_rng(1), data.shape, RATE)
    above_3_hz = np.fft.irfft(np.fft.rfft(noise) * (np.fft.rfftfreq(len(LAG), 1 / RATE) > 3), len(LAG))
    data[:, 6:] += 2 * above_3_hz[:, 6:]
    keys = {
        "method": "wavelet",
        "min_coherence": 0.3,
        "reference": {"start": "2020-01-01", "end": "2020-01-04"},
    }
    crossed, auto = (
        (measured(data.assign_coords(pair=[pair]), **keys)[0]["frequency_flag"] == 0).any("time")
        for pair in ("XX.A..BHN-XX.A..BHZ", "XX.A..BHZ-XX.A..BHZ")
    )
    assert crossed.sel(frequency=slice(1, 2.1)).all() and not crossed.sel(frequency=slice(3.5, 4)).any()
    assert not auto.sel(frequency=slice(1, 1.3)).any() and auto.sel(frequency=slice(1.4, 2.1)).all()


@pytest.mark.parametrize("drift", [0.01, 0.2])
def test_a_clocks_drift_keeps_its_size(drift):
    clock = drift * np.linspace(-1, 1, 30)
    up, down = (
        measured(correlations(np.zeros(30), 0.7, 6, sign * clock), smooth="5d", correct_clock=True)[0]
        for sign in (1, -1)
    )
    gains = gain_of(up["clock_error"], down["clock_error"], clock, 5)
    assert gains.mean() == pytest.approx(1, abs=0.05) and gains.min() > 0.8


def test_a_single_stack_is_not_its_own_evidence():
    result, _ = measured(correlations(np.zeros(1), 0.1, 1))
    assert result.attrs["verdict"] == "unusable"


@given(st.integers(2, 12), st.integers(0, 1000))
def test_rows_without_noise_have_none_whatever_their_amplitudes(rows, seed):
    draw = np.random.default_rng(seed)
    values = (draw.uniform(0.3, 3, (rows, 1)) * wave(draw)(LAG)).astype(np.float32)
    factor = draw.dirichlet(np.full(rows, 5))
    assert np.abs(row_noise(values, factor, IN_CODA)).max() < 1e-4 * np.abs(values).max()


@pytest.mark.parametrize("rows", [3, 10])
@pytest.mark.parametrize("size", [0.1, 1])
def test_the_noise_of_the_rows_has_its_true_power(rows, size):
    draw, factor, powers = np.random.default_rng(1), np.full(rows, 1 / rows), []
    for _ in range(30):
        values = wave(draw)(LAG) + size * band_limited(draw, (rows, len(LAG)), RATE)
        noise = row_noise(values.astype(np.float32), factor, IN_CODA)
        powers.append(noise_weight(factor) * np.mean(noise[:, IN_CODA] ** 2, axis=1))
    assert np.mean(powers) == pytest.approx(size**2, rel=0.06)


def test_noise_resembles_its_stretched_self_as_the_formula_says():
    fine = np.arange(-1500, 1500) / 100
    noise = CubicSpline(fine, band_limited(np.random.default_rng(2), (300, len(fine)), 100), axis=1)
    grid, centre = np.linspace(-0.02, 0.02, 81), 0.0033
    direct = [np.sum(noise(LAG[IN_CODA]) * noise(LAG[IN_CODA] * np.exp(u - centre))) for u in grid]
    spectra = NoiseSpectra(noise(LAG).astype(np.float32), LAG, IN_CODA)
    modelled = spectra.products(spectra.power, grid, np.full(300, centre)).sum(axis=0)
    np.testing.assert_allclose(modelled, direct, atol=0.02 * max(direct))
