"""A user's term in a fit of synthetic dv/v."""

import doctest
import inspect

import numpy as np
import pandas as pd
import pytest

from codaflow import plugin
from codaflow.core.times import to_days
from codaflow.errors import InputError
from codaflow.figures.quantities import shown, shown_unit
from codaflow.models import compare, fit
from codaflow.monitors.inputs import Measured, predicted

DAYS = pd.date_range("2020-01-01", periods=900)
AIR = pd.Series(10 * np.cos(np.arange(900) / 58) + np.random.default_rng(1).normal(0, 3, 900), DAYS)
NOISE = np.random.default_rng(2).normal(0, 2e-4, 800)


def frost(forcing, memory):
    return forcing.clip(upper=0).ewm(halflife=memory).mean()


DVV = -0.001 * frost(AIR, 20)[:800] + NOISE


def fit_term(kind, dvv=DVV, model=None, **keys):
    return fit(dvv, {"ice": {"type": kind, "forcing": "air", **keys}}, series={"air": AIR}, **(model or {}))


def test_the_example_of_the_decorator():
    assert doctest.testmod(plugin) == (0, 8)


def test_the_intervals_hold_the_truth_and_the_prediction_goes_past_the_data():
    plugin.term(memory=(1, 100))(frost)
    result = fit_term("frost", model={"predict": {"end": DAYS[-1].date()}})
    for key, truth in {"ice.memory": 20, "ice.sensitivity": -0.001}.items():
        entry = result.parameters[key]
        assert entry["low"] < truth < entry["high"] and entry["high"] - entry["low"] < 0.1 * abs(truth)
    predicted = result.dataset["fitted"].values[800:]
    np.testing.assert_allclose(predicted, -0.001 * frost(AIR, 20)[800:], atol=1e-4)
    assert "looks_ahead" not in result.summary
    assert compare({"own": result, "plain": fit_term("regressor")})["preferred"] == "own"


def test_a_parameter_with_the_name_of_a_built_in_one_keeps_its_own_meaning():
    @plugin.term(tau=(1, 100))
    def cold(forcing, tau, drop=0.5):
        return frost(forcing, tau) - drop

    entries = fit_term("cold").parameters
    assert shown("ice.tau", entries["ice.tau"], entries) == ("ice.tau", 1)
    assert shown("ice.drop", entries["ice.drop"], entries) == ("ice.drop", 1)
    assert shown_unit("ice.drop", entries["ice.drop"]) == ("1", 1)
    assert shown("ice.sensitivity", entries["ice.sensitivity"], entries) == ("Sensitivity (%)", 100)


def test_a_copy_of_a_built_in_term_gives_its_result():
    @plugin.term
    def same(forcing):
        return forcing.to_numpy()

    own, built_in = fit_term("same"), fit_term("regressor")
    for end in ("value", "low", "high"):
        expected = built_in.parameters["ice.sensitivity"][end]
        assert own.parameters["ice.sensitivity"][end] == pytest.approx(expected, rel=1e-9)


def test_the_study_fixes_or_frees_a_parameter_and_gives_other_settings():
    @plugin.term(memory=(1, 5))
    def cold(forcing, memory, below=0, side="upper"):
        return forcing.clip(**{side: below}).ewm(halflife=memory).mean()

    entries = fit_term("cold", memory=20, below=[-5, 5]).parameters
    assert (entries["ice.memory"]["status"], entries["ice.memory"]["value"]) == ("fixed", 20)
    assert entries["ice.below"]["low"] < 0 < entries["ice.below"]["high"] < 0.5
    assert fit_term("cold", memory=20, side="lower").summary["statistics"]["r2"] < 0.9
    with pytest.raises(InputError, match=r"terms.ice.memry: unknown key. Did you mean 'memory'"):
        fit_term("cold", memry=3)
    with pytest.raises(InputError, match=r"terms.ice: 'colt' is unknown. Did you mean 'cold'"):
        fit_term("colt")


def test_a_term_that_uses_later_forcing_is_found():
    @plugin.term
    def centred(forcing):
        return forcing.rolling(9, center=True, min_periods=1).mean()

    first = fit_term("centred")
    assert first.summary["looks_ahead"] == ["ice"]
    second = fit(DVV, {"line": {"type": "trend"}}, models={"first": first}, subtract="first")
    assert second.summary["looks_ahead"] == ["ice"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda forcing: None, "returned nothing"),
        (lambda forcing: forcing[1:], r"shape \(899,\). It must return 900"),
        (lambda forcing: forcing.to_frame(), r"shape \(900, 1\)"),
        (lambda forcing: forcing.diff(), r"1 value\(s\) that are NaN or infinite, the first for 2020-01-01"),
        (lambda forcing: forcing[::-1], "other times"),
        (lambda forcing: forcing * 1j, "complex128 values"),
        (lambda forcing: "cold", "returned a str"),
    ],
)
def test_an_unusable_result_names_the_function(body, message):
    line = inspect.currentframe().f_lineno + 2

    @plugin.term
    def wrong(forcing):
        return body(forcing)

    with pytest.raises(InputError, match=rf"test_terms.py, line {line}: the term 'wrong' .*{message}"):
        fit_term("wrong")


def test_a_monitor_takes_a_term_that_uses_only_earlier_forcing():
    plugin.term(memory=20)(frost)

    @plugin.term
    def anomaly(forcing):
        return (forcing - forcing.mean()).clip(upper=0)

    measured = Measured("dvv", to_days(DAYS[:800].values), 1.0, DVV.to_numpy())
    calibration = {"fit": {"end": DAYS[600].date()}}
    expected = predicted(measured, fit_term("frost", model=calibration).dataset, [])
    np.testing.assert_allclose(expected[600:], (DVV - NOISE)[600:], atol=5e-5)
    with pytest.raises(InputError, match="the model's term 'ice' uses later values"):
        predicted(measured, fit_term("anomaly", model=calibration).dataset, [])
