"""A dv/v series, and the files in which every method stores it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.measure.coda.stretching import Similarity
from codaflow.results import store
from codaflow.results.files import PathLike, write_csv
from codaflow.results.flags import FLAG_NAMES, Flag

_DESCRIPTIONS: dict[str, dict[str, Any]] = {
    "dvv": {"units": "1", "long_name": "relative velocity change"},
    "dvv_error": {"units": "1", "long_name": "standard error of the relative velocity change"},
    "coherence": {"units": "1", "long_name": "coherence with the reference, without its own noise in that"},
    "count": {"units": "1", "long_name": "correlation windows behind the value"},
    "flag": {
        "long_name": "quality of the value",
        "flag_values": np.arange(len(Flag), dtype=np.int8),
        "flag_meanings": " ".join(FLAG_NAMES),
    },
}


class Estimates(NamedTuple):
    """The columns of a dv/v series, each (time,) or (row,). A value is NaN where none was measured."""

    dvv: NDArray[np.float64]
    """A fraction. Positive is faster."""
    dvv_error: NDArray[np.float64]
    """One standard error."""
    coherence: NDArray[np.float64]
    count: NDArray[np.int32]  # type: ignore[assignment]
    """The correlation windows behind the value."""
    flag: NDArray[np.int8]
    """A ``Flag``."""

    @classmethod
    def of(cls, dvv: Any, coherence: Any, count: Any, flag: Any) -> Estimates:
        """A method's picks, whose errors are measured later. A moving stack may count parts of windows."""
        windows = np.ceil(count - 1e-6).astype(np.int32)
        return cls(dvv, np.full(len(dvv), np.nan), coherence, windows, flag.astype(np.int8))

    def at(self, rows: NDArray[np.intp]) -> Estimates:
        """Only these rows."""
        return Estimates._make(column[rows] for column in self)

    def on_axis(self, rows: NDArray[np.intp], times: int) -> Estimates:
        """These values at ``rows`` of a regular axis of ``times`` intervals. The others have no data."""
        dvv, coherence = np.full((2, times), np.nan)
        series = Estimates.of(dvv, coherence, np.zeros(times), np.full(times, Flag.NO_DATA))
        for name in self._fields:
            getattr(series, name)[rows] = getattr(self, name)
        return series


def read_estimates(file: store.Reader) -> Estimates:
    """What ``write_estimates`` stored."""
    return Estimates(*(file[name] for name in Estimates._fields))


def write_estimates(file: store.Writer, series: Estimates) -> None:
    """A variable for each column, along the dimension ``time``."""
    for name, values in series._asdict().items():
        file.add(name, "time", values, **_DESCRIPTIONS[name])


def write_members(file: store.Writer, kind: str, members: Mapping[str, Estimates]) -> None:
    """Each pair's or each station's series, as ``pair_dvv(pair, time)`` and so on."""
    file.add(kind, kind, np.array(list(members), str))
    for name in Estimates._fields:
        column = np.array([getattr(series, name) for series in members.values()])
        write_columns(file, kind, {name: column})


def write_columns(file: store.Writer, kind: str, columns: Mapping[str, NDArray[Any]]) -> None:
    """Some of the columns of ``Estimates``, each as (kind, time)."""
    for name, values in columns.items():
        compact = values.astype(np.float32) if values.dtype == np.float64 else values
        file.add(f"{kind}_{name}", (kind, "time"), compact, **_DESCRIPTIONS[name])


def write_geometry(file: store.Writer, pairs: Sequence[Mapping[str, Any]], stations: Sequence[str]) -> None:
    """The pairs' distances and the stations' coordinates, from the attributes of the pairs' files."""
    distances = [attrs.get("distance", np.nan) for attrs in pairs]
    file.add("pair_distance", "pair", distances, units="m", long_name="distance between the stations")
    for axis, units in (("longitude", "degrees_east"), ("latitude", "degrees_north"), ("x", "m"), ("y", "m")):
        known = {}
        for attrs in pairs:
            for end, station in zip(("first", "second"), Pair.named(attrs["pair"]).stations, strict=True):
                if f"{end}_{axis}" in attrs:
                    known[station] = attrs[f"{end}_{axis}"]
        if known:
            values = [known.get(station, np.nan) for station in stations]
            file.add(f"station_{axis}", "station", values, units=units, long_name=f"{axis} of the station")


def write_similarity(file: store.Writer, similarity: Similarity) -> None:
    """A similarity matrix with its axis, which is stored as dv/v and is even in ln(1 + dv/v)."""
    grid, rows, matrix = similarity
    file.add("stretch", "stretch", np.expm1(grid), units="1", long_name="trial relative velocity change")
    file.add_rows(
        "similarity", ("time", "stretch"), rows, matrix, units="1", long_name="correlation coefficient"
    )


def write_table(path: PathLike, time: NDArray[np.datetime64], series: Estimates) -> None:
    """The measurement's CSV file, with the flags as words."""
    columns = {name: getattr(series, name) for name in ("dvv", "dvv_error", "coherence", "count")}
    write_csv(path, {"time": time, **columns, "flag": np.array(FLAG_NAMES)[series.flag]})


def require_data(measurement: str, pairs: Mapping[str, Estimates]) -> None:
    """A measurement with nothing to measure is an error, not an empty result."""
    if any(series.count.any() for series in pairs.values()):
        return
    if any((series.flag == Flag.NO_REFERENCE).any() for series in pairs.values()):
        raise InputError(
            f"measurements.{measurement}.reference: no pair has usable data in this period. "
            "Choose one that quality.csv shows to be recorded."
        )
    raise InputError(
        f"measurements.{measurement}: not one window was usable in both channels of any pair. "
        "quality.csv, among the results, gives the reasons."
    )
