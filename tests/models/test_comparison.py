import numpy as np
import pandas as pd
import pytest

from codaflow.core.errors import InputError
from codaflow.models import compare, fit
from codaflow.models.comparison import f_test
from codaflow.models.tabulate import comparison_table
from tests.benchmarks import one_story
from tests.models import truth

LINE, CYCLE = {"line": {"type": "trend"}}, {"cycle": {"type": "seasonal"}}


def wandering(seed):
    return pd.Series(
        truth.red_noise(np.random.default_rng(seed), 1500, 1e-3, 0.95), truth.days("2015-01-01", 1500)
    )


def test_f_check_value():
    test = f_test(0.0357, 0.0286, 7, 9, 1222)
    assert (test["f"], test["critical"]) == (
        pytest.approx(150.56, abs=0.005),
        pytest.approx(3.003, abs=0.0005),
    )
    assert test["significant"]


@pytest.mark.parametrize("increase", [5.0, 0.0])
def test_transient_is_preferred_only_where_it_is_true(increase):
    dvv, rain = truth.gorkha_case(0, increase)
    given = {"series": {"rain": rain}, "events": {"quakes": list(truth.GORKHA)}, "profiles": "damage.tau_max"}
    fits = {
        "steady": fit(dvv, truth.MONSOON_TERMS, **given),
        "transient": fit(dvv, truth.TRANSIENT_TERMS, **given),
    }
    verdict, tau = compare(fits), fits["transient"].parameters["water.transient.tau"]
    assert verdict["preferred"] == ("transient" if increase else "steady")
    assert verdict["tests"][0]["significant_effective"] == verdict["decided"] == bool(increase)
    if increase:
        assert 20 < tau["low"] < 35 < tau["high"] < 50
    else:
        assert "unconstrained" in tau["flags"]


def test_correlated_noise_fools_the_plain_test_but_not_the_effective_one():
    verdicts = [
        compare({"a": fit(wandering(seed), LINE), "b": fit(wandering(seed), LINE | CYCLE)})
        for seed in range(10)
    ]
    assert sum(verdict["tests"][0]["significant"] for verdict in verdicts) >= 8
    assert sum(verdict["tests"][0]["p_value_effective"] < 0.05 for verdict in verdicts) <= 1


def test_criteria_follow_their_definitions():
    models = compare({"a": fit(wandering(0), LINE), "b": fit(wandering(0), LINE | CYCLE)})["models"]
    small, large = models["a"], models["b"]
    gain = 1500 * np.log(small["rss"] / large["rss"])
    assert large["aic"] - small["aic"] == pytest.approx(4 - gain)
    assert large["bic"] - small["bic"] == pytest.approx(2 * np.log(1500) - gain)
    assert (small["variance_ratio"], large["variance_ratio"]) == pytest.approx(
        (large["rss"] / small["rss"], 1)
    )


def test_the_likelihood_ratio_is_that_of_generalised_least_squares():
    noise = pd.Series(truth.red_noise(np.random.default_rng(0), 1500, 1e-3, 0.5), wandering(0).index)
    angle = 2 * np.pi * np.arange(1500) / 365.25
    dvv = noise + 3e-4 * np.cos(angle)
    rows = np.array([np.ones(1500), angle, np.cos(angle), np.sin(angle), dvv])
    *design, target = rows[:, 1:] - 0.5 * rows[:, :-1]
    small, large = (np.linalg.lstsq(np.transpose(design[:count]), target)[1][0] for count in (2, 4))
    verdict = compare({"a": fit(dvv, LINE), "b": fit(dvv, LINE | CYCLE)})
    assert verdict["models"]["a"]["deviance"] == pytest.approx(1500 * np.log(small / large), rel=0.15)
    assert verdict["verdict"] == "The data support 'b', and rule out 'a'."


def test_the_data_may_not_tell():
    verdict = compare({"b": fit(wandering(0), LINE | CYCLE), "a": fit(wandering(0), LINE)})
    assert (verdict["preferred"], verdict["supported"], verdict["decided"]) == ("a", ["a", "b"], False)
    assert verdict["verdict"] == "The data cannot tell 'a' and 'b' apart."


def test_a_borrowed_parameter_is_noted_and_a_borrowed_gate_leaves_the_test_open():
    dvv = wandering(0) + 0.01 * np.cos(np.arange(1500) / 58.13)
    rival = fit(dvv, LINE | CYCLE)
    null = fit(dvv, LINE, parameters_from={"rival": "line"}, models={"rival": rival})
    verdict = compare({"null": null, "rival": rival})
    assert verdict["supported"] == ["rival"]
    assert "takes line.slope from 'rival'" in verdict["notes"][0]
    null.parameters["water.gate.threshold"] = {"status": "taken", "from": "rival"}
    assert not compare({"null": null, "rival": rival})["decided"]
    assert compare({"null": fit(dvv, LINE), "rival": rival})["supported"] == ["rival"]


def test_a_measurement_given_twice_is_no_more_evidence():
    dvv = wandering(0) + 1e-3 * np.cos(np.arange(1500) / 58.13)
    once, twice = (
        compare({"a": fit(given, LINE), "b": fit(given, LINE | CYCLE)})["models"]["a"]["deviance"]
        for given in (dvv, {"one": dvv, "other": dvv})
    )
    assert twice == pytest.approx(once, rel=0.05)


def test_rain_that_starts_late_costs_only_those_days():
    index = truth.days("2015-06-06", 400)
    rain = truth.monsoon(np.random.default_rng(0), index)
    dvv = -0.05 * truth.storage(rain, lambda level, _: 0.02 * level, 0.1, per_day=4)
    late = fit(dvv, {"water": {"type": "reservoir", "forcing": "rain"}}, series={"rain": rain[4:-1]})
    assert late.parameters["water.decay"]["value"] == pytest.approx(0.02, rel=0.01)
    assert "5 value(s) are left out, because the series 'rain' runs only from 2015-06-10" in str(late)
    with pytest.raises(InputError, match="395 values from 2015-06-10"):
        compare({"late": late, "line": fit(dvv, LINE)})


