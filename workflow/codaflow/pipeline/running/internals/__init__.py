"""What reaches into Snakemake, which has no setting or plugin interface for any of it.

``shortcuts`` and ``late_imports`` hold the changes that only save time.

Its handlers come too late for a lock, are not called when nothing is to be done, and are ignored in a module.
Where another version lacks what is used here, the run stops (``_needed_to``), unless it is only slower or
noisier without it (``_OPTIONAL``). Snakemake is imported late, because that is slow.
"""

import asyncio
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError
from codaflow.pipeline.running.internals.late_imports import import_snakemake
from codaflow.pipeline.running.internals.shortcuts import take_shortcuts

_OPTIONAL = suppress(AttributeError, ImportError)
_SNAPSHOT_KEY = "frozen_run"
_SAME_TIME = 2.0  # s; some disks and archivers round a file's time


@contextmanager
def _needed_to(purpose: str) -> Iterator[None]:
    try:
        yield
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"With this version of Snakemake, codaflow cannot {purpose} ({error}). "
            "Install codaflow again with pip, which chooses a version that works."
        ) from None


@_needed_to("start a run")
def command_line() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The two halves of Snakemake's command: one parses the options, and the other acts on them."""
    import_snakemake()
    from snakemake.cli import args_to_api, parse_args

    return parse_args, args_to_api


def filter_terminal(console: logging.Filter) -> None:
    for handler in logging.getLogger("snakemake.logging").handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(console)


