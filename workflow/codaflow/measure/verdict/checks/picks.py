"""Doubts about the picks: a change beyond the search or the reference, and parts that disagree."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import robust_std
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.checks.noise_field import lines, sources
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms, variation
from codaflow.results.flags import Flag
from codaflow.study.measurements import MultipleReferences
from codaflow.study.values import duration_text

_TOO_FAR = 3.0  # errors
_PAIRS_COMPARED = 200


def out_of_range(found: AssessedMeasurement) -> Iterator[Doubt]:
    whole, series, settings, rows = found.whole, found.series, found.settings, found.rows
    repeats, good = whole.neighbours > whole.neighbours_chance, series.flag == Flag.GOOD
    cycle, swing = float(np.median(whole.cycle)), variation(found)
    window = duration_text(max(3, round(len(rows) / 12)) * found.seconds)
    wider = f"Raise max_change to {min(300 * settings.max_change, 30):.2g}%"
    several = isinstance(settings.reference, MultipleReferences)
    follow = "shorten the reference's window" if several else f"use reference: {{window: {window}}}"
    advice = f"{wider}, or {follow}."

    edge = _at_edge(found) & (repeats | (whole.coherence > np.maximum(whole.chance, settings.min_coherence)))
    # A good reference is less noisy than a neighbouring stack, and so must be the better match.
    least = (0.75 if swing > cycle / 10 else 0.5) * whole.neighbours
    lost = repeats & (whole.neighbours > 0.4) & (np.abs(whole.coherence) < least)
    jumps = np.abs(np.diff(series.dvv[good])) > cycle / 2
    steady = (repeats & (whole.neighbours > 0.75 * np.median(whole.neighbours)))[good]
    skips = rows[good][1:][jumps & steady[1:] & steady[:-1] & (np.diff(rows[good]) <= 2)]
    kinship = np.nan_to_num(found.by_block("kinship"), nan=1)
    misfit = rms(whole.misfit[good])
    if edge.sum() >= max(1, 0.01 * len(rows)):
        limit = percent(settings.max_change)
        seen = f"{edge.sum():,} stack(s), {{when}}, match best at the limit of the search, {limit}."
        yield doubt(found, "range", rows[edge], cycle, seen, advice)
    elif lines(found) and "tone" not in (settings.accept or ()):
        return
    elif lost.sum() >= max(2, 0.05 * len(rows)) and (swing > cycle / 10 or not any(sources(found))):
        seen = f"{lost.sum():,} stacks, {{when}}, resemble their neighbours, but not the reference."
        advice += " If the noise's direction changes, start the coda after the direct wave."
        yield doubt(found, "range", rows[lost], cycle, seen, advice)
    elif kinship.min() < 0.4:
        at = int(kinship.argmin())
        seen = (
            "The coda changes at once {when}, and no stretch within the search matches it to the earlier one."
        )
        yield doubt(found, "range", found.block_rows[max(at - 1, 0) : at + 3], cycle, seen, advice)
    elif len(skips) >= max(2, 0.005 * len(rows)):
        seen = f"The picks jump by a cycle {len(skips):,} times {{when}}, while the coda hardly changes."
        yield doubt(found, "range", skips, cycle, seen, f"Widen the band, end the coda earlier, or {follow}.")
    elif good.mean() > 0.5 and swing > cycle / 8 and misfit > max(2 * rms(whole.random[good]), 0.03 * swing):
        seen = "The change {when} is so large that it blurs the reference."
        yield doubt(found, "range", rows, 2 * misfit, seen, f"{follow.capitalize()}.")


def _at_edge(found: AssessedMeasurement) -> NDArray[np.bool_]:
    """Where the pairs' own picks are combined, those that are left when many are lost are a biased choice."""
    edge = found.series.flag == Flag.GRID_EDGE
    if found.settings.has_matrix:
        return edge
    members = [series.at(found.rows) for series in found.pairs.series.values()]
    lost = np.sum([(one.flag == Flag.GRID_EDGE) & (one.coherence > 0.6) for one in members], axis=0)
    return edge | (lost > np.sum([one.count > 0 for one in members], axis=0) / 3)


def disagreement(found: AssessedMeasurement) -> Iterator[Doubt]:
    """A true change may differ with lapse time and place, but not by more than its own size."""
    good, swing = found.series.flag == Flag.GOOD, variation(found)
    if good.sum() < 5:
        return
    for name, parts, advice in (
        (
            "sides",
            "The two sides of the correlations",
            "Measure each with sides: positive and sides: negative.",
        ),
        ("lapses", "The early and the late coda", "Measure each half of the coda by itself."),
    ):
        difference, error = (values[good] for values in found.whole.contrast(name))
        if (size := float(np.std(difference))) > max(_TOO_FAR * rms(error), 1.5 * swing):
            seen = f"{parts} differ by {percent(size)} {{when}}, {size / rms(error):.0f} times the error."
            yield doubt(found, "disagreement", found.rows[good], size / 2, seen, advice)
            return
    ratios = list(_pair_ratios(found))
    if ratios and (times := float(np.median([ratio for ratio, _ in ratios]))) > _TOO_FAR:
        size = float(np.median([size for _, size in ratios]))
        if size > 1.5 * swing:
            seen = f"Pairs at one place differ by {percent(size)} {{when}}, {times:.0f} times the error."
            yield doubt(
                found, "disagreement", found.rows[good], size / 2, seen, "Measure each with components."
            )


def _pair_ratios(found: AssessedMeasurement) -> Iterator[tuple[float, float]]:
    """For pairs with the same stations: the scatter of their difference in errors, and as dv/v."""
    series: Any = found.pairs.series
    names = sorted(series, key=lambda name: Pair.named(name).stations)[:_PAIRS_COMPARED]
    for first, second in pairwise(names):
        a, b = series[first], series[second]
        both = (a.flag == Flag.GOOD) & (b.flag == Flag.GOOD)
        if Pair.named(first).stations == Pair.named(second).stations and both.sum() >= 5:
            difference = (a.dvv - b.dvv)[both]
            difference -= np.median(difference)
            yield robust_std(difference / np.hypot(a.dvv_error, b.dvv_error)[both]), robust_std(difference)
