"""The shipped studies are valid, and the checks of `make papers` can fail. Nothing is run or contacted."""

import pytest

from codaflow.commands.check import Check
from codaflow.pipeline.planning.checks import check_plan
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import find_study, load_study
from codaflow.study.shipped import shipped_studies
from tests.papers.checks import (
    PAGE,
    STUDIES,
    intervals,
    listed_figures,
    missed_truths,
    missing_figures,
    rules_without_a_job,
    too_many_misses,
)

TABLE = "\n| Paper | Figure | Our file | Note |\n|---|---|---|---|\n"


def test_every_study_ships_twice_and_has_figures_in_the_table():
    expected = {f"{kind}/{name}" for kind in ("papers", "synthetic") for name in STUDIES}
    assert set(shipped_studies()) - {"demo", "synthetic/unkind", "synthetic/watch"} == expected
    assert {name for name, files in listed_figures(PAGE.read_text("utf-8")).items() if files} == set(STUDIES)


@pytest.mark.parametrize("name", STUDIES)
def test_a_papers_file_is_valid_and_check_says_what_it_lacks(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = find_study(f"papers/{name}")
    check = Check(file, every_row=True)
    lacking = "\n".join(check.lines()).partition("Still lacking:")[2]
    # The data are not ours to ship.
    assert not check.ready and str(file.parent / "data") in lacking
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", STUDIES)
def test_a_twin_extends_its_paper_has_truths_and_names_no_data_centre(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = load_study(f"synthetic/{name}")
    assert (
        f"papers/{name}" in find_study(f"synthetic/{name}").read_text("utf-8").partition("extends:")[2][:40]
    )
    assert study.name == name and study.synthetic and study.truths
    assert not (study.waveforms and study.waveforms.fdsn)
    check_plan(Plan(study))


def test_a_figure_needs_both_formats_or_a_reason(tmp_path):
    rows = "| `a` 2021 | 2 | `x/one.png`, `two.png` | |\n| `a` | 3 | – | A photograph. |\n"
    assert listed_figures(TABLE + rows) == {"a": ["x/one.png", "two.png"]}
    with pytest.raises(ValueError, match="Figure 4 needs"):
        listed_figures(TABLE + "| `a` | 4 | – | |\n")
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/two.png").write_text("drawn")
    assert missing_figures(tmp_path, ["two.png"]) == [f"{tmp_path}/figures/two.pdf is missing"]


def test_a_missed_truth_is_named(tmp_path):
    assert "is missing" in missed_truths(tmp_path)[0]
    header = "name,recovered,allowed_low,allowed_high,within_tolerance,tolerance,estimator\n"
    rows = "met,2,1,3,1,range,ours\ndecay,5,1,3,0,range,ours\n"
    rows += "theirs,5,,,0,interval,paper\ntau,5,,,0,interval,ours\n"
    (tmp_path / "truth.csv").write_text(header + rows)
    assert [line.partition(": ")[2] for line in missed_truths(tmp_path)] == ["decay is 5, outside 1 to 3"]
    held = intervals(tmp_path)
    assert held == {f"{tmp_path.name}.tau": False}
    assert too_many_misses(held | dict.fromkeys("abcde", True))
    assert not too_many_misses(held | dict.fromkeys("abcdef", True))


def test_a_rule_without_a_job_is_named(tmp_path):
    looped = '    rule:\n        name:\n            f"{}_{{name}}_{{number}}"\n'.format
    (rules := tmp_path / "a.smk").write_text("rule fit_a_b:\nrule plot:\n" + looped("fit") + looped("gather"))
    (log := tmp_path / "a.log").write_text("Done: fit_a_b\nDone: gather_hf_0\n")
    assert rules_without_a_job([rules], [log]) == ["plot", "fit_{name}_{number}"]
