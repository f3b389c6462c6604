"""What the Snakefile does before the first job and after the last."""

import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from codaflow.core.errors import InputError, listing
from codaflow.pipeline.planning.checks import check_plan, skipped_rows
from codaflow.pipeline.planning.correlate import list_correlations
from codaflow.pipeline.planning.download import Downloads
from codaflow.pipeline.planning.groups import divided_groups
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.vanished import vanished_notices
from codaflow.pipeline.running import cluster, failures, lock, snapshot, staleness
from codaflow.pipeline.running.caches import place_numba_cache
from codaflow.pipeline.running.console import Console
from codaflow.pipeline.running.forks import forked_jobs
from codaflow.pipeline.running.internals.host import Host
from codaflow.pipeline.running.internals.reruns import judge_results
from codaflow.pipeline.running.internals.shortcuts import take_shortcuts
from codaflow.pipeline.running.internals.submission import keep_results_on_failure
from codaflow.pipeline.running.internals.targets import explain_targets, prepare_downloads
from codaflow.pipeline.running.targets import named_results, refuse_targets
from codaflow.results.earlier import put_aside
from codaflow.results.paths import Paths
from codaflow.study.load import load_study
from codaflow.study.root import Study

STUDY_KEY = "study_file"
PHASE_KEY = "phase"
_SUMMARISED = {
    "correlations": Paths().quality.nc,
    "truths": Paths().truths.csv,
    "models": Paths().model("{}").json,
    "monitors": Paths().monitor("{}").json,
    "series": Paths().series("{}").json,
    "events": Paths().events("{}").json,
}


