"""Binary SAC files."""

import math
from collections.abc import Collection
from pathlib import Path

import numpy as np

from codaflow.core.channels import channel_name
from codaflow.core.times import SECOND_NS
from codaflow.io.archive.contents import Headers, Samples, Segment
from codaflow.io.archive.runs import Run

_HEADER_BYTES = 632
_VERSION_AT = 304


def recognises(head: bytes) -> bool:
    return len(head) >= _HEADER_BYTES and _byte_order(head) is not None


def scan(path: Path) -> Headers:
    # ObsPy is imported here so that miniSEED archives do not pay for it.
    from obspy.io.sac import SACTrace
    from obspy.io.sac.util import SacError

    with path.open("rb") as file:
        try:
            header = SACTrace.read(file, headonly=True)
            first = header.reftime.ns + round(decimal(header.b) * SECOND_NS)
            rate = _rate(header.delta)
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
    return Headers(
        [Segment(channel, first, first + round((count - 1) / rate * SECOND_NS), rate)],
        "it is cut off; the samples that it holds are used" if count < header.npts else "",
        (decimal(header.stla), decimal(header.stlo)) if placed else None,
    )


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
