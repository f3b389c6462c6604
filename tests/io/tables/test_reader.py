"""The same table, saved in every ordinary way, is the same series."""

import gzip
import io
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from codaflow.core.errors import InputError
from codaflow.io.tables import layout, reader
from codaflow.io.tables.series import read_series
from codaflow.study.tables import Series
from tests.io.tables.reading import saved, series, stamps

DAYS = ["2020-01-30", "2020-01-31", "2020-02-01", "2020-02-02"]
RAIN = [1.5, 0, np.nan, 12.25]
CLEAN = "date,rain,temp\n2020-01-30,1.5,-3\n2020-01-31,0,2.5\n2020-02-01,,4\n2020-02-02,12.25,1\n"
HEADER, *BODY = CLEAN.splitlines(keepends=True)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",,", ",NaN,").replace(",", "   ")
TITLED = "Zürich, Süd (°C)\n\n" + CLEAN

SAME = {
    "clean": CLEAN,
    **{code: TITLED.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": SPACED.replace(".", ","),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "excel's separator line": "sep=;\n" + GERMAN,
    "spaces": SPACED,
    "spaces and a clock": SPACED.replace("-30 ", "-30 00:00 "),
    "spaces and a unit": SPACED.replace("rain", "rain (mm)"),
    "aligned names with spaces": SPACED.replace("temp", "air temp 2"),
    "names aligned with tabs": CLEAN.replace(",", "\t").replace("date", "date\t"),
    "r's row numbers": "date rain temp\n" + "".join(f'"1" {row}\n' for row in SPACED.splitlines()[1:]),
    "a fill value in single precision": CLEAN.replace(",,", ",-9999.900391,"),
    "header in a comment": "# made by hand\n# " + SPACED,
    "comments": '# a 5" gauge\n' + HEADER + "# checked\n" + "# again, 2020\n".join(BODY),
    "details above": "Station,Chaku,\nElevation,1200,\nExported,2024-05-06,\n,,\n" + CLEAN,
    "another block above": "lat,lon\n27.5,85.9\n\n" + CLEAN,
    "another table below": CLEAN + "\ndate,wind\n" + "".join(f"2020-01-{day:02},3\n" for day in range(1, 30)),
    "another table above": "date,wind\n2020-01-01,3\n2020-01-02,4\n\n" + CLEAN,
    "units below": HEADER + "-,mm,°C\n" + "".join(BODY),
    "units above": ",mm,°C\n" + CLEAN,
    "groups above": ",Weather,Weather\n" + CLEAN,
    "units in the cells": CLEAN.replace("1.5,", "1.5 mm,").replace(".25", ".25mm"),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "a remark": HEADER + BODY[0] + "gauge cleaned,by Ram,today\n" + "".join(BODY[1:]),
    "joined files": HEADER + BODY[0] + HEADER + "".join(BODY[1:]),
    "a total": CLEAN + "Total,13.75,4.5\n",
    "padded names": CLEAN.replace("rain", "  RAIN "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "an index": ",date,rain,temp\n" + "".join(f"{number},{row}" for number, row in enumerate(BODY)),
    "unsorted and repeated": HEADER + "".join(BODY[::-1] + BODY[:2]),
    "an absent row": CLEAN.replace(BODY[2], ""),
    "full-width digits": CLEAN.replace("12.25", "１２．２５"),
    "trace": CLEAN.replace("-31,0", "-31,T"),
    **{mark: CLEAN.replace(",,", f",{mark},") for mark in ("NaN", "NA", "-999", "−9999", "-999.0", "#N/A")},
}


def assert_is_the_rain(dataset):
    assert stamps(dataset) == DAYS
    assert_allclose(dataset["value"], RAIN)


@pytest.mark.parametrize("way", SAME)
def test_an_ordinary_file_equals_the_clean_one(tmp_path, way):
    assert_is_the_rain(series(tmp_path, SAME[way], column="rain", unit="mm"))


def test_a_table_without_a_header_has_numbered_columns(tmp_path):
    assert_is_the_rain(series(tmp_path, "".join(BODY), column=2, unit="mm"))


def test_gauges_may_be_named_by_numbers(tmp_path):
    assert_is_the_rain(series(tmp_path, "date,1006,1009\n" + "".join(BODY), column=1006, unit="mm"))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the gauges"])
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in [["Daily rain"], [], ["Date", "Rain (mm)"], *rows]:
            page.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("day", [datetime.fromisoformat, str, lambda text: 43860 + DAYS.index(text)])
def test_a_workbook_is_read_from_the_sheet_with_the_table(tmp_path, day):
    rows = [[day(text), None if np.isnan(rain) else rain] for text, rain in zip(DAYS, RAIN, strict=True)]
    assert_is_the_rain(series(tmp_path, workbook(Chaku=rows), column="rain"))
    both = workbook(Other=rows[:1], Chaku=rows)
    assert_is_the_rain(series(tmp_path, both, column="rain", sheet="chaku"))
    with pytest.raises(InputError, match="Set 'sheet' to one of: Sheet, Other, Chaku"):
        series(tmp_path, both, column="rain")


def test_netcdf_gives_a_series_or_a_grid_point(tmp_path):
    grid = np.stack([np.ones(4), np.array(RAIN) / 1000], axis=1)
    xr.Dataset(
        {"rain": ("time", RAIN, {"units": "kg m-2"}), "tp": (("time", "lat"), grid, {"units": "m"})},
        {"time": np.array(DAYS, "datetime64[ns]"), "lat": [27.0, 27.25]},
    ).to_netcdf(tmp_path / "grid.nc")
    raw = (tmp_path / "grid.nc").read_bytes()
    assert_is_the_rain(series(tmp_path, raw, column="rain"))
    assert_is_the_rain(series(tmp_path, raw, column="tp", where={"lat": 27.2}))
    with pytest.raises(InputError, match="choose one with 'where'"):
        series(tmp_path, raw, column="tp")
    with pytest.raises(InputError, match=r"lat runs from 27 to 27\.25"):
        series(tmp_path, raw, column="tp", where={"lat": 40})


@pytest.mark.parametrize(
    ("cells", "keys", "expected"),
    [
        (["1,234.5", "987"], {}, [1234.5, 987]),
        (["1.234,5", "2.000"], {}, [1234.5, 2000]),
        (["1\xa0234,5", "−2,5e1"], {}, [1234.5, -25]),
        (["1,234", "2,5"], {}, [1.234, 2.5]),
        (["1,234", "987"], {"decimal": "point"}, [1234, 987]),
        (["1.5D+02", "M"], {"missing": "M"}, [150, np.nan]),
    ],
)
def test_numbers(tmp_path, cells, keys, expected):
    text = f"date\tlevel\n2020-01-01\t{cells[0]}\n2020-01-02\t{cells[1]}\n"
    assert_allclose(series(tmp_path, text, **keys)["value"], expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("rain", "ppt"), "no column 'rain'. Set 'column' to one of: date, ppt, temp"),
        (CLEAN.replace("temp", "Rain").replace("rain", "RAIN"), "fits several columns"),
        (CLEAN.replace("12.25", "wet"), "line 5: 'wet' in column 'rain'.*missing"),
        (CLEAN.replace("12.25", "12,25"), "line 5: 4 cells under 3 column names"),
        (CLEAN.replace(",0,", ',"0,'), "line 3: a quotation mark is not closed"),
        (CLEAN.replace(",,", ",-99.9,"), r"line 4: -99.9 .* 'missing: \[-99.9\]'"),
        (CLEAN.replace(",,", ",-1,"), "line 4: rain cannot be -1"),
        (CLEAN.replace("1.5,", "1.5 mm,").replace(".25", ".25 in"), "mixes the units in, mm"),
        (CLEAN.replace("rain", "rain (in)"), "is in in, but 'unit' says mm"),
        (CLEAN.replace("rain", "rain (0.1 mm)"), "is in 0.1 mm, but 'unit' says mm"),
        (CLEAN.replace("2020-01-30", "2020-O1-30"), "line 2: cannot read the time"),
        (CLEAN.replace("2020-02-02", "2020-02-30"), "line 5: '2020-02-30' is not a date"),
        (CLEAN.replace("2020-01-31", ""), "line 3: this row has no time"),
        (CLEAN + "2020-01-31,7,2.5\n", "lines 3, 6 give different values.*'repeated'"),
        (CLEAN + "date,temp,rain\n2020-02-03,5,0\n", "several tables with different headers"),
        (CLEAN.replace(",,", ",").replace(",", " "), "line 4: 2 cells under 3"),
        ("date\train\n2020-01-01\t1,234\n", "decimal mark or a thousands mark. Set 'decimal'"),
        ("date,rain\n2020-01-01,\n2020-01-02,NA\n", "holds no value"),
        (HEADER, "no rows of data"),
        ("", "the file is empty"),
        ("<!DOCTYPE html><html>Not found</html>", "HTML, XML or JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(range(9)) * 50, "not text"),
        (b"PK\x03\x04 cut short", "damaged .xlsx workbook"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        series(tmp_path, content, column="rain", unit="mm")


def test_a_table_past_a_limit_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(reader.MAX_BYTES + 1)
    with pytest.raises(InputError, match="over 500 MB"):
        reader.read_table(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="over 2,000 columns"):
        reader.read_table(saved(tmp_path, "1," * 2001))
    monkeypatch.setattr(layout, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="over 3 rows"):
        reader.read_table(saved(tmp_path, CLEAN))


@given(
    first=st.dates(date(1970, 1, 1), date(2049, 1, 1)),
    values=st.lists(st.integers(-90_000, 90_000), min_size=35, max_size=45),
    form=st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d-%b-%Y", "%Y-%j"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Brunnen 7, Süd\n", "# 2021 export\n\n"]),
    order=st.randoms(use_true_random=False),
)
def test_any_mix_of_conventions_round_trips(tmp_path, first, values, form, marks, encoding, title, order):
    days = [first + timedelta(days) for days in range(len(values))]
    lines = [
        day.strftime(form) + marks[0] + f"{value / 100:.2f}".replace(".", marks[1])
        for day, value in zip(days, values, strict=True)
    ]
    order.shuffle(lines)
    text = f"{title}Datum{marks[0]}level\n" + "\n".join(lines)
    read = series(tmp_path, text.encode(encoding), column="level", missing=[])
    assert stamps(read) == [day.isoformat() for day in days]
    assert_allclose(read["value"], np.array(values) / 100)


@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, data):
    text = data.draw(st.sampled_from([item for item in SAME.values() if isinstance(item, str)]))
    at = data.draw(st.integers(0, len(text)))
    text = (
        text[:at]
        + data.draw(st.text('019,.;:-"\n #eT/%', max_size=4))
        + text[at + data.draw(st.integers(0, 9)) :]
    )
    try:
        dataset, _ = read_series(Series.parse({"file": saved(tmp_path, text), "column": "rain"}))
    except InputError as error:
        assert str(error).startswith("table.csv: ")
    else:
        assert dataset["value"].notnull().any()
