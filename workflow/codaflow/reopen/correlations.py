"""A correlation's files, read into the one array that ``measure`` takes."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.times import day_number, to_days
from codaflow.correlate.gathering import DayFiles
from codaflow.results import store
from codaflow.results.correlation_list import ListedCorrelation
from codaflow.results.correlogram import GEOMETRY, Correlogram, read_correlogram
from codaflow.results.paths import Paths

_RUN_AGAIN = "Run the study to its end, and open it again."


def read_correlations(paths: Paths, name: str, listed: ListedCorrelation) -> xr.DataArray:
    """The listed pairs and days as (pair, time, lag).

    They come from the day files, which are never older than the correlograms. An import has only
    correlograms, and so has a folder whose day files were deleted to save space.
    """
    day_files = [
        Path(file)
        for unit, blocks in listed.blocks.items()
        for file in paths.correlations(name, unit).each(blocks)
    ]
    correlogram_files = [Path(file) for file in paths.correlogram(name).each(listed.pairs)]
    has_day_files = any(file.exists() for file in day_files)
    has_correlograms = any(file.exists() for file in correlogram_files)

    if has_day_files or (day_files and not has_correlograms):
        _check_files(day_files, listed)
        correlograms = _from_day_files(day_files, listed)
    else:
        _check_files(correlogram_files, listed)
        correlograms = _from_correlograms(correlogram_files, listed)
    return _as_array(correlograms, listed)


def settings_of(path: Path) -> dict[str, Any]:
    """The settings with which a result file was made."""
    with store.read(path) as file:
        return dict(json.loads(file.attrs["settings"]))


def _check_files(files: list[Path], listed: ListedCorrelation) -> None:
    """A run that stopped early, or that made only some targets, leaves files missing or out of date."""
    missing = [file for file in files if not file.exists()]
    if missing:
        raise InputError(
            f"{len(missing):,} of the correlation's {len(files):,} files are missing, such as {missing[0]}. "
            f"{_RUN_AGAIN}"
        )
    for file in files:
        if settings_of(file) != listed.settings:
            raise InputError(f"{file} was made with other settings than the study now has. {_RUN_AGAIN}")


def _from_day_files(files: list[Path], listed: ListedCorrelation) -> Iterator[Correlogram]:
    # All times are read, so any length will do that lets each file reach the study's end.
    days_per_file = listed.days[1] + 1 - min(day_number(file.stem) for file in files)
    source = DayFiles(files, listed.days, days_per_file, listed.positions)
    single_pairs = [[Pair.named(name)] for name in listed.pairs]
    for (correlogram,) in source.read(single_pairs, slice(0, len(source.time))):
        yield correlogram


def _from_correlograms(files: list[Path], listed: ListedCorrelation) -> Iterator[Correlogram]:
    for file in files:
        correlogram = read_correlogram(file)
        first_and_last_day = np.floor(to_days(correlogram.time[[0, -1]]))
        if first_and_last_day.tolist() != list(listed.days):
            raise InputError(f"{file} covers other days than the study now does. {_RUN_AGAIN}")
        yield correlogram


def _as_array(correlograms: Iterable[Correlogram], listed: ListedCorrelation) -> xr.DataArray:
    """Filled pair by pair, so that the correlations are in memory only once."""
    geometries = []
    for number, correlogram in enumerate(correlograms):
        if number == 0:
            shape = len(listed.pairs), len(correlogram.time), len(correlogram.lag)
            values = np.full(shape, np.nan, np.float32)
            count = np.zeros(shape[:2], np.int32)
        values[number, correlogram.rows] = correlogram.values
        count[number, correlogram.rows] = correlogram.count
        geometries.append(correlogram.geometry)

    coords: dict[str, Any] = {
        "pair": list(listed.pairs),
        "time": ("time", correlogram.time.astype("datetime64[ns]"), {"long_name": "start of the stack"}),
        "lag": ("lag", correlogram.lag, {"units": "s", "long_name": "lag"}),
        "count": (("pair", "time"), count, {"units": "1", "long_name": "windows in the stack"}),
    }
    for key in GEOMETRY:
        if any(key in geometry for geometry in geometries):
            coords[key] = ("pair", [geometry.get(key, np.nan) for geometry in geometries])
    attrs = {
        "units": "1",
        "long_name": "correlation",
        "sign": store.LAG_SIGN,
        **correlogram.time_attributes(),
        "sampling_rate": correlogram.sampling_rate,
        "band": np.array(correlogram.band),
        "settings": json.dumps(listed.settings),
    }
    return xr.DataArray(values, coords, ("pair", "time", "lag"), "correlation", attrs)
