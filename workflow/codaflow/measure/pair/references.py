"""Multiple references, for changes too large or too lasting for a single one.

Each reference is the mean of a span of time. Its offset is its stretch u = ln(1 + dv/v) from the mean state
of the whole record, and comes from the stretches between all references.
"""

import logging
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio, weighted_mean
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.overlap import Overlap
from codaflow.measure.coda.own_noise import (
    TRUSTED,
    NoiseSpectra,
    OwnNoise,
    coda_lengths,
    noise_weight,
    row_noise,
)
from codaflow.measure.coda.stretching import Stretcher, pick, stretch_rows
from codaflow.measure.pair.coda_pair import CodaPair, References
from codaflow.study.measurements import MultipleReferences

log = logging.getLogger(__name__)

Array = NDArray[np.float32]

# A steep power: a reference that shares half its coda with another has a sixteenth of its weight.
LIKENESS_POWER = 4
_BEST_COHERENCE = 1 - 1e-4  # keeps the weights finite
_REFITS = 2
_DAMPING = 1e-9  # settles the constant that the differences leave free


class RowNoise(NamedTuple):
    """What ``row_noise`` and ``noise_weight`` give for each row."""

    values: Array  # (row, lag)
    weight: NDArray[np.float64]  # (row)
    undone: NDArray[np.float64]  # (row): the stretch that was removed from the row first

    def whole(self) -> Array:
        """(row, lag) Scaled to the power of each row's whole noise."""
        return np.sqrt(self.weight).astype(np.float32)[:, None] * self.values


class Spans:
    """The spans of a pair's rows whose means are the references.

    ``rows`` are the places on the time axis that have data, and ``count`` their windows. ``window`` and
    ``step`` are in intervals of that axis. Spans that are empty, or repeat another's rows, are left out.

    Attributes:
        slices: The rows of each span.
        centres: (span,) Its mean place on the time axis.
        windows: (span,) The correlation windows in it.
        nearest: (row,) The span whose reference each row is compared with.
    """

    def __init__(
        self,
        rows: NDArray[np.intp],
        count: NDArray[Any],
        window: float,
        step: float,
        overlap: Overlap | None = None,
    ) -> None:
        self._overlap = overlap
        extent = rows[-1] + 1 - rows[0]
        steps = max(0, math.ceil((extent - window) / step))
        starts = rows[0] + step * np.arange(steps + 1)
        bounds = zip(np.searchsorted(rows, starts), np.searchsorted(rows, starts + window), strict=True)
        self.slices = [slice(first, stop) for first, stop in dict.fromkeys(bounds) if stop > first]
        self.centres = np.array([rows[span].mean() for span in self.slices])
        self.windows = np.array([count[span].sum() for span in self.slices], float)
        self.nearest = np.searchsorted((self.centres[1:] + self.centres[:-1]) / 2, rows)
        self._count = count

    def means(self, values: Array) -> Array:
        """(span, lag) The mean of ``values`` (row, lag) in each span."""
        return np.array([weighted_mean(values[span], self._count[span]) for span in self.slices])

    def factors(self, index: int) -> NDArray[np.float64]:
        """The factor of each of a span's rows in its mean."""
        return self._count[self.slices[index]] / self.windows[index]

    def noise(self, aligned: Array, undone: NDArray[np.float64], in_coda: NDArray[np.bool_]) -> RowNoise:
        """Of the ``aligned`` rows (row, lag), each told from the other rows of its nearest span."""
        noise = RowNoise(np.zeros_like(aligned), np.zeros(len(aligned)), undone)
        for index, span in enumerate(self.slices):
            # A row beside a gap may lie outside the nearest span, and takes any that it is in.
            rows = (self.nearest[span] == index) | (noise.weight[span] == 0)
            noise.values[span][rows] = row_noise(aligned[span], self.factors(index), in_coda)[rows]
            noise.weight[span][rows] = self._noise_weight(index)[rows]
        return noise

    def _noise_weight(self, index: int) -> NDArray[np.float64]:
        """``noise_weight`` for a span's rows. Where they overlap, it also holds the neighbours' share."""
        factors = self.factors(index)
        if self._overlap is None:
            return noise_weight(factors)
        in_span = self._overlap.within(self.slices[index])
        return in_span.own_noise_weight(factors) / factors

    def shared_power(self, index: int, power: Array) -> Array:
        """(span, bin) The power of the noise that a span's mean shares with each mean, its own included.

        ``power`` (row, bin) is that of each row's noise.
        """
        shared = np.zeros((len(self.slices), power.shape[1]), np.float32)
        own = self.slices[index]
        for other, span in enumerate(self.slices):
            if span.start < own.stop and own.start < span.stop:
                both = slice(max(own.start, span.start), min(own.stop, span.stop))
                factors = self._count[both].astype(float) ** 2 / (self.windows[index] * self.windows[other])
                shared[other] = factors.astype(np.float32) @ power[both]
        return shared


