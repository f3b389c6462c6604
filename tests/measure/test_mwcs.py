from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.measure.coda.delays import Delays, LagWindows
from codaflow.measure.coda.regression import RegressionSums
from codaflow.results.flags import Flag
from tests.measure.doublets import COMPONENTS, STATIONS, correlogram, rms, wave
from tests.measure.running import combined, measured_pair

FIRST_DAY = {"start": "2020-01-01", "end": "2020-01-01"}
PLAIN = {"method": "mwcs", "coda": (2, 12), "correct_clock": False}
CORRECTED = PLAIN | {"correct_clock": True}


def delays_of(data, settings):
    return SimpleNamespace(
        **{key: own.values for key, own in measured_pair(data, **settings).variables.items()}
    )


def stretched(data, **settings):
    return delays_of(data, {"coda": (2, 12), **settings})


def joined(folder, correlograms, settings=PLAIN):
    return combined(folder, correlograms, **settings)


@pytest.mark.parametrize("pair", [STATIONS, COMPONENTS, "XX.A..HHZ-XX.A..HHZ"])
def test_arrivals_five_percent_later_are_a_known_fall(pair):
    data = correlogram([0, 1 / 1.05 - 1], pair=pair)
    found = delays_of(data, PLAIN | {"max_change": 0.1, "reference": FIRST_DAY})
    assert found.dvv == pytest.approx([0, -0.047619], abs=5e-6)
    assert found.delay[1] == pytest.approx(0.05 * found.lag, abs=2e-3)


def test_without_prestretch_small_changes_come_back_and_large_ones_do_not():
    settings = PLAIN | {"max_change": 0.1, "reference": FIRST_DAY, "prestretch": False}
    found = delays_of(correlogram([0, 0.001, -0.05]), settings)
    assert found.dvv[1] == pytest.approx(0.001, rel=0.1)
    assert not abs(found.dvv[2] + 0.05) < 0.01


@pytest.mark.parametrize("step", [0.01, 0.125, 0.33, 1, 2.57])
def test_signal_comes_back_and_agrees_with_stretching_at_any_step(step):
    data = correlogram(wave(), noise=0.1)
    found = delays_of(data, PLAIN | {"step": step})
    assert rms(found.dvv - wave()) < 3e-4
    assert rms(found.dvv - stretched(data).dvv) < 3e-4
    assert np.polyfit(wave(), found.dvv, 1)[0] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("step", [0.05, 1])
def test_errors_describe_the_scatter_however_windows_overlap(step):
    found = delays_of(correlogram(wave(400), noise=0.2), PLAIN | {"step": step})
    assert 0.8 < rms((found.dvv - wave(400)) / found.dvv_error) < 1.25
    assert 0.8 < rms(found.clock_error / found.clock_uncertainty) < 1.25


@pytest.mark.parametrize(
    "clock", [np.linspace(0, 0.1, 120), np.linspace(0, -0.9, 120), 0.7 * (np.arange(120) >= 60)]
)
def test_clock_errors_come_back_and_leave_dvv_alone_by_either_method(clock):
    data, sound = correlogram(wave(), clock, 0.05), correlogram(wave(), 0, 0.05)
    found = delays_of(data, CORRECTED)
    for series, clean in (
        (found, delays_of(sound, CORRECTED)),
        (stretched(data, correct_clock=True), stretched(sound)),
    ):
        assert np.abs(series.clock_error - clock + clock.mean()).max() < 0.005
        assert rms(series.dvv - clean.dvv) < 2e-4


def test_uncorrected_drift_spoils_stretching():
    assert np.nanstd(stretched(correlogram(wave(), np.linspace(0, -0.9, 120), 0.05)).dvv - wave()) > 1e-3


def test_small_clock_error_is_the_intercept_without_correction():
    found = delays_of(correlogram([0, 0.002], [0, 0.03]), PLAIN | {"reference": FIRST_DAY})
    assert found.clock_error[1] == pytest.approx(0.03, abs=0.002)
    assert found.dvv[1] == pytest.approx(0.002, abs=5e-5)


def test_what_is_no_measurement_is_flagged():
    data = correlogram(np.r_[np.zeros(20), 0.0215, 0], noise=0.05, rows=[*range(1, 22)])
    data.values[4] *= -1
    found = delays_of(data, CORRECTED)
    assert found.flag[[0, 1, 5, 20]].tolist() == [
        Flag.NO_DATA,
        Flag.GOOD,
        Flag.REVERSED,
        Flag.GRID_EDGE,
    ]
    assert np.flatnonzero(np.isnan(found.dvv)).tolist() == [0, 5, 20]
    assert np.isnan(found.clock_error[5])


