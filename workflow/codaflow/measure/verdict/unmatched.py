"""Finds the stations and channels that stop matching their own past, while the others go on matching.

No cause is asked for. There are two signs:

- *Lost stacks*: for some time, a station's stacks are unlike their reference. Only earlier stacks decide
  this, if the measurement is causal.
- *A break*: the codas before and after some time are unlike each other. A reference that holds both matches
  either of them fairly well, so no stack seems lost, but each side then has its own zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import ratio
from codaflow.measure.uncertainty.sums import Array
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.study.measurements import FixedReference

Mask = NDArray[np.bool_]

_LOST_MATCH = 0.4  # of the others' match, each as a share of what is usual for it
_OTHERS_MATCH = 0.55  # of their usual match
_FEW_OTHERS_MATCH = 0.75  # the same for a few pairs, whose new coda may resemble the old by chance
_MANY_WITNESSES = 6  # pairs
_USUAL_QUANTILE = 0.75
_LEAST_LOST = 3  # independent stacks in a row
_FEW_ENDS = 8  # stations or channels
_NEAR = 2  # blocks on each side of a break
_BREAK_DEVIATIONS = 5.0
_LEAST_EXPECTED = 0.1  # the match between blocks, for pairs to count as witnesses
_SPOILING_SHARE = 0.1  # of the reference's stacks


class Unmatched(NamedTuple):
    """A station or channel that stops matching. There are several ``names`` if the pairs cannot tell."""

    names: list[str]
    rows: NDArray[np.intp]
    """The places on the time axis where it does not match."""
    spoils_reference: bool
    """Whether so many of them are in its reference that its other values are wrong too."""


def unmatched_stations(measurement: AssessedMeasurement) -> list[Unmatched]:
    """Those with lost stacks or a break, the longest fault first."""
    in_reference = _in_reference(measurement)
    is_causal = measurement.settings.causal
    faults = {}
    for station in measurement.station_budgets:
        is_lost = _lost_stacks(measurement, station, in_reference)
        if is_lost.any():
            spoils = not is_causal and is_lost[in_reference].mean() > _SPOILING_SHARE
            faults[station] = Unmatched([station], measurement.rows[is_lost], bool(spoils))
    if not is_causal:
        for fault in _with_breaks(measurement, list(measurement.diagnostics), lambda pair: pair.stations):
            lost = faults.get(fault.names[0])
            if lost is None:
                faults[fault.names[0]] = fault
            elif not _has_fixed_reference(measurement):
                # Lost stacks tell the dates better. But chance may have hidden most of them.
                dated = lost if len(lost.rows) > len(fault.rows) / 2 else fault
                faults[fault.names[0]] = dated._replace(spoils_reference=True)
    if is_causal:
        return sorted(faults.values(), key=lambda fault: fault.rows[0])
    return sorted(faults.values(), key=lambda fault: -len(fault.rows))


def unmatched_channels(measurement: AssessedMeasurement, stations: set[str]) -> list[Unmatched]:
    """The channels with a break, among the pairs that have none of these ``stations``."""
    pairs = [pair for pair in measurement.diagnostics if stations.isdisjoint(pair.stations)]
    return list(_with_breaks(measurement, pairs, lambda pair: pair))


def _has_fixed_reference(measurement: AssessedMeasurement) -> bool:
    return isinstance(measurement.settings.reference, FixedReference)


def _in_reference(measurement: AssessedMeasurement) -> Mask:
    """(row,) Without a fixed reference, all rows."""
    period = measurement.settings.reference
    if not isinstance(period, FixedReference):
        return np.ones(len(measurement.rows), bool)
    times = measurement.pairs.time[measurement.rows]
    return (times >= np.datetime64(period.start)) & (times < np.datetime64(period.stop))


def _lost_stacks(measurement: AssessedMeasurement, station: str, in_reference: Mask) -> Mask:
    """(row,) Where the station's coherence has collapsed, and that of the pairs without it has not."""
    budget, settings = measurement.station_budgets[station], measurement.settings
    windows = measurement.combined.stations[station].count[measurement.rows]
    all_windows = measurement.series.count
    coherence = np.nan_to_num(budget.coherence)
    all_coherence = np.nan_to_num(measurement.budget.coherence)
    others = ratio(all_windows * all_coherence - windows * coherence, all_windows - windows)

    can_compare = (windows > 0) & (all_windows > windows)
    is_usual = can_compare & in_reference
    if not is_usual.any():
        return np.zeros(len(windows), bool)
    usual, usual_of_others = np.quantile([coherence[is_usual], others[is_usual]], _USUAL_QUANTILE, axis=1)
    if usual < settings.min_coherence:
        return np.zeros(len(windows), bool)
    share = ratio(coherence, usual)
    share_of_others = np.minimum(ratio(others, usual_of_others), 1)
    has_collapsed = (share < _LOST_MATCH * share_of_others) & (share_of_others > _OTHERS_MATCH)

    # A station that is merely noisier beats chance, and matches its reference better than its neighbours.
    has_changed = coherence < budget.chance
    if not settings.causal:
        has_changed |= budget.neighbours > np.maximum(coherence, budget.neighbours_chance)
    is_lost = np.zeros(len(windows), bool)
    is_lost[can_compare] = _lasting(
        (has_collapsed & has_changed)[can_compare],
        (share < _OTHERS_MATCH * share_of_others)[can_compare],
        _LEAST_LOST * budget.step,
        bool(settings.causal),
    )
    return is_lost


