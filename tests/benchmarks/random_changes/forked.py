"""``codaflow run`` in a fork of this process, which saves the imports, and with a mishap if one is wanted."""

import ast
import gc
import importlib
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from contextlib import suppress
from typing import NamedTuple

from codaflow.core.blas import ONE_THREAD
from codaflow.pipeline.running import forks, launcher
from codaflow.pipeline.running.caches import place_numba_cache
from tests.support import ROOT

MISHAPS = (
    "a job's disk is full",
    "a job is killed",
    "the run is killed",
    "the archive goes away",
    "the disk is full",
)
_SCRIPTS = "correlate_days measure_group stack_pairs read_series read_events fit_model run_monitor"
_LIBRARIES = """
    snakemake.cli snakemake.workflow snakemake.script snakemake.executors.local snakemake.report
    snakemake.storage smart_open codaflow.commands.cli codaflow.commands.run codaflow.report.run_summary
"""


class Mishap(NamedTuple):
    """One of ``MISHAPS``. It strikes at the run's ``job``-th job, and does nothing if there are fewer."""

    kind: str
    job: int
    is_late: bool  # whether a kill comes only after the job has finished its first file
    room: int  # bytes that a file may have on a full disk


def warm_up():
    """Import what the runs and their jobs need."""
    os.environ.update(ONE_THREAD)
    place_numba_cache(on_cluster=False)
    names = _LIBRARIES.split()
    for script in _SCRIPTS.split():
        nodes = ast.walk(ast.parse((ROOT / "scripts" / f"{script}.py").read_text()))
        names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module != "_job"]
    for name in names:
        importlib.import_module(name)
    importlib.import_module("numba").njit(lambda: 0)()  # its first call is slow
    gc.freeze()


def run(folder, targets, mishap=None):
    """The exit status and all that was printed."""
    reading, writing = os.pipe()  # a file would be subject to the full disk
    sys.stdout.flush()
    child = os.fork()
    if child == 0:
        status = 70
        try:
            os.setpgid(0, 0)
            os.dup2(writing, 1)
            os.dup2(writing, 2)
            status = _command(folder, targets, mishap)
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stdout.flush()
            os._exit(status)
    os.close(writing)
    with os.fdopen(reading) as stream:
        printed = stream.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    with suppress(FileNotFoundError):
        (folder / "away").rename(folder / "archive")
    return status, printed


def _command(folder, targets, mishap):
    from codaflow.__main__ import main

    os.chdir(folder)
    if mishap and mishap.kind == "the disk is full":
        resource.setrlimit(resource.RLIMIT_FSIZE, (mishap.room, mishap.room))
    elif mishap:
        _lay_trap(mishap)
    forks._early.append(forks._Launcher(tempfile.gettempdir(), forked=True))
    sys.argv = ["codaflow", "run", "study.yaml", *targets, "--cores", "1"]
    try:
        main()
    except SystemExit as end:
        return end.code
    return 0


def _lay_trap(mishap):
    """Most jobs are processes of their own, so they count themselves in a file."""
    count, run_job = tempfile.TemporaryFile(buffering=0), launcher._run  # noqa: SIM115

    def counted(script):
        count.write(b".")
        if count.tell() == mishap.job:
            _strike(mishap)
        return run_job(script)

    launcher._run = counted


def _strike(mishap):
    def kill():
        os.kill(0 if mishap.kind == "the run is killed" else os.getpid(), signal.SIGKILL)
        time.sleep(60)

    def replace_and_kill(*files):
        replace(*files)
        kill()

    if mishap.kind == "a job's disk is full":
        resource.setrlimit(resource.RLIMIT_FSIZE, (mishap.room // 20,) * 2)
    elif mishap.kind == "the archive goes away":
        os.rename("archive", "away")  # noqa: PTH104
    elif mishap.is_late:
        replace = os.replace
        os.replace = replace_and_kill
    else:
        kill()
