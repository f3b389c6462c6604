"""The scores and alarms, against known noise and known changes."""

from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from codaflow.core.errors import SettingError
from codaflow.figures.monitors import plot_monitor
from codaflow.monitors.inputs import Weather
from codaflow.monitors.noise import innovations
from codaflow.monitors.record import record
from codaflow.monitors.watch import Rules, watch
from codaflow.report import monitors as report
from codaflow.results.files import write_csv, write_json
from codaflow.results.paths import Paths
from tests.monitors.sites import FIRST, date, noise, watched

DAYS, START, DROP = 900, 730, 860
RARELY = {"false_alarm_every": "100y"}


def quiet(seed=0, kind="normal", days=DAYS):
    return noise(kind, days, np.random.default_rng(seed))


def dropped(seed=0, size=-0.01):
    return quiet(seed) + size * (np.arange(DAYS) >= DROP)


def with_model(dvv, given=None, **keys):
    return watched(dvv, START, given={"model": np.zeros(len(dvv))} | (given or {}), **RARELY | keys)


@given(st.lists(st.sampled_from([0.0, 0.0, 3.0, np.nan]), min_size=4, max_size=12), st.floats(-0.9, 0.9))
def test_innovations_are_those_of_the_joint_normal_distribution(excess, first):
    """After two exact values, the others are a linear map of independent kicks."""
    weights, excess, size = np.array([first, -0.3]), np.r_[0, 0, excess], len(excess)
    values = np.r_[0, 0, np.random.default_rng(0).normal(size=size)] + 0 * excess
    mixing = np.linalg.inv(np.eye(size) - first * np.eye(size, k=-1) + 0.3 * np.eye(size, k=-2))
    known = np.isfinite(excess[2:])
    covariance = (mixing @ mixing.T + np.diag(np.nan_to_num(excess[2:])))[np.ix_(known, known)]
    expected = np.linalg.solve(np.linalg.cholesky(covariance), values[2:][known])
    assert innovations(values, np.nan_to_num(excess), weights)[2:][known] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", ["wander", "gaps"])
def test_false_alarms_come_at_the_rate_asked_for(kind):
    found = watch(quiet(1, kind, 1461 + 36525), 1461, Rules(every=365.25, baseline=365))
    assert 100 / 1.5 < len(found.scan.alarms()) < 150


def test_noise_with_seasons_is_scored_alike_all_year():
    found = watch(quiet(1, "seasons", 2922), 730, Rules(every=730, baseline=365))
    scores, strength = found.scan.score[730:], found.strength[730:]
    assert 2 < strength.max() / strength.min() < 3
    assert scores[strength > 1].mean() < 1.35 * scores[strength < 1].mean()
    assert (watch(quiet(1, "heavy", 2922), 730, Rules(every=730, baseline=365)).strength == 1).all()


