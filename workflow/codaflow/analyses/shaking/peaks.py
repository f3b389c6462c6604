"""A station's peak ground velocity in each short interval of a day."""

import logging
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.analyses.shaking import SWING
from codaflow.core.times import DAY, DAY_NS, day_name
from codaflow.correlate.spectra import band_shape, forward, inverse
from codaflow.io.archive.formats import read_recordings
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.response import inverse_response
from codaflow.io.archive.runs import Run
from codaflow.results import store
from codaflow.results.files import PathLike

log = logging.getLogger(__name__)

_LOWEST = 0.01  # Hz
_WATER_LEVEL = 1e3  # no frequency is amplified more than this, against the one that the sensor records best
_LEAST_SAMPLES = 16


def write_peaks(
    path: PathLike,
    archive: Path,
    inventory: Inventory,
    block: Mapping[str, Any],
    band: tuple[float, float] | None,
    resolution: float,
) -> None:
    """The largest of the components' peaks, for the days of a block that have files."""
    inventory.follow([block])
    days, intervals = sorted(block["files"]), round(DAY / resolution)
    peaks = np.full((len(days), intervals), np.nan, np.float32)
    swings, refused = np.zeros(peaks.shape, np.int16), np.zeros(len(days))
    for row, day in enumerate(days):
        files = [archive / stamped[0] for stamped in block["files"][day]]
        recordings, problems = read_recordings(
            files, block["channels"], day * DAY_NS, DAY, block.get("stored")
        )
        for file, problem in problems.items():
            log.warning("%s: %s", file.relative_to(archive), problem)
        for channel, recording in recordings.items():
            for run in recording.runs:
                for piece, velocity in ground_velocity(run, channel, inventory, day * DAY, band):
                    if velocity is None:
                        refused[row] += piece.end - piece.start
                        continue
                    at, heights, counts = interval_peaks(piece, velocity, resolution)
                    higher = ~(heights <= peaks[row, at])
                    peaks[row, at[higher]], swings[row, at[higher]] = heights[higher], counts[higher]
        if refused[row]:
            log.warning(
                "%s: no PGV for %.0f s of data, which have no instrument response.",
                day_name(day),
                refused[row],
            )
    with store.create(path, "Peak ground velocity", {"band": band, "resolution": resolution}) as out:
        out.add("day", "day", np.array(days, "datetime64[D]"), long_name="day")
        out.add("interval", "interval", np.arange(intervals) * resolution, units="s", long_name="start")
        out.add("peak", ("day", "interval"), peaks, units="m s-1", long_name="peak ground velocity")
        out.add("swings", ("day", "interval"), swings, units="1", long_name="large half cycles")
        out.add("refused", "day", refused, units="s", long_name="channels' time without a response")


def ground_velocity(
    run: Run, channel: str, inventory: Inventory, midnight: float, band: tuple[float, float] | None
) -> Iterator[tuple[Run, NDArray[np.float32] | None]]:
    """Pieces of a run, each in m/s, or None where no response holds.

    A run's ends are mirrored and not tapered, which would hide a peak near midnight or a gap.
    """
    low, high = band or (_LOWEST, 0.4 * run.rate)
    count = len(run.samples)
    if count < _LEAST_SAMPLES:
        return
    margin = max(_LEAST_SAMPLES // 2, min(round(4 / low * run.rate), count - 1))
    length = 2 ** math.ceil(math.log2(min(count + 2 * margin, max(8 * margin, 2**15))))
    frequencies = np.arange(1, length // 2 + 1) * (run.rate / length)
    shape = band_shape(frequencies, (low, high), run.rate / 2)
    ramp = np.hanning(2 * (margin // 2))[: margin // 2]
    for first in range(0, count, length - 2 * margin):
        stop = min(first + length - 2 * margin, count)
        piece = run.cut(first, stop)
        span = midnight + piece.start + 1 / run.rate, midnight + piece.end - 1 / run.rate
        factors = inverse_response(inventory, channel, *span, (frequencies[0], frequencies[-1], len(shape)))
        if factors is None:
            yield piece, None
            continue
        size = np.abs(factors)
        gain = shape * factors * np.minimum(1, _WATER_LEVEL * size[shape > 0].min() / size)
        start, end = max(first - margin, 0), min(stop + margin, count)
        counts = np.pad(run.samples[start:end], (margin - first + start, margin - end + stop), "reflect")
        line = np.linspace(-1, 1, len(counts))
        values = counts - counts.mean(dtype=np.float64)
        values -= line * (line @ values) / (line @ line)
        values[: len(ramp)] *= ramp
        values[-len(ramp) :] *= ramp[::-1]
        spectrum = forward(values.astype(np.float32), length)
        spectrum[0] = 0
        spectrum[1:] *= gain
        yield piece, inverse(spectrum, length)[margin : margin + stop - first]


def interval_peaks(
    piece: Run, velocity: NDArray[np.float32], resolution: float
) -> tuple[NDArray[np.intp], NDArray[np.float32], NDArray[np.intp]]:
    """The day's intervals that a piece touches, with the peak and the number of swings in each."""
    last = round(DAY / resolution) - 1
    at = np.arange(max(0, int(piece.start // resolution)), min(int(piece.end // resolution), last) + 1)
    edges = np.ceil(np.interp(at * resolution, piece.times, piece.knots) - 1e-3).astype(np.intp)
    filled = np.diff(edges, append=len(velocity)) > 0
    at, edges, size = at[filled], edges[filled], np.abs(velocity)
    heights = np.maximum.reduceat(size, edges)
    negative = velocity < 0
    crossings = np.flatnonzero(np.diff(negative, prepend=~negative[0]))
    tops = np.repeat(np.maximum.reduceat(size, crossings), np.diff(crossings, append=len(size)))
    crests = np.flatnonzero(size == tops)
    within = (np.searchsorted(edges, crests, "right") - 1).clip(0)
    large = size[crests] >= SWING * heights[within]
    return at, heights, np.bincount(within[large], minlength=len(at)).clip(0, np.iinfo(np.int16).max)
