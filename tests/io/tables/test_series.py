import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from codaflow.core.errors import InputError
from codaflow.figures.tables import plot_series
from codaflow.io.tables.gauges import thiessen_weights
from codaflow.study.tables import Series
from tests.io.tables.reading import rows, series, stamps

NAN = np.nan
DAILY, HOURLY = (1, "D"), (1, "h")


@pytest.mark.parametrize(
    ("column", "keys", "value", "units", "aggregation"),
    [
        ("rain", {"unit": "inch"}, 48 * 25.4, "mm", "sum"),
        ("tp", {"unit": "m", "scale": 0.01}, 480, "mm", "sum"),
        ("precip_mm", {}, 48, "mm", "sum"),
        ("RR (0.1 mm)", {}, 4.8, "mm", "sum"),
        ("rain", {"unit": "mm", "scale": 0.2}, 9.6, "mm", "sum"),
        ("rain [mm/day]", {}, 2, "mm", "sum"),
        ("P", {"unit": "mm", "name": "rain"}, 48, "mm", "sum"),
        ("P", {"unit": "mm", "aggregation": "sum"}, 48, "mm", "sum"),
        ("snow_depth (cm)", {}, 0.02, "m", "mean"),
        ("WaterLevel", {"unit": "mm"}, 0.002, "m", "mean"),
        ("h", {"unit": "ft"}, 0.6096, "m", "mean"),
        ("T (°F)", {}, -50 / 3, "degC", "mean"),
        ("T", {"unit": "K", "scale": 150}, 26.85, "degC", "mean"),
        ("moisture (%)", {}, 0.02, "1", "mean"),
        ("pressure (hPa)", {}, 2, "hPa", "mean"),
        ("wind (km/h)", {}, 2, "km/h", "mean"),
        ("index", {}, 2, "", "mean"),
    ],
)
def test_units_are_converted_and_only_rain_is_summed(tmp_path, column, keys, value, units, aggregation):
    read = series(tmp_path, rows(f"time,{column}", "2020-01-01T00:00", HOURLY, [2] * 24), **keys)
    assert_allclose(read["value"], [value])
    assert (read["value"].attrs["units"], read.attrs["aggregation"]) == (units, aggregation)


@pytest.mark.parametrize(
    ("column", "values", "keys", "message"),
    [
        ("P", [2] * 24, {"unit": "mm"}, "may be rain or a level. Set 'aggregation'"),
        ("rain", [2] * 24, {"unit": "buckets"}, "not a known unit of rain"),
        ("T", [288] * 24, {"unit": "degC"}, "would be about 288 °C"),
        ("T", [15] * 24, {"unit": "K"}, "would be about -258 °C"),
        ("rain", np.arange(48) // 3, {"unit": "mm"}, "running total. Set 'cumulative'"),
        ("rain", [2] * 5, {"unit": "mm"}, "no step of 1d has enough rows"),
    ],
)
def test_a_doubtful_quantity_is_refused(tmp_path, column, values, keys, message):
    with pytest.raises(InputError, match=message):
        series(tmp_path, rows(f"time,{column}", "2020-01-01T00:00", HOURLY, values), **keys)


def test_rain_with_its_mean_removed_is_kept(tmp_path):
    values = [-2, -2, 5.5, -1, -0.5]
    assert_allclose(
        series(tmp_path, rows("date,rain", "2020-01-01", DAILY, values), unit="mm")["value"], values
    )


def test_an_interval_stamped_at_its_end_belongs_to_the_day_before(tmp_path):
    text = rows("time,rain", "2020-01-01T01:00", HOURLY, [0] * 23 + [5] + [1] * 24)
    read = series(tmp_path, text, unit="mm", stamp="end")
    assert stamps(read) == ["2020-01-01", "2020-01-02"]
    assert_allclose(read["value"], [5, 24])


@pytest.mark.parametrize(
    ("clock", "stamp", "first"),
    [
        ("08:45", "end", 1),
        ("23:59", "end", 2),
        ("08:45", "start", 2),
        ("12:00", "start", 2),
        ("00:00", "centre", 2),
    ],
)
def test_a_daily_reading_goes_to_the_day_that_holds_most_of_it(tmp_path, clock, stamp, first):
    read = series(
        tmp_path, rows("time,rain", f"2020-01-02T{clock}", DAILY, [1, 2, 3]), unit="mm", stamp=stamp
    )
    assert stamps(read)[0] == f"2020-01-0{first}"


def test_a_missing_hour_of_rain_is_never_silently_dry(tmp_path):
    text = rows("time,rain", "2020-01-01T00:00", HOURLY, [1] * 24 + [2] * 18 + [None] * 6 + [1] * 24)
    for keys, middle in [
        ({}, NAN),
        ({"fill": "zero"}, 36),
        ({"fill": "mean"}, 42),
        ({"min_coverage": "70%"}, 48),
    ]:
        read = series(tmp_path, text, unit="mm", **keys)
        assert_allclose(read["value"], [24, middle, 24])
        assert read["filled"].values.tolist() == [False, bool(keys), False]
        assert (read.attrs["share_missing"], read.attrs["share_filled"]) == (1 / 3, bool(keys) / 3)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [NAN, 2, NAN, 4, NAN, NAN, 10]),
        ({"fill": "linear"}, [NAN, 2, 3, 4, 6, 8, 10]),
        ({"fill": "linear", "max_gap": "1d"}, [NAN, 2, 3, 4, NAN, NAN, 10]),
        ({"fill": "previous"}, [NAN, 2, 2, 4, 4, 4, 10]),
        ({"fill": "mean"}, [16 / 3, 2, 16 / 3, 4, 16 / 3, 16 / 3, 10]),
    ],
)
def test_gaps_are_filled_only_by_the_stated_rule(tmp_path, keys, expected):
    read = series(tmp_path, rows("date,level", "2020-01-01", DAILY, ["", 2, None, 4, "NA", -999, 10]), **keys)
    assert_allclose(read["value"], expected)
    assert read["filled"].sum() == np.isfinite(expected).sum() - 3


