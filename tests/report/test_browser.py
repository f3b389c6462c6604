"""explore.html in headless Chromium, used as a reader does: ``make test-browser``. The data are synthetic."""

import numpy as np
import pandas as pd
import pytest

from codaflow.report.contents import results_read
from codaflow.report.explore.page import render_page
from codaflow.report.page import render_report
from codaflow.results.files import write_csv, write_json
from codaflow.study.load import load_study
from tests.monitors.sites import noise, watched
from tests.networks.synthetic import write_network
from tests.report.browser import PHONE, Tab, not_in_firefox
from tests.report.known_results import ODD, Results, national_network
from tests.report.test_page import network_report
from tests.support import ROOT, run_study, write_study

pytestmark = pytest.mark.browser

DROP = "2015-07-20 12:00"  # day 200, when dv/v is sin(2π × 200 / 365) % − 0.5 % = −0.797 %
STUDY = """
start: 2020-01-01
end: 2020-01-12
days_per_job: 360
synthetic:
  stations: {A: [0, 0], B: [400, 300], C: [0, 300]}
  components: Z
  record: 1h
  dvv: {wave: {type: sine, swing: 0.6%, period: 12d}}
correlations:
  hf: {pairs: cross_station, sampling_rate: 25, band: [4, 8], window: 10min, max_lag: 10s, steps: whiten}
measurements:
  stretched: {correlation: hf, coda: [1s, 8s], keep_pairs: false}
  doublet: {correlation: hf, method: mwcs, coda: [1s, 8s]}
  again: {file: "results:dvv/stretched.csv", column: dvv, unit: fraction}
  watched: {file: watched.csv, column: dvv, unit: percent}
models:
  joint: {measurement: [stretched, again], terms: {drift: {type: trend}}}
monitors:
  slope: {measurement: watched, start: 2020-01-09}
"""


@pytest.fixture
def site(tmp_path):
    results = Results(tmp_path, 400).network("daily", ["SY.A", "SY.<i>B", "SY.C"]).weather(unit=ODD)
    results.model("monsoon", "daily").table("published").monitor("well", "published", "ok")
    return results.monitor("slope", "daily", "alarm", ODD)


@not_in_firefox("see requests for files")
def test_errors_and_requests_are_noticed(browser, tmp_path):
    (tmp_path / "a.html").write_text('<body aria-busy="false">A<img src="b.png"><script>mistake()</script>')
    tab = Tab(browser).open(tmp_path / "a.html")
    tab.page.close()
    assert (tmp_path / "b.png").as_uri() in tab.faults and "mistake is not defined" in str(tab.faults)


def test_the_worst_monitor_comes_first_and_names_stay_text(show, site):
    tab = show(site).add_station("SY.<i>B")
    assert tab.text(".monitor >> nth=0").startswith(f"ALARM slope {ODD}")
    assert tab.page.locator("#monitors").bounding_box()["y"] < tab.page.locator("#dvv").bounding_box()["y"]
    assert ODD in tab.text("#periods") and "SY.<i>B" in tab.page.text_content("#dvv .legend")
    assert f"12.3 {ODD}" in tab.click("#periods .alarm button").hover("series", DROP)
    assert "SY.<i>B" in tab.hover("map", 12.25, 41.03)
    assert tab.page.locator("img, b, i").count() == 0
    assert "published, 2015-07-20" in tab.click("[data-monitor] >> text=well").text("#value")


def test_an_old_page_does_not_say_that_all_is_well(show, tmp_path):
    results = Results(tmp_path, 400).table("daily").monitor("replay", "daily", "ok")
    tab = show(results.monitor("nightly", "daily", "ok", has_end=False))
    assert tab.page.locator(".state").all_inner_texts() == ["OK", "OUT OF DATE"]


