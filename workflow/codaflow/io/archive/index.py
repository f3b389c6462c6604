"""The cached index of an archive: which channel and day is in which file."""

from __future__ import annotations

import os
import re
import sqlite3
import sys
import time
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.core.channels import may_be
from codaflow.core.times import DAY, DAY_NS
from codaflow.io.archive.index_files import changing, forget, insert, is_current, opened, recent_file

_LONGEST_SEGMENT = 40_000  # days; a longer one comes from a corrupt header
# A name like NET.STA.LOC.CHA starts with a dot where the network code is empty.
_NO_NETWORK = re.compile(r"\.[^\W_][\w-]*\.[\w-]*\.\w.*(?<!\.partial)")
_MOST_THREADS = 8
_LARGE_FILE = 500_000  # bytes
_BATCH = 256  # files that are handed to the threads at once


class StampedFile(NamedTuple):
    """A path within the archive, and what tells one state of the file from another."""

    path: str
    size: int
    modified: int


@dataclass(frozen=True)
class Holding:
    """One channel's first and last day, highest sampling rate and, from SAC headers, position."""

    first: int
    last: int
    rate: float
    position: tuple[float, float] | None = None


class Index:
    def __init__(self, cache: Path) -> None:
        self._db = opened(cache)
        self._cache = cache

    def last_change(self) -> int:
        """The day on which the archive was last seen to change. No true record in it is from a later day.

        Unlike today's date, it stays the same while the archive does.
        """
        files = [file for file in (self._cache, recent_file(self._cache)) if file.exists()]
        return int(max(file.stat().st_mtime for file in files) // DAY)

    def holdings(self, first: int = -(10**6), last: int = 10**6) -> dict[str, Holding]:
        """The channels that have data between two days."""
        query = """
            SELECT channel, rate, latitude, longitude,
                (SELECT min(day) FROM days d WHERE d.channel = c.channel AND day BETWEEN ?1 AND ?2),
                (SELECT max(day) FROM days d WHERE d.channel = c.channel AND day BETWEEN ?1 AND ?2)
            FROM channels c ORDER BY channel"""
        return {
            channel: Holding(start, end, rate, None if latitude is None else (latitude, longitude))
            for channel, rate, latitude, longitude, start, end in self._db.execute(query, (first, last))
            if start is not None
        }

    def days(self, channel: str, first: int, last: int) -> dict[int, float]:
        """Seconds of data on each day that has any."""
        query = "SELECT day, sum(seconds) FROM days WHERE channel = ? AND day BETWEEN ? AND ? GROUP BY day"
        return dict(self._db.execute(query, (channel, first, last)))

    def extent(self, channel: str, day: int) -> tuple[float, float]:
        """When the data of a day that has some begin and end, in seconds from its midnight."""
        query = "SELECT min(begins) / 1e3, max(ends) / 1e3 FROM days WHERE channel = ? AND day = ?"
        return tuple(self._db.execute(query, (channel, day)).fetchone())

    def files(self, channel: str, first: int, last: int) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """Each day with each file that holds some of it, but for packed copies of plain files.

        A file is as in ``StampedFile``. Where a release misread the day, a mark is added, so that only
        the results of such days are made again.
        """
        query = """
            SELECT day, path, size, modified, mended FROM days d JOIN files USING (path)
            WHERE channel = ? AND day BETWEEN ? AND ? AND NOT (second_choice AND (
                SELECT total(seconds) > d.seconds - 1e-3 AND min(begins) <= d.begins AND max(ends) >= d.ends
                FROM days p JOIN files f USING (path)
                WHERE p.channel = d.channel AND p.day = d.day AND NOT f.second_choice AND f.problem = ''))"""
        for day, path, size, modified, mended in self._db.execute(query, (channel, first, last)):
            yield day, (os.fsdecode(path), size, modified, *(["mended"] if mended else []))

    def angles(self) -> dict[str, set[tuple[float | None, float]]]:
        """Each azimuth and dip (degrees) that SAC headers state, by channel."""
        stated: dict[str, set[tuple[float | None, float]]] = {}
        query = "SELECT DISTINCT channel, azimuth, dip FROM days WHERE dip IS NOT NULL"
        for channel, azimuth, dip in self._db.execute(query):
            stated.setdefault(channel, set()).add((azimuth, dip))
        return stated

    def angles_by_file(self, channel: str) -> list[tuple[float, float, float | None, float | None]]:
        """For each day of each file: its start and end (s since 1970), and any azimuth and dip."""
        query = f"""SELECT day * {DAY} + begins / 1e3, day * {DAY} + ends / 1e3, azimuth, dip
                    FROM days WHERE channel = ? ORDER BY day, begins"""
        return self._db.execute(query, (channel,)).fetchall()

    def problems(self) -> list[tuple[str, str, bool]]:
        """Stray and damaged files: the path, what is wrong, and whether any of it is used."""
        rows = self._db.execute("SELECT path, problem, used FROM files WHERE problem != '' ORDER BY path")
        return [(path.decode(errors="replace"), problem, bool(used)) for path, problem, used in rows]


def update_index(archive: Path, cache: Path, ignore: Collection[Path] = (), cores: int | None = None) -> int:
    """Bring the index up to date, reading only new and changed files. Returns how many those were."""
    with ExitStack() as held:
        known, stale = None, {}
        with suppress(sqlite3.Error):  # an index that is missing or broken is made anew
            db = held.enter_context(closing(opened(cache)))
            if is_current(db):
                stale = {row[0]: row for row in db.execute("SELECT path, size, modified FROM files")}
                known = db
        changed = []
        for file in walk(archive, ignore):
            if stale.pop(path := os.fsencode(file.path), None) != (path, file.size, file.modified):
                changed.append(file)
        if known and not changed and not stale:
            return 0
        paths = [os.fsencode(file.path) for file in changed]
        try:
            with changing(cache, known, len(changed) + len(stale)) as db:
                forget(db, [*stale, *paths])
                for _, (row, days) in zip(
                    with_progress(changed), _scan(archive, changed, cores), strict=True
                ):
                    insert(db, "files", [row])
                    insert(db, "days", days)
                _adopt_names(db)
                _mark_superseded(db, archive, set(paths))
                db.execute("DELETE FROM channels")
                db.execute(
                    """INSERT INTO channels SELECT channel, rate, latitude, longitude
                       FROM (SELECT channel, max(rate) AS rate FROM days GROUP BY channel) LEFT JOIN
                       (SELECT channel, latitude, longitude, min(day) FROM days WHERE latitude IS NOT NULL
                        GROUP BY channel) USING (channel)"""
                )
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot write the archive's index {cache}: {error}") from error
    return len(changed)


def walk(archive: Path, ignore: Collection[Path]) -> Iterator[StampedFile]:
    """Every file but hidden ones, following links once. What cannot be looked at has size -1."""
    seen = {path.resolve() for path in ignore}
    folders = [""]
    while folders:
        folder = folders.pop()
        if (real := (archive / folder).resolve()) in seen:
            continue
        seen.add(real)
        try:
            entries = sorted(os.scandir(archive / folder), key=lambda entry: entry.name)
        except OSError:
            yield StampedFile(folder, -1, 0)
            continue
        for entry in entries:
            if entry.name.startswith(".") and not (_NO_NETWORK.fullmatch(entry.name) and entry.is_file()):
                continue
            try:
                if entry.is_dir():
                    folders.append(f"{folder}{entry.name}/")
                elif (status := entry.stat()) and entry.is_file():
                    yield StampedFile(folder + entry.name, status.st_size, status.st_mtime_ns)
            except OSError:
                yield StampedFile(folder + entry.name, -1, 0)


def with_progress(files: list[StampedFile]) -> Iterator[StampedFile]:
    shown = time.monotonic()
    for done, file in enumerate(files):
        if time.monotonic() - shown > 5:
            shown = time.monotonic()
            print(f"Indexing the archive: {done:,} of {len(files):,} files", file=sys.stderr)
        yield file


def _scan(archive: Path, files: list[StampedFile], cores: int | None) -> Iterator[tuple[Any, list[Any]]]:
    """The rows of each file, in order. Threads would only slow down the reading of small files."""
    threads = min(cores or os.cpu_count() or 1, _MOST_THREADS)
    if hasattr(os, "sched_getaffinity"):
        threads = min(threads, len(os.sched_getaffinity(0)))
    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, len(files), _BATCH):
            batch = files[first : first + _BATCH]
            large = sum(file.size for file in batch) > _LARGE_FILE * len(batch)
            yield from (pool.map if large and threads > 1 else map)(partial(_rows, archive), batch)


