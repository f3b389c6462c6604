import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.measure.coda.conditioning import moving_stack
from codaflow.measure.coda.stretching import pick, shift_matrix
from codaflow.measure.series import Estimates
from codaflow.results.correlogram import Correlogram, regular_times
from codaflow.results.flags import Flag
from tests.benchmarks.accuracy import REFERENCES, noise_study, rms_error
from tests.measure.running import combined, measured_pair

LAG = np.arange(-200, 201) / 25
FIRST_DAY = {"start": "1970-01-01", "end": "1970-01-01"}
MULTIPLE = {"window": "10d", "step": "5d", "passes": 2}


def coda(dvv, seed=0, band=(4, 8), lag=LAG):
    """current(τ) = reference(τ·(1+ε)), exactly, for each ε."""
    draw = np.random.default_rng(seed)
    stretched = np.outer(1 + np.atleast_1d(dvv), lag)
    waves = zip(draw.uniform(*band, 80), draw.uniform(0, 2 * np.pi, 80), strict=True)
    return sum(np.cos(2 * np.pi * frequency * stretched + phase) for frequency, phase in waves) * np.exp(
        -np.abs(stretched) / 4
    )


def correlogram(values, rows=None, days=None, pair="XX.A..BHN-XX.A..BHZ", count=24, band=(4, 8)):
    rows = np.arange(len(values)) if rows is None else np.asarray(rows)
    time = regular_times(0, (days or len(values)) - 1, 86_400)
    return Correlogram(
        Pair.named(pair),
        time,
        LAG,
        rows,
        values.astype(np.float32),
        np.full(len(rows), count),
        86_400,
        band,
        {},
    )


def measure(data, **settings):
    found = measured_pair(data, **{"coda": (1, 4), "max_change": 0.1, "reference": FIRST_DAY, **settings})
    return Estimates(*(found[name].values for name in Estimates._fields))


def stacked(folder, correlograms, reference):
    return combined(folder, correlograms, coda=(1, 4), max_change=0.1, reference=reference)


def test_arrivals_five_percent_later_are_slower():
    later = np.vstack([coda(0), coda(0, lag=LAG / 1.05)])
    assert measure(correlogram(later)).dvv[1] == pytest.approx(-0.047619, abs=1e-5)


@given(st.floats(-0.09, 0.09), st.sampled_from(["both", "positive", "negative"]))
def test_any_stretch_is_found_between_grid_points(dvv, sides):
    series = measure(correlogram(coda([0, dvv])), sides=sides)  # three samples a period at 8 Hz
    assert series.dvv[1] == pytest.approx(dvv, abs=1e-5)
    assert series.coherence[1] > 0.9995 and series.flag[1] == Flag.GOOD


def test_each_side_is_measured_by_itself():
    data = correlogram(np.where(LAG > 0, coda([0, 0.01]), coda([0, -0.02])))
    assert [measure(data, sides=side).dvv[1] for side in ("positive", "negative")] == pytest.approx(
        [0.01, -0.02], abs=2e-5
    )


def test_a_narrower_band_sees_its_own_change():
    data = correlogram(coda([0, 0.01], band=(2, 3)) + coda([0, -0.01], 1, band=(7, 8)), band=(1.5, 9))
    # Each part lies where the filter is flat. The filter's corners halve the amplitude.
    assert [measure(data, band=band).dvv[1] for band in ((1.5, 4), (6, 9))] == pytest.approx(
        [0.01, -0.01], abs=1e-4
    )


def test_flags():
    values = np.vstack([coda([0, 0.022]), -coda(0), coda(0) + 4 * coda(0, seed=3)])
    series = measure(correlogram(values, rows=[0, 1, 2, 4], days=5), max_change=0.02, min_coherence=0.6)
    assert list(series.flag) == [Flag.GOOD, Flag.GRID_EDGE, Flag.REVERSED, Flag.NO_DATA, Flag.LOW_COHERENCE]
    assert (
        list(np.isfinite(series.dvv))
        == list(np.isfinite(series.dvv_error))
        == [True, False, False, False, True]
    )
    assert list(series.count) == [24, 24, 24, 0, 24]


@given(st.lists(st.integers(0, 3), min_size=1, max_size=25).filter(any), st.sampled_from([1, 2, 2.5, 3, 10]))
def test_a_moving_stack_is_centred_and_weighted_by_windows(windows, width):
    rows = np.flatnonzero(windows)
    count, values = (
        np.array(windows)[rows],
        np.random.default_rng(0).normal(size=(len(rows), 3)).astype(np.float32),
    )
    weights = np.clip(width / 2 + 0.5 - np.abs(rows - rows[:, None]), 0, 1) * count
    found, total = moving_stack(values, rows, count, width)
    np.testing.assert_allclose(total, weights.sum(axis=1))
    np.testing.assert_allclose(found, weights @ values / weights.sum(axis=1)[:, None], atol=1e-5)


def test_matrices_are_stacked_before_the_pick(tmp_path):
    pairs = [
        correlogram(coda([0, dvv], seed), pair=f"XX.{'AAB'[seed]}..BH{'ENN'[seed]}-XX.{'AAB'[seed]}..BHZ")
        for seed, dvv in enumerate((0.01, 0.01, -0.08))
    ]
    result = stacked(tmp_path, pairs, FIRST_DAY).isel(time=1)
    assert result["dvv"] == pytest.approx(0.01, abs=1.5e-3)  # the mean of the picks is −0.02
    np.testing.assert_allclose(result["pair_dvv"], [0.01, 0.01, -0.08], atol=2e-5)
    np.testing.assert_allclose(result["station_dvv"], [0.01, -0.08], atol=2e-5)
    assert result["count"] == 72
    np.testing.assert_allclose(np.diff(np.log1p(result["stretch"]), 2), 0, atol=1e-12)