class ReferenceChain(NamedTuple):
    """A pair's multiple references. The rows are compared with ``references``: ``weights @ means``."""

    references: References
    similarity: NDArray[np.float32]  # (row, stretch): of the pair's stacks to their references
    means: NDArray[np.float32]  # (reference, lag): of each span, brought to the mean state
    weights: NDArray[np.float32]  # (reference, reference)
    own_noise: OwnNoise  # of each row in its reference
    spans: Spans
    noise: RowNoise
    mean_scales: NDArray[np.float32]  # (reference): the factor that gave each of ``means`` unit length


def chain_of(pair: CodaPair, grid: NDArray[np.float64], settings: object) -> ReferenceChain | None:
    """The pair's multiple references, if ``settings`` ask for them. ``grid`` holds the trial stretches u.

    The spans' means are brought to the mean state, which is the zero of dv/v, by their mutual stretches.
    They are summed, each weighted by how well it still resembles the mean of the row's own time. A row is
    compared with that sum alone, so the cost does not grow as references × rows.

    Each further pass first takes the last pass's stretch out of each row, which makes the means sharper.
    A first pass also tells each row's noise. From then on, that is taken out of every similarity.
    """
    data = pair.data
    if not isinstance(settings, MultipleReferences) or not len(data.rows):
        return None
    step = settings.step or settings.window / 2
    spans = Spans(
        data.rows,
        data.count,
        settings.window / data.stack_seconds,
        step / data.stack_seconds,
        Overlap.of(data, pair.clock_shift),
    )
    linker = _Linker(pair, spans, grid)
    nothing = np.zeros(len(data.rows))
    _, row_u = linker.link(data.values, nothing, None)
    for _ in range(max(settings.passes - 1, 1)):
        aligned = stretch_rows(data.values, data.lag, -row_u)
        noise = spans.noise(aligned, row_u, pair.in_coda)
        if settings.passes == 1:
            chain, _ = linker.link(data.values, nothing, noise)
        else:
            chain, row_u = linker.link(aligned, row_u, noise)
    return chain


