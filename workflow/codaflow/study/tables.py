"""Sections that read a table: series, event catalogues and published dv/v."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from codaflow.core.errors import MissingFileError, SettingError
from codaflow.core.times import DAY
from codaflow.results.fetched import stored_copy
from codaflow.results.stations import EACH_STATION
from codaflow.study.addresses import EventService, Located, WeatherService
from codaflow.study.section import Section
from codaflow.study.values import (
    Distance,
    Kind,
    Lag,
    Moment,
    PositiveDuration,
    Range,
    Several,
    Share,
    as_list,
    as_typed,
)
from codaflow.study.view import StudyView
from codaflow.study.weather import EVERY_STATION, UNITS, Place, Variable, check_variable, service_of
from codaflow.study.zones import parse_zone


def _text(value: Any) -> Any:
    return as_typed(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _zone(value: str) -> str:
    parse_zone(value)
    return value


Text = Annotated[str, BeforeValidator(_text), Field(min_length=1), Kind("text")]
Zone = Annotated[Text, AfterValidator(_zone)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-360, le=360)]


class TableFile(Located):
    """How to read a table. Usually only `file` is needed."""

    sheet: Text | None = None
    """The sheet of a workbook, by name or by number from 1."""
    time: Several[Text] | None = None
    """The time column, or several: `[date, clock]`, `[year, month, day, hour]` or `[year, day_of_year]`."""
    time_format: Text | None = None
    """A pattern such as `%d%m%Y %H%M`, or one of `decimal_year`, `mjd`, `unix`, `excel` and `matlab`."""
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    """How to read a date such as 01/02/03, if the whole column is ambiguous."""
    timezone: Zone | None = None
    """The time zone for times that have none, such as `Asia/Kathmandu` or `+05:45`. By default, the zone in
    the header, or else UTC."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, if numbers such as 1,234 are ambiguous."""
    missing: Annotated[list[Text], BeforeValidator(as_list)] | None = None
    """Codes for a missing value, in addition to an empty cell, NaN, NA, -999 and -9999. `[]` says
    that every other value is real, however odd it looks."""
    where: dict[Text, Several[Text]] | None = None
    """Keep only the rows with these values, such as `{station: Sitka}`."""

    def check(self, study: StudyView) -> None:
        if self.is_fetched:
            return
        if self.file and EACH_STATION in self.file:
            if not self.files():
                fix = "A relative path starts at the study file's folder."
                raise MissingFileError("file", f"no file is named like {self.file}. {fix}")
            return
        # Only a file that the study itself makes has a relative path.
        if self.file and Path(self.file).is_absolute() and not Path(self.file).is_file():
            fix = "A relative path starts at the study file's folder."
            if Path(self.file).is_dir():
                raise SettingError("file", f"{self.file} is a folder, not a table. {fix}")
            raise MissingFileError("file", f"{self.file} does not exist. {fix}")


