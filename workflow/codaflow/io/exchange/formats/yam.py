"""yam's HDF5 files: ``/KEY/N1.S1-N2.S2/L1.C1-L2.C2/MONTH/START``. Its lags run the other way."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from codaflow.core.channels import channel_name
from codaflow.core.times import DAY, SECOND_NS, instant
from codaflow.io.exchange.containers import check_shape, open_hdf5, text_of, values_of
from codaflow.io.exchange.series import UNKNOWN_LENGTH, Axis, NotUsedError, Record, Series, time_of

_CODES = ("network", "station", "location", "channel")


def scan(file: Path, named: Mapping[str, Any]) -> list[Series]:
    found = []
    with open_hdf5(file) as content:
        for pair in _below(content, 3):
            if not (held := list(_correlations(pair))):
                continue
            key, stored = pair.name.split("/")[1], pair[held[0][0]]
            channels = [channel_name(*(text_of(stored.attrs[code + end]) for code in _CODES)) for end in "12"]
            times, source = [time for _, time in held], re.sub(r"(_s[\d.dhm]*)+$", "", key)
            found.append(Series(channels, times, (), _axis(stored), pair.name, key, source, _length(key)))
    if not found:
        raise NotUsedError("it holds no correlations of yam")
    return found


def read(file: Path, address: str) -> Iterator[Record]:
    with open_hdf5(file) as content:
        pair = content[address]
        for name, time in _correlations(pair):
            stored = pair[name]
            yield Record(values_of(stored)[::-1], _axis(stored), time, int(stored.attrs.get("num", 1)))


def root(file: Path) -> Path:
    return file.parent


def _below(group: Any, levels: int) -> Iterator[Any]:
    for member in group.values():
        if hasattr(member, "keys"):
            yield from _below(member, levels - 1) if levels > 1 else [member]


def _length(key: str) -> float:
    """The seconds in each stack of a key such as c1_s1d, or c1_s1d_s10dm5d for a moving stack of those."""
    if not (stacked := re.search(r"_s(?:([\d.]+)([dh]?))?(m[\d.]+[dh]?)?$", key)):
        return 0
    if not stacked[2] or stacked[3]:
        return UNKNOWN_LENGTH
    return float(stacked[1]) * (DAY if stacked[2] == "d" else 3600)


def _correlations(pair: Any) -> Iterator[tuple[str, int]]:
    """Each one's name, and an instant a second after its start: a window may start a sample early."""
    for month in pair:
        for start in pair[month] if re.fullmatch(r"\d{4}-\d\d", month) else ():
            time = time_of(start, "%Y-%m-%dT%H:%M")
            if start.endswith("9"):  # the name leaves off the seconds
                written = text_of(pair[month][start].attrs["starttime"])
                time = instant(datetime.fromisoformat(written.rstrip("Z")))
            yield f"{month}/{start}", time + SECOND_NS


def _axis(stored: Any) -> Axis:
    check_shape(stored.shape)
    rate = 1 / stored.attrs["delta"] if "delta" in stored.attrs else stored.attrs["sampling_rate"]
    return Axis(float(rate), len(stored), (len(stored) - 1) / 2)
