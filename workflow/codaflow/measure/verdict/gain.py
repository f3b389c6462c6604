"""The gain of a measurement: the size of its changes over their true size, told from its own correlations.

It is the method's factor times the coda's. There are two estimates of the coda's factor:

========  ================================================================================================
method    The series, over the blocks' stretches from a plain least-squares fit.
spectrum  That fit, over one that the sources' spectrum cannot shrink (``diagnostics/block_stretches.py``).
pattern   The share of the coda that moves (``diagnostics/still_pattern.py``). It needs no model of what
          stands still, but much more signal.
========  ================================================================================================
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from codaflow.core.statistics import ratio
from codaflow.measure.diagnostics.block_stretches import PLAIN, SOURCE_FREE
from codaflow.measure.diagnostics.gain_evidence import GainEvidence
from codaflow.measure.diagnostics.still_pattern import PatternTerms
from codaflow.measure.verdict.block_regression import RegressionSums, SeriesAtBlocks, Slope, student_t
from codaflow.results.gain import Gain

# A dv/v that differs from path to path looks like a part that stands still. So ``pattern`` may be this low:
PATTERN_OF_SOUND_CODA = 0.9

_MOST_NOISE = 0.5  # of the variance of the blocks' dv/v; with more, the gain cannot be told
_MOST_MARGIN = 0.9  # of the blocks' change; with more, the frequency bands do not agree that there is one
_LEAST_MARGIN = 0.03  # of a factor, because blocks only approximate the series
_LARGEST_GAIN = 2.0  # at which an interval is cut off
_SCATTER_BY_CHANCE = 1.6  # a variance between the bands may be this many times that of the noise
_CLEAR_DRIFT = 1.6  # the variance between the two ways, over that from their noise

# Where dv/v differs within the coda, each method takes another mean of it. That mean may be this many
# standard deviations from the one of least squares:
_LEEWAY_WITH_MATRIX = 0.5
_LEEWAY_WITHOUT_MATRIX = 1.5


class Factor(NamedTuple):
    """A factor of the gain. The errors of its ``inverse`` are about normal, within ± ``margin`` (95 %)."""

    inverse: float
    margin: float

    def gain(self) -> Gain:
        """The factor itself, with its interval."""
        inverses = self.inverse + self.margin * np.array([0, 1, -1])
        return Gain(*(1 / np.maximum(inverses, 1 / _LARGEST_GAIN)).tolist())


class GainEstimates(NamedTuple):
    """What is known of a measurement's gain."""

    factors: dict[str, Factor]
    """Those that could be estimated, by name."""
    source_share: float
    """The share of the coda's sensitivity that the sources' spectrum could have made, whatever dv/v does."""
    has_matrix: bool = True
    """Whether the method weights the coda about as least squares does."""

    @property
    def coda_name(self) -> str | None:
        """The coda's factor that counts: ``spectrum``, unless ``pattern`` is clearly lower."""
        spectrum, pattern = self.factors.get("spectrum"), self.factors.get("pattern")
        if pattern is None:
            return "spectrum" if spectrum else None
        if spectrum is None or pattern.gain().high < PATTERN_OF_SOUND_CODA * min(spectrum.gain().value, 1):
            return "pattern"
        return "spectrum"

    @property
    def stated(self) -> Gain | None:
        """The product of the two factors. None if either is unknown."""
        if self.coda_name is None:
            return None
        method, coda = self.factors["method"], self.factors[self.coda_name]
        # Neither factor should exceed 1. Where the method's seems to, the blocks are too noisy to show the
        # whole change, and so may hide as much of a loss.
        of_method, of_coda = max(method.inverse, 1), max(coda.inverse, 1)
        inverse = of_method * of_coda
        method_margin = math.hypot(method.margin, of_method - method.inverse) * of_coda
        coda_margin_down = max(coda.inverse + coda.margin - of_coda, 0) * of_method
        coda_margin_up = min(coda.margin, of_coda - 1) * of_method
        low = Factor(inverse, math.hypot(method_margin, coda_margin_down)).gain().low
        if not self.has_matrix:
            # With other weights, a method can truly suffer less from a part that stands still.
            inverse = max(method.inverse * of_coda, 1)
        high = Factor(inverse, math.hypot(method_margin, coda_margin_up)).gain().high
        return Gain(1 / inverse, low, high)


