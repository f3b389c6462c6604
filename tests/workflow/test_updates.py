"""Runs that build on earlier ones: after new days, lost records, a kill or a full disk."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

from tests.benchmarks.daily_updates import update_in_steps
from tests.benchmarks.kills import CODAFLOW, SNAKEMAKE, finish, start
from tests.small_archive import TARGET, contents, small_study, write_days
from tests.support import ENVIRONMENT, ROOT, codaflow, run_study, write_study

DAYS_PER_JOB = 20


@pytest.fixture(scope="module")
def updated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("updates")
    return folder, *update_in_steps(folder, DAYS_PER_JOB)


@pytest.fixture
def copy(updated, tmp_path):
    """A finished study with its records."""
    return shutil.copytree(updated[0] / "scratch", tmp_path / "copy")


def test_updates_redo_only_their_days_and_equal_a_run_from_scratch(updated):
    _, written, stepwise, at_once = updated
    assert written == [["2019-12-30", "2020-01-19"], ["2020-01-19"], ["2019-12-30"]]
    assert stepwise == at_once
    assert at_once["dvv/daily.csv"].count(b"\n") == 1 + 31


def test_a_run_with_nothing_to_do_still_ends_with_its_summary(copy):
    printed = codaflow(copy.parent, "run", copy / "study.yaml", TARGET, "--directory", copy)
    assert "Nothing to be done" in printed
    assert "daily: 31 of 31 intervals have a dv/v" in printed
    assert printed.endswith(f"Results are in {copy}/results/study\n")
    assert len([line for line in printed.splitlines() if "Its gain" not in line]) < 6


def test_a_long_list_of_inputs_is_not_written_out_but_a_change_of_it_counts(tmp_path):
    write_days(tmp_path / "archive", range(12))
    target = "results/study/quality.csv"
    run_study(tmp_path, small_study("archive", days_per_job=1) | {"end": "2020-01-12"}, target)
    records = [
        file for file in tmp_path.glob(".snakemake/metadata/*") if "record_quality" in file.read_text()
    ]
    assert records and not any("2020-01-05" in file.read_text() for file in records)
    (log,) = tmp_path.glob(".snakemake/log/*")
    assert "9 more" in log.read_text()
    assert "Nothing to be done" in codaflow(tmp_path, "run", "study.yaml", target, "-n")
    (last,) = tmp_path.glob("archive/*.11")
    last.unlink()
    assert codaflow(tmp_path, "run", "study.yaml", target, "-n").startswith("1 job(s) to run: record_quality")


def test_a_new_day_is_added_to_the_earlier_correlogram_from_which_the_mean_is_measured(tmp_path):
    study = small_study("../archive", days_per_job=1)
    for name in ("nightly", "fresh"):
        (tmp_path / name).mkdir()
    write_days(tmp_path / "archive", range(6))
    run_study(tmp_path / "nightly", study, TARGET)
    write_days(tmp_path / "archive", [6])
    run_study(tmp_path / "nightly", study, TARGET)
    (log,) = tmp_path.glob("nightly/results/study/logs/gather_pair/*/*")
    assert "1 correlogram(s) took over 6 day file(s)." in log.read_text()
    run_study(tmp_path / "fresh", study | {"lean": True}, TARGET)
    assert not (tmp_path / "fresh/results/study/correlograms").exists()
    assert (tmp_path / "nightly" / TARGET).read_text() == (tmp_path / "fresh" / TARGET).read_text()
    assert not list(tmp_path.glob("nightly/results/**/*.earlier"))


def test_a_new_measurement_recomputes_no_correlation(copy):
    added = "measurements={late: {correlation: noise, coda: [8s, 16s]}}"
    printed = codaflow(copy, "run", "study.yaml", "results/study/dvv/late.csv", "-n", "--config", added)
    assert printed.startswith("3 job(s) to run: measure_group 1, level_group 1, stack_pairs 1")
    assert "correlate_days" not in printed


def test_a_new_installation_redoes_only_the_rules_whose_version_rose(copy, tmp_path):
    new = tmp_path / "installation"
    for folder in ("workflow", "scripts", "envs"):
        shutil.copytree(ROOT / folder, new / folder, copy_function=shutil.copy)  # with new times
    shutil.copy(ROOT / "Snakefile", new)

    def dry_run():
        command = [sys.executable, "-m", "snakemake", TARGET, "-n", "-s", new / "Snakefile"]
        done = subprocess.run(
            [*command, "--configfile", "study.yaml"], cwd=copy, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    assert "Nothing to be done" in dry_run()
    rules = new / "workflow/rules/measure.smk"
    rules.write_text(rules.read_text().replace("version=", "version=100 + "))
    printed = dry_run()
    assert "measure_group" in printed
    assert "correlate_days" not in printed


def test_results_without_their_records_are_not_taken_as_current(updated, copy):
    study = small_study(updated[0] / "archive", DAYS_PER_JOB)
    os.utime(copy / TARGET, (time.time() + 60,) * 2)  # as if it were copied over from another run
    assert "1 job(s) to run: stack_pairs 1" in run_study(copy, study, TARGET, "-n")
    shutil.rmtree(copy / ".snakemake")
    study["correlations"]["noise"]["band"] = [0.5, 1]
    printed = run_study(copy, study, TARGET, "-n")
    assert "nothing in .snakemake records how they were made" in printed
    assert "correlate_days 2" in printed


def test_after_a_kill_the_same_command_finishes(updated, tmp_path):
    write_study(tmp_path, small_study(updated[0] / "archive", DAYS_PER_JOB))
    run = start(SNAKEMAKE, tmp_path)
    while run.poll() is None and not any(tmp_path.glob("results/study/correlations/*/*/*")):
        time.sleep(0.005)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    assert any((tmp_path / ".snakemake/locks").iterdir())
    finish(SNAKEMAKE, tmp_path)
    assert contents(tmp_path) == updated[3]


def test_a_write_that_fails_leaves_no_result_and_says_why(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    write_days(tmp_path / "archive", range(8))
    study = small_study(tmp_path / "archive")
    study["correlations"]["noise"]["max_lag"] = 300
    write_study(tmp_path, study)
    full = subprocess.run(
        CODAFLOW, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, preexec_fn=limit_files
    )
    assert full.returncode == 1
    assert "If the disk or your quota is full" in full.stderr
    assert "Traceback" not in full.stderr
    assert contents(tmp_path) == {}
