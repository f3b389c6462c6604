"""Taking the unchanged days of a block from its earlier file, so that a new day costs only that day.

Snakemake deletes a job's output before the job. So the newest block also has a hidden hard link, which takes
no space, and beside it a fingerprint of all that each day was made from.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.channels import sensor_of, station_of
from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY
from codaflow.core.version import __version__
from codaflow.results import store
from codaflow.results.files import PathLike, read_cache, stamp_of, write_text

_SETTLED = 3  # days in a block, after which late data for the block before are no longer expected
_COPIED_BYTES = 2**25


class Earlier:
    """The days of an earlier file that a job would make just so again, or just the rows that are wanted."""

    def __init__(
        self, file: store.Reader, days: Mapping[int, int], is_wanted: Callable[[str], bool] = bool
    ) -> None:
        self._file = file
        self._is_wanted = is_wanted
        self.days = days  # from the place in the new block to that in the earlier one

    def _rows(self, dimension: str, names: Sequence[str]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Of the names that both have: the new rows, and the earlier ones."""
        earlier = {name: row for row, name in enumerate(self._file[dimension]) if self._is_wanted(name)}
        both = [(row, earlier[name]) for row, name in enumerate(names) if name in earlier]
        new, old = np.array(both, np.intp).reshape(-1, 2).T
        return new, old

    def restore(self, dimension: str, names: Sequence[str], arrays: Mapping[str, NDArray[Any]]) -> None:
        """Fill arrays by name and day. A name that is new had no data, and keeps what its rows hold."""
        new, old = self._rows(dimension, names)
        for variable, array in arrays.items():
            stored = self._file[variable]
            stored = stored.reshape(len(stored), -1, *array.shape[2:])
            array[new[:, None], list(self.days)] = stored[old[:, None], list(self.days.values())]

    def stacks(
        self, pairs: Sequence[str], per_day: int
    ) -> Iterator[tuple[slice, slice, NDArray[np.float32]]]:
        """Batches of pairs and times, with their correlations."""
        (new, old), lags = self._rows("pair", pairs), len(self._file["lag"])
        days = np.array(list(self.days.items()))
        for run in np.split(days, np.flatnonzero((np.diff(days, axis=0) != 1).any(axis=1)) + 1):
            longest = max(1, _COPIED_BYTES // (4 * per_day * lags))
            for part in np.split(run, range(longest, len(run), longest)):
                times, stored = (slice(first * per_day, (first + len(part)) * per_day) for first in part[0])
                size = max(1, longest // len(part))
                for first in range(0, len(pairs), size):
                    batch = slice(first, min(first + size, len(pairs)))
                    values = np.full((batch.stop - first, len(part) * per_day, lags), np.nan, np.float32)
                    held = np.arange(*np.searchsorted(new, [first, batch.stop]))
                    held = held[np.argsort(old[held])]
                    if len(held):
                        values[new[held] - first] = self._file.rows("correlation", old[held], stored)
                    yield batch, times, values


class KeptBlock:
    """``recipe`` stands for all that the block's days have in common."""

    def __init__(self, output: PathLike, archive: Path, recipe: Any) -> None:
        self._output, self._archive, self._recipe = Path(output), archive, recipe
        self._link = self._output.with_name(f".{self._output.name}.kept")

    @contextmanager
    def earlier(self, block: Mapping[str, Any], pairs: Sequence[Pair]) -> Iterator[Earlier | None]:
        """Around the writing of the new file, which is then kept in its turn."""
        now, before = self._fingerprints(block, pairs), read_cache(_notes(self._link))
        places = {day: place for place, day in enumerate(before)}
        same = {at: places[day] for at, day in enumerate(now) if before.get(day) == now[day]}
        with ExitStack() as held:
            found = None
            # With nothing changed, the job was forced or its result deleted: it is wanted anew.
            if same and now != before:
                with suppress(OSError, InputError):
                    found = Earlier(held.enter_context(store.read(self._link)), same)
            # The notes go first and come back last. So they never describe another file, and a job that
            # fails on a damaged one does without it the next time.
            _notes(self._link).unlink(missing_ok=True)
            yield found
        self._link.unlink(missing_ok=True)
        with suppress(OSError):  # some disks have no hard links
            os.link(self._output, self._link)
            write_text(_notes(self._link), json.dumps(now))
        links = sorted({self._link, *self._link.parent.glob(".*.kept")})
        settled = len(read_cache(_notes(links[-1]))) >= _SETTLED
        for link in links[: -1 if settled else -2]:
            _notes(link).unlink(missing_ok=True)
            link.unlink(missing_ok=True)

    def _fingerprints(self, block: Mapping[str, Any], pairs: Sequence[Pair]) -> dict[str, str]:
        """They leave out the sensors without files on a day, so that a new station changes no earlier day."""
        ends = [({sensor_of(pair.first), sensor_of(pair.second)}, pair.name) for pair in pairs]
        among: dict[frozenset[str], str] = {}
        found = {}
        for day in block["days"]:
            start, end = day * DAY, (day + 1) * DAY
            sensors = {name: one for name, one in block["sensors"].items() if one["files"].get(day)}
            if (present := frozenset(sensors)) not in among:
                among[present] = _digest(sorted(name for both, name in ends if both <= present))
            facts = [
                [
                    name,
                    sensor["recorded"],
                    sensor["channels"],
                    block["positions"].get(station_of(next(iter(sensor["channels"])))),
                    [(*stamped, _stamp(self._archive, stamped)) for stamped in sensor["files"][day]],
                    [
                        (channel, float(max(first, start)), float(min(last, end)), *rest)
                        for channel, first, last, *rest in sensor.get("epochs", ())
                        if first < end and last > start
                    ],
                    *sensor.get("stored", {}).items(),
                ]
                for name, sensor in sensors.items()
            ]
            period = np.clip(block.get("period", (start, end)), start, end).astype(float).tolist()
            found[str(day)] = _digest([__version__, self._recipe, among[present], facts, period])
        return found


def _notes(link: Path) -> Path:
    return link.with_name(f"{link.name}.days")


def _stamp(archive: Path, stamped: Sequence[Any]) -> list[int]:
    """Of the file as it is now: the plan has no stamps for those that the study generates."""
    try:
        return stamp_of(archive / stamped[0])
    except FileNotFoundError:  # its day is kept in the history
        return list(stamped[1:3])


def _digest(facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:32]