class Host:
    """The Snakemake workflow that a study runs in: codaflow's own, or a user's that has it as a module.

    The user's own rules are left as they are.
    """

    @_needed_to("find the study")
    def __init__(self, workflow: Any) -> None:
        self._workflow, self._undo = workflow, ExitStack()
        self.is_main_process: bool = workflow.is_main_process
        self.on_cluster: bool = workflow.remote_exec
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.has_prefix = workflow.modifier.path_modifier.replace_prefix("results/") != "results/"
        self.config = dict(workflow.config if self.is_module else workflow.config_settings.config or {})
        self.config_files = [] if self.is_module else list(workflow.overwrite_configfiles)
        self.runs: list[Any] = vars(workflow).setdefault("codaflow_runs", [])
        self._variable = f"CODAFLOW_SNAPSHOT_{len(self.runs)}"
        self.snapshot = os.environ.get(self._variable) if self.is_module else self.config.get(_SNAPSHOT_KEY)

    @property
    def cores(self) -> int:
        """Those that the run may use on this machine."""
        with _OPTIONAL:
            given = self._workflow.resource_settings
            return min(filter(None, (given.cores, given.local_cores)), default=1)
        return 1

    @cached_property
    def _rules(self) -> set[Any]:
        runs = {rule: rule.module_globals.get("RUN") for rule in self._workflow.rules}
        return {rule for rule, run in runs.items() if getattr(run, "host", None) is self}

    def _jobs(self) -> list[Any]:
        return [job for job in self._workflow.dag.jobs if job.output and job.rule in self._rules]

    def _replace(self, holder: Any, name: str, value: Any) -> None:
        """Until the execution ends."""
        self._undo.callback(setattr, holder, name, getattr(holder, name))
        setattr(holder, name, value)

    @_needed_to("lock the study")
    def around_execution(self, context: Callable[[Any, Any], AbstractContextManager[None]]) -> None:
        """The context is given the executor's plugin and its settings."""
        execute = self._workflow.execute

        def execute_within(executor_plugin: Any, executor_settings: Any, *rest: Any, **options: Any) -> Any:
            with self._undo, context(executor_plugin, executor_settings):
                return execute(executor_plugin, executor_settings, *rest, **options)

        self._workflow.execute = execute_within

    def before_unlock(self, action: Callable[[], object]) -> None:
        with _OPTIONAL:
            unlock = self._workflow.unlock
            self._workflow.unlock = lambda: (action(), unlock())

    def explain_targets(
        self, explain: Callable[[list[str], list[str], list[str]], None], inputs: list[str]
    ) -> None:
        """``explain`` is given what was asked for and cannot be made, all rules, and the default targets.

        ``inputs`` are the results that the study file itself names.
        """

        def named(*options: str) -> list[str]:
            words = [str(word) for option in options for word in getattr(workflow.dag_settings, option, ())]
            return sorted(word for word in words if not workflow.is_rule(word))

        def with_siblings(file: str) -> Iterator[str]:
            for rule in workflow.rules:
                if match := next(filter(None, (output.match(file) for output in rule.output)), None):
                    yield from (str(output.apply_wildcards(match.groupdict())) for output in rule.output)

        def refuse(words: list[str]) -> None:
            with _OPTIONAL:
                defaults = workflow.get_rule("all").input if words else ()
                files = list(dict.fromkeys(one for file in defaults for one in with_siblings(str(file))))
                without_rule = [word for word in words if not any(with_siblings(word))]
                explain(without_rule or words, [rule.name for rule in workflow.rules], files)

        def build_or_explain() -> Any:
            # Snakemake passes over a mistyped rule after these options.
            refuse([word for word in named("forcerun", "until", "omit_from") if "/" not in word])
            try:
                return build()
            except Exception as error:
                if type(error).__name__ in (
                    "MissingRuleException",
                    "MissingInputException",
                    "InputFunctionException",
                ):
                    refuse([file for file in inputs if not any(with_siblings(file))])
                    refuse(named("targets", "forcerun"))
                raise

        with _OPTIONAL:
            workflow, build = self._workflow, self._workflow._build_dag
            workflow._build_dag = build_or_explain

    @_needed_to("tell which results are out of date")
    def judge_results(self) -> None:
        """Redo the study's files that are unfinished or have no record, but none for a change of code."""
        build = self._workflow._build_dag

        @_needed_to("tell which results are out of date")
        def prepare() -> None:
            self._redo_unrecorded()
            self._ignore_code_changes()
            take_shortcuts(self._workflow, self._rules, self._replace)

        self._workflow._build_dag = lambda: (prepare(), build())[1]

    def _redo_unrecorded(self) -> Any:
        """Snakemake takes a file that it has no record of as current, whatever has changed in the study."""
        dag, settings, records = self._workflow.dag, self._workflow.dag_settings, self._workflow.persistence
        check_incomplete = dag.check_incomplete

        async def check_records() -> None:
            with _needed_to("tell which results are out of date"):
                outputs = {file for job in self._jobs() for file in job.output}
                if unrecorded := [file for file in outputs if _is_unrecorded(file, records)]:
                    print(
                        f"{len(unrecorded):,} result file(s), such as {min(unrecorded)}, count as out of "
                        "date: nothing in .snakemake records how they were made.",
                        file=sys.stderr,
                    )
                dag.forcefiles.update(unrecorded)
                settings.force_incomplete |= not self.is_module or outputs >= {*await dag.incomplete_files()}
            await check_incomplete()

        dag.check_incomplete = check_records

    def _ignore_code_changes(self) -> Any:
        """An installation makes the scripts newer than all results. A rule's ``version`` marks a change."""

        async def older_than_script(job: Any) -> Any:
            if job.rule not in self._rules:
                async for file in older(job):
                    yield file

        with _OPTIONAL:
            from snakemake.jobs import Job

            records = self._workflow.persistence
            older, changed = Job.outputs_older_than_script_or_notebook, records.code_changed
            self._replace(Job, "outputs_older_than_script_or_notebook", older_than_script)
            records.code_changed = lambda job, **file: () if job.rule in self._rules else changed(job, **file)

    @_needed_to("download")
    def prepare_downloads(self) -> None:
        """One job at a time asks the data centre. Targets and forced rules are meant for the analysis."""
        self._workflow.register_resource("data_centre", 1)
        if not self.is_module:
            self._workflow.dag_settings = type(self._workflow.dag_settings)()

    def start_scripts_with(self, run: Callable[[str, str, str], None]) -> None:
        """``run`` is given the script, its folder and the temporary folder.

        A job with an environment of its own still starts afresh.
        """

        def execute(job: Any, script: str, *rest: Any, **options: Any) -> None:
            folders = None
            with _OPTIONAL:
                apart = job.conda_env or job.container_img or job.env_modules or job.shadow_dir
                plain = job.is_local and not (apart or job.bench_record)
                if plain and any(rule.name == job.rulename for rule in self._rules):
                    folders = str(Path(job.local_path).resolve().parent), str(job.resources.get("tmpdir", ""))
            if folders:
                run(script, *folders)
            else:
                start_afresh(job, script, *rest, **options)

        with _OPTIONAL:
            from snakemake.script import PythonScript

            start_afresh = PythonScript.execute_script
            self._replace(PythonScript, "execute_script", execute)

    @_needed_to("list the jobs")
    def planned(self) -> list[tuple[list[str], bool]]:
        """For each of the study's jobs that the targets need: its outputs, and whether it has to run."""
        return [(job.output, self._workflow.dag.needrun(job)) for job in self._jobs()]

    def failed(self) -> tuple[list[tuple[str, str]], bool]:
        """The log and rule of each of the study's failed jobs, and whether the run was stopped."""
        with _OPTIONAL:
            scheduler = self._workflow.scheduler  # None if no job was started
            jobs = [job for job in scheduler.failed if job.log and job.rule in self._rules]
            stopped = bool(scheduler.running or scheduler._user_kill)
            return [(str(job.log[0]), job.rule.name) for job in jobs], stopped
        return [], False

    @_needed_to("hand the study to cluster jobs")
    def hand_to_jobs(self, snapshot: Path, after_planning: Callable[[], object]) -> None:
        """The snapshot takes the place of the config, but a module's config is the user's and stays."""
        workflow, build = self._workflow, self._workflow._build_dag
        if self.is_module:
            os.environ[self._variable] = str(snapshot)
            workflow.register_envvars(self._variable)
        else:
            self._replace(workflow.config_settings, "configfiles", [])
            self._replace(workflow.config_settings, "config_args", [f"{_SNAPSHOT_KEY}={snapshot}"])
        workflow._build_dag = lambda: (build(), after_planning())

    def keep_local(self, is_light: Callable[[str], bool], most_memory: int) -> None:
        """The rules whose script has a light name, and whose jobs all declare at most this many MB."""
        with _OPTIONAL:
            light = {rule for rule in self._rules if rule.script and is_light(Path(rule.script).stem)}
            jobs = [job for job in self._jobs() if job.rule in light]
            large = {job.rule for job in jobs if job.resources.get("mem_mb", 0) > most_memory}
            self._workflow.localrules(*(rule.name for rule in light - large))

    def keep_results_on_failure(self) -> None:
        """In a cluster job. If it has outlived its node, the results are those of the next attempt."""

        async def clean_up(job: Any, *rest: Any, **options: Any) -> None:
            if job.rule not in self._rules:
                await usual(job, *rest, **options)

        with _OPTIONAL:
            from snakemake.jobs import Job

            usual = Job.cleanup
            self._replace(Job, "cleanup", clean_up)

    def retry_unless(self, is_final: Callable[[str], bool]) -> None:
        """No local job is tried again, and none whose log ``is_final``."""

        def retries(job: Any) -> int:
            with _OPTIONAL:
                if job.rule in self._rules and (job.is_local or (job.log and is_final(str(job.log[0])))):
                    return 0
            return int(usual.__get__(job))

        with _OPTIONAL:
            from snakemake.jobs import Job

            usual = Job.restart_times
            self._replace(Job, "restart_times", property(retries))

    def grow_resources(self, growth: dict[str, Callable[[int, int], int]]) -> None:
        """By functions of the declared value and the attempt. What the user has set is left as it is."""
        with _OPTIONAL:
            for rule in self._rules:
                given = self._workflow.resource_settings._parsed_overwrite_resources.get(rule.name, {})
                for key in growth.keys() & set(rule.resources) - set(given):
                    rule.resources[key] = _grown(rule.resources[key].evaluate, growth[key])

    def adjust_slurm(self, plugin: Any, settings: Any, job_prefix: Callable[[str | None], str]) -> None:
        """The executor's pause grows to three minutes, and a run that has ended would wait it out."""

        async def pause(executor: Any) -> None:
            try:
                shortest = executor.workflow.executor_settings.init_seconds_before_status_checks
                end = time.monotonic() + min(executor.next_seconds_between_status_checks, 3 * shortest)
                while executor.wait and time.monotonic() < end:
                    await asyncio.sleep(0.2)
            except AttributeError:
                await sleep(executor)

        with _needed_to("name its Slurm jobs, and so cancel those of a killed run"):
            self._replace(settings, "jobname_prefix", job_prefix(settings.jobname_prefix))
        with _OPTIONAL:
            sleep = plugin.executor.sleep
            self._replace(plugin.executor, "sleep", pause)


def _is_unrecorded(file: str, records: Any) -> bool:
    """Whether a file exists without a record, or is another than the one that was recorded."""
    try:
        changed = Path(file).lstat().st_mtime
    except OSError:
        return False
    record = records.metadata(file)
    return record is None or record.endtime is None or abs(record.endtime - changed) > _SAME_TIME


def _grown(evaluate: Callable[..., Any], grow: Callable[[int, int], int]) -> Callable[..., Any]:
    def for_attempt(wildcards: Any, **known: Any) -> Any:
        declared = evaluate(wildcards, **known).value
        return grow(declared, known["attempt"]) if isinstance(declared, int) else declared

    return for_attempt
