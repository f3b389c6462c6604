"""Mistakes in a study file: none passes unnoticed, and all are told at once."""

import logging
import random
import re
from datetime import date, datetime

import pytest

from codaflow.core.errors import InputError
from codaflow.study.dates import parse_moment
from codaflow.study.load import load_study, load_unready_study
from codaflow.study.shipped import shipped_studies
from tests.support import write_study

VALID = """\
start: 2015-06-06
waveforms: {archive: data, select: [XN.A, XN.B]}
correlations:
  hf:
    pairs: [cross_station]
    station_pairs: [XN.A-XN.B]
    sampling_rate: 12.5
    band: [0.5, 4.5]
    max_lag: 20.4s
    steps:
      - {clip: {factor: 2.5}}
      - onebit
measurements:
  daily: {correlation: hf, coda: [1.5s, 4s], max_change: 2.5%, reference: {window: 30d, step: 7.5d}}
  published: {file: dtt.csv, column: dtt, unit: percent, scale: -1}
series:
  rain: {file: rain.csv, scale: 0.1, missing: [-99.9, 88], where: {latitude: 10.5, site: A}}
  well:
    file: well.csv
    missing:
      - 99
    scale: -0.5
    timezone: +05:45
  air: {file: air.csv, missing: [99.9]}
events:
  quakes: {file: quakes.csv, min_magnitude: 4.5, within: {latitude: 27.9, longitude: 85.9, distance: 1.5km}}
  main: {list: [{time: 2015-04-25T06:11:26, magnitude: 7.8, drop: 1.5%}]}
"""
SLIPS = {
    "a lost space": (r" ", ""),
    "a comma for a point": (r"\.", ","),
    "= for :": (r":", "="),
    "= for : and its space": (r": ", "="),
    "; for :": (r":(?= )", ";"),
    "a lost colon": (r":(?=\s)", ""),
    "a lost comma": (r"(?<=[\d}\]]),(?= \w+:)", ""),
}


def slipped(text, kind):
    pattern, typed = SLIPS[kind]
    return [text[: found.start()] + typed + text[found.end() :] for found in re.finditer(pattern, text)]


def passes_unnoticed(folder, caplog, text, meant):
    """An error, a warning and a file that is now missing all count as notice."""
    caplog.clear()
    try:
        found = load_unready_study(write_study(folder, text))
    except InputError as error:
        assert re.search(r"line \d+", str(error)), error
        return False
    return found[0] != meant[0] and found[1] == meant[1] and not caplog.records


def refusal(folder, text, **overrides):
    with pytest.raises(InputError) as caught:
        load_study(write_study(folder, text), overrides=overrides)
    return str(caught.value)


@pytest.fixture
def folder(tmp_path):
    for name in ("rain.csv", "dtt.csv"):
        (tmp_path / name).touch()
    return tmp_path


@pytest.mark.parametrize("kind", SLIPS)
def test_one_slip_never_changes_a_study_unnoticed(tmp_path, caplog, kind):
    meant = load_unready_study(write_study(tmp_path, VALID))
    texts = slipped(VALID, kind)
    chosen = random.Random(15).sample(texts, min(len(texts), 25))
    assert chosen and [text for text in chosen if passes_unnoticed(tmp_path, caplog, text, meant)] == []


def test_nor_does_it_change_the_demo(tmp_path, caplog):
    text = re.sub(r" *#.*", "", shipped_studies()["demo"].read_text("utf-8"))
    meant = load_unready_study(write_study(tmp_path, text))
    chosen = random.Random(15).sample([one for kind in SLIPS for one in slipped(text, kind)], 25)
    assert [text for text in chosen if passes_unnoticed(tmp_path, caplog, text, meant)] == []


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            "{file: rain.csv, scale:-1}",
            "line 2: series.rain.scale: 'scale:-1' is read as a key without a value",
        ),
        ("{file: rain.csv, scale=-1}", "Write 'scale: -1'"),
        ("{file: rain.csv, scale: 0,1}", "Write 'scale: 0.1'"),
        ("{file: rain.csv, scale: 1,000}", "Write 1000 or 1.000"),
        ("{file: rain.csv, column: Rain, total}", "the comma in 'Rain, total' ends the value"),
        ("{file: rain.csv, where: {site:A}}", "Write 'site: A'"),
        ("{file: rain.csv, where: {site: }}", "where.site: it has no value"),
        ("{file: rain.csv, missing: [-99,9, 88]}", "Write -99.9 for one"),
        ("{file: rain.csv, scael: }", "unknown key. Did you mean 'scale'?"),
        ("{file: rain.csv, column: !rain x}", "YAML drops '!rain'"),
        ("{file: rain.csv, unit: mm", "line 2: a { is not closed"),
        ("{file: rain.csv unit: mm}", "a comma must separate"),
        (
            "\n    file: rain.csv\n    unit:mm\n    fill: zero",
            "line 4: a space must follow the colon. Write: unit: mm",
        ),
        ("\n    unit:mm\n    file: rain.csv", "line 3: a space must follow the colon"),
        ("\n    file: rain.csv\n    unit = mm", "line 4: a colon must follow the key. Write: unit: mm"),
        (
            "\n    file: rain.csv\n    scale: 0,1",
            "line 4: series.rain.scale: '0,1' is not a number. Use a decimal point",
        ),
        ("\n    file: rain.csv\n    missing:\n      -99", "the dash is read as part of the value"),
        ("\n    file: rain.csv\n    unit: %", "needs quotes. Write: unit: '%'"),
        ("\n    file: rain.csv\n   unit: mm", "line 4: not valid YAML"),
        (
            "\n  file: rain.csv",
            "line 3: series.file: it is not indented. Indent it further than 'rain' in line 2",
        ),
        ('{file: "data\\rain.csv"}', "which a backslash within double quotes makes"),
        ("{file: 'C:\\data\\rain.csv'}", "/mnt/c/data/rain.csv"),
    ],
)
def test_a_slip_gets_one_error_with_its_place_and_mend(folder, entry, message):
    told = refusal(folder, f"series:\n  rain: {entry}\n")
    assert message in told and "\n" not in told


