"""The text of the methods and its references."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.report.citations import PAPERS, citations
from codaflow.report.methods.bibliography import misc_entry, shipped_entries
from codaflow.report.methods.correlations import Extent
from codaflow.report.methods.credits import DATA_PAPERS, Credits
from codaflow.report.methods.paragraphs import paragraphs
from codaflow.study.load import load_study, load_unready_study
from codaflow.study.shipped import shipped_studies
from tests.small_archive import small_study
from tests.support import write_study

EXTENT = Extent(["XX.A", "XX.B"], 3, "2020-01-01", "2020-02-01")
NETWORK = """<Network code="{}"><Description>{}</Description><Identifier type="DOI">{}</Identifier>
<Station code="{}"><Identifier type="DOI">10.9999/station</Identifier></Station></Network>"""


def text_of(study):
    return "\n".join(paragraphs(study, dict.fromkeys(study.sources, EXTENT)))


def test_the_text_has_the_settings_in_force(tmp_path):
    given = small_study(tmp_path)
    given["correlations"]["noise"] |= {"overlap": "50%", "steps": [{"clip": {"factor": 2.5}}]}
    reference = {"start": "2020-01-01", "end": "2020-01-20"}
    given["measurements"]["daily"] |= {"reference": reference, "sides": "positive", "max_change": "3%"}
    given["measurements"]["late"] = given["measurements"]["daily"] | {"coda": [8, 16]}
    given["monitors"] = {"watch": {"measurement": "daily", "start": "2021-01-01"}}
    text = text_of(load_study(write_study(tmp_path, given)))
    for words in (
        "2 stations (`XX.A`, `XX.B`) from 2020-01-01 to 2020-02-01",
        "resampled to 5 Hz and cut into windows of 10 min, which overlap by 50 %",
        "filtered to 0.5–2 Hz",
        "clipped the amplitudes at 2.5 times their RMS (Bensen et al. 2007)",
        "2–12 s, at positive lags",
        "8–16 s, at positive lags",
        "the mean from 2020-01-01 to 2020-01-20",
        "±3 %",
    ):
        assert words in text
    assert text.count("No value after the reference period") == 1  # the monitor has changed this default
    assert "whiten" not in text and "response" not in text


def test_no_setting_is_passed_over_for_lack_of_words(tmp_path):
    given = small_study(tmp_path) | {"events": {"quakes": {"list": [{"time": "2020-02-01"}]}}}
    reference = {"start": "2020-01-01", "end": "2020-01-20", "moving": "30d"}
    given["measurements"]["daily"] |= {"reference": reference, "join": False}
    terms = {"damage": {"type": "relaxation", "events": "quakes", "tau_max_by": "event", "tau_min": "2h"}}
    given["models"] = {"site": {"measurement": "daily", "terms": terms, "search": {"repeats": 7}}}
    text = text_of(load_study(write_study(tmp_path, given)))
    for words in ("last 30 d", "`join: false`", "`tau_max_by: event`", "fixed at 2 h", "{repeats: 7}"):
        assert words in text


def test_a_similar_entry_says_only_what_differs(tmp_path):
    given = small_study(tmp_path)
    given["measurements"]["late"] = {"correlation": "noise", "coda": [8, 16]}
    text = text_of(load_study(write_study(tmp_path, given)))
    assert text.endswith("As for `daily`, except as follows. The coda window was 8–16 s, on both sides.")


@pytest.mark.parametrize("name", ["demo", "papers/chaku", "papers/tcdp", "papers/patache"])
def test_every_paper_in_the_text_is_among_the_references(name):
    study, _ = load_unready_study(shipped_studies()[name])
    text = text_of(study)
    named = {paper for paper in PAPERS if paper in text}
    assert named and named <= {paper for paper, _, _ in citations(study)}
    assert "None" not in text and not re.search(r"[ `]/\w", text)


def test_each_paper_has_a_whole_entry_with_its_author_and_year():
    of_data = {name: doi for papers in DATA_PAPERS.values() for name, doi in papers.items()}
    for name, doi in (PAPERS | of_data).items():
        entry = shipped_entries()[doi]
        assert entry.count("{") == entry.count("}") and "title = " in entry
        if name != "disba":
            assert f"author = {{{name.split()[0]}," in entry and f"year = {{{name[-4:]}}}" in entry


@given(st.text(), st.text())
def test_no_text_can_break_out_of_an_entry(title, address):
    entry = misc_entry("data", title, url=address)
    bare = re.sub(r"\\text\w+\{\}", "", entry)
    assert bare.count("{") == bare.count("}") == 3 + bool(address)
    assert len(entry.split("\n")) == 3 + bool(address)


def test_a_network_is_cited_by_its_own_doi_and_not_by_that_of_a_namesake(tmp_path):
    networks = NETWORK.format("XN", "Rain &amp; rock", "https://doi.org/10.9999/ours", "A")
    networks += NETWORK.format("XN", "Another year's", "10.9999/theirs", "Q")
    xml = f'<?xml version="1.0"?><FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1">{networks}'
    (tmp_path / "stations.xml").write_text(f"{xml}</FDSNStationXML>")
    credits = Credits()
    credits.add_networks(["XN.A", "YY.B"], [str(tmp_path)], [])
    assert "`XN` (doi:10.9999/ours)" in credits.sentences[0]
    assert credits.sentences[1].startswith("[Cite the network(s) `YY`.")
    (entry,) = credits.entries
    assert r"Rain \& rock" in entry and "doi = {10.9999/ours}" in entry


def test_a_fetched_table_is_credited_with_its_address_and_date(tmp_path):
    note = {"address": "http://127.0.0.1/v1?sig=1", "fetched": "2026-03-04T05:06:07Z", "about": ["from ERA5"]}
    (tmp_path / "rain.csv").touch()
    (tmp_path / "rain.csv.source.json").write_text(json.dumps(note))
    credits = Credits()
    credits.add_tables(
        [
            {"key": "series.rain", "file": str(tmp_path / "rain.csv"), "instead_of": "the gauge"},
            {"key": "series.well", "file": str(tmp_path / "well.csv"), "instead_of": None},
        ]
    )
    assert " ".join(credits.sentences) == (
        "`series.rain` was fetched from `http://127.0.0.1/v1` on 2026-03-04 (Hersbach et al. 2020). "
        "From ERA5. `series.rain` stands in for `the gauge`. "
        "[Give the source of the table(s) `well.csv`.]"
    )
    assert "10.1002/qj.3803" in credits.entries[1]
