"""The tables of an MSNoise project. No class is loaded from db.ini, and no server is contacted."""

import io
import pickle
import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath
from typing import Any, NoReturn

from codaflow.core.errors import InputError

Tables = dict[str, list[dict[str, Any]]]

_TABLES = ("config", "filters", "stations", "workflow_steps", "workflow_links", "data_sources")
_SERVERS = {2: "MySQL", 3: "PostgreSQL"}
_MOST_BYTES = 10_000


class _PlainValues(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError("it names a Python class or function, and codaflow loads none")


def read_tables(ini: Path) -> Tables:
    """Each table's rows; a table that is absent has none. No message holds the login."""
    with ini.open("rb") as stream:
        content = stream.read(_MOST_BYTES)
    try:
        tech, host, _, _, _, *prefix = _PlainValues(io.BytesIO(content), encoding="latin1").load()
        tech, start = int(tech), f"{prefix[0]}_" if prefix and prefix[0] else ""
    except Exception as error:  # a damaged pickle raises every kind
        named = "names a Python" in str(error)
        raise InputError(
            f"{ini} is not read: {error if named else 'it is not as MSNoise writes it'}"
        ) from None
    if tech != 1:
        server = _SERVERS.get(tech, "database")
        raise InputError(f"{ini} keeps the settings on a {server} server, to which codaflow does not connect")
    # The project may have been copied from another folder or machine.
    files = [ini.parent / PureWindowsPath(str(host)).name, ini.parent / str(host)]
    if (file := next((file for file in files if file.is_file()), None)) is None:
        raise InputError(f"{ini} names the database {host}, which is not there")
    try:
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as database:
            database.row_factory = sqlite3.Row
            held = {row[0] for row in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
            tables = {name: _rows(database, start + name) if start + name in held else [] for name in _TABLES}
    except sqlite3.Error as error:
        raise InputError(f"{file} cannot be read as an SQLite database ({error})") from None
    if not tables["config"]:
        raise InputError(f"{file} holds no settings of MSNoise")
    return tables


def _rows(database: sqlite3.Connection, table: str) -> list[dict[str, Any]]:
    quoted = table.replace('"', '""')
    rows = database.execute(f'SELECT * FROM "{quoted}"')
    return [dict(zip(map(str.lower, row.keys()), row, strict=True)) for row in rows]
