"""What can mislead a synthetic study: tones, changing sources and changes of sensor."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.section import Section
from codaflow.study.values import Day, Duration, Kind, Positive, PositiveDuration, Range, Several, Share

StationCode = Annotated[str, Field(pattern=r"^[A-Z0-9]{1,5}$"), Kind("station code")]
FARTHEST_WANDER = 3  # standard deviations


class Tone(Section):
    """A machine's tone. Its frequency does not follow dv/v, and is the same at all its stations."""

    frequency: Positive
    """Its mean frequency, in Hz."""
    strength: Annotated[Positive, Field(le=1e4)] = 1
    """Its RMS, as a multiple of the noise's RMS over the whole band of the noise."""
    wander: Share = Field(default=0, ge=0, le=0.2)
    """The standard deviation of its frequency, as a fraction. A new frequency is drawn for each midnight, and
    the tone drifts evenly from one to the next."""
    harmonics: int = Field(default=1, ge=1, le=50)
    """The number of lines, with the tone itself. The n-th has n times the frequency and 1/n of the
    amplitude."""
    hours: Range[Annotated[Duration, Field(ge=0, le=DAY)]] | None = None
    """The times of day between which it is on, as in `[6h, 18h]`. By default, always."""
    stations: Several[StationCode] | None = None
    """The stations that record it. By default, all."""

    @property
    def highest(self) -> float:
        """The frequency that no harmonic exceeds."""
        return self.harmonics * self.frequency * (1 + FARTHEST_WANDER * self.wander)


class SourceChange(Section):
    """How far each source moves from its mean, to either side. Every source changes in its own way."""

    strength: Share = Field(default=0, ge=0, le=1)
    """The change of its amplitude, as a fraction."""
    spectrum: Share = Field(default=0, ge=0, le=0.9)
    """The change of the frequency of its spectrum's peak, as a fraction. It needs `medium.peak`."""
    direction: float = Field(default=0, ge=0, le=180)
    """The change of its back azimuth, in degrees."""


class SourceSeason(SourceChange):
    """How far each source swings from its mean. The sources have their highest strength one after another.
    Their spectra and directions swing together."""

    period: PositiveDuration = 365.25 * DAY
    """The length of the cycle."""


class SensorChange(Section):
    """A sensor is replaced or renamed. What a change does not name stays as it was."""

    start: Day
    """The first day with the new sensor or name."""
    stations: Several[StationCode] | None = None
    """The stations at which it happens. By default, all."""
    components: Annotated[str, Field(pattern="^[ZNE]{1,3}$")] | None = None
    """The components that change, as in `Z` or `NE`. By default, all."""
    corner: Annotated[float, Field(ge=0)] | None = None
    """The corner frequency of the new sensor, in Hz. It is a geophone with a damping of 0.707. With 0, the
    response is flat, as it is at the start."""
    reversed: bool | None = None
    """Whether the new sensor has the opposite polarity to the first one."""
    channel: Annotated[str, Field(pattern="^[A-Z][HLP]$")] | None = None
    """The first two letters of the new channel codes, as in `EH`."""
    location: Annotated[str, Field(pattern="^[A-Z0-9]{0,2}$")] | None = None
    """The new location code. Put digits in quotes, as in `"10"`."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.new:
            raise SettingError("", "it changes nothing. Add corner, reversed, channel or location.")
        return self

    @property
    def new(self) -> dict[str, object]:
        return self.settings("corner", "reversed", "channel", "location")
