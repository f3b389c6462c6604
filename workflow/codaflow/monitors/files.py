"""One monitor's job, from the files that it reads to those that it writes."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from codaflow.core.times import DAY, iso_of_days, to_days
from codaflow.monitors import inputs
from codaflow.monitors.monitor import monitor
from codaflow.monitors.record import record
from codaflow.results import store
from codaflow.results.files import PathLike, write_csv, write_json
from codaflow.results.paths import Stem
from codaflow.study.monitors import Monitor


@dataclass(frozen=True)
class MonitorJob:
    """``definition`` is all that gives a row its meaning, and ``end`` is the study's end, as a day."""

    settings: Mapping[str, Any]
    definition: list[Any]
    end: float | None
    is_synthetic: bool

    def run(
        self, files: Mapping[str, Mapping[str, PathLike]], outputs: Mapping[str, PathLike], kept: Stem
    ) -> dict[str, Any]:
        """Write the ``outputs`` (``csv``, ``json`` and ``revisions``), and return the JSON file's content.

        ``files`` has the inputs by section and name. ``kept`` is the folder of the record of rows.
        """
        settings, now = Monitor.parse(self.settings), time.time() / DAY
        measured = inputs.read_measured(settings.measurement, files["measurements"][settings.measurement])
        start = to_days(settings.start)
        weather = [inputs.read_weather(name, path, measured, start) for name, path in files["series"].items()]
        model = None
        if settings.model:
            model = inputs.predicted(measured, store.load(files["models"][settings.model]), weather)
        earthquakes = inputs.read_earthquakes(list(files["events"].values()))
        # Time stops at a study's end, which a synthetic study may have in the future.
        study_time = self.end if self.end and (self.is_synthetic or self.end < now) else now
        result = monitor(settings, measured, study_time, model, weather, earthquakes)
        result.summary.update(study_end=self.end and iso_of_days(self.end), settings=self.settings)
        write_csv(outputs["revisions"], record(result, kept, self.definition, now))
        write_csv(outputs["csv"], result.table)
        write_json(outputs["json"], result.summary)
        return result.summary
