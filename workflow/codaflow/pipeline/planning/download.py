"""What a study has to download."""

import json
import math
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, day_name, day_number
from codaflow.io.archive.index import update_index
from codaflow.io.download.missing import MissingDays
from codaflow.io.download.wanted import WantedTable
from codaflow.pipeline.planning.addresses import wanted_tables
from codaflow.pipeline.planning.plan import Plan

_QUICK_RETRIES = {"retries": 2, "wait": 1}


@dataclass(frozen=True)
class Downloads:
    """All that a study takes from the network. Planning it makes no contact."""

    plan: Plan
    days: MissingDays | None  # None if it downloads no waveforms
    tables: list[WantedTable]
    forced: bool = False  # whether the user has asked for the downloads alone

    @classmethod
    def of(cls, plan: Plan, again_today: bool, forced: bool = False) -> "Downloads":
        """``again_today`` repeats today's requests for recent days."""
        days = missing_days(plan, again_today)
        return cls(plan, days, wanted_tables(plan, days, again_today, forced), forced)

    @cached_property
    def due_tables(self) -> list[WantedTable]:
        """The tables that this run asks for."""
        return [table for table in self.tables if table.is_due]

    @cached_property
    def asks_data_centre(self) -> bool:
        """Whether this run has jobs for stations and waveforms."""
        lacks_stations = any(table.needs_stations for table in self.tables)
        return bool(self.days and (self.days.blocks or self.forced or lacks_stations))

    @property
    def are_due(self) -> bool:
        """Whether anything is to be asked for before the analysis."""
        return self.asks_data_centre or bool(self.due_tables)

    @property
    def table_service(self) -> dict[str, Any]:
        """The retries for tables: few and quick, unless the study sets its own."""
        waveforms = self.plan.waveforms
        settings = waveforms.download.model_dump(include={"retries", "wait", "timeout"})
        return settings if "download" in waveforms.model_fields_set else settings | _QUICK_RETRIES

    def check_downloaded(self) -> None:
        """Raise an error if the analysis cannot start. A table holds back no study with monitors."""
        for path in (self.days.archive, *self.days.inventory) if self.days else ():
            if not Path(path).exists():
                raise InputError(f"waveforms.fdsn: the analysis needs {path}, which is not downloaded yet.")
        absent = [table.key for table in self.tables if not table.note]
        if absent and not self.plan.study.monitors:
            keys = listing(dict.fromkeys(absent))
            raise InputError(f"{keys}: the analysis needs this table, which is not downloaded yet.")

    def summary(self) -> str:
        """Of the jobs that have just run."""
        lines = [self.days.summary()] if self.days and self.asks_data_centre else []
        if self.due_tables:
            receipt = Path(self.plan.paths.download("tables").json)
            told = json.loads(receipt.read_text(encoding="utf-8"))["lines"]
            warnings = [line for line in told if line.startswith("Warning")]
            lines += told if len(told) <= 12 else [f"{len(told):,} tables were asked for.", *warnings[:5]]
        return "\n".join(lines) or "Every table is stored already."


def missing_days(plan: Plan, again_today: bool = True) -> MissingDays | None:
    """None for a study that downloads nothing. ``again_today`` repeats today's requests for recent days."""
    study, source = plan.study, plan.waveforms
    if study.synthetic or not (source.fdsn and source.archive and source.select and study.start):
        return None
    today = int(time.time() // DAY)
    first, last = day_number(study.start), min(day_number(study.end or "9999-12-31"), today - 1)
    if last < first:
        raise InputError(f"start: only whole days are downloaded, and the last is {day_name(today - 1)}.")
    if plan.archive.is_dir():
        update_index(plan.archive, plan.paths.archive_index, [plan.results.parent], plan.cores)
    return MissingDays(
        sources=list(source.fdsn),
        archive=source.archive,
        inventory=list(source.inventory or ()),
        select=list(source.select),
        exclude=list(source.exclude or ()),
        first=first,
        last=last,
        today=today,
        recent_days=math.ceil(source.download.recent / DAY),
        again_today=again_today,
        results=str(plan.results),
    )
