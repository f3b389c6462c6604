"""What a monitor takes from a measurement, its model and the weather: only what no later day changes."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, to_days, to_time
from codaflow.core.timeseries import SLACK, Array
from codaflow.models import Fit
from codaflow.results import store
from codaflow.results.dvv import read_dvv
from codaflow.results.files import PathLike
from codaflow.results.gain import doubted_gain, gain_notes

_PAIRS_AT_ONCE = 512  # in memory with all their columns


class PairSeries(NamedTuple):
    """The series of one pair of channels, each (time,)."""

    stations: tuple[str, str]
    dvv: Array
    coherence: Array


@dataclass(frozen=True)
class Measured:
    """Times are days, and start the last ``step`` of a stack that is ``width`` steps long.

    ``dvv`` is NaN where the coherence is too low. ``noisiness`` is in proportion to the error. The stated
    errors and flags of a measurement from waveforms draw on later days, and so are not used.
    ``windows`` are those behind a value, for each pair that has data.
    """

    name: str
    time: Array
    step: float
    dvv: Array
    width: int = 1
    stack: float = 0.0
    noisiness: Array | None = None
    coherence: Array | None = None
    windows: Array | None = None
    stations: Mapping[str, Array] = field(default_factory=dict)
    station_coherence: Mapping[str, Array] = field(default_factory=dict)
    pairs: list[PairSeries] = field(default_factory=list)
    clocks: Mapping[str, Array] = field(default_factory=dict)  # s, where they are clearly wrong; else 0
    doubts: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on values that are left out, or too small

    def when(self, day: float) -> str:
        """For a sentence."""
        unit: Any = "D" if self.step >= 1 - SLACK else "m"
        return np.datetime_as_string(to_time(day), unit).replace("T", " ")

    def first(self, count: int) -> "Measured":
        """Only the first ``count`` places of the time axis."""
        changes: dict[str, Any] = {}
        for name in ("time", "dvv", "noisiness", "coherence", "windows"):
            column = getattr(self, name)
            changes[name] = None if column is None else column[:count]
        for name in ("stations", "station_coherence", "clocks"):
            changes[name] = {station: column[:count] for station, column in getattr(self, name).items()}
        pairs = [PairSeries(pair.stations, pair.dvv[:count], pair.coherence[:count]) for pair in self.pairs]
        return replace(self, pairs=pairs, **changes)


@dataclass(frozen=True)
class Weather:
    """One forcing. Values of dv/v that end after ``reach`` must wait for it; ``gap`` is its first hole."""

    name: str
    reach: float
    gap: float | None
    filled: Array


def read_measured(name: str, path: PathLike) -> Measured:
    """A measurement's result file, with the values that counted at their own time."""
    with store.read(path) as file:
        attrs = file.attrs
        time = to_days(file["time"])
        stack = attrs["stack_seconds"] / DAY
        series = read_dvv(file, causal=True)
        dvv = series.values.astype(float)
        if "station" not in file:  # a table, whose stacks may be longer than its step
            step = attrs["step_seconds"] / DAY
            lead = max(stack - step, 0)
            width = max(round(max(stack, attrs["smooth_seconds"]) / step), 1)
            return Measured(name, time + lead, step, dvv, width, stack, series.error, series.coherence)
        names = file["station"].tolist()
        station_dvv = read_dvv(file, "station_", causal=True).values.astype(float)
        pairs = list(_read_pairs(file))
        pairs_with_data = sum(np.isfinite(pair.coherence).astype(int) for pair in pairs)
        accepts_clocks = "clock" in json.loads(attrs["settings"]).get("accept", ())
        return Measured(
            name=name,
            time=time,
            step=stack,
            dvv=dvv,
            width=max(round(attrs["smooth_seconds"] / attrs["stack_seconds"]), 1),
            stack=stack,
            noisiness=np.maximum(file["count"], 1) ** -0.5,
            coherence=series.coherence,
            windows=file["count"] / np.maximum(pairs_with_data, 1),
            stations=dict(zip(names, station_dvv, strict=True)),
            station_coherence=dict(zip(names, file["station_coherence"].astype(float), strict=True)),
            pairs=pairs,
            clocks=_wrong_clocks(file) if "station_pair" in file and not accepts_clocks else {},
            doubts=json.loads(attrs["doubts"]),
            notes=series.notes(f"'{name}'")
            + gain_notes(doubted_gain(attrs), f"'{name}'", "the alarms' sizes"),
        )


def _read_pairs(file: store.Reader) -> Iterator[PairSeries]:
    names = file["pair"].tolist() if "pair" in file else []
    for first in range(0, len(names), _PAIRS_AT_ONCE):
        some = slice(first, first + _PAIRS_AT_ONCE)
        series = read_dvv(file, "pair_", some, causal=True)
        assert series.coherence is not None
        for name, dvv, coherence in zip(names[some], series.values, series.coherence, strict=True):
            yield PairSeries(Pair.named(name).stations, dvv, coherence)


def _wrong_clocks(file: store.Reader) -> dict[str, Array]:
    """A station's clock is wrong where all its pairs are shifted by over a tenth of the middle period."""
    shift, ends = np.abs(file["clock_error"]), [pair.split("-") for pair in file["station_pair"]]
    shift[shift < np.maximum(0.1 / np.mean(file.attrs["band"]), 5 * file["clock_uncertainty"])] = 0
    return {
        station: np.nan_to_num(np.fmin.reduce(shift[[station in pair for pair in ends]]))
        for station in sorted({station for pair in ends for station in pair})
    }


def read_weather(name: str, path: PathLike, measured: Measured, start: float) -> Weather:
    """How far a series' result file reaches, for a watch that starts on the day ``start``."""
    with store.read(path) as file:
        time, step = to_days(file["time"]), file.attrs["step_seconds"] / DAY
        known, filled = np.isfinite(file["value"]), file["filled"].astype(bool)
    end = time[known & ~filled].max(initial=time[0]) + step
    holes = time[~known & (time + step > start - measured.step) & (time < end)]
    # Within a step of the weather, a model leans on the next one.
    reach = end - step if step > measured.step + SLACK else end
    return Weather(name, reach, holes[0] if len(holes) else None, time[filled])


def predicted(measured: Measured, model: xr.Dataset, weather: list[Weather]) -> Array:
    """The model's dv/v, and NaN where the weather has not come."""
    if terms := Fit(model).summary.get("looks_ahead"):
        raise InputError(
            f"the model's term '{terms[0]}' uses later values of its forcing, so a row would see its future. "
            "Let its function use only earlier values: no centred window, and no mean of the whole series."
        )
    starts = measured.time - max(measured.stack - measured.step, 0)
    values = Fit(model).prediction([measured.name], starts, None)[0]
    reach = min((one.reach for one in weather), default=np.inf)
    return np.where(measured.time + measured.step <= reach + SLACK, values, np.nan)


def read_earthquakes(paths: list[PathLike]) -> NDArray[np.float64]:
    """A row for each: its day and its magnitude."""
    found = [np.empty((0, 2))]
    for path in paths:
        with store.read(path) as file:
            found.append(np.column_stack([to_days(file["time"]), file["magnitude"]]))
    return np.concatenate(found)
