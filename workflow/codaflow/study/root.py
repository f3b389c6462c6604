"""The top level of a study file."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date, datetime
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY, SECOND_NS, day_number, instant
from codaflow.study.analysis import BaseAnalysis
from codaflow.study.analysis_types import entry_annotation
from codaflow.study.changed_defaults import ChangedDefault
from codaflow.study.comparisons import Comparison
from codaflow.study.correlations import Correlation
from codaflow.study.exchange import Export, Import
from codaflow.study.figures import Figures
from codaflow.study.measurements import METHODS, CodaMeasurement
from codaflow.study.models import Model
from codaflow.study.monitors import Monitor
from codaflow.study.plugins import Plugins
from codaflow.study.section import Section
from codaflow.study.site import Site
from codaflow.study.stations import entries_by_station, refuse_single_uses
from codaflow.study.synthetic import Synthetic
from codaflow.study.tables import Events, Series, TableMeasurement
from codaflow.study.truths import Truth
from codaflow.study.values import DayOrTime, FilePath, Name
from codaflow.study.view import StudyView
from codaflow.study.waveforms import Waveforms


def _kind_of_measurement(given: Any) -> str:
    if not isinstance(given, Mapping):
        return "table" if isinstance(given, TableMeasurement) else getattr(given, "method", "stretching")
    return "table" if "file" in given or "url" in given else str(given.get("method", "stretching"))


if TYPE_CHECKING:
    Measurement = CodaMeasurement | TableMeasurement
    Analysis = BaseAnalysis
    EarthquakeAnalysis = BaseAnalysis
else:
    Analysis = entry_annotation("analyses")
    EarthquakeAnalysis = entry_annotation("earthquakes")
    _KINDS = (Annotated[kind, Tag(name)] for name, kind in (METHODS | {"table": TableMeasurement}).items())
    Measurement = Annotated[reduce(or_, _KINDS), Discriminator(_kind_of_measurement)]


_NO_WORK = ("name", "extends", "plugins", "start", "end", "days_per_job", "lean", "waveforms", "figures")


class Study(Section):
    """Every section is optional."""

    name: Name = "study"
    """Results go to `results/<name>/`. By default, the study file's own name; it is never inherited."""
    extends: FilePath | None = None
    """A study file, or a shipped study, to start from."""
    plugins: Plugins | None = None
    """Python files, or names of installed modules, with [your own terms, steps and
    analyses](../docs/plugins.md). Their code runs whenever the study is read."""
    start: DayOrTime | None = None
    """The first day, or a UTC time such as `2021-10-08T07:30`. By default, the archive's first day."""
    end: DayOrTime | None = None
    """The last day, included; or, with a time after midnight, the time at which the study ends. By default,
    the last day that the archive holds."""
    days_per_job: int = Field(default=1, ge=1, le=366)
    """Days in each correlation job and file. It never changes a value. 30 is faster than 1 for a long
    record, and much faster on a cluster."""
    lean: bool = False
    """For a large study: store no correlograms but those that are shown or asked for, and no pair's own file.
    It about halves the disk space. See docs/performance.md."""
    waveforms: Waveforms | None = None
    """The archive of seismograms."""
    synthetic: Synthetic | None = None
    """Generates an archive with a known dv/v, which takes the place of `waveforms.archive` and its
    inventory."""
    correlations: dict[Name, Correlation] = Field(default_factory=dict)
    """Named ways of correlating the waveforms."""
    imports: dict[Name, Import] = Field(default_factory=dict)
    """Named sets of correlations that were made elsewhere."""
    exports: dict[Name, Export] = Field(default_factory=dict)
    """Named exports of correlograms as SAC."""
    measurements: dict[Name, Measurement] = Field(default_factory=dict)
    """Named dv/v series."""
    series: dict[Name, Series] = Field(default_factory=dict)
    """Named time series from tables: rain, temperature, wells, GNSS."""
    events: dict[Name, Events] = Field(default_factory=dict)
    """Named earthquake catalogues."""
    models: dict[Name, Model] = Field(default_factory=dict)
    """Named models of a dv/v series."""
    comparisons: dict[Name, Comparison] = Field(default_factory=dict)
    """Named comparisons of models."""
    monitors: dict[Name, Monitor] = Field(default_factory=dict)
    """Named watches on a dv/v series, with alarms."""
    analyses: dict[Name, Analysis] = Field(default_factory=dict)
    """Named analyses of dv/v series, networks and noise sources."""
    earthquakes: dict[Name, EarthquakeAnalysis] = Field(default_factory=dict)
    """Named analyses of shaking, damage and healing."""
    site: Site | None = None
    """Array analysis of the site."""
    figures: Figures | None = None
    """The width, font size and labels of the figures."""
    truths: dict[Name, Truth] = Field(default_factory=dict)
    """What a synthetic study should recover, and how closely."""

    _changed_defaults: dict[str, list[ChangedDefault]]  # by monitor

    @property
    def sources(self) -> dict[str, Correlation | Import]:
        """All that has correlograms."""
        return {**self.correlations, **self.imports}

    @property
    def measured(self) -> dict[str, CodaMeasurement]:
        """The measurements that are made from correlations, and not read from a table."""
        return {name: one for name, one in self.measurements.items() if isinstance(one, CodaMeasurement)}

    @property
    def by_station(self) -> dict[str, dict[str, Any]]:
        """By section and name, the entries that have a result for each station."""
        return entries_by_station(self)

    @property
    def single(self) -> Self:
        """The study without those, so that each entry has one result."""
        kept = {
            section: {name: entry for name, entry in getattr(self, section).items() if name not in left_out}
            for section, left_out in self.by_station.items()
        }
        return self.model_copy(update=kept)

    @property
    def period(self) -> tuple[float, float]:
        """From ``start`` to ``end``, in seconds since 1970."""
        start, end = (
            instant(one) / SECOND_NS if isinstance(one, datetime) else (day_number(one) + after) * DAY
            for one, after in ((self.start or date.min, 0), (self.end or date.max, 1))
        )
        return start, end

    @model_validator(mode="after")
    def _watch_causally(self) -> Self:
        # All are listed before any is made, because two monitors may need the same change.
        self._changed_defaults = {name: entry.changed_defaults(self) for name, entry in self.monitors.items()}
        for changes in self._changed_defaults.values():
            for section, name, key, value in changes:
                entries = getattr(self, section)
                entries[name] = entries[name].model_copy(update={key: value})
        return self

    def changed_by_monitors(self) -> dict[str, list[str]]:
        """For each monitor, a text on each default that it has changed."""
        return {name: [each.text() for each in changes] for name, changes in self._changed_defaults.items()}

    def keeps_pairs(self, measurement: str) -> bool:
        return self.measured[measurement].keep_pairs and not self.lean

    def keeps_correlograms(self, correlation: str) -> bool:
        """An export reads them all."""
        return not self.lean or any(one.correlation == correlation for one in self.exports.values())

    def check(self, study: StudyView) -> None:
        for name, entry in self.measured.items() if self.lean else ():
            if entry.keep_pairs and "keep_pairs" in entry.model_fields_set:
                raise SettingError(
                    f"measurements.{name}.keep_pairs",
                    "a lean study keeps no pair's file. Remove this, or lean.",
                )
        for key in ("start", "end"):
            if isinstance(moment := getattr(self, key), datetime) and (self.imports or self.site):
                raise SettingError(key, f"imports and site take whole days. Write {moment.date()}.")
        if self.period[1] <= self.period[0]:
            raise SettingError("end", f"{self.end} is before the start, {self.start}. Swap them.")
        if not any(getattr(self, key) for key in type(self).model_fields if key not in _NO_WORK):
            raise SettingError(
                "correlations", "the study asks for nothing. Add this section; 'codaflow init' writes one."
            )
        refuse_single_uses(self, self.single, self.by_station)
