"""A small study through a real Slurm, against the same study on one machine: ``make test-cluster``."""

import ipaddress
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

from tests.cluster.slurm import CONFIGURATION, NODES, Refusal, empty_queue, running_slurm, slurm, wait_for
from tests.cluster.traps import Traps
from tests.pipeline.running.other_snakemake import with_renamed
from tests.small_archive import contents, small_study, write_days
from tests.support import COMMAND, ENVIRONMENT, ROOT, codaflow, write_study
from tests.wheel import install_wheel

pytestmark = pytest.mark.cluster

CHANNELS = ("XX.AAA..BHZ", "XX.BBB..BHZ")
OFTEN = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
CODAFLOW = [*COMMAND, "run", "study.yaml", "--profile", "slurm", *OFTEN]
SNAKEMAKE = [
    sys.executable,
    "-m",
    "snakemake",
    "--snakefile",
    ROOT / "Snakefile",
    "--configfile",
    "study.yaml",
]
SNAKEMAKE += ["--profile", ROOT / "workflow/profiles/slurm", *OFTEN]
LAST_BLOCK = "results/study/correlations/noise/network/2020-01-03.nc"
LAST_LOG = "results/study/logs/correlate_days/noise/network/2020-01-03.log"
MODULE = f"""
configfile: "config.yaml"

rule plot_mine:
    input: "results/study/dvv/daily.csv", "results/study/skipped.csv"
    output: "keys.txt"
    resources: mem_mb=777, runtime=5
    run: Path(output[0]).write_text(" ".join(sorted(config)))

module codaflow:
    snakefile: "{ROOT / "Snakefile"}"
    config: config["study"]

use rule * from codaflow as cf_*
"""


class Job(NamedTuple):
    id: str
    state: str
    memory: str
    time: str
    comment: str
    node: str


@pytest.fixture(scope="module")
def cluster():
    # So that being terminated cleans up as Ctrl-C does.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with running_slurm() as running:
            yield running
    except Refusal as refusal:
        pytest.exit(str(refusal), returncode=1)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert not any(map(psutil.pid_exists, running.ids.values())) and not Path("/", CONFIGURATION).exists()


@pytest.fixture(scope="module")
def local(cluster, tmp_path_factory):
    folder = prepare(tmp_path_factory.mktemp("local"))
    codaflow(folder, "run", "study.yaml")
    results = contents(folder)
    assert len(results["dvv/daily.csv"].splitlines()) == 5 and "figures/dvv/daily.png" in results
    return results


@pytest.fixture
def folder(cluster, tmp_path):
    """Its name would not survive a shell."""
    yield prepare(tmp_path / "my $tudy")
    empty_queue()
    hold(False)


def prepare(folder):
    """Two stations for two blocks of two days, by a relative path."""
    for channel in CHANNELS:
        write_days(folder / "archive", range(4), channel)
    write_study(folder, study())
    return folder


def study(**changes):
    settings = small_study("archive", days_per_job=2)
    settings["correlations"]["noise"] |= {"pairs": "cross_station", **changes}
    return settings


def hold(held=True):
    """Jobs can be submitted to a held partition, but none starts."""
    slurm("scontrol", "update", "PartitionName=main", f"State={'DOWN' if held else 'UP'}")


def jobs_in(folder, state=None):
    rows = slurm(
        "squeue", "--noheader", "--states=all", "--sort=i", "--format=%i|%T|%m|%l|%k|%N|%Z"
    ).splitlines()
    jobs = [Job(*row.split("|")[:-1]) for row in rows if row.endswith(f"|{folder}")]
    return [job for job in jobs if state in (None, job.state)]


class Run:
    def __init__(self, process, output):
        self.process, self._output = process, output

    def until(self, condition, what):
        def met():
            assert self.process.poll() is None, self._output.read_text()
            return condition()

        return wait_for(met, what)

    def finish(self, succeeds=True):
        status = self.process.wait(600)
        assert (status == 0) == succeeds, self._output.read_text()
        return self._output.read_text()


@contextmanager
def started(command, folder, environment=ENVIRONMENT):
    with (output := folder / "printed.txt").open("w") as stream:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=stream, stderr=stream, process_group=0
        )
    try:
        yield Run(process, output)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        logs = [output, *folder.glob(".snakemake/slurm_logs/**/*.log")]
        print(*(log.read_text() for log in logs), sep="\n")


@contextmanager
def unreadable_for_ever(file):
    """A pipe in the file's place, so that the job that reads it cannot end before the test has acted."""
    file.rename(kept := file.parents[1] / file.name)
    os.mkfifo(file)
    try:
        yield
    finally:
        kept.replace(file)


