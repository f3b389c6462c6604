"""The weather that a series can take from a public archive, and the place for which it is asked."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from codaflow.core.errors import SettingError
from codaflow.study.addresses import NASA_POWER, OPEN_METEO
from codaflow.study.section import Section
from codaflow.study.values import Kind, ShortForm

Variable = Literal["rain", "temperature", "pressure", "humidity", "wind", "soil_moisture", "discharge"]

EVERY_STATION = "stations"
# Of the stored table, whichever service it comes from.
UNITS = {
    "rain": "mm",
    "temperature": "degC",
    "pressure": "hPa",
    "humidity": "percent",
    "wind": "m/s",
    "soil_moisture": "percent",
    "discharge": "m3/s",
}


def service_of(weather: str) -> str:
    """Which service a name or an address stands for. A server's path tells the two apart."""
    return NASA_POWER if weather == NASA_POWER or "/api/temporal" in weather else OPEN_METEO


def check_variable(weather: str, variable: str, is_hourly: bool) -> None:
    """Refuse what the service does not have."""
    if variable in ("soil_moisture", "discharge") and service_of(weather) == NASA_POWER:
        raise SettingError("variable", f"NASA POWER is not asked for this. Use 'weather: {OPEN_METEO}'.")
    if variable == "discharge" and is_hourly:
        raise SettingError("step", "the discharge has one value a day. Give a whole number of days.")


class Point(Section):
    """A place on Earth."""

    latitude: Annotated[float, Field(ge=-90, le=90)]
    """Degrees north."""
    longitude: Annotated[float, Field(ge=-360, le=360)]
    """Degrees east."""


def _from_pair(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return given
    if len(given) != 2:
        raise ValueError("give a place as [latitude, longitude].")
    return {"latitude": given[0], "longitude": given[1]}


def _station(text: str) -> str:
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)?", text) or re.fullmatch(r"-?\d+\.\d+", text):
        raise ValueError(
            f"{text!r} is no station. Write one such as XN.NEP10, or [latitude, longitude], or 'stations'."
        )
    return text


def _kind_of_place(given: Any) -> str:
    return "(point)" if isinstance(given, Mapping | list | tuple | Point) else "(station)"


_Station = Annotated[str, BeforeValidator(str), AfterValidator(_station), Kind("station")]
_Point = Annotated[Point, BeforeValidator(_from_pair), ShortForm(tuple[float, float])]
Place = Annotated[
    Annotated[_Station, Tag("(station)")] | Annotated[_Point, Tag("(point)")], Discriminator(_kind_of_place)
]
