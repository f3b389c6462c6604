"""The synthetic section: an archive, weather and earthquakes that are generated with a known dv/v."""

from __future__ import annotations

import math
import random
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Annotated, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY, day_number
from codaflow.study.layers import Layers
from codaflow.study.section import Section, require
from codaflow.study.true_changes import TrueChange
from codaflow.study.true_faults import SensorChange, SourceChange, SourceSeason, StationCode, Tone
from codaflow.study.true_motion import GnssStation
from codaflow.study.true_weather import Weather
from codaflow.study.values import (
    Day,
    Distance,
    Duration,
    Moment,
    Name,
    Positive,
    PositiveDuration,
    Range,
    Several,
    Share,
)
from codaflow.study.view import StudyView

PeakVelocity = Annotated[float, Field(gt=0, le=0.2)]  # more would overflow the records' compression
Around = tuple[Annotated[Duration, Field(ge=0)], Annotated[Duration, Field(ge=0)]]


class RandomStations(Section):
    """Stations S01, S02 and so on, scattered evenly over a square centred on the origin."""

    count: int = Field(ge=1, le=999)
    """The number of stations."""
    extent: Annotated[Distance, Field(gt=0)]
    """The side of the square."""


class Medium(Section):
    """Distant noise sources. Each reaches every channel as a direct wave, followed by its own coda."""

    sources: int = Field(default=4, ge=1, le=500)
    """The number of sources. More sources make the correlations noisier."""
    back_azimuth: tuple[float, float] = (0, 360)
    """The range of directions to the sources, in degrees east of north."""
    velocity: Positive = 2000
    """The velocity of the direct wave, in m/s."""
    scattered: Share = Field(default=0.8, ge=0, le=1)
    """The fraction of the energy that is in the coda."""
    scatterers: int = Field(default=400, ge=1, le=100_000)
    """The number of arrivals in each coda."""
    decay: PositiveDuration = 4
    """The time in which the coda's amplitude falls by a factor of e."""
    turnover: Share = Field(default=0, ge=0, le=1)
    """The fraction of the scatterers that is replaced each day."""
    peak: Positive | None = None
    """The frequency at which the sources are strongest, in Hz. An octave away, their amplitude is half. By
    default, their spectrum is flat."""
    daily: SourceChange | None = None
    """Changes of the sources that are drawn anew each day, evenly within these limits."""
    seasonal: SourceSeason | None = None
    """Changes of the sources that follow a cosine."""

    @model_validator(mode="after")
    def _has_a_peak_to_move(self) -> Self:
        if not self.peak and any(change and change.spectrum for change in (self.daily, self.seasonal)):
            raise SettingError("peak", "a change of 'spectrum' moves the spectrum's peak. Give it, in Hz.")
        return self


class Earthquake(Section):
    """An earthquake. It is listed in `synthetic/earthquakes.csv`, and causes a drop in each change of type
    `relaxation`."""

    time: Moment
    """The origin time. It may be before the study starts."""
    drop: Share = Field(default=0, ge=0, lt=0.5)
    """The fall in velocity."""
    magnitude: float | None = None
    """The magnitude. It is used only in the catalogue."""
    place: tuple[float, float] | None = None
    """The epicentre, as `[east, north]` in m from the origin. It is used only in the catalogue."""
    pgv: PeakVelocity | None = None
    """Its peak ground velocity at every station, in m/s. Without one, it is not in the waveforms."""
    decay: Annotated[Duration, Field(ge=1, le=1000)] = 5
    """The time in which its shaking falls by a factor of e."""
    record_around: Around | None = None
    """Replaces `synthetic.record_around` for this earthquake."""


class WeakEarthquakes(Section):
    """Earthquakes that shake the stations and leave no drop. Each has a day of its own, at random."""

    count: int = Field(ge=1, le=10_000)
    """Their number."""
    start: Day
    """The first day that may have one."""
    end: Day
    """The last such day."""
    pgv: Range[PeakVelocity]
    """The range of their peak ground velocities, in m/s. They are spread evenly in its logarithm."""
    record_around: Around | None = None
    """Replaces `synthetic.record_around` for them."""


@lru_cache(maxsize=4)
def _drawn(weak: WeakEarthquakes, seed: int, taken: frozenset[date]) -> list[Earthquake]:
    free = sorted({weak.start + timedelta(n) for n in range((weak.end - weak.start).days + 1)} - taken)
    if len(free) < weak.count:
        raise SettingError("weak_earthquakes.count", f"only {len(free)} days are free for them. Lower it.")
    draw = random.Random(seed)
    return [
        Earthquake.model_construct(
            time=datetime.combine(day, time()) + timedelta(seconds=draw.randrange(round(DAY))),
            pgv=min(math.exp(draw.uniform(*map(math.log, weak.pgv))), weak.pgv[1]),
            record_around=weak.record_around,
        )
        for day in draw.sample(free, weak.count)
    ]