class _Linker:
    """Makes one pass over a pair's spans."""

    def __init__(self, pair: CodaPair, spans: Spans, grid: NDArray[np.float64]) -> None:
        self._pair = pair
        self._spans = spans
        self._stretcher = Stretcher(pair.data.lag, pair.in_coda, grid)
        # Two references may differ by twice the largest change.
        self._wide_stretcher = Stretcher(pair.data.lag, pair.in_coda, 2 * grid)
        self._stacks, _ = pair.measured()

    def link(
        self, values: Array, undone: NDArray[np.float64], noise: RowNoise | None
    ) -> tuple[ReferenceChain, NDArray[np.float64]]:
        """The chain from the rows ``values`` (row, lag), and the best u (row,) that is now known for them.

        The stretch ``undone`` (row,) has been taken out of the values. ``noise`` is None in the first pass.
        """
        pair, spans, stretcher = self._pair, self._spans, self._stretcher
        span_means = spans.means(values)
        offsets = self._offsets(span_means, noise)
        row_offsets = np.interp(pair.data.rows, spans.centres, offsets)
        mean_state = np.mean(undone + row_offsets)
        offsets -= mean_state
        means, weights, scales = _mixed(stretcher, span_means, offsets, spans.windows)

        # The factor with which each row is part of its own reference, and the stretch at which it lies there.
        own_factor, own_offset = np.zeros((2, len(values)))
        for index, span in enumerate(spans.slices):
            factor = weights[spans.nearest[span], index] * scales[index] * spans.factors(index)
            own_factor[span] += factor
            own_offset[span] += factor * offsets[index]
        references = References(weights @ means, spans.nearest, own_factor)
        known = noise or RowNoise(np.zeros_like(values), np.zeros(len(values)), undone)
        own_u = undone + ratio(own_offset, own_factor)
        own_noise = OwnNoise(known.values, own_factor * known.weight, known.undone, own_u, pair.stacked)

        codas = stretcher.codas(self._stacks)
        similarity = np.empty((len(values), len(stretcher.grid)), np.float32)
        for reference, rows in references.groups():
            similarity[rows] = stretcher.similarity(codas[rows], reference)
        if noise is not None:
            lengths = coda_lengths(self._stacks, references.values, references.index, pair.in_coda)
            similarity -= own_noise.similarity(pair.data.lag, pair.in_coda, stretcher.grid, lengths)

        picks = pick(similarity, stretcher.grid)
        is_trusted = np.isfinite(picks.u) & (picks.coherence >= TRUSTED)
        row_u = np.where(is_trusted, picks.u, undone + row_offsets - mean_state)
        return ReferenceChain(references, similarity, means, weights, own_noise, spans, known, scales), row_u

    def _offsets(self, span_means: Array, noise: RowNoise | None) -> NDArray[np.float64]:
        """The stretch of each mean, up to a constant, from each measured against each."""
        pair, stretcher = self._pair, self._wide_stretcher
        codas = stretcher.codas(span_means)
        lengths = np.linalg.norm(span_means[:, pair.in_coda], axis=1) + np.float32(1e-15)
        if noise is not None:
            spectra = NoiseSpectra(noise.whole(), pair.data.lag, pair.in_coda)
            likeness = spectra.likeness(stretcher.grid)
        mutual = []
        for index, mean in enumerate(span_means):
            similarity = stretcher.similarity(codas, mean)
            if noise is not None:
                shared = self._spans.shared_power(index, spectra.power)
                overlapping = shared.any(axis=1)
                scale = lengths[index] * lengths[overlapping, None]
                similarity[overlapping] -= shared[overlapping] @ likeness / scale
            mutual.append(pick(similarity, stretcher.grid))
        difference = np.array([picks.u for picks in mutual])
        coherence = np.array([picks.coherence for picks in mutual])
        cycle = 4 / (sum(pair.data.band) * sum(pair.coda))  # the u that moves the coda's middle by a period
        return fitted_offsets(difference, coherence, cycle, warn=noise is not None)


def _mixed(
    stretcher: Stretcher,
    span_means: NDArray[np.float32],
    offsets: NDArray[np.float64],
    span_windows: NDArray[np.float64],
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
    """The means (reference, lag) at the mean state and of unit length, and their weights.

    The weights are (reference, mean). The factors (mean,) that gave the means unit length follow.
    """
    aligned = stretch_rows(span_means, stretcher.lag, -offsets)
    norms = np.maximum(np.linalg.norm(aligned[:, stretcher.in_coda], axis=1, keepdims=True), 1e-30)
    aligned /= norms
    codas = unit_rows(aligned[:, stretcher.in_coda])
    likeness = np.clip(codas @ codas.T, 0, 1) ** LIKENESS_POWER
    weights = (likeness * (span_windows / span_windows.max())).astype(np.float32)
    return aligned, weights, 1 / norms[:, 0]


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
        if warn and best_coherence[new] < TRUSTED:
            log.warning(
                "Reference %d resembles none that is linked so far (at best %.2f): its level is unsure.",
                new + 1,
                best_coherence[new],
            )
        offsets[new] = offsets[parent[new]] + difference[parent[new], new]
        in_tree[new] = True
        is_better = coherence[new] > best_coherence
        best_coherence[is_better] = coherence[new, is_better]
        parent[is_better] = new
    return offsets
