"""Measurements and models that a monitor watches do not change as days are added; the others are refused."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest

from codaflow.commands.check import Check
from codaflow.core.errors import InputError
from codaflow.measure import measure
from codaflow.measure.coda.conditioning import moving_stack
from codaflow.models import fit
from codaflow.study.load import load_study
from tests.measure.field import Field
from tests.monitors.sites import date, monsoon, noise, times
from tests.support import write_study


@cache
def correlations():
    field = Field(
        stations=3, components="Z", kind="cross_station", days=40, windows=4, drop=0.005, clock=0.4, gaps=0.1
    )
    return field.correlations(0)


def measured(days, **keys):
    some = correlations().isel(time=slice(days))
    reference = {"start": str(some.time.values[0])[:10], "end": str(some.time.values[7])[:10]}
    with warnings.catch_warnings(action="ignore"):
        return measure(some, coda=["2s", "10s"], reference=reference, correct_clock=True, **keys)


@pytest.mark.parametrize("keys", [{"smooth": "3d", "equalise": True}, {"method": "mwcs"}], ids=str)
def test_a_causal_measurement_keeps_its_values(keys):
    def changes(**more):
        part, whole = measured(22, **keys, **more), measured(40, **keys, **more).isel(time=slice(22))
        names = ("dvv", "station_dvv", "coherence", "clock_error")
        return [float(np.abs(part[name] - whole[name]).max()) for name in names]

    # Single precision rounds a row by its place in a matrix. The record takes less than this for no change.
    assert max(changes(causal=True)) < 1e-6 < changes()[0]


def test_a_causal_join_of_sensors_keeps_its_values():
    field = Field(components="EZ", days=60, windows=4, steps="smooth", corner=1.0, rename=True, swing=0.004)
    every = field.correlations(0)

    def dvv(days):
        reference = {"start": "2020-01-01", "end": "2020-01-10"}
        with warnings.catch_warnings(action="ignore"):
            result = measure(
                every.isel(time=slice(days)), coda=["2s", "10s"], reference=reference, causal=True
            )
        return result["dvv"].values

    whole = dvv(60)
    assert np.isfinite(whole[33:]).all()
    assert np.abs(whole - field.truth + field.truth[:10].mean())[33:].mean() < 1e-3
    for days in (31, 32, 34, 40):
        np.testing.assert_allclose(dvv(days), whole[:days], rtol=0, atol=1e-6)


def test_a_trailing_stack_ends_with_its_row_and_the_model_knows():
    values = np.arange(5, dtype=np.float32)[:, None]
    assert moving_stack(values, np.arange(5), np.ones(5), 3, True)[0].ravel().tolist() == [0, 0.5, 1, 2, 3]
    level = pd.Series(np.random.default_rng(0).normal(size=99), times(99))
    dvv = 1e-3 * level.rolling(5, min_periods=1).mean()
    dvv.attrs = {"smooth_seconds": 5 * 86400, "causal": 1}
    found = fit(dvv, {"well": {"type": "regressor", "forcing": "level"}}, series={"level": level})
    assert found.statistics["r2"] > 0.999999


@pytest.mark.parametrize(
    "term",
    [
        {
            "type": "reservoir",
            "decay": 0.002,
            "initial_level": 1,
            "gate": {"half_time": "90d", "threshold": 99},
        },
        {
            "type": "reservoir",
            "decay": 0.02,
            "initial_level": 1,
            "snow": {"temperature": "air", "threshold": 0, "melt_rate": 1, "spread": 2},
        },
        {"type": "regressor", "memory": "200d"},
        {"type": "thermal", "forcing": "air", "depth": 3},
        {"type": "pore_pressure", "diffusivity": 0.01, "depth": 50},
    ],
    ids=lambda term: term["type"],
)
def test_later_weather_changes_no_prediction(term):
    draw = np.random.default_rng(0)
    rain, signal = monsoon(800, draw)
    series = {"rain": rain[730:], "air": pd.Series(-9 * np.cos(np.arange(800) / 58.1), times(800))}
    dvv = pd.Series(signal + noise("normal", 800, draw), times(800))

    def fitted(days):
        known = {name: one[:days] for name, one in series.items()}
        found = fit(dvv[:days], {"t": {"forcing": "rain", **term}}, series=known, fit={"end": date(299)})
        return found.dataset["fitted"].values[:330]

    assert fitted(330) == pytest.approx(fitted(800), abs=1e-9)


@pytest.mark.parametrize(
    ("change", "mend"),
    [
        ({"measurements": {"daily": {"reference": "mean"}}}, "end: 2020-12-31"),
        ({"measurements": {"daily": {"reference": {"end": "2021-01-01"}}}}, "end: 2020-12-31"),
        ({"measurements": {"daily": {"smooth": "5d"}}}, "'causal: true'"),
        ({"measurements": {"daily": {"correct_sensors": True}}}, "correct_sensors uses the whole record"),
        ({"models": {"weather": {"fit": None}}}, "'fit: {end: 2020-12-31}'"),
        ({"models": {"weather": {"weighted": True}}}, "weighted uses errors"),
        (
            {
                "models": {
                    "weather": {"terms": {"w": {"type": "regressor", "forcing": "rain", "smooth": "9d"}}}
                }
            },
            "'memory'",
        ),
        ({"series": {"rain": {"fill": "seasonal"}}}, "'fill: zero'"),
        ({"monitors": {"slope": {"start": "2019-01-01"}}}, "well after 2019-01-01"),
        ({"monitors": {"slope": {"false_alarm_every": "2d"}}}, "20d or longer"),
    ],
)
def test_what_sees_the_future_is_refused_with_the_mend(change, mend, tmp_path):
    with pytest.raises(InputError, match=r"monitors\.slope") as refusal:
        load_study(write_study(tmp_path, {"extends": "synthetic/watch", **change}))
    assert mend in str(refusal.value)


def test_a_monitor_changes_the_defaults_of_what_it_watches_and_nothing_else(tmp_path):
    def study(**change):
        found = load_study(write_study(tmp_path, {"extends": "synthetic/watch", **change}))
        return (
            found.measured["daily"].causal,
            found.measured["daily"].correct_clock,
            found.models["weather"].weighted,
        )

    assert study() == (True, True, False)
    assert study(monitors=None) == (None, False, True)
    assert study(measurements={"daily": {"correct_clock": False}}) == (True, False, False)


ALL_THREE = ["measurements.daily.causal", "measurements.daily.correct_clock", "models.weather.weighted"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {"slope": ALL_THREE}),
        ({"measurements": {"daily": {"causal": True, "correct_clock": False}}}, {"slope": ALL_THREE[2:]}),
        ({"models": {"weather": {"weighted": False}}}, {"slope": ALL_THREE[:2]}),
        # MWCS corrects the clocks anyway.
        ({"measurements": {"daily": {"method": "mwcs"}}}, {"slope": ALL_THREE[::2]}),
        (
            {"monitors": {"second": {"measurement": "daily", "start": "2021-01-01"}}},
            {"slope": ALL_THREE, "second": ALL_THREE[:2]},
        ),
    ],
)
def test_each_monitor_names_the_defaults_that_it_really_changed(change, expected, tmp_path):
    study = load_study(write_study(tmp_path, {"extends": "synthetic/watch", **change}))
    named = {name: [text.split()[0] for text in texts] for name, texts in study.changed_by_monitors().items()}
    assert named == expected


def test_check_tells_the_changed_defaults(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = Check(write_study(tmp_path, {"extends": "synthetic/watch"})).lines()
    assert "\nDefaults that the monitor 'slope' changes:" in lines  # which reads up to that line
    causal, clock, weights = next(lines), next(lines), next(lines)
    assert "daily.causal is true; without a monitor it would be false. No value after" in causal
    assert "daily.correct_clock is true; without a monitor it would be false. The clock error" in clock
    assert "weather.weighted is false; without a monitor it would be true. All values count" in weights