def test_the_daemons_listen_on_loopback_alone(cluster):
    sockets = [
        each
        for id in cluster.ids.values()
        for each in psutil.Process(id).net_connections()
        if each.status == "LISTEN"
    ]
    assert len(sockets) >= 3 and all(ipaddress.ip_address(each.laddr.ip).is_loopback for each in sockets)


def test_plain_snakemake_equals_the_local_run_though_study_and_archive_change_meanwhile(folder, local):
    hold()
    with started(SNAKEMAKE, folder) as run:
        run.until(lambda: jobs_in(folder), "a queued job")
        write_study(folder, study(band=[0.6, 1.5]))
        write_days(folder / "archive", range(4), "XX.CCC..BHZ")
        assert "XX.CCC" in codaflow(folder, "check")  # which also updates the index
        hold(False)
        run.finish()
    assert contents(folder) == local
    jobs = jobs_in(folder)
    assert {job.state for job in jobs} == {"COMPLETED"}
    assert sorted(job.node for job in jobs if "correlate_days" in job.comment) == list(NODES)
    assert not [job for job in jobs if "plot_" in job.comment or "list_skipped" in job.comment]


def test_plugins_give_the_results_of_a_local_run(folder, tmp_path):
    local = prepare(tmp_path / "local")
    own = study(steps="soft_clip") | {"plugins": "mine.py"}
    # The archive is pure noise, so the analysis gets its dv/v from a table.
    own["measurements"]["table"] = {"file": "dvv.csv", "column": "dvv", "unit": "percent"}
    own["analyses"] = {"own": {"type": "my_statistic", "dvv": "table", "window": 2}}
    table = "time,dvv\n2020-01-01,0.1\n2020-01-02,0.2\n2020-01-03,0.15\n2020-01-04,-0.1\n"
    targets = ["results/study/dvv/daily.csv", "results/study/analyses/own.csv"]
    for place in (folder, local):
        shutil.copy(ROOT / "tests/papers/mine.py", place)
        (place / "dvv.csv").write_text(table)
        write_study(place, own)
    codaflow(local, "run", "study.yaml", *targets)
    with started([*COMMAND, "run", "study.yaml", *targets, "--profile", "slurm", *OFTEN], folder) as run:
        run.finish()
    for target in targets:
        assert (folder / target).read_text() == (local / target).read_text()
    assert [job.state for job in jobs_in(folder) if "run_own_analysis" in job.comment] == ["COMPLETED"]


def test_the_wheel_equals_the_local_run_after_a_job_is_cancelled_midway(folder, local, tmp_path):
    environment = install_wheel(tmp_path / "installed")
    hold()
    with started(CODAFLOW, folder, environment) as run:
        run.until(lambda: len(jobs_in(folder)) >= 2, "both blocks' jobs")
        (first,) = (job for job in jobs_in(folder) if "2020-01-03" in job.comment)
        with unreadable_for_ever(folder / "archive" / f"{CHANNELS[1]}.3"):
            hold(False)
            run.until((folder / LAST_LOG).exists, "the job's script to start")
            assert first.id in [job.id for job in jobs_in(folder, "RUNNING")]
            hold()
            slurm("scancel", first.id)
            run.until(lambda: jobs_in(folder, "CANCELLED"), "the job to end")
        hold(False)
        printed = run.finish()
    assert contents(folder) == local
    assert f"(Slurm job {first.id}: CANCELLED)" in printed and "tried again" in printed
    _, second = (job for job in jobs_in(folder) if job.comment == first.comment)
    assert second.state == "COMPLETED" and (first.time, second.time) == ("10:00", "20:00")
    assert megabytes(second) == pytest.approx(2 * megabytes(first), abs=1)
    assert not list(folder.glob(".snakemake/codaflow/*.runs/*"))


