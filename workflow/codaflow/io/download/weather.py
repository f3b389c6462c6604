"""Weather at a place, from the reanalyses that Open-Meteo and NASA POWER serve without a key."""

import math
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import pairwise
from typing import ClassVar
from urllib.error import HTTPError
from urllib.parse import urlencode

from codaflow.core.errors import InputError
from codaflow.core.times import DAY, day_name, day_number
from codaflow.io.download.documents import get_from_service
from codaflow.io.download.transport import Attempt, Transport, UnusableError
from codaflow.io.download.wanted import WantedTable
from codaflow.study.addresses import NASA_POWER
from codaflow.study.values import parse_duration
from codaflow.study.weather import UNITS, service_of

Values = list[tuple[datetime, float]]  # NaN where the service has no value

_MOST_HOURLY_DAYS = 5 * 365  # in one request
_MOST_DAYS = 20 * 365  # Open-Meteo counts 14 days as one call, and allows 600 calls a minute
_NOT_A_GAUGE = (
    "reanalysis rain is not a gauge: it is a model's mean over tens of kilometres, which smooths storms, "
    "and may be far off in mountains"
)
# From each unit that a service may state to that of the stored table. Rain is an amount for each row.
_FACTORS = {
    "rain": {"mm": 1.0},
    "temperature": {"°C": 1.0, "C": 1.0},
    "pressure": {"hPa": 1.0, "kPa": 10.0},
    "humidity": {"%": 1.0},
    "wind": {"m/s": 1.0, "km/h": 1 / 3.6},
    "soil_moisture": {"m³/m³": 100.0},
    "discharge": {"m³/s": 1.0},
}


