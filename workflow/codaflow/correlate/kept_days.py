"""Days whose waveforms have left the archive: their correlations come from ``history/``.

A sensor's day is kept as a whole, with all pairs that the sensor is in. The other pairs of that day are
correlated as usual.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.channels import sensor_of
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY
from codaflow.correlate.reuse import Earlier
from codaflow.io.archive.losses import Status
from codaflow.results import store
from codaflow.results.history import KeptFile, lists_in, read_kept, span_of


def _days_of(file: store.Reader) -> list[int]:
    return list(file["day"].astype("datetime64[D]").astype(int).tolist())


class DayFileContents:
    """Which sensors and days a stored day file holds, and with which settings it was made."""

    def __init__(self, path: Path) -> None:
        with store.read(path) as file:
            self.settings: dict[str, Any] = json.loads(file.attrs["settings"])
            self.days = _days_of(file)
            sensors = [sensor_of(channel) for channel in file["channel"]]
            has_data = (file["status"] != Status.NO_DATA).any(axis=2)
        self.sensors = set(sensors)
        self.recorded = {(sensors[row], self.days[column]) for row, column in np.argwhere(has_data)}


def holds_all_of(day_file: Path, kept: KeptFile) -> bool:
    """Whether a day file has every stack for which an older one is kept, so that it can take its place."""
    with store.read(day_file) as new, store.read(kept.path) as old:
        new_counts = _counts(new)
        old_counts = _counts(old)
    sensor_days = {(sensor_of(channel), day) for channel, day in kept.days}
    for (pair, day), counts in old_counts.items():
        is_kept = any((sensor_of(channel), day) in sensor_days for channel in Pair.named(pair))
        if is_kept and (new_counts.get((pair, day), 0) < counts).any():
            return False
    return True


def _counts(file: store.Reader) -> dict[tuple[str, int], NDArray[np.int32]]:
    """The windows in each stack, by pair and day."""
    days = _days_of(file)
    counts = {}
    for pair, row in zip(file["pair"], file["count"], strict=True):
        counts.update({(pair, day): own for day, own in zip(days, row.reshape(len(days), -1), strict=True)})
    return counts


class KeptSensors:
    """Some sensors' day in a kept file. ``index`` is the day's place in the block that is being made."""

    def __init__(self, file: store.Reader, sensors: set[str], index: int, block: Mapping[str, Any]) -> None:
        self.sensors = sensors
        self._file = file
        day = block["days"][index]
        stored_index = _days_of(file).index(day)
        self.records = Earlier(file, {index: stored_index}, self._is_wanted)
        """For the records by channel and by sensor."""

        stack = float(file.attrs["stack_seconds"])
        per_day = round(DAY / stack)
        self._times = slice(stored_index * per_day, (stored_index + 1) * per_day)
        starts = day * DAY + stack * np.arange(per_day)
        start, end = block.get("period", (-np.inf, np.inf))
        self._in_period = (starts + stack > start) & (starts < end)
        # A pair goes if the day of its other sensor was removed as bad.
        with_data = {name for name, sensor in block["sensors"].items() if sensor["files"].get(day)}
        self._rows = {}
        for row, pair in enumerate(file["pair"]):
            ends = set(map(sensor_of, Pair.named(pair)))
            if ends & sensors and ends <= with_data:
                self._rows[pair] = row

    def _is_wanted(self, sensor_or_channel: str) -> bool:
        return sensor_or_channel in self.sensors or sensor_of(sensor_or_channel) in self.sensors

    def fill(self, pairs: Sequence[Pair], values: NDArray[np.float32], used: NDArray[np.int32]) -> None:
        """Put the kept stacks into a day's correlations (pair, stack, lag) and windows (pair, stack)."""
        both = sorted((self._rows[pair.name], at) for at, pair in enumerate(pairs) if pair.name in self._rows)
        if not both:
            return
        stored, places = np.array(both, np.intp).T
        counts = self._file.rows("count", stored, self._times)
        stacks = self._file.rows("correlation", stored, self._times)
        is_held = (counts > 0) & self._in_period
        used[places] = np.where(is_held, counts, used[places])
        values[places] = np.where(is_held[..., None], stacks, values[places])


@contextmanager
def kept_days(
    folder: Path | None, block: Mapping[str, Any], settings: Mapping[str, Any]
) -> Iterator[Callable[[int], list[KeptSensors]]]:
    """What is kept of a block's day, by the day's place. ``folder`` is that of its unit in ``history/``."""
    lists = [one for one in lists_in(folder) if set(span_of(one)) & set(block["days"])] if folder else []
    wanted_settings = json.loads(json.dumps(settings, default=str))
    kept_files = [kept for kept in map(read_kept, lists) if kept.settings == wanted_settings]
    recorded = {channel for sensor in block["sensors"].values() for channel in sensor["recorded"]}
    with ExitStack() as held:

        def on_day(index: int) -> list[KeptSensors]:
            held.close()  # the files of the day before
            parts = []
            for kept in kept_files:
                day = block["days"][index]
                sensors = {sensor_of(channel) for channel in recorded if (channel, day) in kept.days}
                if sensors:
                    parts.append(
                        KeptSensors(held.enter_context(store.read(kept.path)), sensors, index, block)
                    )
            return parts

        yield on_day
