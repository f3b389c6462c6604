"""What Snakemake knows of a run, and the hooks around its execution."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property
from typing import Any

from codaflow.pipeline.running.internals.versions import OPTIONAL, needed_to

SNAPSHOT_KEY = "frozen_run"  # in a cluster job's config: the folder of the study's snapshot


class Host:
    """The Snakemake workflow that a study runs in: codaflow's own, or a user's that has it as a module.

    Only the modules of this folder may use ``workflow``, which is Snakemake's own object.
    """

    @needed_to("find the study")
    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        self._undo = ExitStack()
        self.is_main_process: bool = workflow.is_main_process
        self.on_cluster: bool = workflow.remote_exec
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.has_prefix = workflow.modifier.path_modifier.replace_prefix("results/") != "results/"
        # A workflow may have several codaflow modules. All of them share this list.
        self.runs: list[Any] = vars(workflow).setdefault("codaflow_runs", [])
        self.snapshot_variable = f"CODAFLOW_SNAPSHOT_{len(self.runs)}"
        if self.is_module:
            self.config = dict(workflow.config)
            self.config_files = []
            self.snapshot = os.environ.get(self.snapshot_variable)
        else:
            self.config = dict(workflow.config_settings.config or {})
            self.config_files = list(workflow.overwrite_configfiles)
            self.snapshot = self.config.get(SNAPSHOT_KEY)

    @property
    def cores(self) -> int:
        """The number of cores that the run may use on this machine."""
        with OPTIONAL:
            settings = self.workflow.resource_settings
            limits = [limit for limit in (settings.cores, settings.local_cores) if limit]
            return min(limits, default=1)
        return 1

    @cached_property
    def rules(self) -> set[Any]:
        """The study's rules, without the user's own. Ask only once all rules are read."""
        runs = {rule: rule.module_globals.get("RUN") for rule in self.workflow.rules}
        return {rule for rule, run in runs.items() if getattr(run, "host", None) is self}

    def jobs(self) -> list[Any]:
        """The study's jobs that the targets need, whether they are done or not."""
        return [job for job in self.workflow.dag.jobs if job.output and job.rule in self.rules]

    @needed_to("list the jobs")
    def planned(self) -> list[tuple[list[str], bool]]:
        """For each of ``jobs``: its outputs, and whether it has to run."""
        return [(job.output, self.workflow.dag.needrun(job)) for job in self.jobs()]

    @needed_to("list the jobs")
    def unfinished(self) -> set[str]:
        """The outputs of the study's jobs that had to run, and have failed or never started."""
        dag = self.workflow.dag
        jobs = [job for job in self.jobs() if dag.needrun(job) and not dag.finished(job)]
        return {str(file) for job in jobs for file in job.output}

    def failed(self) -> tuple[list[tuple[str, str]], bool]:
        """The log and rule of each of the study's failed jobs, and whether the run was stopped."""
        with OPTIONAL:
            scheduler = self.workflow.scheduler  # None if no job was started
            jobs = [job for job in scheduler.failed if job.log and job.rule in self.rules]
            stopped = bool(scheduler.running or scheduler._user_kill)
            return [(str(job.log[0]), job.rule.name) for job in jobs], stopped
        return [], False

    def replace(self, holder: Any, name: str, value: Any) -> None:
        """Set an attribute that exists, until the execution ends."""
        self._undo.callback(setattr, holder, name, getattr(holder, name))
        setattr(holder, name, value)

    @needed_to("lock the study")
    def around_execution(self, context: Callable[[Any, Any], AbstractContextManager[None]]) -> None:
        """Plan and run the jobs within ``context``, which is given the executor's plugin and its settings.

        Snakemake's ``onstart`` and ``onsuccess`` cannot do this. They come too late for a lock, are not
        called when nothing is to be done, and are ignored in a module.

        Needed by ``test_the_lock_stops_a_run_until_it_is_undone``.
        """
        execute = self.workflow.execute

        def execute_within(executor_plugin: Any, executor_settings: Any, *rest: Any, **options: Any) -> Any:
            with self._undo, context(executor_plugin, executor_settings):
                return execute(executor_plugin, executor_settings, *rest, **options)

        self.workflow.execute = execute_within

    def before_unlock(self, action: Callable[[], object]) -> None:
        """Let ``--unlock`` call ``action`` first.

        Needed by ``test_the_lock_stops_a_run_until_it_is_undone``.
        """

        def act_and_unlock() -> None:
            action()
            unlock()

        with OPTIONAL:
            unlock = self.workflow.unlock
            self.workflow.unlock = act_and_unlock

    def before_planning(self, action: Callable[[], object]) -> None:
        """Call ``action`` when all rules are read, just before Snakemake works out the jobs."""
        plan = self.workflow._build_dag

        def act_and_plan() -> None:
            action()
            plan()

        self.workflow._build_dag = act_and_plan

    def after_planning(self, action: Callable[[], object]) -> None:
        """Call ``action`` when the jobs are worked out, and none has started."""
        plan = self.workflow._build_dag

        def plan_and_act() -> None:
            plan()
            action()

        self.workflow._build_dag = plan_and_act
