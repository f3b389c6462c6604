"""``codaflow init`` with its survey, on small synthetic archives whose change is known."""

import re
from pathlib import Path

import numpy as np
import obspy
import pytest
import yaml

from codaflow.commands.init import init_study
from codaflow.commands.survey.sample import draw_sample
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from codaflow.study.root import Study
from tests.benchmarks.survey import archive, misfit, run, sine
from tests.small_archive import write_days


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def initialised(folder):
    said = []
    found = init_study(Path(folder), Path("init.yaml"), tell=said.append)
    return found, "\n".join(said)


def test_the_recipe_follows_a_large_change_past_a_tone_a_dead_sensor_and_a_damaged_file(tmp_path):
    settings = {
        "sampling_rate": 5,
        "record": "20min",
        "stations": {"A": [0, 0], "B": [90_000, 0]},
        "medium": {"decay": "12s"},
        "tones": [{"frequency": 1.3, "strength": 1, "wander": "1%"}],
        "dvv": sine(0.05, 40),
    }
    sds, truth = archive(tmp_path / "made", 20, settings, None)
    for number, file in enumerate(sorted(sds.rglob("SY.B.*"))):
        (trace,) = obspy.read(file, "MSEED")
        trace.data = np.random.default_rng(number).integers(-999, 999, len(trace), np.int32)
        trace.write(file, "MSEED")
    file.write_bytes(file.read_bytes()[:5000])
    found, said = initialised(sds)
    assert "machines: 1.3" in said
    assert file.name in said
    assert [name[:4] for name in found.silent] == ["SY.B"]
    assert found.injection.response == pytest.approx(1, abs=0.1)
    assert Path("results/init/survey.png").stat().st_size > 10_000

    text = Path("init.yaml").read_text()
    result = run(tmp_path / "run", yaml.safe_load(text.replace('"made/', f'"{tmp_path}/made/')))
    error = misfit(result["dvv"].values, truth)
    assert (result["flag"] == 0).all()
    assert error < 0.1 * truth.std()
    assert found.detectable(found.chosen) == pytest.approx(2.8 * error, rel=0.6)

    Path("both.yaml").write_text(re.sub(r"^  # (?!select|inventory)", "  ", text, flags=re.M))
    assert list(load_study("both.yaml").measurements) == ["coda", "deeper"]


@pytest.mark.parametrize("tone", [0, 3])
def test_neither_noise_nor_a_steady_tone_passes_for_a_coda(tone):
    Path("data").mkdir()
    draw, time = np.random.default_rng(1), np.arange(6000) / 5
    for day, component in np.ndindex(8, 2):
        values = draw.normal(size=len(time)) + tone * np.sin(2 * np.pi * 1.234 * time + component)
        header = {"network": "XX", "station": "A", "channel": "BH" + "ZN"[component], "sampling_rate": 5}
        trace = obspy.Trace(values.astype(np.float32), header | {"starttime": 86_400 * (18_000 + day)})
        trace.write(f"data/{day}.{component}", "MSEED")
    found, said = initialised("data")
    assert found.chosen is None
    assert "no coda repeats" in said
    assert "What might help" in said
    assert ("machines: 1.23" in said) == bool(tone)
    assert "# WARNING" in Path("init.yaml").read_text()
    assert list(load_study("init.yaml").measurements) == ["coda"]


def test_a_record_too_short_to_survey_gets_the_guess_and_a_warning():
    write_days(Path("data"), [0], seconds=100)
    found, said = initialised("data")
    assert found is None
    assert "too short to survey" in said


def test_the_sample_is_seeded_bounded_and_spread(monkeypatch):
    write_days(Path("data"), range(0, 600, 10), seconds=3600)
    plan = Plan(Study.parse({"waveforms": {"archive": Path("data").resolve()}}))
    monkeypatch.setattr("codaflow.commands.survey.sample.SAMPLES", limit := 200_000)
    sample = draw_sample(plan, 5, None)
    assert sample == draw_sample(plan, 5, None)
    assert limit / 2 < len(sample.starts) * sample.length * 5 <= limit
    assert (sample.starts[0] // 86_400, sample.starts[-1] // 86_400) == plan.span
    assert sample.share == sample.length / 3600
