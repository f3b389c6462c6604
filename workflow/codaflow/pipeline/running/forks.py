"""Starting local jobs by a fork, since importing the libraries anew costs most jobs more than their work.

Each job is forked from a *launcher*, a process that holds the imported libraries and does nothing else.
The first launchers of ``codaflow run`` are themselves forks of the run, and so share what it has imported.
"""

import gc
import importlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from codaflow.core.blas import ONE_THREAD
from codaflow.pipeline.running import launcher as launcher_script
from codaflow.pipeline.running.caches import place_numba_cache
from codaflow.pipeline.running.internals.host import Host
from codaflow.pipeline.running.internals.scripts import start_scripts_with
from codaflow.pipeline.running.layout import SNAKEFILE

SWITCH = "CODAFLOW_FRESH_JOBS"
_FIRST_SCRIPTS = ("correlate_days", "measure_pair")
# The run imports these anyway. Before the fork, they serve the jobs too. netCDF4 also sets a variable of the
# environment, and no launcher is used that was forked before such a change.
_SHARED_MODULES = ("pandas", "netCDF4", "snakemake.iocontainers")
_early: list["_Launcher"] = []


class _Launcher:
    """The run's end of a ``launcher.py``, which does one job at a time."""

    def __init__(
        self, temporary_folder: str, *scripts: Path, forked: bool = False, activation: str = ""
    ) -> None:
        """It imports at once what ``scripts`` need. Unless it is ``forked``, it is a new Python: the run's,
        or that of the conda environment which the shell's command ``activation`` activates."""
        self.surroundings = _surroundings(temporary_folder)
        self.exit_status: int | None = None
        environment = {**os.environ, **ONE_THREAD, "TMPDIR": temporary_folder}
        expected = [str(script) for script in scripts]
        its_requests, requests = os.pipe()
        answers, its_answers = os.pipe()
        if forked:
            sys.stdout.flush()  # or each job would print it again
            self._pid = os.fork()
            if self._pid == 0:
                os.close(requests)
                os.close(answers)
                launcher_script.serve_in_fork(its_requests, its_answers, expected, environment)
        else:
            command = [sys.executable, "-P", launcher_script.__file__, *expected]
            if activation:
                command = ["bash", "-c", f'{activation} exec python "$@"', "bash", *command[1:]]
                environment.pop("PYTHONPATH", None)  # its libraries are for another Python
            moves = [(its_requests, 0), (its_answers, launcher_script.ANSWERS)]
            actions = [(os.POSIX_SPAWN_DUP2, old, new) for old, new in moves]
            self._pid = os.posix_spawnp(command[0], command, environment, file_actions=actions)
        os.close(its_requests)
        os.close(its_answers)
        self._requests = os.fdopen(requests, "wb", buffering=0)
        self._answers = os.fdopen(answers)

    def run(self, script: str, scripts_folder: str) -> int:
        """The job's exit status, or the launcher's own if that has died."""
        with suppress(BrokenPipeError):
            self._requests.write(json.dumps([script, scripts_folder]).encode() + b"\n")
        answer = self._answers.readline()
        return int(answer) if answer else self._wait() or 1

    def close(self) -> None:
        """For an idle launcher, which has nothing to save."""
        if self.exit_status is None:
            os.kill(self._pid, signal.SIGKILL)
            self._wait()
        self._requests.close()
        self._answers.close()

    def _wait(self) -> int:
        _, ending = os.waitpid(self._pid, 0)
        self.exit_status = os.waitstatus_to_exitcode(ending)
        return self.exit_status


def _surroundings(temporary_folder: str) -> tuple[object, ...]:
    return temporary_folder, Path.cwd(), dict(os.environ)


def _can_fork() -> bool:
    """On Linux alone: the libraries of other systems may not survive a fork."""
    return sys.platform == "linux" and not os.environ.get(SWITCH)


@contextmanager
def early_launchers(spare_core: bool, draws: bool) -> Iterator[None]:
    """Around a run on this machine, before Snakemake is started.

    With a ``spare_core``, two launchers import the first jobs' libraries while Snakemake starts, and
    those of the figures if the run ``draws``. Otherwise there is one, and it waits to see what is needed.
    """
    # A fork must have no other threads, and no BLAS that has already chosen its number of threads.
    if _can_fork() and threading.active_count() == 1 and "numpy" not in sys.modules:
        os.environ.update(ONE_THREAD)
        place_numba_cache(on_cluster=False)
        for module in _SHARED_MODULES:
            with suppress(ImportError):  # then the job says what is lacking
                importlib.import_module(module)
        gc.freeze()  # or the run's collections would copy the pages that it shares with the launchers
        folder = tempfile.gettempdir()
        if spare_core and len(os.sched_getaffinity(0)) > 1:
            names = [*_FIRST_SCRIPTS, "plot_dvv"] if draws else _FIRST_SCRIPTS
            scripts = [SNAKEFILE.parent / "scripts" / f"{name}.py" for name in names]
            _early.extend(_Launcher(folder, *scripts, forked=True) for _ in range(2))
        else:
            _early.append(_Launcher(folder, forked=True))
    try:
        yield
    finally:
        while _early:
            _early.pop().close()


def _new_launcher(folder: str) -> _Launcher:
    """An early one will do, unless Snakemake has since changed the folder or the environment."""
    with suppress(IndexError):
        launcher = _early.pop()
        if launcher.surroundings == _surroundings(folder):
            return launcher
        launcher.close()
    return _Launcher(folder)


@contextmanager
def forked_jobs(host: Host) -> Iterator[None]:
    """Around the execution. There are as many launchers as jobs have run at once."""
    idle: dict[tuple[str, str], list[_Launcher]] = {}  # by temporary folder and conda environment

    def run(script: str, scripts_folder: str, folder: str, activation: str) -> None:
        waiting = idle.setdefault((folder, activation), [])
        try:
            launcher = waiting.pop()
        except IndexError:
            launcher = _Launcher(folder, activation=activation) if activation else _new_launcher(folder)
        status = launcher.run(script, scripts_folder)
        if launcher.exit_status is None:
            waiting.append(launcher)
        else:
            launcher.close()
        if status:
            raise subprocess.CalledProcessError(status, f"{sys.executable} {script}")

    while len(_early) > host.cores:
        _early.pop().close()
    if _can_fork():
        start_scripts_with(host, run)
    try:
        yield
    finally:
        for launchers in idle.values():
            for launcher in launchers:
                launcher.close()
