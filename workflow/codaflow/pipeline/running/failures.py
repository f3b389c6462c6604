"""Why jobs failed, in their own words, for the run to give at its end.

Each job has a file of its own: on a shared disk, lines that several machines add to one file get lost.
"""

import hashlib
import json
import sys
from pathlib import Path
from typing import NamedTuple

_MESSAGES_SHOWN = 10


class Failure(NamedTuple):
    message: str
    final: bool  # whether another attempt would end the same way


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
