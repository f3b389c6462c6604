import numpy as np
import pandas as pd
import pytest

from codaflow.core.errors import InputError
from codaflow.models import compare, fit
from codaflow.models.comparison import f_test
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
