"""miniSEED record by record, for the files that libmseed misreads or stops at."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pymseed
from pymseed import MiniSEEDError, MS3Record

from codaflow.core.channels import channel_name
from codaflow.core.times import DAY_NS

_START = re.compile(rb"(?=[0-9 \0]{6}[DRQM][ \0]|MS\x03)")
# Valid SEED between the data: the control headers of a volume, and blank "noise" records.
_FILLER = re.compile(rb"(?:[0-9 ]{6}[VAST][ *]|[0-9 \0]{6} {42})[^\0]*")
_SHORTEST = 128  # bytes in a miniSEED 2 record
_LONGEST = 1 << 20
_SITE_CODES = [*range(8, 15), 18, 19]  # the bytes of the station, location and network


class Records:
    """The whole records among some bytes, by channel.

    ``damaged`` says that other bytes lie between them. ``mended`` holds each channel and day in which
    libmseed alone would have lost a record, or taken in one of another station.
    """

    def __init__(self, raw: bytes) -> None:
        self.channels: dict[str, list[bytes]] = {}
        self.damaged = False
        self.mended: set[tuple[str, int]] = set()
        names: dict[bytes, tuple[str, str]] = {}
        view, at, end = memoryview(raw), 0, 0
        while match := _START.search(raw, at):
            at = match.start()
            header = _carried(raw[at : at + 30])
            try:
                record = MS3Record.parse(header + raw[at + 30 : at + _LONGEST] if header else view[at:])
            except (MiniSEEDError, ValueError):
                at += 1
                continue
            self._pass_over(raw[end:at])
            end = at + record.reclen
            if record.samplecnt:
                codes = raw[at + 8 : at + 20] if record.formatversion == 2 else b""
                if not codes or codes not in names:
                    names[codes] = _true_name(record, codes), channel_of(record)
                name, taken_for = names[codes]
                if header or name != taken_for:
                    self.mended |= {
                        (taken_for, time // DAY_NS) for time in (record.starttime, record.endtime)
                    }
                self.channels.setdefault(name, []).append(header + raw[at + len(header) : end])
            at = end
        self._pass_over(raw[end:])

    def _pass_over(self, gap: bytes) -> None:
        if gap and (len(gap) % _SHORTEST or not _FILLER.fullmatch(gap)):
            self.damaged = True


def channel_of(part: Any) -> str:
    """The channel of a record or a trace, whatever bytes its header holds."""
    try:
        source = part.sourceid
    except UnicodeDecodeError as error:
        source = error.object.decode("latin-1")
    try:
        return channel_name(*pymseed.sourceid2nslc(source))
    except ValueError:
        return channel_name("", source, "", "")


def record_ends(raw: bytes) -> Iterator[int]:
    """Where each whole record in some bytes ends."""
    for match in _START.finditer(raw):
        at = match.start()
        header = _carried(raw[at : at + 30])
        with suppress(MiniSEEDError, ValueError):
            yield at + MS3Record.parse(header + raw[at + 30 :] if header else memoryview(raw)[at:]).reclen


def has_foreign_codes(path: Path) -> bool:
    """libmseed drops the bytes of a code that are not UTF-8, which can give two stations one name."""
    with path.open("rb") as file:
        while chunk := file.read(_LONGEST):
            rows = np.frombuffer(chunk, np.uint8, len(chunk) - len(chunk) % _SHORTEST).reshape(-1, _SHORTEST)
            # A record's quality letter is followed by a space or a zero. One gather fetches both bytes.
            likely = np.flatnonzero((rows.view("<u2")[:, 3] & 0xDFFF) - np.uint16(ord("D")) < 15)
            for row in likely[(rows[likely[:, None], _SITE_CODES] > 127).any(axis=1)]:
                at = _SHORTEST * int(row)
                if _START.match(chunk, at) and chunk[at : at + 2] != b"MS":
                    return True
    return False


def _true_name(record: MS3Record, codes: bytes) -> str:
    if (codes[:7] + codes[10:]).isascii():
        return channel_of(record)
    parts = codes[10:], codes[:5], codes[5:7], codes[7:10]
    return channel_name(*(_text(part.replace(b"\0", b" ")) for part in parts))


def _text(code: bytes) -> str:
    try:
        return code.decode()
    except UnicodeDecodeError:
        return code.decode("latin-1")


def _carried(header: bytes) -> bytes:
    """A header whose time ends in 10000 ten-thousandths, with the next second instead. Otherwise empty."""
    order = {b"\x27\x10": ">", b"\x10\x27": "<"}.get(header[28:30])
    if not order or header.startswith(b"MS"):
        return b""
    year, day, hour, minute, second = struct.unpack_from(f"{order}HHBBB", header, 20)
    if not (1900 <= year <= 2100 and 1 <= day <= 366 and hour < 24 and minute < 60 and second <= 60):
        return b""
    time = datetime(year, 1, 1) + timedelta(day - 1, second + 1, hours=hour, minutes=minute)
    parts = time.year, time.timetuple().tm_yday, time.hour, time.minute, time.second
    return header[:20] + struct.pack(f"{order}HHBBBxH", *parts, 0)
