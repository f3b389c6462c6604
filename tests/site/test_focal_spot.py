import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0

from codaflow.core.projection import local_places
from codaflow.site.coherence import read_mean, write_block
from codaflow.site.dispersion import dispersion_curve
from codaflow.site.focal_spot import fit_focal_spot, wave_coherence
from codaflow.site.reading import ArrayReader
from tests.site.arrays import PLACES, array_plan, plane_waves, write_array
from tests.support import real_data

ENDS = np.column_stack(np.triu_indices(len(PLACES), 1))
DISTANCE = np.linalg.norm(PLACES[ENDS[:, 0]] - PLACES[ENDS[:, 1]], axis=1)


def measure(folder, waveforms, site):
    array = array_plan(folder, waveforms, site)
    config = {
        "archive": array.plan.archive,
        "inventory": array.plan.inventory_files,
        "index": folder / "index",
    }
    for block in array.blocks:
        write_block(folder / f"{block}.nc", ArrayReader(array.block(block), config), array.settings)
    mean = read_mean(folder / f"{block}.nc" for block in array.blocks)
    return dispersion_curve(mean, local_places(array.positions), array.settings)


@settings(max_examples=15)
@given(st.floats(100, 2500), st.floats(0.3, 1), st.floats(0, 0.1))
def test_any_exact_spot_is_found_without_a_starting_value(wavelength, scale, damping):
    phase = 2 * np.pi * DISTANCE / wavelength
    fit = fit_focal_spot(DISTANCE, scale * j0(phase) * np.exp(-damping * phase), ENDS)
    assert fit.final.wavelength == pytest.approx(wavelength, rel=2e-3)
    assert not fit.flag


def test_the_second_fit_escapes_spoiled_far_pairs():
    fit = fit_focal_spot(DISTANCE, j0(2 * np.pi * DISTANCE / np.where(DISTANCE > 400, 450, 500)), ENDS)
    assert fit.used.sum() < len(DISTANCE)
    assert fit.final.wavelength == pytest.approx(500, rel=1e-3)
    assert fit.first.wavelength < 490


@pytest.mark.parametrize(
    ("wavelength", "noise", "flag"), [(8000, 0, "too_long"), (70, 0, "too_short"), (500, 1, "poor_fit")]
)
def test_what_the_array_cannot_resolve_is_flagged(wavelength, noise, flag):
    coherence = j0(2 * np.pi * DISTANCE / wavelength) + np.random.default_rng(0).normal(
        0, noise, len(DISTANCE)
    )
    assert flag in fit_focal_spot(DISTANCE, coherence, ENDS).flag


def test_errors_match_the_scatter():
    noise = np.random.default_rng(1).normal(0, 0.05, (30, len(DISTANCE)))
    fits = [fit_focal_spot(DISTANCE, 0.8 * j0(2 * np.pi * DISTANCE / 500) + row, ENDS) for row in noise]
    scatter = np.std([fit.final.wavelength / 500 for fit in fits])
    assert 0.8 < np.median([fit.error for fit in fits]) / scatter < 2


def test_phase_factors_give_back_the_coherence_of_gaussian_noise():
    first, other = np.random.default_rng(0).standard_normal((2, 200_000, 2)) @ [1, 1j]
    second = (0.3 + 0.4j) * first + np.sqrt(0.75) * other
    assert wave_coherence(np.mean(np.sign(first) * np.sign(second).conj())) == pytest.approx(0.3, abs=0.005)


@pytest.mark.parametrize("window", ["60s", "1h"])
def test_half_an_hour_across_midnight_with_a_late_station(tmp_path, window):
    samples = list(plane_waves(1800, 600, np.arange(0, 360, 10)))
    samples[0] = samples[0][12000:]
    waveforms = write_array(tmp_path, samples, [86700] + [85500] * 7)
    curve = measure(tmp_path, waveforms, {"focal_spot": {"frequencies": [1, 1.5, 2], "window": window}})
    assert curve.resolved.all()
    np.testing.assert_allclose(curve.phase_velocity, 600, rtol=0.04)
    assert curve.seconds.max() == pytest.approx(1800)
    assert curve.sizes["pair"] == (28 if window == "60s" else 21)


def test_the_period_cuts_the_records(tmp_path):
    halves = [plane_waves(1200, velocity, np.arange(0, 360, 10)) for velocity in (400, 800)]
    site = {"start": "2020-01-01T00:20", "focal_spot": {"frequencies": [1.5]}}
    curve = measure(tmp_path, write_array(tmp_path, np.hstack(halves)), site)
    np.testing.assert_allclose(curve.phase_velocity, 800, rtol=0.04)


def test_wellington_agrees_with_geopsy(tmp_path):
    data = real_data("wellington")
    reference = pd.read_csv(data / "geopsy_dispersion.csv")
    waveforms = {"archive": str(data / "waveforms"), "inventory": str(data / "stations.csv")}
    curve = measure(tmp_path, waveforms, {"focal_spot": {"frequencies": reference.frequency.tolist()}})
    off = np.abs(curve.phase_velocity.values / reference.phase_velocity - 1)
    assert off.median() < 0.07
    assert off.max() < 0.16
