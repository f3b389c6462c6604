import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import linregress

from codaflow.analyses.drops.compute import analyse_drops, measure_drops, regress
from codaflow.analyses.drops.settings import Drops
from codaflow.analyses.healing.compute import analyse_healing, phase_portrait
from codaflow.analyses.healing.main_shocks import stacked_tau_max
from codaflow.analyses.healing.settings import Healing
from codaflow.analyses.recovery.compute import analyse_recovery, fit_log_linear, stack_misfits
from codaflow.analyses.recovery.figure import draw
from codaflow.analyses.recovery.settings import Recovery
from codaflow.analyses.shared.earthquakes.record import Record
from codaflow.core.errors import InputError
from codaflow.figures.truth import Truth
from tests.benchmarks.recovery_interval import ONE, TAU_MAX, recovered
from tests.earthquakes.known import FIRST_DAY, catalogue, series, thirteen_years

SOURCES = {"events": "quakes", "measurement": "dvv"}
DROPS, HEALING = Drops(type="drops", **SOURCES), Healing(type="healing", **SOURCES)
STEP = 1 / 144


def test_the_drop_is_the_difference_of_two_medians_without_the_interval_of_the_event():
    edges = FIRST_DAY + np.arange(289) * STEP
    dvv = (
        np.r_[np.full(72, 9.0), np.tile([1, 2, 3], 24), 50, -1, -2, -3, -4, -5, -60, np.full(137, 9.0)] * 1e-4
    )
    [row] = measure_drops(Record(edges[:-1], edges[1:], dvv, STEP), edges[[144]] + STEP / 2, DROPS)
    assert (row["baseline"], row["change"]) == pytest.approx((2e-4, -5.5e-4))


def test_a_drop_is_no_surer_than_the_measured_error_after_its_event():
    edges, after = FIRST_DAY + np.arange(289) * STEP, np.arange(288) > 144
    dvv = np.tile([1e-5, -1e-5], 144) - 1e-3 * after
    quiet, shaken = (
        measure_drops(Record(edges[:-1], edges[1:], dvv, STEP, error), edges[[144]] + STEP / 2, DROPS)[0]
        for error in (None, np.where(after, 2e-3, 1e-5))
    )
    assert quiet["significant"] and not shaken["significant"]
    assert shaken["error"] == pytest.approx(2e-3 * np.sqrt(np.pi / 2 / 6), rel=0.01)


def test_the_slope_of_drop_against_pgv_comes_back():
    days, pgv = 1.3 + 2.1 * np.arange(18), np.random.default_rng(0).uniform(0.0025, 0.013, 18)
    *_, summary, _ = analyse_drops(
        series(days, 1.1 * pgv, 40, STEP, 5e-4, tau_max="250d"), catalogue(days, pgv), DROPS
    )
    assert summary["significant"] == 18
    assert summary["regression"]["slope"] == pytest.approx(1.1, rel=0.15)


@pytest.mark.parametrize("memory", [0, 0.1])
def test_the_error_is_the_scatter_of_drops_where_nothing_happened(memory):
    days = 1.3 + 2.1 * np.arange(200)
    result, *_, summary, _ = analyse_drops(
        series([], [], 425, STEP, 5e-4, memory=memory, tau_max="1d"), catalogue(days), DROPS
    )
    assert (result["change"] / result["error"]).std() == pytest.approx(1, abs=0.2)
    assert summary["significant"] <= 2
    assert (result["drop"].values[result["significant"].values == 0] == 0).all()


def test_events_that_cannot_be_measured_are_listed_with_the_reason():
    days = [-5, 2, 2.02, 4, 4.1, 6.5, 6.999, 20]
    record = series(days, [0.01] * 8, 10, STEP, 1e-4, gap=(6, 7), tau_max="10d")
    result, *_, summary, _ = analyse_drops(record, catalogue(days), DROPS)
    assert result["note"].values.tolist() == [
        "in a data gap: too little dv/v after it",
        "too close to the next event",
        "too close to the previous event",
        "",
        "the previous event shortens the baseline",
        "in a data gap: too little dv/v after it",
        "in a data gap: too little dv/v before it",
        "in a data gap: too little dv/v after it",
    ]
    assert np.flatnonzero(np.isfinite(result["drop"].values)).tolist() == [3, 4]
    assert sum(summary["left_out"].values()) == 6
    with pytest.raises(InputError, match="1 in a data gap"):
        analyse_drops(record, catalogue([6.5]), DROPS)
    with pytest.raises(InputError, match="after: it must hold 1"):
        analyse_drops(record, catalogue([4]), Drops(type="drops", after="1min", **SOURCES))


@given(st.integers(3, 40))
def test_the_regression_is_the_textbook_one(count):
    pgv, drops = np.random.default_rng(count).random((2, count))
    ours, theirs = regress(pgv, drops), linregress(pgv, drops)
    assert [
        ours[key] for key in ("slope", "slope_error", "intercept", "intercept_error", "r", "p")
    ] == pytest.approx(
        [theirs.slope, theirs.stderr, theirs.intercept, theirs.intercept_stderr, theirs.rvalue, theirs.pvalue]
    )


def test_a_log_linear_recovery_gives_its_slope_per_decade():
    fine = (np.arange(144_000).reshape(144, -1) + 0.5) / 144_000
    edges = np.arange(145) * STEP
    record = Record(edges[:-1], edges[1:], (1e-3 * np.log10(fine) - 2e-3).mean(axis=1), STEP)
    slope, _, intercept, _ = fit_log_linear(record, 0)
    assert (slope, intercept) == pytest.approx((1e-3, -2e-3), rel=1e-3)


