"""Multiple references, for changes too large or too lasting for a single one."""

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


class ReferenceChain(NamedTuple):
    """``references`` are what the rows are compared with: ``weights`` times the ``means`` of the windows.

    The means are at the mean state, and lie at ``centres`` on the time axis. ``similarity`` (row, stretch)
    is that of the pair's stacks to their references.
    """

    references: References
    similarity: NDArray[np.float32]
    means: NDArray[np.float32]
    weights: NDArray[np.float32]
    centres: NDArray[np.float64]


def reference_spans(
    rows: NDArray[np.intp], window: float, step: float
) -> tuple[list[slice], NDArray[np.float64]]:
    """Which rows go into each reference, and their mean place; both lengths are in intervals."""
    extent = rows[-1] + 1 - rows[0]
    starts = rows[0] + step * np.arange(max(0, math.ceil((extent - window) / step)) + 1)
    bounds = zip(np.searchsorted(rows, starts), np.searchsorted(rows, starts + window), strict=True)
    spans = [slice(first, stop) for first, stop in dict.fromkeys(bounds) if stop > first]
    return spans, np.array([rows[span].mean() for span in spans])


def chain_of(pair: CodaPair, grid: NDArray[np.float64], settings: object) -> ReferenceChain | None:
    """The pair's multiple references, if ``settings`` ask for them. Zero is the mean state.

    The references are brought to the mean state by their mutual stretches and summed, each weighted by
    how well it still resembles the reference of the row's own time. A row is compared with that sum
    alone, so the cost does not grow as references × rows.
    """
    data, coda = pair.data, pair.coda
    if not isinstance(settings, MultipleReferences) or not len(data.rows):
        return None
    stretcher = Stretcher(data.lag, pair.in_coda, grid)
    values, count, rows = data.values, data.count, data.rows
    window, step = settings.window, settings.step or settings.window / 2
    spans, centres = reference_spans(rows, window / data.stack_seconds, step / data.stack_seconds)
    resolution = 4 / (sum(data.band) * sum(coda))  # the change of u that moves the coda's middle by a period
    sizes = np.array([count[span].sum() for span in spans], float)
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, rows)
    codas = stretcher.codas(pair.measured()[0])
    # Two references may differ by twice the largest change.
    mutual = Stretcher(stretcher.lag, stretcher.in_coda, 2 * stretcher.grid)
    similarity = np.empty((len(rows), len(stretcher.grid)), np.float32)
    undone = np.zeros(len(rows))
    for done in range(settings.passes):
        source = stretch_rows(values, stretcher.lag, -undone) if done else values
        references = np.array([weighted_mean(source[span], count[span]) for span in spans])
        offsets = _offsets(mutual, references, resolution)
        offsets -= np.mean(undone + np.interp(rows, centres, offsets))
        means, weights, mixture = _mixed(stretcher, references, offsets, sizes)
        templates = weights @ means
        for index, template in enumerate(templates):
            near = slice(*np.searchsorted(nearest, [index, index + 1]))
            similarity[near] = stretcher.similarity(codas[near], template)
        picks = pick(similarity, stretcher.grid)
        trusted = np.isfinite(picks.u) & (picks.coherence >= _TRUSTED)
        undone = np.where(trusted, picks.u, undone + np.interp(rows, centres, offsets))
    own = np.zeros(len(rows))
    for index, span in enumerate(spans):
        own[span] += mixture[nearest[span], index] * count[span] / sizes[index]
    return ReferenceChain(References(templates, nearest, own), similarity, means, weights, centres)


def _mixed(
    stretcher: Stretcher,
    references: NDArray[np.float32],
    offsets: NDArray[np.float64],
    sizes: NDArray[np.float64],
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
    """The aligned references, their weights for the rows near each, and the same before scaling."""
    aligned = stretch_rows(references, stretcher.lag, -offsets)
    norms = np.maximum(np.linalg.norm(aligned[:, stretcher.in_coda], axis=1, keepdims=True), 1e-30)
    aligned /= norms
    codas = unit_rows(aligned[:, stretcher.in_coda])
    # A steep power: a reference that shares half its coda with this one has a sixteenth of its weight.
    likeness = np.clip(codas @ codas.T, 0, 1) ** 4
    weights = (likeness * (sizes / sizes.max())).astype(np.float32)
    return aligned, weights, weights / norms.T


def _offsets(mutual: Stretcher, references: NDArray[np.float32], resolution: float) -> NDArray[np.float64]:
    codas = mutual.codas(references)
    picks = [pick(mutual.similarity(codas, reference), mutual.grid) for reference in references]
    difference, coherence = np.array([(found.u, found.coherence) for found in picks]).swapaxes(0, 1)
    return fitted_offsets(difference, coherence, resolution)


def fitted_offsets(
    difference: NDArray[np.float64], coherence: NDArray[np.float64], resolution: float, warn: bool = True
) -> NDArray[np.float64]:
    """Each reference's stretch, up to a constant, by weighted least squares on the mutual stretches.

    ``difference[k, j]`` is the offset of j less that of k.
    """
    difference = (difference - difference.T) / 2
    coherence = np.where(np.isfinite(difference), np.minimum(coherence, coherence.T), 0).clip(0, 1 - 1e-4)
    difference = np.nan_to_num(difference)
    np.fill_diagonal(coherence, 0)
    # The inverse of each stretch's variance.
    weight = coherence**2 / (1 - coherence**2)
    offsets = _along_best_links(difference, coherence, warn)
    for _ in range(2):
        # Unrelated references match somewhere by chance; such a match disagrees with the rest.
        misfit = difference - (offsets - offsets[:, None])
        kept = weight * (np.abs(misfit) < resolution / 4)
        laplacian = np.diag(kept.sum(axis=1) + 1e-9) - kept
        offsets = offsets + np.linalg.solve(laplacian, (kept * misfit).sum(axis=0))
    return offsets


def _along_best_links(
    difference: NDArray[np.float64], coherence: NDArray[np.float64], warn: bool
) -> NDArray[np.float64]:
    """Offsets from the most coherent links that join all references (Prim's spanning tree)."""
    offsets = np.zeros(len(difference))
    joined = np.arange(len(difference)) == 0
    best, source = coherence[0].copy(), np.zeros(len(difference), int)
    while not joined.all():
        new = int(np.where(joined, -1, best).argmax())
        if warn and best[new] < _TRUSTED:
            log.warning(
                "Reference %d resembles no earlier one (at best %.2f): its level is unsure.",
                new + 1,
                best[new],
            )
        offsets[new], joined[new] = offsets[source[new]] + difference[source[new], new], True
        closer = coherence[new] > best
        best[closer], source[closer] = coherence[new, closer], new
    return offsets
