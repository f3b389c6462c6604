"""Changes to Snakemake that only save time and writing, in a study with many days or pairs.

``python -m tests.benchmarks.shortcuts`` measures what each one saves. Each is left out where a version of
Snakemake lacks the part that it changes.
"""

import hashlib
import logging
from typing import Any

from codaflow.pipeline.running.internals.host import Host
from codaflow.pipeline.running.internals.versions import OPTIONAL

_FEW = 8  # files; a longer list is not written out
_LONGEST_REASON = 500  # characters


def take_shortcuts(host: Host) -> None:
    """Apply all of ``SHORTCUTS`` once the rules are read."""

    def patch() -> None:
        for shortcut in SHORTCUTS:
            with OPTIONAL:
                shortcut(host)

    with OPTIONAL:
        host.before_planning(patch)


def seek_no_pipes(host: Host) -> None:
    """To see whether an input is a pipe, Snakemake searches all other inputs. The study has no pipes.

    Needed by the benchmark: the search grows as the square of a job's inputs.
    """
    from snakemake.jobs import Job

    def is_pipe(job: Any, file: Any) -> bool:
        return job.rule not in host.rules and usual(job, file)

    usual = Job.is_pipe_or_service_input
    host.replace(Job, "is_pipe_or_service_input", is_pipe)


def weigh_inputs_once(host: Host) -> None:
    """After each job, Snakemake asks the disk again for the size of every input of every waiting job.

    Needed by the benchmark: the asking grows as the square of the jobs, which may be one for each pair.
    """
    from snakemake.scheduling.job_scheduler import JobScheduler

    async def weigh_new_jobs(scheduler: Any, jobs: Any) -> None:
        sizes = getattr(scheduler, "_input_sizes", None)
        if sizes is None:
            await usual(scheduler, jobs)
            return
        scheduler._input_sizes = {}  # or Snakemake would forget the sizes that the new jobs do not need
        await usual(scheduler, set(jobs) - weighed)
        weighed.update(jobs)
        sizes.update(scheduler._input_sizes)
        scheduler._input_sizes = sizes

    weighed: set[Any] = set()
    usual = JobScheduler.update_input_sizes
    host.replace(JobScheduler, "update_input_sizes", weigh_new_jobs)


def record_inputs_briefly(host: Host) -> None:
    """The record of each output lists all inputs, and has a checksum of each, which is worked out anew.

    Here a long list gives way to its digest, and only files that no job makes keep their checksums.
    Finished studies have such records, so without this patch an upgrade would redo their jobs.

    Needed by ``test_a_long_list_of_inputs_is_not_written_out_but_a_change_of_it_counts``.
    """
    records = host.workflow.persistence
    usual_finished = records.finished
    usual_inputs = records._input
    usual_changed = records._input_changed
    recorded_inputs = records.input

    def digest(job: Any) -> list[str]:
        names = repr(usual_inputs(job)).encode()
        return [f"sha256:{hashlib.sha256(names).hexdigest()}"]

    async def finished(job: Any) -> None:
        with OPTIONAL:
            if job.rule in host.rules and len(job.input) > _FEW:
                job = _BriefJob(job, digest(job))
        await usual_finished(job)

    def inputs(job: Any) -> Any:
        return job.digest if isinstance(job, _BriefJob) else usual_inputs(job)

    def inputs_changed(job: Any, file: Any) -> bool:
        return bool(usual_changed(job, file=file) and recorded_inputs(file) != digest(job))

    records.finished = finished
    records._input = inputs
    records._input_changed = inputs_changed


class _BriefJob:
    """A job as it is recorded: its ``input`` has only the files that no other job makes."""

    def __init__(self, job: Any, digest: list[str]) -> None:
        made = {file for files in job.dag.dependencies[job].values() for file in files}
        self._job = job
        self.input = [file for file in job.input if file not in made]
        self.digest = digest

    def __getattr__(self, name: str) -> Any:
        return getattr(self._job, name)


def log_inputs_briefly(host: Host) -> None:
    """Snakemake's log lists all inputs of each job, and again as the reason why it runs.

    Needed by ``test_a_long_list_of_inputs_is_not_written_out_but_a_change_of_it_counts``.
    """
    rules = {rule.name for rule in host.rules}

    def shorten(record: logging.LogRecord) -> bool:
        facts = vars(record)
        if str(facts.get("event")) == "job_info" and facts.get("rule_name") in rules:
            files = facts.get("input", ())
            if len(files) > _FEW:
                facts["input"] = [*files[:2], f"{len(files) - 3:,} more", files[-1]]
            reason = str(facts.get("reason"))
            if len(reason) > _LONGEST_REASON:
                facts["reason"] = "; ".join(part[:_LONGEST_REASON] for part in reason.split("; "))
        return True

    logger = logging.getLogger("snakemake.logging")
    host.replace(logger, "filters", [*logger.filters, shorten])


SHORTCUTS = [seek_no_pipes, weigh_inputs_once, record_inputs_briefly, log_inputs_briefly]
