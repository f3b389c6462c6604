"""Fits at held values, and the figures of single terms."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import erfc

from codaflow.core.errors import InputError
from codaflow.figures.model_terms import draw_relaxation, draw_thermal
from codaflow.figures.model_variants import draw_variants
from codaflow.models import fit
from tests.models import truth

LONG = truth.days("2014-01-01", 1826)
DAYS, EVENT = LONG[730:], "2016-05-01T03:00:00"
NOISE = truth.red_noise(np.random.default_rng(0), len(DAYS), 2e-4)
DVV = NOISE - 0.03 * truth.healing(DAYS, EVENT, 1 / 24, 100)
DAMAGE = {"type": "relaxation", "events": "e"}
HELD = {"parameters": "damage.tau_max", "values": ["30d", "100d"], "close_up": {"end": "2016-08-01"}}


@pytest.fixture(scope="module")
def result():
    return fit(DVV, {"damage": DAMAGE, "drift": {"type": "trend"}}, events={"e": EVENT}, variants={"v": HELD})


def test_a_variant_is_the_least_squares_fit_at_its_value(result):
    for number, tau in enumerate((30, 100)):
        design = np.column_stack(
            [-truth.healing(DAYS, EVENT, 1 / 24, tau), np.vander(np.arange(len(DAYS)), 2)]
        )
        found, squares = np.linalg.lstsq(design, DVV)[:2]
        entry = result.summary["variants"]["v"]["fits"][number]
        assert entry["value"] == tau
        assert entry["variance"] == pytest.approx(squares[0] / len(DAYS), rel=1e-2)
        assert entry["parameters"][f"damage.drop.{EVENT}"] == pytest.approx(found[0], rel=1e-2)
        assert result.dataset["variants.v.fitted"][number].values == pytest.approx(design @ found, abs=5e-5)


def test_figures_show_each_variant_and_the_relaxation_function(result):
    axes = draw_variants("v", "m", result.dataset, None)[0].axes
    assert axes[0].get_legend_handles_labels()[1] == ["observed", "30", "100"]
    assert [bar.get_width() > 0.95 for bar in axes[-1].patches] == [False, True]
    lines = draw_relaxation("m", result.dataset, None)[0].axes[0].lines
    (bold,) = (line for line in lines if line.get_linewidth() == 2)
    assert bold.get_ydata()[[0, -1]] == pytest.approx([-np.log(24 * 100), 0], abs=0.1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variants": {"v": HELD | {"parameters": "damage.taumax"}}}, "parameters.*damage.tau_max"),
        ({"variants": {"v": HELD | {"values": ["30d", 100]}}}, "values.*tau_max"),
        ({"variants": {"v": HELD | {"values": ["30d", "1min"]}}}, "values.*below tau_max"),
        ({"views": "thermal"}, "views.*needs a term"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        fit(DVV, {"damage": DAMAGE}, events={"e": EVENT}, **settings)


def test_temperature_profiles_are_the_damped_annual_wave():
    angle = 2 * np.pi * np.arange(len(LONG)) / 365.25
    air = pd.Series(10 * np.cos(angle), LONG)
    skin = np.sqrt(2e-6 * 365.25 * 86400 / (2 * np.pi))
    dvv = pd.Series(NOISE + 0.01 * np.cos(angle[730:] - 1.25 / skin), DAYS)
    dataset = fit(dvv, {"heat": {"type": "thermal", "forcing": "air"}}, series={"air": air}).dataset
    depth = dataset["heat.level"].values / skin
    expected = 10 * np.exp(-depth) * np.cos(angle[730 + dataset["heat.interval"].values, None] - depth)
    assert dataset["heat.profile"].values == pytest.approx(expected, abs=0.05)
    titles = [axes.get_title("left") for axes in draw_thermal("m", dataset, None)[0].axes]
    assert float(titles[2].split()[-3]) == pytest.approx(22.93, abs=0.3)


def test_the_stored_kernel_is_the_analytic_one():
    rain = truth.monsoon(np.random.default_rng(1), LONG)
    water = {"type": "reservoir", "forcing": "rain", "decay": 0.02, "kernel": {"lapse_time": 2.5}}
    dataset = fit(DVV, {"water": water}, series={"rain": rain}).dataset
    length = np.sqrt(1e5 * 2.5)
    expected = np.sqrt(np.pi) / length * erfc(dataset["water.depth"].values / length)
    assert dataset["water.kernel"].values == pytest.approx(expected, rel=1e-3)
