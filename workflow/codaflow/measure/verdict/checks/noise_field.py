"""Doubts about the noise: no coda at all, a tone, a changing spectrum, changing sources."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from codaflow.core.errors import listing
from codaflow.core.statistics import ratio
from codaflow.measure.diagnostics.of_pair import LINE_CELLS
from codaflow.measure.uncertainty.budget import Array
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms, variation

_TONE_SHARE = 0.3  # of the sensitivity to dv/v
_TONE_HEIGHT = 10.0  # times the power around it, for many pairs; one pair's spectrum is rougher


def is_noise(found: AssessedMeasurement) -> bool:
    """Whether the stacks pass the level of chance as seldom as noise would, or only the filter rings."""
    passed, trials = _above_chance(found).mean(), max(2, round(len(found.rows) / found.whole.step))
    few = min(trials, 40)
    by_luck = sum(
        math.comb(few, k) * 0.02**k * 0.98 ** (few - k) for k in range(round(passed * few), few + 1)
    )
    return bool(by_luck > 1e-3 or found.mean("ringing") > 0.7)


def _above_chance(found: AssessedMeasurement) -> NDArray[np.bool_]:
    return np.abs(found.whole.coherence) > found.whole.chance


def noise(found: AssessedMeasurement) -> Iterator[Doubt]:
    whole, passed = found.whole, _above_chance(found)
    advice = "Lengthen the stack or set smooth, or try another band or an earlier coda."
    # The ringing does not stretch, so it damps a true change by its share.
    damping = (ringing := found.mean("ringing")) / max(1 - ringing, 0.1) * variation(found)
    if ringing > 0.5 or (ringing > 0.2 and damping > rms(whole.error)):
        seen = (
            f"{percent(ringing)} of the coda's sensitivity is in the ringing of the band-pass filter, "
            "which does not change with the ground. A true change comes out too small."
        )
        yield doubt(found, "noise", found.rows, damping, seen, "Start the coda later, or widen the band.")
    elif len(found.rows) < 2 * whole.step:
        if is_noise(found):
            seen = "There are too few independent stacks to compare, {when}."
            yield doubt(
                found, "noise", found.rows, None, seen, "Use more data, a shorter stack, or less smooth."
            )
    elif passed.mean() < 0.5 or is_noise(found):
        seen = (
            f"{np.sum(passed == 0):,} of {len(passed):,} stacks, {{when}}, resemble their reference no more "
            f"than unrelated noise would: the median coherence is {np.nanmedian(whole.coherence):.2f}, and "
            f"chance reaches {np.median(whole.chance):.2f}."
        )
        rows = found.rows if passed.all() else found.rows[passed == 0]
        yield doubt(found, "noise", rows, found.settings.max_change, seen, advice)


def prominence(spectra: Array, found: AssessedMeasurement) -> Array:
    """The power at late lags over the median around each frequency."""
    frequency, power = spectra[:2]
    if len(frequency) < 3:
        return np.ones(len(frequency))
    reach = round(5 / np.ptp(found.settings.coda) / (frequency[1] - frequency[0]))
    around = np.median(sliding_window_view(power, min(2 * reach + 1, len(power))), axis=1)
    before = (len(power) - len(around)) // 2
    return ratio(power, np.pad(around, (before, len(power) - len(around) - before), "edge"))


def lines(found: AssessedMeasurement) -> dict[str, tuple[float, float]]:
    """The frequency and the share of a line that rules the coda, by station."""
    ruled = {}
    for station, (spectra, pairs) in found.spectra().items():
        height = prominence(spectra, found) / (_TONE_HEIGHT * (1 + 2 / pairs))
        # The more a line stands out, the less of the sensitivity it must hold.
        rules = (height > 1) & (spectra[2] > _TONE_SHARE / np.clip(height, 1, 2.5))
        if rules[peak := int(np.argmax(height * rules))]:
            ruled[station] = float(spectra[0, peak]), min(float(spectra[2, peak]), 1)
    return ruled


def tone(found: AssessedMeasurement) -> Iterator[Doubt]:
    left, width = lines(found), LINE_CELLS / np.ptp(found.settings.coda)
    while left:
        frequency, share = max(left.values(), key=lambda line: line[1])
        stations = [name for name, line in left.items() if abs(line[0] - frequency) <= width]
        left = {name: line for name, line in left.items() if name not in stations}
        pairs = [
            pair
            for pair, own in found.symptoms.items()
            if set(pair.stations) & set(stations)
            and abs(np.median(own.blocks.line_frequency) - frequency) <= width
        ]
        shares, wander = found.by_block("line_share", pairs), found.by_block("line_frequency", pairs)
        strong = np.flatnonzero(shares >= min(_TONE_SHARE, np.nanmax(shares) / 2))
        ends = np.r_[found.block_rows[1:] - 1, found.rows[-1]]
        weight = sum(found.weights[pair] for pair in pairs) or 1
        # A steady line hides a true change, and a wandering one makes a false change.
        size = weight * share * max(np.ptp(wander[strong]) / 2 / frequency, 2 * variation(found) / weight)
        if share < _TONE_SHARE and size < weight * rms(found.whole.error):
            continue
        below, above = (found.band[0], frequency / 1.3), (frequency * 1.4, found.band[1])
        low, high = max(below, above, key=lambda band: band[1] - band[0])
        other = f", or set band: [{low:.2g}, {high:.2g}]" if high > 1.3 * low > 0 else ""
        seen = (
            f"A narrow line at {frequency:.3g} Hz holds {percent(share)} of the coda's sensitivity at "
            f"{listing(stations, 4)}, {{when}}, so dv/v follows its frequency."
        )
        advice = (
            f"If it is a machine, put remove_lines first in the correlation's steps{other}. "
            "If it is a resonance that you want to follow, set accept: tone."
        )
        yield doubt(found, "tone", [found.block_rows[strong[0]], ends[strong[-1]]], size, seen, advice)


def spectrum(found: AssessedMeasurement) -> Iterator[Doubt]:
    shift, bias = found.by_block("spectrum_shift"), found.by_block("spectrum_bias")
    change, error = found.mean("change"), rms(found.whole.random)
    is_smooth = found.mean("gain_change") > 0.5 * change > 0 and _lasts(found, change)
    if is_smooth and rms(shift) > 0.01 and rms(bias) > 0.4 * error and not found.settings.equalise:
        seen = (
            f"The noise's spectrum changes {{when}}: the coda's mean frequency moves by "
            f"{percent(np.nanmax(shift) - np.nanmin(shift))}, more than dv/v explains."
        )
        advice = "Set equalise: true, whiten the noise, or start the coda later."
        yield doubt(found, "spectrum", found.rows, np.nanmax(np.abs(bias)), seen, advice)


def _lasts(found: AssessedMeasurement, change: float) -> bool:
    """Whether a slow change of the coda stands out from the noise between neighbouring blocks."""
    mismatch = _mismatch(found)
    return len(mismatch) >= 8 and change > 0.15 * mismatch[1]


def _mismatch(found: AssessedMeasurement) -> Array:
    """Between blocks that are 0, 1, 2 … apart, for the pairs with the longest records."""
    most = max(len(own.blocks.mismatch) for own in found.symptoms.values())
    pairs = [pair for pair, own in found.symptoms.items() if len(own.blocks.mismatch) == most]
    values = [found.symptoms[pair].blocks.mismatch for pair in pairs]
    return np.average(values, axis=0, weights=[found.weights[pair] for pair in pairs])


def returns(found: AssessedMeasurement) -> bool:
    """A changing medium never returns to an earlier coda. Changing sources do."""
    if not _lasts(found, found.mean("change")):
        return False
    mismatch = _mismatch(found)
    rise = mismatch[1:-1] - mismatch[1]
    highest = np.maximum.accumulate(rise)
    return bool(
        np.any((highest - rise > 0.4 * highest) & (highest > max(0.3 * mismatch[1], highest[-1] / 2)))
    )


def sources(found: AssessedMeasurement) -> Iterator[Doubt]:
    slow = rms(found.whole.slow)
    if slow > max(0.5 * rms(found.whole.random), 0.15 * variation(found)) and returns(found):
        seen = (
            "The coda changes and later returns, {when}, as it does when the noise sources change. "
            f"This affects {percent(min(found.mean('change'), 1))} of its energy."
        )
        advice = "Use a later coda, more pairs, or plain whiten and onebit, and compare dv/v between bands."
        yield doubt(found, "sources", found.rows, 2 * slow, seen, advice)