class TimedColumn(TableFile):
    """A column of values against time."""

    column: Text | None = None
    """The column, by name or by number from 1. Case and a unit in brackets do not matter."""
    scale: float | None = None
    """The values are multiplied by this factor: 0.1 for tenths, or -1 for depth to water and for dt/t."""
    stamp: Literal["start", "centre", "end"] | None = None
    """Whether a row's time is the start, centre or end of its interval. By default the start, or what a
    TOA5 or netCDF file states."""
    repeated: Literal["first", "last", "mean"] | None = None
    """Which value to keep if several rows give different values for one time. By default, that is an
    error."""

    @property
    def names_stations(self) -> bool:
        """Whether it says `{station}`, and so stands for a table at each station."""
        cells = [cell for values in (self.where or {}).values() for cell in values]
        return any(EACH_STATION in (text or "") for text in (self.file, self.column, *cells))

    @field_validator("scale")
    @classmethod
    def _keeps_values(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("0 would make every value zero. Write a factor such as 0.1, or remove it.")
        return scale


class Source(TimedColumn):
    """One instrument's record."""

    unit: Text | None = None
    """The unit in the file: mm, inch, mm/h, m, ft, degC, degF, K, percent and so on. An unknown unit is not
    converted. By default, the unit in the header."""
    cumulative: bool | None = None
    """Whether the column is a running total of rain, which may be reset or emptied. `false` says that each
    row holds its own rain, whatever the column looks like."""
    rolling: PositiveDuration | None = None
    """Each row holds the rain of this much time before it, such as `24h`, so that the rows overlap."""
    trace: Several[Text] | None = None
    """Codes for a trace of rain, such as `-1`, which are read as zero. `T` needs no entry."""


class Gauge(Source):
    """One of several gauges. A key that is not set here is taken from the series."""

    latitude: Latitude | None = None
    """Degrees north, for Thiessen weights."""
    longitude: Longitude | None = None
    """Degrees east."""
    x: float | None = None
    """Metres east, in place of longitude."""
    y: float | None = None
    """Metres north, in place of latitude."""


class Series(Source):
    """A time series from a table, put on a regular UTC axis."""

    weather: WeatherService | None = None
    """In place of a table, the [weather of a reanalysis](../docs/download.md#weather): `open-meteo`,
    `nasa-power`, or the address of such a server. It needs `variable` and `at`."""
    variable: Variable | None = None
    """Which part of the `weather`. `rain` includes melted snow, and `discharge` is a modelled river's."""
    at: Place | None = None
    """Where to take the `weather`: a station such as `XN.NEP10`, `[latitude, longitude]`, or `stations` for a
    series at each station. `stations` also reads a `file` that is a grid or a long table at each station."""
    aggregation: Literal["sum", "mean"] | None = None
    """`sum` for rain (in mm), or `mean` for anything else (lengths in m). By default, it is chosen from the
    unit and from the names of the column and the series."""
    step: PositiveDuration = 86400.0
    """The time step of the result."""
    min_coverage: Annotated[Share, Field(ge=0, le=1)] | None = None
    """A step is a gap if it has less than this fraction of its rows. By default 100% for a sum, and 50% for a
    mean."""
    fill: Literal["none", "zero", "mean", "seasonal", "linear", "previous"] = "none"
    """How to fill gaps. `seasonal` is the mean of the values within 15 days of that date, over all years."""
    max_gap: PositiveDuration | None = None
    """Longer gaps are not filled. By default there is no limit."""
    gauges: Several[Gauge] | None = None
    """Several records to combine into one."""
    combine: Literal["mean", "thiessen"] = "mean"
    """How to average the gauges that have a value at each step: with equal weights or with Thiessen
    weights."""
    area: Annotated[list[tuple[float, float]], Field(min_length=3)] | None = None
    """The corners of the area for Thiessen weights, as [latitude, longitude] or [x, y]. By default, a
    rectangle around the gauges."""
    east: Text | None = None
    """The east column of a GNSS table, if it is not recognised by its name."""
    north: Text | None = None
    """The north column of a GNSS table."""
    up: Text | None = None
    """The vertical column of a GNSS table."""

    def sources(self) -> list[Gauge]:
        """Each record to read, with the keys that it takes from the series."""
        shared = {key: getattr(self, key) for key in Source.model_fields if getattr(self, key) is not None}
        if self.weather:
            shared |= {"stamp": "start", "cumulative": False}
        sources = []
        for gauge in self.gauges or [Gauge()]:
            own_table = ("url", "sha256") if gauge.file else ()
            taken = [key for key in shared if getattr(gauge, key) is None and key not in own_table]
            sources.append(gauge.model_copy(update={key: shared[key] for key in taken}))
        return sources

    def files(self) -> list[str]:
        return sorted({file for source in self.sources() for file in source.files()})

    @property
    def names_stations(self) -> bool:
        return self.at == EVERY_STATION or any(source.names_stations for source in self.sources())

    def _copy_in(self, study: str) -> str:
        if not self.weather:
            return super()._copy_in(study)
        origin = self.settings("weather", "variable", "at") | {"hourly": self.step % DAY != 0}
        if self.at == EVERY_STATION:
            origin["at"] = EACH_STATION
        return stored_copy(study, f"{service_of(self.weather)}-{self.variable}", origin)

    @model_validator(mode="after")
    def _names_its_weather(self) -> Self:
        for key in ("variable", "at"):
            if self.weather and getattr(self, key) is None:
                raise SettingError(key, "this key is required with 'weather'. Add it.")
            if getattr(self, key) not in (None, EVERY_STATION) and not self.weather:
                raise SettingError(key, "this key is for 'weather'. Add that, or remove this.")
        if not (self.weather and self.variable):
            return self
        check_variable(self.weather, self.variable, self.step % DAY != 0)
        as_stored = {"column": self.variable, "unit": UNITS[self.variable]}
        for key in (*Source.model_fields, "gauges", "east"):
            describes_table = key not in (*Located.model_fields, "scale")
            if describes_table and getattr(self, key) not in (None, as_stored.get(key)):
                raise SettingError(
                    key, "this key describes a table, and 'weather' brings its own. Remove it."
                )
        return self

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for number, source in enumerate(self.sources()):
            if source.file is None:
                key = f"gauges.{number}.file" if self.gauges else "file"
                raise SettingError(key, "this key is required. Add it.")
        if any(source.rolling and source.cumulative for source in self.sources()):
            raise SettingError("rolling", "a rolling sum is no running total. Remove 'cumulative'.")
        if self.step < 1 or self.step % 1:
            raise SettingError("step", "must be a whole number of seconds.")
        if self.max_gap and self.fill == "none":
            raise SettingError("max_gap", "has no effect without a rule that fills gaps. Add 'fill'.")
        if self.area and self.combine != "thiessen":
            raise SettingError("area", "is only for Thiessen weights. Add 'combine: thiessen'.")
        named = [self.east, self.north, self.up]
        if any(named) and (not all(named) or self.gauges):
            raise SettingError("east", "a GNSS table needs all of 'east', 'north' and 'up', and no 'gauges'.")
        if self.combine == "thiessen":
            gauges = self.gauges or [Gauge()]
            systems = [(g.x, g.y) for g in gauges], [(g.latitude, g.longitude) for g in gauges]
            if all(any(None in place for place in places) for places in systems):
                raise SettingError(
                    "gauges", "for Thiessen weights, give every gauge latitude and longitude, or x and y."
                )
        return self


class Event(Section):
    """An earthquake written in the study file."""

    time: Moment
    """The origin time, in UTC unless it states a zone."""
    magnitude: float | None = None
    """Its magnitude, of any type."""
    latitude: Latitude | None = None
    """Degrees north."""
    longitude: Longitude | None = None
    """Degrees east."""
    depth: Distance | None = None
    """Depth of the hypocentre, such as `15km`."""
    pgv: Annotated[float, Field(ge=0)] | None = None
    """Peak ground velocity at the site, in m/s."""
    drop: Annotated[Share, Field(ge=0, lt=1)] | None = None
    """The size of the fall in dv/v, such as `2%`."""


class Circle(Section):
    """A circle around a point."""

    latitude: Latitude
    """Degrees north."""
    longitude: Longitude
    """Degrees east."""
    distance: Annotated[Distance, Field(gt=0)]
    """The largest epicentral distance, such as `150km`."""


EventField = Literal["magnitude", "latitude", "longitude", "depth", "pgv", "drop"]


class Events(TableFile):
    """A catalogue comes from a file (a table, FDSN text, QuakeML or GeoJSON) or a service, from a list, or
    from both."""

    fdsn: EventService | None = None
    """In place of a file, an [FDSN event service](../docs/download.md#catalogues): one of ObsPy's providers,
    such as `USGS`, or an address. It needs `min_magnitude` or `within`."""
    entries: Several[Event] | None = Field(default=None, alias="list")
    """Events written in the study file. They are added to those of `file`, if there is one."""
    columns: dict[EventField, Text] | None = None
    """Columns that are not recognised by their names, such as `{magnitude: ML_v2}`."""
    units: dict[Literal["depth", "pgv", "drop"], Text] | None = None
    """Units that the header does not state. By default km for depth, m/s for pgv and fraction for drop."""
    min_magnitude: float | None = None
    """Leave out smaller events."""
    min_pgv: Annotated[float, Field(gt=0)] | None = None
    """Leave out events with weaker shaking, in m/s."""
    start: Moment | None = None
    """Leave out earlier events."""
    end: Moment | None = None
    """Leave out later events. A date includes its whole day."""
    within: Circle | None = None
    """Leave out events outside this circle."""
    exclude: Several[Moment] | None = None
    """Leave out the event nearest to each time, within a minute. A date leaves out its whole UTC day."""

    def _copy_in(self, study: str) -> str:
        if not self.fdsn:
            return super()._copy_in(study)
        origin = self.settings("fdsn", "min_magnitude", "within", "start", "end")
        return stored_copy(study, "events", origin, ".txt")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.file is None and self.entries is None:
            raise SettingError("file", "give a catalogue's file, or write the events under 'list'.")
        if EACH_STATION in (self.file or ""):
            raise SettingError("file", "a catalogue serves all stations. Name one file, without {station}.")
        if self.fdsn and self.min_magnitude is None and self.within is None:
            raise SettingError("fdsn", "this asks for every event on Earth. Add 'min_magnitude' or 'within'.")
        if self.start and self.end and self.end.date() < self.start.date():
            raise SettingError("end", f"{self.end} is before the start, {self.start}. Swap them.")
        return self


class TableMeasurement(TimedColumn):
    """A dv/v series that was measured elsewhere."""

    unit: Literal["percent", "fraction"] | None = None
    """The unit of dv/v and of its error. Required unless the table states it, or MSNoise, SeisMIC or yam
    wrote it."""
    error: Text | None = None
    """The column with the standard error of dv/v."""
    coherence: Text | None = None
    """The column with the coherence or correlation coefficient."""
    step: PositiveDuration | None = None
    """Average the rows into intervals of this length. By default each row keeps its own time."""
    stack: PositiveDuration | None = None
    """The length of time over which each row was averaged. By default, the table's step."""
    smooth: PositiveDuration | None = None
    """The length of the moving stack with which the series was measured. It is centred, unless `causal`."""
    causal: bool | None = None
    """Set this if `smooth` trails: each value is the mean of the time that ends with its own row."""
    coda: Range[Lag] | None = None
    """The coda window, in lapse time, in which the series was measured."""

    needs_table = True

    @model_validator(mode="after")
    def _trails_a_stack(self) -> Self:
        if self.causal and not self.smooth:
            raise SettingError("causal", "it says that a moving stack trails. Give its length in 'smooth'.")
        return self

    def files(self) -> list[str]:
        return self._daily_files() or super().files()

    def check(self, study: StudyView) -> None:
        if not self._daily_files():
            super().check(study)

    def _daily_files(self) -> list[str]:
        """If ``file`` is a folder in which MSNoise 1 keeps its dt/t."""
        folder = Path(self.file or "")
        return sorted(map(str, folder.glob("????-??-??.txt"))) if folder.is_absolute() else []
