"""A process that imports the libraries once, and forks for each job. It is a script, or a fork of the run.

It reads a request a line, and answers with the job's exit status. It runs no job itself: a fork, the
*worker*, does. So one job can leave nothing behind for the next. The exception is a script that sets
``NEXT_JOB_MAY_FOLLOW``. Its worker stays for as long as jobs of that script come and end well.
"""

import ast
import gc
import importlib
import json
import logging
import os
import runpy
import signal
import sys
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

ANSWERS = 3  # the file descriptor of the answers; the requests come on standard input
_USUAL_THRESHOLD = 700  # Python's, for collecting garbage; the run has raised its own


def serve_in_fork(requests: int, answers: int, expected: list[str], environment: dict[str, str]) -> NoReturn:
    """Make a fork of the run like a new launcher, and serve. It never returns to the run's code."""
    try:
        os.dup2(requests, 0)
        os.environ.update(environment)
        gc.set_threshold(_USUAL_THRESHOLD)
        serve(answers, expected)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)


def serve(answers: int, expected: list[str]) -> None:
    """Until the run ends or dies, which closes the requests. ``expected`` are scripts to get ready for."""
    # An interrupt is for the job. This process then has to tell the run how the job ended.
    interrupts: list[int] = []
    on_interrupt = signal.getsignal(signal.SIGINT)
    if on_interrupt != signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    for script in expected:
        sys.path += {str(Path(script).resolve().parent)} - {*sys.path}
        with suppress(OSError):
            _import_all(["snakemake.iocontainers", *_imports_of(script)])
    worker: _Worker | None = None
    for line in os.fdopen(0, closefd=False):
        script, scripts_folder = json.loads(line)
        if worker is None or not worker.takes(script):
            imported_late = worker.dismiss() if worker else []
            if scripts_folder not in sys.path:
                sys.path.append(scripts_folder)
            _import_all([*_imports_of(script), *imported_late])
            gc.freeze()  # or a job's first collection would copy every page
            worker = _Worker(answers, on_interrupt, interrupts)
        status = worker.run(script)
        with suppress(BrokenPipeError):
            os.write(answers, b"%d\n" % status)


class _Worker:
    """The launcher's end of a fork that runs jobs."""

    def __init__(self, launchers_answers: int, on_interrupt: Any, interrupts: list[int]) -> None:
        """``interrupts`` are those that the launcher has had, and ``on_interrupt`` is the jobs' handler."""
        its_scripts, scripts = os.pipe()
        reports, its_reports = os.pipe()
        self._pid = os.fork()
        if self._pid == 0:
            signal.signal(signal.SIGINT, on_interrupt)
            if interrupts:  # it came during the imports
                os._exit(130)
            for unused in (launchers_answers, scripts, reports):
                os.close(unused)
            _work(its_scripts, its_reports)
        os.close(its_scripts)
        os.close(its_reports)
        self._scripts = os.fdopen(scripts, "wb", buffering=0)
        self._reports = os.fdopen(reports)
        self._waits_for: str | None = None  # the name of a script
        self._imported: list[str] = []

    def takes(self, script: str) -> bool:
        """Whether it waits for a job of this script. It may have been killed while it waited."""
        if self._waits_for and os.waitpid(self._pid, os.WNOHANG)[0]:
            self._waits_for = None
        return self._waits_for == _name_of(script)

    def run(self, script: str) -> int:
        """The job's exit status."""
        with suppress(BrokenPipeError):
            self._scripts.write(json.dumps(script).encode() + b"\n")
        report = self._reports.readline()
        stays, imported = json.loads(report) if report.endswith("\n") else (False, [])
        self._imported += imported
        self._waits_for = _name_of(script) if stays else None
        return 0 if stays else os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])

    def dismiss(self) -> list[str]:
        """End it, and return the modules that its jobs imported on their way."""
        self._scripts.close()
        self._reports.close()
        if self._waits_for:
            os.waitpid(self._pid, 0)
        return self._imported


def _name_of(script: str) -> str:
    """Snakemake gives each job a copy of its script, such as ``tmp1234.correlate_days.py``."""
    return Path(script).stem.rpartition(".")[2]


def _imports_of(script: str) -> list[str]:
    names = []
    for statement in ast.parse(Path(script).read_bytes()).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            names.append(statement.module)
    return names


def _import_all(names: list[str]) -> None:
    gc.disable()  # imports make many objects and no garbage
    for name in names:
        # The job meets the same error, and reports it.
        with suppress(Exception):
            importlib.import_module(name)
    gc.enable()


def _work(scripts: int, reports: int) -> NoReturn:
    """Run scripts in a worker. After each, report whether it stays, and what was imported on the way."""
    status = 130  # if an interrupt comes between two jobs
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        search_path = list(sys.path)
        with os.fdopen(reports, "w", buffering=1) as launcher:
            for line in os.fdopen(scripts):
                known = set(sys.modules)
                status, stays = _run(json.loads(line))
                imported = [name for name in list(sys.modules) if name not in known]
                print(json.dumps([stays, imported]), file=launcher)
                if not stays:
                    break
                status = 130
                sys.path[:] = search_path
    finally:
        os._exit(status)


def _run(script: str) -> tuple[int, bool]:
    """Run a script as Python would. Return its exit status, and whether the next job may follow it."""
    logging.root.handlers.clear()
    with warnings.catch_warnings():
        pass  # this makes Python forget which warnings it has shown, so each job's log gets its own
    sys.argv = [script]
    try:
        variables = runpy.run_path(script, run_name="__main__")
        return 0, bool(variables.get("NEXT_JOB_MAY_FOLLOW"))
    except SystemExit as end:
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
            return 1, False
        return int(end.code or 0), False
    except BaseException:
        traceback.print_exc()
        return 1, False
    finally:
        with suppress(Exception):
            logging.shutdown()
            sys.stdout.flush()
            sys.stderr.flush()


if __name__ == "__main__":
    serve(ANSWERS, sys.argv[1:])
