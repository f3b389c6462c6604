"""Blocked cross-validation: each block of the record is predicted by a fit that has not seen it.

Residuals are correlated in time, so the values beside a block would tell the fit about the block. They are
left out too: this is the gap.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import SettingError, listing
from codaflow.core.timeseries import SLACK, Array
from codaflow.models.noise import Noise
from codaflow.models.problem import Problem, Solution, moved, solve_linear
from codaflow.models.search import polish, search
from codaflow.models.timeline import Windows

FORGOTTEN = 0.15  # the correlation of the residuals across the gap
LONGEST_GAP = 0.1  # of the record
SEARCH_EFFORT = 0.25  # of the main search's, whose result is a second start
BARELY_SEEN = 0.2  # a column's mean square in the kept values, over that in all values

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class HeldBack:
    """The result of a cross-validation. Arrays run over the values of the problem."""

    residual: Array
    """Each value less its prediction, as a fraction. NaN if its measurement has no value in other blocks."""
    block: NDArray[np.intp]
    """The number of each value's block, from 0."""
    gap: float
    """The shortest gap that was used, in days."""
    notes: list[str]


def cross_validate(
    problem: Problem,
    best: Solution,
    noise: Noise,
    windows: Windows,
    folds: int,
    rng: np.random.Generator,
    effort: float = 1.0,
) -> HeldBack:
    """Cut the record into ``folds`` blocks with equally many times, and predict each from the others.

    ``best`` and ``noise`` are those of the fit to all values. ``windows`` has the problem's windows.
    Every free parameter is fitted again for each block, unless only that block shows it.
    """
    if folds > len(windows):
        raise SettingError("folds", f"there are only {len(windows)} times to share among them. Use fewer.")
    time = noise.time[problem.windows]
    block = problem.windows * folds // len(windows)
    wanted_gap = gap_for(noise, windows)
    residual = np.full(problem.size, np.nan)
    slopes = problem.slopes(best.x, best.amplitudes, problem.smooth)
    gaps, barely_seen, borrowed = [], set(), set()
    for number in range(folds):
        held = block == number
        gap, kept = _kept_values(problem, time, held, wanted_gap)
        part = problem.restricted(kept)
        found = _refit(part, best.x, rng, effort)
        # The search could give any value to what acts only within the block, such as a starting level.
        if len(unseen := problem.smooth[_is_barely_seen(slopes, kept)]):
            found = polish(part, moved(found.x, unseen, best.x[unseen]), np.setdiff1d(problem.smooth, unseen))
            borrowed |= {problem.free[axis] for axis in unseen}
        design, target = problem.system(found.x)
        amplitudes, is_barely_seen = _amplitudes(design, target, kept, noise)
        has_offset = np.isin(problem.rows, part.rows)
        predicted = held & has_offset
        residual[predicted] = ((target - amplitudes @ design) / problem.weights)[predicted]
        gaps.append(gap)
        barely_seen |= {key for key, flag in zip(problem.amplitudes, is_barely_seen, strict=True) if flag}
    notes = _notes(wanted_gap, min(gaps), sorted(barely_seen), sorted(borrowed))
    return HeldBack(residual, block, min(gaps), notes)


def gap_for(noise: Noise, windows: Windows) -> float:
    """The days after which the residuals have forgotten their past, and no two moving stacks overlap."""
    spacing = float(np.median(np.diff(noise.time)))
    overlap = float(np.max(windows.end - windows.start)) - spacing
    slow_share = noise.red / (noise.red + noise.white)
    forgetting = noise.memory * np.log(max(slow_share / FORGOTTEN, 1.0))
    return max(overlap, float(forgetting), 0.0)


def _kept_values(problem: Problem, time: Array, held: Mask, wanted_gap: float) -> tuple[float, Mask]:
    """The gap beside one block, and the values that are fitted. The gap yields if too few would be left."""
    if (~held).sum() < problem.values_needed:
        raise SettingError(
            "folds",
            f"without one block, {(~held).sum()} value(s) are left, and the fit needs "
            f"{problem.values_needed}. Use more folds, or fit a longer period.",
        )
    distance = np.maximum(time[held].min() - time, time - time[held].max())
    fewest = max(problem.values_needed, (~held).sum() // 2)
    affordable = np.sort(distance)[-fewest] - 2 * SLACK
    gap = max(min(wanted_gap, LONGEST_GAP * np.ptp(time), affordable), 0.0)
    return float(gap), distance > gap + SLACK


def _refit(part: Problem, start: Array, rng: np.random.Generator, effort: float) -> Solution:
    """The best solution for the kept values.

    ``start`` has seen the held-back values. It counts only where it fits the kept ones better than a new
    search does, so that it cannot settle what they leave open.
    """
    fresh = search(part, rng, SEARCH_EFFORT * effort)
    informed = polish(part, start)
    is_better = informed.misfit < fresh.misfit * (1 - 0.1 / part.size)
    return informed if is_better else fresh


def _is_barely_seen(directions: Array, kept: Mask) -> Mask:
    """For each of the directions (unknown, value), whether it lies almost all outside the kept values."""
    power = directions**2
    return power[:, kept].mean(axis=1) < BARELY_SEEN * power.mean(axis=1)


def _amplitudes(design: Array, target: Array, kept: Mask, noise: Noise) -> tuple[Array, Mask]:
    """The amplitudes that fit the kept values, and which of them those values barely show.

    The drop of an event within the block shows only by its faint tail, and least squares could give it any
    size. Such an amplitude is held to about the range of the kept values.
    """
    is_barely_seen = _is_barely_seen(design, kept)
    amplitudes, residual = solve_linear(design[:, kept], target[kept])
    if is_barely_seen.any():
        noise_level = np.mean(residual**2) * len(target) / noise.effective_size
        plausible = (np.ptp(target[kept]) + 1e-30) / (np.abs(design).max(axis=1) + 1e-100)
        damping = np.where(is_barely_seen, noise_level / plausible**2, 0.0)
        amplitudes = solve_linear(design[:, kept], target[kept], damping)[0]
    return amplitudes, is_barely_seen


def _notes(wanted_gap: float, gap: float, barely_seen: list[str], borrowed: list[str]) -> list[str]:
    notes = []
    if gap < 0.75 * wanted_gap:
        notes.append(
            f"The gap beside a held-back block is {gap:.3g} days, but the residuals stay correlated for "
            f"{wanted_gap:.3g}. So the held-back R² may be too high."
        )
    if barely_seen:
        notes.append(
            f"The data on {listing(barely_seen, 3)} lie almost all within one held-back block. "
            "The other blocks cannot predict that part, which lowers the held-back R²."
        )
    if borrowed:
        notes.append(
            f"Only one block shows {listing(borrowed, 3)}. For that block the value of the whole fit is "
            "used, so its prediction is not quite independent."
        )
    return notes
