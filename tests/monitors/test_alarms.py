"""What an alarm says is true of its rows, and nothing hides a true alarm."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.core.errors import InputError, SettingError
from codaflow.io.tables.results import write_results
from codaflow.monitors.inputs import PairSeries, read_measured
from codaflow.monitors.record import record
from codaflow.results.files import write_csv
from codaflow.results.monitor_state import goes_stale_at, state_lines
from codaflow.results.paths import Paths
from tests.io.tables.reading import measurement
from tests.monitors import great_sitkin
from tests.monitors.sites import FIRST, coherence, date, noise, times, watched
from tests.monitors.test_watch import DAYS, DROP, RARELY, START, dropped, quiet, with_model

DAY = np.arange(DAYS)
STATIONS = [f"XX.{letter}" for letter in "ABCDE"]
SIZE = r"([\d.e-]+) % (above|below)"


def signed(size, side):
    return float(size) / 100 * (1 if side == "above" else -1)


def assert_true_of_its_rows(alarm, table):
    """As a reader would check it, with the dates in the text."""
    text = alarm["text"]
    first, last = re.search(r"(?:On|From) (\d[\d-]+)(?: to ([\d-]+))?", text).groups()
    rows = table.loc[first : last or first]
    assert first == alarm["onset"][:10] == rows.index[0] and table.loc[alarm["start"][:10], "alarm"] == 1
    assert pd.Timestamp(rows.index[-1]) + pd.Timedelta(days=1) == pd.Timestamp(alarm["end"][:10])
    assert (f"ended on {alarm['end'][:10]}" in text) != alarm["ongoing"]
    if "with a score" in text:
        rows = rows.dropna(subset="score" if alarm["kind"] == "dvv" else "coherence_score")
    if alarm["kind"] == "decorrelation":
        rows = rows.dropna(subset="coherence")
        said = map(float, re.search(r"averages (\S+) where (\S+) is", text).groups())
        assert list(said) == pytest.approx(
            rows[["coherence", "expected_coherence"]].mean().tolist(), abs=0.0051
        )
        return
    departures = (rows["dvv"] - rows["expected"]).dropna()
    assert alarm["size"] == pytest.approx(departures.mean())
    # Two significant digits are right within 5 %.
    assert signed(*re.search(f"averages {SIZE}", text).groups()) == pytest.approx(departures.mean(), rel=0.05)
    for size, side, day in re.findall(rf"largest departure is {SIZE}, on ([\d-]+)", text):
        assert day == departures.abs().idxmax() and signed(size, side) == pytest.approx(
            departures[day], rel=0.05
        )
    for size, side in re.findall(f"latest value is {SIZE}", text):
        assert signed(size, side) == pytest.approx(departures.iloc[-1], rel=0.05)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 999),
    kind=st.sampled_from(["wander", "gaps", "spikes"]),
    changes=st.lists(
        st.tuples(st.integers(140, 299), st.integers(1, 60), st.floats(-0.02, 0.02)), max_size=4
    ),
    smooth=st.sampled_from([1, 15]),
    muted=st.integers(150, 330),
    direction=st.sampled_from(["both", "drop", "rise"]),
)
def test_every_alarms_words_hold_for_its_csv_rows(
    tmp_path_factory, seed, kind, changes, smooth, muted, direction
):
    draw, day = np.random.default_rng(seed), np.arange(300)
    dvv = noise(kind, 300, draw) + sum(size * np.clip((day - at) / over, 0, 1) for at, over, size in changes)
    dvv = pd.Series(dvv).rolling(smooth, min_periods=1).mean().to_numpy()
    of = {"coherence": coherence(kind, 300, draw) * np.where(day // 20 == 12, 0.5, 1)}
    mute = {"start": date(muted), "end": date(muted + 2)}
    table, summary = watched(dvv, 150, of=of, false_alarm_every="30d", mute=mute, direction=direction)
    write_csv(file := tmp_path_factory.mktemp("rows") / "m.csv", table)
    rows = pd.read_csv(file, converters={"time": lambda time: time[:10]}, index_col="time")
    assert summary["alarms"]
    for alarm in summary["alarms"]:
        assert_true_of_its_rows(alarm, rows)


def test_a_fall_from_a_high_level_is_not_said_to_be_below():
    dvv = 0.1 * np.cumsum(quiet(4)) + 1e-4 * np.maximum(DAY - 700, 0) - 0.003 * (DAY >= DAYS - 2)
    table, summary = with_model(dvv, direction="drop")
    assert (table["dvv"] > table["expected"])[-20:].all() and summary["state"] == "alarm"
    assert "above what is expected. A sudden fall" in summary["text"] and "below" not in summary["text"]


def with_future(values):
    return np.r_[values, np.full(13000, np.nan), quiet(9, days=10)]


def test_values_dated_in_the_future_hide_no_alarm_and_no_dead_station():
    summary = with_model(with_future(dropped(size=-0.005)), now=DAYS).summary
    assert summary["state"] == "alarm" and "10 value(s) of 'daily' are dated in the future" in summary["text"]
    assert with_model(with_future(quiet()), now=DAYS).summary["state"] == "doubt"
    assert with_model(with_future(quiet()), now=DAYS + 5).summary["state"] == "late"
    stations = {"XX.A": with_future(quiet(1)), "XX.B": with_future(np.where(DAY < 890, quiet(2), np.nan))}
    summary = with_model(with_future(quiet()), now=DAYS, of={"stations": stations}).summary
    assert summary["state"] == "late" and "no recent value from XX.B" in summary["text"]
    with pytest.raises(InputError, match=r"all 900 value.* in the future"):
        with_model(quiet(), now=-5)


def network(names, has_drop, quorum=None, ends=None, first_seed=0, **of):
    """The monitor of the pairs ``ends``, or of all. dv/v drops in those for which ``has_drop`` holds."""
    ends = ends or [(first, second) for first in names for second in names if first < second]
    series = {pair: dropped(seed, -0.01 * has_drop(pair)) for seed, pair in enumerate(ends, first_seed)}
    stations = {name: np.mean([dvv for pair, dvv in series.items() if name in pair], 0) for name in names}
    pairs = [PairSeries(pair, dvv, np.ones(DAYS)) for pair, dvv in series.items()]
    of = {"stations": stations, "pairs": pairs, **of}
    return with_model(np.mean([*series.values()], 0), of=of, quorum=quorum).summary


@pytest.mark.parametrize(
    ("begins", "dropping", "state"),
    [
        (DROP - 21, "", "alarm"),
        (DROP, "", "alarm"),
        (DROP - 21, "XX.A", "alarm"),
        (DROP, "XX.B", "alarm"),
        (DROP, "XX.A", "doubt"),
    ],
)
def test_a_fault_explains_only_what_is_at_its_station_and_its_time(begins, dropping, state):
    text = "The pairs of XX.A..HHZ are upside down, and are left out there. Leave it out with select: [XX.B]."
    doubt = {"cause": "instrument", "text": text, "start": date(begins), "end": date(DAYS), "size": None}
    summary = network(STATIONS, lambda pair: not dropping or dropping in pair, doubts=[doubt])
    assert summary["state"] == state and text in summary["text"]
    assert dropping or "5 of 5 stations show it" in summary["text"]


@pytest.mark.parametrize("count", [2, 3])
def test_one_pair_is_not_two_stations(count):
    summary = network(STATIONS[:count], lambda pair: pair == ("XX.A", "XX.B"))
    assert summary["state"] == "alarm" and not summary["alarms"][-1]["stations"]
    assert "Only the pair of XX.A and XX.B" in summary["text"] and "stations show it" not in summary["text"]


@pytest.mark.parametrize("count", [3, 5])
def test_one_pair_does_not_meet_a_quorum(count):
    summary = network(STATIONS[:count], lambda pair: pair == ("XX.A", "XX.B"), quorum=2)
    assert summary["state"] == "doubt" and "One pair does not meet the quorum" in summary["text"]
    assert "Only the pair of XX.A and XX.B" in summary["text"] and summary["alarms"][-1]["cause"] == "pair"


@pytest.mark.parametrize(("count", "dropping"), [(2, ""), (3, ""), (3, "XX.A"), (5, "XX.A")])
def test_several_pairs_or_the_only_one_meet_a_quorum(count, dropping):
    summary = network(STATIONS[:count], lambda pair: not dropping or dropping in pair, quorum=2)
    assert summary["state"] == "alarm"


def test_a_drop_that_turns_into_a_rise_is_an_alarm_on_every_night():
    dvv = quiet() - 0.01 * (DAY >= DROP - 10) + 0.03 * (DAY >= DROP)
    table, summary = with_model(dvv)
    assert table["alarm"][DROP - 10 - START :].all()
    assert summary["alarms"][-1]["onset"][:10] == date(DROP) and summary["alarms"][-1]["size"] > 0.015


def test_one_stations_pairs_are_not_five_stations():
    summary = network(STATIONS, lambda pair: "XX.C" in pair)
    assert summary["alarms"][-1]["stations"] == ["XX.C"] and "mostly in the pairs of XX.C" in summary["text"]


@pytest.mark.parametrize("first_seed", [100, 400])
def test_a_quorum_from_one_stations_pairs_says_so_despite_noise_in_the_other_pair(first_seed):
    summary = network(STATIONS[:3], lambda pair: "XX.A" in pair, quorum=2, first_seed=first_seed)
    assert summary["state"] == "alarm" and "mostly in the pairs of XX.A" in summary["text"]
    assert "The quorum does not rule that out" in summary["text"]


def test_a_station_that_is_in_every_pair_is_named():
    star = [(name, "XX.E") for name in STATIONS[:4]]
    summary = network(STATIONS, lambda pair: True, quorum=3, ends=star)
    assert summary["state"] == "alarm" and summary["alarms"][-1]["stations"] == ["XX.E"]
    assert "All pairs with data include XX.E" in summary["text"] and "show it" not in summary["text"]


def decorrelated():
    """The coherence falls from 0.9 to 0.2 within ten days, and dv/v is lost below 0.4."""
    values = coherence("heavy", DAYS, np.random.default_rng(1)) * np.interp(DAY, [DROP, DROP + 10], [1, 0.22])
    return np.where(values > 0.4, quiet(), np.nan), {"coherence": values}


def test_decorrelation_raises_an_alarm_where_dvv_is_lost(tmp_path):
    dvv, of = decorrelated()
    result = with_model(dvv, of=of, false_alarm_every="2y")
    alarm = result.summary["alarms"][-1]
    assert result.summary["state"] == "alarm" and alarm["kind"] == "decorrelation"
    assert date(DROP) < alarm["start"][:10] <= date(DROP + 6)
    assert len(result.table["time"]) == DAYS - START and result.table["alarm"][DROP + 6 - START :].all()
    for _ in range(2):
        assert not len(record(result, Paths(tmp_path).monitor_record("m"), [], FIRST + DAYS)["time"])
    assert with_model(dvv, of=of, decorrelation=False).summary["state"] == "late"
    with pytest.raises(SettingError, match="has no coherence"):
        with_model(quiet(), decorrelation=True)


@pytest.mark.parametrize(("factor", "state"), [(1, "alarm"), (0, "late")])
def test_a_table_with_blank_dvv_is_decorrelated_unless_its_coherence_is_zero(tmp_path, factor, state):
    dvv, of = decorrelated()
    dvv[DROP:] = np.nan
    of["coherence"][DROP:] *= factor
    text = pd.DataFrame({"dvv": dvv, **of}, times(DAYS)).to_csv(index_label="time")
    output = SimpleNamespace(**{kind: tmp_path / f"dvv.{kind}" for kind in ("netcdf", "csv", "json")})
    write_results(output, measurement(tmp_path, text, unit="fraction"), {}, "dv/v", {})
    read = read_measured("daily", output.netcdf)
    summary = with_model(read.dvv, of={"coherence": read.coherence}).summary
    assert summary["state"] == state
    assert ("later rows have a coherence, but no dv/v" in summary["text"]) == (state == "alarm")


@pytest.mark.parametrize(("begins", "state"), [(DROP - 10, "doubt"), (DROP - 200, "alarm")])
def test_only_a_new_tone_explains_decorrelation(begins, state):
    dvv, of = decorrelated()
    tone = {"cause": "tone", "text": "A line.", "start": date(begins), "end": date(DAYS), "size": 1e-3}
    assert with_model(dvv, of=of | {"doubts": [tone]}, late_after="90d").summary["state"] == state


def test_one_low_value_and_parts_of_days_are_no_decorrelation():
    values = np.r_[coherence("normal", DAYS - 4, np.random.default_rng(1)), [0.4] * 4]
    assert with_model(quiet(), of={"coherence": values}).summary["state"] == "alarm"
    assert with_model(quiet()[:-3], of={"coherence": values[:-3]}).summary["state"] == "ok"
    windows = np.r_[np.full(DAYS - 4, 24), [1] * 4]
    assert with_model(quiet(), of={"coherence": values, "windows": windows}).summary["state"] == "ok"


def test_a_lasting_change_stays_visible_until_it_is_acknowledged_or_gone():
    dvv = quiet() + 0.02 * (DAY >= 500)
    summary = watched(dvv, 400, baseline="30d", **RARELY).summary
    (change,) = summary["lasting"]
    assert summary["state"] == "doubt" and not summary["alarms"][-1]["ongoing"]
    assert change["onset"][:10] == date(500) and change["size"] == pytest.approx(0.02, rel=0.1)
    known = watched(dvv, 400, baseline="30d", acknowledged=date(600), **RARELY).summary
    assert known["state"] == "ok" and change["text"] in known["notes"][0]
    assert watched(dvv - 0.02 * (DAY >= 700), 400, baseline="30d", **RARELY).summary["state"] == "ok"


@pytest.mark.parametrize(("direction", "days_back"), [("both", 1), ("both", 10), ("drop", 4)])
def test_a_change_that_has_just_gone_back_is_not_lasting(direction, days_back):
    def summary(return_size):
        dvv = quiet() - 0.02 * (DAY >= 500) + return_size * (DAY >= 700)
        return watched(dvv[: 700 + days_back], 400, baseline="30d", direction=direction, **RARELY).summary

    assert "lasting" not in summary(0.02)["text"]
    assert f"A lasting change since {date(500)}" in summary(0.008)["text"]


def test_a_change_that_is_too_slow_for_an_alarm_is_told_and_the_seasons_are_not():
    seasons = quiet() + 0.002 * np.sin(DAY / 58.1)
    assert watched(seasons, 400, baseline="30d", **RARELY).summary["state"] == "ok"
    summary = watched(seasons + 2e-5 * np.maximum(DAY - 400, 0), 400, baseline="30d", **RARELY).summary
    assert not summary["alarms"] and summary["text"].startswith("A lasting change")


def test_an_earthquake_before_the_watch_is_named_and_does_not_blind_it():
    earthquake = -0.02 * (DAY >= 400) * (1 - np.log1p(np.maximum(DAY - 400, 0)) / np.log(300)).clip(0)
    calm, shaken = (
        with_model(quiet() + added, {"with_replay": True}, false_alarm_every="2y").summary
        for added in (0, earthquake)
    )
    assert not calm["notes"] and shaken["notes"][0].startswith(f"Before the watch, on {date(400)}, dv/v fell")
    assert shaken["replay"]["noise"] < 1.4 * calm["replay"]["noise"]
    assert with_model(dropped(size=-0.005) + earthquake).summary["state"] == "alarm"


def test_a_smaller_change_before_the_watch_is_named_with_the_days_to_mute():
    (note,) = with_model(quiet() - 0.0045 * (DAY // 20 == 20)).summary["notes"]
    assert "dv/v fell" in note and "mute the values until" in note


def test_a_study_with_an_end_lists_its_alarms_with_their_ends_and_lead_times():
    events = np.array([[FIRST + 805, 2.0], [FIRST + 812.5, 5.0], [FIRST + 890, 6.0]])
    summary = with_model(quiet() - 0.01 * (DAY // 20 == 40), {"earthquakes": events}).summary
    (alarm,) = summary["alarms"]
    # The value of day 800 is known when that day is over.
    assert alarm["start"][:10] == date(800) and alarm["next_event"]["lead_days"] == 11.5
    assert len(list(state_lines("m", summary | {"study_end": None}))) == 1
    ended = summary | {"study_end": f"{date(DAYS)}T00:00:00Z"}
    line = list(state_lines("m", ended))[-1]
    assert f"ended on {alarm['end'][:10]}" in line and f"11.5 days before the event of {date(812)}" in line
    assert not goes_stale_at(ended) and goes_stale_at(ended | {"study_end": "2050-01-01T00:00:00Z"})


def test_the_record_goes_on_when_keep_pairs_changes(tmp_path):
    names = set()
    for keep in (False, True):
        record(
            result := with_model(quiet()), Paths(tmp_path).monitor_record("m"), [{"keep_pairs": keep}], FIRST
        )
        names.add(result.summary["record"])
    assert len(names) == 1


def test_the_rise_at_great_sitkin_is_an_alarm_and_stays_visible():
    summaries = [great_sitkin.sitkin_summary(station, "2021-01-01") for station in great_sitkin.SITKIN]
    assert sum(any(map(great_sitkin.is_the_rise, summary["alarms"])) for summary in summaries) >= 4
    assert all(summary["state"] == "doubt" for summary in summaries)
    assert summaries[0]["lasting"][0]["size"] == pytest.approx(0.0235, rel=0.1)