@pytest.mark.parametrize("page", ["explore", "report"])
def test_an_open_page_turns_out_of_date_without_a_reload(browser, tmp_path, page):
    file = tmp_path / "page.html"
    if page == "explore":
        results = Results(tmp_path, 400).table("daily").monitor("nightly", "daily", "ok", has_end=False)
        file.write_text(render_page(results.folder, results.shown), "utf-8")
    else:
        file.write_text(report_of_a_monitor(tmp_path), "utf-8")
    tab = Tab(browser)
    tab.page.clock.install(time="2010-01-01T00:00:00Z")
    tab.page.goto(file.as_uri())
    assert "nightly" in tab.text("body") and "OUT OF DATE" not in tab.text("body")
    tab.page.clock.set_system_time("2020-01-01T00:00:00Z")  # as after the device has slept
    tab.page.clock.run_for(2000)
    assert tab.text(".state" if page == "explore" else "h3").endswith("OUT OF DATE")
    tab.page.close()
    assert set(tab.faults) <= {file.as_uri()}  # no request but that for the page


def report_of_a_monitor(folder):
    summary = watched(noise("normal", 100, np.random.default_rng(0)), 90, given={"with_replay": True}).summary
    write_json(folder / "m.json", summary | {"study_end": None, "revised_rows": 0})
    kinds = results_read(load_study(write_study(folder, {"extends": "synthetic/watch"})))
    read = {kind: {} for kind in kinds} | {"monitors": {"nightly": "m.json"}}
    return render_report(folder, read, [], {"name": "slope"}, [], {"nightly": []})


def test_zoom_and_hover(show, site):
    tab = show(site)
    assert tab.period("dvv")[0] == "2015-01-01"
    tab.drag("dvv", "2015-07-01 12:00", "2015-08-15 12:00")
    for plot in ("dvv", "score", "terms", "series", "similarity", "correlogram"):
        assert tab.period(plot) == ["2015-07-01", "2015-08-15"]
    label = tab.hover("dvv", DROP)
    assert all(part in label for part in ("2015-07-20", "−0.797 ± 0.020 %", "coherence 0.90", "alarm"))
    assert all(part in label for part in ("−0.787 %", "quakes, M 7.8", "−0.297 %"))
    assert "damage : −0.5 %" in tab.hover("terms", DROP) and "score : 9" in tab.hover("score", DROP)
    assert "0.9" in tab.hover("similarity", DROP, -0.8)
    assert "doubt: clock" in tab.click("#periods .doubt button").hover("dvv", "2015-11-01 12:00")

    tab.page.mouse.dblclick(*tab.pixel("dvv", "2015-11-01 12:00"))
    assert tab.drawn().period("series")[0] == "2015-01-01"
    tab.drag("series", "2015-02-10", "2015-04-30")
    assert "low coherence" in tab.hover("dvv", "2015-02-20 12:00")
    total = next(trace for trace in tab.traces("dvv") if trace.get("name") == "all stations")
    assert total["x"][total["x"].index("2015-04-10T12:00:00.000") + 1] is None  # the gap stays open


def test_a_station_from_the_map_and_what_lies_behind_a_value(show, site):
    tab = show(site).click_at("map", 12.5, 41.06).click("#periods .alarm button")
    tab.click_at("dvv", "2015-07-19 12:00")
    assert "daily, 2015-07-19: −0.280 ± 0.020 %" in tab.text("#value")
    assert "SY.C, 2015-07-19: −0.260 ± 0.040 %, coherence 0.80" in tab.text("#value")
    assert tab.text("#correlogram-choice :checked") == "SY.C..BHE-SY.C..BHZ"
    peak, trace = tab.traces("peak")[0], tab.traces("trace")[0]
    assert peak["y"][np.argmax(peak["x"])] == pytest.approx(-0.28, abs=0.05)
    lag = np.abs(trace["x"]) * (1 - 0.0028)
    assert trace["y"] == pytest.approx(np.cos(10 * np.pi * lag) * np.exp(-lag / 4), abs=0.01)
    assert "SY.C" not in tab.click("#chosen button").text("#value")


@not_in_firefox("act as a touch screen")
def test_a_phone_needs_no_sideways_scrolling_and_zooms_by_buttons(show, site):
    tab = show(site, PHONE).click("#zoom >> text=Month").click("[aria-label=Earlier]")
    assert tab.page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    assert tab.period("dvv") == ["2015-12-26", "2016-01-25"]
    tab.page.touchscreen.tap(*tab.pixel("dvv", "2016-01-10 12:00"))
    assert "daily, 2016-01-10" in tab.drawn().text("#value") and tab.period("dvv")[0] == "2015-12-26"
    tab.page.touchscreen.tap(*tab.pixel("map", 12.5, 41.06))
    assert "SY.C, 2016-01-10" in tab.drawn().text("#value")


