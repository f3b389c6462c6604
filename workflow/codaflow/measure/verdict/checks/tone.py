"""A narrow line, as from a machine, rules the coda. dv/v then follows its frequency, not the ground."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codaflow.core.errors import listing
from codaflow.core.pairs import Pair
from codaflow.measure.diagnostics.line_spectra import line_half_width
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms
from codaflow.measure.verdict.spectral_lines import DOMINANT_SHARE, Line, dominant_lines

# Ratios of frequencies, for the band that is proposed instead:
_CLEAR_BELOW = 1.3  # the line's over the band's upper end
_CLEAR_ABOVE = 1.4  # the band's lower end over the line's
_NARROWEST_BAND = 1.3  # the band's upper end over its lower end


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for each line that matters, with all stations that have it. The strongest comes first."""
    half_width = line_half_width(measurement.settings.coda)
    remaining = dominant_lines(measurement)
    while remaining:
        line = max(remaining.values(), key=lambda other: other.share)
        stations = [
            station
            for station, other in remaining.items()
            if abs(other.frequency - line.frequency) <= half_width
        ]
        for station in stations:
            del remaining[station]
        pairs = _pairs_with_line(measurement, stations, line, half_width)
        yield from _doubt_of_line(measurement, line, stations, pairs)


def _pairs_with_line(
    measurement: AssessedMeasurement, stations: list[str], line: Line, half_width: float
) -> list[Pair]:
    """The pairs of these stations whose own strongest peak is within ``half_width`` Hz of the line."""
    pairs = []
    for pair, diagnostics in measurement.diagnostics.items():
        if set(pair.stations).isdisjoint(stations):
            continue
        if abs(np.median(diagnostics.blocks.line_frequency) - line.frequency) <= half_width:
            pairs.append(pair)
    return pairs


def _doubt_of_line(
    measurement: AssessedMeasurement, line: Line, stations: list[str], pairs: list[Pair]
) -> Iterator[Doubt]:
    """Nothing if the line is weak and its effect is within the error."""
    shares = measurement.by_block("line_share", pairs)
    frequencies = measurement.by_block("line_frequency", pairs)
    strong_blocks = np.flatnonzero(shares >= min(DOMINANT_SHARE, np.nanmax(shares) / 2))
    weight = sum(measurement.weights[pair] for pair in pairs) or 1

    # A wandering line makes a false change, and a steady one hides a true change.
    false_change = np.ptp(frequencies[strong_blocks]) / 2 / line.frequency
    hidden_change = 2 * measurement.dvv_std / weight
    size = weight * line.share * max(false_change, hidden_change)
    if line.share < DOMINANT_SHARE and size < weight * rms(measurement.budget.error):
        return

    block_ends = np.r_[measurement.block_rows[1:] - 1, measurement.rows[-1]]
    rows = [measurement.block_rows[strong_blocks[0]], block_ends[strong_blocks[-1]]]
    seen = (
        f"A narrow line at {line.frequency:.3g} Hz holds {percent(line.share)} of the coda's sensitivity at "
        f"{listing(stations, 4)}, {{when}}, so dv/v follows its frequency."
    )
    yield doubt(measurement, CHECK.cause, rows, size, seen, _advice(measurement.band, line))


def _advice(band: tuple[float, float], line: Line) -> str:
    below = (band[0], min(line.frequency / _CLEAR_BELOW, band[1]))
    above = (max(line.frequency * _CLEAR_ABOVE, band[0]), band[1])
    low, high = max(below, above, key=lambda ends: ends[1] - ends[0])
    resonance = "If it is a resonance that you want to follow, set accept: tone."
    step = "put remove_lines first in the correlation's steps"
    if not (low > 0 and high > _NARROWEST_BAND * low):
        return f"If it is a machine, {step}. Imported correlations need another band. {resonance}"
    # Rounding must not take an end beyond the present band.
    low, high = max(float(f"{low:.2g}"), band[0]), min(float(f"{high:.2g}"), band[1])
    return (
        f"If it is a machine, set band: [{low:g}, {high:g}]; or, if you correlate the waveforms here, "
        f"{step}. {resonance}"
    )


CHECK = Check("tone", search, passed="No narrow line rules the coda.")
