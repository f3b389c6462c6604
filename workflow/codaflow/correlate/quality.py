"""The quality record: the windows used and dropped for each channel and day, by reason."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from codaflow.core.channels import station_of
from codaflow.core.times import DAY
from codaflow.io.archive.losses import STATUS_NAMES, Status
from codaflow.results import store
from codaflow.results.files import PathLike, write_csv


def write_quality(
    correlations: Mapping[str, Mapping[str, Any]], days: tuple[int, int], netcdf: PathLike, table: PathLike
) -> None:
    """``correlations`` gives each one's ``channels``, ``windows`` a day and day ``files``.

    One that is ``limited`` to the days around events has rows in the table for those days alone.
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
    notes = {
        "conflict": np.zeros(windows.shape[:2], np.float32),
        "clock_steps": np.zeros(windows.shape[:2], np.int32),
        "damage": np.full(windows.shape[:2], "", object),
    }
    recorded: list[float] = []
    for name, entry in correlations.items():
        for path in entry["files"]:
            with store.read(path) as file:
                held = np.array([rows[name, channel] for channel in file["channel"]], int)
                inside = np.isin(file["day"], dates)
                at = np.ix_(held, np.searchsorted(dates, file["day"][inside]))
                status, asked[at] = file["status"][:, inside], True
                day, window = np.nonzero((status != Status.NO_DATA).any(axis=0))
                if len(day):
                    edges = np.append(file["window"], DAY)
                    seconds = at[1].ravel()[day[[0, -1]]] * DAY + edges[[window[0], window[-1] + 1]]
                    recorded += list(seconds)
                windows[at] = np.stack([(status == reason).sum(axis=2) for reason in Status], axis=2)
                for note, values in notes.items():
                    values[at] = file[note][:, inside]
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