def test_a_seasonal_fill_takes_the_season_of_other_years(tmp_path):
    values = [20 if 150 <= day % 365 < 270 else 0 for day in range(730)]
    values[565] = values[400] = ""
    read = series(tmp_path, rows("date,rain", "2021-01-01", DAILY, values), unit="mm", fill="seasonal")
    assert_allclose(read["value"][[400, 565]], [0, 20])


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_a_logger_may_change_its_rate(tmp_path, stamp):
    hourly, fast = ("01T01:00", "03T00:10") if stamp == "end" else ("01T00:00", "03T00:00")
    text = rows("time,rain", f"2020-01-{hourly}", HOURLY, [1] * 48) + rows(
        "", f"2020-01-{fast}", (10, "m"), [1] * 288
    )
    assert_allclose(series(tmp_path, text, unit="mm", stamp=stamp)["value"], [24, 24, 144, 144])


def test_a_daily_table_may_go_on_by_the_hour(tmp_path):
    text = rows("time,rain", "2020-01-01T00:00", DAILY, [3] * 60) + rows(
        "", "2020-03-01T00:00", HOURLY, [1] * 48
    )
    assert_allclose(series(tmp_path, text, unit="mm")["value"], [3] * 60 + [24, 24])


def test_the_tips_of_a_bucket_are_summed(tmp_path):
    tips = ["01T03:10:07", "01T03:12:55", "01T19:00:01", "03T01:00:30", "03T01:00:41"]
    text = "time,rain\n" + "".join(f"2020-01-{tip},0.2\n" for tip in tips)
    assert_allclose(series(tmp_path, text, unit="mm", fill="zero")["value"], [0.6, 0, 0.4])


def test_a_running_total_is_undone(tmp_path):
    text = rows("date,rain", "2020-01-01", DAILY, [10, 12, 12, 19, 1, 4, None, 9, 9])
    read = series(tmp_path, text, unit="mm", cumulative=True)
    assert stamps(read)[1] == "2020-01-01"
    assert_allclose(read["value"][1:], [2, 0, 7, 1, 3, NAN, NAN, 0])


@pytest.mark.parametrize("days", [("01-01", "02-01", "03-01"), ("01-31", "02-29", "03-31")])
def test_monthly_rain_is_spread_over_its_month(tmp_path, days):
    text = "date,rain\n" + "".join(
        f"2020-{day},{rain}\n" for day, rain in zip(days, (31, 58, 93), strict=True)
    )
    read = series(tmp_path, text, unit="mm")
    assert stamps(read)[0] == "2020-01-01"
    assert_allclose(read["value"], [1] * 31 + [2] * 29 + [3] * 31)


def test_a_coarser_level_holds_or_is_interpolated(tmp_path):
    text = rows("date,level", "2020-01-01", (2, "D"), [0, 2, 4, 6])
    assert_allclose(series(tmp_path, text)["value"], [0, 0, 2, 2, 4, 4, 6, 6])
    assert_allclose(series(tmp_path, text, fill="linear")["value"], range(7))


@given(
    rain=st.lists(st.integers(0, 50), min_size=5, max_size=200),
    minutes=st.sampled_from([7, 10, 60, 180, 1440]),
    step=st.sampled_from(["1h", "1d", "5d"]),
    zone=st.sampled_from(["UTC", "+05:45", "-08:00"]),
    stamp=st.sampled_from(["start", "centre", "end"]),
)
def test_resampling_conserves_rain(tmp_path, rain, minutes, step, zone, stamp):
    text = rows("time,rain", "2020-01-01T00:00", (minutes, "m"), rain)
    read = series(
        tmp_path, text, unit="mm", step=step, timezone=zone, stamp=stamp, fill="zero", cumulative=False
    )
    assert read["value"].sum() == pytest.approx(sum(rain))


