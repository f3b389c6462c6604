"""A few lines of progress in place of Snakemake's account of every job, which still goes to its log."""

import logging
import re
import sys
import time
from collections import Counter
from datetime import timedelta
from typing import Any

from codaflow.core.errors import listing
from codaflow.pipeline.running.building import BuildProgress
from codaflow.pipeline.running.internals.command import filter_terminal

DISK_FULL = "Error: the disk is full. Make room and give the same command again: it goes on where it stopped."

_SECONDS_A_LINE = 15  # where the output is a file
_FAILURES_SHOWN = 5
# Snakemake's words for a failed job, which says better itself what went wrong.
_REPEATS = re.compile(
    r"CalledProcessError|Exiting because a job|At least one job did not|Job failed, going on"
    r"|Removing output files of failed|Assuming unrestricted"
    r"|No SLURM account given|No account was given|Unable to guess SLURM account"
    r"|Could not retrieve node information|'squeue' should work reliably"
    r"|Your conda installation is not configured to use strict"  # the environments have one channel
)
_SLURM_STATE = re.compile(r"SLURM-job '(\S+)' failed.*?SLURM status is: '(\w+)'")
_SLURM_REFUSAL = re.compile(
    r"sbatch failed. The error message was '(.*?)'\.\n|exception: (.*)For further", re.DOTALL
)


class Console(logging.Filter):
    """A filter for Snakemake's terminal output. Until ``executing`` is set, it lets notices through."""

    def __init__(self, silent: bool = False) -> None:
        super().__init__()
        self.executing = False
        self._silent = silent
        self._started = self._shown = time.monotonic()
        self._jobs: int | None = None
        self._line_open = False
        self._failures = 0
        self._building = BuildProgress(self._say, _SECONDS_A_LINE)

    def attach(self) -> None:
        filter_terminal(self)
        # On a full disk, every line for the log would otherwise print a traceback.
        logging.raiseExceptions = False

    def filter(self, record: logging.LogRecord) -> bool:
        event, text, facts = str(getattr(record, "event", "")), str(record.msg), vars(record)
        if self._silent:
            return record.levelno >= logging.ERROR
        if self._building.takes(text):
            return False
        if event == "run_info" and "stats" in facts:
            self._plan(facts["stats"])
        elif event == "progress":
            self._progress(facts["done"], self._jobs or facts["total"])
        elif event == "job_error":
            self._failures += 1
            if self._failures <= _FAILURES_SHOWN:
                self._say(f"A job of {facts['rule_name']} {_ending(facts)}")
        elif text.startswith("Trying to restart job"):
            if self._failures <= _FAILURES_SHOWN:
                self._say("It is tried again.")
        elif "No space left on device" in text or "Disk quota exceeded" in text:
            self._say(DISK_FULL)
        elif text.startswith(("Nothing to be done", "Terminating processes", "Will exit after")):
            self._say(text)
        elif not _REPEATS.search(text) and (record.levelno >= logging.WARNING or not self.executing):
            self.end_line()
            return True
        return False

    def end_line(self) -> None:
        if self._line_open:
            print(file=sys.stderr)
        self._line_open = False

    def _say(self, text: str) -> None:
        self.end_line()
        print(text, file=sys.stderr)

    def _plan(self, stats: dict[str, int]) -> None:
        counts: Counter[str] = Counter()
        for rule, count in stats.items():
            # Rules that are made in a loop differ only in their number.
            counts[re.sub(r"_\d+$", "", rule)] += 0 if rule in ("total", "all") else count
        if self._jobs is None:
            kinds = listing((f"{rule} {count:,}" for rule, count in (+counts).most_common()), 40)
            self._say(f"{counts.total():,} job(s) to run: {kinds}.")
        self._jobs = counts.total()

    def _progress(self, done: int, jobs: int) -> None:
        now = time.monotonic()
        if done > jobs:  # the rule that only names the targets
            return
        line = f"{done:,} of {jobs:,} jobs done ({100 * done // jobs}%) in "
        line += str(timedelta(seconds=round(now - self._started)))
        if sys.stderr.isatty():
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._line_open = True
        elif done == jobs or now - self._shown >= _SECONDS_A_LINE:
            self._shown = now
            self._say(line)


def _ending(facts: dict[str, Any]) -> str:
    """How a job failed, with what Slurm said of it."""
    account = facts.get("rule_msg") or ""
    if refusal := _SLURM_REFUSAL.search(account):
        return f"could not be submitted: {refusal[1] or refusal[2]}"
    state = _SLURM_STATE.search(account)
    return (
        f"failed{f' (Slurm job {state[1]}: {state[2]})' if state else ''}. Its log: {listing(facts['log'])}"
    )
