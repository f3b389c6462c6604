"""The quality record: the windows used and dropped for each channel and day, by reason."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.core.channels import station_of
from codaflow.core.times import DAY
from codaflow.io.archive.losses import STATUS_NAMES, Status
from codaflow.results import store
from codaflow.results.files import PathLike, read_cache, stamp_of, write_csv, write_text

_NOTES = {"conflict": np.float32, "clock_steps": np.int32, "damage": object}


def _summary(day_file: PathLike) -> dict[str, Any]:
    """What the record needs of one day file, as plain values.

    ``windows`` is (channel, day, status), and the notes are (channel, day). ``recorded`` (day, 2) has the
    seconds from midnight between which any channel has data, or None.
    """
    with store.read(day_file) as file:
        status = file["status"]
        edges = np.append(file["window"], DAY)
        recorded = []
        for has_data in (status != Status.NO_DATA).any(axis=0):
            windows = np.flatnonzero(has_data)
            recorded.append(edges[[windows[0], windows[-1] + 1]].tolist() if len(windows) else None)
        return {
            "channels": file["channel"].tolist(),
            "days": file["day"].astype("datetime64[D]").astype(int).tolist(),
            "windows": (status[..., None] == np.arange(len(Status))).sum(axis=2).tolist(),
            "recorded": recorded,
            **{note: file[note].tolist() for note in _NOTES},
        }


def _summaries(day_files: Sequence[PathLike], cache_file: Path, version: int) -> dict[str, dict[str, Any]]:
    """By path. Opening a day file is slow, so the summaries are kept, and a new day opens only its own."""
    cached = read_cache(cache_file)
    summaries = {}
    for path in map(str, day_files):
        stamp = [version, *stamp_of(path)]
        is_known = path in cached and cached[path]["stamp"] == stamp
        summaries[path] = cached[path] if is_known else {"stamp": stamp, **_summary(path)}
    write_text(cache_file, json.dumps(summaries, separators=(",", ":")))
    return summaries


def write_quality(
    correlations: Mapping[str, Mapping[str, Any]],
    days: tuple[int, int],
    netcdf: PathLike,
    table: PathLike,
    cache_folder: Path,
    version: int,
) -> None:
    """``correlations`` gives each one's ``channels``, ``windows`` a day and day ``files``.

    One that is ``limited`` to the days around events has rows in the table for those days alone.
    ``version`` is the rule's: when it is raised, all day files are read again.
    """
    keys = [(name, channel) for name, entry in correlations.items() for channel in entry["channels"]]
    rows = {key: row for row, key in enumerate(keys)}
    dates = np.arange(days[0], days[1] + 1).astype("datetime64[D]")
    windows = np.zeros((len(keys), len(dates), len(Status)), np.int32)
    # A day that no job looked at had no file.
    per_day = [correlations[name]["windows"] for name, _ in keys]
    windows[..., Status.NO_DATA] = np.array(per_day)[:, None]
    limited = np.array([correlations[name].get("limited", False) for name, _ in keys])
    asked = np.repeat(~limited[:, None], len(dates), axis=1)
    notes = {note: np.zeros(asked.shape, kind) for note, kind in _NOTES.items()}
    notes["damage"][:] = ""
    recorded: list[float] = []

    day_files = [path for entry in correlations.values() for path in entry["files"]]
    summaries = _summaries(day_files, cache_folder / "quality.json", version)
    for name, entry in correlations.items():
        for summary in (summaries[str(path)] for path in entry["files"]):
            held = [rows[name, channel] for channel in summary["channels"]]
            places = np.array(summary["days"], int) - days[0]
            inside = np.flatnonzero((places >= 0) & (places < len(dates)))
            if not (held and len(inside)):
                continue
            at = np.ix_(held, places[inside])
            asked[at] = True
            windows[at] = np.array(summary["windows"])[:, inside]
            for note, values in notes.items():
                values[at] = np.array(summary[note], values.dtype)[:, inside]
            for day in inside:
                recorded += [places[day] * DAY + second for second in summary["recorded"][day] or ()]

    names, channels = (np.array(column, object) for column in zip(*keys, strict=True))
    with store.create(netcdf, "Windows used and dropped") as out:
        # In seconds from the first day's start.
        out.describe(recorded_seconds=[min(recorded, default=0), max(recorded, default=len(dates) * DAY)])
        out.add("correlation", "record", names)
        out.add("channel", "record", channels)
        out.add("day", "day", dates, long_name="day")
        out.add("status", "status", np.array(STATUS_NAMES))
        out.add(
            "windows",
            ("record", "day", "status"),
            windows,
            units="1",
            long_name="windows",
            coordinates="correlation channel",
        )
        out.add("asked", ("record", "day"), asked, long_name="whether the day was to be correlated")
    columns = {
        "correlation": np.repeat(names, len(dates)),
        "station": np.repeat(np.array([station_of(channel) for channel in channels], object), len(dates)),
        "channel": np.repeat(channels, len(dates)),
        "day": np.tile(np.datetime_as_string(dates).astype(object), len(keys)),
        "windows": windows.sum(axis=2).ravel(),
        **{name: windows[..., reason].ravel() for reason, name in enumerate(STATUS_NAMES)},
        "conflict_seconds": notes["conflict"].ravel(),
        "clock_steps": notes["clock_steps"].ravel(),
        "damage": notes["damage"].ravel(),
    }
    write_csv(table, {name: column[asked.ravel()] for name, column in columns.items()})


def write_skipped(path: PathLike, skipped: Sequence[Sequence[str]]) -> None:
    write_csv(
        path, {name: [row[at] for row in skipped] for at, name in enumerate(("kind", "name", "reason"))}
    )
