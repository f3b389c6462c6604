"""Stretching: each pair gives a similarity matrix. The matrices are stacked, and then picked.

A similarity matrix (row, stretch) holds the correlation coefficient of each stack with each stretched copy
of the reference, less the part that is only the stack's own noise in that reference. Its numerics are in
``coda/stretching.py`` and ``coda/own_noise.py``.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.own_noise import OwnNoise
from codaflow.measure.coda.stretching import Similarity, ideal_error_scale, pick, shift_matrix
from codaflow.measure.combining.measured_pairs import Combined, MeasuredPairs
from codaflow.measure.combining.sums import ALL, LevelledPair, Summand
from codaflow.measure.pair.coda_pair import CodaPair, PairResult
from codaflow.measure.pair.moving_reference import moving_references, moving_similarity
from codaflow.measure.pair.references import ReferenceChain, chain_of
from codaflow.measure.series import Estimates, write_similarity
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement


def measure_pair(pair: CodaPair, settings: CodaMeasurement) -> PairResult:
    """One pair's dv/v (row): the stretch at which the reference best matches each stack."""
    result, _ = stretched(pair, settings)
    return result


def stretched(pair: CodaPair, settings: CodaMeasurement) -> tuple[PairResult, ReferenceChain | None]:
    """The result of ``measure_pair``, and any multiple references behind it.

    If the clock is to be corrected, ``pair.data`` is replaced by the corrected correlations.
    """
    clock = None
    clock_finder = pair.clock_finder()
    if clock_finder is not None:
        shift, clock = clock_finder.refine(clock_finder.search())
        pair.undo_clock(shift)

    data = pair.data
    grid = pair.grid(shared=True)
    chain = chain_of(pair, grid, settings.reference)
    moving = moving_references(pair, grid, settings.reference)
    if chain is not None:
        references = chain.references
        own_noise: OwnNoise | None = chain.own_noise
        matrix = chain.similarity
    elif moving is not None:
        references = moving.references
        matrix, own_noise = moving_similarity(pair, grid, references)
    else:
        references = None
        matrix, own_noise = pair.single_similarity(grid)
    similarity = Similarity(grid, data.rows, matrix)

    def write(file: store.Writer) -> None:
        sides = 2 if pair.sides == "both" else 1
        file.describe(error_scale=ideal_error_scale(data.band, pair.coda, sides))
        write_similarity(file, similarity)

    estimates = _picked(similarity, pair.windows(), settings)
    level_variance = moving.level_variance if moving else None
    return PairResult(estimates, clock, write, references, None, own_noise, level_variance), chain


def similarities(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    """What each pair adds to the stack: its ``matrix`` (row, stretch) times its ``weight`` (row).

    The weight is the number of windows. The matrix is first moved by the pair's level, so that all pairs
    have the same zero. Rows that are upside down are left out.
    """
    for member in link:
        series = member.series
        rows = np.flatnonzero((series.count > 0) & (series.flag != Flag.REVERSED))
        grid = np.log1p(member.file["stretch"])
        level_in_steps = member.level / (grid[1] - grid[0])
        matrix = shift_matrix(member.file.rows("similarity", rows), level_in_steps)
        weight = series.count[rows].astype(float)
        terms = {"matrix": weight.astype(np.float32)[:, None] * matrix, "weight": weight}
        yield Summand(rows, terms, member.pair.stations)


SUMMANDS = (similarities,)
AXES = ("stretch",)


def combine(pairs: MeasuredPairs, settings: CodaMeasurement) -> Combined:
    """dv/v (time) at the peak of the mean similarity: of all pairs, and of each station's pairs."""
    grid = np.log1p(pairs.axis("stretch"))
    sums = pairs.summed(similarities).sums

    def stacked(matrix: NDArray[np.float32], weight: NDArray[np.float64]) -> tuple[Similarity, Estimates]:
        has_data = weight > 0
        mean = (matrix[has_data] / weight[has_data, None]).astype(np.float32)
        similarity = Similarity(grid, pairs.rows[has_data], mean)
        estimates = _picked(similarity, weight[has_data], settings)
        # Reversed pairs are left out, so a trough in the stack means that the peak is beyond the search.
        estimates.flag[estimates.flag == Flag.REVERSED] = Flag.GRID_EDGE
        return similarity, estimates.on_axis(similarity.rows, len(pairs.time))

    similarity, estimates = stacked(**sums[ALL])
    by_station = {station: stacked(**sums[station])[1] for station in pairs.stations}
    return Combined(estimates, by_station, similarity)


def _picked(similarity: Similarity, count: NDArray[np.float64], settings: CodaMeasurement) -> Estimates:
    picks = pick(similarity.matrix, similarity.grid, settings.min_coherence)
    return Estimates.of(np.expm1(picks.u), picks.coherence, count, picks.flag)
