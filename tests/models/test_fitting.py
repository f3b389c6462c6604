"""Fits of synthetic series, through the Python interface."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq
from scipy.special import erfc, exp1

from codaflow.models import fit
from tests.models import truth
from tests.support import ROOT

LONG = truth.days("2014-01-01", 1826)
DAYS = LONG[730:]
RAIN = truth.monsoon(np.random.default_rng(1), LONG)
AIR = truth.weather(np.random.default_rng(2), LONG)
SERIES = {"rain": RAIN, "air": AIR}
STORED = truth.storage(RAIN, lambda level, _: 0.02 * level, per_day=4)[DAYS]
GROUND = truth.ground_temperature(AIR, 1.25)[DAYS]
WATER = {"water": {"type": "reservoir", "forcing": "rain"}}
HEAT = {"heat": {"type": "thermal", "forcing": "air"}}
DAMAGE = {"damage": {"type": "relaxation", "events": "quakes"}}
TIMES = ["2016-05-01T03:00:00", "2016-11-20T12:00:00", "2017-02-10T20:00:00", "2018-03-01T00:00:00"]


def noisy(dvv, deviation=2e-4, correlation=0.0, seed=0):
    return dvv + truth.red_noise(np.random.default_rng(seed), len(dvv), deviation, correlation)


def damaged(drops, taus=(250,) * 4):
    events = zip(TIMES, drops, taus, strict=False)
    return -sum(drop * truth.healing(DAYS, time, 1 / 24, tau) for time, drop, tau in events)


def assert_recovered(result, expected, within):
    for key, true in expected.items():
        assert result.parameters[key]["value"] == pytest.approx(true, rel=within), key
        assert not result.parameters[key]["flags"], key


def test_monsoon_with_three_earthquakes_in_one_joint_fit():
    dvv, rain = truth.monsoon_case(0)
    result = fit(dvv, truth.MONSOON_TERMS, series={"rain": rain}, events={"quakes": list(truth.QUAKES)})
    assert_recovered(result, truth.MONSOON_TRUTH, 0.1)
    assert result.statistics["rms"] == pytest.approx(0.001, rel=0.05)
    parts = result.dataset["water"] + result.dataset["damage"] + result.dataset["offset"]
    assert (parts + result.dataset["residual"]).values == pytest.approx(dvv.to_numpy())


def test_irregular_unsorted_times_in_a_zone_give_the_same_fit_as_gaps():
    dvv = noisy(-0.02 * STORED)
    kept = np.random.default_rng(0).random(len(dvv)) < 0.6
    gapped = fit(xr.DataArray(dvv.where(kept).rename_axis("time")), WATER, series=SERIES)
    irregular = fit(dvv[kept][::-1].tz_localize("UTC").tz_convert("Asia/Kathmandu"), WATER, series=SERIES)
    assert irregular.parameters == gapped.parameters
    assert_recovered(gapped, {"water.decay": 0.02, "water.sensitivity": -0.02}, 0.02)


def test_errors_weight_the_fit():
    is_poor = np.arange(len(DAYS)) % 200 < 40
    data = pd.DataFrame({"dvv": noisy(-0.02 * STORED) + 0.01 * is_poor, "dvv_error": 2e-4 + 0.05 * is_poor})
    assert_recovered(fit(data, WATER, series=SERIES), {"water.decay": 0.02}, 0.02)
    assert fit(data, WATER, series=SERIES, weighted=False).parameters["water.decay"][
        "value"
    ] != pytest.approx(0.02, rel=0.05)


def test_prediction_is_averaged_like_a_moving_stack():
    daily = -0.02 * STORED + damaged([0.02])
    daily["2016-06-20":"2016-08-10"] = np.nan
    dvv = daily.rolling(31, center=True, min_periods=1).mean().where(daily.notna())
    dvv.attrs["smooth_seconds"] = 31 * 86400
    result = fit(dvv, WATER | DAMAGE, series=SERIES, events={"quakes": TIMES[0]})
    assert_recovered(
        result, {"water.decay": 0.02, "damage.tau_max": 250, f"damage.drop.{TIMES[0]}": 0.02}, 0.005
    )


def test_rain_that_starts_with_the_data_gets_a_fitted_initial_level():
    stored = truth.storage(RAIN[DAYS], lambda level, _: 0.005 * level, level=3.0, per_day=4)
    result = fit(noisy(-0.02 * stored), WATER, series={"rain": RAIN[DAYS]})
    steady = RAIN[DAYS].mean() / 1000 / 0.005
    assert_recovered(result, {"water.decay": 0.005, "water.initial_level": 3 / steady}, 0.01)


def test_data_outside_the_fit_period_test_the_model_and_do_not_move_it():
    dvv = noisy(-0.02 * STORED)
    dvv["2018":] += 0.003
    result = fit(
        dvv,
        WATER,
        series=SERIES,
        fit={"end": "2017-12-31"},
        predict={"start": "2015-07-01", "end": "2019-01-10"},
    )
    assert_recovered(result, {"water.decay": 0.02}, 0.02)
    assert (result.statistics["n"], result.statistics["validation"]["n"]) == (731, 365)
    assert result.statistics["validation"]["rms"] == pytest.approx(0.003, rel=0.03)
    fitted = result.table().set_index("time")["fitted"]
    assert fitted["2015-07-01":"2018-12-31"].notna().sum() == 184 + len(DAYS)
    assert fitted["2019":].isna().sum() == 10
    assert "The forcing does not reach 10 interval(s), which have no prediction." in result.summary["notes"]


def test_seasonal_phase_and_regressor_lag():
    cycle = 0.002 * np.cos(2 * np.pi * (np.arange(len(DAYS)) + 0.5 - 364) / 365.25)
    well = pd.Series(truth.red_noise(np.random.default_rng(3), len(LONG), 1, 0.9), LONG)
    dvv = noisy(0.001 * well.shift(12)[DAYS] + cycle + 2e-6 * np.arange(len(DAYS)))
    terms = {
        "cycle": {"type": "seasonal"},
        "line": {"type": "trend"},
        "well": {"type": "regressor", "forcing": "well", "lag": ["0d", "60d"]},
    }
    result = fit(dvv, terms, series={"well": well})
    assert_recovered(result, {"cycle.amplitude": 0.002, "line.slope": 2e-6, "well.lag": 12}, 0.03)
    phase = result.parameters["cycle.phase"]
    assert phase["low"] < 364 < phase["high"] < phase["low"] + 2


def test_lapse_windows_fitted_jointly_find_the_depth_of_the_water_table():
    head = STORED / 0.1

    def seen_at(lapse_time, seed):
        length = np.sqrt(3e5 * lapse_time)
        middle = 500 - (head + head.mean()) / 2
        kernel = np.sqrt(np.pi) / 2 / length * erfc((1100 - middle) / length)
        dvv = noisy(-0.8 * kernel * (head - head.mean()) + 0.001 * seed, 5e-5, seed=seed)
        dvv.attrs = {"coda_start": lapse_time - 2, "coda_end": lapse_time + 2}
        return dvv

    kernel = {"diffusivity": 3e5, "sensor_depth": 1100, "free_surface": False}
    terms = {"water": {**WATER["water"], "porosity": 0.1, "rest_depth": [100, 1000], "kernel": kernel}}
    windows = {"early": seen_at(4, 1), "middle": seen_at(8, 2), "late": seen_at(12, 3).iloc[100:]}
    result = fit(windows, terms, series=SERIES)
    expected = {
        "water.decay": 0.02,
        "water.rest_depth": 500,
        "water.kernel.slowness_ratio": 8,
        "offset.late": 0.003,
    }
    assert_recovered(result, expected, 0.02)
    assert result.statistics["measurements"]["late"]["n"] == len(DAYS) - 100
    assert len(result.table()) == 3 * len(DAYS)


def test_drops_from_the_catalogue_or_in_proportion_to_pgv():
    dvv = noisy(damaged([0.03, 0.01, 0.005, 0.015]))
    quakes = pd.DataFrame(
        {"time": TIMES, "drop": [0.03, 0.01, 0.005, 0.015], "pgv": [np.nan, 0.008, 0.004, 0.012]}
    )
    given = fit(dvv, {"damage": {**DAMAGE["damage"], "drops": "catalogue"}}, events={"quakes": quakes})
    assert_recovered(given, {"damage.tau_max": 250}, 0.03)
    assert given.statistics["n_parameters"] == 2
    shaken = fit(dvv, {"damage": {**DAMAGE["damage"], "drops": "pgv"}}, events={"quakes": quakes})
    expected = {
        "damage.drop_per_pgv": 1.25,
        f"damage.drop.{TIMES[0]}": 0.03,
        f"damage.drop.{TIMES[3]}": 0.015,
    }
    assert_recovered(shaken, expected, 0.02)


def test_each_event_gets_its_own_healing_time():
    taus = [1000, 30, 100, 400]
    terms = {"damage": {**DAMAGE["damage"], "tau_max_by": "event"}}
    result = fit(noisy(damaged([0.03] * 4, taus), 1e-4), terms, events={"quakes": TIMES})
    assert_recovered(
        result, {f"damage.tau_max.{time}": tau for time, tau in zip(TIMES, taus, strict=True)}, 0.1
    )


@pytest.mark.parametrize("slope", [0, 300])
def test_law_of_healing_time_against_the_velocity_before_the_drop(slope):
    drops, taus = [0.04, 0.02, 0.015, 0.02], []
    for time in TIMES:
        since = [(pd.Timestamp(time) - pd.Timestamp(earlier)) / pd.Timedelta("1D") for earlier in TIMES]
        left = [
            drop * exp1(days / tau) / np.log(24 * tau)
            for drop, days, tau in zip(drops, since, taus, strict=False)
        ]
        taus.append(1500 * np.exp(-slope * sum(left)))
    terms = {"damage": {**DAMAGE["damage"], "tau_max_by": "velocity"}}
    result = fit(noisy(damaged(drops, taus)), terms, events={"quakes": TIMES})
    found = result.parameters["damage.tau_max_slope"]
    assert found["low"] < slope < found["high"] < found["low"] + 60
    assert_recovered(result, {f"damage.tau_max.{TIMES[2]}": taus[2], f"damage.drop.{TIMES[1]}": 0.02}, 0.1)


def test_state_variable_is_fitted_and_its_states_are_stored():
    hours = (np.arange(24 * len(DAYS)) + 0.5) / 24 - 100
    states = [np.log1p(np.expm1(-3) * np.exp(-np.abs(hours) / tau)) * (hours > 0) for tau in (1, 20, 400)]
    states = 0.005 * np.reshape(states, (3, -1, 24)).mean(axis=2)
    terms = {"damage": {"type": "state_variable", "events": "quakes", "states": 3}}
    result = fit(noisy(pd.Series(states.mean(axis=0), DAYS), 2e-5), terms, events={"quakes": DAYS[100]})
    assert_recovered(
        result,
        {"damage.tau_max": 400, "damage.v_star": 0.005, "damage.drop.2016-04-10T00:00:00": 0.015},
        0.03,
    )
    assert result.dataset["damage.states"].values == pytest.approx(states, abs=2e-4)


def test_step_by_step_with_residuals_and_parameters_taken_over():
    dvv = noisy(1e-3 * GROUND + damaged([0, 0, 0, 0.03]))
    calm = fit(dvv, HEAT, series=SERIES, fit={"end": "2018-02-28"})
    given = {"series": SERIES, "events": {"quakes": TIMES[3]}, "models": {"calm": calm}}
    second = fit(dvv, DAMAGE, subtract="calm", **given)
    assert second.dataset["observed"].values == pytest.approx(calm.dataset["residual"].values)
    together = fit(dvv, HEAT | DAMAGE, parameters_from={"calm": "heat"}, remove="heat", **given)
    for result in (second, together):
        assert_recovered(result, {"damage.tau_max": 250}, 0.05)
        assert result.statistics["n_parameters"] == 5
    assert together.parameters["heat.depth"] == {
        **calm.parameters["heat.depth"],
        "status": "taken",
        "from": "calm",
    }
    assert np.std(together.dataset["corrected"].values - damaged([0, 0, 0, 0.03])) == pytest.approx(
        2e-4, rel=0.1
    )
    xr.testing.assert_allclose(together.without("heat"), together.dataset["corrected"])


def test_mean_of_two_thermal_corrections_is_subtracted():
    dvv = noisy(1e-3 * GROUND)
    models = {"sine": fit(dvv, {"heat": {"type": "seasonal"}}), "diffusion": fit(dvv, HEAT, series=SERIES)}
    halves = [{"model": name, "terms": "heat", "weight": 0.5} for name in models]
    result = fit(dvv, {"line": {"type": "trend"}}, subtract=halves, models=models)
    mean = (models["sine"].dataset["heat"] + models["diffusion"].dataset["heat"]) / 2
    assert result.dataset["observed"].values == pytest.approx(dvv.to_numpy() - mean.values)


def test_repeated_searches_agree_and_the_seed_fixes_the_result():
    first, second = (
        fit(noisy(-0.02 * STORED), WATER, series=SERIES, search={"repeats": 5}) for _ in range(2)
    )
    xr.testing.assert_identical(first.dataset, second.dataset)
    assert first.summary["searches"]["at_best"] == 5
    assert first.dataset["search.water.decay"].values == pytest.approx([0.02] * 5, rel=0.02)


def test_forecast_holds_the_true_recovery_and_its_dates():
    def left(days):
        return (exp1(days / 600) - exp1(24 * days)) / np.log(24 * 600)

    true = damaged([0.04], [600])
    result = fit(noisy(true[:"2017-04-30"], 1e-4), DAMAGE, events={"quakes": TIMES[0]}, forecast="600d")
    band = result.dataset.sel({"forecast.time": "2018-06-01T12:00"}, method="nearest")
    assert band["forecast.low"] < true["2018-06-01"] < band["forecast.high"] < 0.8 * band["forecast.low"]
    healing, now = result.summary["healing"], 365 - 3 / 24
    assert healing["remaining"]["deficit"]["value"] == pytest.approx(0.04 * left(now), rel=0.05)
    for dates, level in ((healing["events"][0], 1), (healing["remaining"], left(now))):
        for key, share in (("healed_50", 0.5), ("healed_90", 0.1)):
            days = brentq(lambda days, goal: left(days) - goal, 0.01, 1e4, args=(share * level,))
            date = (pd.Timestamp(TIMES[0]) + pd.Timedelta(days=days)).isoformat()
            assert dates[key]["low"] < date < dates[key]["high"]


def test_the_documented_example_runs():
    code = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.S)[-1]
    names = {}
    exec(code, names)
    assert_recovered(names["result"], {"water.decay": 0.02}, 0.05)
    assert names["verdict"]["preferred"] == "with_quake"