def test_a_backslash_that_yaml_refuses_is_named(folder):
    told = refusal(folder, 'series:\n  rain:\n    file: "C:\\Users\\me\\rain.csv"\n')
    assert "line 3: within double quotes, a backslash" in told and "file: 'C:\\Users\\me\\rain.csv'" in told


def test_errors_of_every_kind_come_at_once_in_the_files_order(folder):
    text = """\
series:
  rain: {file: rain.csv, colum: rain, fill: zeros}
  well:
    file: rain.csv
    unit:m
  air: {file: absent.csv}
models:
  first: {measurement: nowhere, terms: {drift: {type: trend}}}
  second: {measurement: published, terms: {drift: {type: trend}}}
measurements:
  published: {file: dtt.csv, unit: percent, smooth: 3, scale:-1}
"""
    first, *lines = refusal(folder, text).split("\n  ")
    assert first == "study.yaml: 7 errors:"
    assert [tuple(line.split(": ")[:2]) for line in lines] == [
        ("line 2", "series.rain.colum"),
        ("line 2", "series.rain.fill"),
        ("line 5", "a space must follow the colon. Write"),
        ("line 6", "series.air.file"),
        ("line 8", "models.first.measurement"),
        ("line 11", "measurements.published.smooth"),
        ("line 11", "measurements.published.scale"),
    ]


def test_an_error_is_placed_where_its_value_was_given(folder):
    write_study(folder, "series:\n  rain: {file: rain.csv, fill: zeros, step: 1d}\n", "base.yaml")
    assert "study.yaml: base.yaml, line 2: series.rain.fill" in refusal(folder, "extends: base.yaml")
    told = refusal(
        folder, "extends: base.yaml", series={"rain": {"fill": None, "step": "3", "scale:-1": None}}
    )
    assert "\n  series.rain.step: " in told and "series.rain.scale:-1: unknown key" in told


def test_null_removes_what_is_inherited_and_a_mistyped_name_is_refused(folder):
    write_study(folder, "series: {rain: {file: rain.csv, scale: 2}, rainfall: {file: rain.csv}}", "base.yaml")
    study = load_study(
        write_study(folder, "extends: base.yaml\nseries: {rain: {scale: , unit: null}, rainfall: }")
    )
    assert list(study.series) == ["rain"] and study.series["rain"].scale is None
    assert "Did you mean 'rainfall'?" in refusal(folder, "extends: base.yaml\nseries: {rainfal: null}")


@pytest.mark.parametrize(
    ("entry", "warning"),
    [("missing: [99,9]", "'99,9' is read as two values"), ("column: Well #3", "'#3' is read as a comment")],
)
def test_what_may_be_meant_is_kept_with_a_warning(folder, caplog, entry, warning):
    with caplog.at_level(logging.WARNING):
        load_study(write_study(folder, f"series:\n  rain:\n    file: rain.csv\n    {entry}\n"))
    assert f"line 4: series.rain.{entry.partition(':')[0]}: {warning}" in caplog.text


def test_a_pair_of_numbers_needs_no_space_and_text_keeps_its_zeros(tmp_path, caplog):
    text = VALID.replace("[0.5, 4.5]", "[1,4]").replace("column: dtt", "column: 1.10")
    study, _ = load_unready_study(write_study(tmp_path, text))
    assert (study.correlations["hf"].band, study.measurements["published"].column) == ((1, 4), "1.10")
    assert not caplog.records


@pytest.mark.parametrize("name", ["température", "雨量", "वर्षा", "Дождь_2"])
def test_a_name_may_be_in_any_script(folder, name):
    assert list(load_study(write_study(folder, f"series: {{{name}: {{file: rain.csv}}}}")).series) == [name]


def test_dates_that_have_one_reading_are_read():
    rng = random.Random(15)
    for _ in range(100):
        day = date.fromordinal(rng.randrange(715_000, 745_000))
        for form in ("%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%Y", "%Y年%m月%d日"):
            assert parse_moment(day.strftime(form)).date() == day
        for form in ("%d/%m/%Y", "%m/%d/%Y"):
            if day.day > 12 or day.day == day.month:
                assert parse_moment(day.strftime(form)).date() == day
            else:
                with pytest.raises(ValueError, match=f"may be .*{day}"):
                    parse_moment(day.strftime(form))
    assert parse_moment("1 Mar 2021 6:30 +02:00") == datetime(2021, 3, 1, 4, 30)