def _lasting(is_lost: Mask, is_weak: Mask, least: int, is_causal: bool) -> Mask:
    """(row,) Each run of weak rows that has ``least`` lost rows in a row; if causal, from then on."""
    lasting = np.zeros(len(is_lost), bool)
    if len(is_lost) < least:
        return lasting
    proofs = np.flatnonzero(np.convolve(is_lost, np.ones(least, int))[: len(is_lost)] == least)
    run_of_row = np.cumsum(~is_weak)
    runs, first_proofs = np.unique(run_of_row[proofs], return_index=True)
    for run, proof in zip(runs, proofs[first_proofs], strict=True):
        start = proof if is_causal else 0
        lasting[start:] |= (is_weak & (run_of_row == run))[start:]
    return lasting


def _with_breaks(
    measurement: AssessedMeasurement, pairs: list[Pair], ends: Callable[[Pair], Iterable[str]]
) -> Iterator[Unmatched]:
    """Name the end whose pairs have the clearest break, put those pairs aside, and repeat."""
    names = sorted({end for pair in pairs for end in ends(pair)})
    if len(names) < 2:
        return
    number_of = {name: number for number, name in enumerate(names)}
    has_end = np.zeros((len(names), len(pairs)))
    for number, pair in enumerate(pairs):
        has_end[[number_of[end] for end in ends(pair)], number] = 1
    evidence = np.array([_break_evidence(measurement, pair) for pair in pairs])  # (pair, quantity, block)

    suspects: list[tuple[int, ...]] = [(number,) for number in range(len(names))]
    # Among few ends, two that break together leave either of them too few sound witnesses.
    twos = list(combinations(range(len(names)), 2)) if len(names) <= _FEW_ENDS else []
    while True:
        clearest = _clearest_break(suspects, has_end, evidence) or _clearest_break(twos, has_end, evidence)
        if clearest is None:
            return
        culprits, missing = clearest
        for culprit in culprits:
            is_alike = (has_end == has_end[culprit]).all(axis=1)
            yield _from_break(measurement, list(compress(names, is_alike)), missing)
        are_their_pairs = has_end[list(culprits)].any(axis=0)
        evidence[are_their_pairs] = 0
        has_end[:, are_their_pairs] = 0


def _clearest_break(
    suspects: Sequence[tuple[int, ...]], has_end: Array, evidence: Array
) -> tuple[tuple[int, ...], Array] | None:
    """The suspect whose pairs break while the others go on, and the match (block,) that is missing there.

    A suspect is one or two rows of ``has_end`` (end, pair). ``evidence`` is (pair, quantity, block).
    """
    suspects = [ends for ends in suspects if has_end[list(ends)].any(axis=1).all()]
    if not suspects:
        return None
    has_suspect = np.array([has_end[list(ends)].max(axis=0) for ends in suspects])
    across, expected, variance, counted = np.tensordot(has_suspect, evidence, 1).transpose(1, 0, 2)
    total = evidence.sum(axis=0)
    expected_of_others = total[1] - expected
    witnesses = total[3] - counted
    likeness = ratio(across, expected)
    likeness_of_others = np.minimum(ratio(total[0] - across, expected_of_others), 1)
    has_witnesses = expected_of_others > _LEAST_EXPECTED * np.maximum(witnesses, 1)

    # A break in all pairs is spread over some blocks, and chance may spare the others at one of those.
    witnessed = np.pad(np.where(has_witnesses, likeness_of_others, 1), ((0, 0), (_NEAR, _NEAR)), "edge")
    needed = np.where(witnesses < _MANY_WITNESSES, _FEW_OTHERS_MATCH, _OTHERS_MATCH)
    others_go_on = sliding_window_view(witnessed, 2 * _NEAR + 1, axis=1).min(axis=2) > needed
    missing = likeness_of_others * expected - across
    is_break = (
        has_witnesses
        & others_go_on
        & (likeness < _LOST_MATCH * likeness_of_others)
        & (missing > _BREAK_DEVIATIONS * np.sqrt(variance))
    )
    if not is_break.any():
        return None
    depth = np.where(is_break, likeness_of_others - likeness, 0)  # (suspect, block)
    clearest = int(depth.max(axis=1).argmax())
    return suspects[clearest], np.where(is_break[clearest], missing[clearest], 0)


def _break_evidence(measurement: AssessedMeasurement, pair: Pair) -> Array:
    """(4, block) The pair's ``Breaks`` at the measurement's blocks, and 1 where it has them."""
    blocks = measurement.diagnostics[pair].blocks
    evidence = np.zeros((4, len(measurement.block_rows)))
    starts = measurement.block_rows
    # A pair's blocks divide its own record. Each of the measurement's takes the one that starts nearest.
    nearest = np.abs(blocks.first - starts[:, None]).argmin(axis=1)
    is_known = blocks.break_variance[nearest] > 0
    for row, values in enumerate((blocks.break_match, blocks.break_expected, blocks.break_variance)):
        evidence[row] = values[nearest]
    evidence[3, is_known] = 1
    return evidence


def _from_break(measurement: AssessedMeasurement, names: list[str], missing: Array) -> Unmatched:
    """``missing`` (block,) is the match that is missing at each break, and zero elsewhere.

    The fault lasts from the first break to the last, or from a single one to the end of the record.
    """
    blocks = np.flatnonzero(missing)
    runs = np.split(blocks, np.flatnonzero(np.diff(blocks) > 1) + 1)
    starts = [measurement.block_rows[run[missing[run].argmax()]] for run in runs]
    rows = measurement.rows
    is_faulty = rows >= starts[0]
    if len(starts) > 1:
        is_faulty &= rows < starts[-1]
    in_reference = _in_reference(measurement)
    if _has_fixed_reference(measurement) and is_faulty[in_reference].mean() > 0.5:
        is_faulty = ~is_faulty
    spoils = not _has_fixed_reference(measurement) or is_faulty[in_reference].mean() > _SPOILING_SHARE
    return Unmatched(names, rows[is_faulty], bool(spoils))
