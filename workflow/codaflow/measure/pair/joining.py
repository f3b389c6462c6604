"""Joining the correlations of a renamed or replaced sensor to those of its predecessor."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import weighted_mean
from codaflow.correlate.spectra import fast_length, forward, inverse, running_mean
from codaflow.measure.coda.chance import chance_level, freedom
from codaflow.measure.coda.conditioning import block_means, unit_rows
from codaflow.measure.coda.phase import PhaseTracker
from codaflow.measure.coda.stretching import Resampler, Stretcher, pick, stretch_rows, stretch_slope, upsample
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.pair.families import places
from codaflow.results.correlogram import Correlogram
from codaflow.study.measurements import CodaMeasurement

log = logging.getLogger(__name__)

_MOST_SWAPS = 4  # that are searched for under one name
_COLUMNS = ("rows", "values", "count")
_TERMS = 4  # of the polynomial in frequency that describes a sensor's phase or gain


class Seam(NamedTuple):
    """The place on the time axis of a new sensor's first stack, and the error of dv/v across the change."""

    row: int
    error: float


class SensorChain(NamedTuple):
    """Pairs that follow each other, as one record in which every sensor has the response of the first."""

    whole: Correlogram
    rows: dict[Pair, NDArray[np.intp]]  # each pair's places on the time axis
    seams: list[Seam]


def joined(own: Pair, family: Sequence[Correlogram], settings: CodaMeasurement) -> SensorChain:
    """The chain that holds a pair. A pair continues another if it starts where that ends, and matches it."""
    mine = next(member for member in family if member.pair == own)
    chains = [] if len(mine.rows) else [SensorChain(mine, {own: mine.rows}, [])]
    plain = settings.model_copy(update={"reference": "mean", "equalise": False, "smooth": 0})
    recorded = [member for member in family if len(member.rows) and len(mine.rows)]
    for member in sorted(recorded, key=lambda one: (one.rows[0], one.pair)):
        turned = places(member.pair, settings.join) != places(own, settings.join)
        values = np.ascontiguousarray(member.values[:, ::-1]) if turned else member.values
        later = replace(mine, rows=member.rows, values=values, count=member.count)
        for at, chain in enumerate(chains):
            if longer := _extended(chain, member.pair, later, plain):
                chains[at] = longer
                break
        else:
            chains.append(SensorChain(later, {member.pair: member.rows}, []))
    chain = next(chain for chain in chains if own in chain.rows)
    for _ in range(_MOST_SWAPS * (settings.correct_sensors and len(chain.whole.rows) > 1)):
        start = _find_swap(CodaPair(chain.whole, plain))
        if start is None or not (mended := _mended(chain, start, plain)) or not mended.seams[-1].error:
            break
        chain = mended
    for row, error in chain.seams:
        log.info("%s is joined at %s, within %.2g %%.", own.name, mine.time[row], 100 * error)
    return chain


def _extended(
    chain: SensorChain, pair: Pair, later: Correlogram, settings: CodaMeasurement
) -> SensorChain | None:
    """Sensors that overlap by more than the stack of the swap are linked by that, and need no join."""
    earlier = chain.whole
    if later.rows[0] < earlier.rows[-1] or later.rows[-1] == earlier.rows[-1]:
        return None
    later = later.select(later.rows > earlier.rows[-1])
    parts: Any = {key: np.concatenate([getattr(one, key) for one in (earlier, later)]) for key in _COLUMNS}
    longer = SensorChain(replace(earlier, **parts), chain.rows | {pair: later.rows}, chain.seams)
    return _mended(longer, len(earlier.rows), settings)


def _mended(chain: SensorChain, start: int, settings: CodaMeasurement) -> SensorChain | None:
    """With the rows from ``start`` on corrected for their sensor; None if they do not match the earlier."""
    whole = chain.whole
    response, error = _compare(CodaPair(whole, settings), start, settings.causal)
    if np.isnan(error):
        return None
    values = np.concatenate([whole.values[:start], _filtered(whole.values[start:], response)])
    return SensorChain(
        replace(whole, values=values), chain.rows, [*chain.seams, Seam(whole.rows[start], error)]
    )


def _find_swap(pair: CodaPair) -> int | None:
    """The first row after a sudden change of phase, if there is one."""
    data = pair.data
    if data.pair.kind == "auto":
        return None
    blocks, starts = block_means(data.values, data.count)
    samples = freedom(data.values[:, pair.in_coda], pair.reference()[pair.in_coda])
    turn = PhaseTracker(blocks, data.lag, pair.coda, samples, pair.has_two_clocks).follow()[1]
    if not turn.is_real or turn.last - turn.first > 3:
        return None
    first, stop = starts[max(turn.first - 1, 0)], starts[min(turn.last + 2, len(blocks))]
    codas = unit_rows(data.values[first:stop, pair.in_coda])
    before, sizes = np.cumsum(codas - codas.mean(axis=0), axis=0)[:-1], np.arange(1, len(codas))
    return int(first + 1 + np.argmax(np.vecdot(before, before) / (sizes * sizes[::-1])))


