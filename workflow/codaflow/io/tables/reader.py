"""The one reader of tables: text, Excel workbooks and netCDF, told apart by their content."""

import gzip
import io
import warnings
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError, listing
from codaflow.io.tables.cells import clean, key
from codaflow.io.tables.layout import Line, arrange
from codaflow.io.tables.loggers import parse_blocks
from codaflow.io.tables.netcdf import Where, read_netcdf
from codaflow.io.tables.origin import checked_origin
from codaflow.io.tables.table import Table
from codaflow.io.tables.text import decode, parse_text, refuse_many_rows
from codaflow.results.files import PathLike
from codaflow.study.tables import TableFile

MAX_BYTES = 500_000_000
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

Reader = Callable[[TableFile, str | None], Table]  # from an entry and its column, as ``table_of``


def read_table(
    path: PathLike, sheet: str | None = None, wanted: Collection[str] = (), where: Where | None = None
) -> Table:
    """The table in a file. ``wanted`` names columns that it should have, to tell it from other text."""
    path, where = Path(path), where or {}
    # Of a netCDF file, which may be a large grid, only the wanted part is read.
    raw = first_bytes(path)
    if not raw.startswith(_NETCDF):
        raw = read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        return _read_workbook(raw, path.name, sheet, wanted).where(where)
    if sheet is not None:
        raise InputError(f"{path.name}: this is not an .xlsx workbook. Remove 'sheet'.")
    if raw.startswith(_NETCDF):
        return read_netcdf(path, wanted, where)
    refuse_many_rows(raw, path.name)
    text = decode(
        raw, path.name, [*wanted, *where, *(value for values in where.values() for value in values)]
    )
    return (parse_blocks(text, path.name) or parse_text(text, path.name, wanted)).where(where)


def table_of(entry: TableFile, *wanted: str | None) -> Table:
    """The table that an entry of the study file names."""
    names = [name for name in (*wanted, *(entry.time or ())) if name]
    origin = checked_origin(entry)
    table = read_table(str(entry.file), entry.sheet, names, entry.where)
    for sentence in origin:
        table.assume(sentence)
    return table


def first_bytes(path: Path) -> bytes:
    """Enough to tell the kind of a file. Nothing if it cannot be read, which ``read_bytes`` explains."""
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(1024)
    return b""


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if gzip packed it."""
    try:
        _limit(path.name, path.stat().st_size)
        raw = path.read_bytes()
        if raw.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(raw)) as packed:
                raw = packed.read(MAX_BYTES + 1)
            _limit(path.name, len(raw))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot read it ({getattr(error, 'strerror', None) or error}).") from None
    return raw


def _limit(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name}: it holds over {MAX_BYTES // 10**6} MB, the limit for a table. Keep the part you need."
        )


def _read_workbook(raw: bytes, name: str, sheet: str | None, wanted: Collection[str]) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _limit(name, sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError):
        raise InputError(
            f"{name}: this is a zip file or a damaged .xlsx workbook. Unpack it, or save it as CSV."
        ) from None
    pages = book.worksheets
    titles = listing(page.title for page in pages)
    if sheet is not None:
        named = [page for page in pages if key(page.title) == key(sheet)]
        pages = named or [page for number, page in enumerate(pages, 1) if str(number) == sheet]
        if not pages:
            raise InputError(f"{name}: there is no sheet '{sheet}'. Set 'sheet' to one of: {titles}.")
    tables, errors = [], []
    for page in pages:
        try:
            tables.append(arrange(f"{name} (sheet {page.title})", _sheet_rows(page), wanted=wanted))
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    tables = [table for table in tables if table.rows] or tables[:1]
    fitting = [table for table in tables if table.has(wanted)]
    if len(fitting or tables) > 1:
        raise InputError(f"{name}: several sheets hold a table. Set 'sheet' to one of: {titles}.")
    return (fitting or tables)[0]


def _sheet_rows(page: Any) -> Iterator[Line]:
    page.reset_dimensions()  # some programs state a wrong size
    for number, row in enumerate(page.iter_rows(), 1):
        yield number, tuple(_sheet_cell(cell) for cell in row)


def _sheet_cell(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta) and value <= timedelta(days=1):
        return "24:00" if value.days else str(value)
    if isinstance(value, datetime) and value.time() == time.min and "h" not in cell.number_format.lower():
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and "%" in cell.number_format:
        return f"{100 * value:.15g}%"
    return "" if value is None else clean(str(value))
