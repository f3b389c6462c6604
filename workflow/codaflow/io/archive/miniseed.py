"""miniSEED 2 and 3, through libmseed, keeping each record's own time."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pymseed
from pymseed import MiniSEEDError, MS3Record, MS3TraceList

from codaflow.core.times import SECOND_NS
from codaflow.io.archive.contents import Headers, Samples, Segment
from codaflow.io.archive.records import Records, channel_of, has_foreign_codes, record_ends
from codaflow.io.archive.runs import Run

_STEADY = 0.02  # samples: records this close to a regular grid are taken to be on it
_LONG = 50_000  # samples in a segment that repay the set-up of our own decoder
_DAMAGED = "part of it is not miniSEED or is cut off; its good records are used"


def recognises(head: bytes) -> bool:
    """Whether the start of a file holds a record, even after a damaged one or a volume's headers."""
    return head[:8] == b"000001V " or any(record_ends(head))


def scan(path: Path) -> Headers:
    with _opened(path) as (traces, records):
        segments = [
            Segment(channel, segment.starttime, segment.endtime, segment.samprate, quality)
            for channel, segment, quality in traces
        ]
    return Headers(segments, _problem(records), mended=records.mended if records else set())


def read(path: Path, channels: Collection[str], origin: int, seconds: float) -> Samples:
    """The runs of some channels near a span of time, timed in seconds from ``origin`` (ns)."""
    span = {
        "starttime": pymseed.nstime2timestr(origin - SECOND_NS),
        "endtime": pymseed.nstime2timestr(origin + round((seconds + 1) * SECOND_NS)),
    }
    with _opened(path, record_list=True, **span) as (traces, records):
        found = Samples(problem=_problem(records))
        for channel, segment, quality in traces:
            if channel in channels:
                if (run := _decode(segment, origin, None if records else path)) is None:
                    return _salvage(records or Records(path.read_bytes()), channels, origin, span)
                found.runs.setdefault(channel, []).append(replace(run, quality=quality))
    return found


@contextmanager
def _opened(path: Path, **options: Any) -> Iterator[tuple[list[tuple[str, Any, int]], Records | None]]:
    """Each segment with its channel and quality, and the records if they had to be found one by one."""
    # This also opens the file: libmseed reports a failing disk like damage, which would pass for a gap.
    ordinary = not has_foreign_codes(path)
    with ExitStack() as held:
        named, records = [], None
        if ordinary:
            traces = held.enter_context(MS3TraceList())
            try:
                traces.add_file(path, split_version=True, **options)
                named, ordinary = [(channel_of(trace), trace) for trace in traces], not _cut_off(path)
            except MiniSEEDError:
                ordinary = False
        if not ordinary:
            named, records = [], Records(path.read_bytes())
            for channel, own in records.channels.items():
                traces = held.enter_context(MS3TraceList())
                try:
                    traces.add_buffer(b"".join(own), split_version=True, **options)
                except MiniSEEDError:  # what libmseed read before an error stays in its list
                    records.damaged = True
                named += [(channel, trace) for trace in traces]
        segments = [(channel, part, trace.pubversion) for channel, trace in named for part in trace]
        yield [entry for entry in segments if entry[1].samprate > 0 and entry[1].samplecnt], records


def _problem(records: Records | None) -> str:
    return _DAMAGED if records and records.damaged else ""


def _cut_off(path: Path) -> bool:
    """libmseed passes over a last record that is incomplete without a word."""
    size = path.stat().st_size
    with path.open("rb") as file:
        # Nearly always, the short look finds a record that ends with the file.
        for length in (min(size, 4096), min(size, 1 << 20)):
            file.seek(size - length)
            if length in record_ends(file.read(length)):
                return False
    return size > 0


def _decode(segment: Any, origin: int, path: Path | None) -> Run | None:
    """None if any record is corrupt, or if their encodings differ. ``path`` is given if libmseed read it."""
    samples = None
    if segment.samplecnt < _LONG:
        ends = np.array([record.endtime for record in segment.recordlist])
    else:
        from codaflow.io.archive import steim  # a scan has no need of LLVM

        records = steim.listing(segment)
        ends, samples = records.endtime, steim.decode(path, records) if path else None
    if samples is None:
        try:
            samples = segment.create_numpy_array_from_recordlist()
        except (MiniSEEDError, ValueError):
            return None
        # A failed integrity check is only a message, and the samples are then wrong.
        if pymseed.get_error_messages() or samples.dtype.kind not in "if":
            return None
    rate = segment.samprate
    start = (segment.starttime - origin) / SECOND_NS
    ends = (ends - origin) / SECOND_NS
    # libmseed joins records that meet within half a sample, so rounding recovers their lengths.
    lasts = np.cumsum(np.rint(np.diff(ends, prepend=start) * rate))
    if lasts[-1] != len(samples) - 1:
        lasts = np.cumsum([pointer.record.samplecnt for pointer in segment.recordlist]) - 1.0
    if np.abs((ends - start) * rate - lasts).max() < _STEADY:
        return Run.regular(samples, rate, start)
    knots, first = np.unique(np.r_[0, lasts + 1], return_index=True)
    # A record's stamp is the time of its first sample.
    starts = ends - (np.diff(lasts, prepend=-1) - 1) / rate
    return Run(samples, rate, knots, np.r_[starts, ends[-1] + 1 / rate][first])


def _salvage(records: Records, channels: Collection[str], origin: int, span: dict[str, Any]) -> Samples:
    """Record by record, which is slow, leaving out those that do not decode."""
    found = Samples(problem=_problem(records))
    corrupt = 0
    for channel in records.channels.keys() & set(channels):
        for record in MS3Record.from_buffer(b"".join(records.channels[channel]), **span):
            if not record.samprate > 0:
                continue
            samples = None
            with suppress(MiniSEEDError):
                record.unpack_data()
                if not pymseed.get_error_messages() and record.sampletype in ("i", "f", "d"):
                    samples = record.np_datasamples.copy()
            if samples is None:
                corrupt += 1
                continue
            run = Run.regular(samples, record.samprate, (record.starttime - origin) / SECOND_NS)
            found.runs.setdefault(channel, []).append(replace(run, quality=record.pubversion))
    if corrupt:
        found.problem = f"{corrupt} of its records cannot be decoded; the good ones are used"
    return found
