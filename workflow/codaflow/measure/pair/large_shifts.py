"""Clock errors beyond ``max_clock_error``, such as a missed leap second or a drift of many periods.

They are found roughly, and only where the match is clear. ``clock.py`` then searches around them.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import weighted_mean
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.shifts import Matches, ShiftScanner, shift_rows
from codaflow.results.correlogram import Correlogram
from codaflow.study.measurements import CodaMeasurement

Array = NDArray[np.float64]

_START = 5  # the first of so many parts of the reference period is taken to have the right time
_BETTER = 2.5  # standard deviations by which a far match must beat every near one
_STRONG = 1.0  # standard deviations by which a single row must be more than clear
_TEMPLATE_ROWS = 100  # a template gains little from more
_RUN_ROWS = 5  # of a first template


def correctable_shift(lag: Array, coda: tuple[float, float]) -> float:
    """The largest shift in s that leaves half of the ``coda`` (s) within the lags, on the side that loses."""
    return float(np.abs(lag).max() - np.mean(coda))


def first_rows(in_reference: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The rows at the start of the reference, whose clock counts as right where it later moves far."""
    rows = np.flatnonzero(in_reference)
    return rows[: max(len(rows) // _START, 1)]


def large_shifts(
    data: Correlogram,
    coda: tuple[float, float],
    in_reference: NDArray[np.bool_],
    given: NDArray[np.float32] | None,
    stacked: Callable[[NDArray[np.float32]], NDArray[np.float32]],
    settings: CodaMeasurement,
) -> Array:
    """Each row's shift in s, or zero where a search near zero will find it.

    ``data`` has all lags. A reference (lag,) that is ``given`` takes the place of the rows ``in_reference``.
    ``stacked`` is the measurement's moving stack.
    """
    scanner = ShiftScanner(data.lag, data.band, coda[1], settings.max_change)
    near = settings.clock_reach(data.band) / 2
    room = correctable_shift(data.lag, coda)
    single_rows = scanner.levelled(data.values)
    stacks = scanner.levelled(stacked(data.values)) if settings.smooth > data.stack_seconds else None

    def against(reference: NDArray[np.float32]) -> tuple[Array, NDArray[np.bool_]]:
        template = scanner.levelled(reference[None])[0]
        if stacks is None:
            return _decided(scanner.matches(single_rows, template, near), near, room)
        # A stack across a jump holds both times. So a row that is strong enough speaks for itself.
        # Most rows of a centred stack are right anyway, so the slow stretches are for a trailing one.
        matches = scanner.matches(single_rows, template, near, stretch=bool(settings.causal))
        shift, is_decided = _decided(matches, near, room)
        is_weak = ~is_decided | (matches.score < matches.needed + _STRONG)
        if is_weak.any():
            of_stacks = scanner.matches(stacks[is_weak], template, near)
            shift[is_weak], is_decided[is_weak] = _decided(of_stacks, near, room)
        return shift, is_decided

    if given is not None:
        return _beyond(near, _filled(*against(given), data.rows, settings.causal))

    run = _steadiest_run(data.values, first_rows(in_reference))
    shift, is_decided = against(weighted_mean(data.values[run], data.count[run]))
    if len(run) > 1 and is_decided[in_reference].mean() < 0.5:
        # A fast drift cancels even a short mean, and then one row does better.
        of_one_row, is_decided_by_row = against(data.values[run[len(run) // 2]])
        if is_decided_by_row[in_reference].sum() > max(is_decided[in_reference].sum(), len(run)):
            shift, is_decided = of_one_row, is_decided_by_row
    rows = np.flatnonzero(is_decided & in_reference)
    if len(rows) > len(run) and not is_decided.all():
        # The rows that have matched make a better template for the others.
        rows = rows[:: 1 + len(rows) // _TEMPLATE_ROWS]
        corrected = shift_rows(data.values[rows], data.sampling_rate, -shift[rows])
        later_shift, is_decided_later = against(weighted_mean(corrected, data.count[rows]))
        shift = np.where(is_decided, shift, later_shift)
        is_decided |= is_decided_later
    return _beyond(near, _filled(shift, is_decided, data.rows, settings.causal))


def _decided(matches: Matches, near: float, room: float) -> tuple[Array, NDArray[np.bool_]]:
    """Each row's shift in s, and whether it can be believed."""
    size = np.abs(matches.shift)
    is_far = (matches.score > matches.near_score + _BETTER) & (size <= room)
    # A sensor that turns the phase or swaps the polarity is no clock.
    is_far &= matches.score > matches.turned_score
    return matches.shift, matches.is_clear & (is_far | (size <= near))


def _beyond(near: float, shift: Array) -> Array:
    """Nothing of a ``shift`` (s) up to ``near``, and all of it from twice that.

    It sets in gradually, so that a drift does not become a jump within a moving stack.
    """
    size = np.abs(shift)
    return np.sign(shift) * np.clip(2 * (size - near), 0, size)


def _steadiest_run(values: NDArray[np.float32], rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """The short run of the ``rows`` of ``values`` (row, lag) whose members agree best."""
    runs = np.array_split(rows, max(len(rows) // _RUN_ROWS, 1))
    return max(runs, key=lambda run: float(np.linalg.norm(unit_rows(values[run]).mean(axis=0))))


def _filled(
    shift: Array, is_known: NDArray[np.bool_], places: NDArray[np.intp], causal: bool | None
) -> Array:
    """``shift`` (row,), where an unknown one is that of the nearest known row; with ``causal``, of the last.

    ``places`` (row,) are on the time axis. Nothing is interpolated, since a clock may jump.
    """
    if not is_known.any():
        return np.zeros(len(shift))
    if causal:
        return np.r_[0, shift[is_known]][np.cumsum(is_known)]
    known = places[is_known]
    return shift[is_known][np.searchsorted((known[:-1] + known[1:]) / 2, places)]
