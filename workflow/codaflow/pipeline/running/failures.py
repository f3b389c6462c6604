"""Why jobs failed, in their own words, for the run to give at its end; and that the run failed.

Each job has a file of its own: on a shared disk, lines that several machines add to one file get lost.
"""

import hashlib
import json
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_MESSAGES_SHOWN = 10
_FAILED_RUN = "unfinished.txt"  # the next run empties its folder


class Failure(NamedTuple):
    message: str
    final: bool  # whether another attempt would end the same way


class FailedRun(NamedTuple):
    time: float  # s since 1970
    unfinished: set[str]  # the files that it had to make, and did not


def record_run(folder: Path, unfinished: Iterable[str] = ()) -> None:
    """For ``codaflow status``. A run that is refused knows of no files, and keeps those of the one before."""
    with suppress(OSError):  # a full disk must not hide the run's own error
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / _FAILED_RUN).open("a", encoding="utf-8") as file:
            file.writelines(f"{name}\n" for name in unfinished)
        (folder / _FAILED_RUN).touch()


def failed_run(folder: Path) -> FailedRun | None:
    """The last run, if it failed."""
    file = folder / _FAILED_RUN
    try:
        return FailedRun(file.stat().st_mtime, set(file.read_text(encoding="utf-8").splitlines()))
    except (OSError, ValueError):
        return None


def record(folder: Path, log: str, failure: Failure) -> None:
    """A job is known by its log's path."""
    try:
        _file(folder, log).write_text(json.dumps(failure), encoding="utf-8")
    except OSError:
        print(failure.message, file=sys.stderr)


def recorded(folder: Path, log: str) -> Failure | None:
    try:
        return Failure(*json.loads(_file(folder, log).read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return None


def messages(folder: Path, failed_jobs: list[tuple[str, str]]) -> list[str]:
    """Each message once, from the jobs' logs and rules. A job that was killed or never started has none."""
    lines: dict[str, None] = {}
    silent: dict[str, list[str]] = {}
    for log, rule in sorted(failed_jobs):
        if failure := recorded(folder, log):
            lines[failure.message] = None
        else:
            silent.setdefault(rule, []).append(log)
    for rule, logs in silent.items():
        lines[f"Error: {len(logs):,} job(s) of {rule} were stopped or could not start, such as {logs[0]}"] = (
            None
        )
    shown = list(lines)
    if len(shown) > _MESSAGES_SHOWN:
        shown[_MESSAGES_SHOWN:] = [
            f"{len(shown) - _MESSAGES_SHOWN:,} other message(s) are in the jobs' logs."
        ]
    return shown


def _file(folder: Path, log: str) -> Path:
    return folder / f"{hashlib.sha256(log.encode(errors='replace')).hexdigest()[:24]}.json"
