"""What cannot be fitted gets a message with the cause and the fix."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from codaflow.core.errors import InputError
from codaflow.models import fit
from codaflow.study.load import load_study
from codaflow.study.models import Model
from tests.models import truth
from tests.support import ENVIRONMENT, write_study

DAYS = truth.days("2020-01-01", 200)
DVV = pd.Series(np.random.default_rng(0).normal(size=200) * 1e-3, DAYS)
RAIN = truth.monsoon(np.random.default_rng(0), DAYS)
WATER = {"type": "reservoir", "forcing": "rain"}
DAMAGE = {"type": "relaxation", "events": "quakes"}
LINE = {"type": "trend"}


def in_units(series, units):
    series = series.copy()
    series.attrs["units"] = units
    return series


@pytest.mark.parametrize(
    ("term", "changes", "message"),
    [
        (
            WATER,
            {"rain": RAIN[30:]},
            "runs from 2020-01-31 to 2020-07-18, but the fit needs it from 2020-01-01",
        ),
        (WATER, {"rain": RAIN[:-30]}, "runs from 2020-01-01 to 2020-06-18, .* to 2020-07-18"),
        (WATER, {"rain": RAIN.drop(DAYS[50:53])}, "lacks 3 value.*first on 2020-02-20.*'fill'"),
        (WATER, {"rain": RAIN * np.nan}, "holds no value"),
        (WATER, {"rain": in_units(RAIN, "degC")}, "is not rain"),
        (WATER, {"rain": RAIN.to_numpy()}, "must be a pandas or xarray series"),
        (WATER, {"rain": RAIN.reset_index(drop=True)}, "must be dates"),
        ({**WATER, "forcing": "snow"}, {}, "no 'snow' among the series, which are: rain"),
        ({**WATER, "gate": {}}, {"rain": RAIN - 1}, "is negative on 2020-01"),
        ({**WATER, "gate": {"onsets": "2019-06-01"}}, {}, "onsets has a day outside"),
        ({**WATER, "kernel": {}}, {}, "Give 'kernel.lapse_time'"),
        ({**WATER, "transient": {"time": "2021-01-01"}}, {}, "after the fitted data"),
        ({"type": "thermal", "forcing": "rain"}, {"rain": in_units(RAIN, "mm")}, "Name a temperature"),
        (
            {"type": "regressor", "forcing": "rain", "lag": ["0d", "120d"]},
            {},
            "from 2019-09-03.*includes the lag",
        ),
        (DAMAGE, {"quakes": ["2021-01-01"]}, "no event for this term before the fitted data end"),
        (DAMAGE, {"quakes": []}, "no event for this term"),
        (DAMAGE, {"quakes": ["01/02/2020"]}, "must be dates"),
        ({**DAMAGE, "drops": "pgv"}, {}, "no event of 'quakes' has a PGV"),
        (DAMAGE, {"quakes": DAYS[:150]}, "200 value.* too few for 152 free parameters"),
        (WATER, {"dvv": DVV[:6]}, "6 value.* too few for 4 free parameters"),
        (LINE, {"dvv": DVV * np.nan}, "has no value to fit"),
        (LINE, {"dvv": DVV * 0}, "nothing to explain"),
        (LINE, {"dvv": DVV * 1000}, "divide it by 100"),
        (LINE, {"dvv": pd.concat([DVV, DVV[3:4]])}, "2020-01-04.* twice"),
        (LINE, {"dvv": {"a": DVV, "b": DVV[::2]}}, "the same stack length"),
        (LINE, {"fit": {"start": "2021-01-01"}}, "it has values from 2020-01-01 to 2020-07-18"),
    ],
)
def test_data_that_cannot_be_fitted(term, changes, message):
    given = {"dvv": DVV, "rain": RAIN, "quakes": ["2020-03-01"], **changes}
    dvv, series, events = given.pop("dvv"), {"rain": given.pop("rain")}, {"quakes": given.pop("quakes")}
    with pytest.raises(InputError, match=message):
        fit(dvv, {"term": term}, series=series, events=events, **given)


def test_events_that_are_left_out_are_noted():
    notes = fit(
        DVV, {"damage": DAMAGE}, events={"quakes": ["2020-03-01", "2020-03-01", "2022-01-01"]}
    ).summary["notes"]
    assert "damage: 1 event(s) after the fitted data have no drop and are left out." in notes
    assert "damage: 1 event(s) repeat another's time and are left out." in notes


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"terms": {"a": {"type": "resevoir"}}}, "models.m.terms.a: .*Did you mean 'reservoir'"),
        ({"terms": {"a": {**WATER, "forcing": "rian"}}}, "terms.a.forcing: 'series' defines no 'rian'"),
        ({"terms": {"a": {**WATER, "decay": [0.2, 0.1]}}}, "terms.a.decay: the first value must be below"),
        ({"terms": {"a": {**WATER, "decay": -1}}}, "terms.a.decay: should be greater than 0"),
        ({"terms": {"a": {**WATER, "gate": {"half_time": [1, 100]}}}}, "gate.half_time.0: 1 needs a unit"),
        ({"terms": {"a": {**WATER, "drainage": "torricelli", "decay": 0.1}}}, "decay: .*Give 'outflow'"),
        ({"terms": {"a": {**DAMAGE, "tau_min": "5d"}}}, "tau_min: it must be below tau_max"),
        ({"terms": {"fitted": LINE}}, "terms.fitted: .*Rename the term"),
        ({"measurement": "weekly"}, "models.m.measurement: 'measurements' defines no 'weekly'"),
        ({"remove": "heat"}, "models.m.remove: 'terms' defines no 'heat'"),
        ({"profiles": "a.decai"}, "Did you mean 'a.decay'"),
        ({"forecast": "1y"}, "forecast: it needs a term"),
        ({"subtract": "second"}, "models.m: it builds on its own result"),
        ({"parameters_from": {"third": "a"}}, "'models' defines no 'third'"),
        ({"fit": {"end": "2020-05-01"}}, "comparisons.c.models: 'm' and 'second' differ in 'fit'"),
    ],
)
def test_study_file_is_refused_before_any_job(tmp_path, model, message):
    (tmp_path / "t.csv").touch()
    study = {
        "measurements": {"daily": {"file": "t.csv", "unit": "fraction"}},
        "series": {"rain": {"file": "t.csv"}},
        "events": {"quakes": {"file": "t.csv"}},
        "models": {
            "m": {"measurement": "daily", "terms": {"a": dict(WATER)}, **model},
            "second": {"measurement": "daily", "terms": {"line": dict(LINE)}, "subtract": "m"},
        },
        "comparisons": {"c": {"models": ["m", "second"]}},
    }
    with pytest.raises(InputError, match=message):
        load_study(write_study(tmp_path, study))


@pytest.mark.filterwarnings("error")
def test_settings_read_back_as_the_same_model():
    terms = {
        "water": {
            **WATER,
            "porosity": ["1%", "5%"],
            "gate": {"onsets": "2020-06-01"},
            "transpiration": {},
            "kernel": {},
        },
        "states": {"type": "state_variable", "events": "quakes", "since": "2020-01-01"},
        "well": {"type": "regressor", "forcing": "rain", "lag": ["-2d", "36h"]},
    }
    model = Model.parse({"measurement": "m", "terms": terms, "subtract": "other", "posterior": {}})
    assert Model.parse(model.settings()) == model


def test_the_keys_load_no_numerical_library():
    code = "import sys, codaflow.study.comparisons, codaflow.study.models; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT).returncode == 0
