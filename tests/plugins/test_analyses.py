"""What a user's analysis may return, and the files that are made of it."""

from types import SimpleNamespace

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from codaflow import plugin
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.own import save_figure
from codaflow.analyses.run import run_analysis
from codaflow.core import plugins
from codaflow.errors import InputError
from codaflow.results import store
from codaflow.study.sources import Address

DAYS = pd.date_range("2020-01-01", periods=4)


@pytest.fixture
def analyse(tmp_path):
    """Runs a function of a series of rain as an analysis, and returns the lines of its table."""
    rain = xr.Dataset({"value": ("time", [1, 2, np.nan, 6], {"units": "mm"})}, {"time": DAYS})
    (tmp_path / "series").mkdir()
    store.save(tmp_path / "series/rain.nc", rain.assign_attrs(step_seconds=86_400), "Rain")

    def run(body):
        @plugin.analysis
        def mine(rain, factor=1):
            return body(factor * rain)

        output = SimpleNamespace(netcdf=tmp_path / "mine.nc", csv=tmp_path / "mine.csv")
        inputs = Inputs(tmp_path, {"rain": Address("series", "rain")})
        with mpl.rc_context():
            outcome = run_analysis(
                "analyses.a", {"type": "mine", "rain": "rain", "factor": 2}, inputs, output
            )
            save_figure(plugins.defined("analysis")["mine"], outcome, [tmp_path / "mine.png"])
        assert store.load(output.netcdf).sizes["row"] == len(outcome.table)
        assert (tmp_path / "mine.png").stat().st_size
        return output.csv.read_text().splitlines()

    return run


@pytest.mark.parametrize(
    ("body", "lines"),
    [
        (lambda rain: rain[2:], ["time,rain", "2020-01-03T00:00:00Z,", "2020-01-04T00:00:00Z,12"]),
        (lambda rain: {"mean": rain.mean(), "dv/v": "=1"}, ["mean,dv/v", "6,'=1"]),
        (lambda rain: {"a": ["x", None], "row": rain.values[:2]}, ["a,row", "x,2", ",4"]),
        (lambda rain: rain.agg(["min", "max"]), ["index,rain", "min,2", "max,12"]),
        (lambda rain: {"span": rain.index[-1] - rain.index[0]}, ["span", "3"]),
        (lambda rain: rain[rain > 99], ["time,rain"]),
    ],
)
def test_a_table_is_written_and_drawn(analyse, body, lines):
    assert analyse(body) == lines


def with_a_bad_label(rain):
    figure = mpl.figure.Figure()
    figure.subplots().set_xlabel(r"$\nothing$")
    return rain, figure


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda rain: None, "returned nothing"),
        (lambda rain: rain.values, "returned a ndarray"),
        (lambda rain: (rain, "figure"), "returned a str after its table"),
        (lambda rain: {"a": [1], "b": [1, 2]}, "make no table"),
        (lambda rain: pd.concat([rain, rain], axis=1), "two of the same name"),
        (lambda rain: {"mean": np.mean(rain.values)}, "only NaN"),
        (lambda rain: rain["never"], "failed: KeyError"),
        (with_a_bad_label, "a figure that cannot be drawn"),
    ],
)
def test_an_unusable_result_names_the_function(analyse, body, message):
    with pytest.raises(InputError, match=rf"test_analyses.py, line \d+: the analysis 'mine' .*{message}"):
        analyse(body)
