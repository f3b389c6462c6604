"""What the controls of explore.html do to each other, in a browser. The data are synthetic."""

import io

import numpy as np
import pytest
from PIL import Image

from codaflow.report.explore.page import page_content
from tests.report.browser import DESKTOP, PHONE, not_in_firefox
from tests.report.known_results import Results

pytestmark = pytest.mark.browser

STATIONS = ["SY.A", "SY.B", "SY.C"]
SUMMER = ["2015-07-01", "2015-08-15"]


def pair_of(station):
    return f"{station}..BHE-{station}..BHZ"


@pytest.fixture
def site(tmp_path):
    """Two doubted measurements with the same stations and models, and a table."""
    results = Results(tmp_path, 400).network("low", STATIONS).network("high", STATIONS).table("published")
    results.model("dry", "low").model("wet", "low").comparison(preferred="wet", ruled_out="dry")
    return results.monitor("slope", "low", "ok").monitor("well", "low", "ok")


def evidence(tab):
    return tab.chosen("correlogram"), tab.chosen("similarity")


def zoom_to_summer(tab, heights=(None, None)):
    return tab.drag("dvv", *(f"{day} 12:00" for day in SUMMER), heights)


def test_the_evidence_is_always_the_marked_stations(show, site):
    tab = show(site).add_station("SY.B").add_station("SY.C")
    assert evidence(tab.choose("measurement", "high")) == (pair_of("SY.C"), pair_of("SY.C"))
    assert evidence(tab.click("#chosen >> text=SY.C")) == (pair_of("SY.B"), pair_of("SY.B"))
    tab.choose("correlogram", pair_of("SY.A"))
    for note in ("#correlogram-note", "#similarity-note"):
        assert "This pair does not include SY.B." in tab.text(note)
    assert tab.click("#chosen >> text=SY.B").chosen("similarity") == "all pairs"


def test_a_station_without_a_correlogram_shows_no_other_stations(show, site):
    del site.shown["measurements"]["high"][pair_of("SY.C")]
    tab = show(site).add_station("SY.C").choose("measurement", "high")
    assert tab.page.locator("#correlogram").is_hidden() and tab.page.locator("#trace").is_hidden()
    assert "no correlogram of SY.C" in tab.text("#correlogram-note")
    assert "not SY.C alone" in tab.text("#similarity-note")
    assert tab.choose("correlogram", pair_of("SY.A")).page.locator("#correlogram").is_visible()


def test_the_zoom_the_time_and_the_model_outlast_a_switch(show, site):
    tab = zoom_to_summer(show(site)).click_at("dvv", "2015-07-19 12:00").choose("terms", "dry")
    for switch in (("score", "well"), ("measurement", "published"), ("measurement", "low")):
        tab.choose(*switch)
        assert tab.period("dvv") == SUMMER and ", 2015-07-19: " in tab.text("#value")
    assert tab.chosen("terms") == "dry (ruled out)"


def test_it_opens_on_the_preferred_model_and_the_lists_name_the_doubts(show, site):
    tab = show(site)
    assert tab.chosen("terms") == "wet (preferred)" and "model wet" in tab.page.text_content("#dvv .legend")
    assert tab.options("measurement") == ["low (doubtful)", "high (doubtful)", "published"]


def test_a_hidden_curve_stays_the_hidden_one(show, site):
    def hidden():
        return set(
            tab.of_plot(
                "dvv", "_fullData.filter((one) => one.visible === 'legendonly').map((one) => one.legendgroup)"
            )
        )

    def click_in_legend():
        tab.click("#dvv .legend .traces:has-text('model wet') .legendtoggle")
        tab.page.wait_for_timeout(400)  # Plotly waits for a second click

    tab = show(site)
    click_in_legend()
    assert hidden() == {"model wet"}
    tab.add_station("SY.B")
    assert hidden() == {"model wet"}
    click_in_legend()
    assert hidden() == set()


def test_a_button_frees_the_y_range_of_a_box(show, site):
    tab = zoom_to_summer(show(site), heights=(-0.2, -0.9))
    assert tab.of_plot("dvv", "layout.yaxis.range") == pytest.approx([-0.9, -0.2], abs=0.03)
    low, high = tab.click("#zoom >> text=Year").of_plot("dvv", "layout.yaxis.range")
    assert low < -1.5 and high > 1


