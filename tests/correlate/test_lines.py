import logging
import re

import numpy as np
import obspy
import pytest

from codaflow.core.errors import InputError
from codaflow.correlate import correlate
from codaflow.measure import measure
from tests.correlate.humming import RATE, SETTINGS, Site

TRUTH = np.array([0, 0.003, -0.002, 0.001, -0.003])
AUTO = SETTINGS | {"pairs": "auto"}


@pytest.fixture(scope="module")
def site():
    return Site(7, TRUTH)


def stream_of(data):
    return obspy.Stream([obspy.Trace(data, {"station": "A", "channel": "BHZ", "sampling_rate": RATE})])


def coda_misfit(found, clean):
    """The RMS difference of two correlations beyond a lag of 2 s."""
    return float((found - clean).where(abs(clean.lag) > 2).std())


@pytest.mark.parametrize(
    "recipe",
    [
        {"pairs": "auto", "steps": []},
        {"pairs": "cross_component", "steps": [{"whiten": {"smooth": 0.5}}]},
        {"pairs": "cross_station", "steps": [], "window": "1h"},
    ],
)
def test_dvv_follows_the_ground_and_not_a_wandering_tone(site, recipe):
    stream = site.stream(1, harmonics=2, apart=recipe["pairs"] == "cross_station")
    errors = []
    for first in ([], ["remove_lines"]):
        correlations = correlate(stream, **SETTINGS | recipe | {"steps": first + recipe["steps"]})
        errors.append(np.std(measure(correlations, coda=["2s", "10s"], max_change="3%")["dvv"] - TRUTH))
    assert errors[0] > 0.004 and errors[1] < 0.0007


def test_clean_noise_keeps_its_coda(site):
    clean, cured = (correlate(site.stream(0), **AUTO, steps=steps) for steps in ([], ["remove_lines"]))
    assert coda_misfit(cured, clean) < 0.01 * coda_misfit(0, clean)


@pytest.mark.parametrize("seed", range(20, 24))
def test_the_high_peaks_of_a_single_source_are_no_lines(seed):
    draw, samples = np.random.default_rng(seed), 4 * 3600 * RATE
    coda = draw.normal(size=20 * RATE) * np.exp(-np.arange(20 * RATE) / RATE / 4)
    noise = np.convolve(draw.normal(size=samples), coda / np.linalg.norm(coda), "same")
    stream = stream_of(noise + 0.5 * draw.normal(size=samples))
    clean, cured = (correlate(stream, **AUTO, steps=steps) for steps in ([], ["remove_lines"]))
    assert coda_misfit(cured, clean) < 0.02 * coda_misfit(0, clean)


@pytest.mark.parametrize("seed", range(8))
def test_any_tone_leaves_less_than_the_noise_of_the_correlation(seed):
    """Neither its leakage nor a notch: at any strength and scale, beside a gap, and switched off."""
    draw, time = np.random.default_rng(seed), np.arange(3600 * RATE) / RATE
    noise, scale = draw.normal(size=len(time)), 10 ** draw.uniform(-9, 6)
    tone = 10 ** draw.uniform(-0.5, 2) * np.cos(2 * np.pi * draw.uniform(1.1, 3.9) * time) * (time < 3000)
    gap = abs(time - draw.uniform(100, 2900)) < 15
    clean, cured = (
        correlate(stream_of(np.ma.array(scale * data, mask=gap)), **AUTO, steps=steps)
        for data, steps in ((noise, []), (noise + tone, ["remove_lines"]))
    )
    assert coda_misfit(cured, clean) < 0.5 * coda_misfit(0, clean)


def test_a_whole_day_with_a_tone_that_drifts_and_stops_is_cleaned_and_logged(caplog):
    time = np.arange(86_400 * RATE) / RATE
    noise = np.random.default_rng(0).normal(size=len(time))
    tone = np.cos(2 * np.pi * (2 + 0.03 * time / 43_200) * time) * (time < 43_200)  # 2 to 2.06 Hz
    clean = correlate(stream_of(noise), **AUTO)
    with caplog.at_level(logging.INFO, "codaflow"):
        cured = correlate(stream_of(noise + tone), **AUTO, steps="remove_lines")
    assert coda_misfit(cured, clean) < 0.5 * coda_misfit(0, clean)
    ((low, high, windows),) = re.findall(r"([\d.]+)-([\d.]+) Hz in (\d+) windows", caplog.text)
    assert (float(low), float(high), int(windows)) == pytest.approx((2, 2.06, 72), rel=0.01)
    assert "1970-01-01: _.A..BHZ: removed lines" in caplog.text


@pytest.mark.parametrize("before", ["onebit", "mute", "remove_lines"])
def test_it_must_see_the_recorded_spectrum(site, before):
    with pytest.raises(InputError, match="remove_lines needs the recorded spectrum"):
        correlate(site.stream(0), **AUTO, steps=[before, "remove_lines"])


def test_a_window_too_short_to_show_a_line_is_refused(site):
    with pytest.raises(InputError, match="too short to tell a line"):
        correlate(site.stream(0), **AUTO | {"window": "5s", "max_lag": "2s"}, steps="remove_lines")
