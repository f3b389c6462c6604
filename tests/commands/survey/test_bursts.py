"""``codaflow init`` on synthetic waveforms that hold 11 minutes of each hour."""

from pathlib import Path

import numpy as np
import obspy
import pytest
import yaml
from scipy.signal import fftconvolve

from codaflow.commands.init import init_study
from codaflow.commands.survey.bursts import Bursts

RATE, DAYS, MINUTES = 5, 8, 11


def write_bursts(folder, start_minute):
    """Three components that hear the same sources through a steady coda."""
    draw = np.random.default_rng(0)
    lag = np.arange(40 * RATE) / RATE
    codas = draw.normal(size=(3, len(lag))) * np.exp(-lag / 12)
    folder.mkdir()
    for day in range(DAYS):
        stream = obspy.Stream()
        for hour in range(24):
            source = draw.normal(size=60 * MINUTES * RATE + len(lag) - 1)
            start = obspy.UTCDateTime(2020, 1, 1 + day, hour, start_minute)
            for letter, coda in zip("ZNE", codas, strict=True):
                samples = (1000 * fftconvolve(source, coda, "valid")).astype(np.int32)
                header = {"network": "XX", "station": "A", "channel": f"MH{letter}", "starttime": start}
                stream += obspy.Trace(samples, header | {"sampling_rate": RATE})
        stream.write(folder / f"{day}.mseed", "MSEED")


def test_the_survey_finds_the_coda_and_a_window_that_fits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bursts(tmp_path / "in", start_minute=7)
    said = []
    survey = init_study(Path("in"), Path("study.yaml"), tell=said.append)
    assert survey.chosen and "damaged" not in " ".join(said).lower()
    assert survey.sample.window == 150

    init_study(Path("in"), Path("quick.yaml"), quick=True)
    assert yaml.safe_load(Path("quick.yaml").read_text())["correlations"]["noise"]["window"] == "100s"


@pytest.mark.parametrize(("start_minute", "longest"), [(0, 300), (7, 150), (49.5, 300)])
def test_two_whole_windows_must_fit_into_a_burst(start_minute, longest):
    starts = 3600 * np.arange(23) + 60 * start_minute
    bursts = Bursts([(start, start + 60 * MINUTES) for start in starts])
    assert next(window for window in (1800, 600, 300, 150, 60) if bursts.fit(window)) == longest
