"""Where a table is: in a file of the user's, or at an address from which a run fetches it.

An entry with an address gets the path of its stored copy as its ``file``. So the readers know only files.
"""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, ClassVar, Self
from urllib.parse import parse_qsl, unquote, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from codaflow.core.errors import SettingError, suggestion
from codaflow.results.fetched import stored_copy
from codaflow.results.stations import EACH_STATION, files_by_station
from codaflow.study.section import Section
from codaflow.study.values import FilePath, Kind

OPEN_METEO, NASA_POWER = "open-meteo", "nasa-power"

# Each way to name a table, with the keys that belong to that way alone.
_WAYS = {
    "file": ("file",),
    "url": ("url",),
    "weather": ("weather", "variable", "at"),
    "fdsn": ("fdsn",),
}
_OF_ONE_TABLE = ("sha256", "instead_of")
_SECRETS = {"key", "apikey", "api_key", "api-key", "token", "access_token", "password"}


def _web_address(text: str) -> str:
    """No message repeats the address, which may hold a secret."""
    address = text.strip()
    if not re.fullmatch(r"https?://[^\s/?#]+([/?#][^\x00-\x1f]*)?", address):
        raise ValueError(
            "an address starts with https:// or http://. For a file on this machine, use 'file'."
        )
    parts = urlsplit(address)
    named = {name.lower() for name, _ in parse_qsl(parts.query)}
    if "@" in parts.netloc or named & _SECRETS:
        raise ValueError(
            "an address is stored with the results, so it may hold no password, key or token. "
            "Download the table yourself, and name it in 'file'."
        )
    if not parts.hostname or parts.port == 0:  # a port that is no number raises its own ValueError
        raise ValueError("the address names no host.")
    return address


def _server(text: str) -> str:
    address = _web_address(text)
    if "?" in address:
        raise ValueError("give the service's address without a query. For one whole request, use 'url'.")
    return address.rstrip("/")


def _weather_service(text: str) -> str:
    if "://" in text:
        return _server(text)
    name = re.sub("[ _]", "-", text.lower())
    name = {"openmeteo": OPEN_METEO, "power": NASA_POWER}.get(name, name)
    if name not in (OPEN_METEO, NASA_POWER):
        raise ValueError(f"'{text}' is unknown. {suggestion(name, [OPEN_METEO, NASA_POWER])}")
    return name


def _event_service(text: str) -> str:
    if "://" in text:
        return re.sub(r"/fdsnws(/event(/1(/query)?)?)?$", "", _server(text))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9+-]*", text):
        raise ValueError(f"{text!r} is neither a provider, such as USGS, nor an http(s):// address.")
    return text.upper()


def _checksum(value: Any) -> str:
    text = str(value).strip().lower().removeprefix("sha256:")
    if not re.fullmatch("[0-9a-f]{64}", text):
        raise ValueError("give the 64 digits and letters that 'sha256sum FILE' prints, within quotes.")
    return text


WebAddress = Annotated[str, AfterValidator(_web_address), Kind("URL")]
WeatherService = Annotated[str, AfterValidator(_weather_service), Kind("service or URL")]
EventService = Annotated[str, AfterValidator(_event_service), Kind("provider or URL")]
Checksum = Annotated[str, BeforeValidator(_checksum), Kind("text")]


class Located(Section):
    """A table in a file, or at an address."""

    file: FilePath | None = None
    """A text table, Excel workbook or netCDF file. `results:a/b.csv` is a file that this study makes.
    `{station}` stands for [each station](../docs/networks.md#the-inputs) in turn."""
    url: WebAddress | None = None
    """The table's address, in place of `file`. It is [fetched and stored](../docs/download.md#tables)."""
    sha256: Checksum | None = None
    """The checksum that the table must have."""
    instead_of: Annotated[str, Field(min_length=1), Kind("text")] | None = None
    """What this table stands in for, such as `the paper's rain gauges`. The report then says so."""

    needs_table: ClassVar[bool] = False  # whether `file` or `url` is required

    @property
    def is_fetched(self) -> bool:
        """Whether ``file`` is the stored copy of what a run fetches."""
        return any(getattr(self, key, None) for key in _WAYS if key != "file")

    def files(self) -> list[str]:
        """The files that this entry reads."""
        if self.file and EACH_STATION in self.file:
            return list(files_by_station(self.file).values())
        return [self.file] if self.file else []

    def _copy_in(self, study: str) -> str:
        """The path of the stored copy, for an entry that ``is_fetched``."""
        name = PurePosixPath(unquote(urlsplit(str(self.url)).path))
        has_suffix = re.fullmatch(r"\.[A-Za-z0-9]{1,6}", name.suffix)
        return stored_copy(study, name.stem, {"url": self.url}, name.suffix if has_suffix else "")

    @model_validator(mode="after")
    def _name_the_copy(self, info: ValidationInfo) -> Self:
        # A job parses the settings again, with the copy's path among them, and without this context.
        results: Path | None = (info.context or {}).get("results")
        ways = [key for key in _WAYS if key in self.model_fields_set and getattr(self, key)]
        if results and len(ways) > 1:
            raise SettingError(
                ways[1], f"'{ways[0]}' already says where the table is. Remove one of the two."
            )
        if self.needs_table and not ways:
            raise SettingError("file", "this key is required. Add it.")
        if self.sha256 and not {"file", "url"} & set(ways):
            raise SettingError("sha256", "it is the checksum of one table. Put it beside 'url' or 'file'.")
        if self.is_fetched and self.file is None:
            object.__setattr__(self, "file", self._copy_in(results.name if results else "study"))
        return self


def replaced_keys(inherited: Mapping[str, Any], changes: Mapping[str, Any]) -> set[str]:
    """The inherited keys that go when a study names its table in another way, as ``file`` for ``weather``."""
    new = {way for way in _WAYS if changes.get(way) is not None}
    old = {way for way in _WAYS if way in inherited} - new
    if changes.get("gauges") is not None:  # they may share a file or an address, but never the weather
        new.add("gauges")
        old -= set() if len(new) > 1 else {"file", "url"}
    if not (new and old):
        return set()
    return {key for way in old for key in _WAYS[way]} | set(_OF_ONE_TABLE)
