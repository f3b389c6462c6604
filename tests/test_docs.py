"""The docs: their links lead somewhere, and the key reference agrees with the code."""

import re

import pytest
import yaml

from codaflow.study.load import load_study
from codaflow.study.reference import reference
from codaflow.study.root import Study
from tests.support import ROOT, write_study

REFERENCE = ROOT / "config" / "README.md"
PAGES = [ROOT / "README.md", REFERENCE, *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)


def anchors(page):
    """As GitHub makes them from the headings."""
    titles = re.findall(r"^#+ (.*)", prose(page), re.M)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / (path or page.name)
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_relative_link_resolves(page):
    assert list(broken_links(page)) == []


def test_a_missing_file_or_heading_is_a_broken_link(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# The `mute` step\n[1](#the-mute-step) [2](a.md#mute) [3](b.md) [4](https://doi.org)")
    assert list(broken_links(page)) == ["a.md#mute", "b.md"]


def test_the_reference_of_keys_is_up_to_date():
    assert REFERENCE.read_text("utf-8") == reference(), "run `make docs`"


def test_the_reference_describes_a_shared_key_once():
    assert reference().count("| `coda_velocity` |") == reference().count("| `timezone` |") == 1
    mwcs = reference().partition("### MWCS")[2].partition("###")[0]
    assert re.search(r"as in \[stretching\]\(#stretching\): .*`coda` \(required\)", mwcs)


def test_no_two_headings_of_the_reference_share_an_anchor():
    found = anchors(REFERENCE)
    assert [anchor for anchor in found if found.count(anchor) > 1] == []


def test_the_references_examples_form_a_valid_study_with_every_section(tmp_path):
    examples = re.findall(r"^```yaml\n(.*?)^```", reference(), re.S | re.M)
    for file in ("stations.xml", "weather.csv", "catalogue.csv", "published.csv"):
        (tmp_path / file).touch()
    for folder in ("sds", "msnoise/STACKS/01/001_DAYS"):
        (tmp_path / folder).mkdir(parents=True)
    assert set(yaml.safe_load("".join(examples))) == set(Study.model_fields) - {"extends"}
    # As the page says, the last two examples turn a study of real records into a synthetic one.
    assert not load_study(write_study(tmp_path, "".join(examples[:-2]))).synthetic
    assert load_study(write_study(tmp_path, "".join(examples))).truths


def test_every_picture_is_shown_and_is_small():
    shown = "".join(prose(page) for page in PAGES)
    for picture in (ROOT / "docs" / "images").iterdir():
        assert f"images/{picture.name})" in shown
        assert picture.stat().st_size <= 60_000
