"""Dates and catalogues as spreadsheets and agencies leave them."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from codaflow.core.errors import InputError
from codaflow.io.tables.events import read_events
from codaflow.io.tables.series import read_series
from codaflow.study.tables import Events, Series
from tests.io.tables.reading import events, saved, series, stamps

DAYS = pd.date_range("2021-10-20", periods=120)


def swapped(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


def day_number(day):
    return (day - pd.Timestamp("1899-12-30")).days


def levels(cells):
    return "date,level (m)\n" + "".join(f"{cell},{row}\n" for row, cell in enumerate(cells))


def assert_mended(folder, content):
    dataset, report = read_series(Series.parse({"file": saved(folder, content)}))
    assert stamps(dataset)[0] == "2021-10-20"
    assert_allclose(dataset["value"], range(len(DAYS)))
    assert "day and month seem to be swapped" in report["assumptions"][0]


@pytest.mark.parametrize("text", ["%d/%m/%Y", "%m/%d/%y"])
@pytest.mark.parametrize("sort", [False, True])
def test_a_workbook_with_half_of_its_dates_swapped(tmp_path, text, sort):
    book, content = openpyxl.Workbook(), io.BytesIO()
    rows = [(swapped(day).date() if day.day <= 12 else day.strftime(text), n) for n, day in enumerate(DAYS)]
    for row in ("date", "level (m)"), *(sorted(rows, key=str) if sort else rows):
        book.active.append(row)
    book.save(content)
    assert_mended(tmp_path, content.getvalue())


@pytest.mark.parametrize(
    "write",
    [
        lambda day: f"{swapped(day):%Y-%m-%d}",
        lambda day: f"{swapped(day):%Y-%m-%d} 00:00:00",
        lambda day: day_number(swapped(day)) if day.day <= 12 else f"{day:%d.%m.%Y}",
    ],
)
def test_so_is_text_that_was_saved_from_one(tmp_path, write):
    assert_mended(tmp_path, levels(map(write, DAYS)))


@pytest.mark.parametrize("seed", range(5))
def test_dates_that_are_only_unsorted_or_in_two_forms_stay(tmp_path, seed):
    rng = np.random.default_rng(seed)
    days = DAYS[rng.permutation(len(DAYS))[: 10 + 20 * seed]]
    cells = [day.strftime(rng.choice(["%Y-%m-%d", "%d %b %Y"])) for day in days]
    assert_allclose(series(tmp_path, levels(cells))["value"].sel(time=days), range(len(days)))


@pytest.mark.parametrize("later", ["20 Apr 2020", "20/04/2020"])
def test_a_few_dates_that_are_in_order_stay(tmp_path, later):
    assert stamps(events(tmp_path, f"date,mag\n2020-03-04,5\n{later},6\n")) == ["2020-03-04", "2020-04-20"]


def test_monthly_dates_that_were_all_swapped_are_warned_of(tmp_path):
    cells = [f"{swapped(day):%Y-%m-%d}" for day in pd.date_range("2019-01-01", periods=36, freq="MS")]
    report = read_series(Series.parse({"file": saved(tmp_path, levels(cells))}))[1]
    assert "2019-01-02 in line 3 may mean 2019-02-01" in report["assumptions"][0]
    assert stamps(series(tmp_path, levels(cells), time_format="%Y-%d-%m"))[-1] == "2021-12-31"


@pytest.mark.parametrize(
    "text", ["date,mag\n44197.75,5\n", "Datum;mag\n44197,75;5\n", "date,time,mag\n44197,0.75,5\n"]
)
def test_day_numbers_in_text_are_read_and_named(tmp_path, text):
    dataset, report = read_events(Events.parse({"file": saved(tmp_path, text)}))
    assert stamps(dataset, "m") == ["2021-01-01T18:00"]
    assert "is 2021-01-01" in report["assumptions"][0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("YY MM DD hh mm ss mag", "2016 8 24 1 36 32 6"),
        ("yyyy,mm,dd,HH,MM,SS,M", "2016,8,24,1,36,32,6"),
        ("year,month,day,h,m,s,ML", "2016,8,24,1,36,32.0,6"),
        ("Y,M,D,h,m,s,Mw", "2016,8,24,1,36,32,6"),
        ("mag,ss,mm,hh,DD,MM,YYYY", "6,32,36,1,24,8,2016"),
        ("YYYY, MM, DD, hh, mm, ss, mag", "2 016, 8, 24, 1, 36, 32, 6"),
        ("date,hh,mm,ss,mag", "2016-08-24,1,36,32,6"),
        ("hh,mm,ss,DD,MM,YYYY,mag", "1,36,32,24,8,2016,6"),
    ],
)
def test_the_minute_may_be_named_like_the_month(tmp_path, header, row):
    read = events(tmp_path, f"{header}\n{row}\n")
    assert (stamps(read, "s"), read["magnitude"].item()) == (["2016-08-24T01:36:32"], 6)


@pytest.mark.parametrize("keys", [{}, {"column": "mm"}])
def test_millimetres_are_no_minutes(tmp_path, keys):
    text = "year,month,day,hour,mm\n" + "".join(f"2020,1,1,{hour},{hour % 5}\n" for hour in range(24))
    assert series(tmp_path, text, "rain", **keys)["value"].item() == 46


def test_a_pattern_with_the_minute_for_the_month_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no month"):
        series(tmp_path, levels(["2020-03-04"]), time_format="%Y-%M-%d")


@pytest.mark.parametrize("header", ["Mw,ML", "mag_mw,mag_md", "Moment magnitude,Local magnitude", "mag,Ms"])
@pytest.mark.parametrize("empty", ["", "0.0"])
def test_another_magnitude_stands_in_for_one_that_is_lacking(tmp_path, header, empty):
    text = f"date,{header}\n2020-01-01,{empty},7.1\n2020-01-02,5.5,5.2\n2020-01-03,{empty},3\n"
    keys = {"file": saved(tmp_path, text), "min_magnitude": 5}
    dataset, report = read_events(Events.parse(keys))
    assert dataset["magnitude"].values.tolist() == [7.1, 5.5]
    best, other = header.split(",")
    assert f"but a '{other}' of up to 7.1" in report["assumptions"][0]
    dataset, report = read_events(Events.parse(keys | {"columns": {"magnitude": best}}))
    assert dataset["magnitude"].values.tolist() == [5.5]
    assert report["assumptions"][0].startswith("WARNING")


def test_an_event_that_lacks_what_a_filter_needs_is_named(tmp_path):
    file = saved(tmp_path, "date,lat,lon\n2020-01-01,45,7\n2020-01-02,45,\n")
    within = {"latitude": 45, "longitude": 7, "distance": "50km"}
    said = read_events(Events.parse({"file": file, "within": within}))[1]["assumptions"]
    assert "1 event(s) without a place do not pass 'within', the first at 2020-01-02" in said[0]