def test_an_exponential_recovery_gives_its_time_and_fits_best():
    record = series([1], [0.01], 4, STEP, 1e-4, tau_min="0.4999d", tau_max="0.5001d")
    event = analyse_recovery(record, catalogue([1]), Recovery(type="recovery", **SOURCES))[0].isel(event=0)
    assert (event["tau"], event["exponential_drop"]) == pytest.approx((0.5, 0.01), rel=0.04)
    assert event["rms_exponential"] < min(event["rms_log_linear"], event["rms_relaxation"]) / 1.5


def test_recoveries_share_their_true_tau_max_though_they_overlap():
    days = np.array([1.3, 3.7, 5.1, 7.9, 10])
    record = series(days, [0.012, 0.008, 0.015, 0.005, 0], 12, STEP, 3e-4, tau_max="40d")
    result, *_, summary, _ = analyse_recovery(record, catalogue(days), Recovery(type="recovery", **SOURCES))
    assert 30 < summary["tau_max"]["low"] < 40 < summary["tau_max"]["high"] < 55
    assert result["relaxation_drop"].values[:4] == pytest.approx([0.012, 0.008, 0.015, 0.005], rel=0.05)
    assert summary["left_out"] == {"no significant drop": 1}


@pytest.mark.parametrize(
    ("noise", "smooth"), [("walk, 0.03 % in a day", 1), ("season, 2 %", 1), ("nothing", 6)]
)
def test_the_interval_of_tau_max_holds_where_dvv_wanders(noise, smooth):
    found = [recovered(ONE, noise, seed, smooth)[1]["tau_max"] for seed in range(8)]
    assert sum(tau["low"] < TAU_MAX < tau["high"] for tau in found) >= 7
    assert np.median([tau["high"] / tau["low"] for tau in found]) < 30


def test_a_tau_max_that_the_wander_hides_is_shown_as_unconstrained():
    result, summary = recovered({1.3: 0.006}, "walk, 0.15 % in a day", 0)
    assert not summary["tau_max"]["bounded"] and "unconstrained" in summary["caution"]
    assert "not bounded" in result["note"].item()
    figure, caption = draw(result, Recovery(type="recovery", **SOURCES).settings(), Truth(None))
    assert "unconstrained" in caption
    assert "early recoveries: unconstrained" in figure.axes[-1].get_legend_handles_labels()[1]


def test_two_misfit_curves_count_alike_whatever_their_scale():
    grid, coarse = np.geomspace(1, 1e4, 401), np.geomspace(2, 2e4, 41)
    long_term = xr.DataArray(1e-7 * (1 + np.log(coarse / 1000) ** 2), {"tau": coarse})
    combined = stack_misfits(grid, 1 + np.log(grid / 10) ** 2, long_term)["combined"]
    assert grid[np.nanargmin(combined)] == pytest.approx(100, rel=0.05)


def test_a_known_law_of_the_healing_time_comes_back():
    result, *_, summary, _ = analyse_healing(*thirteen_years(300), HEALING)
    law = summary["law"]
    assert law["significant"]
    assert (law["tau_max"]["value"], law["tau_max_slope"]["value"]) == pytest.approx((3887, 300), rel=0.15)
    main = summary["main_shocks"]
    assert [time[:7] for time in main["times"]] == ["2007-11", "2014-04"]
    assert summary["rms"]["law"] < summary["rms"]["constant"]
    true = 3887 * np.exp(300 * result["pre_drop"])
    assert ((result["tau_max_low"] < true) & (true < result["tau_max_high"])).sum() >= 16


def test_a_constant_healing_time_shows_no_trend_though_the_apparent_one_does():
    record, events = thirteen_years(0)
    extra = catalogue([317.9, 5000])
    result, *_, summary, _ = analyse_healing(
        record, xr.concat([events, extra], "event").sortby("time"), HEALING
    )
    assert not summary["law"]["significant"]
    assert summary["constant_tau_max"] == pytest.approx(3887, rel=0.15)
    assert [reason[:13] for reason in summary["left_out"]] == ["too close to ", "in a data gap"]
    apparent = result[["pre_drop", "apparent_tau_max"]].to_dataframe().dropna()
    assert linregress(apparent["pre_drop"], np.log(apparent["apparent_tau_max"])).pvalue < 0.05


def test_permanent_drops_and_a_trend_make_no_law():
    summary = analyse_healing(*thirteen_years(0, permanent={0: 0.001}, trend=2e-4), HEALING).summary
    assert not summary["law"]["significant"]
    assert summary["lasting_changes"]
    trend, shared = summary["trend"], summary["main_shocks"]["tau_max"]
    assert trend["low"] < 2e-4 < trend["high"] < 8e-4
    assert 1000 < shared["low"] < 3887 < shared["high"]


def test_lone_main_shocks_give_their_tau_max_when_stacked():
    record = series([20, 2020], [0.01, 0.02], 3100, 1, 1e-6, tau_max="300d")
    assert stacked_tau_max(record, FIRST_DAY + np.array([20, 2020]), HEALING) == pytest.approx(300, rel=0.05)
    assert stacked_tau_max(record, FIRST_DAY + np.array([-5, 2020]), HEALING) is None


def test_a_law_is_refused_for_too_few_events():
    with pytest.raises(InputError, match="has 2"):
        analyse_healing(series([5, 50], [0.01] * 2, 99, 1, 1e-4, tau_max="9d"), catalogue([5, 50]), HEALING)


def test_the_phase_portrait_of_a_noisy_logarithm_is_exponential():
    days = np.arange(1000) + 0.5
    portrait = phase_portrait(
        days, 1e-3 * np.log(days / 2000) + np.random.default_rng(0).normal(0, 2e-4, 1000)
    )
    assert portrait["rate"] == pytest.approx(1e-3 / portrait["since"], rel=0.2)
