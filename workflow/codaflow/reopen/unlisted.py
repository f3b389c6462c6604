"""What a correlation consists of, in a folder without ``index/correlations.json``.

Earlier releases wrote no such list. The quality record then tells which channels and days the study last
had. Where the files leave a doubt, nothing is guessed: one more run writes the list.
"""

import json
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from codaflow.core.channels import sensor_of
from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.times import to_days
from codaflow.io.archive.losses import Status
from codaflow.reopen.correlations import settings_of
from codaflow.results import store
from codaflow.results.correlation_list import ListedCorrelation
from codaflow.results.paths import Paths


class _DayFile(NamedTuple):
    """``used`` has each channel and day, counted from 1970, with a window that was correlated."""

    path: Path
    pairs: list[str]
    days: list[int]
    used: set[tuple[str, int]]


def names_on_disk(paths: Paths) -> list[str]:
    """The correlations and imports that have a folder."""
    folders = [*paths.correlations.parent.glob("*/"), *paths.correlogram.parent.glob("*/")]
    return sorted({folder.name for folder in folders})


def infer_listing(paths: Paths, name: str) -> ListedCorrelation:
    """The entry that a run would have written to the list."""
    day_files = [_describe(path) for path in sorted(paths.correlations(name).parent.glob("*/*.nc"))]
    if day_files:
        return _of_day_files(paths, name, day_files)
    return _of_correlograms(paths, name)


def _of_day_files(paths: Paths, name: str, day_files: list[_DayFile]) -> ListedCorrelation:
    record = _quality_record(paths, name)
    if record is None:
        warnings.warn(
            f"quality.nc does not say which days and channels belong to '{name}', so all its files are read. "
            "Some may be left from an earlier version of the study.",
            stacklevel=4,
        )
        used = {entry for file in day_files for entry in file.used}
        days = min(file.days[0] for file in day_files), max(file.days[-1] for file in day_files)
    else:
        used, days = record

    current = [file for file in day_files if file.used & used]
    copies = Counter(entry for file in current for entry in file.used & used)
    if set(copies) != used or not used:
        raise _doubt(name, "some of its days are missing")
    if max(copies.values()) > 1:
        raise _doubt(name, "some days are in more than one file")

    blocks: dict[str, list[str]] = {}
    for file in current:
        blocks.setdefault(file.path.parent.name, []).append(file.path.stem)
    # Channels are not compared, because those of a pair may be rotated.
    sensors = {sensor_of(channel) for channel, _ in used}
    pairs = {Pair.named(pair) for file in current for pair in file.pairs}
    names = [pair.name for pair in sorted(pairs) if set(map(sensor_of, pair)) <= sensors]
    settings = _shared_settings(name, [file.path for file in current])
    return ListedCorrelation(settings, names, _positions(paths, name), days, blocks)


def _of_correlograms(paths: Paths, name: str) -> ListedCorrelation:
    files = sorted(paths.correlogram(name).parent.glob("*.nc"), key=lambda file: Pair.named(file.stem))
    record = _quality_record(paths, name)
    if record is not None:
        sensors = {sensor_of(channel) for channel, _ in record[0]}
        files = [file for file in files if set(map(sensor_of, Pair.named(file.stem))) <= sensors]
    if not files:
        raise _doubt(name, "it has no files")
    with store.read(files[0]) as file:
        first, last = np.floor(to_days(file["time"][[0, -1]])).astype(int).tolist()
    pairs = [file.stem for file in files]
    return ListedCorrelation(_shared_settings(name, files), pairs, {}, (first, last), {})


def _describe(path: Path) -> _DayFile:
    with store.read(path) as file:
        days = to_days(file["day"]).astype(int)
        is_used = (file["status"] == Status.USED).any(axis=2)
        return _DayFile(path, file["pair"].tolist(), days.tolist(), _entries(file["channel"], days, is_used))


def _quality_record(paths: Paths, name: str) -> tuple[set[tuple[str, int]], tuple[int, int]] | None:
    """Each channel and day with a correlated window, and the study's first and last day."""
    if not Path(paths.quality.nc).exists():
        return None
    with store.read(paths.quality.nc) as file:
        rows = file["correlation"] == name
        if not rows.any():
            return None
        days = to_days(file["day"]).astype(int)
        is_used = file["windows"][rows, :, Status.USED] > 0
        return _entries(file["channel"][rows], days, is_used), (int(days[0]), int(days[-1]))


def _entries(channels: Any, days: Any, is_used: Any) -> set[tuple[str, int]]:
    """The channels and days at which ``is_used`` (channel, day) is true."""
    rows, columns = np.nonzero(is_used)
    return set(zip(channels[rows].tolist(), days[columns].tolist(), strict=True))


def _shared_settings(name: str, files: list[Path]) -> dict[str, Any]:
    first, *others = map(settings_of, files)
    if any(other != first for other in others):
        raise _doubt(name, "its files were made with different settings")
    return first


def _positions(paths: Paths, name: str) -> dict[str, tuple[float, float, bool]]:
    """Day files hold no coordinates. Correlograms do, and so do the measurements, which a lean study has."""
    files = [*paths.dvv.parent.glob("*.nc"), *paths.correlogram(name).parent.glob("*.nc")]
    positions = {}
    for path in sorted(files, key=lambda path: path.stat().st_mtime_ns):  # the newest has the last word
        with store.read(path) as file:
            for axes, is_geographic in ((("longitude", "latitude"), True), (("x", "y"), False)):
                for station, east, north in _coordinates(file, name, *axes):
                    if np.isfinite(east):
                        positions[station] = float(east), float(north), is_geographic
    return positions


def _coordinates(file: store.Reader, name: str, east: str, north: str) -> list[tuple[str, float, float]]:
    """Each station of a correlogram, or of a measurement of this correlation, along these two axes."""
    if "correlation" in file:
        ends = zip(Pair.named(file.attrs["pair"]).stations, ("first", "second"), strict=True)
        return [
            (station, file.attrs[f"{end}_{east}"], file.attrs[f"{end}_{north}"])
            for station, end in ends
            if f"{end}_{east}" in file.attrs
        ]
    if f"station_{east}" in file and json.loads(file.attrs["settings"]).get("correlation") == name:
        return list(zip(file["station"], file[f"station_{east}"], file[f"station_{north}"], strict=True))
    return []


def _doubt(name: str, reason: str) -> InputError:
    return InputError(
        f"It is not clear which files belong to the correlation '{name}': {reason}. Run the study once more. "
        "That records which files count, and redoes no correlation that is up to date."
    )
