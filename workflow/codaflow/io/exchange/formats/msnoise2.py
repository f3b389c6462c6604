"""The netCDF files of MSNoise 2, below a filter's folder:

- ``_output/daily/ZZ/A_B/DATE.nc``: a day's stack;
- ``_output/all/ZZ/A_B/DATE.nc``: a day's windows;
- ``stack_1/_output/LENGTH_STEP/ZZ/A_B.nc``: moving stacks.

Windows and moving stacks are stamped at their end.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from codaflow.core.times import DAY, DAY_NS, SECOND_NS, instant
from codaflow.io.exchange.containers import values_of
from codaflow.io.exchange.series import Axis, NotUsedError, Record, Series, channel_of, time_of

_SECONDS = {"w": 7 * DAY, "d": DAY, "h": 3600, "min": 60, "t": 60, "s": 1, "sec": 1}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def scan(file: Path, named: Mapping[str, Any]) -> list[Series]:
    dated = bool(_DATE.fullmatch(file.stem))
    pair = file.parent if dated else file.with_suffix("")
    kind = pair.parents[1]
    channels = [channel_of(*end) for end in zip(pair.name.split("_"), pair.parent.name, strict=True)]
    steps = [part for part in kind.parts[:-1] if re.fullmatch(r"[a-z_]+_\d+", part)]
    filters = max((at + 1 for at, step in enumerate(steps) if step.startswith("filter_")), default=0)
    source = "/".join(steps[max(0, filters - 3) : filters])
    group = "/".join([*steps[max(0, filters - 3) :] * bool(filters), kind.name])
    if dated:
        noon = time_of(file.stem, "%Y-%m-%d", DAY / 2)
        return [Series(channels, [noon], group=group, source=source, seconds=DAY * (kind.name != "all"))]
    seconds = _length(kind.name)
    if seconds is None or (filters and not steps[-1].startswith("stack_")):
        raise NotUsedError("a reference or a result of MSNoise, and no series of correlations")
    with _open(file) as dataset:
        times = [end - round(seconds * SECOND_NS / 2) for end in _ends(dataset)]
        return [Series(channels, times, (), _axis(dataset), group=group, source=source, seconds=seconds)]


def read(file: Path, address: str) -> Iterator[Record]:
    import numpy as np

    with _open(file) as dataset:
        stored, axis = dataset["CCF"], _axis(dataset)
        values = np.ma.filled(values_of(stored), np.nan)
        ends = _ends(dataset) if values.ndim > 1 else None
        values = values.T if stored.dimensions[0] == "taxis" else values
    if ends is None:
        yield Record(values, axis)
    elif _DATE.fullmatch(file.stem):
        # A window belongs to its file's day, even if it ends after midnight.
        midnight = time_of(file.stem, "%Y-%m-%d")
        for end, samples in zip(ends, values, strict=True):
            yield Record(samples, axis, min(max(end - SECOND_NS, midnight), midnight + DAY_NS - 1))
    else:
        half = round((_length(file.parents[1].name) or 0) * SECOND_NS / 2)
        for end, samples in zip(ends, values, strict=True):
            if not np.isnan(samples).all():  # an interval without data
                yield Record(samples, axis, end - half)


def root(file: Path) -> Path:
    return next(
        (folder for folder in file.parents if re.fullmatch(r"filter_\d+", folder.name)), file.parents[2]
    )


def _length(name: str) -> float | None:
    """Of a stack, from a name such as 5D_1D."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?)([a-z]+)_\w+", name.lower())
    return float(match[1]) * _SECONDS[match[2]] if match and match[2] in _SECONDS else None


def _open(file: Path) -> Any:
    from codaflow.results.opening import open_file

    return open_file(file)


def _axis(dataset: Any) -> Axis:
    return Axis.of_lags(values_of(dataset["taxis"]))


def _ends(dataset: Any) -> list[int]:
    import netCDF4

    stamps = dataset["times"]
    # The library knows no nanoseconds, which xarray may choose.
    unit, origin = stamps.units.split(" ", 1)
    values, unit = (
        (values_of(stamps) // 1000, "microseconds") if unit == "nanoseconds" else (values_of(stamps), unit)
    )
    moments: Any = netCDF4.num2date(values, f"{unit} {origin}", only_use_cftime_datetimes=False)
    return [instant(moment) for moment in moments]
