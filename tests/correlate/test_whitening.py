"""Whitening a sensor's components together, on synthetic noise whose echoes and ringing are known."""

import logging

import numpy as np
import obspy
import pytest
from scipy import signal

from codaflow.core.errors import SettingError
from codaflow.correlate import correlate
from codaflow.study.correlations import Correlation

RATE, SAMPLES = 20, 72_000
ECHOES = {"E": 3.0, "N": 5.0, "Z": 7.0}  # s; each component hears its noise again, at 0.3 times the size
SETTINGS = {"pairs": "auto", "sampling_rate": RATE, "band": [1, 4], "window": "10min", "max_lag": 10}
TOGETHER = [{"whiten": {"smooth": 0.02, "together": True}}]


def records(hump=0.0, tone=0.0):
    """All components share a hump at 2 Hz with 2 % damping, and a tone at 3.0007 Hz."""
    draw, stream = np.random.default_rng(0), obspy.Stream()
    for component, delay in ECHOES.items():
        noise = draw.normal(size=SAMPLES)
        noise += hump * signal.lfilter(*signal.iirpeak(2, 25, RATE), noise)
        noise += 0.3 * np.roll(noise, round(delay * RATE))
        noise += tone * np.sin(2 * np.pi * 3.0007 * np.arange(SAMPLES) / RATE)
        header = {"network": "XX", "station": "A", "channel": "BH" + component, "sampling_rate": RATE}
        stream += obspy.Trace(noise, header)
    return stream


def vertical(stream, steps=TOGETHER, **settings):
    stacks = correlate(stream, steps=steps, **SETTINGS, **settings)
    return stacks.sel(pair="XX.A..BHZ-XX.A..BHZ").isel(time=0)


def echo(stack):
    return float(stack.sel(lag=ECHOES["Z"]))


def test_two_thirds_of_an_echo_stay_where_separate_whitening_erases_it():
    unwhitened = 0.3 / (1 + 0.3**2)
    assert echo(vertical(records())) == pytest.approx(2 / 3 * unwhitened, abs=0.02)
    assert abs(echo(vertical(records(), [{"whiten": {"smooth": 0.02}}]))) < 0.03


@pytest.mark.parametrize("fault", [{"hump": 3}, {"tone": 1}])
def test_the_ringing_of_the_sources_is_removed(fault):
    def ringing(steps):
        change = vertical(records(**fault), steps) - vertical(records(), steps)
        return float(change.sel(lag=slice(1, 10)).std())

    assert ringing(TOGETHER) < 0.1 * ringing([{"whiten": {"smooth": 0.5}}])


@pytest.mark.parametrize("scales", [(1, 1, 20), (1e-15, 1e-15, 1e-15), (1e8, 1e7, 1e8)])
def test_the_gains_of_the_channels_do_not_matter(scales):
    scaled = records()
    for trace, scale in zip(scaled, scales, strict=True):
        trace.data *= scale
    np.testing.assert_allclose(vertical(scaled), vertical(records()), atol=1e-5)


def test_components_that_are_in_no_pair_are_summed_too():
    np.testing.assert_array_equal(vertical(records(), components="ZZ"), vertical(records()))


@pytest.mark.parametrize("level", [0, 1e-3])
def test_a_dead_channel_counts_as_a_missing_one(level):
    dead = records(hump=3)
    dead[0].data = level * np.random.default_rng(1).normal(size=SAMPLES)
    np.testing.assert_allclose(vertical(dead), vertical(records(hump=3)[1:]), atol=1e-3)


def test_each_window_sums_the_channels_that_it_has():
    middle = obspy.UTCDateTime(1800)
    broken = records()
    broken[0].trim(starttime=middle)
    first = vertical(records()[1:].trim(endtime=middle))
    second = vertical(records().trim(starttime=middle))
    np.testing.assert_allclose(vertical(broken), (first + second) / 2, atol=1e-5)


def test_a_muted_burst_stays_out():
    shaken = records()
    for trace in shaken:
        trace.data[15_000:15_400] *= 300
    assert echo(vertical(shaken, ["mute", *TOGETHER])) == pytest.approx(echo(vertical(records())), abs=0.01)


def test_a_lone_channel_is_refused_or_logged(caplog):
    with pytest.raises(SettingError, match="two or three components"):
        vertical(records()[2:])
    broken = records()
    broken[:2].trim(endtime=obspy.UTCDateTime(2400))
    with caplog.at_level(logging.WARNING):
        vertical(broken)
    assert "BHZ is its sensor's only usable component in 2 window(s)" in caplog.text


def test_an_entry_without_the_key_keeps_its_settings():
    job = Correlation.parse({**SETTINGS, "steps": [{"whiten": {"smooth": 0.5}}]}).job_settings()
    assert job["recipe"]["steps"] == [("whiten", {"smooth": 0.5})]
    assert job["settings"]["steps"] == [{"whiten": {"smooth": 0.5}}]
