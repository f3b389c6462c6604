"""The report, from result files whose content is known."""

import json
from pathlib import Path

import numpy as np
import pytest
from docutils.core import publish_doctree
from jinja2 import Template
from PIL import Image, PngImagePlugin

from codaflow.io.archive.losses import Status
from codaflow.report import stations, summaries
from codaflow.report.citations import PAPERS, citations
from codaflow.report.contents import in_order, results_read, shown_settings
from codaflow.report.page import render_report
from codaflow.report.parts import days_in_words, span
from codaflow.report.pictures import read_picture, restructured
from codaflow.results import store
from codaflow.results.files import write_csv, write_text
from codaflow.results.paths import Paths
from codaflow.study.load import load_study
from tests.report.reading import Page
from tests.support import ROOT, write_study

ODD = '<script>alert("x")</script> {{ 7 * 7 }} *a* `b` &amp;'
NETWORK = """
start: 2020-01-01
waveforms: {archive: private folder/sds, fdsn: "http://127.0.0.1:9", select: XX}
correlations:
  zz: {pairs: cross_station, sampling_rate: 5, band: [0.3, 1], max_lag: 100s}
"""


def network_report(folder):
    """200 stations for 100 days, of which S007 has no usable window, and 5,000 skipped files."""
    folder.mkdir()
    study = load_study(write_study(folder, NETWORK))
    windows = np.zeros((200, 100, len(Status)), np.int32)
    windows[..., Status.USED] = 24
    windows[7] = np.eye(len(Status))[Status.FLAT] * 24
    with store.create(folder / "quality.nc", "") as file:
        file.add("correlation", "record", ["zz"] * 200)
        file.add("channel", "record", [f"XX.S{number:03d}..HHZ" for number in range(199)] + ["XX.<b>..Z"])
        file.add("windows", ("record", "day", "status"), windows)
        file.add("asked", ("record", "day"), np.ones((200, 100), bool))
    write_csv(
        folder / "skipped.csv", {"kind": ["file"] * 5000, "name": [ODD] * 5000, "reason": ["NA"] * 5000}
    )
    caption = PngImagePlugin.PngInfo()
    caption.add_text("Description", ODD)
    noise = np.random.default_rng(0).integers(0, 256, (300, 300, 3), np.uint8)
    Image.fromarray(noise).save(folder / "new.png", pnginfo=caption)
    pictures = [read_picture("new_kind/one", folder / "new.png")]
    return render_report(folder, results_read(study), pictures, shown_settings(study), citations(study), {})


def test_a_large_network_gives_a_small_page_that_needs_no_other_file(tmp_path, monkeypatch):
    monkeypatch.setenv("CODAFLOW_FDSN_PASSWORD", "open sesame")
    html = network_report(tmp_path / "one")
    page = Page(html)
    assert len(html) < 250_000 and html == network_report(tmp_path / "two")
    assert page.rows[1] == ["XX.S007", "zz", "0 of 100", "0", "2,400 flat"]
    assert page.row("XX.<b>") == ["XX.<b>", "zz", "100 of 100", "2,400", "none"]
    assert "1 station record(s) gave no usable window" in page.text.partition("Days used")[0]
    assert "The last 4,700 are left out: see skipped.csv" in page.text
    assert "open sesame" not in html and "private folder" not in html and "ynthetic data" not in html

    assert page.row("file") == ["file", ODD, "NA"] and f"new_kind/one. {ODD}" in page.text
    assert "New kind" in page.text and "script" not in dict(page.tags)
    targets = {f"#{attrs['id']}" for _, attrs in page.tags if "id" in attrs}
    for address in (attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs):
        assert address in targets or address.startswith(("data:image/", "https://doi.org/10."))


def test_a_caption_stays_text_in_snakemakes_report():
    assert publish_doctree(Template(restructured(ODD)).render()).astext() == ODD


