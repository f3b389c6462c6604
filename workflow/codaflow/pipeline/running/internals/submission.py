"""Jobs that go to a cluster. Most of the tests named here need a Slurm: ``make test-cluster``."""

import asyncio
import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from codaflow.pipeline.running.internals.host import SNAPSHOT_KEY, Host
from codaflow.pipeline.running.internals.versions import OPTIONAL, needed_to

Growth = Callable[[int, int], int]  # a resource, from its declared value and the attempt


@needed_to("hand the study to cluster jobs")
def hand_to_jobs(host: Host, snapshot: Path, save: Callable[[], object]) -> None:
    """Let jobs read the study from a snapshot, which ``save`` writes once the jobs are worked out.

    The snapshot takes the place of the config. A module's config is the user's and stays, so there an
    environment variable names the snapshot.

    Needed by ``test_plain_snakemake_equals_the_local_run_though_study_and_archive_change_meanwhile`` and
    ``test_a_module_keeps_its_study_and_the_users_jobs_keep_their_config``.
    """
    if host.is_module:
        os.environ[host.snapshot_variable] = str(snapshot)
        host.workflow.register_envvars(host.snapshot_variable)
    else:
        host.replace(host.workflow.config_settings, "configfiles", [])
        host.replace(host.workflow.config_settings, "config_args", [f"{SNAPSHOT_KEY}={snapshot}"])
    host.after_planning(save)


def keep_local(host: Host, is_light: Callable[[str], bool], most_memory: int) -> None:
    """Submit no rule whose script has a light name, and whose jobs all declare at most ``most_memory`` MB.

    Needed by ``test_plain_snakemake_equals_the_local_run_though_study_and_archive_change_meanwhile``.
    """
    with OPTIONAL:
        light = {rule for rule in host.rules if rule.script and is_light(Path(rule.script).stem)}
        jobs = [job for job in host.jobs() if job.rule in light]
        large = {job.rule for job in jobs if job.resources.get("mem_mb", 0) > most_memory}
        host.workflow.localrules(*(rule.name for rule in light - large))


def keep_results_on_failure(host: Host) -> None:
    """Let a cluster job that fails remove no results.

    If the job has outlived its node, the results are those of the next attempt.

    Needed by ``test_a_run_equals_the_local_one_after_too_much_memory_and_two_lost_nodes``.
    """

    async def clean_up(job: Any, *rest: Any, **options: Any) -> None:
        if job.rule not in host.rules:
            await usual(job, *rest, **options)

    with OPTIONAL:
        from snakemake.jobs import Job

        usual = Job.cleanup
        host.replace(Job, "cleanup", clean_up)


def retry_unless(host: Host, is_final: Callable[[str], bool]) -> None:
    """Try no local job again, and none whose failure ``is_final``, which is given the job's log.

    Needed by ``test_a_jobs_message_reaches_the_user_and_bad_input_is_not_tried_again``.
    """

    def retries(job: Any) -> int:
        with OPTIONAL:
            if job.rule in host.rules and (job.is_local or (job.log and is_final(str(job.log[0])))):
                return 0
        return int(usual.__get__(job))

    with OPTIONAL:
        from snakemake.jobs import Job

        usual = Job.restart_times
        host.replace(Job, "restart_times", property(retries))


def grow_resources(host: Host, growth: Mapping[str, Growth]) -> None:
    """Change the rules' resources with each attempt. What the user has set is left as it is.

    Needed by ``test_the_wheel_equals_the_local_run_after_a_job_is_cancelled_midway``.
    """
    with OPTIONAL:
        for rule in host.rules:
            set_by_user = host.workflow.resource_settings._parsed_overwrite_resources.get(rule.name, {})
            declared = set(rule.resources) - set(set_by_user)
            for key in declared.intersection(growth):
                rule.resources[key] = _grown(rule.resources[key].evaluate, growth[key])


def _grown(evaluate: Callable[..., Any], grow: Growth) -> Callable[..., Any]:
    def for_attempt(wildcards: Any, **known: Any) -> Any:
        declared = evaluate(wildcards, **known).value
        return grow(declared, known["attempt"]) if isinstance(declared, int) else declared

    return for_attempt


@needed_to("name its Slurm jobs, and so cancel those of a killed run")
def name_slurm_jobs(host: Host, settings: Any, job_prefix: Callable[[str | None], str]) -> None:
    """``job_prefix`` is given the user's own prefix, if there is one, and returns the one to use.

    Needed by ``test_the_jobs_of_a_killed_run_are_cancelled_by_the_next``.
    """
    host.replace(settings, "jobname_prefix", job_prefix(settings.jobname_prefix))


def ask_squeue(host: Host, settings: Any) -> None:
    """The executor asks ``sacct`` wherever that is installed, and waits for ever if it has no database.

    Needed by every test of ``make test-cluster``, whose Slurm has none.
    """
    with OPTIONAL:
        host.replace(settings, "status_command", "squeue")


def shorten_slurm_pauses(host: Host, plugin: Any) -> None:
    """The executor's pause between looks at the queue grows to three minutes, and outlasts a finished run.

    Needed by ``test_the_slurm_executors_pause_ends_with_the_run_or_else_is_its_own``.
    """

    async def pause(executor: Any) -> None:
        try:
            shortest = executor.workflow.executor_settings.init_seconds_before_status_checks
            end = time.monotonic() + min(executor.next_seconds_between_status_checks, 3 * shortest)
            while executor.wait and time.monotonic() < end:
                await asyncio.sleep(0.2)
        except AttributeError:
            await usual(executor)

    with OPTIONAL:
        usual = plugin.executor.sleep
        host.replace(plugin.executor, "sleep", pause)