@contextmanager
def stop_on_bad_input() -> Iterator[None]:
    """End the program with the message alone."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)


@dataclass
class Caller:
    """The ``codaflow`` command, which runs Snakemake in its own process: what it wants, and what it
    learns."""

    current: ClassVar["Caller | None"] = None

    console: Console | None = None
    is_planned: bool = False  # whether the study was accepted
    goes_on: bool = False  # whether the analysis is still to come
    jobs: int = 0
    jobs_to_run: int = 0
    outputs: Sequence[str] = ()  # of all those jobs


class Run:
    """A study in one call of Snakemake: its plan, and any downloads that must come first."""

    @classmethod
    def of(cls, workflow: Any) -> "Run":
        """Each ``use rule`` reads a module's Snakefile again, and must get the same run."""
        host = Host(workflow)
        return next((run for run in host.runs if run.host.config == host.config), None) or cls(host)

    def __init__(self, host: Host) -> None:
        self.host, self._caller, given = host, Caller.current or Caller(), dict(host.config)
        self._phase = given.pop(PHASE_KEY, None)
        if self._phase not in (None, "download", "analysis"):
            raise InputError(f"--config {PHASE_KEY}: '{self._phase}' is neither 'download' nor 'analysis'.")
        if host.snapshot and not host.is_main_process:
            self.plan = snapshot.load(Path(host.snapshot))
        else:
            self.plan = Plan(_load(host, given), scan=host.is_main_process, cores=host.cores)
        self.study = self.plan.study
        if any(run.study.name == self.study.name for run in host.runs):
            raise InputError(f"Two codaflow modules would write {self.plan.results}. Give each its own name.")
        place_numba_cache(on_cluster=host.on_cluster)
        self.owner: str | None = None
        self.on_one_machine = False  # known once the execution starts
        self.downloads: Downloads | None = None
        self._failures = lock.failure_folder(self.study.name)
        if host.is_main_process:
            self.owner = host.runs[0].owner if host.runs else lock.new_owner()
            self._choose_phase()
            host.around_execution(self._executing)
            judge_results(host, self._stale_files)
            take_shortcuts(host)
            if not (host.is_module or self.downloads):
                explain_targets(host, refuse_targets, named_results(self.study))
            host.before_unlock(self._unlock)
            if self._caller.console:
                self._caller.console.attach()
        else:
            keep_results_on_failure(host)
        host.runs.append(self)
        self._caller.is_planned = True

    def job_config(self) -> dict[str, Any]:
        """What ``scripts/_job.py`` needs."""
        return {
            "failure_folder": str(self._failures),
            "owner": self.owner,
            "owner_file": str(lock.owner_file(self.study.name)),
            "host_prefix": sys.prefix,
        }

    def _choose_phase(self) -> None:
        # Plain Snakemake does one phase a call, so it asks again only daily, or it would never analyse.
        forced = self._phase == "download"
        downloads = Downloads.of(self.plan, bool(Caller.current or self._phase), forced)
        if forced and not (downloads.days or downloads.tables):
            raise InputError("waveforms.fdsn: there is nothing to download without a data centre. Name one.")
        due = not self._phase and downloads.are_due
        if forced or (due and not self.host.is_module):
            self.downloads = downloads
            return
        if due:  # the user's own rules need those of the analysis
            _say(f"Some data are not downloaded. Give the codaflow module '{PHASE_KEY}: download' first.")
        downloads.check_downloaded()
        check_plan(self.plan)

    def _stale_files(self, jobs: list[staleness.PlannedJob]) -> list[str]:
        divided = set() if self.downloads else divided_groups(self.plan)
        stale = staleness.find_stale(
            jobs, lambda file: file not in divided or staleness.has_sound_parts(Path(file))
        )
        for line in staleness.notices(stale):
            _say(line)
        return [file for files in stale for file in files]

    def _unlock(self) -> None:
        with stop_on_bad_input():
            lock.release(self.study.name)
            cluster.end_runs(self.study.name, whatever_is_left=True)

    @contextmanager
    def _executing(self, executor: Any, settings: Any) -> Iterator[None]:
        dry, owner, name = executor.common_settings.dryrun_exec, str(self.owner), self.study.name
        console = self._caller.console or Console()
        console.executing = True
        self.on_one_machine = not executor.common_settings.non_local_exec
        with stop_on_bad_input(), ExitStack() as held:
            if not dry:  # the study is this run's alone, and nothing of an earlier run is still at work
                held.enter_context(lock.claim(self.plan.results, owner, lambda: cluster.end_runs(name)))
                if not self.downloads:
                    self._note_archive()
                    self.host.after_planning(self._put_correlograms_aside)
                shutil.rmtree(self._failures, ignore_errors=True)
                self._failures.mkdir(exist_ok=True)
                held.enter_context(forked_jobs(self.host))
                if executor.common_settings.non_local_exec:
                    held.enter_context(cluster.submitting(self.host, self.plan, owner, executor, settings))
            if self.downloads:
                prepare_downloads(self.host)
            try:
                yield
            except Exception:
                console.end_line()
                self._report_failure()
                if not dry:
                    self._record_failure()
                raise
            console.end_line()
            if self.downloads:
                self._report_downloads(self.downloads, dry)
            elif dry:
                to_run = [has_to for _, has_to in self.host.planned()]
                self._caller.jobs, self._caller.jobs_to_run = len(to_run), sum(to_run)
                self._caller.outputs = [str(file) for files, _ in self.host.planned() for file in files]
            # What this run's targets leave out may be out of date.
            elif current := {Path(file) for files, _ in self.host.planned() for file in files}:
                self._report_success(current)

    def _note_archive(self) -> None:
        """Before any job can remove a day file, those with days that have vanished are put aside."""
        for line in vanished_notices(self.plan):
            _say(line)
        if self.plan.history:
            self.plan.history.save()
        list_correlations(self.plan)

    def _put_correlograms_aside(self) -> None:
        """Those that are to be gathered again, so that their jobs need not read every day file."""
        folders = tuple(f"{self.plan.paths.correlogram(name).parent}/" for name in self.study.correlations)
        to_make = (file for files, has_to_run in self.host.planned() if has_to_run for file in files)
        put_aside(file for file in to_make if file.startswith(folders))

    def _report_downloads(self, downloads: Downloads, dry: bool) -> None:
        self._caller.goes_on = not dry and not self._phase
        if dry:
            _say("These are the downloads. The other jobs are planned once these are done.")
            return
        _say(downloads.summary())
        if self._caller.goes_on and Caller.current is None:
            _say("Nothing is analysed yet: give the same command again. 'codaflow run' does both at once.")

    def _report_success(self, current: set[Path]) -> None:
        from codaflow.report.run_summary import summary  # it needs numpy
        from codaflow.report.station_summary import station_summary

        study, results = self.study, self.plan.results
        covered = {
            key: {n: entry for n, entry in getattr(study, key).items() if results / file.format(n) in current}
            for key, file in _SUMMARISED.items()
        }
        of_single_entries = summary(
            study.model_copy(update=covered), results, current, partial(skipped_rows, self.plan)
        )
        _say("", *of_single_entries, *station_summary(study, results, current))
        if Path(self.plan.paths.report) in current:
            _say(f"Open {self.plan.paths.report} to see the whole study.")
        _say(f"Results are in {results.resolve()}")

    def _report_failure(self) -> None:
        failed, stopped = self.host.failed()
        if not (failed or stopped):  # the cause is not a job of the study, and Snakemake names it
            return
        self._caller.goes_on = bool(self.downloads) and not self._phase and not stopped
        errors = failures.messages(self._failures, failed)
        _say(
            "",
            *errors,
            "The study is not finished: what depends on the jobs that are left is missing or out of date.",
            "Finished results are kept, and the same command goes on from them. "
            f"Each job's log is in {self.plan.paths.logs.resolve()}",
        )
        if not (stopped or self.downloads):
            self._write_pages(errors)

    def _record_failure(self) -> None:
        """For ``codaflow status``. The run may have ended before it had any jobs."""
        unfinished: set[str] = set()
        with suppress(InputError):
            unfinished = self.host.unfinished()
        failures.record_run(self._failures, unfinished)

    def _write_pages(self, errors: list[str]) -> None:
        from codaflow.pipeline.running.failed_pages import FailedPages  # it needs Jinja

        planned = {str(file) for files, _ in self.host.planned() for file in files}
        pages = FailedPages(self.plan, errors, planned, self.host.unfinished()).write()
        if pages:
            _say(f"What exists is shown in {listing(pages)}, with the failure at the top.")


def _load(host: Host, given: dict[str, Any]) -> Study:
    files = [given.pop(STUDY_KEY)] if STUDY_KEY in given else []
    if not host.is_module:
        return load_study(*([*files, *host.config_files] or ["demo"]), overrides=given)
    if host.has_prefix:
        raise InputError(
            "The codaflow module takes no prefix: its results go to results/<name>. Set the study's name."
        )
    try:
        if files:
            return load_study(*map(str, files), overrides=given)
        if not given.keys() & (Study.model_fields.keys() - {"name", "start", "end"}):
            raise InputError(f"config: there is no study among its keys ({listing(given)}).")
        with tempfile.TemporaryDirectory() as folder:
            (empty := Path(folder, "config")).write_text("{}")
            return load_study(str(given.pop("extends", empty)), overrides={"name": "study", **given})
    except InputError as error:
        raise InputError(
            f"{error}\nThe codaflow module's config must hold a study's keys and no others, or "
            f"{STUDY_KEY}. To keep keys of your own, pass a part of your config, such as config['study']."
        ) from None


def _say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr)
