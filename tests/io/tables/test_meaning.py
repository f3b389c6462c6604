"""Tables whose numbers do not mean what they seem to. All values are invented."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator

from codaflow.core.errors import InputError
from codaflow.io.tables import layout, text
from codaflow.io.tables.reader import read_table
from codaflow.io.tables.series import read_series
from codaflow.study.tables import Series
from tests.io.tables.reading import events, measurement, rows, saved, series, stamps

DAILY, HOURLY = (1, "D"), (1, "h")
LEGEND = """\
A list of gauges

RD = rain of the day in 0.1 mm (-1 for <0.05 mm)
TG : air temperature (in 0.1 degrees Celsius) at 2 m

STN,YYYYMMDD,   RD,   TG,
7,20200501,   31,  124,
7,20200502,   -1,  -15,
7,20200503,    0,  201,
"""
BLOCKS = """\
A logger
[Channel 1]
  Identification =WATER HEAD
  Range          =500.0 cm
[Channel 2]
  Identification =TEMPERATURE
  Unit           =°C

[Data]
2
2020/05/01 00:00:00.0   950.5   8.1
2020/05/02 00:00:00.0   951.5   8.2
END OF DATA
"""


def assumptions(folder, content, **keys):
    return " | ".join(read_series(Series.parse({"file": saved(folder, content), **keys}))[1]["assumptions"])


def reanalysis(times, values, step_type=None, **time_attributes):
    attributes = {"units": "m"} | ({"GRIB_stepType": step_type} if step_type else {})
    dataset = xr.Dataset({"tp": ("time", values, attributes)}, {"time": ("time", times, time_attributes)})
    return bytes(dataset.to_netcdf(engine="scipy"))


def weather(seed, days=730):
    noise = np.convolve(np.random.default_rng(seed).normal(0, 1, days), np.ones(4), "same")
    return np.round(12 + 9 * np.sin(np.arange(days) / 58) + noise, 1)


def test_monthly_means_of_a_reanalysis_are_amounts_per_day(tmp_path):
    months, values = pd.date_range("2020-01-01T06", periods=3, freq="MS"), [0.001, 0.002, 0.003]
    for step_type, keys in (("avgad", {}), ("avgad", {"unit": "m"}), (None, {"unit": "m/day"})):
        read = series(tmp_path, reanalysis(months, values, step_type), **keys)
        assert read["value"].sum() == pytest.approx(31 + 2 * 29 + 3 * 31)
    assert series(tmp_path, reanalysis(months, values, "avgad"), scale=30)["value"].sum() == pytest.approx(
        180
    )
    with pytest.raises(InputError, match="Set 'unit' to m/day"):
        series(tmp_path, reanalysis(months, values))


def test_an_hourly_amount_of_a_reanalysis_ends_at_its_time(tmp_path):
    values = np.zeros(48)
    values[23] = 0.005  # from 23:00 to midnight
    hourly = reanalysis(pd.date_range("2020-01-01T01", periods=48, freq="h"), values, "accum")
    assert_allclose(series(tmp_path, hourly)["value"], [5, 0])
    assert "taken as the end of its interval" in assumptions(tmp_path, hourly)
    derived = reanalysis(pd.date_range("2020-01-01", periods=3), [0.001, 0, 0], "accum", time_shift="0 days")
    assert stamps(series(tmp_path, derived))[0] == "2020-01-01"


def test_time_bounds_say_where_a_stamp_lies(tmp_path):
    ends = pd.date_range("2020-01-02", periods=3)
    bounds = np.column_stack([ends - pd.Timedelta(days=1), ends])
    dataset = xr.Dataset(
        {"rain": ("time", [1.0, 0, 3], {"units": "mm"}), "edges": (("time", "two"), bounds)},
        {"time": ("time", ends, {"bounds": "edges"})},
    )
    dataset["time"].encoding["units"] = "days since 2020-01-01"
    assert (
        stamps(series(tmp_path, bytes(dataset.to_netcdf(engine="scipy")), column="rain"))[0] == "2020-01-01"
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("hour", [0, 9])
def test_a_total_that_resets_each_day_is_refused_and_then_read(tmp_path, seed, hour):
    rng = np.random.default_rng(seed)
    rain = rng.integers(1, 30, (20, 24)) * (rng.random((20, 24)) < 0.2) / 10
    start = f"2020-01-01T{hour + 1:02}:00"
    totals = rows("time,rain (mm)", start, HOURLY, rain.cumsum(axis=1).ravel().round(1))
    with pytest.raises(InputError, match="running total that resets each day"):
        series(tmp_path, totals, stamp="end")
    assert_allclose(series(tmp_path, totals, cumulative=True, step="1h")["value"], rain.ravel(), atol=1e-9)
    amounts = series(tmp_path, rows("time,rain (mm)", start, HOURLY, rain.ravel()), stamp="end", step="1h")
    assert_allclose(amounts["value"], rain.ravel())


def test_so_is_the_rain_of_the_month_so_far(tmp_path):
    rain = pd.Series(np.arange(120) % 3, pd.date_range("2020-01-01", periods=120))
    with pytest.raises(InputError, match="resets each month"):
        series(tmp_path, rows("date,rain (mm)", "2020-01-01", DAILY, rain.groupby(rain.index.month).cumsum()))


@pytest.mark.parametrize("keys", [{}, {"unit": "mm"}, {"scale": 0.1}, {"unit": "mm", "scale": 0.1}])
def test_tenths_and_traces_in_a_legend_count_once(tmp_path, keys):
    assert_allclose(series(tmp_path, LEGEND, column="RD", **keys)["value"], [3.1, 0, 0])
    keys = keys | ({"unit": "degC"} if "unit" in keys else {})
    assert_allclose(series(tmp_path, LEGEND, column="TG", **keys)["value"], [12.4, -1.5, 20.1])


def test_the_advice_on_a_negative_code_helps_when_followed(tmp_path):
    content, keys = rows("date,rain", "2020-01-01", DAILY, [12, -1, 0]), {"unit": "mm", "scale": 0.1}
    with pytest.raises(InputError, match=r"'missing: \[-1\]'.*'trace: \[-1\]'"):
        series(tmp_path, content, **keys)
    assert_allclose(series(tmp_path, content, trace=[-1], **keys)["value"], [1.2, 0, 0])
    assert_allclose(series(tmp_path, content, missing=[-1], **keys)["value"], [1.2, np.nan, 0])


@pytest.mark.parametrize(
    "header",
    [
        "Date,Rain Total (in) At Midnight",
        "Date,Rain in inches so far",
        "Unit: inch\nDate,Rain",
        "# Rain [in] from the roof\nDate,Rain",
    ],
)
def test_a_unit_is_found_within_a_name_or_above_the_header(tmp_path, header):
    read = series(tmp_path, rows(header, "2020-01-01", DAILY, [2.0, 2.5, 2.5, 3.5]), cumulative=True)
    assert_allclose(read["value"].dropna("time"), [12.7, 0, 25.4])


def test_columns_that_are_described_in_blocks(tmp_path):
    assert_allclose(series(tmp_path, BLOCKS, column="water head", unit="cm")["value"], [9.505, 9.515])
    assert series(tmp_path, BLOCKS.encode("cp1252"), column="TEMPERATURE")["value"].attrs["units"] == "degC"
    with pytest.raises(InputError, match="line 12: 3 cells"):
        series(tmp_path, BLOCKS.replace("   8.2", ""), column="TEMPERATURE")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("雨量", "shift_jis"), ("降水量", "gbk"), ("осадки", "cp1251"), ("강수량", "euc_kr")],
)
def test_a_code_page_is_known_by_the_columns_name(tmp_path, name, encoding):
    content = rows(f"date,{name}(mm),x", "2020-01-01", DAILY, ["2.5,1", "0,1"]).encode(encoding)
    assert_allclose(series(tmp_path, content, column=name)["value"], [2.5, 0])
    with pytest.raises(InputError, match="encoding is unknown: save it as UTF-8"):
        series(tmp_path, content, column="rain")


@pytest.mark.parametrize(
    ("header", "values", "keys", "message"),
    [
        ("date,T (°F)", [50, 59], {"unit": "farenheit"}, "Did you mean 'fahrenheit'"),
        ("date,T", [5, 9], {"unit": "deg celcius"}, "Did you mean 'celsius'"),
        ("date,T (°F)", [50, 59], {"unit": "Fh"}, "is in °F, but 'unit' is 'Fh'"),
        ("date,T", [153, 171], {"unit": "degC"}, "line 2: 153 in column 'T' would be 153 °C"),
        ("date,air", [50, 86], {"unit": "degC"}, "line 3: 86 in column 'air' would be 86 °C"),
        ("date,rain", [0, 3], {"unit": "m"}, "would be 3000 mm of rain"),
        ("date,humidity (%)", [80, 255], {}, "would be 255 %"),
        ("date,rain", ["", ""], {}, "column 'rain' holds no value"),
        ("date,rain,wind", [",", ","], {}, "no column holds a number"),
        ("date,rain", ["1 bucket", "2 bucket"], {}, "line 2: '1 bucket' in column 'rain' is not a number"),
        ("# x\n" * 3001 + "date,rain", [1, 2], {}, "first 3,000 lines, the limit for a header"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_right_is_refused_with_its_cause(tmp_path, header, values, keys, message):
    with pytest.raises(InputError, match=message):
        series(tmp_path, rows(header, "2020-01-01", DAILY, values), **keys)


def test_a_unit_in_the_cells_needs_no_column_and_a_fumarole_may_be_hot(tmp_path):
    content = rows("date,rain,by", "2020-01-01", DAILY, ["1 in,me", "0 in,you"])
    assert_allclose(series(tmp_path, content)["value"], [25.4, 0])
    for header, keys in (("date,fumarole", {}), ("date,T", {"missing": []})):
        assert (
            series(tmp_path, rows(header, "2020-01-01", DAILY, [400, 410]), unit="degC", **keys)["value"][0]
            == 400
        )


@pytest.mark.parametrize("fill", [-40, -17.8, -88, 85, 6553.5])
@pytest.mark.parametrize("unit", [{}, {"unit": "degC"}])
def test_any_fill_value_is_refused_until_it_is_listed(tmp_path, fill, unit):
    values = weather(1)
    values[300:547] = fill
    content = rows("date,T", "2020-01-01", DAILY, values)
    with pytest.raises(InputError, match=rf"line 302: .*Add 'missing: \[{fill}\]'"):
        series(tmp_path, content, **unit)
    assert series(tmp_path, content, missing=[fill], **unit)["value"].count() == 730 - 247


def test_a_fill_value_among_the_true_ones_is_noticed(tmp_path):
    values = weather(2)
    values[np.random.default_rng(2).choice(730, 60, replace=False)] = 0
    with pytest.raises(InputError, match=r"0 in column 'T .* like a code"):
        series(tmp_path, rows("date,T (degC)", "2020-01-01", DAILY, values))
    values = weather(2)
    values[200:260] = values[199]
    assert "WARNING" in assumptions(tmp_path, rows("date,T (degC)", "2020-01-01", DAILY, values))
    values = weather(3) / 100
    values[100:130] = -9
    with pytest.raises(InputError, match="-9 in column 'dvv'"):
        measurement(tmp_path, rows("date,dvv", "2020-01-01", DAILY, values), unit="percent")


def test_a_curve_without_noise_may_rest_before_its_drop(tmp_path):
    days = np.arange(400)
    drop = np.where(days < 100, 0, -0.5 - 0.2 * np.exp(-days / 90))
    for values in (drop, drop + 0.1):
        read = measurement(tmp_path, rows("date,dvv", "2020-01-01", DAILY, values), unit="percent")
        assert_allclose(read["dvv"], values / 100)
    assert assumptions(tmp_path, rows("date,up (m)", "2020-01-01", DAILY, drop)) == ""


@pytest.mark.parametrize("seed", range(100, 110))
def test_true_weather_raises_no_doubt(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rain = np.round(rng.gamma(0.5, 12, 730) * (rng.random(730) < 0.3), 1)
    snow = np.maximum(0, 8 - weather(seed)).round(1)
    for column, values in (("T (degC)", weather(seed).round()), ("rain (mm)", rain), ("snow (cm)", snow)):
        assert assumptions(tmp_path, rows(f"date,{column}", "2020-01-01", DAILY, values)) == ""


def test_an_assumption_is_stated_until_a_key_settles_it(tmp_path):
    content = rows("time,rain", "2020-01-01T00:00", HOURLY, [0, 1] * 24)
    said = assumptions(tmp_path, content)
    assert "no unit is stated" in said and "taken as UTC" in said and "'stamp: end'" in said
    assert assumptions(tmp_path, content, unit="mm", timezone="UTC", stamp="start") == ""
    content = rows("date,T (Farenheit)", "2020-01-01", DAILY, [50, 59])
    assert "set 'unit: fahrenheit'" in assumptions(tmp_path, content)
    assert_allclose(series(tmp_path, content, unit="fahrenheit")["value"], [10, 15])


@pytest.mark.parametrize(
    ("properties", "height"),
    [({"time": 1588305600000, "tz": -480}, 8.0), ({"time": "2020-05-01T04:00:00.0Z", "depth": 8.0}, -8.0)],
)
def test_a_geojson_catalogue(tmp_path, properties, height):
    point = {"type": "Point", "coordinates": [30.0, -5.0, height]}
    feature = {"type": "Feature", "properties": {"mag": 4.4, **properties}, "geometry": point}
    content = json.dumps({"type": "FeatureCollection", "features": [feature]})
    read = events(tmp_path, content)
    assert stamps(read, "m") == ["2020-05-01T04:00"]
    assert [read[key].item() for key in ("magnitude", "longitude", "latitude", "depth")] == [
        4.4,
        30,
        -5,
        8000,
    ]
    with pytest.raises(InputError, match="GeoJSON is damaged or cut short"):
        events(tmp_path, content[:-20])


def test_a_fill_value_is_no_magnitude(tmp_path):
    with pytest.raises(InputError, match="line 3: there is no magnitude 99"):
        events(tmp_path, rows("time,mag", "2020-01-01", DAILY, [4, 99]))


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("utf-8", "\r\r\n"), ("utf-16", "\r\n")])
def test_too_many_rows_are_refused_before_they_are_split(tmp_path, monkeypatch, encoding, ending):
    def content(count):
        table = rows("Title\n# note\ndate,rain", "2000-01-01", DAILY, [1] * count)
        return table.replace("\n", ending).encode(encoding)

    monkeypatch.setattr(layout, "MAX_ROWS", 50)
    assert len(read_table(saved(tmp_path, content(50))).rows) == 50
    monkeypatch.setattr(text, "SAMPLE", 10)
    for count in (51, 500):
        with pytest.raises(InputError, match="over 50 rows"):
            text.refuse_many_rows(content(count), "table.csv")


def test_a_curve_that_glides_to_a_halt_is_no_stuck_sensor(tmp_path):
    monthly = np.random.default_rng(0).uniform(0.2, 0.4, 24)
    monthly[11] = monthly[10]
    smooth = PchipInterpolator(30 * np.arange(24), monthly)(np.arange(690)).round(6)
    assert assumptions(tmp_path, rows("date,soil (m)", "2020-01-01", DAILY, smooth)) == ""
    for held in slice(435, 475), slice(645, None):
        stuck = smooth.copy()
        stuck[300:331] += 1e-5 * np.arange(31)
        stuck[held] = stuck[held][0]
        assert "stuck sensor" in assumptions(tmp_path, rows("date,soil (m)", "2020-01-01", DAILY, stuck))