def test_fits_of_different_data_are_not_compared():
    with pytest.raises(InputError, match="not fitted to the same values"):
        compare({"a": fit(wandering(0), LINE), "b": fit(wandering(1), LINE)})


def test_a_term_that_only_the_faster_changes_show_is_needed_and_has_a_sign():
    dvv, weather = one_story.draw(1000, *one_story.CASES["long"])
    fits = {
        "heat": fit(dvv, one_story.HEAT, series=weather),
        "both": fit(dvv, one_story.BOTH, series=weather),
    }
    amplitude = fits["both"].parameters["water.sensitivity"]
    assert compare(fits)["supported"] == ["both"]
    assert amplitude["low"] < -0.02 < amplitude["high"] < 0
    assert "Only the faster changes of dv/v rule out zero" in str(fits["both"])


def test_a_model_does_not_win_by_a_term_whose_interval_holds_zero():
    dvv = wandering(0) + 3e-6 * np.arange(1500)
    fits = {"a": fit(dvv, {"year": CYCLE["cycle"]}), "b": fit(dvv, CYCLE | LINE)}
    assert compare(fits)["supported"] == ["b"]
    fits["b"].parameters["line.slope"]["low"] = -1e-9
    verdict = compare(fits)
    assert verdict["supported"] == ["a", "b"]
    assert "zero lies within the interval of line.slope" in verdict["notes"][0]


def test_two_terms_that_stand_in_for_each_other_still_win_together():
    cause = wandering(1)
    series = {"one": cause, "other": cause + 0.001 * wandering(2)}
    twins = {name: {"type": "regressor", "forcing": name} for name in series}
    dvv = 5 * cause + wandering(0)
    both = fit(dvv, LINE | twins, series=series)
    assert all(both.parameters[f"{name}.sensitivity"]["low"] < 0 for name in series)
    assert compare({"line": fit(dvv, LINE), "both": both})["supported"] == ["both"]


def test_a_likelier_model_that_forecasts_clearly_worse_is_not_preferred():
    rise_and_fall = 0.1 * wandering(0) - 2e-6 * np.abs(np.arange(1500) - 1000)
    until = {"fit": {"end": "2017-09-01"}}
    verdict = compare(
        {"line": fit(rise_and_fall, CYCLE | LINE, **until), "flat": fit(rise_and_fall, CYCLE, **until)}
    )
    assert verdict["tests"][0]["significant_effective"]
    assert (verdict["preferred"], verdict["forecasts_worse"]) == ("flat", ["line"])
    assert "The forecasts of 'line' are clearly worse" in verdict["verdict"]
    # The line goes on rising while dv/v falls, for 500 days.
    assert verdict["models"]["line"]["validation_rms"] == pytest.approx(4e-6 * 500 / 3**0.5, rel=0.1)


def test_held_back_skill_is_reported_and_compared_only_on_the_same_blocks():
    dvv = wandering(0) + 3e-3 * np.cos(np.arange(1500) / 58.13)
    fits = {"line": fit(dvv, LINE, folds=5), "cycle": fit(dvv, CYCLE, folds=5)}
    verdict = compare(fits)
    assert verdict["forecasts_worse"] == ["line"]
    assert comparison_table(verdict)["held_back_r2"] == [
        one.statistics["held_back_r2"] for one in fits.values()
    ]
    mixed = compare(fits | {"line": fit(dvv, LINE)})
    assert not mixed["forecasts_worse"]
    assert "Give all the models the same 'folds'" in mixed["notes"][0]
    assert comparison_table(mixed)["held_back_r2"][0] is None


def test_a_lag_costs_the_first_days_of_a_forcing_that_starts_with_dvv():
    well = wandering(3)[:400]
    dvv = 2 * well.shift(12).fillna(0) + 0.01 * wandering(4)[:400]
    terms = {"well": {"type": "regressor", "forcing": "well", "lag": ["0d", "90d"]}}
    result = fit(dvv, terms, series={"well": well})
    assert result.parameters["well.lag"]["value"] == pytest.approx(12, abs=0.1)
    assert "90 value(s) are left out" in str(result)
    assert "validation" not in result.statistics


@pytest.mark.parametrize("step", ["1h", "1D"])
def test_daily_rain_beside_hourly_dvv_gets_a_warning(step):
    hours = pd.date_range("2020-01-01", periods=24 * 40, freq="h")
    rain = pd.Series(np.random.default_rng(0).gamma(0.2, 2, len(hours)), hours)
    dvv = -1e-4 * rain.ewm(halflife=5).mean()
    terms = {"water": {"type": "regressor", "forcing": "rain"}}
    warnings = fit(dvv, terms, series={"rain": rain.resample(step).sum()}).summary["warnings"]
    assert ["give the series 'step: 1h'" in warning for warning in warnings] == [True] * (step == "1D")


def test_a_posterior_that_unstated_smoothing_shrinks_gets_a_note():
    dvv, weather = one_story.draw(1000, *one_story.CASES["long"])
    terms = {
        "heat": one_story.HEAT["heat"] | {"depth": 2},
        "water": one_story.BOTH["water"] | {"decay": 0.01},
    }
    result = fit(dvv, terms, series=weather, posterior={})
    assert result.summary["posterior"]["parameters"]["water.sensitivity"]["low"] > -0.01
    assert "water.sensitivity is smaller than the fitted value" in str(result)
