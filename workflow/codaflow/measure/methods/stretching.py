"""Stretching: each pair gives a similarity matrix. The matrices are stacked, and then picked."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.stretching import Similarity, Stretcher, ideal_error_scale, pick, shift_matrix
from codaflow.measure.combining.measured_pairs import Combined, MeasuredPairs
from codaflow.measure.combining.sums import ALL, LevelledPair, Summand
from codaflow.measure.pair.coda_pair import CodaPair, PairResult
from codaflow.measure.pair.references import ReferenceChain, chain_of
from codaflow.measure.series import Estimates, write_similarity
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement


def measure_pair(pair: CodaPair, settings: CodaMeasurement) -> PairResult:
    return stretched(pair, settings)[0]


def stretched(pair: CodaPair, settings: CodaMeasurement) -> tuple[PairResult, ReferenceChain | None]:
    """The result, and any multiple references behind it."""
    clock = None
    if finder := pair.clock_finder():
        pair.data, clock = finder.refine(finder.search())
    data, grid = pair.data, pair.grid(shared=True)
    measured, count = pair.measured()
    if chain := chain_of(pair, grid, settings.reference):
        matrix = chain.similarity
    else:
        stretcher = Stretcher(data.lag, pair.in_coda, grid)
        matrix = stretcher.similarity(stretcher.codas(measured), pair.reference())
    similarity = Similarity(grid, data.rows, matrix)

    def write(file: store.Writer) -> None:
        file.describe(error_scale=ideal_error_scale(data.band, pair.coda, 1 + (pair.sides == "both")))
        write_similarity(file, similarity)

    references = chain.references if chain else None
    return PairResult(_picked(similarity, count, settings), clock, write, references), chain


def similarities(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    """The matrices are weighted by their windows."""
    for pair, file, series, level, _ in link:
        used, grid = (
            np.flatnonzero((series.count > 0) & (series.flag != Flag.REVERSED)),
            np.log1p(file["stretch"]),
        )
        matrix = shift_matrix(file.rows("similarity", used), level / (grid[1] - grid[0]))
        count = series.count[used].astype(float)
        yield Summand(
            used, {"matrix": count.astype(np.float32)[:, None] * matrix, "weight": count}, pair.stations
        )


SUMMANDS, AXES = (similarities,), ("stretch",)


def combine(pairs: MeasuredPairs, settings: CodaMeasurement) -> Combined:
    grid, sums = np.log1p(pairs.axis("stretch")), pairs.summed(similarities).sums

    def stacked(matrix: NDArray[np.float32], weight: NDArray[np.float64]) -> tuple[Similarity, Estimates]:
        some = weight > 0
        mean = Similarity(grid, pairs.rows[some], (matrix[some] / weight[some, None]).astype(np.float32))
        picked = _picked(mean, weight[some], settings)
        # Reversed pairs are left out, so a trough in the stack means that the peak is beyond the search.
        picked.flag[picked.flag == Flag.REVERSED] = Flag.GRID_EDGE
        return mean, picked.on_axis(mean.rows, len(pairs.time))

    mean, estimates = stacked(**sums[ALL])
    return Combined(estimates, {station: stacked(**sums[station])[1] for station in pairs.stations}, mean)


def _picked(similarity: Similarity, count: NDArray[np.float64], settings: CodaMeasurement) -> Estimates:
    picks = pick(similarity.matrix, similarity.grid, settings.min_coherence)
    return Estimates.of(np.expm1(picks.u), picks.coherence, count, picks.flag)
