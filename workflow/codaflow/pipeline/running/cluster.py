"""A run whose jobs go to other machines: what they ask for, which stay here, and which are tried again.

It is all in this one place so that no rule has to know.
"""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.running import failures, lock, slurm, snapshot
from codaflow.pipeline.running.internals import submission
from codaflow.pipeline.running.internals.host import Host

# These take seconds, which is less than a job waits in a queue.
LIGHT_RULES = (
    "plot_*",
    "read_*",
    "tabulate_*",
    "list_*",
    "choose_curve",
    "compare_models",
    "*_report",
    "write_methods",
)
LIGHT_MEMORY = 2000  # MB; a light rule with a larger job is submitted like any other
_SNAKEMAKE_MEMORY = 300  # MB; two Snakemake processes stay alive around a submitted job's script
# From the declared value and the attempt. A rule's own memory already doubles with each attempt.
_GROWTH: dict[str, submission.Growth] = {
    "mem_mb": lambda declared, attempt: declared + _SNAKEMAKE_MEMORY * 2 ** (attempt - 1),
    "runtime": lambda declared, attempt: declared * 2 ** (attempt - 1),
}
_SUBMITTED = "submitted-to-slurm"


@contextmanager
def submitting(host: Host, plan: Plan, owner: str, plugin: Any, settings: Any) -> Iterator[None]:
    """Around the execution, while the study's lock is held."""
    name, token, on_slurm = plan.study.name, owner.split()[-1], plugin.name == "slurm"
    folder = _runs(name) / token

    def after_planning() -> None:
        submission.keep_local(host, _is_light, LIGHT_MEMORY)
        snapshot.save(plan, folder)
        if on_slurm:
            (folder / _SUBMITTED).touch()

    def is_final(log: str) -> bool:
        failure = failures.recorded(lock.failure_folder(name), log)
        return bool(failure and failure.final)

    if on_slurm:
        if not shutil.which("sbatch"):
            raise InputError("There is no sbatch here. Run on a Slurm login node, or without the profile.")
        if slurm.lacks_accounting():
            submission.ask_squeue(host, settings)
        submission.name_slurm_jobs(host, settings, lambda wanted: slurm.job_prefix(wanted, token))
        submission.shorten_slurm_pauses(host, plugin)
    submission.hand_to_jobs(host, folder, after_planning)
    submission.retry_unless(host, is_final)
    submission.grow_resources(host, _GROWTH)
    try:
        yield
    except BaseException:
        # The executor misses jobs that are being submitted or looked at when it is interrupted.
        try:
            end_runs(name)
        except InputError as error:
            print(f"Warning: {error}", file=sys.stderr)
        raise
    shutil.rmtree(folder, ignore_errors=True)


def end_runs(study: str, whatever_is_left: bool = False) -> None:
    """Cancel what interrupted runs have submitted: Snakemake would make no record of its results."""
    for folder in sorted(_runs(study).glob("*")):
        if (folder / _SUBMITTED).exists():
            with suppress(*([InputError] if whatever_is_left else [])):
                slurm.cancel_jobs(folder.name)
        shutil.rmtree(folder, ignore_errors=True)


def _is_light(script: str) -> bool:
    return any(fnmatchcase(script, light) for light in LIGHT_RULES)


def _runs(study: str) -> Path:
    return lock.owner_file(study).with_suffix(".runs")
