"""The settings that the analyses of a network's pairs share."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.study.analysis import WithEvents
from codaflow.study.measurements import CodaMeasurement, FixedReference
from codaflow.study.needs import Needs, PlanView
from codaflow.study.section import Section, require
from codaflow.study.tables import Latitude, Longitude, Text
from codaflow.study.values import (
    Distance,
    Duration,
    Moment,
    Name,
    PositiveDuration,
    Several,
    Share,
)
from codaflow.study.view import StudyView

MAX_MAPS = 60


Radius = Annotated[Distance, Field(gt=0)]


class TimeSpan(FixedReference):
    """A span of time."""


class OfPairs(WithEvents):
    """An analysis of a measurement's single pairs."""

    measurement: Name
    """The entry of `measurements` whose pairs are used."""
    relative_to: TimeSpan | None = None
    """Each pair's mean over this period is its zero. A pair without a value in it is left out."""

    def check(self, study: StudyView) -> None:
        super().check(study)
        require_pairs(self.measurement, study)

    def check_plan(self, plan: PlanView) -> None:
        require_positions(plan)

    def needs(self, plan: PlanView) -> Needs:
        return Needs(megabytes=1000 + plan.network_memory(self.measurement))


class OverPairs(OfPairs):
    """An analysis that averages the pairs within circles."""

    locate: Literal["stations", "midpoint"] = "stations"
    """A pair is within a circle if both its `stations` are, or if its `midpoint` is."""


class ByDate(OfPairs):
    """An analysis that makes a map for each of some dates."""

    dates: Annotated[Several[Moment], Field(max_length=MAX_MAPS)] | None = None
    """The times to map. By default, six that are spread over the study."""
    every: PositiveDuration | None = None
    """In place of `dates`, the time from one map to the next."""
    average: Duration = Field(default=0, ge=0)
    """Each pair is averaged over this length of time, centred on the date. By default, one stack."""
    limit: Annotated[Share, Field(gt=0)] | None = None
    """The dv/v at either end of the colour scale. By default, the largest that is mapped."""

    @model_validator(mode="after")
    def _dates_once(self) -> Self:
        if self.dates and self.every:
            raise SettingError("every", "give either dates or every, not both.")
        return self


def require_positions(plan: PlanView) -> None:
    """Refuse a study in which no station has coordinates."""
    if not plan.positions():
        raise SettingError("", "no station has coordinates. Give them in waveforms.inventory.")


def require_pairs(name: str, study: StudyView) -> None:
    """Refuse a measurement that is read from a table."""
    if not isinstance(require("measurement", name, study.measurements, "measurements"), CodaMeasurement):
        raise SettingError(
            "measurement",
            "dv/v from a table has no pairs. Use dv/v from correlations.",
        )


class Region(Section):
    """A circle. Give its centre as the stations are given, or as one of them."""

    radius: Radius
    """Its radius."""
    latitude: Latitude | None = None
    """Degrees north."""
    longitude: Longitude | None = None
    """Degrees east."""
    x: float | None = None
    """Metres east."""
    y: float | None = None
    """Metres north."""
    station: Text | None = None
    """A station, as `NET.STA`."""

    @model_validator(mode="after")
    def _has_one_centre(self) -> Self:
        if set(self.settings()) - {"radius"} not in ({"latitude", "longitude"}, {"x", "y"}, {"station"}):
            raise SettingError("", "give its centre once: as latitude and longitude, x and y, or station.")
        return self
