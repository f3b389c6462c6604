"""The other waveform formats that ObsPy reads, such as GSE2, GCF, SEISAN and REFTEK."""

import threading
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from codaflow.core.channels import channel_name, may_be
from codaflow.core.times import SECOND_NS
from codaflow.io.archive.contents import Headers, Samples, Segment
from codaflow.io.archive.runs import Run

# Merely testing for ObsPy's PICKLE would run the code in the file. The first two have readers of our own.
_LEFT_OUT = ("MSEED", "SAC", "PICKLE")
IN_OBSPY = threading.Lock()  # its C libraries and the filter of warnings serve one thread at a time
UNKNOWN = "neither miniSEED nor SAC, nor another waveform format that ObsPy reads"


def scan(path: Path) -> Headers:
    traces, problem = _traces(path)
    segments = [
        Segment(name, trace.stats.starttime.ns, trace.stats.endtime.ns, trace.stats.sampling_rate)
        for name, trace in traces
    ]
    return Headers(segments, problem, second_choice=True)


def read(path: Path, channels: Collection[str], origin: int, seconds: float) -> Samples:
    traces, problem = _traces(path)
    found = Samples(problem=problem)
    for name, trace in traces:
        start = (trace.stats.starttime.ns - origin) / SECOND_NS
        samples = trace.data.astype(trace.data.dtype.newbyteorder("="), copy=False)
        for channel in [name] if name in channels else [one for one in channels if may_be(name, one)]:
            found.runs.setdefault(channel, []).append(Run.regular(samples, trace.stats.sampling_rate, start))
    return found


def _traces(path: Path) -> tuple[list[tuple[str, Any]], str]:
    path.open("rb").close()  # a failing disk must not pass for another format
    with IN_OBSPY, warnings.catch_warnings(action="ignore"):
        kind = next((kind for kind in _kinds() if _is_of(kind, path)), None)
        if kind is None:
            return [], UNKNOWN
        try:
            stream = _plugin(kind, "readFormat")(str(path))
        except Exception as error:  # ObsPy's readers raise every kind
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            return [], f"it looks like {kind}, but ObsPy cannot read it"
    return [
        (channel_name(*(trace.stats[key] for key in ("network", "station", "location", "channel"))), trace)
        for trace in stream
        if len(trace) and trace.stats.sampling_rate > 0 and trace.data.dtype.kind in "iuf"
    ], ""


def _is_of(kind: str, path: Path) -> bool:
    with suppress(Exception):
        return bool(_plugin(kind, "isFormat")(str(path)))
    return False


def _kinds() -> list[str]:
    from obspy.core.util.base import WAVEFORM_PREFERRED_ORDER  # miniSEED archives do not pay for ObsPy

    return [kind for kind in WAVEFORM_PREFERRED_ORDER if kind not in _LEFT_OUT]


@cache
def _plugin(kind: str, name: str) -> Callable[[str], Any]:
    (entry,) = _entry_points().select(group=f"obspy.plugin.waveform.{kind}", name=name)
    return entry.load()


@cache
def _entry_points() -> Any:
    return distribution("obspy").entry_points