def test_a_shifted_matrix_does_not_wrap_around():
    grid = np.linspace(-1, 1, 101)
    shifted = shift_matrix(np.exp(-(((grid - np.array([[0.0], [0.9]])) / 0.2) ** 2)), 12.3)
    assert pick(shifted, grid).u[0] == pytest.approx(0.246, abs=1e-4)
    assert shifted[1, :20].max() < 1e-6


@pytest.mark.parametrize("steps", [3.4, 0.6, -0.6, -3.4])
def test_a_peak_beyond_the_grid_is_still_no_measurement_after_a_shift(steps):
    grid = np.linspace(-1, 1, 101)
    matrix = np.exp(-((grid - np.array([[-1.3], [1.3]])) ** 2)).astype(np.float32)
    assert list(pick(shift_matrix(matrix, steps), grid).flag) == [Flag.GRID_EDGE] * 2


def test_a_station_that_saw_only_part_of_the_time_keeps_the_common_zero(tmp_path):
    true = np.linspace(-0.02, 0.02, 60)
    late = correlogram(coda(true[40:], 1), np.arange(40, 60), 60, "XX.B..BHN-XX.B..BHZ", count=100)
    result = stacked(tmp_path, [correlogram(coda(true)), late], MULTIPLE)
    np.testing.assert_allclose(result["dvv"], true, atol=1.5e-4)
    np.testing.assert_allclose(result["station_dvv"][1, 40:], true[40:], atol=1.5e-4)


def test_a_station_installed_after_the_reference_period_is_left_out(tmp_path):
    late = correlogram(coda([0.05], 1), [1], 2, "XX.B..BHN-XX.B..BHZ")
    result = stacked(tmp_path, [correlogram(coda([0, 0.01])), late], FIRST_DAY)
    assert result["dvv"][1] == pytest.approx(0.01, abs=2e-5)
    assert result["pair_flag"][1, 1] == Flag.NO_REFERENCE
    with pytest.raises(InputError, match=r"measurements\.m\.reference: no pair has usable data"):
        stacked(tmp_path, [late], FIRST_DAY)


def test_a_reversed_pair_is_flagged_and_kept_out_of_the_stack(tmp_path):
    flipped = correlogram(coda([0, 0.01], 1) * [[1], [-1]], pair="XX.B..BHN-XX.B..BHZ", count=1000)
    result = stacked(tmp_path, [correlogram(coda([0, 0.01])), flipped], FIRST_DAY)
    assert result["dvv"][1] == pytest.approx(0.01, abs=2e-5)
    assert result["pair_flag"][1, 1] == Flag.REVERSED


def test_no_usable_window_at_all_is_an_error(tmp_path):
    with pytest.raises(InputError, match="not one window was usable"):
        stacked(tmp_path, [correlogram(np.empty((0, len(LAG))), np.empty(0, int), 3)], MULTIPLE)


@pytest.mark.parametrize(
    "rows", [np.arange(3), np.arange(120), np.r_[0:30, 70:120]], ids=["short", "whole", "gapped"]
)
def test_multiple_references_follow_a_large_change_about_the_mean_state(rows):
    u = 0.06 * np.sin(rows / 15) - 0.03 * (rows > 50)
    series = measure(correlogram(coda(np.expm1(u)), rows, 120), reference=MULTIPLE)
    np.testing.assert_allclose(np.log1p(series.dvv[rows]), u - u.mean(), atol=2e-4)


def test_multiple_references_outlive_the_coda_that_they_started_with():
    days = np.arange(400)
    u = 0.04 * np.sin(days / 30)
    values = sum(np.exp(-(((days - 60 * k) / 70) ** 2))[:, None] * coda(np.expm1(u), k) for k in range(8))
    series = measure(correlogram(values), reference=MULTIPLE)
    assert series.coherence.min() > 0.9
    # Each renewal of the coda looks like a random stretch, whatever the method. Its size is the factor that
    # this band and coda give the error of Weaver et al. (2011).
    unavoidable = 0.004584 * np.sqrt(400 / 60 / 2)
    assert (
        np.std(np.log1p(series.dvv) - u) < unavoidable < np.nanstd(measure(correlogram(values)).dvv - u) / 3
    )


@pytest.mark.parametrize(("turnover", "target"), [(0, 0.03), ("0.4%", 0.2)])
def test_accuracy_from_generated_waveforms(tmp_path, turnover, target):
    study, truth = noise_study(tmp_path, "7%", turnover, seed=0)
    result = study.dvv(coda=(1, 4), max_change=0.1, reference=REFERENCES["30-day references, two passes"])
    assert rms_error(result, truth) < target


def test_the_reported_error_is_the_real_scatter(tmp_path):
    study, truth = noise_study(tmp_path, 0, 0, seed=1)
    result = study.dvv(coda=(1, 4), max_change=0.02)
    assert 0.5 < 100 * result["dvv_error"].median() / rms_error(result, truth) < 2


@pytest.mark.parametrize(("swing", "warned"), [(0.002, False), (0.035, True)])
def test_a_mean_that_is_smeared_gets_a_warning(tmp_path, swing, warned):
    values = coda(swing * np.sin(np.arange(100) / 16))
    noisy = correlogram(values + np.random.default_rng(0).normal(0, 1, values.shape))
    assert ('"range"' in stacked(tmp_path, [noisy], "mean").attrs["doubts"]) == warned