GAUGES = "date,a,b,c\n2020-01-01,10,20,40\n2020-01-02,10,,40\n2020-01-03,,,\n2020-01-04,,20,\n"


def test_the_mean_is_of_the_gauges_that_report(tmp_path):
    gauges = [{"column": "a"}, {"column": "b"}, {"column": "c", "unit": "cm"}]
    read = series(tmp_path, GAUGES, "rain", unit="mm", gauges=gauges)
    assert_allclose(read["value"], [430 / 3, 205, NAN, 20])


@pytest.mark.parametrize("degrees", [False, True])
def test_thiessen_weights_follow_the_gauges_that_report(tmp_path, degrees):
    # On a strip from 0 to 10, gauges at 1, 3 and 9 hold 2, 4 and 4; without the second, 5 and 5.
    def place(x, y):
        return {"latitude": y, "longitude": (x + 355) % 360 - 180} if degrees else {"x": x, "y": y}

    gauges = [{"column": name, **place(x, 0.5)} for name, x in zip("abc", (1, 3, 9), strict=True)]
    area = [list(place(x, y).values()) for x, y in [(0, 0), (10, 0), (10, 1), (0, 1)]]
    read = series(tmp_path, GAUGES, "rain", unit="mm", gauges=gauges, combine="thiessen", area=area)
    assert_allclose(read["value"], [26, 25, NAN, 20])
    polygons = json.loads(read.attrs["thiessen"])
    assert_allclose([gauge["weight"] for gauge in polygons], [0.2, 0.4, 0.4])
    assert_allclose(
        np.ptp(polygons[0]["cell"], axis=0), np.array([2, 1]) * (111.2 if degrees else 1e-3), 1e-3
    )
    years = read.reindex(time=np.arange("2020", "2023", dtype="datetime64[D]"), fill_value=1)
    sums, gauges = plot_series({"rain": years}).axes[1:]
    assert [line.get_ydata()[-1] for line in sums.lines[1:]] == [365, 365]
    assert len(gauges.patches) == 3


def test_thiessen_weights_match_counting_points_in_a_bent_area():
    places = np.random.default_rng(1).uniform(0, 2, (6, 2))
    grid = np.stack(np.meshgrid(*[np.arange(0.002, 2, 0.004)] * 2), axis=-1).reshape(-1, 2)
    grid = grid[(grid < 1).any(axis=1)]
    nearest = np.linalg.norm(grid[:, None] - places, axis=2).argmin(axis=1)
    area = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2.0]])
    assert_allclose(thiessen_weights(places, area), np.bincount(nearest, minlength=6) / len(grid), atol=1e-3)


def test_where_picks_one_station_of_a_long_table(tmp_path):
    text = "station,date,rain\n007,2020-01-01,1\nB,2020-01-01,5\n007,2020-01-02,2\nB,2020-01-02,6\n"
    assert_allclose(series(tmp_path, text, column="rain", where={"station": "007"})["value"], [1, 2])
    assert_allclose(series(tmp_path, text, column="rain", repeated="last")["value"], [5, 6])
    with pytest.raises(InputError, match="Set 'where' to one of: 007, B"):
        series(tmp_path, text, column="rain", where={"station": "C"})


def test_a_gnss_table_gives_three_components_in_metres(tmp_path):
    text = "date,dN (mm),dE (mm),dU (mm)\n2020-01-01,1,2,3\n2020-01-02,4,5,6\n"
    read = series(tmp_path, text, column="north")
    assert_allclose(
        read[["east", "north", "up", "value"]].to_array() * 1000, [[2, 5], [1, 4], [3, 6], [1, 4]]
    )
    named = series(tmp_path, text.replace("dN", "p").replace("dE", "q"), east="q", north="p", up="dU")
    assert_allclose(named["east"], read["east"])
    assert_allclose(named["value"], read["up"])


def test_a_tenv3_position_is_continuous_when_its_whole_metres_change(tmp_path):
    tail = "0 0.001 0.001 0.004 0 0 0 27.5 85.5 1300"
    text = (
        f"TEST 15APR24 2015.3101 57136 1841 5 85.5 100 0.25 3000 0.5 1300 0.125 {tail}\n"
        f"TEST 15APR25 2015.3128 57137 1841 6 85.5 100 0.25 2988 0.5 1300 0.375 {tail}\n"
    )
    read = series(tmp_path, text)
    assert stamps(read) == ["2015-04-24", "2015-04-25"]
    assert_allclose(read["north"], [0.5, -11.5])
    assert_allclose(read["value"], [0.125, 0.375])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": None}, "file: this key is required"),
        ({"timezone": "Nepal time"}, "timezone: 'Nepal time' does not name one time zone"),
        ({"max_gap": "3d"}, "max_gap: has no effect"),
        ({"east": "e"}, "all of 'east', 'north' and 'up'"),
        ({"combine": "thiessen", "gauges": [{"x": 1}]}, "gauges: for Thiessen weights"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Series.parse({"file": "a.csv", **keys})
