"""The stacks of MSNoise 1: a miniSEED or SAC file for each day. Only its path says what it holds."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from codaflow.io.exchange.formats import sac
from codaflow.io.exchange.series import Axis, Record, Series


def scan(file: Path, named: Mapping[str, Any]) -> list[Series]:
    return [Series(sac.channels_of(named), [named["time"]])]


def read(file: Path, address: str) -> Iterator[Record]:
    if sac.read_trace(file, headonly=True) is not None:
        yield from sac.read(file, address)
        return
    import obspy

    with file.open("rb") as stream:  # given a name, ObsPy would take it for a pattern
        traces = obspy.read(stream, format="MSEED")
    if len(traces) != 1:
        raise ValueError(f"it holds {len(traces)} traces")
    yield Record(traces[0].data, Axis(traces[0].stats.sampling_rate, len(traces[0]), 0))


def root(file: Path) -> Path:
    return file.parents[2]
