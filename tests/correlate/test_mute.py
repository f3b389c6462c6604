import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.core.errors import SettingError
from codaflow.correlate.around import days_around
from codaflow.correlate.mute import background_scale, short_term_scale
from codaflow.correlate.prepare import prepare_sensor
from codaflow.io.archive.losses import Status
from codaflow.io.archive.runs import Recording, Run
from codaflow.study.correlations import Correlation
from codaflow.study.recipe import Recipe

RATE, MINUTES = 20, 360


def noise(seed=0, minutes=MINUTES):
    return np.random.default_rng(seed).normal(0, 3, minutes * 60 * RATE)


def with_bursts(samples, starts, lengths):
    samples, loud = samples.copy(), np.zeros(len(samples), bool)
    for start, length in zip(starts, lengths, strict=True):
        loud[round(start * RATE) : round((start + length) * RATE)] = True
    samples[loud] *= 100
    return samples, loud.reshape(-1, 60 * RATE).any(axis=1)


def prepared(channels, window, steps=("mute",), **settings):
    recordings = {
        f"XX.A..HH{letter}": Recording(runs if isinstance(runs, list) else [Run.regular(runs, RATE, 0)])
        for letter, runs in channels.items()
    }
    recipe = Recipe(RATE, (3, 6), window, 5, steps=[(step, {}) for step in steps], **settings)
    sensor = prepare_sensor(recordings, dict.fromkeys(recordings, False), recipe, None, 0)
    return {name[-1]: windows for name, windows in sensor.items()}


def test_both_scales_of_rayleigh_samples_are_the_true_one():
    envelope = np.random.default_rng(0).rayleigh(2, 1_000_000)
    assert background_scale(np.log(envelope).mean()) == pytest.approx(2, abs=0.005)
    assert short_term_scale((envelope**2).mean()) == pytest.approx(2, abs=0.005)


@pytest.mark.parametrize(("window", "overlap"), [(60, 0), (3600, 0), (600, 0.5), (45, 0)])
def test_every_burst_is_removed_and_few_clean_minutes(window, overlap):
    draw = np.random.default_rng(1)
    samples, loud = with_bursts(noise(), draw.uniform(0, 60 * MINUTES - 100, 25), draw.uniform(2, 90, 25))
    vertical = prepared({"Z": samples}, window, overlap=overlap)["Z"]
    clean = prepared({"Z": noise()}, window, steps=(), overlap=overlap)["Z"]
    assert np.abs(vertical.samples()).max() < 2 * np.abs(clean.samples()).max()
    assert vertical.muting.muted[:MINUTES][~loud].mean() < 0.02


def test_the_windows_tapers_and_gaps_do_not_bias_the_scales():
    runs = [Run.regular(noise(minute, 1)[: 40 * RATE], RATE, 60 * minute) for minute in range(120)]
    found = prepared({"Z": runs}, 60, min_coverage=0.5)["Z"].muting
    # The band-pass is 1 over 3 Hz, and its flanks of 0.75 and 1.5 Hz pass 3/8 of their power.
    expected = 3 * np.sqrt((3 + 2.25 * 3 / 8) / (RATE / 2))
    assert found.background[:120].mean() == pytest.approx(expected, rel=0.015)
    assert found.short_term[:120].mean() == pytest.approx(expected, rel=0.015)
    assert np.isnan(found.short_term[120:]).all()


def test_the_vertical_mutes_every_component_and_later_steps_keep_the_zeros():
    channels = {"Z": with_bursts(noise(0, 60), [610], [20])[0], "N": noise(1, 60)}
    north = prepared(channels, 3600, ("mute", "whiten", "onebit"))["N"].samples()[0]
    assert np.array_equal(np.flatnonzero(north == 0), np.arange(600 * RATE, 660 * RATE))
    before, after = (prepared(channels, 3600, steps)["N"].samples()[0] for steps in ((), ("mute",)))
    ramp = slice(660 * RATE, 662 * RATE)
    assert after[ramp] / before[ramp] == pytest.approx(
        np.sin(np.pi / 2 * (np.arange(40) + 0.5) / 40) ** 2, abs=1e-4
    )


def test_a_muted_window_is_dropped_with_its_reason():
    status = prepared({"Z": with_bursts(noise(0, 60), [610], [20])[0]}, 60)["Z"].status
    assert np.flatnonzero(status == Status.MUTED).tolist() == [10]


def test_another_component_decides_where_the_vertical_is_missing():
    channels = {"Z": noise(0, 60), "N": with_bursts(noise(1, 120), [610, 4210], [20, 20])[0]}
    assert np.flatnonzero(prepared(channels, 60)["N"].muting.muted).tolist() == [70]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (["onebit", "mute"], "first step"),
        ([{"mute": {"band": [1, 4]}}], "within the correlation's band"),
        ([{"mute": {"band": [4, 4.05]}}], "100s or more"),
        ([{"mute": {"interval": "7min"}}], "must divide background"),
    ],
)
def test_settings_that_cannot_work_are_refused(steps, message):
    with pytest.raises(SettingError, match=message):
        Correlation.parse(
            {"pairs": "auto", "sampling_rate": 20, "band": [3, 6], "max_lag": 5, "steps": steps}
        )


@given(st.integers(-300, 300), st.integers(0, 100), st.integers(1, 100))
def test_the_days_around_an_event_are_those_of_its_hours(hour, before, after):
    expected = {each // 24 for each in range(hour - before, hour + after)}
    assert days_around([3600 * hour], 3600 * before, 3600 * after) == expected
