"""Multiple references, for changes too large or too lasting for a single one.

Each reference is the mean of a span of time. Its offset is its stretch u = ln(1 + dv/v) from the mean state
of the whole record, and comes from the stretches between all references.
"""

import logging
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import weighted_mean
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.stretching import Stretcher, pick, stretch_rows
from codaflow.measure.pair.coda_pair import CodaPair, References
from codaflow.study.measurements import MultipleReferences

log = logging.getLogger(__name__)

_TRUSTED = 0.5  # a pick with a lower coefficient may be a chance match
# A steep power: a reference that shares half its coda with another has a sixteenth of its weight.
_LIKENESS_POWER = 4
_BEST_COHERENCE = 1 - 1e-4  # keeps the weights finite
_REFITS = 2
_DAMPING = 1e-9  # settles the constant that the differences leave free


class ReferenceChain(NamedTuple):
    """A pair's multiple references. The rows are compared with ``references``: ``weights @ means``."""

    references: References
    similarity: NDArray[np.float32]  # (row, stretch): of the pair's stacks to their references
    means: NDArray[np.float32]  # (reference, lag): of each span, brought to the mean state
    weights: NDArray[np.float32]  # (reference, reference)
    centres: NDArray[np.float64]  # (reference): the mean place of each span on the time axis


def reference_spans(
    rows: NDArray[np.intp], window: float, step: float
) -> tuple[list[slice], NDArray[np.float64]]:
    """The slice of ``rows`` that goes into each reference, and its mean place on the time axis.

    ``rows`` are the places on the time axis that have data. ``window`` and ``step`` are in intervals of that
    axis. Spans that are empty, or hold the same rows as another, are left out.
    """
    extent = rows[-1] + 1 - rows[0]
    steps = max(0, math.ceil((extent - window) / step))
    starts = rows[0] + step * np.arange(steps + 1)
    bounds = zip(np.searchsorted(rows, starts), np.searchsorted(rows, starts + window), strict=True)
    spans = [slice(first, stop) for first, stop in dict.fromkeys(bounds) if stop > first]
    centres = np.array([rows[span].mean() for span in spans])
    return spans, centres


def chain_of(pair: CodaPair, grid: NDArray[np.float64], settings: object) -> ReferenceChain | None:
    """The pair's multiple references, if ``settings`` ask for them. ``grid`` holds the trial stretches u.

    The spans' means are brought to the mean state, which is the zero of dv/v, by their mutual stretches.
    They are summed, each weighted by how well it still resembles the mean of the row's own time. A row is
    compared with that sum alone, so the cost does not grow as references × rows.

    Each further pass first takes the last pass's stretch out of each row, which makes the means sharper.
    """
    data = pair.data
    if not isinstance(settings, MultipleReferences) or not len(data.rows):
        return None
    step = settings.step or settings.window / 2
    spans, centres = reference_spans(
        data.rows, settings.window / data.stack_seconds, step / data.stack_seconds
    )
    span_windows = np.array([data.count[span].sum() for span in spans], float)
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, data.rows)  # each row's reference
    cycle = 4 / (sum(data.band) * sum(pair.coda))  # the change of u that moves the coda's middle by a period

    stretcher = Stretcher(data.lag, pair.in_coda, grid)
    # Two references may differ by twice the largest change.
    wide_stretcher = Stretcher(data.lag, pair.in_coda, 2 * grid)
    stacks, _ = pair.measured()
    codas = stretcher.codas(stacks)
    similarity = np.empty((len(data.rows), len(grid)), np.float32)
    row_u = np.zeros(len(data.rows))
    for passes_done in range(settings.passes):
        values = stretch_rows(data.values, data.lag, -row_u) if passes_done else data.values
        span_means = np.array([weighted_mean(values[span], data.count[span]) for span in spans])
        offsets = _offsets(wide_stretcher, span_means, cycle)
        offsets -= np.mean(row_u + np.interp(data.rows, centres, offsets))
        means, weights, mixture = _mixed(stretcher, span_means, offsets, span_windows)
        references = weights @ means
        for index, reference in enumerate(references):
            its_rows = slice(*np.searchsorted(nearest, [index, index + 1]))
            similarity[its_rows] = stretcher.similarity(codas[its_rows], reference)
        picks = pick(similarity, grid)
        is_trusted = np.isfinite(picks.u) & (picks.coherence >= _TRUSTED)
        row_u = np.where(is_trusted, picks.u, row_u + np.interp(data.rows, centres, offsets))

    # The factor with which each row is part of its own reference.
    own_share = np.zeros(len(data.rows))
    for index, span in enumerate(spans):
        own_share[span] += mixture[nearest[span], index] * data.count[span] / span_windows[index]
    return ReferenceChain(References(references, nearest, own_share), similarity, means, weights, centres)


