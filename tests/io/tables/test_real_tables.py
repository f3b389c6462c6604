"""Files as weather services, loggers and data centres write them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from codaflow.core.errors import InputError
from codaflow.io.tables.events import read_events
from codaflow.io.tables.measurement import read_measurement
from codaflow.io.tables.series import read_series
from codaflow.io.tables.stations import read_station_table
from codaflow.study.tables import Events, Series, TableMeasurement
from tests.io.tables.reading import stamps
from tests.support import real_data


def path(pattern):
    return next(real_data("tables").glob(pattern))


def series(pattern, **keys):
    return read_series(Series.parse({"file": path(pattern), **keys}))[0]


@pytest.mark.parametrize(
    ("pattern", "keys", "first", "days", "known", "total"),
    [
        ("dwd_*", {"column": "RSK", "unit": "mm"}, "2020-01-01", 1096, 1096, 1469.1),
        ("ghcnd_*", {"column": "PRCP", "unit": "inch"}, "2021-01-01", 365, 365, 2208.0),
        ("meteostat_*", {"column": "prcp", "unit": "mm"}, "2022-07-26", 1096, 818, 860.7),
        ("campbell_*", {"column": "Rain_Tot"}, "2014-04-10", 57, 57, 183.1),
    ],
)
def test_rain(pattern, keys, first, days, known, total):
    read = series(pattern, **keys)
    assert (stamps(read)[0], read.sizes["time"], read["value"].count()) == (first, days, known)
    assert read["value"].sum() == pytest.approx(total, abs=0.05)


def test_hobo_logger():
    read = series("hobo_*", column="Temp", step="30min")
    assert (stamps(read, "m")[0], read["value"].count()) == ("2013-10-02T05:00", 2998)
    assert read["value"].mean() == pytest.approx(18.81, abs=0.005)


def test_nasa_power():
    read = series("POWER_*", column="PRECTOTCORR")["value"]
    assert (stamps(read)[0], read[0], read.attrs["units"]) == ("2013-01-01", pytest.approx(11.31), "mm")


@pytest.mark.parametrize(
    ("pattern", "keys", "plain"),
    [
        (
            "open-meteo*",
            {"column": "temperature_2m", "step": "1h"},
            {"delimiter": ",", "skiprows": 4, "usecols": 1},
        ),
        ("usgs_rdb_*", {"column": 4}, {"comments": ["#", "agency", "5s"], "usecols": 3}),
        ("*.tenv3", {"column": "east"}, {"skiprows": 1, "usecols": 8}),
        ("*.tenv3", {"column": "north"}, {"skiprows": 1, "usecols": 10}),
        ("*.tenv3", {}, {"skiprows": 1, "usecols": 12}),
        ("*.pos", {"column": "north"}, {"skiprows": 37, "usecols": 15}),
        ("*.pos", {"column": "east"}, {"skiprows": 37, "usecols": 16}),
        ("*.pos", {}, {"skiprows": 37, "usecols": 17}),
    ],
)
def test_values_equal_those_that_numpy_reads(pattern, keys, plain):
    expected = np.loadtxt(path(pattern), encoding="utf-8", **plain)
    assert_allclose(series(pattern, **keys)["value"].dropna("time"), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("pattern", "keys", "count", "first"),
    [
        ("usgs_events_*", {}, 11, "2024-08-15T04:50"),
        ("fdsn_*", {}, 2, "1960-05-22T19:11"),
        ("quakeml_*", {}, 5, "2011-03-11T05:46"),
        ("nepal_*", {"timezone": "Asia/Kathmandu"}, 421, "2015-04-25T06:11"),
    ],
)
def test_catalogues(pattern, keys, count, first):
    read, _ = read_events(Events.parse({"file": path(pattern), **keys}))
    assert (read["magnitude"].count(), stamps(read, "m")[0]) == (count, first)


def test_decimal_years_and_dates_of_published_dvv_agree():
    keys = {"file": real_data("utah") / "UU_CTU.csv", "column": "dvv", "unit": "percent"}
    by_date, by_year = (
        read_measurement(TableMeasurement.parse(keys | {"time": time}))[0] for time in ("date", 1)
    )
    assert by_date.equals(by_year)


def test_a_fill_value_is_found_although_the_mean_was_removed():
    keys = {"file": real_data("mexico-city") / "unm.csv", "column": "temp_demeaned"}
    with pytest.raises(InputError, match=r"247 of 2,405 rows.*'missing: \[-21.668542\]'"):
        read_series(Series.parse(keys))
    assert read_series(Series.parse(keys | {"missing": -21.668542}))[0]["value"].count() == 3 * (2405 - 247)


def test_station_table():
    assert len(read_station_table(real_data("wellington") / "stations.csv")) == 9