def test_no_row_changes_as_days_are_added():
    dvv, errors = quiet(2, "gaps", 400) - 0.01 * (np.arange(400) // 60 == 3), np.exp(quiet(3, days=400) * 300)

    def rows(days):
        of = {
            "noisiness": errors[:days],
            "stations": {"A": dvv[:days], "B": dvv[:days] + errors[:days] / 1e3},
        }
        return watched(dvv[:days], 100, of=of, quorum=2).table

    whole = rows(400)
    assert whole["alarm"].any()
    for days in (102, 130, 184, 260):
        for name, column in rows(days).items():
            np.testing.assert_array_equal(column, whole[name][: len(column)])


def test_an_alarm_gives_its_onset_size_stations_and_earthquake():
    stations = {"XX.A": dropped(1), "XX.B": dropped(2), "XX.C": quiet(3)}
    quakes = np.array([[FIRST + DROP - 30, 7.0], [FIRST + DROP + 0.25, 5.5]])
    table, summary = with_model(dropped(), {"earthquakes": quakes}, of={"stations": stations})
    (alarm,) = summary["alarms"]
    assert summary["state"] == "alarm" and alarm["onset"][:10] == date(DROP)
    assert alarm["size"] == pytest.approx(-0.01, rel=0.1) and alarm["stations"] == ["XX.A", "XX.B"]
    assert "magnitude 5.5" in summary["text"] and len(alarm["earthquakes"]) == 1
    assert np.array_equal(table["alarm"], np.arange(START, DAYS) >= DROP)
    assert not with_model(dropped(), of={"stations": stations}, quorum=3).summary["alarms"]


def test_an_alarm_ends_with_its_drop_and_a_slow_one_is_found():
    day = np.arange(DAYS)
    (alarm,) = with_model(quiet() - 0.01 * (day // 20 == 40)).summary["alarms"]
    assert date(820) <= alarm["end"][:10] <= date(830) and not alarm["ongoing"]
    assert with_model(quiet() - 2e-5 * np.maximum(day - START, 0)).summary["state"] == "alarm"


def test_without_a_model_the_baseline_is_as_long_as_the_seasons_allow():
    seasons = 0.02 * np.sin(np.arange(DAYS) / 58.1)
    assert watched(quiet(), START).summary["baseline_values"] > 30
    summary = watched(dropped() + seasons, START, **RARELY).summary
    assert summary["baseline_values"] == 30 and summary["alarms"][0]["size"] == pytest.approx(-0.01, rel=0.3)


def test_the_other_direction_and_a_muted_period_raise_no_alarm():
    assert with_model(dropped(), direction="drop").summary["state"] == "alarm"
    assert not with_model(dropped(), direction="rise").table["alarm"].any()
    table, summary = with_model(dropped(), mute={"start": date(DROP), "end": date(DAYS)})
    assert not table["alarm"].any() and summary["text"] == "It is muted."


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("baseline", [30, 90])
def test_a_level_that_catches_up_with_a_step_the_other_way_is_no_alarm_but_hides_none(side, baseline):
    values = lfilter([0.6], [1, -0.8], np.random.default_rng(1).normal(size=600))
    values[450:] -= 20 * side
    rules = Rules(3650, baseline, side)
    assert not watch(values, 365, rules).scan.alarm[450:].any()
    onset = 450 + baseline // 2 + 5
    values[onset:] += 8 * side
    assert onset <= np.flatnonzero(watch(values, 365, rules).scan.alarm)[0] <= onset + 3


def test_a_value_from_a_part_of_a_day_is_trusted_less():
    dvv, errors = np.r_[quiet()[:-1], -0.01], np.r_[np.ones(DAYS - 1), 5]
    assert with_model(dvv).summary["state"] == "alarm"
    assert with_model(dvv, of={"noisiness": errors}).summary["state"] == "ok"


@pytest.mark.parametrize(
    ("size", "first", "state"), [(0.008, DROP, "doubt"), (1e-4, DROP, "alarm"), (0.008, 5, "alarm")]
)
def test_a_fault_that_could_make_the_departure_is_not_the_ground(size, first, state):
    doubt = {"cause": "tone", "text": "A line.", "start": date(first), "end": date(first + 40), "size": size}
    summary = with_model(dropped(), of={"doubts": [doubt]}).summary
    assert summary["state"] == state and summary["text"].startswith("Probably a tone") == (state == "doubt")


@pytest.mark.parametrize(
    ("filled", "storm", "state"),
    [(DROP - 1, 0.01, "doubt"), (DROP - 20, 0.01, "alarm"), (DROP - 1, 1e-3, "alarm")],
)
def test_filled_in_weather_explains_a_drop_at_its_time_and_of_a_storms_size(filled, storm, state):
    rain = Weather("rain", FIRST + DAYS, None, np.array([FIRST + filled]))
    model = -storm * np.exp(-(np.arange(DAYS) % 500) / 50)
    summary = with_model(dropped() + model, {"weather": [rain], "model": model}).summary
    assert summary["state"] == state and "1 value(s) of 'rain' before it are filled in" in summary["text"]


def test_what_is_late_is_named():
    assert with_model(quiet(), now=DAYS + 1.9).summary["state"] == "ok"
    summary = with_model(quiet(), now=DAYS + 2).summary
    assert (summary["state"], summary["text"]) == ("late", f"'daily' has no value after {date(DAYS - 1)}.")
    early = np.where(np.arange(DAYS) < DROP, 0, np.nan)
    rain = Weather("rain", FIRST + DROP, None, np.zeros(0))
    table, summary = with_model(dropped(), {"model": early, "weather": [rain]})
    assert summary["state"] == "late" and "'rain'" in summary["text"] and len(table["time"]) == DROP - START
    summary = with_model(
        quiet(),
        of={
            "stations": {
                "XX.A": quiet(1),
                "XX.B": quiet(2)[:DAYS] + np.r_[np.zeros(DAYS - 5), np.full(5, np.nan)],
            }
        },
    ).summary
    assert summary["state"] == "late" and "XX.B" in summary["text"]
    assert with_model(dropped(), now=DAYS + 9).summary["state"] == "alarm"


def test_the_replay_finds_large_steps_at_once_and_small_ones_seldom():
    replay = with_model(quiet(), {"with_replay": True}, false_alarm_every="4y").summary["replay"]
    shares = {one["size"]: one["within_a_week"] for one in replay["steps"]}
    assert shares[-0.001] < 0.3 and 0.7 < shares[-0.003] < 1 and shares[-0.01] == 1
    assert replay["expected_alarms"] == pytest.approx((DAYS - START / 2) / 1461, abs=0.01)


@pytest.mark.parametrize(
    ("start", "text"), [(START, "below what is expected"), (DAYS + 5, "The watch starts on")]
)
def test_the_figure_and_the_report_take_an_alarm_and_a_watch_without_rows(start, text, tmp_path):
    result, stem = watched(dropped(), start, given={"with_replay": True}), Paths(tmp_path).monitor("m")
    record(result, Paths(tmp_path).monitor_record("m"), [], FIRST + DAYS)
    write_csv(stem.csv, result.table)
    write_json(stem.json, result.summary)
    with matplotlib.rc_context():
        plot_monitor("m", stem.csv, stem.json, [tmp_path / "m.png"])
    topic = report.monitor("m", Path(stem.json))
    changed = report.monitor("m", Path(stem.json), ["models.a.weighted is false."]).parts[len(topic.parts) :]
    assert changed[0].startswith("This monitor changes these") and changed[1:] == [
        "models.a.weighted is false."
    ]
    assert text in [*topic.warnings, *topic.parts][0] and (tmp_path / "m.png").stat().st_size


def test_a_revised_row_keeps_what_was_first_said(tmp_path):
    folder, wrong = Paths(tmp_path).monitor_record("m"), np.r_[quiet()[:799], -0.02]
    assert not len(record(with_model(wrong), folder, [], FIRST + 800)["time"])
    for _ in range(2):
        revised = record(result := with_model(quiet()), folder, [], FIRST + DAYS)
        assert [list(revised[key]) for key in ("first_dvv", "first_alarm", "alarm")] == [[-0.02], [1], [0]]
        assert result.summary["withdrawn"] == [f"{date(799)}T00:00:00Z"]
    assert not len(record(with_model(quiet()), folder, [{"other": "settings"}], FIRST + DAYS)["time"])


def test_too_short_a_past_is_refused_and_a_constant_one_is_not():
    with pytest.raises(SettingError, match="has 19 usable value"):
        watched(quiet(), 19)
    assert watched(np.r_[np.zeros(99), -0.01], 20).summary["state"] == "alarm"
