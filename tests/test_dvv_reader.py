"""Which values of a dv/v count, on a synthetic series whose doubtful values are far off."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.run import run_analysis
from codaflow.errors import InputError
from codaflow.models import fit
from codaflow.monitors.inputs import read_measured
from codaflow.pipeline.planning.models import is_watched
from codaflow.pipeline.planning.plan import Plan
from codaflow.report.findings import measurements
from codaflow.results import store
from codaflow.results.dvv import load_dvv, read_dvv
from codaflow.results.flags import FLAG_NAMES, Flag
from codaflow.results.paths import Stem
from codaflow.study.load import load_study
from tests.small_network import REFERENCE, network_study
from tests.support import write_study

TREND = {"drift": {"type": "trend"}}
INCOHERENT = [10, 11, 50]  # below min_coherence
BY_CHANCE = [70, 71]  # above it, but below the level of chance, which the whole record sets
GAP = 30


def series():
    days = np.arange(100)
    dvv = 1e-5 * days + np.random.default_rng(0).normal(0, 1e-6, 100)
    coherence, flag = np.full(100, 0.9), np.zeros(100, np.int8)
    dvv[INCOHERENT + BY_CHANCE] = 0.05
    flag[INCOHERENT + BY_CHANCE] = Flag.LOW_COHERENCE
    coherence[INCOHERENT], coherence[BY_CHANCE] = 0.2, 0.6
    dvv[GAP], flag[GAP] = np.nan, Flag.NO_DATA
    columns = {"dvv": dvv, "dvv_error": np.full(100, 1e-6), "coherence": coherence, "flag": flag}
    variables = {name: ("time", column) for name, column in columns.items()}
    variables |= {f"station_{name}": (("station", "time"), [column]) for name, column in columns.items()}
    variables["count"] = "time", np.ones(100, int)
    coords = {"time": pd.date_range("2020-01-01", periods=100), "station": ["SY.A"]}
    return xr.Dataset(variables, coords, {"stack_seconds": 86400, "smooth_seconds": 0, "doubts": "[]"})


@pytest.fixture
def path(tmp_path):
    store.save(tmp_path / "daily.nc", series(), "Synthetic dv/v", {"min_coherence": "50%"})
    return tmp_path / "daily.nc"


def missing(values):
    return np.flatnonzero(np.isnan(values)).tolist()


def as_table(dataset):
    return dataset[["dvv", "dvv_error", "flag"]].to_dataframe()


def test_only_good_values_count(path):
    with store.read(path) as file:
        whole, station = read_dvv(file), read_dvv(file, "station_", 0)
    assert missing(whole.values) == missing(station.values) == sorted([*INCOHERENT, *BY_CHANCE, GAP])
    assert missing(whole.measured) == [GAP]
    assert whole.notes("daily") == ["5 values of low coherence in daily are left out."]


@pytest.mark.parametrize(
    "form",
    [
        lambda dataset: dataset,
        as_table,
        lambda dataset: as_table(dataset).iloc[::-1].astype(float),
        lambda dataset: as_table(dataset).assign(flag=np.array(FLAG_NAMES)[dataset["flag"]]),
    ],
    ids=["netcdf", "numbers", "reversed", "words"],
)
def test_a_fit_leaves_doubtful_values_out_and_says_so(form):
    result = fit(form(series()), TREND)
    assert result.statistics["n"] == 94
    assert np.diff(result.dataset["fitted"]) == pytest.approx(1e-5, rel=0.01)
    assert "5 values of low coherence in 'dvv' are left out." in result.summary["notes"]


def test_the_note_counts_only_the_fitted_period():
    notes = fit(series(), TREND, fit={"end": "2020-01-31"}).summary["notes"]
    assert "2 values of low coherence in 'dvv' are left out." in notes


def test_a_column_flag_of_another_meaning_leaves_nothing_out():
    table = as_table(series()).assign(flag=np.arange(100) % 4)
    assert fit(table, TREND).statistics["n"] == 99


def test_a_fit_without_a_good_value_names_the_flag():
    table = as_table(series()).assign(flag="low_coherence")
    with pytest.raises(InputError, match="no value to fit: 99 are flagged low_coherence"):
        fit(table, TREND)


def test_a_monitor_and_its_model_take_the_same_values(path):
    watched = read_measured("daily", path)
    model = fit({"daily": load_dvv(path, causal=True)}, TREND, weighted=False)
    expected = sorted([*INCOHERENT, GAP])
    assert missing(watched.dvv) == missing(watched.stations["SY.A"]) == expected
    assert np.flatnonzero(~model.dataset["used"]).tolist() == expected
    assert (
        watched.notes == model.summary["notes"][:1] == ["3 values of low coherence in 'daily' are left out."]
    )


def test_only_the_models_of_a_monitor_are_watched(tmp_path):
    study = network_study(tmp_path, reference=REFERENCE)
    model = {"measurement": "daily", "fit": {"end": "2020-05-31"}, "terms": TREND}
    study["models"] = {"base": model, "rest": model | {"subtract": [{"model": "base"}]}, "free": model}
    study["monitors"] = {"summit": {"measurement": "daily", "model": "rest", "start": "2020-06-01"}}
    plan = Plan(load_study(write_study(tmp_path, study)))
    assert [name for name in study["models"] if is_watched(plan, name)] == ["base", "rest"]


def test_a_drop_is_measured_without_doubtful_values_and_says_so(path, tmp_path):
    """Two doubtful values follow the event, and would be a rise of 5 %."""
    events = xr.Dataset({"time": ("event", pd.to_datetime(["2020-03-11"]))})
    events = events.assign({name: ("event", [np.nan]) for name in ("pgv", "magnitude", "drop")})
    store.save(tmp_path / "events.nc", events, "Synthetic events")
    inputs = Inputs(tmp_path, {}, job={"series": [path], "events": [tmp_path / "events.nc"]})
    output = SimpleNamespace(**Stem(f"{tmp_path}/", "drops").outputs())
    settings = {"type": "drops", "measurement": "daily", "events": "quakes", "before": "10d", "after": "4d"}
    run_analysis("earthquakes.drops", settings, inputs, output)
    assert abs(store.load(output.netcdf)["change"].item()) < 2e-4
    warnings = json.loads(Path(output.json).read_text())["warnings"]
    assert "5 values of low coherence in daily are left out." in warnings


def test_the_report_gives_the_range_of_the_values_that_count(path):
    [table] = measurements({"daily": path}).parts
    highest_percent = float(table.rows[0][1].split()[-1])
    assert highest_percent == pytest.approx(0.099, abs=3e-4) and table.rows[0][3].startswith("94 ×")
    assert "5 values of low coherence in 'daily' are left out." in table.note
