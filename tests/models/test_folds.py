"""Blocked cross-validation, against least squares that are worked out here."""

import numpy as np
import pandas as pd
import pytest

from codaflow.core.errors import InputError
from codaflow.models import fit
from tests.models import truth

DAYS = truth.days("2015-01-01", 1500)
LINE, CYCLE = {"line": {"type": "trend"}}, {"cycle": {"type": "seasonal"}}
ANNUAL = 2e-3 * np.cos(np.arange(1500) / 58.13)


def noise(seed, correlation, size=1e-3):
    return pd.Series(truth.red_noise(np.random.default_rng(seed), 1500, size, correlation), DAYS)


def test_each_block_is_predicted_by_a_fit_without_it_and_its_gap():
    dvv, day = noise(0, 0.9) + 2e-6 * np.arange(1500), np.arange(1500)
    result = fit(dvv, LINE, folds=5)
    gap, predicted = result.statistics["folds"]["gap"], np.empty(1500)
    for block in np.split(day, 5):
        kept = (day < block[0] - gap) | (day > block[-1] + gap)
        predicted[block] = np.polyval(np.polyfit(day[kept], dvv.values[kept], 1), block)
    squares = np.mean((dvv.values - predicted) ** 2)
    assert result.dataset["folds.predicted"].values == pytest.approx(predicted, abs=1e-9)
    assert result.statistics["held_back_rms"] == pytest.approx(np.sqrt(squares))
    assert result.statistics["held_back_r2"] == pytest.approx(1 - squares / dvv.values.var())
    assert f"(held back: {result.statistics['held_back_r2']:.3f})" in str(result)


def test_the_gap_follows_the_memory_of_the_residuals():
    white, short, long = (
        fit(ANNUAL + noise(1, correlation), CYCLE, folds=5).statistics["folds"]["gap"]
        for correlation in (0, 0.8, 0.97)
    )
    assert white < 1
    assert 5 < short < 15  # the memory is 4.5 days
    assert 35 < long < 130  # 33 days


def test_a_block_has_no_say_in_its_own_prediction_and_folds_change_no_parameter():
    rain = truth.monsoon(np.random.default_rng(0), DAYS)
    dvv = -0.02 * truth.storage(rain, lambda level, _: 0.02 * level, per_day=2) + noise(2, 0, 1e-4)
    terms = {"water": {"type": "reservoir", "forcing": "rain"}}
    disturbed = dvv.copy()
    disturbed.iloc[680:820] += 0.01
    plain, changed = (fit(given, terms, series={"rain": rain}, folds=5) for given in (dvv, disturbed))
    difference = (plain.dataset["folds.predicted"] - changed.dataset["folds.predicted"]).values
    assert np.abs(difference[600:900]).max() < 2e-5
    assert np.abs(difference[:600]).max() > 5e-4
    assert plain.parameters == fit(dvv, terms, series={"rain": rain}).parameters


@pytest.mark.parametrize("held", [{"folds": 3}, {"fit": {"end": "2017-01-01"}}])
def test_a_model_that_forecasts_worse_than_the_mean_gets_a_warning(held):
    arch = noise(3, 0, 1e-4) - 1e-8 * (np.arange(1500) - 800) ** 2
    assert "forecasts worse than the mean" in fit(arch, LINE, **held).summary["notes"][0]
    assert "forecasts worse" not in str(fit(ANNUAL + noise(3, 0), CYCLE, **held))


def test_a_drop_within_a_block_is_missed_but_does_not_blow_up():
    after = np.arange(1500) + 0.5 - 640
    drop = -5e-3 * (after > 0) * np.exp(-np.abs(after) / 20)
    terms = CYCLE | {"damage": {"type": "exponential", "events": "quakes", "tau": "20d", "permanent": False}}
    result = fit(ANNUAL + drop + noise(4, 0, 1e-4), terms, events={"quakes": [DAYS[640]]}, folds=5)
    assert result.statistics["held_back_rms"] == pytest.approx(np.sqrt(np.mean(drop**2) + 1e-8), rel=0.05)
    assert "lie almost all within one held-back block" in str(result)


def test_joint_measurements_share_their_blocks_and_one_may_be_short():
    short = (ANNUAL + noise(6, 0, 1e-4) + 0.01)[:200]
    result = fit({"long": ANNUAL + noise(5, 0, 1e-4), "short": short}, CYCLE, folds=5)
    assert result.statistics["held_back_rms"] == pytest.approx(1e-4, rel=0.1)
    assert result.statistics["measurements"]["short"]["held_back_r2"] is None


@pytest.mark.parametrize(
    ("count", "folds", "text"), [(8, 2, "Use more folds"), (8, 9, "Use fewer"), (99, 1, "2")]
)
def test_folds_that_cannot_be_made_are_refused(count, folds, text):
    with pytest.raises(InputError, match=text):
        fit(noise(0, 0)[:count], LINE, folds=folds)


def test_a_starting_level_that_only_the_first_block_shows_does_not_spoil_the_forecast():
    rain = truth.monsoon(np.random.default_rng(1), DAYS)
    dvv = -0.02 * truth.storage(rain, lambda level, _: 0.05 * level, per_day=2) + noise(7, 0, 1e-4)
    result = fit(dvv, {"water": {"type": "reservoir", "forcing": "rain"}}, series={"rain": rain}, folds=5)
    assert result.statistics["held_back_rms"] == pytest.approx(1e-4, rel=0.1)
    assert "Only one block shows water.initial_level" in str(result)


@pytest.mark.parametrize(("days_before", "flags"), [(2, []), (100, ["unconstrained"])])
def test_a_drop_long_before_the_data_is_flagged(days_before, flags):
    terms = CYCLE | {"damage": {"type": "exponential", "events": "quakes", "tau": "5d", "permanent": False}}
    events = {"quakes": [DAYS[0] - np.timedelta64(days_before, "D")]}
    result = fit(ANNUAL + noise(4, 0, 1e-4), terms, events=events)
    (drop,) = (entry for key, entry in result.summary["parameters"].items() if ".drop." in key)
    assert drop["flags"] == flags
