"""The kinds of value that a study file holds: durations, shares, distances, names, paths and times."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, PlainSerializer, ValidationInfo

from codaflow.study.dates import parse_moment
from codaflow.study.shipped import is_shipped

T = TypeVar("T")

RESULTS_PREFIX = "results:"

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([a-zA-Z%]*)\s*")
_SECONDS = {"y": 365.25 * 86400, "d": 86400.0, "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3}
_LONG_UNITS = {"year": "y", "yr": "y", "day": "d", "hour": "h", "minute": "min", "second": "s", "sec": "s"}
_METRES = {"km": 1000.0, "m": 1.0}


@dataclass(frozen=True)
class Kind:
    """How the reference of keys names a type."""

    name: str


@dataclass(frozen=True)
class ShortForm:
    """Tells the schema that a value may also be written as this type."""

    kind: Any


class FromFile(str):
    """Text that remembers the folder of the study file in which it was written."""

    folder: Path


class TypedNumber(float):
    """A number that remembers how it was written: as a column's name, 1.10 is not 1.1."""

    text: str


def _split(value: Any, example: str) -> tuple[float, str]:
    match = None if isinstance(value, bool) else _QUANTITY.fullmatch(str(value))
    if match is None or not math.isfinite(float(match[1])):
        raise ValueError(f"cannot read {value!r}. Write it like {example}.")
    return float(match[1]), match[2]


def parse_duration(value: Any) -> float:
    """Seconds, from text such as ``20s``, ``10min``, ``1h``, ``30d`` or ``2y``."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    number, unit = _split(value, "20s, 10min, 1h, 30d or 2y")
    unit = _LONG_UNITS.get(unit.lower().removesuffix("s"), "min" if unit == "mins" else unit)
    if unit not in _SECONDS and (unit or number):
        raise ValueError(f"{value!r} needs a unit of time: ms, s, min, h, d or y, as in {number:g}s.")
    return number * _SECONDS.get(unit, 1.0)


def duration_text(seconds: float) -> str:
    """The shortest exact way to write a duration."""
    unit = next((unit for unit in ("d", "h", "min") if seconds and seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:.15g}{unit}"


def _lag(value: Any) -> float:
    number, unit = _split(value, "4s")
    return parse_duration(value) if unit else number


def _share(value: Any) -> float:
    number, unit = _split(value, "10% or 0.1")
    if unit not in ("", "%"):
        raise ValueError(f"cannot read {value!r}. Write it like 10% or 0.1.")
    if not unit and abs(number) > 1:
        raise ValueError(f"{value!r} would be {100 * number:g}%. Write {number:g}% or {number / 100:g}.")
    return number / 100 if unit else number


def _distance(value: Any) -> float:
    number, unit = _split(value, "50km or 200m")
    if unit not in _METRES and (unit or number):
        raise ValueError(f"{value!r} needs a unit of length: m or km, as in {number:g}km.")
    return number * _METRES.get(unit, 1.0)


def as_typed(value: Any) -> str:
    return value.text if isinstance(value, TypedNumber) else str(value)


def _name(value: Any) -> str:
    # Names become file names and wildcards. The vowels of many scripts are marks, not letters.
    name = unicodedata.normalize("NFC", as_typed(value))
    fits = all(char in "_.-" or re.match("L|M[nc]|Nd", unicodedata.category(char)) for char in name)
    if (
        isinstance(value, bool)
        or not (fits and name[:1].isalnum() and len(name) <= 64)
        or len(name.encode()) > 192
    ):
        raise ValueError(
            f"{value!r} cannot be a name. Use up to 64 letters, digits, '_', '-' and '.', "
            "starting with a letter or digit."
        )
    return name


def file_path(value: Any, info: ValidationInfo) -> str:
    """A path as the study file gives it, made absolute; or one within the study's results."""
    if isinstance(value, str) and re.search("[\a-\r\x1b\x85\u2028\u2029]", value.strip("\n")):
        raise ValueError(
            f"{value!r} holds a special character, which a backslash within double quotes makes. "
            "Use single quotes, or / between folders."
        )
    if isinstance(value, str) and re.match(r"[A-Za-z]:\\", value):
        mounted = f"/mnt/{value[0].lower()}{value[2:].replace(chr(92), '/')}"
        raise ValueError(f"{value} is a Windows path. Give the path on this machine: in WSL, {mounted}.")
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"{value!r} is not a path.")
    if str(value).startswith(RESULTS_PREFIX):
        inside = Path(str(value).removeprefix(RESULTS_PREFIX))
        if inside.is_absolute() or ".." in inside.parts:
            raise ValueError(f"{value!r} leads out of the study's results.")
        return str((info.context or {}).get("results", Path()) / inside)
    folder = value.folder if isinstance(value, FromFile) else Path()
    if is_shipped(folder) and not (folder / value).exists():
        folder = Path()  # data do not belong in the installation
    return str((folder / Path(value).expanduser()).resolve())


def _day(value: Any) -> date:
    moment = parse_moment(value)
    if moment.time() != datetime.min.time():
        raise ValueError(f"give a whole UTC day, such as {moment.date()}, without a time.")
    return moment.date()


def _day_or_time(value: Any) -> date:
    moment = parse_moment(value)
    return moment.date() if moment.time() == datetime.min.time() else moment


def _rising(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    if not pair[0] < pair[1]:
        raise ValueError("the first value must be below the second.")
    return pair


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give two values, as [low, high].")
    return value


def _distinct(values: list[Any]) -> list[Any]:
    if twice := [value for value, count in Counter(values).items() if count > 1]:
        raise ValueError(f"{twice[0]} is listed twice. Remove one.")
    return values


def shorthand(key: str) -> BeforeValidator:
    """Lets a section be written as just the value of this key."""
    return BeforeValidator(lambda given: given if isinstance(given, Mapping | BaseModel) else {key: given})


def as_list(value: Any) -> Any:
    """Lets a list of one be written without its brackets."""
    return value if isinstance(value, list | tuple) else [value]


# Values dumped as JSON keep their units, so that they validate again and read well in a result file.
_AS_DURATION = PlainSerializer(duration_text, when_used="json")

Duration = Annotated[float, BeforeValidator(parse_duration), _AS_DURATION, Kind("duration")]
PositiveDuration = Annotated[Duration, Field(gt=0)]
Lag = Annotated[float, BeforeValidator(_lag), Field(ge=0), _AS_DURATION, Kind("seconds")]
Share = Annotated[
    float,
    BeforeValidator(_share),
    PlainSerializer(lambda share: f"{100 * share:.12g}%", when_used="json"),
    Kind("percent or fraction"),
]
Distance = Annotated[
    float,
    BeforeValidator(_distance),
    PlainSerializer(lambda metres: f"{metres:.15g}m", when_used="json"),
    Kind("distance"),
]
Name = Annotated[str, BeforeValidator(_name), Kind("name")]
FilePath = Annotated[str, BeforeValidator(file_path), Kind("path")]
Day = Annotated[date, BeforeValidator(_day), Kind("date")]
DayOrTime = Annotated[datetime | date, BeforeValidator(_day_or_time), Kind("time")]
Moment = Annotated[datetime, BeforeValidator(parse_moment), Kind("time")]
Positive = Annotated[float, Field(gt=0)]
Range = Annotated[tuple[T, T], BeforeValidator(_two), AfterValidator(_rising)]
Several = Annotated[list[T], BeforeValidator(as_list), Field(min_length=1)]
DISTINCT = AfterValidator(_distinct)
