"""The joint likelihood: all pairs of an array are measured together, so that their shared noise cancels.

An array is a sensor, or a few stations, with all pairs of its channels. Each pair is first measured by
stretching, which gives its own series, the coherence, the flags and a first pick. ``likelihood_array.py``
then gives the array's *scores*: the slope of its log-likelihood at each trial stretch. The scores of all
arrays are summed, and dv/v is where that sum falls through zero.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.measure.coda.stretching import Similarity, shift_matrix
from codaflow.measure.combining.measured_pairs import Combined, MeasuredPairs
from codaflow.measure.combining.sums import ALL, ArrayMember, LevelledPair, Summand
from codaflow.measure.methods import stretching
from codaflow.measure.methods.likelihood_array import JointArray
from codaflow.measure.methods.likelihood_scores import zero_crossing
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.sums import TERMS
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement

measure_pair = stretching.measure_pair


def measure_array(members: Sequence[ArrayMember], settings: CodaMeasurement) -> list[NDArray[np.float32]]:
    """Add the array's scores and sums to the file of its pair with the most rows.

    Returns what each member's ``ReferenceState.folds`` is to hold.
    """
    folds = {member.pair: np.empty(0, np.float32) for member in members}
    usable = [
        member for member in members if len(member.coda_pair.data.rows) or member.coda_pair.reference_state
    ]
    if any(len(member.coda_pair.data.rows) for member in usable):
        array = JointArray(usable, settings)
        rows, scores, sums = array.measure()
        longest = int(np.argmax([len(member.coda_pair.data.rows) for member in usable]))
        file = usable[longest].file
        file.add("array_row", "array_row", rows)
        file.add("array_scores", ("array_row", "stretch"), scores, long_name="slope of the log-likelihood")
        file.add("array_sums", ("array_row", "term"), sums)
        file.add("array_level", "array", array.levels[[longest]])
        if array.folds is not None:
            folds.update(zip((member.pair for member in usable), array.folds.packed(), strict=True))
    return list(folds.values())


def array_scores(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    """What an array adds: its ``scores`` (row, stretch) at the common zero, and its ``terms`` (row, term).

    They are also its station's, if it has only one.
    """
    stations = {station for member in link for station in member.pair.stations}
    for member in link:
        file = member.file
        if "array_scores" in file:
            grid = np.log1p(file["stretch"])
            level_in_steps = (member.level - file["array_level"][0]) / (grid[1] - grid[0])
            terms = {
                "scores": shift_matrix(file["array_scores"], level_in_steps),
                "terms": file["array_sums"],
            }
            yield Summand(file["array_row"], terms, stations if len(stations) == 1 else ())


SUMMANDS = (stretching.similarities, array_scores)
AXES = stretching.AXES


def combine(pairs: MeasuredPairs, settings: CodaMeasurement) -> Combined:
    """dv/v (time) of all arrays, and of each station.

    A station within a larger array has no scores of its own, and keeps the series of stretching.
    """
    first = stretching.combine(pairs, settings)
    grid = np.log1p(pairs.axis("stretch"))
    similarities = pairs.summed(stretching.similarities).sums
    nothing = {
        "scores": np.zeros((len(pairs.rows), len(grid))),
        "terms": np.zeros((len(pairs.rows), len(TERMS))),
    }
    joint = {ALL: nothing, **pairs.summed(array_scores).sums}

    series = {ALL: first.total, **first.stations}
    for owner, sums in joint.items():
        similarity = ratio(similarities[owner]["matrix"], similarities[owner]["weight"][:, None])
        picks = _picked(series[owner].at(pairs.rows), sums["scores"], similarity, grid)
        series[owner] = picks.on_axis(pairs.rows, len(pairs.time))
    total = series.pop(ALL)
    shown = _as_similarity(joint[ALL], total.at(pairs.rows), grid, pairs.rows)
    return Combined(total, series, shown, sums={owner: sums["terms"] for owner, sums in joint.items()})


def _at(
    matrix: NDArray[np.floating], grid: NDArray[np.float64], u: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Each row of ``matrix`` (row, stretch) at its own ``u`` (row,), by a parabola. NaN where ``u`` is."""
    place = (u - grid[0]) / (grid[1] - grid[0])
    nearest = np.rint(np.nan_to_num(place)).astype(int).clip(1, len(grid) - 2)
    below, middle, above = (matrix[np.arange(len(u)), nearest + step].astype(float) for step in (-1, 0, 1))
    offset = place - nearest
    return middle + offset * (above - below) / 2 + offset**2 * (above - 2 * middle + below) / 2


def _picked(
    first: Estimates,
    scores: NDArray[np.floating],
    similarity: NDArray[np.floating],
    grid: NDArray[np.float64],
) -> Estimates:
    """The ``first`` picks (row,), moved to the likelihood's peak. The coherence is the similarity there."""
    u, _ = zero_crossing(scores, grid, np.log1p(first.dvv))
    is_lost = np.isfinite(first.dvv) & np.isnan(u)
    reason = np.where(scores.any(axis=1), Flag.GRID_EDGE, Flag.NO_REFERENCE)
    return first._replace(
        dvv=np.expm1(u),
        coherence=np.where(np.isnan(u), first.coherence, _at(similarity, grid, u).clip(-1, 1)),
        flag=np.where(is_lost, reason, first.flag).astype(np.int8),
    )


def _as_similarity(
    sums: dict[str, NDArray[np.floating]], picks: Estimates, grid: NDArray[np.float64], rows: NDArray[np.intp]
) -> Similarity:
    """The log-likelihood for the figures, scaled so that its peak is like that of a similarity."""
    scores = sums["scores"]
    weight = sums["terms"][:, TERMS.index("weight")]
    integral = (np.cumsum(scores, axis=1) - scores / 2) * (grid[1] - grid[0])
    likelihood = ratio(integral, weight[:, None])
    peak = np.where(np.isnan(picks.dvv), likelihood.max(axis=1), _at(likelihood, grid, np.log1p(picks.dvv)))
    matrix = (likelihood + (picks.coherence - peak)[:, None]).clip(-1, 1).astype(np.float32)
    return Similarity(grid, rows[weight > 0], matrix[weight > 0])
