"""The stated gain agrees with that of twins, and a low one is doubted. The correlations are synthetic."""

import json
import warnings
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from codaflow.measure import measure
from codaflow.measure.engine import measurement
from codaflow.models import fit
from codaflow.models.tabulate import parameter_table
from codaflow.report import findings
from codaflow.report.run_summary import describe_verdict, read_verdict
from codaflow.results.gain import read_gain
from tests.measure.doublets import correlogram, wave
from tests.measure.field import Field
from tests.measure.medium import QUIET, gain_of
from tests.measure.running import combined

RINGING = replace(QUIET, humps=6, days=48, seconds=86_400)
LAG = np.arange(-275, 276) / 12.5
DAYS = 48
SINE = 0.003 * np.sin(2 * np.pi * np.arange(DAYS) / DAYS)


def measured(correlations, **keys):
    """The result, its gain, and the texts of its doubts by cause."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "dv/v is")
        result = measure(correlations, **{"coda": [2, 20], **keys})
    doubts = {doubt["cause"]: doubt["text"] for doubt in json.loads(result.attrs["doubts"])}
    return result, read_gain(result.attrs), doubts


@cache
def twins(site, kind="auto", **recipe):
    return [twin.quick_correlations(0, kind, **recipe) for twin in site.twins()]


def waves(dvv=SINE, still=0.0, noise=0.05, profile=lambda lag, frequency: 1):
    """One pair. ``still`` is the size of a steady part, and ``profile`` scales dv/v within the coda."""
    draw = np.random.default_rng(0)
    frequency, phase = draw.uniform(1, 4, (2, 100)), draw.uniform(0, 2 * np.pi, (2, 100))
    lag = LAG[:, None]
    stretch = 1 + dvv[:, None, None] * profile(np.abs(lag), frequency[0])
    moving = np.cos(2 * np.pi * frequency[0] * lag * stretch + phase[0]).sum(axis=-1)
    standing = np.cos(2 * np.pi * frequency[1] * lag + phase[1]).sum(axis=-1)
    rows = (moving + still * standing) / np.sqrt(50) * np.exp(-np.abs(LAG) / 6)
    time = pd.date_range("2021-01-01", periods=len(dvv))
    rows = rows + noise * draw.normal(size=rows.shape)
    return xr.DataArray(rows, {"time": time, "lag": LAG}, attrs={"band": (1, 4)})


@pytest.mark.parametrize("method", ["stretching", "mwcs", "wavelet"])
def test_ringing_sources_are_doubted_with_the_gain_of_twins(method):
    (up, gain, doubts), (down, _, _) = (measured(twin, method=method) for twin in twins(RINGING))
    true_gain = gain_of(up["dvv"], down["dvv"], RINGING.truth)
    assert true_gain < 0.85 and gain.value == pytest.approx(true_gain, abs=0.07)
    assert list(doubts) == ["gain"] and "{whiten: {smooth: 0.01, together: true}}" in doubts["gain"]


def test_under_drifting_sources_the_gain_is_that_of_the_run_itself():
    """The drift adds to the change of one twin, and takes from that of the other."""
    site = replace(RINGING, hump_drift=0.005, seasonal=0.003)
    for twin, data in zip(site.twins(), twins(site), strict=True):
        result, gain, doubts = measured(data, accept="sources")
        size = np.polyfit(twin.truth, result["dvv"], 1)[0]
        assert gain.value == pytest.approx(size, abs=0.03)
        assert ("gain" in doubts) == (size < 0.85)


def test_the_advised_whitening_cures_ringing_sources():
    data = twins(RINGING, whiten=0.01, summed=True)
    (up, gain, doubts), (down, _, _) = map(measured, data)
    assert gain_of(up["dvv"], down["dvv"], RINGING.truth) > 0.93
    assert gain.value > 0.9 and not doubts


def test_the_gain_is_the_same_in_a_record_that_is_measured_in_parts():
    data = twins(replace(RINGING, days=128))[0]
    keys = {"reference": {"start": "2021-01-01", "end": "2021-01-30"}}
    with patch.object(measurement, "ends_of_parts", return_value=[]):
        _, whole, _ = measured(data, **keys)
    with patch.object(measurement, "ends_of_parts", return_value=[32, 96]):
        _, in_parts, doubts = measured(data, **keys)
    assert "gain" in doubts and in_parts.value == pytest.approx(whole.value, abs=0.03)


def test_any_part_that_stands_still_is_found():
    result, gain, doubts = measured(waves(still=0.8))
    true_gain = np.polyfit(SINE, result["dvv"], 1)[0]
    assert "stands still" in doubts["gain"] and gain.low < true_gain < gain.high < 0.85


def test_a_method_that_reads_too_little_is_named():
    result, gain, doubts = measured(waves(2 * SINE, noise=0.25), method="mwcs", prestretch=False)
    assert gain.value == pytest.approx(np.polyfit(2 * SINE, result["dvv"], 1)[0], abs=0.07)
    assert doubts["gain"].endswith("Set prestretch: true.")


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        ({}, {}),
        ({}, {"smooth": "15d"}),
        ({"dvv": -0.005 * (np.arange(DAYS) > 20)}, {"method": "mwcs"}),
        ({"dvv": 10 * SINE}, {"max_change": "6%", "reference": {"window": "4d"}}),
    ],
)
def test_a_coda_that_moves_as_a_whole_has_a_gain_of_one(data, keys):
    _, gain, doubts = measured(waves(**data), **keys)
    assert not doubts and gain.value == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("method", ["stretching", "mwcs"])
@pytest.mark.parametrize(
    "profile",
    [
        lambda lag, frequency: np.exp(-lag / 8),
        lambda lag, frequency: lag / 8,
        lambda lag, frequency: (frequency / 3) ** 2,
    ],
)
def test_a_change_that_differs_within_the_coda_is_not_doubted(profile, method):
    _, gain, doubts = measured(waves(profile=profile), method=method)
    assert not doubts and gain.high > 0.97


def test_a_series_that_does_not_vary_has_no_gain(tmp_path):
    result, gain, doubts = measured(twins(replace(RINGING, seasonal=0.0))[0])
    assert gain is None and not doubts and np.isnan(result.attrs["gain_low"])
    result.to_netcdf(tmp_path / "m.nc")
    sound, caveat = describe_verdict("m", read_verdict(tmp_path / "m.nc"))
    assert sound == "m: dv/v is sound." and "Its gain cannot be told. If sources of noise ring" in caveat


def test_the_report_states_the_gain(tmp_path):
    result, gain, _ = measured(waves())
    result.to_netcdf(tmp_path / "m.nc")
    assert f"Its gain is {gain.value:.2f} (" in findings.verdict("m", tmp_path / "m.nc").parts[1]
    assert list(describe_verdict("m", read_verdict(tmp_path / "m.nc"))) == ["m: dv/v is sound."]


@pytest.mark.parametrize("keys", [{}, {"accept": "gain"}])
def test_a_model_says_that_its_amplitudes_are_too_small(keys):
    terms = {"cycle": {"type": "seasonal", "period": f"{DAYS}d"}}
    result, gain, _ = measured(waves(still=0.8), **keys)
    model = fit(result, terms)
    table = parameter_table(model.parameters, None)
    flagged = {
        key for key, flags in zip(table["parameter"], table["flags"], strict=True) if flags == "low_gain"
    }
    assert "cycle.amplitude" in flagged and not any("offset" in key or "peak" in key for key in flagged)
    assert model.summary["gain"] == {"dvv": gain._asdict()}
    assert f"with a gain of {gain}. So do the fitted amplitudes" in repr(model)
    assert "gain" not in repr(fit(measured(waves())[0], terms))


def test_a_study_states_the_gain_in_its_json_file(tmp_path):
    result = combined(tmp_path, [correlogram(wave(60), noise=0.1)], coda=(2, 12))
    gain = json.loads((tmp_path / "dvv.json").read_text())["gain"]
    assert gain == read_gain(result.attrs)._asdict()
    assert 0.9 < gain["low"] < gain["value"] <= 1 < gain["high"] < 1.1


def test_an_accepted_tone_hides_no_drifting_clock():
    network = Field(days=48, windows=6, steps="smooth", stations=3, components="Z", kind="cross_station")
    data = replace(network, tone=0.3, clock=0.4).correlations(100)
    assert list(measured(data, coda=[2, 10])[2]) == ["tone"]
    assert list(measured(data, coda=[2, 10], accept="tone")[2]) == ["clock"]


def test_an_accepted_clock_error_is_not_named_again_by_its_signs():
    network = Field(days=48, windows=6, steps="smooth", stations=3, components="Z", kind="cross_station")
    assert not measured(replace(network, clock=0.4).correlations(0), coda=[2, 10], accept="clock")[2]


def test_unlinked_parts_are_named_although_the_filter_rings():
    field = Field(days=24, windows=20, steps="smooth", kind="auto", local=1e3, rename=True)
    _, _, doubts = measured(field.correlations(0), coda=[2, 10], join=False)
    assert "ringing" in doubts["noise"] and "unlinked" in doubts