def _mixed(
    stretcher: Stretcher,
    span_means: NDArray[np.float32],
    offsets: NDArray[np.float64],
    span_windows: NDArray[np.float64],
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
    """The means (reference, lag) at the mean state and of unit length, and two sets of weights.

    Both are (reference, mean). The first are for the scaled means, the second for the unscaled ones.
    """
    aligned = stretch_rows(span_means, stretcher.lag, -offsets)
    norms = np.maximum(np.linalg.norm(aligned[:, stretcher.in_coda], axis=1, keepdims=True), 1e-30)
    aligned /= norms
    codas = unit_rows(aligned[:, stretcher.in_coda])
    likeness = np.clip(codas @ codas.T, 0, 1) ** _LIKENESS_POWER
    weights = (likeness * (span_windows / span_windows.max())).astype(np.float32)
    return aligned, weights, weights / norms.T


def _offsets(stretcher: Stretcher, span_means: NDArray[np.float32], cycle: float) -> NDArray[np.float64]:
    """The stretch of each mean, up to a constant, from each measured against each."""
    codas = stretcher.codas(span_means)
    mutual = [pick(stretcher.similarity(codas, mean), stretcher.grid) for mean in span_means]
    difference = np.array([picks.u for picks in mutual])
    coherence = np.array([picks.coherence for picks in mutual])
    return fitted_offsets(difference, coherence, cycle)


def fitted_offsets(
    difference: NDArray[np.float64], coherence: NDArray[np.float64], resolution: float, warn: bool = True
) -> NDArray[np.float64]:
    """Each reference's stretch u, up to a constant, by weighted least squares on the mutual stretches.

    ``difference[k, j]`` is the measured u of j less that of k, or NaN. Its weight is X² / (1 − X²), where X
    is ``coherence[k, j]``. ``resolution`` is the change of u that moves the coda by a period: a difference
    that misses the fit by a quarter of it is left out. With ``warn``, weak links are logged.
    """
    difference = (difference - difference.T) / 2
    coherence = np.minimum(coherence, coherence.T)
    coherence = np.where(np.isfinite(difference), coherence, 0).clip(0, _BEST_COHERENCE)
    np.fill_diagonal(coherence, 0)
    difference = np.nan_to_num(difference)
    inverse_variance = coherence**2 / (1 - coherence**2)

    offsets = _along_best_links(difference, coherence, warn)
    for _ in range(_REFITS):
        # Unrelated references match somewhere by chance; such a match disagrees with the rest.
        misfit = difference - (offsets - offsets[:, None])
        weight = np.where(np.abs(misfit) < resolution / 4, inverse_variance, 0)
        normal_matrix = np.diag(weight.sum(axis=1) + _DAMPING) - weight
        offsets = offsets + np.linalg.solve(normal_matrix, (weight * misfit).sum(axis=0))
    return offsets


def _along_best_links(
    difference: NDArray[np.float64], coherence: NDArray[np.float64], warn: bool
) -> NDArray[np.float64]:
    """Offsets from the most coherent links that join all references (Prim's spanning tree)."""
    references = len(difference)
    offsets = np.zeros(references)
    in_tree = np.arange(references) == 0
    # For each reference, its best link to the tree so far.
    best_coherence = coherence[0].copy()
    parent = np.zeros(references, int)
    while not in_tree.all():
        new = int(np.where(in_tree, -1, best_coherence).argmax())
        if warn and best_coherence[new] < _TRUSTED:
            log.warning(
                "Reference %d resembles no earlier one (at best %.2f): its level is unsure.",
                new + 1,
                best_coherence[new],
            )
        offsets[new] = offsets[parent[new]] + difference[parent[new], new]
        in_tree[new] = True
        is_better = coherence[new] > best_coherence
        best_coherence[is_better] = coherence[new, is_better]
        parent[is_better] = new
    return offsets
