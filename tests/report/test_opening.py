"""The sentences with which the report opens, from result files that are written by hand."""

import json

import numpy as np
import pytest

from codaflow.report.contents import results_read, shown_settings
from codaflow.report.doubts import Doubts
from codaflow.report.opening.drops import _shared_healing
from codaflow.report.page import render_report
from codaflow.report.parts import days_in_words
from codaflow.results import store
from codaflow.results.files import write_csv, write_json
from codaflow.results.stations import StationFiles
from codaflow.study.load import load_study
from tests.report.reading import Page

EVENT = "2015-01-03T06:00:00"
TIME = np.datetime64("2015-01-01", "us") + np.arange(6) * np.timedelta64(1, "D")
CLOCK = {"cause": "clock", "text": "A clock drifts."}


def entry(value, low, high, unit="1", status="fitted"):
    return {"value": value, "low": low, "high": high, "unit": unit, "status": status, "flags": []}


def dates(*days):
    times = [np.datetime64(EVENT) + np.timedelta64(day, "D") for day in days]
    return {end: f"{time}Z" for end, time in zip(("value", "low", "high"), times, strict=True)}


def write_dvv(path, doubts):
    checks = [
        {"name": "tone", "result": result, "text": ""} for result in ("passed", "passed", "not_possible")
    ]
    attrs = {"doubts": json.dumps(doubts), "accepted": "[]", "checks": json.dumps(checks)}
    with store.create(
        path, "", stack_seconds=86400, verdict="doubtful" if doubts else "sound", **attrs
    ) as file:
        file.add("time", "time", TIME)
        file.add("dvv", "time", [0, 0.01, -0.02, -0.01, 0, 0])
        file.add("dvv_error", "time", np.full(6, 0.0005))
        file.add("coherence", "time", np.full(6, 0.9))
        file.add("count", "time", np.ones(6, int))


def report(folder, doubts=(), drop=(0.05, 0.04, 0.06), sensitivity=(-0.04, -0.05, -0.03), changes=None):
    """The demo's study, with six days of results."""
    write_dvv(folder / "dvv/daily.nc", list(doubts))
    write_csv(folder / "events/quakes.csv", {"time": [f"{EVENT}Z"], "magnitude": [6.4]})
    terms = {"water": [0, 0.01, 0, 0, -0.03, 0], "damage": [0, 0, -0.02, -0.01, -0.005, 0]}
    write_csv(folder / "models/monsoon.csv", {"time": TIME, **terms, "used": np.ones(6, int)})
    event = {
        "term": "damage",
        "time": f"{EVENT}Z",
        "healed_50": dates(2, 1, 3),
        "healed_90": dates(84, 80, 90),
    }
    remaining = {"time": "2015-01-07T00:00:00Z", "deficit": {"value": 0.002}, "healed_90": dates(99, 98, 100)}
    summary = {
        "measurements": ["daily"],
        "terms": {"water": "reservoir", "damage": "relaxation"},
        "parameters": {
            "water.sensitivity": entry(*sensitivity, "1/m"),
            "water.decay": entry(0.02, 0.01, 0.025, "1/d"),
            "damage.tau_min": entry(1 / 24, 1 / 24, 1 / 24, "d", "fixed"),
            "damage.tau_max": entry(270.0, 256.0, 285.0, "d"),
            f"damage.drop.{EVENT}": entry(*drop),
        },
        "statistics": {"r2": 0.9, "rms": 0.001, "n": 6, "n_effective": 6},
        "healing": {"events": [event], "remaining": remaining},
        "notes": [],
    }
    write_json(folder / "models/monsoon.json", summary)
    truth = {"name": "tau", "true": 250, "recovered": 270, "low": 256, "high": 285, "unit": "d"}
    truth |= {"allowed_low": 200, "allowed_high": 300, "within_tolerance": 1}
    truth |= {"source": "models/monsoon.json: damage.tau_max"}
    write_csv(folder / "truth.csv", {key: [value] for key, value in truth.items()})

    study = load_study("demo")
    read = {
        kind: {name: file for name, file in files.items() if (folder / file).exists()}
        for kind, files in results_read(study).items()
    }
    return Page(render_report(folder, read, [], shown_settings(study) | (changes or {}), [], {}))


def opening(page):
    return page.text.partition("Can dv/v be trusted?")[2].partition("open explore.html")[0]