def test_joint_regression_has_an_intercept_for_each_station_pair(tmp_path):
    drift = np.linspace(-0.2, 0.2, 120)
    clocks = {STATIONS: drift, "XX.A..HHN-XX.B..HHN": drift, "XX.B..HHZ-XX.C..HHZ": -drift, COMPONENTS: 0}
    pairs = [correlogram(wave(), clock, 0.2, pair, seed) for seed, (pair, clock) in enumerate(clocks.items())]
    result = joined(tmp_path, pairs, CORRECTED)
    assert rms(result.dvv - wave()) < 0.65 * np.mean([rms(own - wave()) for own in result.pair_dvv])
    assert 0.75 < rms((result.dvv - wave()) / result.dvv_error) < 1.3
    assert result.station_pair.values.tolist() == ["XX.A-XX.B", "XX.B-XX.C"]
    assert np.abs(result.clock_error.values - [drift, -drift]).max() < 0.01
    only_pair = result.pair_dvv.sel(pair="XX.B..HHZ-XX.C..HHZ")
    assert result.station_dvv.sel(station="XX.C").values == pytest.approx(only_pair.values, abs=1e-7)
    assert (result["count"] == 96).all()


def test_pair_that_starts_late_does_not_pull_the_others(tmp_path):
    true = np.linspace(0, 0.006, 60)
    late = correlogram(true, noise=0.02, seed=1, rows=range(40, 60))
    result = joined(tmp_path, [correlogram(true, noise=0.02, pair=COMPONENTS), late])
    assert rms(result.dvv - true) < 5e-5


def test_pair_without_a_reference_is_left_out(tmp_path):
    pairs = [correlogram(wave(20), pair=COMPONENTS), correlogram(wave(20), rows=range(5, 20))]
    result = joined(tmp_path, pairs, CORRECTED | {"reference": FIRST_DAY})
    assert result.dvv.values == pytest.approx(wave(20), abs=1e-5)
    assert (result.pair_flag[1, 5:] == Flag.NO_REFERENCE).all()


@pytest.mark.parametrize("method", ["stretching", "mwcs"])
def test_coda_follows_the_distance(tmp_path, method):
    pairs, settings = [], PLAIN | {"method": method, "coda": (1, 7), "coda_velocity": 2000}
    for name, distance in ((STATIONS, 4000), ("XX.A..HHZ-XX.C..HHZ", 16000)):
        data, other = (correlogram(sign * wave(40), pair=name, distance=distance) for sign in (1, -1))
        outside = np.abs(np.abs(data.lag) - distance / 2000 - 4) > 3.3
        pairs.append(replace(data, values=np.where(outside, other.values, data.values)))
    result = joined(tmp_path, pairs, settings)
    assert result.pair_coda_start.values.tolist() == [3, 9]
    assert rms(result.dvv - wave(40)) < 2e-5
    with pytest.raises(InputError, match="no coordinates"):
        joined(tmp_path, [correlogram(wave(5))], settings)


@given(st.floats(0.5, 4), st.floats(0.001, 5), st.floats(0, 3))
def test_windows_lie_in_the_coda_and_mirror_each_other(window, step, start):
    windows = LagWindows.within(np.arange(-200, 201) / 20, (start, start + 6), "both", window, step)
    reached = np.abs(windows.lag[windows.index])
    assert start - 1e-6 <= reached.min() and start + 5.94 < reached.max() <= start + 6 + 1e-6
    assert windows.centres == pytest.approx(-windows.centres[::-1])
    assert 1 <= windows.redundancy <= len(windows.index) / 2 + 1e-9


@given(st.integers(0, 1000))
def test_sums_solve_the_full_least_squares_problem(seed):
    draw = np.random.default_rng(seed)
    lag, delay, weight = draw.uniform(-5, 9, (3, 8)), draw.normal(size=(3, 8)), draw.uniform(0.1, 3, (3, 8))
    total = RegressionSums.zeros(1)
    for pair in range(3):
        own = RegressionSums.of(Delays(lag[[pair]], delay[[pair]], weight[[pair]], None, None), 1)
        assert own.intercept()[0] == pytest.approx(
            np.polyfit(lag[pair], delay[pair], 1, w=weight[pair] ** 0.5)[1]
        )
        total = total.plus(own.without_intercept())
    design, root = np.c_[lag.ravel(), np.repeat(np.eye(3), 8, axis=0)], weight.ravel() ** 0.5
    assert total.slope()[0] == pytest.approx(
        np.linalg.lstsq(design * root[:, None], delay.ravel() * root)[0][0]
    )
