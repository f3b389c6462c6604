"""The dv/v files of other programs, as tables with the keys that give their sign, unit and times.

Each program has a module. ``by_name`` is for the tables that none of them knows.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from codaflow.core.errors import InputError
from codaflow.io.tables.columns import value_column
from codaflow.io.tables.programs import by_name, msnoise, seismic, yam
from codaflow.io.tables.programs.convention import Reading
from codaflow.io.tables.reader import Reader, first_bytes, read_bytes, table_of
from codaflow.io.tables.table import Table
from codaflow.io.tables.timing import Times, read_times
from codaflow.study.tables import TableMeasurement


def dvv_table(
    entry: TableMeasurement, reader: Reader = table_of
) -> tuple[Table, Times, int, TableMeasurement]:
    """An entry's table, its times and its column of values; and the entry with what conventions settle."""
    path = Path(str(entry.file))
    reading = msnoise.read_days(entry) if path.is_dir() else _read_binary(path, entry)
    if reading is None:
        table = reader(entry, entry.column)
        reading = msnoise.interpret(table, entry)
    table, entry = reading or (table, entry)
    table, times = read_times(table, entry)
    usual = None if entry.column else table.find(["dvv"])
    column = value_column(table, times, entry.column) if usual is None else usual
    if reading is None:
        table, entry = by_name.interpret(table, column, entry)
    return table, times, column, entry


def _read_binary(path: Path, entry: TableMeasurement) -> Reading | None:
    start = first_bytes(path)
    # Text is not read here, because a long table is asked for once for each of its stations.
    if start and start.isascii() and b"\0" not in start:
        return None
    content = read_bytes(path)
    for program in (seismic, yam, msnoise):
        with _damage_explained(path):
            reading = program.read_file(content, entry)
        if reading:
            return reading
    return None


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # a damaged file makes the libraries raise every kind
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"{path.name}: cannot read this file ({cause}). Save its times and dv/v as a CSV file."
        ) from None
