"""Wrongly dated records are named and kept off the time axis, and no true record is lost."""

import csv
import json
import os
import time
from pathlib import Path

import numpy as np
import obspy
import pytest

from codaflow.core.times import DAY, day_number
from codaflow.pipeline.planning.checks import skipped_rows
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from tests.support import codaflow, write_study

START = day_number("2022-03-01")
WEEKS = 1024 * 7
SIX = range(6)
ROLLED = [0, 1, 2, 3 - WEEKS, 4 - WEEKS, 5 - WEEKS]
STUDY = {
    "name": "s",
    "days_per_job": 30,
    "waveforms": {"archive": "data"},
    "correlations": {
        "c": {"pairs": "cross_station", "sampling_rate": 10, "band": [1, 4], "window": "50s", "max_lag": "8s"}
    },
    "measurements": {"m": {"correlation": "c", "coda": ["1s", "6s"]}},
}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan_of(days_by_station, **keys):
    """Each station hears the same noise through its own ground. The days are counted from START."""
    Path("data").mkdir(exist_ok=True)
    for site, (station, days) in enumerate(days_by_station.items()):
        ground = np.random.default_rng(site).normal(size=60)
        for number, day in enumerate(days):
            samples = np.convolve(np.random.default_rng([1, number]).normal(size=3000), ground, "same")
            header = {"network": "XX", "station": station, "channel": "BHZ", "sampling_rate": 10}
            trace = obspy.Trace((100 * samples).astype("i4"), header)
            trace.stats.starttime = obspy.UTCDateTime((START + day) * DAY)
            trace.write(f"data/{station}{number}", "MSEED")
    return Plan(load_study(write_study(".", STUDY | keys)))


def named(plan):
    return {name: reason for kind, name, reason in skipped_rows(plan) if kind == "dates"}


@pytest.mark.parametrize(
    ("stations", "wrong", "words"),
    [
        ({"A": SIX, "B": ROLLED}, {"B"}, "1024 weeks early"),
        ({"A": ROLLED, "B": ROLLED, "C": SIX}, {"A", "B"}, "they fit 2022-03-04 to 2022-03-06"),
        ({"A": SIX, "B": [day - WEEKS for day in SIX], "C": SIX}, {"B"}, "1024 weeks early"),
        ({"A": SIX, "B": [0, 1, 2 - 2 * WEEKS, 3, 4, 5]}, {"B"}, "2048 weeks early"),
        ({"A": SIX, "B": [0, 1, 2, 3 + WEEKS]}, {"B"}, "1024 weeks late"),
        ({"A": SIX, "B": [0, 1, 2, 30_002]}, {"B"}, "in the future, after a jump of 30,000 days"),
    ],
)
def test_wrong_dates_are_named_and_add_no_day(stations, wrong, words):
    plan = plan_of(stations)
    assert set(named(plan)) == {f"XX.{station}" for station in wrong}
    assert all(words in reason for reason in named(plan).values())
    assert plan.span == (START, START + 5) and len(plan.blocks("c", "network")) == 1


@pytest.mark.parametrize(
    ("stations", "keys"),
    [
        ({"A": SIX, "B": [-WEEKS - 40, -WEEKS - 39, 0, 1]}, {}),  # a long gap
        ({"A": SIX, "B": [1 - WEEKS, 2 - WEEKS, *SIX]}, {}),  # moved, these would lie on other records
        ({"A": range(20), "B": range(20), "OLD": [8 - WEEKS, 9 - WEEKS]}, {}),
        ({"A": SIX, "B": ROLLED, "OLD": [day - WEEKS for day in range(-9, 9)]}, {}),  # another was there too
        ({"A": SIX, "B": ROLLED}, {"start": "2002-07-19"}),
        ({"A": SIX, "B": [0, 30_000]}, {"start": "2022-03-01", "end": "2104-04-20"}),
        ({"A": [30_000, 30_001], "B": [30_000, 30_001]}, {}),
    ],
)
def test_no_record_is_lost_that_may_be_true_or_that_the_study_asks_for(stations, keys):
    plan = plan_of(stations, **keys)
    assert not named(plan)
    for station, days in stations.items():
        assert plan.days_with_data(f"XX.{station}..BHZ") == sorted(START + day for day in days)


def test_a_period_that_lacks_the_days_still_names_them():
    assert named(plan_of({"A": SIX, "B": ROLLED}, start="2022-03-01", end="2022-03-06"))
    assert not named(plan_of({"A": SIX, "B": ROLLED}, start="2022-03-01", end="2022-03-03"))


def test_the_future_is_counted_from_the_archives_last_change_and_not_from_today():
    today = int(time.time() // DAY) - START
    plan = plan_of({"A": [today - 20, today - 19], "B": [today - 20, today - 5]})
    assert not named(plan)
    # As if the index had been made ten days ago, when the last record lay in the future.
    then = time.time() - 10 * DAY
    os.utime(plan.cache_folder / "archive.sqlite", (then, then))
    assert "in the future" in named(Plan(plan.study))["XX.B"]


def test_the_run_names_a_rollover_and_its_advice_brings_the_days_back():
    targets = ["results/s/dvv/m.json", "results/s/skipped.csv"]
    plan_of({"A": SIX, "B": SIX, "C": ROLLED})
    words = "XX.C dated 2002-07-19 to 2002-07-21 are 1024 weeks early"
    assert words in codaflow(".", "run", "study.yaml", "--cores", "1", *targets)
    assert words in Path("results/s/skipped.csv").read_text()
    (doubt,) = json.loads(Path("results/s/dvv/m.json").read_text())["doubts"]
    assert (doubt["cause"], doubt["start"]) == ("dates", "2022-03-04T00:00:00Z")
    assert words in doubt["text"] and "headers by +7168 days" in doubt["text"]
    with Path("results/s/dvv/m.csv").open() as table:
        assert len(list(csv.DictReader(table))) == 6

    corrected = plan_of({"A": SIX, "B": SIX, "C": SIX})
    assert not named(corrected) and len(corrected.days_with_data("XX.C..BHZ")) == 6
