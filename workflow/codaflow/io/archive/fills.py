"""Telling lost samples that were filled with zeros, or another constant, from quiet data.

A true zero is reached by steps like those around it. Filled zeros in data with an offset are reached by a
jump, which rings through every filter. Without an offset they do no harm, and are left.
Another constant is a fill only if the data jump to it and back, so that clipped samples stay.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_CONTEXT = 32  # samples on each side of a run, with which it is compared
_GLANCE = 3  # of these, which are enough to clear most runs
_FEWEST_STEPS = 8  # among these, for a typical step to be known
_JUMP = 6.0  # typical steps
_UNLIKELY = 5  # zeros in a row, which lively data do not give by chance
_FEWEST_EQUAL = 3  # samples in a row, to show that a value other than zero is a fill
_LIVELY = 10.0  # counts in a typical step
_PROBES = 4096  # steps from which the size of one count is found
_BATCH = 20_000  # runs
_PIECE = 2**19  # samples that stay in the processor's cache while they are searched


def filled_runs(samples: NDArray[Any], longest: int) -> list[tuple[int, int]]:
    """The (first, stop) of each run of fewer than ``longest`` equal samples that the data rule out."""
    pieces = [_equal_runs(samples, start, longest) for start in range(0, max(len(samples), 1), _PIECE)]
    filled = [_filled(samples, np.concatenate(pieces), longest)]
    levels = samples[filled[0][:, 0]]
    constants = levels[levels != 0]
    if len(constants):  # a value that fills some gaps may also fill the shortest ones
        is_fill = np.isin(samples, constants)
        filled.append(_filled(samples, ranges_of(is_fill), _FEWEST_EQUAL))
    return sorted((first, stop) for first, stop in np.concatenate(filled).tolist())


def _equal_runs(samples: NDArray[Any], start: int, longest: int) -> NDArray[np.intp]:
    """The runs (run, first and stop) of zeros or of a constant that begin in the piece at ``start``."""
    # With these margins, a run that is cut short begins before the piece, or is still too long.
    origin = max(start - 1, 0)
    piece = samples[origin : start + _PIECE + longest]
    runs = origin + np.concatenate([ranges_of(piece == 0), _constant_runs(piece)])
    return np.asarray(runs[(runs[:, 0] >= start) & (runs[:, 0] < start + _PIECE)])


def ranges_of(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The (first, stop) of each stretch of True."""
    inner_edges = np.flatnonzero(mask[1:] != mask[:-1]) + 1
    first_edge = np.flatnonzero(mask[:1])
    last_edge = np.flatnonzero(mask[-1:]) + len(mask)
    return np.concatenate([first_edge, inner_edges, last_edge]).reshape(-1, 2)


def _constant_runs(samples: NDArray[Any]) -> NDArray[np.intp]:
    """The runs of three or more samples with one value other than zero."""
    is_repeated = samples[1:] == samples[:-1]
    runs = ranges_of(is_repeated[1:] & is_repeated[:-1])
    runs[:, 1] += _FEWEST_EQUAL - 1
    levels = samples[runs[:, 0]]
    return np.asarray(runs[(levels != 0) & np.isfinite(levels)])


def _filled(samples: NDArray[Any], runs: NDArray[np.intp], longest: int) -> NDArray[np.intp]:
    """Those of the ``runs`` (run, first and stop) that are gaps, and shorter than ``longest``."""
    runs = runs[runs[:, 1] - runs[:, 0] < longest]
    if not len(runs):
        return runs
    count = _one_count(samples)
    filled = [runs[:0]]
    for start in range(0, len(runs), _BATCH):
        suspects = _suspects(samples, runs[start : start + _BATCH], count)
        suspects = suspects[_may_jump(samples, suspects) | _are_many_zeros(samples, suspects)]
        if len(suspects):
            filled.append(suspects[_are_filled(samples, suspects, count)])
    return np.concatenate(filled)


def _one_count(samples: NDArray[Any]) -> float:
    """The smallest step between samples, which may have been scaled to any unit."""
    if samples.dtype.kind != "f":
        return 1.0
    apart = max(1, len(samples) // _PROBES)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.abs(samples[1::apart] - samples[:-1:apart])
    return float(steps[steps > 0].min(initial=np.inf))


def _suspects(samples: NDArray[Any], runs: NDArray[np.intp], count: float) -> NDArray[np.intp]:
    """A quick look at the two nearest samples, which clears most true samples."""
    level = samples[runs[:, 0]].astype(np.float64)
    before = samples.take(runs[:, 0] - 1, mode="clip") - level
    after = samples.take(runs[:, 1], mode="clip") - level
    is_far = np.maximum(np.abs(before), np.abs(after)) > _JUMP * count
    is_crossing = np.sign(before) * np.sign(after) < 0
    return runs[is_far & (~is_crossing | _are_many_zeros(samples, runs))]


def _are_many_zeros(samples: NDArray[Any], runs: NDArray[np.intp]) -> NDArray[np.bool_]:
    return np.asarray((samples[runs[:, 0]] == 0) & (runs[:, 1] - runs[:, 0] >= _UNLIKELY))


def _surroundings(
    samples: NDArray[Any], runs: NDArray[np.intp], reach: int
) -> tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[np.float64]]:
    """The samples beside each run less its level, whether each is known, and the steps between them.

    All are (distance, side, run). What is not known is zero.
    """
    first, stop = runs.T
    outwards = np.arange(reach)[:, None, None] * [[-1], [1]]
    places = np.stack([first - 1, stop]) + outwards
    around = samples.take(places, mode="clip") - samples[first].astype(np.float64)
    is_known = (places >= 0) & (places < len(samples)) & (around != 0) & np.isfinite(around)
    around[~is_known] = 0
    steps = (around[1:] - around[:-1]) * (is_known[1:] & is_known[:-1])
    return around, is_known, steps


def _may_jump(samples: NDArray[Any], runs: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Whether the data would jump to a run from both sides if all but the nearest steps were zero."""
    around, is_known, steps = _surroundings(samples, runs, _GLANCE)
    least_typical_step = np.sqrt((steps**2).sum(axis=(0, 1)) / (2 * _CONTEXT))
    is_jump = np.abs(around[0]) > _JUMP * least_typical_step
    return np.asarray((is_jump | ~is_known[0]).all(axis=0))


def _are_filled(samples: NDArray[Any], runs: NDArray[np.intp], count: float) -> NDArray[np.bool_]:
    """For each of the ``runs`` (run, first and stop), whether it is a gap."""
    around, is_known, steps = _surroundings(samples, runs, _CONTEXT)
    steps_by_side = np.count_nonzero(steps, axis=0)
    step_count = steps_by_side.sum(axis=0)
    typical_step = np.sqrt((steps**2).sum(axis=(0, 1)) / np.maximum(step_count, 1))
    is_jump = np.abs(around[0]) > _JUMP * typical_step
    # At the end of a file, a run has only one side.
    jumps_on_both_sides = is_jump.any(axis=0) & (is_jump | ~is_known[0]).all(axis=0)

    known = np.maximum(is_known.sum(axis=(0, 1)), 1)
    mean = around.sum(axis=(0, 1)) / known
    variance = (around**2).sum(axis=(0, 1)) / known - mean**2
    is_lively = (steps_by_side >= _FEWEST_STEPS).all(axis=0) & (typical_step >= _LIVELY * count)
    is_unlikely = is_lively & _are_many_zeros(samples, runs)
    has_offset = is_jump.any(axis=0) | (mean**2 > variance)
    return ((step_count >= _FEWEST_STEPS) & jumps_on_both_sides) | (is_unlikely & has_offset)
