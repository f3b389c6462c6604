"""Analyses of where things happen: regions, maps, stations and noise sources."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.study.analysis import BaseAnalysis, WithEvents
from codaflow.study.measurements import CodaMeasurement, FixedReference
from codaflow.study.section import Section, require
from codaflow.study.tables import Latitude, Longitude, Text
from codaflow.study.values import (
    Distance,
    Duration,
    Lag,
    Moment,
    Name,
    Positive,
    PositiveDuration,
    Range,
    Several,
    Share,
    ShortForm,
)

if TYPE_CHECKING:
    from codaflow.study.root import Study

MAX_MAPS = 60
MAX_NOISE_PAIRS = 36
MAX_CELLS_ACROSS = 64

Radius = Annotated[Distance, Field(gt=0)]


class TimeSpan(FixedReference):
    """A span of time."""


class OfPairs(WithEvents):
    """An analysis of a measurement's single pairs."""

    measurement: Name
    """The entry of `measurements` whose pairs are used."""
    relative_to: TimeSpan | None = None
    """Each pair's mean over this period is its zero. A pair without a value in it is left out."""

    def check(self, study: Study) -> None:
        super().check(study)
        _require_pairs(self.measurement, study)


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


def _require_pairs(name: str, study: Study) -> None:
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


class Regions(OverPairs):
    """The mean dv/v of the pairs within each of some circles. Other analyses name one as `NAME/REGION`."""

    type: Literal["regions"]
    """The kind of analysis."""
    regions: dict[Name, Region] = Field(min_length=1, max_length=12)
    """Named circles."""


def _radii(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given, given]


class Maps(ByDate, OverPairs):
    """Maps of dv/v by date. Each station shows the mean of the pairs within a circle around it."""

    type: Literal["map"]
    """The kind of analysis."""
    radius: Annotated[tuple[Radius, Radius], BeforeValidator(_radii), ShortForm(Radius)] = (50_000, 200_000)
    """The circle grows from the first radius until it holds `min_pairs`, up to the second. One value fixes
    it."""
    min_pairs: int = Field(default=10, ge=1)
    """A station whose widest circle holds fewer component pairs with a value gets none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.radius[0] > self.radius[1]:
            raise SettingError("radius", "the first value must not be above the second.")
        return self


class Place(ByDate):
    """Where the ground changed: the pairs' dv/v and decorrelation, inverted with scattering kernels."""

    type: Literal["place"]
    """The kind of analysis."""
    velocity: Positive | None = None
    """The speed of the coda's waves, in m/s. By default, the measurement's `coda_velocity`."""
    mean_free_path: Radius | None = None
    """The transport mean free path. By default it is estimated from the decay of the coda."""
    cell: Radius | None = None
    """The side of a cell. By default, a quarter of the station spacing. A map has at most 64 cells across."""
    smoothing: Radius | None = None
    """The length over which the change is correlated. By default it is chosen from the data."""

    def speed(self, study: Study) -> float:
        return self.velocity or study.measured[self.measurement].coda_velocity or 0.0

    def check(self, study: Study) -> None:
        super().check(study)
        if not (speed := self.speed(study)):
            raise SettingError("velocity", "the kernels need the waves' speed. Give it in m/s, such as 2000.")
        if speed < 20:
            raise SettingError(
                "velocity", f"{speed:g} m/s is too slow. If it is in km/s, write {1000 * speed:g}."
            )


class Stations(WithEvents):
    """A map and a table of the stations."""

    type: Literal["stations"]
    """The kind of analysis."""
    highlight: Several[Text] | None = None
    """Stations, as `NET.STA`, that stand out and are named however many there are."""
    zoom: Region | None = None
    """The map shows just the square around this circle. By default, every station."""

    def check(self, study: Study) -> None:
        super().check(study)
        if not (study.waveforms or study.synthetic):
            raise SettingError("", "there are no stations to map. Add 'waveforms: {archive: FOLDER}'.")


class Coda(BaseAnalysis):
    """Chosen correlations through time, and their mean with a measurement's coda window marked."""

    type: Literal["coda"]
    """The kind of analysis."""
    measurement: Name
    """The entry of `measurements` whose window is marked."""
    show: Annotated[Several[Text], Field(max_length=3)]
    """Each is a station (`CL.MALA`) or two (`IV.ARVD-IV.NRCA`), for its pair of verticals if it has one; or
    a pair's full name."""

    def check(self, study: Study) -> None:
        _require_pairs(self.measurement, study)


class Noise(BaseAnalysis):
    """The spectrum, signal-to-noise ratio, asymmetry and polarisation of correlations through time."""

    type: Literal["noise"]
    """The kind of analysis."""
    correlation: Name
    """The entry of `correlations` to look at. Without whitening, it shows the noise's own spectrum."""
    stations: Several[Text] | None = None
    """Use only the pairs among these stations, written as `NET.STA`. At most 36 pairs are used."""
    signal: Range[Lag] | None = None
    """The lags, on both sides, that hold the signal. By default, the first half of those stored."""
    noise: Range[Lag] | None = None
    """The lags that hold only noise. By default, the last quarter."""
    smooth: Duration = Field(default=0, ge=0)
    """The length of a centred moving stack of the correlations."""
    measurement: Name | None = None
    """A dv/v series to show above the indicators, and to correlate with each."""

    def check(self, study: Study) -> None:
        longest = require("correlation", self.correlation, study.sources, "correlations").max_lag
        if self.measurement:
            require("measurement", self.measurement, study.measurements, "measurements")
        for key, lags in (("signal", self.signal), ("noise", self.noise)):
            if lags and lags[1] > longest:
                raise SettingError(key, f"it ends beyond max_lag, {longest:g} s. End it earlier.")
