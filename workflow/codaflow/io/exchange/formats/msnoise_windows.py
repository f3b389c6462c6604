"""The windows that MSNoise 1 writes with ``keep_all``: ``FILTER/A/B/ZZ/DATE.h5``. Each is a table of pandas,
with a row for each window's start and a column for each lag."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from codaflow.io.exchange.containers import open_hdf5, text_of, values_of
from codaflow.io.exchange.series import Axis, Record, Series, channel_of, time_of


def scan(file: Path, named: Mapping[str, Any]) -> list[Series]:
    *_, number, first, second, components, _ = file.parts
    channels = [channel_of(*end) for end in zip((first, second), components, strict=True)]
    with open_hdf5(file) as content:
        times, axis = _axes(content["data"])
    return [Series(channels, times, (), axis, group=number, source=number.lstrip("0"))]


def read(file: Path, address: str) -> Iterator[Record]:
    with open_hdf5(file) as content:
        times, axis = _axes(content["data"])
        for time, samples in zip(times, values_of(content["data/block0_values"]), strict=True):
            yield Record(samples, axis, time)


def root(file: Path) -> Path:
    return file.parents[3]


def _axes(table: Any) -> tuple[list[int], Axis]:
    """The times are a second after each start, which is written without its fraction."""
    times = [time_of(text_of(start), "%Y-%m-%d %H:%M:%S", 1) for start in values_of(table["axis1"])]
    return times, Axis.of_lags(values_of(table["axis0"]))
