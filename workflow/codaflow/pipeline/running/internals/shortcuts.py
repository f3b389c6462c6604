"""Changes to Snakemake that only save time and writing, above all for the jobs of earlier runs.

Without them, a night's update reads, hashes and lists every day of the study. Each one is left out where a
version of Snakemake lacks the part that it changes.
"""

import builtins
import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any

from codaflow.pipeline.running.internals.late_imports import is_imported

_OPTIONAL = suppress(AttributeError, ImportError)
_FEW = 8  # files; a longer list is not written out
_LONGEST_REASON = 500  # characters


def take_shortcuts(workflow: Any, rules: set[Any], replace: Callable[[Any, str, Any], None]) -> None:
    """Before the jobs are worked out. ``replace`` sets an attribute until the execution ends."""
    with _OPTIONAL:
        _seek_no_pipes(rules, replace)
    with _OPTIONAL:
        _weigh_inputs_once(replace)
    with _OPTIONAL:
        _record_inputs_briefly(workflow.persistence, rules)
    with _OPTIONAL:
        _lock_sources_alone(workflow.persistence, workflow.dag, rules)
    with _OPTIONAL:
        _spare_pandas(workflow.persistence, replace)
    with _OPTIONAL:
        _log_briefly({rule.name for rule in rules}, replace)


def _seek_no_pipes(rules: set[Any], replace: Callable[[Any, str, Any], None]) -> None:
    """For each input of a job, Snakemake searches all the others. The study has no pipes."""
    from snakemake.jobs import Job

    is_pipe = Job.is_pipe_or_service_input
    replace(Job, "is_pipe_or_service_input", lambda job, file: job.rule not in rules and is_pipe(job, file))


def _weigh_inputs_once(replace: Callable[[Any, str, Any], None]) -> None:
    """After each job, Snakemake asks the disk again for the size of every input of every waiting job."""
    from snakemake.scheduling.job_scheduler import JobScheduler

    async def weigh_new(scheduler: Any, jobs: Any) -> Any:
        if (known := getattr(scheduler, "_input_sizes", None)) is None:
            return await weigh(scheduler, jobs)
        scheduler._input_sizes = {}  # it forgets all that are not of the given jobs
        await weigh(scheduler, set(jobs) - seen)
        seen.update(jobs)
        known.update(scheduler._input_sizes)
        scheduler._input_sizes = known

    weigh, seen = JobScheduler.update_input_sizes, set[Any]()
    replace(JobScheduler, "update_input_sizes", weigh_new)


def _record_inputs_briefly(records: Any, rules: set[Any]) -> None:
    """The record of each output lists all inputs, and has a checksum of each, which is worked out anew.

    A long list gives way to its digest, and only files that no job makes keep their checksums.
    """

    def digest(job: Any) -> list[str]:
        return [f"sha256:{hashlib.sha256(repr(listed(job)).encode()).hexdigest()}"]

    async def finish(job: Any) -> None:
        brief = job
        with _OPTIONAL:
            if job.rule in rules and len(job.input) > _FEW:
                brief = _Brief(job, list(_sources(job)), digest(job))
        await finished(brief)

    finished, listed, changed, recorded = (
        records.finished,
        records._input,
        records._input_changed,
        records.input,
    )
    records.finished = finish
    records._input = lambda job: job.digest if isinstance(job, _Brief) else listed(job)
    records._input_changed = lambda job, file: changed(job, file=file) and recorded(file) != digest(job)


class _Brief:
    """A job as it is recorded."""

    def __init__(self, job: Any, sources: list[Any], digest: list[str]) -> None:
        self._job, self.input, self.digest = job, sources, digest

    def __getattr__(self, name: str) -> Any:
        return getattr(self._job, name)


def _sources(job: Any) -> Iterator[Any]:
    made = {file for files in job.dag.dependencies[job].values() for file in files}
    return (file for file in job.input if file not in made)


def _lock_sources_alone(records: Any, dag: Any, rules: set[Any]) -> None:
    """The study has a lock of its own, so Snakemake's need not list the results that its jobs read."""
    inputs = records.all_inputfiles

    def sources() -> Any:
        with _OPTIONAL:
            made = {file for job in dag.jobs if job.rule in rules for file in job.output}
            return {file for file in inputs() if file not in made}
        return inputs()

    records.all_inputfiles = sources


def _spare_pandas(records: Any, replace: Callable[[Any, str, Any], None]) -> None:
    """Snakemake imports it to see whether a param is a table. None can be, as long as it is not imported."""
    from snakemake.iocontainers import Snakemake

    def import_if_there(name: str, *rest: Any) -> Any:
        if name in ("pandas", "numpy", "polars") and not is_imported(name):
            raise ModuleNotFoundError(name)
        return __import__(name, *rest)

    any_value, builtin = records._serialize_param_pandas, records._serialize_param_builtin
    records._serialize_param_pandas = lambda value: (any_value if is_imported("pandas") else builtin)(value)
    store = Snakemake._safely_store_params  # which does without the libraries that are not installed
    names = {**store.__globals__, "__builtins__": {**vars(builtins), "__import__": import_if_there}}
    replace(Snakemake, "_safely_store_params", FunctionType(store.__code__, names, closure=store.__closure__))


def _log_briefly(rules: set[str], replace: Callable[[Any, str, Any], None]) -> None:
    def shorten(record: logging.LogRecord) -> bool:
        facts = vars(record)
        if str(facts.get("event")) == "job_info" and facts.get("rule_name") in rules:
            if len(files := facts.get("input", ())) > _FEW:
                facts["input"] = [*files[:2], f"{len(files) - 3:,} more", files[-1]]
            if len(reason := str(facts.get("reason"))) > _LONGEST_REASON:
                facts["reason"] = "; ".join(part[:_LONGEST_REASON] for part in reason.split("; "))
        return True

    logger = logging.getLogger("snakemake.logging")
    replace(logger, "filters", [*logger.filters, shorten])
