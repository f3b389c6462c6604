"""What codaflow changes in Snakemake, and what happens where a version lacks the part that is changed.

The effects on reruns are in ``tests/workflow/test_updates.py``, and those on Slurm jobs in ``tests/cluster``.
"""

import asyncio
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace as Parts

import pytest

from codaflow.core.errors import InputError
from codaflow.pipeline.running import lock
from codaflow.pipeline.running.internals import submission
from codaflow.pipeline.running.internals.host import Host
from codaflow.pipeline.running.internals.targets import prepare_downloads
from tests.pipeline.running.other_snakemake import with_renamed
from tests.support import COMMAND, ENVIRONMENT, ROOT, with_hook, write_study

INTERNALS = Path("workflow/codaflow/pipeline/running/internals")
TARGET = "results/study/dvv/given.csv"
# Each job's script leaves the command line of its process, and the calls that led to it.
SPY = """
import sys, traceback
def note(event, arguments):
    if event == "open" and str(arguments[0]).endswith("given.log") and "w" in str(arguments[1]):
        print(*sys.orig_argv, *traceback.format_stack(), file=open("job.txt", "w"), flush=True)
sys.addaudithook(note)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dvv.csv").write_text("time,dvv\n2020-01-01,0.1\n2020-01-02,0.2\n")
    write_study(".", {"measurements": {"given": {"file": "dvv.csv", "column": "dvv", "unit": "percent"}}})
    with_hook(tmp_path / "spy", SPY)

    def run(*options, environment=ENVIRONMENT, succeeds=True):
        environment = {**environment, "PYTHONPATH": f"{tmp_path}/spy{os.pathsep}{environment['PYTHONPATH']}"}
        command = [*COMMAND, "run", "study.yaml", TARGET, *options]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (done.returncode == 0) == succeeds and "Traceback" not in done.stderr, done.stderr
        return done.stderr

    return run


def test_no_other_module_reaches_into_snakemake():
    public = {"snakemake.utils", "snakemake_interface_common.exceptions"}
    private = r"host\.workflow|workflow\.(_|dag\b|modifier|scheduler|register_|\w+_settings)"
    files = [ROOT / "Snakefile", *ROOT.glob("scripts/*.py"), *ROOT.glob("workflow/**/*.smk")]
    reaching = set()
    for file in [*files, ROOT / "workflow/Snakefile", *ROOT.glob("workflow/**/*.py")]:
        source = file.read_text("utf-8")
        imported = set(re.findall(r"^\s*(?:from|import) (snakemake[\w.]*)", source, re.MULTILINE))
        if imported - public or re.search(private, source):
            reaching.add(file.relative_to(ROOT).as_posix())
    assert {Path(file).parent for file in reaching} == {INTERNALS}


def test_the_tests_that_the_patches_name_exist():
    named = re.findall(r"``(test_\w+)``", "".join(map(Path.read_text, (ROOT / INTERNALS).glob("*.py"))))
    tests = re.findall(r"^def (test_\w+)", "".join(map(Path.read_text, ROOT.glob("tests/**/*.py"))), re.M)
    assert named and not set(named) - set(tests)


def test_a_job_is_forked_and_the_terminal_gets_a_few_lines(run):
    printed = run()
    assert ("launcher.py" in Path("job.txt").read_text()) == (sys.platform == "linux")
    assert printed.startswith("1 job(s) to run") and "Finished jobid" not in printed


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux alone")
@pytest.mark.parametrize("cores", ["1", "2"])
def test_the_run_and_its_job_import_the_libraries_once_between_them(run, cores):
    printed = run("--cores", cores, environment={**ENVIRONMENT, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = re.findall(r"^import time:.*\| +(\S+)$", printed, re.MULTILINE)
    assert [imported.count(name) for name in ("numpy", "pandas.core", "pydantic")] == [1, 1, 1]


def test_records_in_a_database_still_work(run):
    run("--persistence-backend", "db")
    assert "Nothing to be done" in run("--persistence-backend", "db")
    assert Path(".snakemake/metadata.db").exists()


def test_the_lock_stops_a_run_until_it_is_undone(run):
    lock.owner_file("study").parent.mkdir(parents=True)
    lock.owner_file("study").write_text("another-machine 77 abc")
    assert "locked by process 77" in run(succeeds=False)
    run("--unlock")
    assert lock.owner_file("study").read_text() == ""


def test_the_run_goes_on_without_the_patches_that_only_save_time_or_noise(run, tmp_path):
    lacking = ("execute_script", "DefaultStreamHandler", "outputs_older_than_script_or_notebook", "unlock")
    shortcuts = ("_input_changed", "_input_sizes")
    other = with_renamed(tmp_path / "other", *lacking, *shortcuts, "is_pipe_or_service_input", "_user_kill")
    assert "Finished jobid" in run(environment=other)
    assert "launcher.py" not in Path("job.txt").read_text()
    assert len(Path(TARGET).read_text().splitlines()) == 3
    Path("dvv.csv").write_text("time,other\n2020-01-01,0.1\n")
    assert "Error in rule read_measurement" in run(environment=other, succeeds=False)


@pytest.mark.parametrize(
    ("lacking", "purpose"),
    [
        ("args_to_api", "start a run"),
        ("is_main_snakefile", "find the study"),
        ("execute", "lock the study"),
        ("_build_dag", "tell which results are out of date"),
        ("check_incomplete", "tell which results are out of date"),
        ("module_globals", "tell which results are out of date"),
    ],
)
def test_the_run_stops_where_results_could_be_wrong(run, tmp_path, lacking, purpose):
    printed = run(environment=with_renamed(tmp_path / "other", lacking), succeeds=False)
    assert f"Error: With this version of Snakemake, codaflow cannot {purpose}" in printed
    assert lacking in printed and not Path(TARGET).exists()


@pytest.fixture
def host():
    """Around a workflow that has just enough to be read."""
    modifier = Parts(is_main_snakefile=lambda: True, path_modifier=Parts(replace_prefix=str))
    settings = {"config_settings": Parts(config={}), "overwrite_configfiles": [], "_build_dag": None}
    return Host(Parts(is_main_process=True, remote_exec=False, modifier=modifier, **settings))


def test_no_job_is_submitted_or_downloads_without_what_makes_that_safe(host):
    with pytest.raises(InputError, match=r"cannot hand the study to cluster jobs.*configfiles"):
        submission.hand_to_jobs(host, Path("snapshot"), print)
    with pytest.raises(InputError, match=r"cannot name its Slurm jobs.*jobname_prefix"):
        submission.name_slurm_jobs(host, Parts(), str)
    with pytest.raises(InputError, match=r"cannot download.*register_resource"):
        prepare_downloads(host)


def test_the_slurm_executors_pause_ends_with_the_run_or_else_is_its_own(host):
    class Executor:
        async def sleep(self):
            self.slept = True

    submission.name_slurm_jobs(host, settings := Parts(jobname_prefix="a"), str.upper)
    assert settings.jobname_prefix == "A"
    submission.shorten_slurm_pauses(host, Parts(executor=Parts()))
    submission.shorten_slurm_pauses(host, Parts(executor=Executor))
    known, unknown = Executor(), Executor()
    known.workflow = Parts(executor_settings=Parts(init_seconds_before_status_checks=40))
    known.next_seconds_between_status_checks, known.wait = 180, False
    for executor in (known, unknown):
        asyncio.run(executor.sleep())
    assert not hasattr(known, "slept") and unknown.slept
