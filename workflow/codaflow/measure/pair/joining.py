"""Joining the correlations of a renamed or replaced sensor to those of its predecessor.

This module decides which records follow each other, and where. ``sensor_response`` finds the filter that
makes the later sensor like the earlier one.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.measure.coda.chance import freedom
from codaflow.measure.coda.conditioning import block_means, unit_rows
from codaflow.measure.coda.phase import PhaseTracker
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.pair.families import places
from codaflow.measure.pair.sensor_response import compare_sensors, compared_rows, filtered
from codaflow.results.correlogram import Correlogram
from codaflow.study.measurements import CodaMeasurement, FixedReference

log = logging.getLogger(__name__)

_MOST_SWAPS = 4  # that are searched for under one name
_SUDDEN_BLOCKS = 3  # a change of phase that takes longer is no swap


class Seam(NamedTuple):
    """The place on the time axis of a new sensor's first stack, and the error of dv/v across the change."""

    row: int
    error: float


class SensorChain(NamedTuple):
    """Pairs that follow each other, as one record in which every sensor has the response of the first."""

    whole: Correlogram  # the joined record
    rows: dict[Pair, NDArray[np.intp]]  # each pair's places on the time axis
    seams: list[Seam]


def joined(own: Pair, family: Sequence[Correlogram], settings: CodaMeasurement) -> SensorChain:
    """The chain that holds the pair ``own``, from the correlograms of its ``family``.

    A pair continues another if it starts where that ends, and matches it. With ``correct_sensors``, swaps
    that kept the channel's name are also searched for, and corrected.
    """
    correlogram = next(member for member in family if member.pair == own)
    if not len(correlogram.rows):
        return SensorChain(correlogram, {own: correlogram.rows}, [])
    chain = next(chain for chain in _chains(correlogram, family, settings) if own in chain.rows)
    if settings.correct_sensors and len(chain.whole.rows) > 1:
        chain = _with_swaps_corrected(chain, settings)
    for seam in chain.seams:
        log.info(
            "%s is joined at %s, within %.2g %%.", own.name, correlogram.time[seam.row], 100 * seam.error
        )
    return chain


