"""The keys of ``type: gnss``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from codaflow.core.times import DAY
from codaflow.study.analysis import Citations, WithEvents, require_dvv
from codaflow.study.section import require
from codaflow.study.sources import Address, AnySeries
from codaflow.study.values import DISTINCT, Duration, Name, Several
from codaflow.study.view import StudyView


class Gnss(WithEvents):
    """The azimuth along which the displacement between two GNSS stations best fits dv/v."""

    cites: ClassVar[Citations] = {"Barajas et al. 2021": ("10.1029/2021GC009742", "the comparison with GNSS")}

    type: Literal["gnss"]
    """The kind of analysis."""
    series: AnySeries
    """The dv/v to fit."""
    stations: Annotated[Several[Name], Field(min_length=2, max_length=12), DISTINCT]
    """Entries of `series` that hold east, north and up. Every two form a pair; the first two are shown in
    detail."""
    smooth: Duration = Field(default=0, ge=0)
    """The length of a running mean of the horizontal displacements and of dv/v."""
    detrend: bool = True
    """Take a straight line, such as plate motion, from the displacements and from dv/v."""
    vertical: Annotated[Several[AnySeries], Field(max_length=3)] | None = None
    """Series to set beside each station's vertical motion, such as a model's residual and rain."""
    vertical_smooth: Duration = Field(default=180 * DAY, ge=0)
    """The length of a running mean of those series and of the vertical motion."""

    def addresses(self, study: StudyView) -> dict[str, Address]:
        stations = {f"series:{name}": Address("series", name) for name in self.stations}
        return super().addresses(study) | stations

    def check(self, study: StudyView) -> None:
        super().check(study)
        require_dvv("series", self.series, study)
        for name in self.stations:
            require("stations", name, study.series, "series")
