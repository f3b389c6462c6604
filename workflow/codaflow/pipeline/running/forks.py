"""Starting local jobs by a fork, since importing the libraries anew costs most jobs more than their work."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from codaflow.pipeline.running.caches import place_numba_cache
from codaflow.pipeline.running.internals import Host
from codaflow.pipeline.running.layout import SNAKEFILE

SWITCH = "CODAFLOW_FRESH_JOBS"
_THREAD_LIMITS = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)
_FIRST_SCRIPTS = ("correlate_days", "measure_pair")
_early: list["_Launcher"] = []


class _Launcher:
    """The run's end of a ``launcher.py``, which does one job at a time."""

    def __init__(self, temporary_folder: str, *scripts: Path) -> None:
        """It imports at once what ``scripts`` need."""
        self.surroundings = _surroundings(temporary_folder)
        reading, writing = os.pipe()
        self._answers = os.fdopen(reading)
        self.process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("launcher.py"), str(writing), *scripts],
            stdin=subprocess.PIPE,
            bufsize=0,
            pass_fds=[writing],
            env={**os.environ, **dict.fromkeys(_THREAD_LIMITS, "1"), "TMPDIR": temporary_folder},
        )
        os.close(writing)

    def run(self, script: str, scripts_folder: str) -> int:
        """The job's exit status, or the launcher's own if that has died."""
        assert self.process.stdin
        with suppress(BrokenPipeError):
            self.process.stdin.write(json.dumps([script, scripts_folder]).encode() + b"\n")
        answer = self._answers.readline()
        return int(answer) if answer else self.process.wait() or 1

    def close(self) -> None:
        """For an idle launcher, which has nothing to save."""
        self.process.kill()
        self.process.communicate()
        self._answers.close()


def _surroundings(temporary_folder: str) -> tuple[object, ...]:
    return temporary_folder, Path.cwd(), dict(os.environ)


def _can_fork() -> bool:
    """On Linux alone: the libraries of other systems may not survive a fork."""
    return sys.platform == "linux" and not os.environ.get(SWITCH)


@contextmanager
def early_launchers() -> Iterator[None]:
    """Around a run that may use several cores. Two launchers get ready while Snakemake starts."""
    if _can_fork() and len(os.sched_getaffinity(0)) > 1:
        place_numba_cache(on_cluster=False)
        scripts = [SNAKEFILE.parent / "scripts" / f"{name}.py" for name in _FIRST_SCRIPTS]
        _early.extend(_Launcher(tempfile.gettempdir(), *scripts) for _ in range(2))
    try:
        yield
    finally:
        while _early:
            _early.pop().close()


def _new_launcher(folder: str) -> _Launcher:
    with suppress(IndexError):
        if (launcher := _early.pop()).surroundings == _surroundings(folder):
            return launcher
        launcher.close()
    return _Launcher(folder)


@contextmanager
def forked_jobs(host: Host) -> Iterator[None]:
    idle: dict[str, list[_Launcher]] = {}

    def run(script: str, scripts_folder: str, folder: str) -> None:
        waiting = idle.setdefault(folder, [])
        try:
            launcher = waiting.pop()
        except IndexError:
            launcher = _new_launcher(folder)
        status = launcher.run(script, scripts_folder)
        if launcher.process.poll() is None:
            waiting.append(launcher)
        else:
            launcher.close()
        if status:
            raise subprocess.CalledProcessError(status, f"{sys.executable} {script}")

    while len(_early) > host.cores:
        _early.pop().close()
    if _can_fork():
        host.start_scripts_with(run)
    try:
        yield
    finally:
        for launchers in idle.values():
            for launcher in launchers:
                launcher.close()