@not_in_firefox("make two clicks count as a double click")
def test_a_double_click_zooms_out_and_keeps_the_time(show, site):
    tab = zoom_to_summer(show(site)).click_at("dvv", "2015-07-19 12:00")
    tab.page.wait_for_timeout(600)
    tab.hover("dvv", "2015-08-05 12:00")
    tab.page.mouse.dblclick(*tab.pixel("dvv", "2015-08-05 12:00"))
    assert tab.drawn().period("dvv")[0] == "2015-01-01" and "low, 2015-07-19" in tab.text("#value")


def test_means_that_shrink_a_drop_are_named_beside_the_plot(show, tmp_path):
    results = Results(tmp_path, 400).table("published")
    whole = show(results)
    assert whole.page.locator("#dvv-means").is_hidden()
    assert "Each value stands for 1 d, so a drop" in whole.text("#dvv-note")
    thinned = show(results, room=1400)
    width = page_content(tmp_path, results.shown, room=1400)["measurements"][0]["total"]["axis"]["width"]
    assert f"are means over up to {width} d. A short drop looks smaller" in thinned.text("#dvv-panel")
    assert (
        thinned.click("#zoom >> text=Month")
        .click("[aria-label='Zoom in']")
        .page.locator("#dvv-means")
        .is_hidden()
    )


def test_the_maps_colours_mean_the_same_at_all_times(show, site):
    scale = "data.find((one) => one.marker?.colorbar).marker.cmax"
    tab = show(site)
    at_the_end = tab.of_plot("map", scale)
    assert tab.click_at("dvv", "2015-10-01 12:00").of_plot("map", scale) == at_the_end
    assert at_the_end == pytest.approx(1.5, abs=0.02)  # the wave of 1 % and the drop of 0.5 %


def test_a_correlogram_has_no_mixed_colours(show, site):
    """Where red and blue are mixed, a pixel has less green than either. The scale has no such colour."""
    tab = show(site)
    for lags in tab.options("lags")[::2]:
        picture = tab.choose("lags", lags).page.locator("#correlogram .nsewdrag").screenshot()
        red, green, blue = np.array(Image.open(io.BytesIO(picture)).convert("RGB"), int).T
        is_purple = (green < red - 15) & (green < blue - 15) & (np.abs(red - blue) < 25)
        assert (
            is_purple.mean() < 0.002 and (red > blue + 40).mean() > 0.03 and (blue > red + 40).mean() > 0.03
        )

    image = tab.of_plot("correlogram", "data.map(({y0, dy, z}) => ({y0, dy, column: z[0]}))")[0]
    lag = np.abs(image["y0"] + image["dy"] * np.arange(len(image["column"])))
    true = np.cos(10 * np.pi * lag) * np.exp(-lag / 4)
    assert np.abs(image["column"] - true)[10:-10].max() < 0.03


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["laptop", "phone"])
def test_each_plot_is_labelled_synthetic_outside_its_data(show, site, device):
    panels = show(site, device).page.locator("section:visible:has(.plot:visible)").all()
    assert len(panels) == 8
    for panel in panels:
        label = panel.get_by_text("synthetic", exact=True).bounding_box()
        assert round(label["y"] + label["height"]) <= round(panel.locator(".plot").bounding_box()["y"])


def test_keys_choose_a_time(show, site):
    tab = show(site).click("#zoom >> text=Month")
    tab.page.focus("#dvv")
    assert "low, 2016-02-02" in tab.press("ArrowLeft", "ArrowLeft").text("#chosen-value")
    assert "low, 2015-01-02" in tab.press("Home", "ArrowRight").text("#chosen-value")
    assert tab.period("dvv")[0] == "2015-01-01"
    # 120 values later, and ten days without one
    assert "low, 2015-05-12" in tab.press(*["PageDown"] * 4).text("#value")


def test_the_down_key_on_the_list_adds_no_station_and_enter_does(show, site):
    tab = show(site)
    tab.page.focus("#station-choice")
    assert tab.press("ArrowDown", "ArrowDown").text("#chosen") == ""
    assert tab.press("Enter").text("#chosen") == "SY.C ×"
