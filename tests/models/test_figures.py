"""Figures and tables of a model whose truth is known."""

import json

import numpy as np
import pytest
import xarray as xr

from codaflow.figures import model_fit, model_parameters
from codaflow.figures.style import save
from codaflow.models import fit
from codaflow.models.tabulate import parameter_table
from tests.models import truth

DAYS, EVENT = truth.days("2020-01-01", 400), "2020-03-01T00:00:00"
DAMAGE = -0.03 * truth.healing(DAYS, EVENT, 1 / 24, 100)
TRUE = {"damage.tau_max": 100, f"damage.drop.{EVENT}": 0.02}
TRUTH = xr.Dataset(
    {"dvv": ("time", DAMAGE + 0.5), "contribution": (("term", "time"), [DAMAGE])},
    {"time": DAYS, "term": ["damage"]},
    {"step_seconds": 86400, "parameters": json.dumps(TRUE)},
)


@pytest.fixture(scope="module")
def result():
    dvv = DAMAGE + truth.red_noise(np.random.default_rng(0), 400, 2e-4)
    terms = {"damage": {"type": "relaxation", "events": "e"}}
    return fit(dvv, terms, events={"e": EVENT}, search={"repeats": 2}, posterior={"steps": 100})


def true_lines(figure):
    return [line for axes in figure.axes for line in axes.lines if line.get_label() == "truth"]


@pytest.mark.parametrize(("draw", "count"), [(model_fit.draw_fit, 2), (model_fit.draw_forecast, 1)])
def test_true_series_are_drawn_in_percent_on_the_data(result, draw, count):
    lines = true_lines(draw("m", result.dataset, TRUTH)[0])
    assert len(lines) == count
    for line in lines:
        assert line.get_ydata() == pytest.approx(100 * DAMAGE.to_numpy(), abs=0.01)


def test_the_forecast_names_the_last_day_of_the_data(result):
    caption = model_fit.draw_forecast("m", result.dataset, TRUTH)[1]
    assert f"Still to heal on {str(DAYS[-1])[:10]}:" in caption


@pytest.mark.parametrize("view", ["profiles", "posterior", "searches"])
def test_true_parameters_are_marked(result, view, tmp_path):
    figure, caption = getattr(model_parameters, f"draw_{view}")("m", result.dataset, TRUTH)
    save(figure, [tmp_path / "figure.png"], caption)
    assert true_lines(figure)[0].get_xdata()[0] == 100


def test_the_band_of_a_trend_is_that_of_linear_regression():
    dvv = DAMAGE * 0 + truth.red_noise(np.random.default_rng(0), 400, 2e-4)
    margin = fit(dvv, {"line": {"type": "trend"}}).dataset["margin.fitted"].values
    assert margin[[0, 200, -1]] == pytest.approx(1.96 * 2e-4 / 20 * np.array([2, 1, 2]), rel=0.15)


def test_observations_lie_above_the_fit(result):
    dots, *others = model_fit.draw_fit("m", result.dataset, TRUTH)[0].axes[0].lines
    assert dots.get_ydata() == pytest.approx(100 * result.dataset["observed"].values)
    assert all(dots.get_zorder() > line.get_zorder() for line in others)


def test_table_says_whether_an_interval_holds_the_truth(result):
    table = parameter_table(result.parameters, TRUE)
    holds = dict(zip(table["parameter"], table["holds_truth"], strict=True))
    assert (holds["damage.tau_max"], holds[f"damage.drop.{EVENT}"], holds["offset"]) == (1, 0, None)
