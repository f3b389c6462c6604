"""The settings that the entries of the ``earthquakes`` section share."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Self

from pydantic import model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.results.paths import results_folder
from codaflow.study.analysis import BaseAnalysis
from codaflow.study.needs import Needs, PlanView, Rule
from codaflow.study.section import Section, require, sections
from codaflow.study.sources import Address
from codaflow.study.values import (
    Name,
    Positive,
    PositiveDuration,
    Range,
    duration_text,
)
from codaflow.study.view import StudyView


class EarthquakeAnalysis(BaseAnalysis):
    """What every type shares. Each has a rule of its own, and names the files that it reads in ``needs``."""

    section: ClassVar[str] = "earthquakes"
    rule: ClassVar[Rule]

    def addresses(self, study: StudyView) -> dict[str, Address]:
        return {}

    def check(self, study: StudyView) -> None:
        for section, name in _sources(self):
            require("events" if section == "events" else section[:-1], name, getattr(study, section), section)
        entry_name = next(name for name, entry in study.earthquakes.items() if entry is self)
        circle = _way_to(("earthquakes", entry_name), self, study, set())
        if circle:
            raise SettingError(
                "",
                f"it needs its own result, through {', then '.join(circle)}. "
                "Change the input of one of these entries.",
            )


class AtEvents(EarthquakeAnalysis):
    """An analysis of dv/v at the events of a catalogue."""

    events: Name
    """The entry of `events` that lists the earthquakes."""
    measurement: Name | None = None
    """The dv/v series. Give this or `corrected`."""
    corrected: Name | None = None
    """A model whose dv/v, without what it subtracts and removes, is the series."""
    before: PositiveDuration | None = None
    """The time before an event that gives its baseline. By default 12h, or ten intervals if that is
    longer."""
    after: PositiveDuration | None = None
    """The time after an event over which its drop is measured. By default 1h, or one interval if longer."""
    significance: Positive = 3
    """A drop is significant if it is this many standard errors deep."""

    @model_validator(mode="after")
    def _one_series(self) -> Self:
        if (self.measurement is None) == (self.corrected is None):
            raise SettingError("measurement", "give either this key or 'corrected', a model's name.")
        return self

    def check(self, study: StudyView) -> None:
        if (
            self.corrected
            and len(require("corrected", self.corrected, study.models, "models").measurement) > 1
        ):
            raise SettingError("corrected", "this model fits several measurements. Name one that fits one.")
        super().check(study)

    def needs(self, plan: PlanView) -> Needs:
        """``series`` is the measurement's file, and after it that of the model that corrects it."""
        if self.corrected:
            (measurement,) = plan.study.models[self.corrected].measurement
            series = [plan.paths.dvv(measurement).nc, plan.paths.model(self.corrected).nc]
        else:
            assert self.measurement
            series = [plan.paths.dvv(self.measurement).nc]
        return Needs(files={"series": series, "events": [plan.paths.events(self.events).nc]})


class Relaxing(AtEvents):
    """An analysis that fits the relaxation function."""

    tau_min: PositiveDuration = 3600
    """The shortest relaxation time."""
    tau_max: Range[PositiveDuration] = (DAY / 4, 30_000 * DAY)
    """The range in which the longest relaxation time is sought."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.tau_min >= self.tau_max[0]:
            lowest = duration_text(self.tau_max[0])
            raise SettingError("tau_min", f"it must be below tau_max, whose range starts at {lowest}.")
        return self


_SECTIONS = {
    "events": "events",
    "measurement": "measurements",
    "correlation": "correlations",
    "model": "models",
    "corrected": "models",
}


def _sources(entry: Section) -> Iterator[tuple[str, str]]:
    """The entries of other sections that an entry names."""
    for key, section in _SECTIONS.items():
        given = getattr(entry, key, None) or ()
        yield from ((section, name) for name in ([given] if isinstance(given, str) else given))


def _way_to(goal: tuple[str, str], entry: Section, study: StudyView, seen: set[tuple[str, str]]) -> list[str]:
    """The entries through which one entry needs another; none if it does not."""
    needed = [source for _, part in sections(entry) for source in _sources(part)]
    file = Path(getattr(entry, "file", None) or "")
    if file.parent == results_folder(study.name) / "earthquakes":
        needed.append(("earthquakes", file.stem))
    for source in needed:
        label, entries = ".".join(source), getattr(study, source[0])
        if source == goal:
            return [label]
        if source not in seen and source[1] in entries:
            seen.add(source)
            way = _way_to(goal, entries[source[1]], study, seen)
            if way:
                return [label, *way]
    return []
