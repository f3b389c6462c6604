"""How the archive's index is stored: an SQLite file, and beside it a small file of recent changes.

Both are replaced whole and never changed in place, so they need no locks and are safe on a shared disk.
A few new files change only the small one. It is merged into the other once it has grown.
"""

import json
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from codaflow.results.files import atomic

_VERSION = 3
_OLDEST_READ = 2  # the last run's index, which tells what has vanished, may be an earlier release's
_MOST_RECENT, _RECENT_SHARE = 10_000, 1 / 8  # files, and their share of all
_SCHEMA = f"""
    PRAGMA user_version = {_VERSION};
    CREATE TABLE files (path BLOB PRIMARY KEY, size, modified, problem, used, second_choice) WITHOUT ROWID;
    CREATE TABLE days (channel, day, path BLOB, rate, seconds, latitude, longitude,
                       begins, ends, lowest, highest, mended, unnamed, azimuth, dip,
                       PRIMARY KEY (channel, day, path)) WITHOUT ROWID;
    CREATE INDEX days_of_file ON days (path);
    CREATE INDEX days_with_angles ON days (channel, azimuth, dip) WHERE dip IS NOT NULL;
    CREATE TABLE channels (channel PRIMARY KEY, rate, latitude, longitude);
"""
_PATH_COLUMNS = {"files": 0, "days": 2}
# Which files' rows differ from those in the SQLite file.
_TRACKING = """
    CREATE TEMP TABLE recent (path BLOB PRIMARY KEY) WITHOUT ROWID;
    CREATE TEMP TRIGGER altered AFTER UPDATE ON days
        WHEN old.channel != new.channel OR old.mended != new.mended
        BEGIN INSERT OR IGNORE INTO recent VALUES (new.path); END;
"""


def recent_file(cache: Path) -> Path:
    return cache.with_name(f"{cache.name}.recent")


def opened(cache: Path) -> sqlite3.Connection:
    """The index with its recent changes. Whatever else is changed through it stays in memory."""
    # The changes are a transaction that is never committed, and for which SQLite writes nothing.
    db = _connect(cache, "mode=rw&nolock=1")
    try:
        db.executescript(f"PRAGMA journal_mode = MEMORY; PRAGMA cache_spill = OFF; {_TRACKING} BEGIN;")
        if not _OLDEST_READ <= _number(db, "user_version") <= _VERSION:
            raise sqlite3.DatabaseError("it is of another version")
        if not os.access(cache, os.W_OK):
            with closing(db) as on_disk:
                db = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
                on_disk.backup(db)
            db.executescript(_TRACKING)
        _replay(db, cache)
    except BaseException:
        db.close()
        raise
    return db


def is_current(db: sqlite3.Connection) -> bool:
    """Whether an ``opened`` index is of this release. Another is made anew."""
    return _number(db, "user_version") == _VERSION


@contextmanager
def changing(cache: Path, db: sqlite3.Connection | None, files: int) -> Iterator[sqlite3.Connection]:
    """A connection through which to change so many files of an ``opened`` index, or to fill a new one."""
    if db and files + _count(db, "recent") <= min(_MOST_RECENT, _RECENT_SHARE * _count(db, "files")):
        yield db
        with atomic(recent_file(cache), shared=True) as partial:
            partial.write_bytes(zlib.compress(json.dumps(_changes(db), default=os.fsdecode).encode()))
        return
    with atomic(cache, shared=True) as partial:
        if db:
            shutil.copyfile(cache, partial)
        with closing(_connect(partial, "nolock=1")) as merged:
            merged.executescript(f"PRAGMA journal_mode = OFF; {'' if db else _SCHEMA} {_TRACKING} BEGIN;")
            _replay(merged, cache)
            yield merged
            # A new mark, so that the recent changes count no more even if a kill leaves their file.
            merged.execute(f"PRAGMA application_id = {1 + int.from_bytes(os.urandom(4)) // 4}")
            merged.commit()
    recent_file(cache).unlink(missing_ok=True)


def forget(db: sqlite3.Connection, paths: Iterable[bytes]) -> None:
    """It must also come before the rows of a new file."""
    rows = [(path,) for path in paths]
    db.executemany("INSERT OR IGNORE INTO recent VALUES (?)", rows)
    for table in _PATH_COLUMNS:
        db.executemany(f"DELETE FROM {table} WHERE path = ?", rows)


def insert(db: sqlite3.Connection, table: str, rows: list[Any]) -> None:
    if rows:
        db.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def _changes(db: sqlite3.Connection) -> dict[str, Any]:
    queries = {table: f"SELECT * FROM {table} WHERE path IN recent" for table in _PATH_COLUMNS}
    return {
        "mark": _number(db, "application_id"),
        "paths": [path for (path,) in db.execute("SELECT path FROM recent")],
        "channels": db.execute("SELECT * FROM channels").fetchall(),
        **{table: db.execute(query).fetchall() for table, query in queries.items()},
    }


def _replay(db: sqlite3.Connection, cache: Path) -> None:
    """Changes that are lost or damaged are found again by the next scan."""
    try:
        changes = json.loads(zlib.decompress(recent_file(cache).read_bytes()))
    except (FileNotFoundError, zlib.error):
        return
    if changes["mark"] != _number(db, "application_id") or not _count(db, "files"):
        return
    forget(db, map(os.fsencode, changes["paths"]))
    for table, at in _PATH_COLUMNS.items():
        insert(db, table, [[*row[:at], os.fsencode(row[at]), *row[at + 1 :]] for row in changes[table]])
    db.execute("DELETE FROM channels")
    insert(db, "channels", changes["channels"])


def _connect(file: Path, options: str) -> sqlite3.Connection:
    address = f"{file.resolve().as_uri()}?{options}"
    db = sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False)
    db.execute("PRAGMA temp_store = MEMORY")
    return db


def _number(db: sqlite3.Connection, pragma: str) -> int:
    return int(db.execute(f"PRAGMA {pragma}").fetchone()[0])


def _count(db: sqlite3.Connection, table: str) -> int:
    return int(db.execute(f"SELECT count(*) FROM {table}").fetchone()[0])