def seam_variance(
    seams: Sequence[Seam], rows: NDArray[np.intp], in_reference: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """What the joins add to the variance of u = ln(1 + dv/v) at each of the ``rows`` of the time axis.

    Each seam adds (share × error)², where the share is that of the rows ``in_reference`` that lie across it.
    """
    variance = np.zeros(len(rows))
    for seam in seams:
        is_after = rows >= seam.row
        reference_after = is_after[in_reference].mean()
        share_across = np.where(is_after, 1 - reference_after, reference_after)
        variance += (share_across * seam.error) ** 2
    return variance


def _chains(
    model: Correlogram, family: Sequence[Correlogram], settings: CodaMeasurement
) -> list[SensorChain]:
    """The family's records, joined where they can be. All get the name and the direction of ``model``."""
    with_data = [member for member in family if len(member.rows)]
    chains: list[SensorChain] = []
    for member in sorted(with_data, key=lambda member: (member.rows[0], member.pair)):
        values = member.values
        # A new name may have changed the order of the two stations, and so the sign of the lags.
        if places(member.pair, settings.join) != places(model.pair, settings.join):
            values = np.ascontiguousarray(values[:, ::-1])
        record = replace(model, rows=member.rows, values=values, count=member.count)
        for index, chain in enumerate(chains):
            longer = _extended(chain, member.pair, record, settings)
            if longer is not None:
                chains[index] = longer
                break
        else:
            chains.append(SensorChain(record, {member.pair: member.rows}, []))
    return chains


def _extended(
    chain: SensorChain, pair: Pair, later: Correlogram, settings: CodaMeasurement
) -> SensorChain | None:
    """The chain with the ``later`` record of a pair at its end; None if that does not continue it.

    Sensors that overlap by more than the stack of the swap are linked by that, and need no join.
    """
    earlier = chain.whole
    if later.rows[0] < earlier.rows[-1] or later.rows[-1] == earlier.rows[-1]:
        return None
    later = later.select(later.rows > earlier.rows[-1])
    record = replace(
        earlier,
        rows=np.concatenate([earlier.rows, later.rows]),
        values=np.concatenate([earlier.values, later.values]),
        count=np.concatenate([earlier.count, later.count]),
    )
    longer = SensorChain(record, chain.rows | {pair: later.rows}, chain.seams)
    correct = _corrected_causally if settings.causal else _corrected
    return correct(longer, len(earlier.rows), settings)


def _plain_pair(record: Correlogram, settings: CodaMeasurement) -> CodaPair:
    """All rows of a record, without the steps that would hide a change of sensor."""
    return CodaPair(record, settings.model_copy(update={"reference": "mean", "equalise": False, "smooth": 0}))


def _with_swaps_corrected(chain: SensorChain, settings: CodaMeasurement) -> SensorChain:
    """The search ends at the first change that no filter explains."""
    for _ in range(_MOST_SWAPS):
        start = _find_swap(_plain_pair(chain.whole, settings))
        if start is None:
            break
        corrected = _corrected(chain, start, settings)
        if corrected is None or corrected.seams[-1].error == 0:
            break
        chain = corrected
    return chain


def _corrected(chain: SensorChain, start: int, settings: CodaMeasurement) -> SensorChain | None:
    """With the rows from ``start`` on corrected for their sensor; None if they do not match the earlier."""
    record = chain.whole
    reach = compared_rows(len(record.rows))
    response, error = compare_sensors(_plain_pair(record, settings), start, reach, reach)
    if np.isnan(error):
        return None
    values = np.concatenate([record.values[:start], filtered(record.values[start:], response)])
    seam = Seam(record.rows[start], error)
    return SensorChain(replace(record, values=values), chain.rows, [*chain.seams, seam])


def _corrected_causally(chain: SensorChain, start: int, settings: CodaMeasurement) -> SensorChain | None:
    """As ``_corrected``, but no row after the reference period depends on a later row.

    The filter is fitted again whenever the new sensor's rows have doubled, and serves until the next fit.
    Rows that come before the first match are left out.
    """
    record = chain.whole
    assert isinstance(settings.reference, FixedReference)
    before_watch = int(np.sum(record.time[record.rows[start:]] < np.datetime64(settings.reference.stop)))
    reach = compared_rows(start)
    sizes = [min(max(before_watch, 1), reach)]  # the new sensor's rows in each fit
    while sizes[-1] < reach:
        sizes.append(min(2 * sizes[-1], reach))

    pair = _plain_pair(record, settings)
    values = record.values.copy()
    first_kept, seam_error = None, np.nan
    for size in sizes:
        if start + size > len(values):
            break
        response, error = compare_sensors(pair, start, reach, size)
        if np.isnan(error) and first_kept is None and before_watch:
            return None  # the new sensor may have a reference of its own, and a later day must not take that
        if np.isnan(error):
            continue
        first = start if size <= before_watch else start + size - 1
        values[first:] = filtered(record.values[first:], response)
        first_kept = first if first_kept is None else first_kept
        seam_error = error
    if first_kept is None:
        return None
    kept = np.r_[:start, first_kept : len(values)]
    whole = replace(record, rows=record.rows[kept], values=values[kept], count=record.count[kept])
    return SensorChain(whole, chain.rows, [*chain.seams, Seam(record.rows[first_kept], seam_error)])


def _find_swap(pair: CodaPair) -> int | None:
    """The first row after a sudden change of phase, if there is one."""
    data = pair.data
    if data.pair.kind == "auto":  # a sensor's phase cancels in an autocorrelation
        return None
    blocks, edges = block_means(data.values, data.count)
    samples = freedom(data.values[:, pair.in_coda], pair.reference()[pair.in_coda])
    turn = PhaseTracker(blocks, data.lag, pair.coda, samples, pair.has_two_clocks).follow()[1]
    if not turn.is_real or turn.last - turn.first > _SUDDEN_BLOCKS:
        return None

    # In and beside those blocks, the swap is the split at which the means before and after differ most.
    first = edges[max(turn.first - 1, 0)]
    stop = edges[min(turn.last + 2, len(blocks))]
    codas = unit_rows(data.values[first:stop, pair.in_coda])
    sums_before = np.cumsum(codas - codas.mean(axis=0), axis=0)[:-1]
    rows_before = np.arange(1, len(codas))
    rows_after = rows_before[::-1]
    contrast = np.vecdot(sums_before, sums_before) / (rows_before * rows_after)
    return int(first + 1 + np.argmax(contrast))
