"""One study from waveforms to drops, whose catalogue the study itself makes."""

import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

from codaflow.analyses.plot import plot_analysis
from codaflow.figures.muting import plot_muting
from tests.support import run_study

TIMES = [datetime(2020, 1, 3, 4, 5) + timedelta(hours=4 * n) for n in range(4)]
PGV = np.array([0.012, 0.007, 0.01, 0.008])
AT_EVENTS = {"measurement": "fast", "events": "felt", "before": "1h", "after": "20min"}
RELAXING = {**AT_EVENTS, "tau_min": "30min", "tau_max": ["1h", "100d"], "duration": "3h"}
STUDY = {
    "start": "2020-01-01",
    "end": "2020-01-04",
    "days_per_job": 366,
    "synthetic": {
        "components": "Z",
        "sampling_rate": 20,
        "step": "10min",
        "record": "3h",
        "record_around": ["2h", "4h"],
        "medium": {"sources": 1, "decay": "8s"},
        "local_noise": 0.1,
        "bursts": {"per_hour": 2},
        "earthquakes": [
            {"time": t, "pgv": pgv, "drop": 2 * pgv} for t, pgv in zip(TIMES, PGV.tolist(), strict=True)
        ],
        "glitches": [{"time": "2020-01-02T01:00:00", "stations": "S01", "pgv": 0.01}],
        "dvv": {"damage": {"type": "relaxation", "tau_min": "30min", "tau_max": "12h"}},
    },
    "correlations": {
        "fast": {
            **{"pairs": "auto", "sampling_rate": 20, "band": [3, 7], "max_lag": 9, "steps": "mute"},
            **{
                "window": "1min",
                "stack": "10min",
                "around": {"events": "felt", "before": "3h", "after": "5h"},
            },
        }
    },
    "measurements": {
        "fast": {
            "correlation": "fast",
            "coda": [1, 8],
            "max_change": "5%",
            "reference": {"start": "2020-01-03T00:00:01", "end": "2020-01-03T04:00:00"},
        }
    },
    "events": {
        name: {"file": f"results:earthquakes/{file}.csv"}
        for name, file in (("felt", "shaking"), ("measured", "drops"))
    },
    "earthquakes": {
        "shaking": {"type": "shaking", "min_stations": 1},
        "drops": {"type": "drops", **AT_EVENTS},
        "recovery": {"type": "recovery", **RELAXING},
        "healing": {"type": "healing", **RELAXING},
        "scatter": {"type": "ergodicity", "measurement": "fast", "end": "2020-01-03T04:00:00"},
    },
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earthquakes")
    wanted = [f"earthquakes/{name}.csv" for name in STUDY["earthquakes"]]
    wanted += ["events/measured.csv", "muting/fast.csv", "quality.csv", "figures/earthquakes/drops.png"]
    run_study(folder, STUDY, *(f"results/study/{file}" for file in wanted), "--cores", "1")
    return folder / "results/study"


def test_the_catalogue_chooses_the_days_that_are_correlated(results):
    assert pd.read_csv(results / "earthquakes/shaking.csv")["pgv"].values == pytest.approx(PGV, rel=0.05)
    assert pd.read_csv(results / "earthquakes/shaking.rejected.csv")["time"].str[:10].tolist() == [
        "2020-01-02"
    ]
    for table in ("quality.csv", "muting/fast.csv"):
        assert pd.read_csv(results / table)["day"].tolist() == ["2020-01-03"]


def test_the_muted_time_is_that_of_the_bursts_and_earthquakes(results):
    bursts = pd.read_csv(results / "synthetic/bursts.csv", parse_dates=["time"])
    bursts = bursts[bursts["time"].dt.day == 3]
    start = (bursts["time"] - pd.Timestamp("2020-01-03", tz="UTC")).dt.total_seconds()
    spans = zip(start // 60, (start + bursts["seconds"]) // 60, strict=True)
    minutes = {minute for first, last in spans for minute in range(int(first), int(last) + 1)}
    muted = pd.read_csv(results / "muting/fast.csv")["muted_seconds"].item() / 60
    assert muted == pytest.approx(len(minutes) + len(TIMES), rel=0.1)
    assert muted == pd.read_csv(results / "quality.csv")["muted"].item()


def test_the_drops_are_the_truths_and_can_be_read_as_events(results):
    truth = xr.load_dataset(results / "synthetic/truth.nc")["dvv"].to_series()
    hour, step = timedelta(hours=1), timedelta(minutes=10)
    true = [truth[t - hour : t - step].median() - truth[t : t + 2 * step].median() for t in TIMES]
    events = pd.read_csv(results / "events/measured.csv")
    drops = pd.read_csv(results / "earthquakes/drops.csv")
    assert ((drops["drop"] - true).abs() < drops["error"]).all()
    assert events["drop"].values == pytest.approx(drops["drop"].values)
    assert events["pgv"].values == pytest.approx(PGV, rel=0.05)


def test_healing_time_and_scatter_are_the_truths(results):
    healing = json.loads((results / "earthquakes/healing.json").read_text())
    assert healing["constant_tau_max"] == pytest.approx(0.5, rel=0.25)
    assert not healing["law"]["significant"]
    shared = json.loads((results / "earthquakes/recovery.json").read_text())["tau_max"]
    assert shared["value"] == pytest.approx(0.5, rel=0.25)
    quiet = pd.read_csv(results / "dvv/fast.csv", index_col="time")["dvv"][:"2020-01-03T03:59"]
    assert pd.read_csv(results / "earthquakes/scatter.csv")["scatter"][0] == pytest.approx(
        quiet.std(), rel=0.4
    )


def test_each_type_of_analysis_runs_under_its_own_rule(results):
    rules = ("catalogue_shaking", "measure_drops", "fit_recovery", "fit_healing", "measure_ergodicity")
    for name, rule in zip(STUDY["earthquakes"], rules, strict=True):
        assert (results / f"logs/{rule}/{name}.log").read_text().endswith(f"Done: {rule}\n")


def test_every_figure_is_drawn_with_its_caption(results, tmp_path):
    plot_muting(results / "muting/fast.nc", [tmp_path / "mute.png"])
    for name in ("shaking", "recovery", "healing", "scatter"):
        plot_analysis(
            results / f"earthquakes/{name}.nc", [tmp_path / f"{name}.png"], results / "synthetic/truth.nc"
        )
    for figure, words in (
        (results / "figures/earthquakes/drops.png", "4 of 4 events"),
        (tmp_path / "mute.png", "Muting"),
        (tmp_path / "shaking.png", "of 4 events"),
        (tmp_path / "recovery.png", "of 4 fitted drops"),
        (tmp_path / "healing.png", "not significant"),
        (tmp_path / "scatter.png", "quiet period"),
    ):
        with Image.open(figure) as image:
            assert words in image.info["Description"]
