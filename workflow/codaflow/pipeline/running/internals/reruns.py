"""Which of the study's results are out of date."""

import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from codaflow.pipeline.running.internals.host import Host
from codaflow.pipeline.running.internals.versions import OPTIONAL, needed_to

_PURPOSE = "tell which results are out of date"
_SAME_TIME = 2.0  # s; some disks and archivers round a file's time


@needed_to(_PURPOSE)
def judge_results(host: Host) -> None:
    """Redo the study's files that are unfinished or have no record, but none for a change of code."""

    @needed_to(_PURPOSE)
    def patch() -> None:
        _redo_unrecorded_and_unfinished(host)
        _ignore_code_changes(host)

    host.before_planning(patch)


def _redo_unrecorded_and_unfinished(host: Host) -> None:
    """Snakemake takes a file that it has no record of as current, whatever has changed in the study.

    It also stops at the unfinished files of a killed run, unless it is told to redo them.

    Needed by ``test_results_without_their_records_are_not_taken_as_current`` and
    ``test_only_the_studys_files_are_redone_when_unrecorded_or_unfinished``.
    """
    dag = host.workflow.dag
    settings = host.workflow.dag_settings
    records = host.workflow.persistence
    check_incomplete = dag.check_incomplete

    async def check_records() -> None:
        with needed_to(_PURPOSE):
            outputs = {file for job in host.jobs() for file in job.output}
            unrecorded = [file for file in outputs if _is_unrecorded(file, records)]
            if unrecorded:
                print(
                    f"{len(unrecorded):,} result file(s), such as {min(unrecorded)}, count as out of "
                    "date: nothing in .snakemake records how they were made.",
                    file=sys.stderr,
                )
            dag.forcefiles.update(unrecorded)
            # Whether to redo an unfinished file of the user's own rules is for the user to say.
            if not host.is_module or outputs.issuperset(await dag.incomplete_files()):
                settings.force_incomplete = True
        await check_incomplete()

    dag.check_incomplete = check_records


def _is_unrecorded(file: str, records: Any) -> bool:
    """Whether a file exists without a record, or is another than the one that was recorded."""
    try:
        changed = Path(file).lstat().st_mtime
    except OSError:
        return False
    record = records.metadata(file)
    return record is None or record.endtime is None or abs(record.endtime - changed) > _SAME_TIME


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
