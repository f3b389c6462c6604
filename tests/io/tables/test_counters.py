"""Rain as gauges and loggers write it, against the rain from which each table was made."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from codaflow.core.errors import InputError
from codaflow.io.tables.series import read_series
from codaflow.study.tables import Series
from tests.io.tables.reading import saved

SEEDS = range(3)


def showers(seed, days=40, minutes=60, start="2023-03-05"):
    """Rain in tips of 0.2 mm, indexed by the end of each row. The first row is dry."""
    rng, rows_an_hour = np.random.default_rng(seed), 60 / minutes
    rain = np.zeros(days * 1440 // minutes + 1)
    for first in rng.integers(1, len(rain), days // 2):
        part = rain[first : first + 1 + int(rng.exponential(3 * rows_an_hour))]
        part += 0.2 * np.ceil(rng.exponential(5 / rows_an_hour, len(part)))
    return pd.Series(rain, pd.date_range(start, periods=len(rain), freq=f"{minutes}min"))


def daily(rain):
    return rain[1:].resample("D", closed="right").sum()


def read(folder, table, **keys):
    """The daily rain, where it was filled, and all that was said."""
    table = table.rename("rain (mm)") if isinstance(table, pd.Series) else table
    file = saved(folder, table.round(3).to_csv(index_label="time"))
    dataset, report = read_series(Series.parse({"file": file, "timezone": "UTC", **keys}), "rain")
    return dataset["value"].to_series(), dataset["filled"].to_series(), " | ".join(report["assumptions"])


def assert_rain(values, rain, atol=1e-6):
    expected = daily(rain)
    assert_allclose(values.reindex(expected.index), expected, atol=atol)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("fault", ["zero", "low", "spike", "empty", "restart"])
def test_a_counter_that_comes_back_loses_and_gains_nothing(tmp_path, seed, fault):
    rain = showers(seed)
    total = 812 + rain.cumsum()
    for day in (3, 17, 18, 30):
        rows = slice(24 * day + 4, 24 * day + 7)
        held = total.iloc[rows]
        faulty = {"zero": 0, "low": held - 40, "spike": 6553.5, "empty": np.nan, "restart": held - held.min()}
        total.iloc[rows] = faulty[fault]
    values, filled, said = read(tmp_path, total, cumulative=True)
    assert_rain(values, rain)
    assert not filled.any()
    assert ("comes back" in said) == (fault != "empty")


@pytest.mark.parametrize("levels", [[60], [300, 60], [0, 60], [12]])
def test_an_emptied_bucket_gives_no_rain(tmp_path, levels):
    rain = showers(1)
    rain.iloc[490:510] = 0
    total = 400 + rain.cumsum()
    total.iloc[500:] += levels[-1] - total.iloc[500]
    total.iloc[500 : 500 + len(levels)] = levels
    values, _, said = read(tmp_path, total, cumulative=True, fill="zero")
    assert_rain(values, rain)
    assert "WARNING: the running total goes on from another level" in said


def test_a_refilled_bucket_is_warned_of(tmp_path):
    total = showers(1).cumsum() + 20
    total.iloc[500:] += 80
    assert "WARNING: the running total jumps by 80" in read(tmp_path, total, cumulative=True)[2]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("noise", "minutes"), [(0.02, 10), (0.1, 60)])
def test_jitter_is_no_rain(tmp_path, seed, noise, minutes):
    rain = showers(seed, minutes=minutes)
    total = rain.cumsum() + np.random.default_rng(seed).normal(0, noise, len(rain))
    values = read(tmp_path, total, cumulative=True)[0]
    assert_rain(values, rain, atol=8 * noise)
    assert values.sum() == pytest.approx(rain.sum(), abs=6 * noise)
    assert (values[daily(rain).index][daily(rain) == 0] == 0).mean() > 0.8


def test_evaporation_is_warned_of(tmp_path):
    rain = showers(0)
    total = 200 + (rain - 0.02).cumsum()
    values, _, said = read(tmp_path, total, cumulative=True)
    assert "WARNING: the running total sinks on dry days" in said
    # The gauge loses 19 mm, and about half of that on the days with rain.
    assert rain.sum() - 12 < values.sum() < rain.sum()


@pytest.mark.parametrize("seconds", [(20, 3000), (600, 601)])
def test_tips_between_other_rows_all_count(tmp_path, seconds):
    rng = np.random.default_rng(0)
    waits = rng.integers(*seconds, 90) + 3 * 86400 * (np.arange(90) % 30 == 0)
    tips = pd.Timestamp("2023-05-01T05:00:07") + pd.to_timedelta(np.append(0, waits.cumsum()), "s")
    total = pd.Series(0.2 * np.arange(91), tips, name="rain (mm)")
    air = pd.Series(11.0, pd.date_range("2023-05-01", periods=600, freq="30min"), name="air")
    table = pd.concat([total, air], axis=1, sort=True)
    values = read(tmp_path, table, column="rain", cumulative=True, fill="zero")[0]
    expected = total.diff().resample("D").sum()
    assert_allclose(values[expected.index], expected, atol=0.21)
    assert values.sum() == pytest.approx(18)


def test_the_rain_of_an_outage_is_named_and_can_be_spread(tmp_path):
    total = pd.Series([5, 7, 7, np.nan, np.nan, 19, 19, 20], pd.date_range("2023-01-01", periods=8))
    values, _, said = read(tmp_path, total, cumulative=True)
    assert_allclose(values[1:], [2, 0, np.nan, np.nan, np.nan, 0, 1])
    assert "gained 12 mm while it was not read" in said
    values, filled, _ = read(tmp_path, total, cumulative=True, fill="mean")
    assert_allclose(values[1:], [2, 0, 4, 4, 4, 0, 1])
    assert filled[1:].tolist() == [False, False, True, True, True, False, False]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("zone", "minutes"), [("America/Denver", 15), ("Europe/Rome", 60)])
def test_a_total_since_local_midnight_follows_summer_time(tmp_path, seed, zone, minutes):
    rain = showers(seed, 60, minutes, "2023-02-20")
    local = (rain.index - pd.Timedelta("1s")).tz_localize("UTC").tz_convert(zone)
    total = rain.groupby(local.date).cumsum()
    with pytest.raises(InputError, match="resets each day"):
        read(tmp_path, total)
    assert_rain(read(tmp_path, total, cumulative=True)[0], rain)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_total_since_sunday(tmp_path, seed):
    rain = showers(seed, 90)
    rain["2023-04-02T01:00":"2023-04-09T00:00"] = 0
    rain[["2023-04-04T05:00", "2023-04-09T01:00"]] = 2, 3  # a shower hides a reset
    total = rain.groupby((rain.index - pd.Timedelta("1s")).to_period("W-SAT")).cumsum()
    values, _, said = read(tmp_path, total, cumulative=True)
    assert_rain(values, rain)
    assert said == "the running total is taken to start afresh each week"


@pytest.mark.parametrize("period", ["W", "M"])
def test_what_is_left_in_a_bucket_on_a_schedule_is_no_rain(tmp_path, period):
    rain = 3 * showers(0, 150)
    rain[rain.index.hour == 0] = 0
    total = 8 + rain.groupby(rain.index.to_period(period)).cumsum()
    values, _, said = read(tmp_path, total, cumulative=True, fill="zero")
    assert_rain(values, rain)
    assert "as when a gauge is emptied" in said


def test_a_total_with_only_a_date_may_include_that_day(tmp_path):
    rain = daily(showers(0, 200))
    rain["2023-05-01"] = 6
    values, _, said = read(tmp_path, rain.groupby(rain.index.month).cumsum(), cumulative=True)
    assert_allclose(values[rain.index[1:]], rain[1:], atol=1e-6)
    assert "include the rain of its own date" in said
    assert "set 'stamp: start'" in read(tmp_path, rain.cumsum(), cumulative=True)[2]
    values, _, said = read(tmp_path, rain.cumsum(), cumulative=True, stamp="start")
    assert_allclose(values[rain.index[1:]], rain[1:], atol=1e-6)
    assert said == ""


@pytest.mark.parametrize(("stamp", "early"), [("start", "10min"), ("centre", "5min"), ("end", "0min")])
@pytest.mark.parametrize("kind", ["endless", "D", "h", "rolling"])
def test_a_total_with_a_time_of_day_obeys_its_stamp(tmp_path, kind, stamp, early):
    rain = showers(0, days=10, minutes=10)
    rain.iloc[144::144] += 1  # just before each midnight
    rain.iloc[145::144] += 0.4 * np.arange(9)  # and just after it
    if kind == "rolling":
        table, keys = rain.rolling("24h").sum().abs(), {"rolling": "24h"}
    else:
        periods = np.zeros(len(rain)) if kind == "endless" else rain.index.ceil(kind)
        table, keys = rain.groupby(periods).cumsum(), {"cumulative": True}
    table.index -= pd.Timedelta(early)
    assert_rain(read(tmp_path, table, stamp=stamp, **keys)[0], rain)


@pytest.mark.parametrize(("stamp", "days_before"), [(None, 1), ("end", 1), ("start", 0)])
def test_a_total_that_is_written_each_morning_obeys_its_stamp(tmp_path, stamp, days_before):
    rain = daily(showers(0))
    total = rain.cumsum().shift(freq=pd.Timedelta(days=days_before, hours=9))
    values = read(tmp_path, total, cumulative=True, **({"stamp": stamp} if stamp else {}))[0]
    assert_allclose(values[rain.index[1:]], rain[1:], atol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_yearly_total_with_dips(tmp_path, seed):
    rng, days = np.random.default_rng(seed), pd.date_range("2018-10-01", "2021-09-30")
    rain = pd.Series(2.54 * rng.integers(1, 8, len(days)) * (rng.random(len(days)) < 0.25), days)
    total = rain.groupby((days + pd.DateOffset(months=3)).year).cumsum()
    total = (total - 2.54 * (rng.random(len(days)) < 0.15)).clip(lower=0)
    with pytest.raises(InputError, match="running total"):
        read(tmp_path, total)
    assert read(tmp_path, total, cumulative=True)[0].sum() == pytest.approx(rain.sum(), rel=0.01)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("window", "minutes"), [("24h", 60), ("24h", 180), ("1h", 10)])
def test_a_rolling_sum_is_named_and_then_read(tmp_path, seed, window, minutes):
    rain = showers(seed, minutes=minutes)
    sums = rain.rolling(window).sum().abs()
    for keys in {}, {"cumulative": True}:
        try:
            said = read(tmp_path, sums, **keys)[2]
        except InputError as error:
            said = str(error)
        assert "looks like a rolling sum" in said
    assert_rain(read(tmp_path, sums, rolling=window)[0], rain)


@pytest.mark.parametrize("seed", SEEDS)
def test_extra_reports_within_the_hour_count_once(tmp_path, seed):
    rain = showers(seed, minutes=4, start="2023-03-04T23:56")
    total = rain.groupby((np.arange(len(rain)) + 14) // 15).cumsum()
    extra = (total > 0) & (np.random.default_rng(seed).random(len(rain)) < 0.1)
    reports = total[(np.arange(len(rain)) % 15 == 0) | extra]
    with pytest.raises(InputError, match="resets each hour"):
        read(tmp_path, reports)
    assert read(tmp_path, reports, cumulative=True)[0].sum() == pytest.approx(rain.sum())


@pytest.mark.parametrize(
    ("column", "between", "period"), [("n", np.nan, 3), ("hours", np.nan, 72), ("days read", 0, 3)]
)
def test_a_reading_over_several_days_is_spread(tmp_path, column, between, period):
    table = pd.DataFrame(
        {"rain (mm)": [1, 0, between, between, 21, 5], column: [None] * 4 + [period, None]},
        pd.date_range("2023-01-01", periods=6),
    )
    values, filled, said = read(tmp_path, table, column="rain", fill="mean")
    assert_allclose(values, [1, 0, 7, 7, 7, 5])
    assert filled.sum() == 3
    assert f"'{column}' says that readings cover several days" in said


def test_late_readings_without_a_period_are_warned_of(tmp_path):
    rain = daily(showers(0, 700))
    monday = rain.index.day_of_week == 0
    late = rain.where(~monday, rain.rolling(3, min_periods=1).sum()).where(rain.index.day_of_week < 5).abs()
    assert "WARNING: readings that follow a gap" in read(tmp_path, late)[2]
    assert "WARNING" not in read(tmp_path, rain.where(late.notna()))[2]
    flagged = pd.DataFrame({"rain (mm)": late, "flag": np.where(monday, "A", "")})[:60]
    assert "WARNING: 'flag' marks readings" in read(tmp_path, flagged, column="rain")[2]


@pytest.mark.parametrize(("factor", "seen"), [(10, "more than almost any place"), (0.001, "desert")])
def test_rain_far_from_any_climate_is_warned_of(tmp_path, factor, seen):
    rain = factor * daily(showers(0, 400))
    assert seen in read(tmp_path, rain)[2]
    assert read(tmp_path, rain, missing=[])[2] == ""


def test_a_running_sum_of_no_known_kind_is_warned_of(tmp_path):
    total = showers(0).rolling("17h").sum().abs()
    assert "shaped like a running sum" in read(tmp_path, total)[2]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("minutes", [10, 60, 1440])
def test_plain_rain_and_a_sound_counter_are_read_without_a_word(tmp_path, seed, minutes):
    rain = showers(seed, minutes=minutes) / (1 + 9 * (minutes == 1440))
    for table, keys in (rain, {"stamp": "end"}), (rain.cumsum(), {"cumulative": True, "stamp": "end"}):
        values, _, said = read(tmp_path, table, **keys)
        assert_rain(values, rain)
        assert said == ""


def test_the_yearly_total_is_stated(tmp_path):
    text = pd.Series([0, 8, 0, 0] * 100, pd.date_range("2023-01-01", periods=400), name="rain (mm)").to_csv()
    report = read_series(Series.parse({"file": saved(tmp_path, text)}))[1]
    assert report["yearly_total"] == "730 mm a year, over 400 days with a value"


@pytest.mark.parametrize(("stamp", "days_before"), [("start", 0), ("centre", 3), ("end", 7)])
def test_a_weekly_total_with_only_a_date_obeys_its_stamp(tmp_path, stamp, days_before):
    total = pd.Series([0, 0, 0, 14, 14, 14], pd.date_range("2023-01-01", periods=6, freq="7D"))
    values = read(tmp_path, total, cumulative=True, stamp=stamp)[0]
    week = pd.date_range(total.index[3] - pd.Timedelta(days=days_before), periods=7)
    assert values[values > 0].to_dict() == dict.fromkeys(week, 2)


@pytest.mark.parametrize("keys", [{"cumulative": True}, {"rolling": "24h"}])
@pytest.mark.parametrize("stamp", ["start", "centre", "end"])
def test_a_stamp_that_irregular_rows_cannot_obey_is_warned_of(tmp_path, keys, stamp):
    waits = np.random.default_rng(0).integers(20, 9000, 90)
    tips = pd.Timestamp("2023-05-01") + pd.to_timedelta(waits.cumsum(), "s")
    said = read(tmp_path, pd.Series(0.2 * np.arange(90), tips), stamp=stamp, **keys)[2]
    assert said.startswith(f"WARNING: 'stamp: {stamp}' is not used") if stamp != "end" else said == ""


def test_a_total_that_is_read_now_and_then_is_warned_of(tmp_path):
    visits = pd.Timestamp("2023-01-01") + pd.to_timedelta([9.2, 30.1, 103.7, 115.3, 203.9, 218.4], "h")
    said = read(tmp_path, pd.Series([0, 5, 7, 17, 26, 30], visits), cumulative=True)[2]
    assert "gained 11 mm after more than a step without a row, in 2 rows" in said


@pytest.mark.parametrize(
    "storms",
    [
        {8: [5, 1, 29, 1, 0], 21: [4, 1, 3, 0], 29: [4], 34: [5, 0]},
        {4: [2, 1, 1, 9], 17: [3, 3, 5], 27: [1, 4], 31: [17, 2], 38: [35]},  # one passes the last at once
        {3: [39, 14, 4], 10: [5, 12, 5, 9, 11, 5], 20: [2, 1, 3], 31: [12, 3, 11]},  # two end on a Saturday
    ],
)
def test_a_total_for_each_storm_is_warned_of_and_then_read(tmp_path, storms):
    rain = pd.Series(0.0, pd.date_range("2023-03-05", periods=40))
    total = rain.copy()
    for first, amounts in storms.items():
        rain.iloc[first : first + len(amounts)] = amounts
        total.iloc[first : first + len(amounts)] = np.cumsum(amounts)
    assert "a running total, also one for each storm" in read(tmp_path, total)[2]
    assert read(tmp_path, rain)[2] == ""
    values, _, said = read(tmp_path, total, cumulative=True, stamp="start")
    assert_allclose(values[1:], rain[1:])
    assert "start afresh with each storm" in said


def test_long_faults_at_zero_are_no_pauses_between_storms(tmp_path):
    rain = pd.Series(np.random.default_rng(0).integers(1, 9, 60), pd.date_range("2023-03-05", periods=60))
    total = 300 + rain.cumsum()
    total.iloc[10:18] = total.iloc[33:42] = 0
    values = read(tmp_path, total, cumulative=True, stamp="start", fill="zero")[0]
    assert values.sum() == pytest.approx(rain[1:].sum())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("maximum", "start"), [(51.2, 20), (100, 30), (6553.6, 6400)])
def test_a_counter_that_rolls_over_is_named(tmp_path, seed, maximum, start):
    total = (start + showers(seed, 150).cumsum()).round(1) % maximum
    said = read(tmp_path, total, cumulative=True)[2]
    assert "as when a counter rolls over" in said
    assert said.count("WARNING") == 1
