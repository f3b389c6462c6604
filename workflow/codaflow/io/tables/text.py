"""Text files: their encoding, and what separates their cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from codaflow.core.errors import InputError
from codaflow.io.tables import layout
from codaflow.io.tables.cells import clean, is_value
from codaflow.io.tables.layout import SAMPLE, Line, arrange
from codaflow.io.tables.table import Table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CODE_PAGES = [
    "cp1252",
    "cp932",
    "euc_jp",
    "gb18030",
    "big5",
    "cp949",
    "cp874",
    "koi8_r",
    "cp850",
    "mac_roman",
]
_CODE_PAGES += [f"cp{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 1257)]
_START = 2_000_000  # bytes, in which the names are looked for
_COUNTED = 100_000  # bytes at a time, which fit the processor's cache
_SHARED_CELLS = 200_000  # cleaned once and then shared, which halves the memory of a logger's file
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')


def decode(raw: bytes, name: str, wanted: Collection[str] = ()) -> str:
    """Text with plain line endings, from Unicode, Windows-1252 or the code page that has ``wanted`` words."""
    encoding = next((found for mark, found in _MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    start = raw[:2000]
    if encoding == "utf-8-sig":
        for place, unmarked in enumerate(("utf-16-be", "utf-16-le")):
            if start[place::2].count(0) > 0.4 * len(start):
                encoding = unmarked
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8-sig" and (page := _code_page(raw, wanted)):
            text = raw.decode(page, errors="replace")
        elif encoding == "utf-8-sig":
            # Byte by byte, because a file that was edited twice may hold both encodings.
            text = raw.decode(encoding, errors="surrogateescape").translate(_WINDOWS)
        else:
            text = raw.decode(encoding, errors="replace")
    text = text.rstrip("\0\x1a")
    if len(re.findall(r"[\x00-\x08]", text[:2000])) > 0.02 * len(text[:2000]):
        raise InputError(f"{name}: this is not text, an .xlsx workbook or netCDF. Save the table as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "")


def _code_page(raw: bytes, wanted: Collection[str]) -> str | None:
    """Code pages cannot be told apart by their bytes, but the user has typed what some of them mean."""
    if not (words := [word.casefold() for word in wanted if not word.isascii()]):
        return None
    texts = {page: raw[:_START].decode(page, errors="replace").casefold() for page in _CODE_PAGES}
    best = max(texts, key=lambda page: sum(word in texts[page] for word in words))
    return None if best == "cp1252" else best


def refuse_many_rows(raw: bytes, name: str) -> None:
    """Counting lines takes a moment, where splitting them all would take gigabytes."""
    if len(raw) < 2 * layout.MAX_ROWS or (lines := _count_lines(raw)) <= layout.MAX_ROWS:
        return
    if lines <= layout.MAX_ROWS + SAMPLE:  # so near the limit, the lines above the rows matter
        start = decode(raw[:_START], name).split("\n")
        head = "\n".join(start[: min(SAMPLE + 100, max(len(start) - 1, 1))])
        lines -= _count_lines(head.encode()) - len(parse_text(head, name).rows)
    if lines > layout.MAX_ROWS:
        raise InputError(f"{name}: {layout.too_many_rows()}")


def _count_lines(raw: bytes) -> int:
    """Those that are neither empty nor comments, up to well past the limit.

    Without its zero bytes, UTF-16 counts alike.
    """
    count, last = 0, b"\n"
    for at in range(0, len(raw), _COUNTED):
        piece = last + raw[at : at + _COUNTED]
        piece = piece.translate(None, b"\0") if b"\0" in piece else piece
        codes, last = np.frombuffer(piece, np.uint8), piece[-1:]
        ends = (codes == ord("\n")) | (codes == ord("\r"))
        count += int(np.count_nonzero(ends[:-1] & ~ends[1:] & (codes[1:] != ord("#"))))
        if count > layout.MAX_ROWS + SAMPLE:
            break
    return count


def parse_text(text: str, name: str, wanted: Collection[str] = ()) -> Table:
    if re.match(r"\s*(?:<[!?a-zA-Z]|\{\s*\"|\[\s*[{\[])", text[:200]):
        raise InputError(f"{name}: this is HTML, XML or JSON, not a table. Download or save it as CSV.")
    sample = [line[:20_000] for line in islice(_lines(text), SAMPLE) if line.strip()]
    separator = _separator(sample[:150] + sample[150::30])
    if separator == " ":
        width = Counter(len(_cells(line, " ")) for line in sample[::-1][:150]).most_common(1)[0][0]
        return arrange(name, _split_at_spaces(_lines(text), width), separator, wanted)
    return arrange(name, _split(_lines(text), separator, name), separator, wanted)


def _lines(text: str) -> Iterator[str]:
    # StringIO takes four bytes a character, so a large file is fed to it in pieces.
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _separator(sample: list[str]) -> str:
    """The separator that turns the most characters into numbers and dates."""
    sample = [line for line in sample if not line.startswith("#")]
    scores = {}
    for separator in "\t;|, ":
        rows = [row for line in sample if len(row := _cells(line, separator)) > 1]
        # With a comma and a space between cells, the comma is no decimal mark.
        values = [cell for row in rows for cell in row if is_value(cell) and not cell.endswith(",")]
        scores[separator] = float(sum(map(len, values)))
    # Spaces also occur inside cells, so they must be clearly better.
    scores[" "] /= 1.25
    if not any(scores.values()):
        return max(scores, key=lambda mark: mark != " " and sum(line.count(mark) for line in sample))
    return max(scores, key=lambda mark: scores[mark])


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [clean(quoted or bare) for quoted, bare in _TOKEN.findall(line)]
    return [clean(cell) for cell in next(csv.reader([line.rstrip()], delimiter=separator), [])]


def _split_at_spaces(lines: Iterable[str], width: int) -> Iterator[Line]:
    shared = lru_cache(_SHARED_CELLS)(clean)
    for number, line in enumerate(lines, 1):
        cells = [quoted or bare for quoted, bare in _TOKEN.findall(line)]
        # In aligned columns, a name may hold single spaces.
        if len(cells) > width and len(wide := re.split(r"\s{2,}|\t", line.strip())) == width:
            cells = wide
        yield number, tuple(map(shared, cells))


def _split(lines: Iterable[str], separator: str, name: str) -> Iterator[Line]:
    shared = lru_cache(_SHARED_CELLS)(clean)
    # A quotation mark in a comment must not swallow the lines after it.
    plain = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(plain, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if reader.line_num > number and any(_holds_rows(cell, separator, len(row)) for cell in row):
                raise csv.Error
            yield number, tuple(map(shared, row))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}: line {number}: a quotation mark is not closed. Remove or close it."
        ) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    rows = [line.split(separator) for line in cell.split("\n")[1:]]
    return any(len(row) >= max(2, width) and any(is_value(clean(part)) for part in row) for row in rows)
