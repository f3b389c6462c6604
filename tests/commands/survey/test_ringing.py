"""``codaflow init`` under sources that ring. The synthetic medium changes, and its sources do not."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import pytest

from codaflow.commands.init import init_study
from codaflow.commands.survey.injection import inject
from codaflow.commands.survey.records import Reader
from codaflow.commands.survey.trial import Trial, assess, correlate_pieces, empty_halves
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from tests.benchmarks.survey_bound import trial
from tests.measure.medium import QUIET

SITE = replace(QUIET, days=12, seconds=1800, humps=6)


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ringing")
    return folder, *trial(folder, SITE, seed=0)


def test_three_components_get_the_likelihood_and_the_whole_change(surveyed):
    folder, gain, over_the_bound, _ = surveyed
    study = load_study(folder / "work/init.yaml")
    assert study.measurements["coda"].method == "likelihood"
    assert study.correlations["noise"].whitens_together
    assert gain == pytest.approx(1, abs=0.07)
    assert over_the_bound < 2


def test_the_injection_shows_what_broad_whitening_loses(surveyed):
    folder, _, _, survey = surveyed
    sample = survey.sample
    with chdir(folder / "work"):
        reader = Reader(Plan(load_study("init.yaml")), sample)
    broad = Trial(survey.trials[0].candidate, [("whiten", {"smooth": 0.5})])
    pairs = survey.scan.pairs["auto"] + survey.scan.pairs["cross_component"]
    broad.halves = empty_halves(broad, sample, pairs, None)
    correlate_pieces(reader, sample, [broad.halves], range(len(sample.starts)), lambda done: None)
    assess(broad, sample)
    assert inject(reader, sample, broad, lambda done: None).response < 0.8
    assert survey.injection.response == pytest.approx(1, abs=0.07)


def test_one_channel_is_not_vouched_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = []
    survey = init_study(
        replace(SITE, components="Z").archive(Path("data"), 0), Path("s.yaml"), tell=said.append
    )
    assert survey.chosen.kinds == ["auto"]
    assert any(line.startswith("WARNING") and "ringing of sources" in line for line in said)
    assert not any("came back" in line for line in said)
