"""The weather that a synthetic study generates."""

from typing import Annotated

from pydantic import Field

from codaflow.core.times import DAY
from codaflow.study.section import Section
from codaflow.study.values import Day, Duration, PositiveDuration, Share


class RainCycle(Section):
    """Wet and dry spells within the year."""

    period: PositiveDuration
    """The time from one wet spell to the next."""
    strength: Share = Field(default=1, ge=0, le=1)
    """The rain is multiplied by 1 plus a cosine of this amplitude."""


class Hourly(Section):
    """Each day's rain falls in one storm of some hours, which cools the air."""

    pressure_lead: Annotated[Duration, Field(ge=0, le=10 * DAY)] = DAY
    """How long before the rain the pressure is lowest."""


class Weather(Section):
    """Rain, air temperature and pressure, written to `synthetic/weather.csv`."""

    rain: float = Field(default=1500, gt=0)
    """The mean total of a year, in mm."""
    wettest_day: int = Field(default=200, ge=1, le=366)
    """The day of the year at which the rainy season peaks."""
    rainy_season: PositiveDuration = 110 * DAY
    """The length of the rainy season. A tenth of the rain falls evenly through the year."""
    rain_cycle: RainCycle | None = None
    """Wet and dry spells. By default, the rain follows only the season."""
    temperature: tuple[float, float] = (5, 22)
    """The means of the coldest and the warmest day, in °C."""
    warmest_day: int = Field(default=180, ge=1, le=366)
    """The day of the year with the highest mean temperature."""
    start: Day | None = None
    """The table's first day. By default, two years before the study starts. The ground feels the weather
    of those two years, even if the table leaves it out."""
    hourly: Hourly | None = None
    """Gives the table a row for each hour. By default, it has one for each day."""
