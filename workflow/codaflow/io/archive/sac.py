"""Binary SAC files."""

import math
import struct
from collections.abc import Collection
from pathlib import Path
from typing import IO

import numpy as np

from codaflow.core.channels import channel_name
from codaflow.core.times import DAY_NS, SECOND_NS
from codaflow.io.archive.contents import Headers, Samples, Segment
from codaflow.io.archive.runs import Run

_HEADER_BYTES = 632
_VERSION_AT = 304
_FOOTER_BYTES = 176  # version 7 repeats 22 header values in double precision, first DELTA and B
_MISTIMED = 0.05  # samples


def recognises(head: bytes) -> bool:
    return len(head) >= _HEADER_BYTES and _byte_order(head) is not None


def scan(path: Path) -> Headers:
    # ObsPy is imported here so that miniSEED archives do not pay for it.
    from obspy.io.sac import SACTrace
    from obspy.io.sac.util import SacError

    with path.open("rb") as file:
        try:
            header = SACTrace.read(file, headonly=True)
            rough_rate, rough_begin = _rate(header.delta), decimal(header.b)
            precise = _precise_times(file, header.npts, header.delta, header.b) if header.nvhdr == 7 else None
            rate, begin = precise or (rough_rate, rough_begin)
            first = header.reftime.ns + round(begin * SECOND_NS)
        except (SacError, ValueError, TypeError, ArithmeticError):
            return Headers(problem="its SAC header gives no valid start time or sampling interval")
    if header.leven is False or header.iftype not in (None, "itime") or not rate > 0:
        return Headers(problem="a SAC file, but not an evenly sampled time series")
    count = min(header.npts, (path.stat().st_size - _HEADER_BYTES) // 4)
    if count < 1:
        return Headers(problem="a SAC file without samples")
    channel = channel_name(
        *(code or "" for code in (header.knetwk, header.kstnm, header.khole, header.kcmpnm))
    )
    placed = header.stla is not None and header.stlo is not None
    segment = Segment(channel, first, first + round((count - 1) / rate * SECOND_NS), rate)
    headers = Headers(
        [segment],
        "it is cut off; the samples that it holds are used" if count < header.npts else "",
        (decimal(header.stla), decimal(header.stlo)) if placed else None,
    )
    angles = stated_angles(channel, header.cmpaz, header.cmpinc)
    if angles:
        headers.angles[segment] = angles
    slip = abs(begin - rough_begin) * rate + count * abs(rate / rough_rate - 1)
    if slip > _MISTIMED:
        headers.mended = {(channel, day) for day in range(first // DAY_NS, segment.last // DAY_NS + 1)}
    return headers


def stated_angles(
    channel: str, azimuth: float | None, inclination: float | None
) -> tuple[float | None, float] | None:
    """Azimuth and dip below the horizontal, from CMPAZ and from CMPINC, which is 0 for up. In degrees.

    Many programs write only the azimuth of a horizontal channel.
    """
    if azimuth is not None:
        azimuth = decimal(azimuth) if abs(azimuth) <= 720 else None
    if inclination is not None and abs(inclination) <= 180:
        return azimuth, round(decimal(inclination) - 90, 6)
    if azimuth is not None and channel[-1] in "NE12":
        return azimuth, 0.0
    return None


def _precise_times(file: IO[bytes], count: int, delta: float, begin: float) -> tuple[float, float] | None:
    """The rate (Hz) and B (s) of the footer of version 7. None if it is missing, or differs from the header.

    A program that knows only version 6 edits the header and leaves the footer as it was.
    """
    file.seek(0)
    order = _byte_order(file.read(_HEADER_BYTES))
    file.seek(_HEADER_BYTES + 4 * max(count, 0))
    footer = file.read(_FOOTER_BYTES)
    if len(footer) < _FOOTER_BYTES:
        return None
    precise_delta, precise_begin = struct.unpack_from(f"{order}2d", footer)
    if not np.allclose([precise_delta, precise_begin], [delta, begin], rtol=2e-7, atol=1e-12):
        return None
    # A file that was converted from version 6 has the rounded interval in its footer too.
    if precise_delta == float(np.float32(delta)):
        return _rate(delta), precise_begin
    return float(f"{1 / precise_delta:.14g}"), precise_begin


def read(path: Path, channels: Collection[str], origin: int, seconds: float) -> Samples:
    """The samples near a span of time, timed in seconds from ``origin`` (ns)."""
    headers = scan(path)
    found = Samples(problem=headers.problem)
    for channel, first_ns, last_ns, rate, _ in headers.segments:
        start = (first_ns - origin) / SECOND_NS
        count = round((last_ns - first_ns) / SECOND_NS * rate) + 1
        first, stop = max(0, math.floor(-start * rate)), min(count, math.ceil((seconds - start) * rate) + 1)
        if channel in channels and first < stop:
            with path.open("rb") as file:
                order = _byte_order(file.read(_HEADER_BYTES))
                samples = np.fromfile(file, f"{order}f4", stop - first, offset=4 * first)
            found.runs[channel] = [
                Run.regular(samples.astype(np.float32, copy=False), rate, start + first / rate)
            ]
    return found


def _byte_order(head: bytes) -> str | None:
    return {b"\6\0\0\0": "<", b"\7\0\0\0": "<", b"\0\0\0\6": ">", b"\0\0\0\7": ">"}.get(
        head[_VERSION_AT : _VERSION_AT + 4]
    )


def decimal(value: float) -> float:
    """The short decimal that a float32 stands for."""
    return float(str(np.float32(value)))


def _rate(delta: float) -> float:
    """The round rate that a float32 interval stands for: taken as it is, 0.01 would slip 2 ms a day."""
    whole = round(1 / delta)
    return float(whole) if abs(whole * delta - 1) < 2e-7 else 1 / decimal(delta)
