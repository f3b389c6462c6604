"""Whether a pair's whole correlation moves along its lags, as it does when a clock jumps or drifts far.

``coda/phase.py`` sees small shifts better. But it looks only at the coda window, from which a large shift
takes the waves away, and at one block after the other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.shifts import Matches, ShiftScanner
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.pair.clock import has_long_stacks
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.pair.large_shifts import correctable_shift

Array = NDArray[np.float64]

_LIKELY = -1.5  # standard deviations of a match above chance: see ``ShiftChange.excess``
_PROVED = 1.0
_BETTER = 2.0  # standard deviations by which a shift must beat no shift
_BETTER_THAN_TURN = 1.1  # and the factor by which it must beat any constant phase
_ALONE_BETTER_THAN_TURN = 1.3  # the same, for a proof by one pair
_FEW_BLOCKS = 3
_NEAR = 0.1  # periods, at the middle of the band
_MOST_OF_CHANGE = 0.8  # the share of a change whose period is named


class ShiftChange(NamedTuple):
    """The clearest shift between two blocks of a pair's record. By default, none."""

    delay: float = 0.0  # s, the whole change through the record
    excess: float = _LIKELY  # standard deviations by which the match beats chance
    turned: float = 1.0  # the score of the best constant phase without a shift, over that of the shift
    first: float = 0.0  # the places on the time axis between which most of it happens
    last: float = 0.0
    room: float = 0.0  # s, the largest shift that the lags allow to correct

    @property
    def is_likely(self) -> bool:
        """Whether it counts if other pairs show the same delay."""
        return self.delay > 0

    @property
    def is_proved(self) -> bool:
        """Whether this pair alone proves the shift."""
        return self.excess > _PROVED and self.turned * _ALONE_BETTER_THAN_TURN < 1


def shift_change(pair: CodaPair, means: BlockMeans) -> ShiftChange:
    """Compare all blocks of ``means`` with the first, the middle and the last of them, at every shift."""
    # Stored blocks may share their correlation on all lags. Those count as one.
    starts = np.flatnonzero(np.r_[True, (means.source[1:] != means.source[:-1]).any(axis=1)])
    if len(starts) < 2:
        return ShiftChange()
    first_places = means.first[starts]
    last_places = means.last[np.r_[starts[1:], len(means.last)] - 1]

    best = ShiftChange()
    best_gain = 0.0
    lag, length = pair.source.lag, pair.source.stack_intervals
    for anchor, matches in _all_matches(pair, means.source[starts]):
        # Imported stacks may overlap, and the noise that they share never follows a correction.
        is_apart = (
            np.maximum(first_places - last_places[anchor], first_places[anchor] - last_places) >= length
        )
        if len(starts) > _FEW_BLOCKS:
            is_apart[max(anchor - 1, 0) : anchor + 2] = False
        is_shifted = _is_shifted(matches) & is_apart
        gain = np.where(is_shifted, matches.score - np.maximum(matches.turned_score, matches.needed - 2), 0)
        block = int(gain.argmax())
        if gain[block] <= best_gain:
            continue
        best_gain = gain[block]
        # A weak match much further away than the clearest one is chance.
        is_likely = matches.score > matches.needed + _LIKELY
        is_plausible = np.abs(matches.shift) < 3 * abs(matches.shift[block])
        known = np.flatnonzero(is_likely & is_plausible | (matches.score > matches.needed + _PROVED))
        known = np.union1d(known, [anchor])
        track = matches.shift[known]
        start, end = _shortest_span(track)
        best = ShiftChange(
            delay=float(np.ptp(track)),
            excess=matches.score[block] - matches.needed[block],
            turned=matches.turned_score[block] / matches.score[block],
            first=first_places[known[start]],
            last=last_places[known[end]],
            room=correctable_shift(lag, pair.coda),
        )
    return best


def blocks_apart(pair: CodaPair, means: BlockMeans) -> int:
    """How many blocks apart two must be, so that no noise that they share passes for a shift.

    Long stacks may overlap. Once their clock is corrected, their common noise lies at different lags.
    """
    if pair.clock_shift is None or not has_long_stacks(pair.source) or len(means.first) < 2:
        return 1
    return max(math.ceil(pair.source.stack_intervals / np.median(np.diff(means.first))), 2)


def _all_matches(pair: CodaPair, blocks: NDArray[np.float32]) -> list[tuple[int, Matches]]:
    """For each template among the blocks: its number, and the matches of all ``blocks`` (block, lag)."""
    lag, band = pair.source.lag, pair.data.band
    max_stretch = pair.grid()[-1]
    near = _NEAR / np.sqrt(band[0] * band[1])
    to_coda_end = ShiftScanner(lag, band, pair.coda[1], max_stretch)
    levelled = to_coda_end.levelled(blocks)
    anchors = sorted({0, len(blocks) // 2, len(blocks) - 1})

    def compared(scanner: ShiftScanner, rows: NDArray[np.float32], anchor: int) -> Matches:
        matches = scanner.matches(rows, rows[anchor], near, stretch=False)
        # Stretches are slow to try. They are needed to be sure that a stretch does not pass for a shift.
        if _is_shifted(matches).any():
            return scanner.matches(rows, rows[anchor], near)
        return matches

    results = [(anchor, compared(to_coda_end, levelled, anchor)) for anchor in anchors]

    # Means of many blocks show weaker matches: of those that keep their place, with those that do not.
    _, with_first = results[0]
    stays = with_first.is_clear & (np.abs(with_first.shift) <= near)
    if stays.all():
        return results
    if stays.sum() < 2:
        stays = np.arange(len(blocks)) < len(blocks) / 2
    group_means = to_coda_end.levelled(
        np.array([levelled[stays].mean(axis=0), levelled[~stays].mean(axis=0)])
    )
    group_of_block = np.where(stays, 0, 1)
    # A very large shift leaves only the template's late lags within the correlation.
    for scanner in (to_coda_end, ShiftScanner(lag, band, np.abs(lag).max(), max_stretch)):
        of_groups = compared(scanner, group_means, 0)
        results.append((0, Matches._make(column[group_of_block] for column in of_groups)))
    return results


def _is_shifted(matches: Matches) -> NDArray[np.bool_]:
    """(block,) Whether a block probably matches at a shift, and no constant phase explains that."""
    is_likely = matches.score > matches.needed + _LIKELY
    beats_no_shift = matches.score > matches.near_score + _BETTER
    beats_turn = matches.score > _BETTER_THAN_TURN * matches.turned_score
    return is_likely & beats_no_shift & beats_turn


def _shortest_span(track: Array) -> tuple[int, int]:
    """The two closest places in ``track`` that have most of its change between them."""
    change = np.abs(track - track[:, None])
    spans = np.argwhere(np.triu(change >= _MOST_OF_CHANGE * np.ptp(track)))
    start, end = spans[np.argmin(spans[:, 1] - spans[:, 0])]
    return start, end
