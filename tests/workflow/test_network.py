"""One small network through both methods and the analyses' rules, and what is refused before any job."""

import numpy as np
import pandas as pd
import pytest
import yaml

from codaflow.core.errors import InputError
from codaflow.pipeline.planning.checks import check_plan, skipped
from codaflow.pipeline.planning.measure import usable_pairs
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.report import explored_pairs, explorer_inputs
from codaflow.results import store
from codaflow.study.load import load_study
from tests.report.reading import explored_in
from tests.support import run_study, write_study

STUDY = """
start: 2020-01-01
end: 2020-01-16
days_per_job: 360
synthetic:
  stations: {A: [0, 0], B: [400, 300]}
  components: Z
  record: 1h
  clock_drift: {B: 0.1s}
  dvv: {wave: {type: sine, swing: 0.3%, period: 12d}}
correlations:
  hf: {pairs: cross_station, sampling_rate: 25, band: [4, 8], window: 10min, max_lag: 10s, steps: whiten}
measurements:
  doublet: {correlation: hf, method: mwcs, coda: [1s, 8s], coda_velocity: 2000, step: 0.33s}
analyses:
  area: {type: regions, measurement: doublet, regions: {all: {station: SY.A, radius: 1km}}}
"""


def planned(folder, monkeypatch, **changes):
    monkeypatch.chdir(folder)
    plan = Plan(load_study(write_study(folder, STUDY), overrides=changes))
    check_plan(plan)
    return plan


def test_signal_and_clock_drift_come_back_from_waveforms(tmp_path):
    wanted = ("clock/doublet.csv", "figures/clock/doublet.png", "figures/analyses/area.png", "explore.html")
    printed = run_study(
        tmp_path, yaml.safe_load(STUDY), *(f"results/study/{name}" for name in wanted), "--cores", 1
    )
    results = tmp_path / "results/study"
    dvv, truth = store.load(results / "dvv/doublet.nc"), store.load(results / "synthetic/truth.nc")
    assert np.std(dvv.dvv.values - truth.dvv.values) < 3e-4
    assert dvv.coda_start == pytest.approx(1.25, abs=0.01)
    assert np.abs(pd.read_csv(results / wanted[0]).clock_error - np.linspace(-0.05, 0.05, 16)).max() < 0.005
    assert pd.read_csv(results / "analyses/area.csv").dvv.values == pytest.approx(dvv.dvv.values, abs=1e-8)
    assert "area: all holds 1 pairs of 2 stations" in printed
    (shown,) = explored_in(results)["measurements"]
    (pair,) = shown["pairs"]["shown"]
    assert shown["similarity"] is None and pair["codas"][1][0] == pytest.approx(1.25, abs=0.01)


def test_the_page_to_explore_takes_each_stations_shortest_pair_and_no_temporary_file(tmp_path, monkeypatch):
    stations = {"C": [0, 100], "D": [400, 350], "E": [900, 900], "F": [950, 900]}
    changes = {"stretched": {"correlation": "hf", "coda": ["1s", "8s"], "keep_pairs": False}}
    plan = planned(tmp_path, monkeypatch, synthetic={"stations": stations}, measurements=changes)
    shortest = [("SY.A", "SY.C"), ("SY.B", "SY.D"), ("SY.E", "SY.F")]
    assert [pair.stations for pair in explored_pairs(plan, "stretched")] == shortest
    assert {file.split("/")[2] for file in explorer_inputs(plan)} == {"dvv", "correlograms"}


def test_pairs_too_distant_for_the_stored_lags_are_listed_and_left_out(tmp_path, monkeypatch):
    plan = planned(tmp_path, monkeypatch, synthetic={"stations": {"C": [9000, 0]}})
    assert [pair.stations for pair in usable_pairs(plan, "doublet")] == [("SY.A", "SY.B")]
    reasons = [entry.reason for entry in skipped(plan) if entry.kind == "pair"]
    assert len(reasons) == 2 and "needs a max_lag of 13s" in reasons[0]
    del plan.positions["SY.C"]
    assert "needs coordinates for SY.C" in next(
        entry.reason for entry in skipped(plan) if entry.kind == "pair"
    )


@pytest.mark.parametrize(
    ("doublet", "analysis", "message"),
    [
        ({"coda_velocity": 100}, None, "no pair is left with a coda window"),
        ({"coda_velocity": 3}, None, "write 3000"),
        ({"window": "6.9s"}, None, "must hold two windows"),
        ({"window": "0.1s"}, None, "under one period"),
        ({"correct_clock": False, "max_clock_error": "2s"}, None, "no effect by itself"),
        ({}, {"type": "seasonality", "series": "doublet"}, "needs two years"),
        ({}, {"type": "panel", "series": "doublet/SY.X"}, "has no 'SY.X'"),
        ({}, {"type": "panel", "series": "area/al"}, "Did you mean 'area/all'"),
        ({}, {"type": "noise", "correlation": "hf", "stations": "SY.A"}, "form no pair"),
        ({}, {"type": "noise", "correlation": "hf", "noise": [9, 12]}, "beyond max_lag"),
    ],
)
def test_bad_settings_are_refused_before_any_job(tmp_path, monkeypatch, doublet, analysis, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, monkeypatch, measurements={"doublet": doublet}, analyses={"bad": analysis})
