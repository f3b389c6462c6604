"""The correlation job: a block of days from the archive's files to one netCDF file."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.geometry import Position
from codaflow.core.times import DAY, DAY_NS, day_name
from codaflow.correlate.around import days_around
from codaflow.correlate.day import DayCorrelator, PairTerms
from codaflow.correlate.kept_days import kept_days
from codaflow.correlate.mute_record import MuteRecord
from codaflow.correlate.prepare import prepare_sensor
from codaflow.correlate.reuse import Earlier, KeptBlock
from codaflow.correlate.succession import bridged_pairs
from codaflow.correlate.threads import each
from codaflow.correlate.whitening import warn_of_lone_channels
from codaflow.io.archive.formats import read_recordings
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.losses import STATUS_NAMES, Status
from codaflow.io.archive.runs import Recording
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.study.recipe import Recipe

log = logging.getLogger(__name__)


def write_axes(file: store.Writer, recipe: Recipe, days: Sequence[int]) -> None:
    """The time and lag axes of stacked correlations."""
    offsets = np.rint(np.arange(recipe.stacks_per_day) * recipe.stack * 1e6).astype("timedelta64[us]")
    times = (np.array(days, "datetime64[D]")[:, None] + offsets).ravel()
    file.add("time", "time", times, long_name="start of the stack")
    lags = np.arange(-recipe.lag_samples, recipe.lag_samples + 1) / recipe.sampling_rate
    file.add("lag", "lag", lags, units="s", long_name="lag")
    file.describe(
        sign=store.LAG_SIGN, stack_seconds=recipe.stack, sampling_rate=recipe.sampling_rate, band=recipe.band
    )


def limited_to_events(block: Mapping[str, Any], catalogue: PathLike) -> dict[str, Any]:
    """A block without the days that are far from every event. It may have none left."""
    with store.read(catalogue) as file:
        near = days_around(file["time"].astype(np.int64) / 1e6, *block["around"])
    return {**block, "days": [day for day in block["days"] if day in near]}


def read_archive(
    archive: Path, sensor: Mapping[str, Any], day: int
) -> tuple[dict[str, Recording], list[str]]:
    """A sensor's recordings of one day, and what was wrong with its files."""
    files = [archive / stamped[0] for stamped in sensor["files"].get(day, ())]
    recordings, problems = read_recordings(files, sensor["recorded"], day * DAY_NS, DAY, sensor.get("stored"))
    return recordings, [f"{file.relative_to(archive)}: {problem}" for file, problem in problems.items()]


def correlate_block(
    path: PathLike,
    read: Callable[[Mapping[str, Any], int], tuple[dict[str, Recording], list[str]]],
    inventory: Inventory,
    recipe: Recipe,
    pairing: Mapping[str, Any],
    block: Mapping[str, Any],
    settings: Mapping[str, Any],
    threads: int = 1,
    kept: KeptBlock | None = None,
    history: Path | None = None,
) -> None:
    """Correlate day by day, so that memory does not grow with the block.

    ``block`` is what ``Plan.block`` gives, and ``pairing`` holds the options of ``choose_pairs``. Neither
    ``threads`` nor ``kept`` changes the file. ``history`` is the folder with the days that have left the
    archive.
    """
    days, sensors = block["days"], block["sensors"]
    inventory.follow(sensors.values())
    positions = {station: Position(*place) for station, place in block["positions"].items()}
    channels = [channel for sensor in sensors.values() for channel in sensor["channels"]]
    pairs = bridged_pairs(channels, positions, pairing, block.get("bridges", ()))
    correlator = DayCorrelator(recipe, PairTerms(pairs, positions, pairing["radial"]))
    quality = _Quality(channels, days, recipe)
    muting = MuteRecord(list(sensors), len(days), recipe)

    def add_sensor(index: int, name: str) -> None:
        midnight = days[index] * DAY
        recordings, damage = read(sensors[name], days[index])
        if "period" in block:
            _cut(recordings, *(time - midnight for time in block["period"]))
        windows = prepare_sensor(recordings, sensors[name]["channels"], recipe, inventory, midnight)
        if "auto" in pairing["pairs"]:
            warn_of_lone_channels(windows, recipe, days[index])
        quality.note(index, recordings, windows, damage)
        muting.note(name, index, windows)
        correlator.add(windows)

    def add_day(index: int) -> None:
        vanished = vanished_on(index)
        in_history = {name for part in vanished for name in part.sensors}
        correlator.clear()
        each(partial(add_sensor, index), [name for name in sensors if name not in in_history], threads)
        for batch, values, used in correlator.stacks(threads):
            for part in vanished:
                part.fill(pairs[batch], values, used)
            stacks.note(batch, index, values, used)
        for part in vanished:
            quality.restore(part.records)
            muting.restore(part.records)

    with (
        kept.earlier(block, pairs) if kept else nullcontext() as earlier,
        kept_days(history, block, settings) as vanished_on,
        store.create(path, "Stacked noise correlations", settings) as file,
    ):
        write_axes(file, recipe, days)
        stacks = _Stacks(file, [pair.name for pair in pairs], len(days), recipe.stacks_per_day)
        if earlier:
            for record in (stacks, quality, muting):
                record.restore(earlier)
        for index, day in enumerate(days):
            if unchanged := earlier and index in earlier.days:
                quality.warn(index)
            else:
                add_day(index)
            log.info("%s: %s%s", day_name(day), quality.summary(index), " (unchanged)" if unchanged else "")
        for record in (stacks, quality, muting):
            record.write(file)