def test_the_opening_says_what_happened(tmp_path):
    text = opening(report(tmp_path))
    expected = [
        "'daily' is sound: it passed 2 checks for false changes, and 1 more could not be made.",
        "values differ by 3 %. The typical error of a value is 0.05 %.",
        "explains 90 % of the variance",
        "Groundwater, fed by the series 'rain' (term 'water'): 4 % from highest to lowest",
        "lowest on 2015-01-05.",
        "dv/v falls when the water table rises.",
        "The water drains with a time constant of 50 days (40 to 100).",
        "On 2015-01-03 at 06:00 UTC, an earthquake of magnitude 6.4 lowered dv/v by 5 % (4 to 6).",
        "Half of it healed within 2 days (1 to 3). The model forecasts 90 % within 84 days (80 to 90)",
        "When the data end, on 2015-01-06, dv/v has 0.2 % left to regain.",
        "The figures show only 2 % of drop",
        "fixed at 1 hour",
        "For 1 result(s), the 95 % interval misses the true value (see Truth).",
    ]
    places = [text.index(sentence) for sentence in expected]
    assert places == sorted(places) and "Doubted" not in text and "damage." not in text


def test_an_effect_whose_interval_holds_zero_is_not_claimed(tmp_path):
    text = opening(report(tmp_path, drop=(0.01, -0.01, 0.03), sensitivity=(-0.01, -0.03, 0.01)))
    assert "cannot tell this effect from zero" in text and "0 of 1 event(s) have a drop" in text
    assert "lowered" not in text and "healed" not in text and "falls when" not in text


def test_a_drop_without_an_interval_is_not_passed_over(tmp_path):
    text = opening(report(tmp_path, drop=(0.01, None, None)))
    assert "do not determine the drop of 2015-01-03 06:00, so it may be large" in text


def test_a_fit_from_before_its_terms_were_renamed_is_still_described(tmp_path):
    """As on the page of a run that failed."""
    text = opening(report(tmp_path, changes={"models": {"monsoon": {"terms": {"new": {"type": "trend"}}}}}))
    assert (
        "Groundwater, fed by the series of an earlier run" in text and "an event lowered dv/v by 5 %" in text
    )


def test_a_doubt_is_in_the_opening_and_above_every_table_that_rests_on_it(tmp_path):
    page = report(tmp_path, [CLOCK])
    doubt = "Doubted: this rests on dv/v 'daily', which is doubtful."
    assert "'daily' is doubtful (cause: clock)" in opening(page) and opening(page).count(doubt) == 2
    assert page.tags.count(("p", {"class": "doubt"})) == 3  # the terms, the drops and the parameters
    assert page.row("daily")[-1] == "doubtful"


def test_parameters_have_names_and_a_missed_interval_is_marked(tmp_path):
    page = report(tmp_path)
    assert page.row(f"damage.drop.{EVENT}")[:2] == [f"Velocity drop, 2015-01-03 damage.drop.{EVENT}", "5"]
    assert page.row("damage.tau_max")[-1] == "fitted; the interval misses the true 250"
    assert "256 to 285, misses" in page.row("tau") and page.tags.count(("tr", {"class": "marked"})) == 2
    assert page.row("2015-01-03 06:00")[2:] == ["5", "4 to 6", "2 days (1 to 3)", "84 days (80 to 90)"]


def test_a_doubt_is_followed_through_other_entries(tmp_path):
    write_dvv(tmp_path / "bad.nc", [CLOCK])
    write_dvv(tmp_path / "good.nc", [])
    settings = {
        "models": {"fit": {"measurement": ["good", "bad"]}, "other": {"measurement": ["good"]}},
        "earthquakes": {"law": {"corrected": "fit"}},
        "analyses": {"lag": {"series": [{"of": "fit/residual"}]}, "rain": {"series": {"of": "series:bad"}}},
    }
    doubts = Doubts({name: tmp_path / f"{name}.nc" for name in ("good", "bad")}, settings)
    assert doubts.behind("earthquakes", "law") == doubts.behind("analyses", "lag") == ["bad"]
    assert doubts.behind("models", "other") == doubts.behind("analyses", "rain") == []


@pytest.mark.parametrize(
    ("days", "text"),
    [((1 / 48,), "30 minutes"), ((1.0,), "1 day"), ((1461, 730.5, None), "4 years (2 to never)")],
)
def test_a_duration_has_the_unit_that_suits_it(days, text):
    assert days_in_words(*days) == text


@pytest.mark.parametrize(
    ("status", "flags", "endings"),
    [
        ("shared", [], [": 190 days (178 to 204). Most of a drop heals sooner."]),
        ("shared", ["at_bound"], [". The data do not constrain it."]),
        ("fitted", [], []),
    ],
)
def test_a_shared_healing_time_is_stated_only_if_it_is_constrained(tmp_path, status, flags, endings):
    parameters = {"damage.tau_max": entry(190.0, 178.0, 204.0, "d", status) | {"flags": flags}}
    write_json(tmp_path / "fits.json", {"stations": {"ALP": {"parameters": parameters}}})
    sentences = _shared_healing(StationFiles(tmp_path / "fits.json"))
    assert [sentence.partition("τ_max")[2] for sentence in sentences] == endings
