"""Gaps that ObsPy has filled with a straight line."""

import numpy as np
import pytest
from obspy import Stream, Trace
from scipy.signal import lfilter

from codaflow.io.archive.losses import Status
from codaflow.io.archive.ramps import straight_runs
from codaflow.io.archive.runs import Run, assemble


def merged(samples, first, stop):
    parts = [Trace(samples[:first]), Trace(samples[stop:])]
    parts[1].stats.starttime += stop
    return Stream(parts).merge(fill_value="interpolate")[0].data


@pytest.mark.parametrize("kind", ["i4", "f4", "f8"])
@pytest.mark.parametrize("length", [1000, 7777, 200_000])
@pytest.mark.parametrize("seed", range(8))
def test_a_gap_that_is_filled_by_a_line_is_a_gap(kind, length, seed):
    random = np.random.default_rng(seed)
    samples = random.normal(5000 * (seed % 2), 500, 300_000)
    samples = (samples if kind == "i4" else 1e-9 * samples).astype(kind)
    first = int(random.integers(1000, 50_000))
    recording = assemble([Run.regular(merged(samples, first, first + length), 1.0, 0.0)])
    assert recording.seconds_lost(Status.FLAT) == pytest.approx(length, abs=5, rel=1e-3)
    assert recording.runs[0].end == pytest.approx(first, abs=3)


@pytest.mark.parametrize("size", [0.4, 2, 30, 1000])
@pytest.mark.parametrize("drift", [0, 0.02, 1])
@pytest.mark.parametrize("memory", [0, 0.9])
def test_quiet_and_drifting_records_stay(size, drift, memory):
    noise = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=200_000))
    samples = np.rint(size * noise / noise.std() + drift * np.arange(len(noise))).astype("i4")
    assert not straight_runs(samples)


@pytest.mark.parametrize("samples", [[], [1], [np.nan] * 2000, [np.inf, 0.5] * 2000])
def test_records_without_a_line_give_none(samples):
    assert not straight_runs(np.array(samples, "f4"))