def test_tables_alone(show, tmp_path):
    tab = show(Results(tmp_path, 400, seconds=3600).table("published"))
    assert "read from a table" in tab.text("#value") and "2015-01-17 15:00" in tab.text("#value")
    assert tab.page.locator(".plot:visible").count() == 1 and "No error is known" in tab.text("#dvv-note")


def test_no_coordinates_and_no_pairs_kept(show, tmp_path):
    tab = show(Results(tmp_path, 400).network("daily", 3, placed=False, keep_pairs=False))
    assert "SY.S001, 2016-02-04" in tab.add_station("SY.S001").text("#value")
    assert "no map" in tab.text("#map-note") and "was not kept" in tab.text("#thinned")


def test_two_hundred_stations_and_ten_years_stay_under_20_mb(show, tmp_path):
    tab = show(national_network(tmp_path)).add_station("SY.S199")
    assert (tmp_path / "explore.html").stat().st_size < 20e6
    assert "SY.S199, 2024-12-31: 1.524 ± 0.040 %" in tab.text("#value")
    thinned = tab.text("#thinned")
    assert "correlograms and similarity: means over" in thinned and "2000 of 20000 events" in thinned
    assert "The stations' dv/v" not in thinned


def test_the_page_of_a_run(show, tmp_path):
    hours = np.datetime64("2020-01-01T00:00") + 60 * np.arange(288)
    dvv = np.random.default_rng(0).normal(0, 0.01, 288) - (np.arange(288) > 283)
    write_csv(tmp_path / "watched.csv", {"time": hours, "dvv": dvv})
    run_study(tmp_path, STUDY, "results/study/explore.html", "--cores", 1)
    tab = show(tmp_path / "results/study/explore.html")
    assert tab.text(".state") == "ALARM" and "alarm, 2020-01-12 20:00" in tab.text("#periods")
    tab.choose("measurement", "stretched")
    assert tab.page.locator(".plot:visible").count() == 7 and "was not kept" in tab.text("#thinned")
    value = tab.text("#value div >> nth=0").removeprefix("stretched")
    assert "mwcs stores no similarity" in tab.choose("measurement", "doublet").text("#value")
    assert value in tab.choose("measurement", "again").text("#value") and "Fitted from" in tab.text(
        "#terms-note"
    )


def test_a_click_on_a_station_of_a_network_shows_its_fit(show, tmp_path):
    write_network(tmp_path, 3, 900)
    study = (ROOT / "tests" / "papers" / "network.yaml").read_text("utf-8")
    run_study(tmp_path, study, "results/study/explore.html", "--cores", 1)
    tab = show(tmp_path / "results/study/explore.html").choose("quantity", "water.decay")
    table = pd.read_csv(tmp_path / "results/study/models/stations/weather.csv")
    assert tab.traces("quantity")[0]["y"] == pytest.approx(table["water.decay"], rel=1e-3)
    tab.click_at("quantity", 2, table["water.decay"][2])
    observed = next(trace["y"] for trace in tab.traces("station-fit") if trace["name"] == "observed")
    assert observed[:-1] == pytest.approx(pd.read_csv(tmp_path / "data/XX_S002.csv")["dvv"], abs=1e-4)
    assert "Of 3 station(s)" in tab.text("#monitors")


@not_in_firefox("apply the style for printing")
def test_the_printed_report_has_its_folded_rows_and_its_settings(browser, tmp_path):
    (tmp_path / "report.html").write_text(network_report(tmp_path / "results"), "utf-8")
    tab = Tab(browser, {"viewport": {"width": 700, "height": 1000}})  # as wide as the text on A4
    tab.page.goto((tmp_path / "report.html").as_uri())
    folded = ("XX.S198", "sampling_rate: 5")
    assert not any(text in tab.text("body") for text in folded)
    tab.page.emulate_media(media="print")
    assert all(text in tab.text("body") for text in folded)
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 700
    tab.page.close()
