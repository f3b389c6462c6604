"""Cutting a recording into detrended, tapered windows that are placed by true time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from codaflow.io.archive.losses import Status
from codaflow.io.archive.runs import Recording, Run
from codaflow.io.archive.trend import detrended

ON_GRID = 0.05  # samples: anything further off is interpolated


@dataclass(frozen=True)
class Window:
    """Evenly spaced samples that span the window, the first ``delay`` seconds after its start.

    ``gaps`` are in seconds from the start, and hold zeros.
    """

    samples: NDArray[np.float32]
    delay: float
    gaps: list[tuple[float, float]]


def taper_length(window: float, band: tuple[float, float]) -> float:
    return min(0.05 * window, 10 / band[0])


def cut_windows(
    recording: Recording,
    starts: NDArray[np.float64],
    length: float,
    band: tuple[float, float],
    min_coverage: float,
) -> Iterator[Window | Status]:
    """For each start, the window, or why there is none.

    Each unbroken piece is detrended and tapered by itself, so a gap rings no more than the window's
    own ends. A piece under two of the band's longest periods counts as a gap.
    """
    taper = taper_length(length, band)
    shortest = min(2 / band[0], 0.5 * length)
    runs = [run for run in recording.runs if run.rate > 2 * band[1] and run.end - run.start >= shortest]
    losses = recording.losses + [
        (run.start, run.end, Status.GAPS if run.rate > 2 * band[1] else Status.LOW_RATE)
        for run in recording.runs
    ]
    lost_from, lost_to, reasons = np.array(losses, dtype=float).reshape(-1, 3).T
    firsts = np.searchsorted([run.end for run in runs], starts, "right")
    stops = np.searchsorted([run.start for run in runs], starts + length)
    # Most windows of a short record lie outside all that was read.
    outside = (starts >= lost_to.max(initial=-np.inf)) | (starts + length <= lost_from.min(initial=np.inf))
    for start, first, stop, empty in zip(starts, firsts, stops, outside, strict=True):
        if empty:
            yield Status.DAMAGED_FILE if recording.damaged else Status.NO_DATA
            continue
        pieces = [run.between(start, start + length) for run in runs[first:stop]]
        pieces = [piece for piece in pieces if piece.end - piece.start >= shortest and len(piece.samples) > 2]
        # A sample more or less at the window's ends is no gap.
        covered = sum(piece.end - piece.start for piece in pieces)
        if pieces and covered + 1.01 / pieces[0].rate >= min_coverage * length:
            yield _place(pieces, start, length, taper)
        else:
            overlaps = (np.minimum(lost_to, start + length) - np.maximum(lost_from, start)).clip(0)
            seconds = np.bincount(reasons.astype(int), overlaps, len(Status)).astype(float)
            yield _reason(seconds, length, shortest, recording.damaged)


def _reason(seconds: NDArray[np.floating], length: float, sliver: float, damaged: bool) -> Status:
    """The cause that cost a window most. ``seconds[GAPS]`` is what was recorded and sound.

    A sliver, such as the last samples of a record that ends just past the hour, is no data.
    """
    recorded, seconds[Status.GAPS] = seconds[Status.GAPS], 0
    if seconds.max() > 0 and seconds.max() >= length - recorded - seconds.sum():
        return Status(int(seconds.argmax()))
    if damaged:
        return Status.DAMAGED_FILE
    return Status.GAPS if recorded + seconds.sum() > sliver else Status.NO_DATA


def _place(pieces: list[Run], start: float, length: float, taper: float) -> Window:
    count = round(length * max(piece.rate for piece in pieces))
    rate = count / length
    # The grid follows the longest piece, which then needs no interpolation.
    lead = (max(pieces, key=lambda piece: len(piece.samples)).start - start) * rate
    lead -= math.floor(lead + 1e-3)
    parts = []
    for piece in pieces:
        values = detrended(piece.samples)
        ramp = _ramp(min(round(taper * piece.rate), len(values) // 2))
        values[: len(ramp)] *= ramp
        values[len(values) - len(ramp) :] *= ramp[::-1]
        places = (piece.times - start) * rate - lead
        first = round(places[0])
        if first >= 0 and np.abs(places - first - piece.knots).max() <= ON_GRID:
            parts.append((first, values[: count - first]))
        else:
            from codaflow.io.archive.resample import interpolate  # its table takes a while to make

            first, stop = max(0, math.ceil(places[0])), min(count, math.ceil(places[-1]))
            parts.append((first, interpolate(values, np.interp(np.arange(first, stop), places, piece.knots))))
    samples = parts[0][1]
    if len(samples) < count:
        samples = np.zeros(count, np.float32)
        for first, values in parts:
            samples[first : first + len(values)] = values
    edges = [0.0, *(time - start for piece in pieces for time in (piece.start, piece.end)), length]
    gaps = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b - a > 1.01 / rate]
    return Window(samples, lead / rate, gaps)


@lru_cache(maxsize=4)
def _ramp(count: int) -> NDArray[np.float32]:
    return (np.sin(0.5 * np.pi * (np.arange(count) + 0.5) / max(count, 1)) ** 2).astype(np.float32)
