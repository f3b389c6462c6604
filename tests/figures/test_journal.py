"""What makes a figure fit for print: its size, its letters, its labels and its maps."""

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from PIL import Image

from codaflow.core.errors import SettingError
from codaflow.core.timeseries import TimeSeries
from codaflow.figures import style
from codaflow.figures.geography import outlines
from codaflow.figures.journal import JOURNAL
from codaflow.figures.model_parts import is_one_bar
from codaflow.figures.quantities import shown
from codaflow.figures.signals import draw_signals
from codaflow.figures.station_maps import StationMap
from codaflow.study.figures import Figures
from tests.envs.listed import rules


@pytest.fixture(autouse=True)
def usual_style():
    with mpl.rc_context():
        yield
    JOURNAL.adopt({})


def adopt(**given):
    JOURNAL.adopt(Figures.parse(given).settings())


def chart_of(longitudes, latitudes):
    places = {"station_longitude": ("station", longitudes), "station_latitude": ("station", latitudes)}
    return StationMap(xr.Dataset(places, {"station": [f"X.{n}" for n in range(len(latitudes))]}))


def test_every_figure_rule_gets_the_studys_style():
    drawing = [
        rule for rule in rules() if "PATHS.figure(" in rule.partition("output:")[2].partition("log:")[0]
    ]
    assert len(drawing) > 10
    assert [rule.split(":")[0] for rule in drawing if "style=STYLE" not in rule] == []


def test_a_study_sets_width_font_and_labels_and_the_text_still_fits(tmp_path):
    adopt(width="3.5in", font_size=7, labels={"daily": "Daily stacks", "daily 2": "$v_2$"})
    figure, (top, bottom) = style.panels(1.5, 1.5)
    for name in ("daily", "daily 2", "daily_3", *(f"a long name, number {n}" for n in range(3))):
        top.plot([0, 1], label=name)
    top.set_title("A title that would run into the legend")
    style.legend_above(top, 6)
    bottom.twinx()
    bottom.set_xlabel("A label that is much longer than its panel is wide " * 2)
    style.save(figure, [tmp_path / "it.png"], "")
    with Image.open(tmp_path / "it.png") as image:
        assert image.width / image.info["dpi"][0] == pytest.approx(3.5, abs=0.01)
    legend = top.get_legend()
    assert [text.get_text() for text in legend.get_texts()][:3] == ["Daily stacks", "$v_2$", "daily_3"]
    assert [axes.get_title("left")[:3] for axes in figure.axes] == ["(a)", "(b)", ""]
    assert bottom.xaxis.label.get_size() == 7
    figure.draw_without_rendering()
    for text in (legend, bottom.xaxis.label, top._left_title):
        assert all(figure.bbox.padded(1).contains(*corner) for corner in text.get_window_extent().corners())
    assert not legend.get_window_extent().overlaps(top._left_title.get_window_extent())


@pytest.mark.parametrize(("width", "message"), [(89, "with mm, cm"), ("89cm", "outside the range")])
def test_a_bad_width_is_explained(width, message):
    with pytest.raises(SettingError, match=message):
        adopt(width=width)


def test_bad_mathematics_is_explained():
    adopt(labels={"daily": r"$\tua$"})
    with pytest.raises(SettingError, match=r"figures\.labels\.daily"):
        style.finish(style.panels(1)[0])


def test_parameters_are_shown_as_quantities():
    assert shown("water.kernel.slowness_ratio", {"unit": "1"}) == ("Relative slowness change by water", 1)
    assert shown("damage.drop.2015-04-25T06:11:26", {"unit": "1"}) == ("Velocity drop, 2015-04-25 (%)", 100)
    assert shown("main.tau", {"unit": "d"}, ["main.tau", "small.tau"])[0] == "Healing time τ, main (d)"
    adopt(labels={"water.decay": "$a$"})
    assert JOURNAL.reworded(shown("water.decay", {"unit": "1/d"})[0]) == "$a$ (d⁻¹)"


def test_moment_has_a_logarithmic_axis():
    axes = style.panels(1)[1][0]
    draw_signals(axes, [TimeSeries("moment", 0, 1, np.array([1e11, 0, 1e17]), "N m/d")])
    assert axes.get_yscale() == "log"
    assert list(axes.lines[0].get_ydata()) == [1e11, 1e17]


def test_one_bar_is_told_from_a_distribution():
    values, bins = np.random.default_rng(0).normal(size=100), np.linspace(-4, 4, 32)
    assert is_one_bar(values / 100, bins) and not is_one_bar(values, bins)


@pytest.mark.parametrize(
    ("kind", "place"),
    [("gshhs", (18.36, 39.79)), ("countries", (6.865, 45.83)), ("gshhs", (181.83, -14.31))],
    ids=["Cape Leuca", "Mont Blanc", "Futuna"],
)
def test_outlines_pass_known_places(kind, place):
    east, north = place
    points = np.concatenate(outlines(kind, east - 3, east + 1, north - 1, north + 1))
    assert np.hypot(*(points - place).T).min() < 0.08


def test_a_map_has_a_true_scale_and_no_colour_away_from_its_pairs():
    chart, axes = chart_of([10, 10.1, 12, 12.1, 11, 11.1], [44, 44, 44, 44, 46, 46]), style.panels(3)[1][0]
    chart.frame(axes)
    seen = chart.seen(np.array([[0, 2], [0, 4]]), np.array([[True, False]]))[0]
    chart.values(axes, np.ones(6), ScalarMappable(Normalize(-1, 1), "RdBu"), seen=seen)
    (image,), (bar,) = axes.images, axes.lines
    west, east, south, north = image.get_extent()

    def has_colour(x, y):
        pixels = ~image.get_array().mask
        return pixels[
            int(len(pixels) * (y - south) / (north - south)), int(len(pixels) * (x - west) / (east - west))
        ]

    assert has_colour(11, 44.1) and not has_colour(10.7, 45)
    kilometres = np.ptp(bar.get_xdata()) * 111.2 * np.cos(np.radians(bar.get_ydata()[0]))
    assert kilometres == pytest.approx(float(axes.texts[0].get_text().removesuffix(" km")), rel=0.01)
