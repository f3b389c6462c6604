"""What codaflow changes in Snakemake, and what happens where a version lacks the part that is changed.

The effects on reruns are in ``tests/workflow/test_updates.py``, and those on Slurm jobs in ``tests/cluster``.
"""

import asyncio
import os
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace as Parts

import pytest

from codaflow.core.errors import InputError
from codaflow.pipeline.running import lock
from codaflow.pipeline.running.internals import Host
from tests.pipeline.running.other_snakemake import with_renamed
from tests.support import COMMAND, ENVIRONMENT, ROOT, write_study

TARGET = "results/study/dvv/given.csv"
# Each job's script leaves the command line of its process.
SPY = """
import sys
def note(event, arguments):
    if event == "open" and str(arguments[0]).endswith("given.log") and "w" in str(arguments[1]):
        print(*sys.orig_argv, file=open("job.txt", "w"), flush=True)
sys.addaudithook(note)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dvv.csv").write_text("time,dvv\n2020-01-01,0.1\n2020-01-02,0.2\n")
    write_study(".", {"measurements": {"given": {"file": "dvv.csv", "column": "dvv", "unit": "percent"}}})
    Path("spy").mkdir()
    Path("spy/sitecustomize.py").write_text(SPY)

    def run(*options, environment=ENVIRONMENT, succeeds=True):
        environment = {**environment, "PYTHONPATH": f"{environment['PYTHONPATH']}{os.pathsep}{tmp_path}/spy"}
        command = [*COMMAND, "run", "study.yaml", TARGET, *options]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (done.returncode == 0) == succeeds and "Traceback" not in done.stderr, done.stderr
        return done.stderr

    return run


def test_no_other_module_reaches_into_snakemake():
    public = {"snakemake.utils", "snakemake_interface_common.exceptions"}
    files = [ROOT / "Snakefile", *ROOT.glob("scripts/*.py"), *ROOT.glob("workflow/**/*.smk")]
    reaching = set()
    for file in [*files, *ROOT.glob("workflow/**/*.py")]:
        source = file.read_text("utf-8")
        imported = set(re.findall(r"^\s*(?:from|import) (snakemake[\w.]*)", source, re.MULTILINE))
        if imported - public or re.search(r"workflow\.(_|dag\b|modifier|scheduler|\w+_settings)", source):
            reaching.add(file.relative_to(ROOT).as_posix())
    assert reaching == {
        f"workflow/codaflow/pipeline/running/internals/{name}.py" for name in ("__init__", "shortcuts")
    }


def test_a_job_is_forked_and_the_terminal_gets_a_few_lines(run):
    printed = run()
    assert ("launcher.py" in Path("job.txt").read_text()) == (sys.platform == "linux")
    assert printed.startswith("1 job(s) to run") and "Finished jobid" not in printed


@pytest.mark.skipif(version("snakemake") < "9.27", reason="Snakemake 9.19 still imports boto3")
def test_the_main_process_imports_no_library_that_it_does_not_use(run):
    printed = run(environment={**ENVIRONMENT, "PYTHONPROFILEIMPORTTIME": "1", "CODAFLOW_FRESH_JOBS": "1"})
    before_jobs, _, _ = printed.partition("1 job(s) to run")
    assert "snakemake.workflow" in before_jobs
    assert not re.findall(r"pandas|sqlalchemy|boto3|nbformat", before_jobs)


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
    shortcuts = ("_safely_store_params", "_input_changed", "all_inputfiles", "_input_sizes")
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
        host.hand_to_jobs(Path("snapshot"), print)
    with pytest.raises(InputError, match=r"cannot name its Slurm jobs.*jobname_prefix"):
        host.adjust_slurm(Parts(), Parts(), str)
    with pytest.raises(InputError, match=r"cannot download.*register_resource"):
        host.prepare_downloads()


def test_the_slurm_executors_pause_ends_with_the_run_or_else_is_its_own(host):
    class Executor:
        async def sleep(self):
            self.slept = True

    host.adjust_slurm(Parts(executor=Parts()), settings := Parts(jobname_prefix="a"), str.upper)
    assert settings.jobname_prefix == "A"
    host.adjust_slurm(Parts(executor=Executor), settings, str)
    known, unknown = Executor(), Executor()
    known.workflow = Parts(executor_settings=Parts(init_seconds_before_status_checks=40))
    known.next_seconds_between_status_checks, known.wait = 180, False
    for executor in (known, unknown):
        asyncio.run(executor.sleep())
    assert not hasattr(known, "slept") and unknown.slept