def estimate_gain(
    series: SeriesAtBlocks, evidence: list[GainEvidence], has_matrix: bool, has_break: bool
) -> GainEstimates:
    """From the ``evidence`` of each group of pairs. ``has_matrix``: see ``GainEstimates``.

    If the coda ``has_break``, as when an earthquake changes it, ``pattern`` would take that for a still part.
    """
    if not evidence:
        return GainEstimates({}, 0.0)
    kept = np.concatenate([of_group.kept for of_group in evidence])
    weights = np.concatenate([of_group.curvature[:, PLAIN].sum(axis=1) for of_group in evidence]).clip(0)
    source_share = 1 - float(ratio(weights @ kept, weights.sum()))
    if series.noise_share > _MOST_NOISE:
        return GainEstimates({}, source_share)

    sums = RegressionSums._make(map(sum, zip(*map(series.sums, evidence), strict=True)))
    plain = Slope(sums.observed[PLAIN], sums.expected[PLAIN])
    if not plain.value > 0 or plain.set_margin > _MOST_MARGIN * plain.value:
        return GainEstimates({}, source_share)

    leeway = _LEEWAY_WITH_MATRIX if has_matrix else _LEEWAY_WITHOUT_MATRIX
    margin = math.hypot(plain.margin(), leeway * _spread_within_coda(sums))
    factors = {"method": _factor(plain.value, margin, series.noise_share)}
    if sums.expected[SOURCE_FREE].sum() > 0:
        of_drifting = _of_drifting_spectrum(sums, source_share)
        factors["spectrum"] = of_drifting or _of_steady_spectrum(
            sums, plain, source_share, series.noise_share
        )
    terms = PatternTerms._make(
        np.sum([of_group.pattern.sum(axis=0, dtype=float) for of_group in evidence], axis=0)
    )
    if terms.moving.sum() > 0 and not has_break:
        factors["pattern"] = _of_pattern(terms)
    return GainEstimates(factors, source_share, has_matrix)


def _factor(slope: float, margin: float, noise_share: float) -> Factor:
    """The series and the blocks share most of their noise, which has drawn the ``slope`` to 1."""
    signal_share = 1 - noise_share
    return Factor(1 + (slope - 1) / signal_share, math.hypot(margin / signal_share, _LEAST_MARGIN))


def _spread_within_coda(sums: RegressionSums) -> float:
    """The standard deviation of dv/v over lapse time and frequency, as a share of it, beyond the noise."""
    expected = sums.expected[PLAIN].sum(axis=0, keepdims=True)
    trends = [Slope(trend[None], expected) for trend in sums.trend]
    return math.sqrt(sum(max(trend.value**2 - trend.margin() ** 2 / 2, 0) for trend in trends))


def _of_steady_spectrum(
    sums: RegressionSums, plain: Slope, source_share: float, noise_share: float
) -> Factor:
    """From the slopes of both ways against the series."""
    free = Slope(sums.observed[SOURCE_FREE], sums.expected[SOURCE_FREE])
    slope = free.value / plain.value
    variance = float(np.sum((free.by_block - plain.by_block) ** 2))
    # A slow change of the coda makes the blocks' errors alike. It shows as a scatter between the bands, of
    # which the two ways have all but the ``source_share`` in common.
    variance = _with_slow_errors(variance, source_share * free.set_variance)
    return _factor(slope, student_t(free.blocks) * math.sqrt(variance) / plain.value, noise_share)


def _of_drifting_spectrum(sums: RegressionSums, source_share: float) -> Factor | None:
    """The slope of the plain way against the source-free one. None unless the sources' spectrum drifts.

    A drift adds a false change to the series, which is then no guide to the true one.
    """
    curvature = sums.curvature.sum(axis=1)  # (way, block)
    weights = ratio(curvature[SOURCE_FREE].clip(0), curvature[SOURCE_FREE].clip(0).sum())
    parts = ratio(sums.score, curvature[:, None])  # (way, set, block): they add up to the stretch
    plain, free = parts.sum(axis=1)
    shares = ratio(sums.curvature[SOURCE_FREE].sum(axis=1), curvature[SOURCE_FREE].sum())
    left = parts[SOURCE_FREE] - np.outer(shares, free)
    noise = float(ratio(np.sum(left**2 @ weights), 1 - shares @ shares))
    signal = weights @ free**2 - noise
    if not signal > noise > 0:
        return None

    # The two ways have this part of their noise in common.
    common_noise = (1 - source_share) * noise
    gain = (weights @ (plain * free) - common_noise) / signal
    drift = weights @ (plain - gain * free) ** 2
    if drift < _CLEAR_DRIFT * (noise - common_noise) or gain <= 0:
        return None
    by_set = left @ (weights * (plain - 2 * gain * free)) / signal
    margin = student_t(float(1 / (shares @ shares))) * math.sqrt(by_set @ by_set / (1 - shares @ shares))
    return Factor(float(1 / gain), math.hypot(margin / gain**2, _LEAST_MARGIN))


def _of_pattern(terms: PatternTerms) -> Factor:
    moving = float(terms.moving.sum())
    still = Slope(terms.mismatch[:, None], terms.moving[:, None])
    variance = _with_slow_errors(terms.variance.sum() / moving**2, still.set_variance)
    margin = math.hypot(2 * math.sqrt(variance), terms.other_change.sum() / moving, _LEAST_MARGIN)
    return Factor(1 + max(still.value, 0), margin)


def _with_slow_errors(of_noise: float, between_bands: float) -> float:
    """The variance from noise alone, which is well known, unless the bands scatter more than it explains."""
    return between_bands if between_bands > _SCATTER_BY_CHANCE * of_noise else of_noise
