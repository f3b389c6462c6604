import pytest

from codaflow.core.errors import InputError
from tests.io.tables.reading import events, rows, series, stamps

EVENING = "2015-04-25T18:11:00"
DAY = "2015-04-25T00:00:00"


@pytest.mark.parametrize(
    ("header", "cells", "keys", "expected"),
    [
        *[
            ("time", cell, {}, EVENING)
            for cell in (
                *(
                    "2015-04-25T18:11:00.000Z",
                    "2015-04-25 18:11 UTC",
                    "2015-04-25T23:56+05:45",
                    "20150425T181100",
                ),
                *("2015-04-25 13:11:00 -0500", "4/25/2015 6:11 PM", "25.04.2015 18:11", "201504251811"),
                *("25 Apr 2015 6:11 p.m.", '"Sat, April 25th, 2015 18:11"', "2015-115T18:11", "1429985460"),
                *("2015/04/25 20:11 CEST", "2015年4月25日 18:11", "2015-04-25_18-11-00", "20150425 1811"),
            )
        ],
        ("time", "4/25/2015 12:00 AM", {}, DAY),
        ("time", "4/25/2015 12:30 PM", {}, "2015-04-25T12:30:00"),
        ("time", "2015-04-24 24:00", {}, DAY),
        ("time", "2015115", {}, DAY),
        ("time", "1429985460000", {}, EVENING),
        ("month", "Apr-2015", {}, "2015-04-01T00:00:00"),
        ("date", "12/31/68", {}, "1968-12-31T00:00:00"),
        ("year,month,day,hour", "2015.0,4.0,25.0,18.0", {}, "2015-04-25T18:00:00"),
        ("time", "2016.5", {}, "2016-07-02T00:00:00"),
        ("MJD", "57137.5", {}, "2015-04-25T12:00:00"),
        ("time", "42119.25", {"time_format": "excel"}, "2015-04-25T06:00:00"),
        ("time", "736079", {"time_format": "matlab"}, DAY),
        ("time", "25042015 1811", {"time_format": "%d%m%Y %H%M"}, EVENING),
        ("Date,Time", "2015-04-25,18:11", {}, EVENING),
        ("Date,Time", "2015-04-25,611", {}, "2015-04-25T06:11:00"),
        ("Date,Time", "2015-04-25,2015-04-25 18:11", {}, EVENING),
        ("Date,Hour,Minute,Second", "2015-04-25,18,11,26", {}, "2015-04-25T18:11:26"),
        ("Year,Month,Day,Hour,Min,Sec", "2015,4,25,18,11,0.0", {}, EVENING),
        ("Day,Month,Year", "25,April,2015", {}, DAY),
        ("YEAR,DOY,hhmm", "2015,115,1811", {}, EVENING),
        ("a,b,c", "25,4,2015", {"time": ["c", "b", "a"]}, DAY),
        ("Date (dd/mm/yyyy)", "03/04/2015", {}, "2015-04-03T00:00:00"),
        ("date", "03/04/2015", {"date_order": "month_first"}, "2015-03-04T00:00:00"),
        ("date", "15/04/25", {"date_order": "year_first"}, DAY),
        ("time", "2015-04-25 23:56", {"timezone": "Asia/Kathmandu"}, EVENING),
        ("time", "2015-04-25 11:11", {"timezone": -7}, EVENING),
        ("time", "2015-04-25 18:11Z", {"timezone": "+05:45"}, EVENING),
        ('"Time, GMT-03:30"', "2015-04-25 14:41", {}, EVENING),
        ("# Time zone: Europe/Berlin\ntime", "2015-04-25 20:11", {}, EVENING),
        ("# Export time 2020-01-01 09:00 EST\ntime", "2015-04-25 18:11", {}, EVENING),
        ("lat,utc_offset_seconds\n27.5,20700\n\ntime", "2015-04-25T23:56", {}, EVENING),
        ("datetime,tz_cd", "2015-04-25 12:11,MDT", {}, EVENING),
    ],
)
def test_ways_to_write_a_time(tmp_path, header, cells, keys, expected):
    assert stamps(events(tmp_path, f"{header},mag\n{cells},7.8\n", **keys), "s") == [expected]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        (
            "date",
            ["01/02/2020", "02/02/2020"],
            "2020-02-01 or 2020-01-02. Set 'date_order' to day_first or month",
        ),
        ("date", ["15/04/25"], "ambiguous.*day_first or year_first"),
        (
            "date",
            ["13/01/2020", "01/14/2020"],
            "line 3: '01/14/2020' is not a date when the column is read day",
        ),
        ("date", ["58879"], "Set 'time_format'"),
        ("date", ["200105", "200106"], "Set 'time_format'"),
        ("date", ["2020.001", "2020.002"], "Set 'time_format'"),
        ("Local time", ["2020-01-01 10:00"], "Set 'timezone'"),
        ("Time (WIB)", ["2020-01-01 10:00"], "Set 'timezone'"),
        ("time", ["2020-01-01 10:00 IST"], "Set 'timezone'"),
        ("time (Europe/Berlin)", ["2020-03-29 02:30"], "does not exist in Europe/Berlin"),
        ("date,time", ["2020-01-01,6.30"], "may be decimal"),
        ("number", ["7"], "Set 'time' to one or more of: number, mag"),
    ],
)
def test_a_doubtful_time_names_the_key_that_settles_it(tmp_path, header, cells, message):
    with pytest.raises(InputError, match=message):
        events(tmp_path, f"{header},mag\n" + "".join(f"{cell},5\n" for cell in cells))


