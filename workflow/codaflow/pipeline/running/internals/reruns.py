"""Which of the study's results are out of date."""

from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any

from codaflow.pipeline.running.internals.host import Host
from codaflow.pipeline.running.internals.versions import OPTIONAL, needed_to
from codaflow.pipeline.running.staleness import Output, PlannedJob

Judge = Callable[[list[PlannedJob]], Iterable[str]]

_PURPOSE = "tell which results are out of date"


@needed_to(_PURPOSE)
def judge_results(host: Host, judge: Judge) -> None:
    """Redo the study's files that are unfinished or that ``judge`` names, but none for a change of code."""

    @needed_to(_PURPOSE)
    def patch() -> None:
        _redo_stale_and_unfinished(host, judge)
        _ignore_code_changes(host)

    host.before_planning(patch)


def _redo_stale_and_unfinished(host: Host, judge: Judge) -> None:
    """Snakemake takes some files as current that are not: see ``staleness.py``.

    It also stops at the unfinished files of a killed run, unless it is told to redo them.

    Needed by ``test_after_a_failed_job_the_same_command_makes_what_is_missing``,
    ``test_results_without_their_records_are_not_taken_as_current`` and
    ``test_only_the_studys_files_are_redone_when_unrecorded_or_unfinished``.
    """
    dag = host.workflow.dag
    settings = host.workflow.dag_settings
    records = host.workflow.persistence
    check_incomplete = dag.check_incomplete

    def described(file: Any) -> Output:
        record = records.metadata(file)
        return Output(file, bool(file.flags.get("temp")), record.endtime if record else None)

    async def check_records() -> None:
        with needed_to(_PURPOSE):
            jobs = [PlannedJob(list(map(described, job.output)), job.input) for job in host.jobs()]
            dag.forcefiles.update(judge(jobs))
            # Whether to redo an unfinished file of the user's own rules is for the user to say.
            outputs = {output.path for job in jobs for output in job.outputs}
            if not host.is_module or outputs.issuperset(await dag.incomplete_files()):
                settings.force_incomplete = True
        await check_incomplete()

    dag.check_incomplete = check_records


def _ignore_code_changes(host: Host) -> None:
    """An installation makes the scripts newer than all results. Only a rule's ``version`` marks a change.

    Snakemake also compares the text of a rule's ``script``, which changes when a script is moved.

    Needed by ``test_a_new_installation_redoes_only_the_rules_whose_version_rose`` and
    ``test_new_code_redoes_the_users_rules_and_not_the_studys``.
    """

    async def older_than_script(job: Any) -> AsyncIterator[Any]:
        if job.rule not in host.rules:
            async for file in usual_older(job):
                yield file

    def code_changed(job: Any, **options: Any) -> Any:
        return () if job.rule in host.rules else usual_changed(job, **options)

    with OPTIONAL:
        from snakemake.jobs import Job

        records = host.workflow.persistence
        usual_older = Job.outputs_older_than_script_or_notebook
        usual_changed = records.code_changed
        host.replace(Job, "outputs_older_than_script_or_notebook", older_than_script)
        records.code_changed = code_changed
