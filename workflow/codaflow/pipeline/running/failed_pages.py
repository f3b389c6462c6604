"""The two pages after a run in which a job failed.

Their own jobs wait for every result, so the last good run's pages would stay, and might say OK beside a new
alarm. The run writes them itself, from what exists, with the failure at the top.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from codaflow.core.errors import listing
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.report import explored
from codaflow.report.citations import citations
from codaflow.report.contents import in_order, results_read, shown_settings
from codaflow.report.templating import environment
from codaflow.results.files import is_whole, read_cache, write_text

_FOLDERS = re.compile(r"(?<![\w.:/])/(?:[^\s/:]+/)+")  # a page gets passed on, so it names no folder
_MONITORS = ("monitors", "station_monitors")
_SHOWN_TOGETHER = [("models", "terms"), ("earthquakes", "shocks"), ("profiles", "sensitivity")]


class FailedPages:
    """``planned`` are all files that the run's targets need. It did not get to make the ``unfinished``."""

    def __init__(
        self, plan: Plan, errors: Sequence[str], planned: Collection[str], unfinished: Collection[str]
    ) -> None:
        self._plan, self._paths = plan, plan.paths
        self._planned, self._unfinished = planned, unfinished
        self._read = results_read(plan.study)
        self._failure = [_FOLDERS.sub(".../", line) for line in (*errors, *self._consequences())]

    def write(self) -> list[str]:
        """Those that are among the targets. Returns the files that were written."""
        pages = {self._paths.report: self._report, self._paths.explorer: self._explorer}
        return [page for page, render in pages.items() if page in self._planned and self._write(page, render)]

    def _write(self, page: str, render: Callable[[], str]) -> bool:
        try:
            write_text(page, render())
        except Exception as error:  # whatever stopped the run may stop this too
            # No page is better than one that says OK, and on a full disk this makes room.
            Path(page).unlink(missing_ok=True)
            cause = _FOLDERS.sub(".../", f"The results cannot be shown ({error}).")
            template = environment().get_template("failure_alone.html")
            try:
                write_text(page, template.render(name=self._plan.study.name, failure=[*self._failure, cause]))
            except OSError:
                return False
        return True

    def _is_current(self, file: str) -> bool:
        return file not in self._unfinished and is_whole(file)

    def _consequences(self) -> Iterator[str]:
        """A monitor's earlier state is named here and nowhere else, so that nobody takes it for today's."""
        for kind in _MONITORS:
            for name, file in self._read[kind].items():
                if not self._is_current(self._paths.within(file)):
                    yield f"Monitor '{name}' has NO CURRENT STATE.{self._earlier_alarm(name, file)}"
        files = [file for kind, own in self._read.items() if kind not in _MONITORS for file in own.values()]
        unfinished = [file for file in files if self._paths.within(file) in self._unfinished]
        earlier = [file for file in unfinished if is_whole(self._paths.within(file))]
        missing = [file for file in unfinished if file not in earlier]
        if earlier:
            yield f"Out of date, and shown as an earlier run left them: {listing(earlier, 12)}."
        if missing:
            yield f"Missing: {listing(missing, 12)}."

    def _earlier_alarm(self, name: str, file: str) -> str:
        """The record outlasts a failure of the monitor's own job."""
        recorded = Path(self._paths.monitor_record(name, "state").json)
        told = read_cache(Path(self._paths.within(file))) or read_cache(recorded)
        return f" Its last was ALARM: {told.get('text', '')}" if told.get("state") == "alarm" else ""

    def _report(self) -> str:
        from codaflow.report.page import render_report  # these need numpy
        from codaflow.report.pictures import read_picture

        read = {}
        for kind, files in self._read.items():
            is_shown = self._is_current if kind in _MONITORS else is_whole
            read[kind] = {name: file for name, file in files.items() if is_shown(self._paths.within(file))}
        for kinds in _SHOWN_TOGETHER:
            whole = set.intersection(*(set(read[kind]) for kind in kinds))
            for kind in kinds:
                read[kind] = {name: file for name, file in read[kind].items() if name in whole}

        pictures = []
        for name in in_order(sorted(self._paths.figures_among(self._planned))):
            file = self._paths.figure(name)[0]
            if self._is_current(file) or (is_whole(file) and self._is_of_old_result(name, read)):
                pictures.append(read_picture(name, Path(file)))
        study = self._plan.study
        return render_report(
            self._plan.results,
            read,
            pictures,
            shown_settings(study),
            citations(study),
            study.changed_by_monitors(),
            self._failure,
        )

    def _is_of_old_result(self, figure: str, read: dict[str, dict[str, str]]) -> bool:
        """Of the figures that are out of date, only that of a dv/v that is out of date too is shown."""
        folder, _, name = figure.partition("/")
        file = read["measurements"].get(name) if folder == "dvv" else None
        return file is not None and self._paths.within(file) in self._unfinished

    def _explorer(self) -> str:
        from codaflow.report.explore.page import render_page  # it needs numpy

        paths, shown = self._paths, explored(self._plan)
        measurements: dict[str, Any] = {}
        for name, pairs in shown["measurements"].items():
            if is_whole(paths.dvv(name).nc) and is_whole(paths.dvv(name).json):
                # What is drawn on a dv/v's time axis must come from the same run.
                measurements[name] = {
                    pair: files
                    for pair, files in pairs.items()
                    if all(map(self._is_current, [paths.dvv(name).nc, *map(paths.within, files)]))
                }
        for section in ("models", "comparisons", "monitors"):
            index, key = paths.by_station(section), f"station_{section}"
            shown[key] = [name for name in shown[key] if self._is_current(index(name).json)]
        if not (measurements or shown["station_models"]):
            raise FileNotFoundError("there is no dv/v")
        shown["measurements"] = measurements
        shown["models"] = {
            name: [measurement for measurement in fitted if measurement in measurements]
            for name, fitted in shown["models"].items()
            if self._is_current(paths.model(name).nc)
        }
        shown["comparisons"] = [
            name for name in shown["comparisons"] if self._is_current(paths.comparison(name).json)
        ]
        shown["monitors"] = [name for name in shown["monitors"] if self._is_current(paths.monitor(name).json)]
        for section in ("series", "events"):
            shown[section] = [name for name in shown[section] if is_whole(paths.of_section(section)(name).nc)]
        return render_page(self._plan.results, shown, failure=self._failure)
