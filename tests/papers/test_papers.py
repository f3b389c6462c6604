"""The shipped studies are valid, and the checks of `make papers` can fail. No real service is contacted."""

import pytest
from click.testing import CliRunner

from codaflow.commands.check import Check
from codaflow.commands.cli import main
from codaflow.commands.copy import copy_study
from codaflow.core.errors import InputError
from codaflow.pipeline.planning.addresses import fetched_entries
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
from tests.papers.rehearsal.casts import CASTS
from tests.papers.rehearsal.run import rehearse, write_rehearsed_study
from tests.support import ROOT

TABLE = "\n| Paper | Figure | Our file | Note |\n|---|---|---|---|\n"


def test_every_study_ships_twice_and_has_figures_in_the_table():
    expected = {f"{kind}/{name}" for kind in ("papers", "synthetic") for name in STUDIES}
    assert set(shipped_studies()) - {"demo", "synthetic/unkind", "synthetic/watch"} == expected
    assert {name for name, files in listed_figures(PAGE.read_text("utf-8")).items() if files} == set(STUDIES)


@pytest.mark.parametrize("name", CASTS)
def test_a_public_study_needs_no_file_and_downloads_into_the_users_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check = Check(find_study(f"papers/{name}"), every_row=True)
    said = "\n".join(check.lines())
    assert check.ready and f"into {tmp_path / 'data'}" in said and "GB for each channel" in said
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", sorted(set(STUDIES) - set(CASTS)))
def test_a_study_without_public_records_says_in_one_message_what_to_supply(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"(?s)missing for waveforms.archive.*To supply:\n  data/.*ask its"):
        load_study(f"papers/{name}")
    check = Check(find_study(f"papers/{name}"))
    said = "\n".join(check.lines())
    assert not check.ready and "To supply:" in said and str(ROOT) not in said


@pytest.mark.parametrize("name", CASTS)
def test_a_rehearsal_changes_only_addresses_and_dates_and_keeps_no_real_service(name, tmp_path):
    file = tmp_path / "study.yaml"
    write_rehearsed_study(name, file, "http://127.0.0.1:1", "http://127.0.0.1:2")
    lines = zip(
        *(path.read_text("utf-8").splitlines() for path in (find_study(f"papers/{name}"), file)), strict=True
    )
    changed = [new for old, new in lines if new != old]
    assert changed and all("127.0.0.1" in line or line.startswith(("start:", "end:")) for line in changed)


@pytest.mark.slow
def test_the_rehearsal_of_pollino_gives_every_figure_also_with_the_servers_off(tmp_path):
    assert rehearse("pollino", tmp_path, cores=2) == []


@pytest.mark.parametrize("name", ["demo", "papers/patache", "synthetic/chaku"])
def test_a_copy_is_the_same_study_and_replaces_no_edited_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(main, ["copy", name])
    file = tmp_path / f"{name.rpartition('/')[2]}.yaml"
    assert done.exit_code == 0 and file.name in done.output
    assert load_study(file).settings() == load_study(name).settings()
    file.write_text("edited")
    with pytest.raises(InputError, match="is not replaced"):
        copy_study(name, tmp_path)
    assert file.read_text() == "edited"


@pytest.mark.parametrize("name", STUDIES)
def test_a_twin_extends_its_paper_has_truths_and_names_no_data_centre(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = load_study(f"synthetic/{name}")
    assert (
        f"papers/{name}" in find_study(f"synthetic/{name}").read_text("utf-8").partition("extends:")[2][:40]
    )
    assert study.name == name and study.synthetic and study.truths
    assert not (study.waveforms and study.waveforms.fdsn) and not list(fetched_entries(study))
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
