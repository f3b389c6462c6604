"""The truth table, on result files whose numbers are known."""

import json

import numpy as np
import pytest
import xarray as xr

from codaflow.core.errors import InputError
from codaflow.report.run_summary import describe_truths
from codaflow.report.truths import truth_table
from codaflow.results import store
from codaflow.results.files import write_csv, write_text
from codaflow.study.load import load_study
from codaflow.study.truths import Truth
from tests.support import write_study

DAYS = np.arange("2015-04-23", "2015-04-27", dtype="datetime64[D]")
TRUE = np.array([0, 0, -0.03, -0.01])


@pytest.fixture
def table(tmp_path):
    tau = {"value": 300, "low": 280, "high": 330, "unit": "d"}
    fit = {"parameters": {"damage.tau_max": tau}, "layers": [{"vs": 1500}], "law": None}
    write_text(tmp_path / "models/monsoon.json", json.dumps(fit))
    write_csv(tmp_path / "t.csv", {"time": DAYS, "f": [1, 1.5, 2, 2.5], "v": TRUE, "v_error": [0.01] * 4})
    grid = xr.Dataset(
        {"vs": (("x", "z"), [[1.0, 2], [3, 4]], {"units": "m s-1"})}, {"x": ["A", "B"], "z": [0, 5]}
    )
    store.save(tmp_path / "grid.nc", grid, "")
    for path, dvv in (("synthetic/truth.nc", TRUE), ("dvv/daily.nc", TRUE + np.array([0.5, 0.502] * 2))):
        with store.create(tmp_path / path, "", step_seconds=86400, stack_seconds=86400) as file:
            file.add("time", "time", DAYS)
            file.add("dvv", "time", dvv)
            for name, values in {"term": ["drop"], "station": ["S01"], "lapse": [1.0]}.items():
                file.add(name, name, np.array(values))
            file.add("change", ("term", "time"), [TRUE])
            file.add("share_felt", ("station", "term"), [[1.0]])
            file.add("lapse_factor", ("term", "lapse"), [[1.0]])

    def tabulate(**truths):
        study = load_study(write_study(tmp_path, {"extends": "demo"}), overrides={"truths": truths})
        entries = {name: Truth.parse(study.truths[name].settings()) for name in truths}
        return truth_table(entries, {name: study.truths[name].true_value(study) for name in truths}, tmp_path)

    return tabulate


def test_a_parameter_stands_beside_the_generators_setting_and_a_miss_is_named(table, tmp_path):
    tau = {"model": "monsoon", "key": "damage.tau_max"}
    found = table(
        wide=tau | {"relative": "25%"}, tight=tau | {"absolute": "49d"}, range=tau | {"between": [9, 301]}
    )
    assert [found[key][0] for key in ("true", "recovered", "low", "high", "unit")] == [
        250,
        300,
        280,
        330,
        "d",
    ]
    assert found["allowed_high"] == [312.5, 299, 301] and found["within_tolerance"] == [1, 0, 1]
    write_csv(tmp_path / "truth.csv", found)
    assert "1 of 3 truths missed: tight" in describe_truths(tmp_path / "truth.csv")


CSV = {"result": "t.csv", "key": "v"}
JSON = {"result": "models/monsoon.json"}


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ({"measurement": "daily"}, 0.001),
        (JSON | {"key": "layers.0.vs"}, 1500),
        (JSON | {"key": "parameters.damage.tau_max.high"}, 330),
        (JSON | {"key": "law.slope"}, np.nan),
        (CSV | {"rows": {"f": 2}}, -0.03),
        (CSV | {"rows": {"f": 7}}, np.nan),
        (CSV | {"rows": {"time": "2015-04-26"}}, -0.01),
        (CSV | {"rows": {"time": ["2015-04-25", "2015-04-26"]}, "statistic": "mean"}, -0.02),
        (CSV | {"statistic": "min", "baseline": {"f": 2.5}}, -0.02),
        ({"result": "grid.nc", "key": "vs", "rows": {"x": "B", "z": 0}}, 3),
    ],
)
def test_each_kind_of_source_gives_its_value(table, entry, expected):
    found = table(one=entry | {"between": [-1, 2000]})
    np.testing.assert_allclose(found["recovered"], [expected], rtol=1e-6)
    assert found["within_tolerance"] == [np.isfinite(expected)]


def test_an_error_column_gives_an_interval(table):
    found = table(one=CSV | {"rows": {"f": 2}, "setting": "earthquakes.0.drop", "relative": 0.1})
    np.testing.assert_allclose([found[key][0] for key in ("true", "low", "high")], [0.05, -0.0496, -0.0104])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (CSV | {"between": [0, 1]}, "one.rows: t.csv: 4 rows fit"),
        (CSV | {"between": [0, 1], "rows": {"g": 1}}, "has no 'g'"),
        (CSV | {"relative": 0.1}, "one.truth: 'synthetic' sets no"),
        (CSV | {"relative": 0.1, "truth": 0}, "Use 'absolute'"),
        (CSV | {"relative": 0.1, "setting": "earthquakes.0.drp"}, "Did you mean 'earthquakes.0.drop'"),
        (CSV | {"between": [1, 2], "truth": "1.5%"}, "the true value, 0.015, is outside it"),
        (CSV, "exactly one of 'relative'"),
        (JSON | {"key": "layers", "between": [0, 1]}, "several values"),
        ({"model": "monsoon", "key": "damage.taumax", "between": [0, 1]}, "Did you mean 'damage.tau_max'"),
        ({"result": "../x.csv", "key": "v", "between": [0, 1]}, "is not a JSON, CSV or netCDF result"),
    ],
)
def test_a_wrong_entry_is_explained(table, entry, message):
    with pytest.raises(InputError, match=message):
        table(one=entry)


def test_only_a_synthetic_study_has_truths(tmp_path):
    (tmp_path / "a.csv").touch()
    study = {"measurements": {"m": {"file": "a.csv", "column": "v", "unit": "percent"}}}
    with pytest.raises(InputError, match="only a study with a 'synthetic' section"):
        load_study(write_study(tmp_path, study | {"truths": {"t": {"measurement": "m", "absolute": 1}}}))


def test_an_interval_must_hold_the_truth_and_a_papers_estimator_is_counted_apart(table, tmp_path):
    tau = {"model": "monsoon", "key": "damage.tau_max", "interval": True}
    step = {"result": "t.csv", "key": "v", "rows": {"f": 2}, "baseline": {"f": [1, 1.5]}, "interval": True}
    found = table(
        held=tau | {"truth": 329},
        missed=tau | {"estimator": "paper"},
        step=step | {"truth": -0.003},
        no_interval={"result": "t.csv", "key": "f", "rows": {"f": 2}, "truth": 2, "interval": True},
    )
    assert found["within_tolerance"] == [1, 0, 1, 0] and found["bounded"] == [1, 1, 1, 0]
    assert found["width"][:3] == pytest.approx([50, 50, 2 * 1.96 * 0.01 * 2**0.5])
    write_csv(tmp_path / "truth.csv", found)
    assert describe_truths(tmp_path / "truth.csv") == (
        "WARNING: 1 of 3 truths missed: no_interval (see truth.csv). The data do not bound no_interval. "
        "The paper's own estimators meet 0 of 1."
    )