def _compare(pair: CodaPair, start: int, causal: bool | None) -> tuple[NDArray[np.complex128], float]:
    """The filter that undoes the change of sensor, over the bins of ``_filtered``; and the error of dv/v.

    A sensor changes both sides of a correlation alike, and smoothly with frequency. A stretch does not.
    The error is NaN if the stacks before and after ``start`` do not match.
    """
    data, in_coda, grid = pair.data, pair.in_coda, pair.grid()
    reach = max(5, (start if causal else len(data.rows)) // 10)
    before, after = (
        weighted_mean(data.values[part], data.count[part])
        for part in (slice(max(start - reach, 0), start), slice(start, start + reach))
    )
    length, stretcher = fast_length(2 * len(pair.source.lag)), Stretcher(data.lag, in_coda, grid)
    frequency = np.fft.rfftfreq(length, 1 / data.sampling_rate)
    width = round(max(np.ptp(data.band) / 6, 3 / np.ptp(pair.coda)) / frequency[1])

    def smooth(values: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return running_mean(values.real, width) + 1j * running_mean(values.imag, width)

    def match(values: NDArray[np.float32]) -> tuple[float, float]:
        found = pick(stretcher.similarity(stretcher.codas(values[None]), before), grid)
        return float(found.u[0]), float(np.clip(found.coherence[0], 0, 1))

    bank = forward(Resampler(data.lag, np.exp(grid)[:, None] * data.lag)(upsample(before)) * in_coda, length)
    later = forward(after * in_coda, length)
    best = int(
        np.argmax(np.abs(smooth(bank * later.conj())).sum(axis=1) / np.linalg.norm(bank, axis=1).clip(1e-30))
    )
    energy = np.cumsum(np.abs(later) ** 2)
    low, high = np.interp([0.01, 0.99], energy / max(energy[-1], 1e-30), frequency)
    basis = np.polynomial.legendre.legvander(
        ((2 * frequency - low - high) / max(high - low, frequency[1])).clip(-1, 1), _TERMS - 1
    )
    u, inside = grid[best], (frequency >= low) & (frequency <= high)
    for _ in range(3):
        earlier = forward(stretch_rows(before[None], data.lag, [u])[0] * in_coda, length)
        cross = smooth(earlier * later.conj())[inside]
        powers = [running_mean(np.abs(one) ** 2, width)[inside].clip(1e-30) for one in (earlier, later)]
        logarithm = np.log(powers[0] / powers[1]) / 2 + 1j * np.unwrap(np.angle(cross)) * (
            data.pair.kind != "auto"
        )
        weight = np.sqrt(np.abs(cross))
        response = np.exp(basis @ np.linalg.lstsq(basis[inside] * weight[:, None], logarithm * weight)[0])
        found, coherence = match(_filtered(after[None], response)[0])
        u = u if np.isnan(found) else found
    samples = freedom(after[None, in_coda], before[in_coda])
    norms = np.linalg.norm([before[in_coda], after[in_coda]], axis=1).clip(1e-30)
    scale = np.full(len(response), norms[0] / norms[1], np.complex128)
    slope = stretch_slope(before, data.lag)
    curvature = np.sum(slope[in_coda] ** 2) / norms[0] ** 2
    plain = match(after)[1]
    # The filter has free terms, and so finds a better match by chance.
    cycles = grid[-1] * np.sqrt(curvature) / np.pi
    with_filter = chance_level(samples - 3 * _TERMS, cycles, 1e-6)
    if plain <= chance_level(samples, cycles, 1e-4) and coherence <= with_filter:
        return scale, np.nan
    # The filter's own terms would lower the mismatch a little even if the sensor were the same.
    if 1 - coherence**2 > (1 - plain**2) * max(1 - 4 * _TERMS / samples, 0.3):
        return scale, 0.0
    turned = inverse(forward(before, length) * 1j * basis.T, length)[:, : len(before)][:, in_coda]
    distinct = slope[in_coda] - slope[in_coda] @ np.linalg.pinv(turned, 1e-4) @ turned
    curvature *= np.sum(distinct**2) / np.sum(slope[in_coda] ** 2)
    return response, float(np.sqrt((1 / coherence**2 - 1) / (samples * curvature)))


def _filtered(values: NDArray[np.float32], response: NDArray[np.complex128]) -> NDArray[np.float32]:
    length, gain = 2 * (len(response) - 1), response.astype(np.complex64)
    parts = np.array_split(values, 1 + len(values) // 512)
    return np.concatenate(
        [inverse(forward(part, length) * gain, length)[:, : values.shape[1]] for part in parts]
    )


def seam_variance(
    seams: Sequence[Seam], rows: NDArray[np.intp], in_reference: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """What the joins add to each row's squared error, by the share of the reference that lies across them."""
    variance = np.zeros(len(rows))
    for seam in seams:
        later = rows >= seam.row
        variance += ((later - later[in_reference].mean()) * seam.error) ** 2
    return variance