def _cut(recordings: Mapping[str, Recording], start: float, end: float) -> None:
    """To the study's period, in seconds from midnight."""
    for one in recordings.values():
        one.runs = [run.between(start, end) for run in one.runs if run.end > start and run.start < end]
        one.losses = [loss for loss in one.losses if loss[1] > start and loss[0] < end]


class _Stacks:
    """The correlations of a block, which go to the file as they come."""

    def __init__(self, file: store.Writer, pairs: list[str], days: int, per_day: int) -> None:
        self._pairs, self._per_day = pairs, per_day
        file.add("pair", "pair", np.array(pairs, str))
        # Short stacks are often recorded, or wanted, for only a part of the time.
        self._sparse = per_day > 1
        reserve = file.reserve_sparse if self._sparse else partial(file.reserve, dtype=np.float32)
        self._values = reserve("correlation", ("pair", "time", "lag"), units="1", long_name="correlation")
        self._counts = np.zeros((len(pairs), days * per_day), np.int32)

    def note(self, pairs: slice, day: int, values: NDArray[np.float32], used: NDArray[np.int32]) -> None:
        times = slice(day * self._per_day, (day + 1) * self._per_day)
        self._counts[pairs, times] = used
        self._store(pairs, times, values)

    def restore(self, earlier: Earlier) -> None:
        by_day = self._counts.reshape(len(self._pairs), self._counts.shape[1] // self._per_day, self._per_day)
        earlier.restore("pair", self._pairs, {"count": by_day})
        for part in earlier.stacks(self._pairs, self._per_day):
            self._store(*part)

    def _store(self, pairs: slice, times: slice, values: NDArray[np.float32]) -> None:
        for _, rows in store.row_groups(
            np.flatnonzero(self._counts[pairs, times].any(axis=0) | (not self._sparse))
        ):
            self._values[pairs, times.start + rows.start : times.start + rows.stop] = values[:, rows]

    def write(self, file: store.Writer) -> None:
        file.add("count", ("pair", "time"), self._counts, units="1", long_name="windows in the stack")


class _Quality:
    """What became of every window of a block, and what was odd in each channel's day."""

    def __init__(self, channels: list[str], days: Sequence[int], recipe: Recipe) -> None:
        self._rows = {channel: row for row, channel in enumerate(channels)}
        self._days, self._recipe = days, recipe
        shape = (len(channels), len(days))
        self._status = np.full((*shape, recipe.windows_per_day), Status.NO_DATA, np.int8)
        self._conflict = np.zeros(shape, np.float32)
        self._clock_steps = np.zeros(shape, np.int32)
        self._damage = np.full(shape, "", object)

    def note(
        self, day: int, recordings: Mapping[str, Any], windows: Mapping[str, Any], damage: list[str]
    ) -> None:
        for line in damage:
            log.warning(line)
        for channel in windows:
            at = self._rows[channel], day
            sources = [recordings[channel]] if channel in recordings else recordings.values()
            self._status[at] = windows[channel].status
            self._conflict[at] = max(source.seconds_lost(Status.CONFLICT) for source in sources)
            self._clock_steps[at] = max(source.clock_steps for source in sources)
            self._damage[at] = "; ".join(damage).encode(errors="replace").decode()

    def restore(self, earlier: Earlier) -> None:
        arrays: dict[str, Any] = {
            "status": self._status,
            "conflict": self._conflict,
            "clock_steps": self._clock_steps,
        }
        earlier.restore("channel", list(self._rows), {**arrays, "damage": self._damage})

    def warn(self, day: int) -> None:
        """Of the damage that an earlier job found."""
        for line in dict.fromkeys(filter(None, self._damage[:, day])):
            log.warning(line)

    def summary(self, day: int) -> str:
        counts = np.bincount(self._status[:, day].ravel(), minlength=len(Status))
        return "windows " + ", ".join(
            f"{name} {n}" for name, n in zip(STATUS_NAMES, counts, strict=True) if n
        )

    def write(self, file: store.Writer) -> None:
        file.add("channel", "channel", np.array(list(self._rows), str))
        file.add("day", "day", np.array(self._days, "datetime64[D]"), long_name="day")
        file.add(
            "window", "window", self._recipe.window_starts(), units="s", long_name="window's start in its day"
        )
        file.add(
            "status",
            ("channel", "day", "window"),
            self._status,
            long_name="whether the window was used, or why not",
            flag_values=np.arange(len(Status), dtype=np.int8),
            flag_meanings=" ".join(STATUS_NAMES),
        )
        dims = ("channel", "day")
        file.add("conflict", dims, self._conflict, units="s", long_name="time masked because files disagree")
        file.add("clock_steps", dims, self._clock_steps, units="1", long_name="jumps in the records' time")
        file.add("damage", dims, self._damage, long_name="damaged files of the sensor")
