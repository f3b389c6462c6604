"""Correlograms: one component pair's correlations through time, and its file."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from codaflow.core.geometry import Position, path_between
from codaflow.core.pairs import Pair
from codaflow.results import store
from codaflow.results.files import PathLike


@dataclass(frozen=True)
class Correlogram:
    """``values`` (row, lag) holds only the intervals with data: those at ``rows`` of the regular ``time``."""

    pair: Pair
    time: NDArray[np.datetime64]
    lag: NDArray[np.float64]
    rows: NDArray[np.intp]
    values: NDArray[np.float32]
    count: NDArray[Any]  # windows in each row
    stack_seconds: float
    band: tuple[float, float]
    geometry: Mapping[str, float]
    is_band_passed: bool = True  # False if ``band`` is only stated, so that a measurement must apply it
    long_stack_seconds: float = 0.0  # what each row covers, if that is more than the step ``stack_seconds``

    @property
    def stack_intervals(self) -> float:
        """How many intervals of the time axis each row covers. Rows that are closer than that overlap."""
        return max(self.long_stack_seconds / self.stack_seconds, 1.0)

    def time_attributes(self) -> dict[str, float]:
        """As files state them: ``stack_seconds``, and ``step_seconds`` if the axis has a shorter step."""
        if not self.long_stack_seconds:
            return {"stack_seconds": self.stack_seconds}
        return {"stack_seconds": self.long_stack_seconds, "step_seconds": self.stack_seconds}

    @property
    def sampling_rate(self) -> float:
        return float((len(self.lag) - 1) / (self.lag[-1] - self.lag[0]))

    def select(self, rows: slice | NDArray[Any]) -> Correlogram:
        return replace(self, rows=self.rows[rows], values=self.values[rows], count=self.count[rows])

    def within(self, span: slice) -> Correlogram:
        """With a slice of its time axis as the whole axis."""
        first, stop = np.searchsorted(self.rows, [span.start, span.stop])
        inside = self.select(slice(first, stop))
        return replace(inside, time=self.time[span], rows=inside.rows - span.start)


GEOMETRY = (
    "distance",
    "azimuth",
    "back_azimuth",
    *(f"{end}_{axis}" for end in ("first", "second") for axis in ("longitude", "latitude", "x", "y")),
)


def geometry_of(pair: Pair, positions: Mapping[str, Position]) -> dict[str, float]:
    """Both ends' coordinates, with the distance (m) and azimuths (degrees), as far as they are known."""
    geometry: dict[str, float] = {}
    for end, station in zip(("first", "second"), pair.stations, strict=True):
        if place := positions.get(station):
            east, north = ("longitude", "latitude") if place.geographic else ("x", "y")
            geometry |= {f"{end}_{east}": place.east, f"{end}_{north}": place.north}
    if pair.kind != "cross_station":
        geometry["distance"] = 0.0
    elif all(station in positions for station in pair.stations):
        path = path_between(*(positions[station] for station in pair.stations))
        back = (path.arrival_azimuth + 180) % 360
        geometry |= {"distance": path.distance, "azimuth": path.azimuth, "back_azimuth": back}
    return geometry


def single_precision(values: NDArray[Any]) -> NDArray[np.float32]:
    """Correlations from elsewhere, scaled if they are too small or too large to square in float32."""
    peak = np.abs(values).max(initial=0)
    return (values if not peak or 1e-6 < peak < 1e6 else values / peak).astype(np.float32)


def write_correlogram(path: PathLike, correlogram: Correlogram, settings: Mapping[str, Any]) -> None:
    count = np.zeros(len(correlogram.time), np.int32)
    count[correlogram.rows] = correlogram.count
    with store.create(path, f"Correlogram of {correlogram.pair.name}", settings) as file:
        file.describe(
            pair=correlogram.pair.name,
            sign=store.LAG_SIGN,
            **correlogram.time_attributes(),
            band=correlogram.band,
            **correlogram.geometry,
        )
        file.add("time", "time", correlogram.time, long_name="start of the stack")
        file.add("lag", "lag", correlogram.lag, units="s", long_name="lag")
        file.add("count", "time", count, units="1", long_name="windows in the stack")
        file.add_rows(
            "correlation",
            ("time", "lag"),
            correlogram.rows,
            correlogram.values,
            units="1",
            long_name="correlation",
        )


def read_correlogram(path: PathLike, max_lag: float = np.inf, span: slice = slice(0, None)) -> Correlogram:
    """A correlogram. Only the lags up to ``max_lag`` (s) are read, and only a ``span`` of the time axis."""
    with store.read(path) as file:
        lag, count = file["lag"], file.part("count", span)
        kept = np.flatnonzero(np.abs(lag) <= max_lag)
        lags, rows = slice(kept[0], kept[-1] + 1), np.flatnonzero(count)
        low, high = file.attrs["band"]
        return Correlogram(
            Pair.named(file.attrs["pair"]),
            file.part("time", span),
            lag[lags],
            rows,
            file.rows("correlation", rows + span.start, lags),
            count[rows],
            step_seconds(file.attrs),
            (float(low), float(high)),
            {key: float(file.attrs[key]) for key in GEOMETRY if key in file.attrs},
            is_band_passed=origin_of(file.attrs) != "import",
            long_stack_seconds=long_stack_seconds(file.attrs),
        )


def step_seconds(attrs: Mapping[str, Any]) -> float:
    """The step of a result's time axis, from its attributes."""
    return float(attrs.get("step_seconds") or attrs["stack_seconds"])


def long_stack_seconds(attrs: Mapping[str, Any]) -> float:
    """The length of a result's stacks if they are longer than its step, or else 0."""
    if "step_seconds" not in attrs or attrs.get("stack_seconds", 0) <= attrs["step_seconds"]:
        return 0.0
    return float(attrs["stack_seconds"])


def origin_of(attrs: Mapping[str, Any]) -> Literal["correlation", "import"] | None:
    """What made a file or an array of correlations, by the ``settings`` among its attributes.

    None if they do not tell.
    """
    try:
        keys = set(json.loads(attrs.get("settings", "{}")))
    except (TypeError, ValueError):  # a user's array may use the name for something else
        return None
    if "folder" in keys:
        return "import"
    return "correlation" if "steps" in keys else None


def regular_times(first_day: int, last_day: int, stack_seconds: float) -> NDArray[np.datetime64]:
    step = np.timedelta64(round(stack_seconds * 1e6), "us")
    return np.arange(np.datetime64(first_day, "D"), np.datetime64(last_day + 1, "D"), step)
