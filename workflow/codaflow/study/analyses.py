"""The analyses section: those of series are here, and those of networks in ``network_analyses``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.analysis import BaseAnalysis, WithEvents, require_dvv
from codaflow.study.choices import Choices
from codaflow.study.depth import Depth
from codaflow.study.model_analyses import Kernels, Searches
from codaflow.study.network_analyses import Coda, Maps, Noise, Place, Regions, Stations, TimeSpan
from codaflow.study.section import require
from codaflow.study.sources import Address, AnySeries
from codaflow.study.tables import Text
from codaflow.study.values import DISTINCT, Duration, Name, PositiveDuration, Range, Several

if TYPE_CHECKING:
    from codaflow.study.root import Study

SEASONALITY_DAYS = 730


class MeasurementComparison(WithEvents):
    """dv/v series in one figure, such as those of two methods, or of several bands, codas or stacks."""

    type: Literal["comparison"]
    """The kind of analysis."""
    series: Annotated[Several[AnySeries], Field(min_length=2, max_length=7)]
    """Measurements, or any other dv/v. Each is compared with the first."""

    def check(self, study: Study) -> None:
        super().check(study)
        for named in self.series:
            require_dvv("series", named, study)


class Panel(WithEvents):
    """Any series, one above the other on one time axis."""

    type: Literal["panel"]
    """The kind of analysis."""
    series: Annotated[Several[Annotated[Several[AnySeries], Field(max_length=7)]], Field(max_length=10)]
    """A panel each, from the top. A list within the list shares a panel, which may have two units."""
    period: TimeSpan | None = None
    """The time that is shown. By default, that of the first panel."""
    shade: Several[TimeSpan] | None = None
    """Periods to shade."""


class Spectrum(BaseAnalysis):
    """Lomb-Scargle and Fourier amplitude spectra."""

    type: Literal["spectrum"]
    """The kind of analysis."""
    series: Annotated[Several[AnySeries], Field(max_length=7)]
    """The series."""
    highpass: PositiveDuration = 120 * DAY
    """The length of the running mean that is taken away for the high-passed spectra."""
    periods: Range[PositiveDuration] | None = None
    """The periods that the high-passed spectra are drawn over and searched for a peak. By default, from two
    steps to half the record."""
    normalise: Literal["peak", "annual"] = "peak"
    """What the figure scales each series' amplitudes to. The files keep the series' units."""


class LaggedCorrelation(BaseAnalysis):
    """The correlation of one series with others, against the time by which it follows them."""

    type: Literal["lag"]
    """The kind of analysis."""
    series: AnySeries
    """The response, such as dv/v."""
    against: Annotated[Several[AnySeries], Field(max_length=7)]
    """What may drive it. At a positive lag, `series` comes later than these."""
    max_lag: PositiveDuration = 180 * DAY
    """The longest lag, either way."""
    highpass: Duration = Field(default=0, ge=0)
    """The length of a running mean that is first taken from all, so that their seasons do not correlate."""


class Seasonality(BaseAnalysis):
    """How well each year repeats the one before, and the annual cycle's amplitude and phase."""

    type: Literal["seasonality"]
    """The kind of analysis."""
    series: Several[AnySeries]
    """The series. A measurement of several stations is also analysed, and mapped, station by station."""
    show: Annotated[Several[Text], Field(max_length=4)] | None = None
    """The series or stations (`NET.STA`) whose years are overlaid. By default, the first series."""

    def check(self, study: Study) -> None:
        measured = all(address.section == "measurements" for address in self.addresses(study).values())
        if measured and study.period[1] - study.period[0] < SEASONALITY_DAYS * DAY:
            raise SettingError(
                "", f"seasonality needs two years, and the study runs from {study.start} to {study.end}."
            )


class Gnss(WithEvents):
    """The azimuth along which the displacement between two GNSS stations best fits dv/v."""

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

    def addresses(self, study: Study) -> dict[str, Address]:
        own = {f"series:{name}": Address("series", name) for name in self.stations}
        return super().addresses(study) | own

    def check(self, study: Study) -> None:
        super().check(study)
        require_dvv("series", self.series, study)
        for name in self.stations:
            require("stations", name, study.series, "series")


Analysis = Annotated[
    MeasurementComparison
    | Panel
    | Spectrum
    | LaggedCorrelation
    | Seasonality
    | Gnss
    | Regions
    | Maps
    | Place
    | Stations
    | Noise
    | Coda
    | Choices
    | Searches
    | Kernels
    | Depth,
    Field(discriminator="type"),
]