def test_a_zone_may_be_in_the_row_of_units(tmp_path):
    read = series(tmp_path, "time,p\nUTC+9,hPa\n2020-01-01 09:00,1\n2020-01-01 10:00,2\n", step="1h")
    assert (stamps(read, "h")[0], read.attrs["unit"]) == ("2020-01-01T00", "hPa")


@pytest.mark.parametrize("header", ["time mag place", "date time mag place"])
def test_place_names_in_a_table_with_spaces_move_no_column(tmp_path, header):
    read = events(tmp_path, f"{header}\n2020-01-01 12:00 5.5 10 km N of Kodari\n2020-03-01 13:00 4 Gorkha\n")
    assert stamps(read, "h") == ["2020-01-01T12", "2020-03-01T13"]
    assert read["magnitude"].values.tolist() == [5.5, 4]


def test_one_late_row_decides_the_order_of_the_whole_column(tmp_path):
    assert stamps(events(tmp_path, "date,mag\n01/02/2020,5\n02/13/2020,5\n")) == ["2020-01-02", "2020-02-13"]
    assert stamps(events(tmp_path, "date,mag\n01/02/2020,5\n13/02/2020,5\n")) == ["2020-02-01", "2020-02-13"]


@pytest.mark.parametrize("offset", [0, 0.5])
def test_rounded_decimal_years_are_days(tmp_path, offset):
    text = "year,level\n" + "".join(f"{2020 + (day + offset) / 366:.4f},{day}\n" for day in range(366))
    read = series(tmp_path, text)
    assert stamps(read)[0] == "2020-01-01"
    assert read["value"].values.tolist() == list(range(366))


def test_the_hour_that_clocks_repeat_is_two_hours(tmp_path):
    hours = [0, 1, 2, 2, 3, 4]
    text = "time,rain\n" + "".join(f"2020-10-25 0{hour}:00,{9 - at}\n" for at, hour in enumerate(hours))
    read = series(tmp_path, text, unit="mm", step="1h", timezone="Europe/Berlin")
    assert stamps(read, "h")[0] == "2020-10-24T22"
    assert read["value"].values.tolist() == [9, 8, 7, 6, 5, 4]


@pytest.mark.parametrize("zone", ["+13:00", "-11:00"])
@pytest.mark.parametrize("start", ["2020-01-01", "2020-01-01T00:00"])
def test_daily_rows_keep_their_days_in_any_zone(tmp_path, zone, start):
    read = series(tmp_path, rows("date,rain", start, (1, "D"), [1, 2, 3]), unit="mm", timezone=zone)
    assert stamps(read) == ["2020-01-01", "2020-01-02", "2020-01-03"]