def test_a_run_equals_the_local_one_after_too_much_memory_and_two_lost_nodes(
    cluster, folder, local, tmp_path
):
    def attempts():
        return [job for job in jobs_in(folder) if "2020-01-03" in job.comment]

    hold()
    with Traps(tmp_path, LAST_BLOCK) as traps, started(CODAFLOW, folder, traps.environment) as run:
        (first,) = run.until(attempts, "the last block's job")
        traps.set(ballast=megabytes(first))
        hold(False)

        # The second attempt has enough memory. Its node dies with all that runs on it, and Slurm requeues it.
        dead = run.until(traps.caught, "a job that has all but finished")
        killed, second = attempts()
        assert killed.state != "COMPLETED" and megabytes(second) == pytest.approx(2 * megabytes(first), abs=1)
        (log,) = folder.glob(f".snakemake/slurm_logs/**/{killed.id}.log")
        assert "exceeded memory limit" in log.read_text().lower()
        traps.set()
        cluster.lose(second.node)
        dead.kill()

        # The other node is only cut off, so the job goes on. It may not be requeued, so the run tries again.
        alive = run.until(traps.caught, "the requeued job")
        _, requeued = attempts()
        assert requeued.id == second.id and {second.node, requeued.node} == set(NODES)
        slurm("scontrol", "update", f"JobId={second.id}", "Requeue=0")
        cluster.lose(requeued.node)
        cluster.start_node(second.node)
        run.until((folder / LAST_BLOCK).exists, "the third attempt's result")
        written = (folder / LAST_BLOCK).stat().st_ino
        # The lost job's Snakemake touches the result when it next looks. If that came after the run's record,
        # the next run would make the result again: rightly, but this test must not depend on chance.
        run.process.send_signal(signal.SIGSTOP)
        alive.let_finish()
        run.process.send_signal(signal.SIGCONT)
        cluster.start_node(requeued.node)
        printed = run.finish()
    assert f"(Slurm job {second.id}: NODE_FAIL)" in printed and "Traceback" not in printed
    assert (folder / LAST_BLOCK).stat().st_ino == written and contents(folder) == local
    assert "Nothing to be done" in codaflow(folder, "run", "study.yaml", "--dry-run")
    cluster.wait_until_idle()


def megabytes(job):
    return float(job.memory[:-1]) * {"M": 1, "G": 1024}[job.memory[-1]]


def test_a_module_keeps_its_study_and_the_users_jobs_keep_their_config(folder, local):
    (folder / "Snakefile").write_text(MODULE)
    write_study(folder, {"study": study()}, "config.yaml")
    hold()
    command = [sys.executable, "-m", "snakemake", "--profile", ROOT / "workflow/profiles/slurm", *OFTEN]
    with started([*command, "--config", "word=mine"], folder) as run:
        run.until(lambda: jobs_in(folder), "a queued job")
        write_study(folder, {"study": study(band=[0.6, 1.5])}, "config.yaml")
        hold(False)
        run.finish()
    assert contents(folder)["dvv/daily.csv"] == local["dvv/daily.csv"]
    assert (folder / "keys.txt").read_text() == "study word"
    (own,) = (job for job in jobs_in(folder) if "plot_" in job.comment or "list_" in job.comment)
    assert "plot_mine" in own.comment and megabytes(own) == 777


def test_a_job_runs_without_the_patches_that_only_save_time(folder, local, tmp_path):
    lacking = ("restart_times", "_parsed_overwrite_resources", "localrules")
    with started([*CODAFLOW, LAST_BLOCK], folder, with_renamed(tmp_path / "other", *lacking)) as run:
        run.finish()
    block = LAST_BLOCK.removeprefix("results/study/")
    assert contents(folder)[block] == local[block]


def test_the_jobs_of_a_killed_run_are_cancelled_by_the_next(folder):
    other = slurm("sbatch", "--parsable", "--hold", f"--chdir={folder}", "--wrap=true").strip()
    hold()
    with started([*CODAFLOW, LAST_BLOCK], folder) as run:
        run.until(lambda: len(jobs_in(folder)) == 2, "a queued job")
    assert "Cancelling 1 Slurm job(s)" in codaflow(folder, "run", "study.yaml", LAST_BLOCK)
    assert [(job.id == other, job.state) for job in jobs_in(folder)] == [
        (True, "PENDING"),
        (False, "CANCELLED"),
    ]


def test_a_jobs_message_reaches_the_user_and_bad_input_is_not_tried_again(folder):
    (folder / "dvv.csv").write_text("time,dvv\n2020-01-01,0.1\n2020-01-02,0.2\n")
    write_study(folder, {"measurements": {"given": {"file": "dvv.csv", "column": "dv", "unit": "percent"}}})
    # A light rule goes to the cluster if it is large.
    with started([*CODAFLOW, "--set-resources", "read_measurement:mem_mb=3000"], folder) as run:
        printed = run.finish(succeeds=False)
    assert "Error: dvv.csv: there is no column 'dv'" in printed and "Traceback" not in printed
    assert [(job.state, megabytes(job)) for job in jobs_in(folder)] == [("FAILED", 3000)]


def test_slurms_refusal_of_a_job_reaches_the_user(folder):
    with started([*CODAFLOW, LAST_BLOCK, "--default-resources", "slurm_partition=nowhere"], folder) as run:
        printed = run.finish(succeeds=False)
    assert "invalid partition specified: nowhere" in printed and "Traceback" not in printed
