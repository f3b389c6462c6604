"""The keys of ``type: shaking``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from codaflow.analyses.shared.earthquakes.settings import EarthquakeAnalysis
from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.analysis import Citations
from codaflow.study.needs import Needs, PlanView, Rule
from codaflow.study.values import (
    Name,
    Positive,
    PositiveDuration,
    Range,
    Several,
)
from codaflow.study.view import StudyView
from codaflow.study.waveforms import ChannelPattern


class Shaking(EarthquakeAnalysis):
    """A catalogue of the shaking at the site, with its peak ground velocity (PGV), from the waveforms."""

    cites: ClassVar[Citations] = {
        "Illien et al. 2022": ("10.1029/2021JB023402", "the catalogue of shaking"),
        "Beyreuther et al. 2010": ("10.1785/gssrl.81.3.530", "ObsPy"),
    }
    rule: ClassVar[Rule] = Rule(
        "catalogue_shaking", minutes=60, version=1, values=["site"], tables=["rejected"]
    )

    type: Literal["shaking"]
    """The type of analysis."""
    events: Name | None = None
    """An entry of `events` to which PGV is added. By default, the events are found in the waveforms."""
    select: Several[ChannelPattern] | None = None
    """The channels to read, written as in `waveforms`. By default, all. Each needs a response."""
    site: Several[ChannelPattern] | None = None
    """The stations, as `NET.STA`, whose median PGV is an event's. The others only confirm. By default,
    all."""
    band: Range[Positive] | None = None
    """The band, in Hz, in which PGV is measured. By default, from 0.01 Hz to 80 % of the Nyquist
    frequency."""
    threshold: Positive = 1e-4
    """The least peak, in m/s, that makes an event."""
    min_stations: int = Field(default=2, ge=1)
    """How many stations must record a peak."""
    coincidence: PositiveDuration = 30
    """How far apart in time two stations may record one peak."""
    separation: Annotated[PositiveDuration, Field(le=DAY)] = 1800
    """Peaks that follow each other within this time are one event."""
    min_swings: int = Field(default=10, ge=0)
    """An event with fewer half cycles over a fifth of its peak is a pulse, and is set aside as suspect."""
    window: Annotated[PositiveDuration, Field(le=DAY)] = 300
    """With `events`, how long after each origin time its peak is sought."""
    resolution: Annotated[PositiveDuration, Field(ge=1, le=600)] = 5
    """Peaks are kept, and events timed, to this interval. It must divide an hour."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if 3600 % self.resolution:
            raise SettingError("resolution", "it must divide an hour, as 1s, 5s and 1min do.")
        return self

    def check(self, study: StudyView) -> None:
        super().check(study)
        if not study.synthetic and not (study.waveforms and study.waveforms.inventory):
            raise SettingError(
                "",
                "peak ground velocity (PGV) needs waveforms and responses, to convert counts to m/s. "
                "Give waveforms.archive, and StationXML or RESP in waveforms.inventory.",
            )

    def check_plan(self, plan: PlanView) -> None:
        plan.peak_jobs().check()

    def needs(self, plan: PlanView) -> Needs:
        peaks = plan.peak_jobs()
        events = [plan.paths.events(self.events).nc] if self.events else []
        return Needs(1500, files={"events": events, "peaks": peaks.files()}, values={"site": peaks.site})
