"""From tables to fitted models, their comparison and their figures."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from codaflow.models import Fit
from tests.models import truth
from tests.report.reading import report_of
from tests.support import run_study

TABLES = """
measurements:
  daily: {file: dvv.csv, column: dvv, unit: percent}
series:
  rain: {file: weather.csv, column: ppt, unit: mm}
  air: {file: weather.csv, column: tmean, unit: degC}
events:
  quakes: {file: quakes.csv}
"""
MODELS = """
models:
  gorkha:
    measurement: daily
    terms:
      water:
        type: reservoir
        forcing: rain
        decay: [0.001, 0.2]
        gate: {half_time: [1d, 100d], threshold: [10, 500]}
      heat: {type: thermal, forcing: air, depth: [0.1, 10]}
      damage: {type: relaxation, events: quakes, tau_min: 1h, tau_max: [10d, 5000d]}
  no_quakes:
    measurement: daily
    subtract: {model: gorkha, terms: water}
    terms:
      heat: {type: thermal, forcing: air}
    parameters_from: {gorkha: heat.depth}
comparisons:
  quakes: {models: [no_quakes, gorkha]}
"""


@pytest.fixture
def folder(tmp_path):
    dvv, rain = truth.monsoon_case(1, count=1461)
    air = truth.weather(np.random.default_rng(1), rain.index)
    dvv += 1e-3 * truth.ground_temperature(air, 1.25)[dvv.index]
    (100 * dvv).drop(dvv.index[100:130]).rename("dvv").to_csv(tmp_path / "dvv.csv", index_label="date")
    pd.DataFrame({"ppt": rain, "tmean": air}).to_csv(tmp_path / "weather.csv", index_label="date")
    pd.DataFrame({"time": list(truth.QUAKES), "magnitude": 6.0}).to_csv(tmp_path / "quakes.csv", index=False)
    return tmp_path


def test_study_gives_parameters_series_comparison_and_figures(folder):
    printed = run_study(folder, TABLES + MODELS, "--cores", "1")
    results = folder / "results" / "study"
    assert "quakes: The data support 'gorkha'" in printed

    summary = json.loads((results / "models" / "gorkha.json").read_text("utf-8"))
    expected = {
        "water.decay": (0.0134, "1/d"),
        "water.gate.half_time": (17, "d"),
        "damage.tau_max": (250, "d"),
        "heat.depth": (1.25, "m"),
    }
    for key, (true, unit) in expected.items():
        entry = summary["parameters"][key]
        assert (entry["value"], entry["unit"]) == (pytest.approx(true, rel=0.1), unit)
        assert entry["low"] < entry["value"] < entry["high"]
    assert (summary["statistics"]["n"], summary["statistics"]["rms"]) == (1431, pytest.approx(1e-3, rel=0.05))
    assert Fit(xr.load_dataset(results / "models" / "gorkha.nc")).summary == summary
    page = report_of(results)
    assert float(page.row("damage.tau_max")[1]) == pytest.approx(250, rel=0.1)
    assert (
        page.text.index("damage.tau_max") < page.text.index("Missing (%)") < page.text.index("Defaults are")
    )

    table = pd.read_csv(results / "models" / "gorkha.csv")
    assert list(table)[:7] == ["time", "observed", "fitted", "residual", "water", "heat", "damage"]
    assert (len(table), table["observed"].isna().sum(), table["time"][0]) == (
        1461,
        30,
        "2015-06-06T00:00:00Z",
    )
    assert table[["water", "heat", "damage", "offset"]].sum(axis=1).to_numpy() == pytest.approx(
        table["fitted"], abs=1e-9
    )

    taken = pd.read_csv(results / "models" / "parameters" / "no_quakes.csv", index_col=0).loc["heat.depth"]
    assert (taken["value"], taken["status"]) == (
        pytest.approx(summary["parameters"]["heat.depth"]["value"]),
        "taken",
    )
    verdict = pd.read_csv(results / "comparisons" / "quakes.csv", index_col=0).loc["gorkha"]
    assert verdict["preferred"] == 1
    assert verdict["p_value_effective"] < 1e-6
    drawn = {path.stem for path in (results / "figures" / "models" / "gorkha").glob("*.png")}
    assert drawn == {"fit", "profiles", "forecast"}
    assert (results / "figures" / "comparisons" / "quakes.pdf").is_file()


def test_forcing_that_ends_early_gets_a_message_and_no_result(folder):
    lines = (folder / "weather.csv").read_text().splitlines()
    (folder / "weather.csv").write_text("\n".join(lines[:-200]))
    result = "results/study/models/gorkha.json"
    printed = run_study(folder, TABLES + MODELS, result, succeeds=False)
    assert "models.gorkha.terms.water: the series 'rain' runs from 2013-06-06 to 2018-11-17" in printed
    assert "Traceback" not in printed
    assert not (folder / result).exists()