def _rows(archive: Path, file: StampedFile) -> tuple[Any, list[Any]]:
    """For the tables of files and of days."""
    # Imported here, so that an unchanged archive costs no numerical library.
    from codaflow.io.archive.contents import Headers
    from codaflow.io.archive.formats import scan

    path, size = os.fsencode(file.path), file.size
    try:
        headers = scan(archive / file.path)
    except OSError as error:
        # Mending a permission changes no stamp: a size that no file has makes the next run try again.
        headers, size = Headers(problem=f"cannot be read ({error.strerror})"), -2
    hidden = Path(file.path).name.startswith(".")
    days: dict[tuple[str, int], list[tuple[float, float, int, int, int]]] = {}
    angles: dict[tuple[str, int], tuple[float | None, float | None]] = {}
    for segment in headers.segments:
        channel, first, last, rate, quality = segment
        if rate > 0 and last - first < _LONGEST_SEGMENT * DAY_NS and (channel.startswith("_.") or not hidden):
            for day in range(first // DAY_NS, last // DAY_NS + 1):
                begins, ends = max(first - day * DAY_NS, 0), min(last - day * DAY_NS + 1e9 / rate, DAY_NS)
                part = rate, (ends - begins) / 1e9, round(begins / 1e6), round(ends / 1e6), quality
                days.setdefault((channel, day), []).append(part)
                if segment in headers.angles:
                    angles[channel, day] = headers.angles[segment]
    problem = headers.problem or ("" if days else "it holds only log records or no samples")
    row = path, size, file.modified, problem if days or not hidden else "", bool(days), headers.second_choice
    rows = []
    for (channel, day), parts in days.items():
        rates, seconds, starts, stops, qualities = zip(*parts, strict=True)
        unnamed = channel if headers.second_choice and channel.startswith("_.") else None
        held = max(rates), sum(seconds), *(headers.position or (None, None)), min(starts), max(stops)
        mended = (channel, day) in headers.mended
        aim = angles.get((channel, day), (None, None))
        rows.append((channel, day, path, *held, min(qualities), max(qualities), mended, unnamed, *aim))
    return row, rows


def _adopt_names(db: sqlite3.Connection) -> None:
    """Data from a format without network codes go to the one channel that they can belong to."""
    unnamed = db.execute("SELECT DISTINCT unnamed, rate FROM days WHERE unnamed IS NOT NULL").fetchall()
    query = "SELECT DISTINCT channel, rate FROM days WHERE unnamed IS NULL"
    named = db.execute(query).fetchall() if unnamed else []
    for name, rate in unnamed:
        fitting = {other for other, its in named if may_be(name, other) and abs(its / rate - 1) < 1e-3}
        db.execute(
            "UPDATE OR IGNORE days SET channel = ? WHERE unnamed = ? AND rate = ?",
            (fitting.pop() if len(fitting) == 1 else name, name, rate),
        )


def _mark_superseded(db: sqlite3.Connection, archive: Path, changed: set[bytes]) -> None:
    """Only the samples tell whether two qualities of a day differ."""
    query = "SELECT channel, day FROM days WHERE lowest GROUP BY 1, 2 HAVING min(lowest) < max(highest)"
    for channel, day in db.execute(query).fetchall():
        from codaflow.io.archive.formats import read_recordings

        own = "channel = ? AND day = ?"
        paths = [path for (path,) in db.execute(f"SELECT path FROM days WHERE {own}", (channel, day))]
        if changed.intersection(paths):
            files = [archive / os.fsdecode(path) for path in paths]
            if read_recordings(files, [channel], day * DAY_NS, DAY)[0][channel].superseded:
                db.execute(f"UPDATE days SET mended = 1 WHERE {own}", (channel, day))