def test_figures_are_found_among_the_targets_and_grouped():
    targets = [
        "r/figures/new/a.png",
        "r/figures/series.png",
        "r/figures/dvv/b.png",
        "r/figures/dvv/b.pdf",
        "r/x.csv",
    ]
    assert in_order(Paths(Path("r")).figures_among(targets)) == ["dvv/b", "series", "new/a"]


def test_only_the_methods_used_are_cited(tmp_path):
    def cited(**changes):
        return {paper for paper, _, _ in citations(load_study("demo", overrides=changes))}

    demo = cited()
    assert {
        "Snieder et al. 2017",
        "Illien et al. 2021",
        "Sens-Schönfelder and Wegler 2006",
        "Sens-Schönfelder et al. 2014",
    } < demo
    assert not demo & {"Poupinet et al. 1984", "Bodin et al. 2012", "Illien et al. 2022"}
    mwcs = cited(measurements={"daily": {"method": "mwcs", "reference": "mean"}})
    assert mwcs - demo == {"Poupinet et al. 1984"}
    # The paper on stretching remains, for the reservoir.
    assert demo - mwcs == {"Sens-Schönfelder et al. 2014"}


def test_any_summary_is_shown_with_its_intervals_and_units(tmp_path):
    content = {
        "tau_max": {"value": 30.6, "low": 28.9, "high": 33.3, "unit": "d", "bounded": False},
        "regression": {"intercept": 0.002, "intercept_error": 0.0005},
        "new": [{"fine": True, "law": None}],
        "warnings": ["Beware."],
    }
    write_text(tmp_path / "a.json", json.dumps(content))
    topic = summaries.summary("", tmp_path / "a.json", "a.json")
    assert topic.warnings == ["Beware."]
    assert topic.parts[0].rows == [
        ["Healing time τ_max", "30.6", "28.9 to 33.3, not bounded", "d"],
        ["Drop at a PGV of zero", "0.2", "± 0.05", "%"],
    ]
    assert (topic.parts[0].keys, topic.parts[0].marked) == (["tau_max", "regression.intercept"], [0])
    assert (topic.parts[1].header, topic.parts[1].rows) == (["New: fine", "New: law"], [["yes", "–"]])


def test_the_largest_drops_come_first(tmp_path):
    times = np.array(["2020-01-01", "2020-01-02", "2020-01-03"], "datetime64[s]")
    write_csv(tmp_path / "a.csv", {"time": times, "drop": [np.nan, 0.001, 0.02], "note": ["a gap", "", ""]})
    (table,) = summaries.events(tmp_path / "a.csv", "a.csv")
    assert table.header == ["Event (UTC)", "Drop (%)", "Note"]
    assert [row[1:] for row in table.rows] == [("2", ""), ("0.1", ""), ("", "a gap")]


@pytest.mark.parametrize(
    ("ends", "text"),
    [((0.0132641, 0.0133991), "0.01326 to 0.0134"), ((-1.0, 3887.2), "−1 to 3,887"), ((None, 1.0), "–")],
)
def test_an_intervals_ends_can_be_told_apart(ends, text):
    assert span(*ends) == text


def test_a_shared_parameter_has_its_interval_and_no_range_from_itself_to_itself():
    entry = {"value": 190.2, "low": 189.9, "high": 190.4, "unit": "d", "status": "shared", "flags": []}
    fits = {station: {"parameters": {"heat.memory": entry}} for station in "AB"}
    (row,) = stations._parameters("m", fits).rows
    assert row[1:3] == ["190.2", "shared (95 % interval: 189.9 to 190.4)"]
    assert days_in_words(190.2, 189.9, 190.4) == "190.2 days (189.9 to 190.4)"
    assert span(190.2, 190.2) == "190"


def test_the_methods_page_names_every_paper_that_a_report_can_cite():
    methods = (ROOT / "docs" / "methods.md").read_text("utf-8")
    assert {doi for doi in PAPERS.values() if doi not in methods} == {PAPERS["Mölder et al. 2021"]}
