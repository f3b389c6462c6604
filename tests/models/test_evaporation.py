"""Evaporation, against published values and against a reservoir that is stepped by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from codaflow.core.errors import InputError
from codaflow.core.times import to_days
from codaflow.models import fit
from codaflow.models.terms.evaporation import radiation_above_atmosphere
from tests.models import truth

DAYS = truth.days("2012-01-01", 2200)
RAIN, AIR = truth.monsoon(np.random.default_rng(0), DAYS) / 3, truth.weather(np.random.default_rng(1), DAYS)
LOSS = {"temperature": "air", "latitude": 0}
# At the equator the sun is up for half of each day, which makes the formula short.
SEASON = 2 * np.pi * DAYS.day_of_year.to_numpy() / 365
POTENTIAL = 15.34 * (1 + 0.033 * np.cos(SEASON)) * np.cos(0.409 * np.sin(SEASON - 1.39)) * (AIR + 5) / 100


def fitted(dvv, **term):
    noise = np.random.default_rng(2).normal(0, 0.003 * np.std(dvv[730:]), len(DAYS))
    terms = {"water": {"forcing": "rain", "evaporation": LOSS, **term}}
    return fit(pd.Series(dvv + noise, DAYS)[730:], terms, series={"rain": RAIN, "air": AIR})


@pytest.mark.parametrize(
    ("day", "latitude", "radiation"),
    [("2015-09-03", -20, 32.2), ("2015-07-06", 50.8, 41.09), ("2015-12-21", 80, 0)],
)
def test_radiation_is_that_of_the_examples_of_fao_56_and_none_in_the_polar_night(day, latitude, radiation):
    middle = to_days(np.array([day], "datetime64[us]")) + 0.5
    assert radiation_above_atmosphere(middle, latitude) == pytest.approx(radiation, abs=0.15)


@pytest.mark.parametrize("term", [{"type": "reservoir"}, {"type": "regressor", "memory": ["5d", "500d"]}])
def test_the_factor_is_recovered(term):
    net = np.repeat((RAIN - 1.3 * POTENTIAL).to_numpy(), 24) / 24_000
    stored = lfilter([1], [1, -np.exp(-0.02 / 24)], net).reshape(-1, 24).mean(axis=1)
    result = fitted(-0.02 * stored, **term)
    assert result.parameters["water.evaporation.factor"]["value"] == pytest.approx(1.3, rel=0.02)
    assert result.dataset["water.evaporated"].values == pytest.approx(1.3 * POTENTIAL.values[730:], rel=0.03)


def test_a_reservoir_that_dries_out_stays_empty():
    def loss(level, day):
        return 0.01 * np.sqrt(level) + 0.8 * POTENTIAL.values[int(day)] / 1000

    stored = truth.storage(RAIN, loss, per_day=4).values
    result = fitted(-0.02 * stored, type="reservoir", drainage="torricelli")
    assert stored[730:].min() == 0
    assert result.parameters["water.evaporation.factor"]["value"] == pytest.approx(0.8, rel=0.05)


def test_pore_pressure_loses_the_weight_of_what_evaporates():
    net = (RAIN - 0.7 * POTENTIAL).to_numpy()
    net = net - net[-2192:].mean()
    weight = np.cumsum(net) - net / 2
    result = fitted(-1e-6 * weight, type="pore_pressure", response="undrained", diffusivity=1e-6)
    assert result.parameters["water.evaporation.factor"]["value"] == pytest.approx(0.7, rel=0.03)


@pytest.mark.parametrize(
    ("keys", "text"), [({"latitude": 95}, "latitude"), ({"temperature": "rain"}, "it is the forcing too")]
)
def test_bad_keys_are_refused(keys, text):
    with pytest.raises(InputError, match=text):
        fitted(np.sin(SEASON) / 100, type="reservoir", evaporation=LOSS | keys)
