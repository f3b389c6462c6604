"""What a term is given, and what it must provide."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from codaflow.core.errors import InputError, listing
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.models.timeline import Windows
from codaflow.study.parameters import Parameter

Values = Mapping[str, float]


@dataclass(frozen=True)
class Catalogue:
    """Events in order of time, in days. NaN stands for a value that is not given."""

    time: Array
    pgv: Array
    drop: Array


@dataclass(frozen=True)
class Setting:
    """All that a term may know of the study."""

    series: Mapping[str, TimeSeries]
    events: Mapping[str, Catalogue]
    origin: float
    """The start of the measurement."""
    span: tuple[float, float]
    """The start and end of the fitted data."""
    swing: float
    """The range of the fitted dv/v."""
    lapse_times: Array
    """The middle of each measurement's coda window in seconds, or NaN."""


class Derived(NamedTuple):
    """A quantity that follows from the parameters. One with a ``period`` wraps round."""

    value: float
    unit: str
    period: float | None = None


class Term:
    """One part of a model, as it appears in the given windows: the sum of amplitudes times columns.

    An amplitude is solved for linearly, unless ``parameters`` has it too.
    """

    def __init__(self, section: Any, setting: Setting, windows: Windows) -> None:
        self.section, self.setting, self.windows = section, setting, windows
        self.parameters: dict[str, Parameter] = section.parameters()
        self.amplitudes: dict[str, str] = {}
        """The unit of each amplitude."""
        self.notes: list[str] = []
        self.prepare()

    def prepare(self) -> None:
        """Check the input, declare the amplitudes, and do what need be done only once."""

    def columns(self, values: Values) -> Array:
        """dv/v per unit of each amplitude, as (amplitude, window) or (amplitude, measurement, window).

        A term without amplitudes gives its dv/v as the only column.
        """
        raise NotImplementedError

    def derived(self, values: Values) -> dict[str, Derived]:
        return {}

    def states(self, values: Values) -> dict[str, xr.DataArray]:
        """What lies behind the term, such as its forcing, to be stored and drawn."""
        return {}

    def looks_ahead(self, values: Values) -> bool:
        """Whether it is found to use later values of its forcing, where its settings cannot tell that."""
        return False

    def remarks(self, values: Values) -> list[str]:
        """What the user should know about the term at these values."""
        return self.notes


def named(entries: Mapping[str, Any], name: str, kind: str) -> Any:
    if name not in entries:
        raise InputError(f"there is no '{name}' among the {kind}, which are: {listing(entries)}.")
    return entries[name]


def state(values: Array, long_name: str, units: str) -> xr.DataArray:
    return xr.DataArray(values, dims="time", attrs={"long_name": long_name, "units": units})