class Bursts(Section):
    """Loud noise at random times, different at each station. `synthetic/bursts.csv` lists them."""

    per_hour: Annotated[Positive, Field(le=600)] = 1
    """The mean number of bursts in a recorded hour."""
    amplitude: Annotated[Positive, Field(le=1e5)] = 100
    """Their RMS, as a multiple of the background's."""
    duration: Range[PositiveDuration] = (5, 60)
    """The durations of the shortest and the longest burst."""


class Glitch(Section):
    """An instrument glitch: a single cycle that is not ground motion."""

    time: Moment
    """When it starts."""
    stations: Several[StationCode]
    """The stations that record it."""
    pgv: PeakVelocity
    """Its apparent peak ground velocity, in m/s."""
    duration: Annotated[PositiveDuration, Field(le=3600)] = 2
    """Its length."""


class Outage(Section):
    """Days without files."""

    start: Day
    """The first day of the outage."""
    end: Day
    """The last day of the outage."""
    stations: Several[StationCode] | None = None
    """The stations that have no files. By default, all."""


class Synthetic(Section):
    """Everything is written under `results/<name>/synthetic/`, and every result of the study is marked as
    synthetic."""

    seed: int = Field(default=0, ge=0)
    """The seed of all random numbers."""
    stations: dict[StationCode, tuple[float, float]] = Field(default_factory=dict)
    """Station codes with their positions, as `[east, north]` in m from the origin. By default, one
    station."""
    random_stations: RandomStations | None = None
    """Further stations, placed at random."""
    origin: tuple[Annotated[float, Field(ge=-80, le=80)], Annotated[float, Field(ge=-180, le=180)]] = (0, 0)
    """The latitude and longitude of the origin."""
    components: Annotated[str, Field(pattern="^(Z|ZNE)$")] = "ZNE"
    """The components of each station: `ZNE` or `Z`."""
    sampling_rate: Annotated[Positive, Field(le=1000)] = 25
    """The sampling rate of the records, in Hz."""
    band: Range[Positive] | None = None
    """The frequency band of the noise, in Hz. By default, from 1 % to 45 % of the sampling rate."""
    record: Annotated[PositiveDuration, Field(le=DAY)] = 1800
    """How much of each day is recorded, from midnight."""
    record_at: Several[Annotated[Duration, Field(ge=0, lt=DAY)]] | None = None
    """The times of day at which a record starts, in place of midnight, as in `[6h, 18h]`. Each must be a
    multiple of `step`."""
    record_around: Around | None = None
    """Also record from this long before to this long after each earthquake, as in `[12h, 1d]`."""
    step: PositiveDuration = DAY
    """The time step of the true dv/v. Within a step, the velocity is constant at its mean value. It must
    divide a day."""
    medium: Medium = Medium()
    """The noise sources and the scattering medium."""
    layers: Layers | None = None
    """Layered ground, through which the noise comes as a dispersive Rayleigh wave, in place of `medium`."""
    local_noise: float = Field(default=0.5, ge=0)
    """The amplitude of noise that no other channel shares, relative to the rest."""
    clock_drift: dict[StationCode, Duration] = Field(default_factory=dict)
    """How far a station's clock is ahead at the end of the study. The error grows from zero at the start."""
    outages: list[Outage] = Field(default_factory=list)
    """Gaps in the archive."""
    weather: Weather = Weather()
    """The weather, which drives the changes of type `reservoir`, `loading` and `thermal`."""
    earthquakes: list[Earthquake] = Field(default_factory=list)
    """The earthquake catalogue."""
    weak_earthquakes: WeakEarthquakes | None = None
    """Further earthquakes, which an analysis of drops should find to have none."""
    bursts: Bursts | None = None
    """Bursts of loud noise. By default, there are none."""
    glitches: list[Glitch] = Field(default_factory=list)
    """Pulses at single stations, or at several at once."""
    tones: list[Tone] | None = None
    """Narrow spectral lines, as machines make them."""
    sensor_changes: list[SensorChange] | None = None
    """Sensors that are replaced or renamed. `stations.xml` describes each change."""
    dvv: dict[Name, TrueChange] = Field(default_factory=dict)
    """Named changes, whose sum is the true dv/v. A model term of the same name is shown beside its truth."""
    gnss: dict[StationCode, GnssStation] = Field(default_factory=dict)
    """GNSS stations, by code."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.band and self.band[1] >= self.sampling_rate / 2:
            raise SettingError(
                "band", f"it must end below the Nyquist frequency, {self.sampling_rate / 2:g} Hz."
            )
        if abs(DAY / self.step - round(DAY / self.step)) > 1e-9:
            raise SettingError("step", "it must divide a day, as 10min, 1h and 1d do.")
        if self.record > self.step and self.record % self.step:
            raise SettingError("record", "it must be a whole number of steps, or shorter than one.")
        samples = min(self.record, self.step) * self.sampling_rate
        if samples < 100 or abs(samples - round(samples)) > 1e-6:
            raise SettingError(
                "record",
                "'record' and 'step' must each be a whole number of samples, and at least 100 samples.",
            )
        named = {
            "clock_drift": list(self.clock_drift),
            "outages": [code for outage in self.outages for code in outage.stations or ()],
            "glitches": [code for glitch in self.glitches for code in glitch.stations],
            "tones": [code for tone in self.tones or () for code in tone.stations or ()],
            "sensor_changes": [code for one in self.sensor_changes or () for code in one.stations or ()],
        }
        for key, codes in named.items():
            for code in codes:
                require(key, code, self.places, "synthetic.stations")
        for code, station in self.gnss.items():
            for name in station.follows:
                require(f"gnss.{code}.follows", name, self.dvv, "synthetic.dvv")
        if self.layers and any(getattr(change, "kernel", None) for change in self.dvv.values()):
            raise SettingError(
                "layers", "a 'kernel' needs a coda, and waves in layers have no coda. Use 'medium'."
            )
        for start in self.record_at or ():
            if start % self.step or start + self.record > DAY:
                raise SettingError("record_at", "each record must start on a step, and end within its day.")
        around = any(one.record_around for one in self.catalogue) or self.record_around
        if around and self.record < self.step:
            raise SettingError(
                "record_around",
                "it adds whole steps, so 'step' must not be longer than 'record'. Shorten 'step'.",
            )
        return self

    @model_validator(mode="after")
    def _faults_can_be_recorded(self) -> Self:
        nyquist, medium = self.sampling_rate / 2, self.medium
        for number, tone in enumerate(self.tones or ()):
            if tone.highest >= nyquist:
                raise SettingError(
                    f"tones.{number}",
                    f"with its harmonics and wander it reaches {tone.highest:g} Hz. "
                    f"It must stay below the Nyquist frequency, {nyquist:g} Hz.",
                )
        for number, change in enumerate(self.sensor_changes or ()):
            if set(change.components or "") - set(self.components):
                raise SettingError(f"sensor_changes.{number}.components", "the stations record only Z.")
        if medium.peak and medium.peak >= nyquist:
            raise SettingError("medium.peak", f"it must be below the Nyquist frequency, {nyquist:g} Hz.")
        if self.layers and not self.layers.up_to and (medium.peak or medium.daily or medium.seasonal):
            raise SettingError("layers", "they replace the sources that 'medium' changes. Add 'up_to'.")
        return self

    def check(self, study: StudyView) -> None:
        if study.start is None or study.end is None:
            raise SettingError("", "a generated archive needs the study's start and end. Add both.")
        if self.weather.start and day_number(self.weather.start) > day_number(study.end):
            raise SettingError("weather.start", "it is after the study's end. Make it earlier.")

    @property
    def catalogue(self) -> list[Earthquake]:
        """The listed and the weak earthquakes, in order of time."""
        taken = frozenset(one.time.date() for one in self.earthquakes)
        weak = _drawn(self.weak_earthquakes, self.seed, taken) if self.weak_earthquakes else []
        return sorted([*self.earthquakes, *weak], key=lambda earthquake: earthquake.time)

    @property
    def places(self) -> dict[str, tuple[float, float]]:
        """Every station's metres east and north."""
        places = dict(self.stations)
        if scatter := self.random_stations:
            # One station in each of as many cells of a grid, so that none are on top of each other.
            draw, side = random.Random(self.seed), math.ceil(math.sqrt(scatter.count))
            for number, cell in enumerate(sorted(draw.sample(range(side * side), scatter.count)), 1):
                east, north = (
                    ((at + draw.uniform(0.15, 0.85)) / side - 0.5) * scatter.extent
                    for at in divmod(cell, side)
                )
                places[f"S{number:02d}"] = east, north
        return places or {"S01": (0.0, 0.0)}
