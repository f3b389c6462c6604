"""Unbroken runs of samples with their true times, and one channel's runs put in order."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.io.archive.fills import filled_runs, ranges_of
from codaflow.io.archive.losses import Status
from codaflow.io.archive.ramps import straight_runs

FLAT_SAMPLES = 100  # so many equal samples in a row are a filled gap or a dead sensor
BRIDGED_SAMPLES = 2  # a gap this short is filled by a straight line
CLOCK_STEP = 2.0  # s; a longer tear in the time is taken for an outage
_ON_TIME = 1e-3  # samples

Span = tuple[float, float]


@dataclass(frozen=True)
class Run:
    """Samples without a gap. Sample ``knots[k]`` was taken at ``times[k]`` seconds.

    The knots run from 0 to one past the last sample, so that a drifting clock is followed. ``quality`` ranks
    the versions of miniSEED data (R, D, Q, M), and is 0 where it is not known.
    """

    samples: NDArray[Any]
    rate: float
    knots: NDArray[np.float64]
    times: NDArray[np.float64]
    quality: int = 0

    @classmethod
    def regular(cls, samples: NDArray[Any], rate: float, start: float) -> Run:
        knots = np.array([0.0, len(samples)])
        return cls(samples, rate, knots, start + knots / rate)

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def end(self) -> float:
        return float(self.times[-1])

    def time_at(self, index: float) -> float:
        return float(np.interp(index, self.knots, self.times))

    def first_from(self, time: float) -> int:
        """The first sample at or after a time."""
        return math.ceil(np.interp(time, self.times, self.knots) - _ON_TIME)

    def cut(self, first: int, stop: int) -> Run:
        if first == 0 and stop == len(self.samples):
            return self
        inner = self.knots[np.searchsorted(self.knots, first, "right") : np.searchsorted(self.knots, stop)]
        knots = np.concatenate(([first], inner, [stop]))
        times = np.interp(knots, self.knots, self.times)
        return Run(self.samples[first:stop], self.rate, knots - first, times, self.quality)

    def between(self, start: float, end: float) -> Run:
        return self.cut(self.first_from(start), self.first_from(end))

    def without(self, holes: Iterable[tuple[int, int]]) -> Iterator[Run]:
        """The parts outside sorted ranges of samples."""
        position = 0
        for first, stop in [*holes, (len(self.samples), len(self.samples))]:
            if first > position:
                yield self.cut(position, first)
            position = max(position, stop)


@dataclass
class Recording:
    """One channel: sorted runs that do not overlap, and the spans that were thrown out."""

    runs: list[Run] = field(default_factory=list)
    losses: list[tuple[float, float, Status]] = field(default_factory=list)
    tears: list[float] = field(default_factory=list)  # times at which the records' time jumps
    damaged: bool = False
    superseded: bool = False  # some samples gave way to different ones of a higher quality
    zero_filled: bool = False  # short runs of zeros, or of another fill, were cut out

    @property
    def clock_steps(self) -> int:
        """One step may show as both an overlap and a gap."""
        return len(_merged((time, time + CLOCK_STEP) for time in self.tears))

    def seconds_lost(self, reason: Status) -> float:
        return sum(
            end - start for start, end in _merged((a, b) for a, b, why in self.losses if why == reason)
        )


def assemble(runs: Iterable[Run]) -> Recording:
    """Put runs in order, whatever order they come in.

    Equal data are kept once, and of different data those of the higher quality. Conflicting, constant and
    non-finite samples are cut out and noted.
    """
    recording = Recording()
    clean = sorted((part for run in runs for part in _live_parts(run, recording)), key=_order)
    conflicts = _merged(_conflicts(clean, recording))
    if conflicts and len({run.quality for run in clean} - {0}) > 1:
        clean, recording.tears = sorted(_best_versions(clean), key=_order), []
        before, conflicts = conflicts, _merged(_conflicts(clean, recording))
        recording.superseded = conflicts != before
    recording.losses += [(start, end, Status.CONFLICT) for start, end in conflicts]
    if conflicts:
        starts, ends = np.array(conflicts).T
        parts: list[Run] = []
        for run in clean:
            near = conflicts[np.searchsorted(ends, run.start) : np.searchsorted(starts, run.end)]
            parts += run.without((run.first_from(start), run.first_from(end)) for start, end in near)
        clean = sorted(parts, key=_order)
    recording.runs = [_concatenate(chain) for chain in _chains(clean, recording)]
    return recording


def _order(run: Run) -> Span:
    return run.start, -run.end


def _same_rate(first: Run, second: Run) -> bool:
    return abs(first.rate / second.rate - 1) < 1e-4


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _live_parts(run: Run, recording: Recording) -> Iterator[Run]:
    samples = run.samples
    holes = []
    if samples.dtype.kind == "f" and not (finite := np.isfinite(samples)).all():
        holes += [(first, stop, Status.NOT_FINITE) for first, stop in ranges_of(~finite)]
    # Any flat stretch holds two of these probes, so healthy data are not looked at sample by sample.
    apart = FLAT_SAMPLES // 2
    probes = samples[::apart].copy()
    level = apart * np.flatnonzero(probes[1:] == probes[:-1])
    for between in range(5, apart, 5):
        level = level[samples[level + between] == samples[level]] if len(level) else level
    if len(level):
        flat = ranges_of((samples[1:] == samples[:-1]) & np.isfinite(samples[1:]))
        holes += [
            (first, stop + 1, Status.FLAT) for first, stop in flat[np.diff(flat)[:, 0] >= FLAT_SAMPLES - 1]
        ]
    filled = filled_runs(samples, FLAT_SAMPLES)
    recording.zero_filled |= bool(filled)
    holes += [(first, stop, Status.FLAT) for first, stop in filled]
    holes += [(first, stop, Status.FLAT) for first, stop in straight_runs(samples)]
    recording.losses += [(run.time_at(first), run.time_at(stop), why) for first, stop, why in holes]
    return run.without(sorted(hole[:2] for hole in holes))


def _best_versions(runs: list[Run]) -> Iterator[Run]:
    """The margin takes the ends of a version whose clock was not yet corrected."""
    for quality in {run.quality for run in runs}:
        better = [run for run in runs if run.quality > quality > 0]
        spans = _merged((run.start - CLOCK_STEP, run.end + CLOCK_STEP) for run in better)
        for run in (run for run in runs if run.quality == quality):
            near = (span for span in spans if span[0] < run.end and span[1] > run.start)
            yield from run.without((run.first_from(start), run.first_from(end)) for start, end in near)


def _conflicts(runs: list[Run], recording: Recording) -> Iterator[Span]:
    earlier: list[Run] = []
    for run in runs:
        earlier = [other for other in earlier if other.end - run.start > 0.5 / other.rate]
        for other in earlier:
            spans = _differences(other, run)
            if spans and other.end - run.start <= CLOCK_STEP and run.end > other.end:
                recording.tears.append(run.start)
            yield from spans
        earlier.append(run)


def _differences(earlier: Run, later: Run) -> list[Span]:
    if not _same_rate(earlier, later):
        return [(later.start, min(earlier.end, later.end))]
    ours = earlier.samples[round(float(np.interp(later.start, earlier.times, earlier.knots))) :]
    ours, theirs = ours[: len(later.samples)], later.samples[: len(ours)]
    if np.float32 in (ours.dtype, theirs.dtype):
        ours, theirs = ours.astype(np.float32), theirs.astype(np.float32)
    differing = np.flatnonzero(ours != theirs)
    if not len(differing):
        return []
    # Unrelated records agree by chance now and then, so near differences are one conflict.
    breaks = np.flatnonzero(np.diff(differing) > FLAT_SAMPLES)
    firsts, lasts = differing[np.r_[0, breaks + 1]], differing[np.r_[breaks, -1]]
    return [
        (later.time_at(a) - 0.5 / later.rate, later.time_at(b + 0.5))
        for a, b in zip(firsts, lasts, strict=True)
    ]


def _chains(runs: list[Run], recording: Recording) -> Iterator[list[Run]]:
    """Groups of runs that follow each other sample by sample, with repeated samples dropped."""
    chain: list[Run] = []
    for run in runs:
        if chain:
            last = chain[-1]
            repeated = run.first_from(last.end - 0.5 / run.rate)
            if repeated >= len(run.samples):
                continue
            run = run.cut(repeated, len(run.samples))
            missing = (run.start - last.end) * last.rate
            on_grid = abs(missing - round(missing)) < 0.1
            bridge = _bridge(last, run, round(missing)) if on_grid and _same_rate(last, run) else None
            if bridge is not None:
                chain.append(bridge)
            elif abs(missing) > 0.5 or not _same_rate(last, run):
                leap_second = abs(run.start - last.end - 1) < 1e-3 and abs(last.end - 43_200) > 43_190
                stepped = run.start - last.end <= CLOCK_STEP and (leap_second or not on_grid)
                if stepped and _same_rate(last, run):
                    recording.tears.append(last.end)
                yield chain
                chain = []
        chain.append(run)
    if chain:
        yield chain


def _bridge(before: Run, after: Run, missing: int) -> Run | None:
    """The samples that fill a tiny gap, unless the level jumps across it."""
    if not 0 < missing <= BRIDGED_SAMPLES:
        return None
    recent = before.samples[-50:].astype(np.float64)
    step = float(after.samples[0]) - recent[-1]
    if abs(step) > 10 * np.abs(np.diff(recent)).max(initial=0):
        return None
    line = recent[-1] + step * np.arange(1, missing + 1) / (missing + 1)
    return Run.regular(line, before.rate, before.end)


def _concatenate(chain: list[Run]) -> Run:
    if len(chain) == 1:
        return chain[0]
    offsets = np.cumsum([0] + [len(run.samples) for run in chain])
    knots = [run.knots[:-1] + offset for run, offset in zip(chain, offsets, strict=False)]
    return Run(
        np.concatenate([run.samples for run in chain]),
        chain[0].rate,
        np.concatenate([*knots, offsets[-1:]]),
        np.concatenate([*(run.times[:-1] for run in chain), chain[-1].times[-1:]]),
    )
