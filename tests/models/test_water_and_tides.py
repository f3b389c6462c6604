"""Pore pressure, snow and tides against check values, finite differences and plain bookkeeping."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.core.times import to_days
from codaflow.models import fit
from codaflow.models.terms.tides import equilibrium
from codaflow.models.terms.water import snow_pack
from codaflow.study.terms import TIDE_HOURS
from tests.direct import planned
from tests.models.ground import diffused, melted, weather
from tests.models.test_terms import predict

PORES = {"type": "pore_pressure", "forcing": "rain"}
SNOW = {"temperature": "air"}


@pytest.mark.parametrize(
    ("response", "share"), [("drained", 0.2290), ("coupled", 0.6574), ("undrained", 0.6574 - 0.2290)]
)
def test_pore_pressure_a_day_after_one_rain(response, share):
    rain = np.zeros(400)
    rain[100] = 1
    keys = {**PORES, "forcing": "f", "response": response, "diffusivity": 1, "poisson": 0.25, "mean_rain": 0}
    before, after = predict(keys, [0.5, 2], width=0.01, forcing=rain, step=0.01)
    assert (after - before) / 9.81 == pytest.approx(share, abs=1e-4)


def test_a_known_diffusivity_is_within_its_interval():
    rain, _ = weather(6, 0)
    pressure = diffused(rain - rain.mean(), 0.1, 500, 1.27 / (3 * 0.73))
    dvv = (-2e-6 * pressure + np.random.default_rng(0).normal(0, 2e-4, len(rain)))["2012":]
    found = fit(dvv, {"pores": PORES}, series={"rain": rain}).parameters
    assert 0.07 < found["pores.diffusivity"]["low"] < 0.1 < found["pores.diffusivity"]["high"] < 0.14
    assert found["pores.sensitivity"]["value"] == pytest.approx(-2e-6, rel=0.05)


def test_rain_after_the_fit_does_not_change_it():
    rain = weather(3, 1)[0].values
    keys, days = {**PORES, "forcing": "f"}, np.arange(100, 700)
    wetter = np.where(np.arange(len(rain)) > 700, 5 * rain, rain)
    assert predict(keys, days, forcing=wetter) == pytest.approx(predict(keys, days, forcing=rain), abs=1e-6)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.floats(-50, 50), min_size=1, max_size=30), st.floats(0, 100))
def test_the_snow_pack_is_a_store_that_cannot_go_below_zero(gains, start):
    stored = [start]
    for gain in gains:
        stored.append(max(stored[-1] + gain, 0))
    assert snow_pack(np.array(gains), start) == pytest.approx(stored, abs=1e-9)


def test_snow_and_its_load_come_back():
    rain, air = weather(4, 2)
    water, pack = melted(rain, air, 1.5, 3)
    dvv = -0.02e-3 * 30 * water.ewm(alpha=1 - np.exp(-1 / 30), adjust=False).mean() + 0.004e-3 * pack
    snow = SNOW | {"spread": 0.3}
    terms = {"water": {"type": "reservoir", "forcing": "rain", "snow": snow}}
    result = fit(dvv["2011":], terms, series={"rain": rain, "air": air}, search={"effort": 0.1})
    found = {key: own["value"] for key, own in result.parameters.items()}
    assert found["water.snow.threshold"] == pytest.approx(1.5, abs=0.3)
    for key, true in (("snow.melt_rate", 3), ("snow.load", 0.004), ("decay", 1 / 30)):
        assert found[f"water.{key}"] == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize(
    "term", [PORES | {"diffusivity": 1, "mean_rain": 2}, {"type": "regressor", "memory": "20d"}]
)
def test_snow_goes_ahead_of_the_other_terms_too(term):
    rain, air = weather(3, 3)
    water, _ = melted(rain, air, 0, 4)
    term = {**term, "forcing": "rain", "sensitivity": -1e-5}
    true = fit(1e-5 * air["2011":], {"t": term}, series={"rain": water}).dataset["t"].to_series()
    snow = SNOW | {"threshold": 0, "melt_rate": 4, "spread": 0.01, "load": 0}
    scores = [
        fit(true, {"t": own}, series={"rain": rain, "air": air}) for own in (term | {"snow": snow}, term)
    ]
    assert scores[0].statistics["r2"] > 0.995 and scores[1].statistics["r2"] < 0.8


def test_a_stack_of_six_hours_keeps_two_thirds_of_m2():
    hours = np.arange(0, 10, 0.25)
    long, short = (predict({"type": "tides"}, hours - width / 2, width=width) for width in (0.25, 1e-4))
    assert long == pytest.approx(0.658 * short, abs=1e-3)


def test_the_tides_follow_the_moon():
    for name, hours in TIDE_HOURS.items():
        first, later = equilibrium(name, np.array([18000, 18000 + 10 * hours / 24]))
        assert later == pytest.approx(first, abs=2e-3)
    # At the solar eclipse of 2017-08-21, the Moon's and the Sun's tides were in step.
    eclipse = to_days(np.array(["2017-08-21T18:26"], "datetime64[us]"))
    assert abs(np.angle(equilibrium("M2", eclipse) / equilibrium("S2", eclipse), deg=True)) < 15


def hourly(days):
    time = pd.date_range("2020-01-01", periods=24 * days, freq="h")
    hours = np.arange(len(time)) + 0.5
    tides = 1e-4 * np.cos(2 * np.pi * hours / 12.4206) + 5e-5 * np.cos(2 * np.pi * (hours - 2) / 12)
    return pd.Series(tides + np.random.default_rng(0).normal(0, 2e-5, len(time)), time)


def test_tides_come_back_if_the_data_can_part_them():
    terms = {"t": {"type": "tides", "constituents": ["M2", "S2"]}}
    found = fit(hourly(30), terms).parameters
    assert found["t.M2.amplitude"]["value"] == pytest.approx(1e-4, rel=0.05)
    assert found["t.S2.phase"]["low"] < 60 < found["t.S2.phase"]["high"]
    with pytest.raises(InputError, match=r"telling S2 from M2 takes 14\.77 days"):
        fit(hourly(14), terms)
    with pytest.raises(InputError, match="every 1d, cannot show"):
        fit(hourly(30).resample("D").mean(), terms)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ({"type": "tides"}, "terms.t.constituents: M2 has a period of 12.42 h"),
        (PORES | {"snow": {"temperature": "ari"}}, "defines no 'ari'"),
        (PORES | {"snow": {"temperature": "rain"}}, "it is the forcing too"),
        (PORES | {"depth": [10, 100]}, "only depth²/diffusivity"),
        (PORES | {"response": "drained", "skempton": [0.1, 1]}, "only a coupled response"),
    ],
)
def test_bad_terms_are_refused_in_the_study_file(tmp_path, term, message):
    (tmp_path / "weather.csv").touch()
    study = {
        "synthetic": {"components": "Z", "sampling_rate": 20},
        "start": "2020-01-01",
        "end": "2020-02-01",
        "correlations": {"c": {"pairs": "auto", "sampling_rate": 20, "band": [2, 6], "max_lag": "9s"}},
        "measurements": {"m": {"correlation": "c", "coda": [2, 6]}},
        "series": {name: {"file": str(tmp_path / "weather.csv")} for name in ("rain", "air")},
        "models": {"it": {"measurement": "m", "terms": {"t": term}}},
    }
    with pytest.raises(InputError, match=message):
        planned(tmp_path, study)


def test_snow_refuses_kelvins_and_says_when_it_does_nothing():
    rain, air = weather(2, 4)
    terms = {"t": PORES | {"diffusivity": 1, "snow": SNOW | {"threshold": -20, "melt_rate": 3}}}
    with pytest.raises(InputError, match="not a temperature in °C"):
        fit(1e-4 * air, terms, series={"rain": rain, "air": air + 273})
    notes = fit(1e-4 * air, terms, series={"rain": rain, "air": air + 15}).summary["notes"]
    assert any("no snow ever lies" in note for note in notes)
