"""A process that imports the libraries once, and forks for each job. It is a script, or a fork of the run.

It reads a request a line, and answers with the job's exit status. It runs no job itself, so one job
can leave nothing behind for the next.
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
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

ANSWERS = 3  # the file descriptor of the answers; the requests come on standard input
_USUAL_THRESHOLD = 700  # Python's, for collecting garbage; the run has raised its own


def serve_in_fork(requests: int, answers: int, expected: list[str], environment: dict[str, str]) -> NoReturn:
    """Make a fork of the run like a new launcher, and serve. It never returns to the run's code."""
    try:
        os.dup2(requests, 0)
        os.environ.update(environment)
        gc.freeze()  # or a collection would copy the pages that it shares with the run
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
    wanted: list[str] = []
    for line in os.fdopen(0, closefd=False):
        script, scripts_folder = json.loads(line)
        if scripts_folder not in sys.path:
            sys.path.append(scripts_folder)
        _import_all([*_imports_of(script), *wanted])
        gc.freeze()  # or a job's first collection would copy every page
        reading, writing = os.pipe()
        job = os.fork()
        if job == 0:
            signal.signal(signal.SIGINT, on_interrupt)
            if interrupts:  # it came during the imports
                os._exit(130)
            os.close(answers)
            _run(script, writing)
        os.close(writing)
        with os.fdopen(reading) as imported:
            wanted = imported.read().split()
        status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
        with suppress(BrokenPipeError):
            os.write(answers, b"%d\n" % status)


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


def _run(script: str, report: int) -> NoReturn:
    """Run the script as Python would, and report what it imported on the way, for the jobs to come."""
    known, status = set(sys.modules), 1
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        logging.root.handlers.clear()
        sys.argv = [script]
        runpy.run_path(script, run_name="__main__")
        status = 0
    except SystemExit as end:
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
        else:
            status = int(end.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(Exception), os.fdopen(report, "w") as imported:
            logging.shutdown()
            sys.stdout.flush()
            sys.stderr.flush()
            imported.write(" ".join(name for name in list(sys.modules) if name not in known))
        os._exit(status)


if __name__ == "__main__":
    serve(ANSWERS, sys.argv[1:])
