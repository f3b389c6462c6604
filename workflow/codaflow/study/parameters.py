"""How a model term declares its parameters: a value is fixed, and a [low, high] pair is fitted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import Discriminator, Field, Tag

from codaflow.core.times import DAY
from codaflow.study.section import Section, require
from codaflow.study.values import Name, PositiveDuration, Range
from codaflow.study.view import StudyView

T = TypeVar("T")
NotNegative = Annotated[float, Field(ge=0)]

Fitted = Annotated[
    Annotated[T, Tag("value")] | Annotated[Range[T], Tag("range")],
    Discriminator(lambda given: "range" if isinstance(given, list | tuple) else "value"),
]


@dataclass(frozen=True)
class Unit:
    """Marks a key as a parameter. Durations have the unit ``d``."""

    name: str
    log: bool = True
    stepped: bool = False


@dataclass(frozen=True)
class Parameter:
    """The range of a parameter, with times in days. It is fixed where the range is one value."""

    low: float
    high: float
    unit: str
    log: bool = False
    """Searched in its logarithm."""
    stepped: bool = False
    """The misfit changes in steps with it, so it has no derivative."""
    start: float | None = None
    """Where given, the model is so nearly linear in it that a local search from here is enough."""

    @property
    def is_free(self) -> bool:
        return self.low < self.high


Timescale = Annotated[Fitted[PositiveDuration], Unit("d")]


class HasParameters(Section):
    """A term, or a part of one."""

    def defaults(self) -> dict[str, Any]:
        """Values for absent parameters whose default depends on other keys."""
        return {}

    def parameters(self) -> dict[str, Parameter]:
        """The parameters that have a value or a range, by dotted key."""
        found: dict[str, Parameter] = {}
        for key, field in type(self).model_fields.items():
            given = getattr(self, key)
            given = self.defaults().get(key) if given is None else given
            unit = next((note for note in field.metadata if isinstance(note, Unit)), None)
            if isinstance(given, HasParameters):
                found |= {f"{key}.{name}": inner for name, inner in given.parameters().items()}
            elif unit is not None and given is not None:
                low, high = given if isinstance(given, tuple) else (given, given)
                scale = DAY if unit.name == "d" else 1
                found[key] = Parameter(
                    low / scale, high / scale, unit.name, unit.log and low > 0, unit.stepped
                )
        return found


class Forced(HasParameters):
    """A term that a series drives."""

    forcing: Name
    """The entry of `series` that drives the term."""

    def forcings(self) -> list[str]:
        """Every series that it reads."""
        return [self.forcing]

    def check(self, study: StudyView) -> None:
        require("forcing", self.forcing, study.series, "series")


def days(low: float, high: float) -> tuple[float, float]:
    """A default range of durations."""
    return float(low * DAY), float(high * DAY)