class WeatherArchive:
    """What the two services share. A row of the stored table has the start of its interval, in UTC."""

    name: str
    model: str  # the reanalysis, with the credit that its terms ask for
    first_day: int
    unsettled_days = 10  # the latest days come late, and are asked for again

    def __init__(self, table: WantedTable, transport: Transport) -> None:
        assert table.place is not None
        self._table, self._transport = table, transport
        self._place = {"latitude": table.place[0], "longitude": table.place[1]}
        self._variable = table.settings["variable"]
        self._is_hourly = parse_duration(table.settings["step"]) % DAY != 0
        self.header = f"time,{self._variable} ({UNITS[self._variable]})"
        self.asked: list[str] = []  # the addresses of the requests

    def about(self) -> list[str]:
        """Sentences for the report."""
        latitude, longitude = self._place.values()
        origin = f"the {self._variable} at {latitude:g}° N, {longitude:g}° E is from {self.model}"
        return [origin, _NOT_A_GAUGE] if self._variable == "rain" else [origin]

    @staticmethod
    def day_of(row: str) -> int:
        """The day of a stored row."""
        return day_number(row[:10])

    def rows(self, first: int, last: int) -> list[str]:
        """The rows of these days, both included. An interval without a value has no row."""
        longest = _MOST_HOURLY_DAYS if self._is_hourly else _MOST_DAYS
        pattern = "%Y-%m-%dT%H:%MZ" if self._is_hourly else "%Y-%m-%d"
        rows = []
        for start in range(max(first, self.first_day), last + 1, longest):
            values = self._values(start, min(start + longest - 1, last))
            rows += [f"{time:{pattern}},{value:.6g}" for time, value in values if math.isfinite(value)]
        return rows

    def refuse_nothing(self) -> None:
        """For a period in which the service has no value at all."""
        raise InputError(
            f"{self.name} has no value for the study's days. Its record starts on "
            f"{day_name(self.first_day)}, and ends some days before today"
        )

    def _values(self, first: int, last: int) -> Values:
        raise NotImplementedError

    def _ask(self, address: str, first: int, last: int, parse: Callable[[str], Values]) -> Values:
        """``parse`` reads the answer, which must have a row for every interval of the days."""
        step = timedelta(hours=1 if self._is_hourly else 24)
        start = datetime.fromisoformat(day_name(first))
        expected = [start + number * step for number in range(timedelta(days=last + 1 - first) // step)]

        def fetch(attempt: Attempt) -> Values:
            try:
                text = get_from_service(attempt, address)
            except HTTPError:
                # Open-Meteo says which of its limits is reached, but sends no Retry-After.
                if attempt.status == 429 and "limit exceeded" in attempt.explanation:
                    attempt.pause = attempt.pause or (61 if "Minutely" in attempt.explanation else 3600)
                raise
            try:
                values = dict(parse(text))
            except UnusableError:
                raise
            except (ValueError, LookupError, TypeError):
                raise UnusableError(f"the answer is cut off, or is no table of {self.name}'s") from None
            lacking = [time for time in expected if time not in values]
            # A service may leave out the days that it does not have yet.
            if lacking and day_number(lacking[0].date()) < self._table.today - self.unsettled_days:
                raise UnusableError(f"the answer is cut off: it has no row for {lacking[0]:%Y-%m-%d %H:%M}")
            return [(time, values.get(time, math.nan)) for time in expected]

        self.asked.append(address)
        return self._transport.ask(self.name, self._table.key, fetch) or []

    def _factor(self, unit: str) -> float:
        factors = _FACTORS[self._variable]
        if self._variable == "rain":
            hours = 1 if self._is_hourly else 24
            factors = factors | {"mm/hour": hours, "mm/day": hours / 24}
        if unit not in factors:
            raise UnusableError(f"the answer gives the {self._variable} in {unit!r}, which is not expected")
        return factors[unit]


class OpenMeteo(WeatherArchive):
    """Its historical weather API. The default blend of models changes in 2017, so ERA5 alone is asked for."""

    name = "Open-Meteo"
    model = "the ERA5 reanalysis, through Open-Meteo.com (CC BY 4.0)"
    first_day = day_number("1940-01-01")
    _SERVER, _PATH = "https://archive-api.open-meteo.com", "/v1/archive"
    _CHOICES: ClassVar = {"models": "era5"}
    _HOURLY: ClassVar = {
        "rain": "precipitation",
        "temperature": "temperature_2m",
        "pressure": "surface_pressure",
        "humidity": "relative_humidity_2m",
        "wind": "wind_speed_10m",
        "soil_moisture": "soil_moisture_0_to_7cm",
    }

    def __init__(self, table: WantedTable, transport: Transport) -> None:
        super().__init__(table, transport)
        server = table.source if "://" in table.source else self._SERVER
        self.address = server.removesuffix(self._PATH) + self._PATH
        self._is_hourly |= self._variable == "pressure"  # its description lists no daily mean

    @property
    def _column(self) -> str:
        daily_suffix = "_sum" if self._variable == "rain" else "_mean"
        return self._HOURLY[self._variable] + ("" if self._is_hourly else daily_suffix)

    def _values(self, first: int, last: int) -> Values:
        if not self._is_hourly:
            return self._request(first, last)
        # An hour's rain is stamped at its end, and all else is the value at that instant.
        hours = self._request(first, min(last + 1, self._table.today - 1))
        return [
            (time, at_end if self._variable == "rain" else (at_start + at_end) / 2)
            for (time, at_start), (_, at_end) in pairwise(hours)
            if day_number(time.date()) <= last
        ]

    def _request(self, first: int, last: int) -> Values:
        query = {
            **self._place,
            "start_date": day_name(first),
            "end_date": day_name(last),
            "hourly" if self._is_hourly else "daily": self._column,
            **self._CHOICES,
            "timezone": "GMT",
            "format": "csv",
        }
        return self._ask(f"{self.address}?{urlencode(query)}", first, last, self.parse)

    def parse(self, text: str) -> Values:
        """The answer has a block on the place, an empty line, and the table."""
        lines = [line.split(",") for line in text.splitlines() if line]
        top = [cells[0] for cells in lines].index("time")
        place = dict(zip(lines[0], lines[1], strict=True)) if top else {}
        if float(place.get("utc_offset_seconds", 0)):
            raise UnusableError("the answer's times are not in UTC")
        column = [name.partition(" (")[0] for name in lines[top]].index(self._column)
        factor = self._factor(lines[top][column].partition(" (")[2].removesuffix(")"))
        return [
            (datetime.fromisoformat(cells[0]), factor * float(cells[column] or "nan"))
            for cells in lines[top + 1 :]
        ]


class OpenMeteoRivers(OpenMeteo):
    """Its flood API, which answers in the same form."""

    model = (
        "the GloFAS model, through Open-Meteo.com (CC BY 4.0); it is no gauge, and its cells of 5 km "
        "may hold another river than the nearest"
    )
    first_day = day_number("1984-01-01")
    _SERVER, _PATH = "https://flood-api.open-meteo.com", "/v1/flood"
    _CHOICES: ClassVar = {}

    @property
    def _column(self) -> str:
        return "river_discharge"


class NasaPower(WeatherArchive):
    """Its daily and hourly API for a point. Its default is local solar time, so UTC is asked for."""

    name = "NASA POWER"
    model = "the MERRA-2 reanalysis, through the POWER project of NASA's Langley Research Center"
    _PARAMETERS: ClassVar = {
        "rain": "PRECTOTCORR",
        "temperature": "T2M",
        "pressure": "PS",
        "humidity": "RH2M",
        "wind": "WS10M",
    }
    _MISSING = -999

    def __init__(self, table: WantedTable, transport: Transport) -> None:
        super().__init__(table, transport)
        server = table.source if "://" in table.source else "https://power.larc.nasa.gov"
        interval = "hourly" if self._is_hourly else "daily"
        self.address = f"{server.partition('/api/temporal')[0]}/api/temporal/{interval}/point"
        self.first_day = day_number("2001-01-01" if self._is_hourly else "1981-01-01")
        self._column = self._PARAMETERS[self._variable]

    def _values(self, first: int, last: int) -> Values:
        query = {
            **self._place,
            "start": day_name(first).replace("-", ""),
            "end": day_name(last).replace("-", ""),
            "parameters": self._column,
            "community": "RE",
            "time-standard": "UTC",
            "format": "CSV",
        }
        return self._ask(f"{self.address}?{urlencode(query)}", first, last, self.parse)

    def parse(self, text: str) -> Values:
        """The answer has a header with each parameter's unit, and then the table."""
        header, table = text.split("-END HEADER-")
        units = re.findall(rf"^{self._column}\s.*\((.+)\)\s*$", header, re.MULTILINE)
        factor = self._factor(units[0])
        names, *lines = [line.split(",") for line in table.split()]
        values = []
        for cells in lines:
            row = dict(zip(names, cells, strict=True))
            time = datetime(int(row["YEAR"]), int(row.get("MO", 1)), int(row.get("DY", 1)))
            time += timedelta(days=int(row.get("DOY", 1)) - 1, hours=int(row.get("HR", 0)))
            value = float(row[self._column])
            values.append((time, math.nan if value == self._MISSING else factor * value))
        return values


def weather_archive(table: WantedTable, transport: Transport) -> "OpenMeteo | NasaPower":
    """The service that a table names."""
    if table.settings["variable"] == "discharge":
        return OpenMeteoRivers(table, transport)
    return (NasaPower if service_of(table.source) == NASA_POWER else OpenMeteo)(table, transport)
