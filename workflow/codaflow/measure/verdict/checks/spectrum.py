"""The noise's spectrum changes. A shift of the coda's frequencies then passes for a stretch."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms
from codaflow.measure.verdict.slow_change import changes_slowly, too_few_blocks

_LEAST_EXPLAINED = 0.5  # of the coda's slow change, by a smooth change of its spectrum
_LEAST_SHIFT = 0.01  # RMS, as a fraction of the mean frequency
_LEAST_BIAS = 0.4  # RMS, in random errors


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt if a smooth filter explains most of the coda's slow change, and that biases dv/v."""
    if measurement.settings.equalise or not changes_slowly(measurement):
        return
    shift = measurement.by_block("spectrum_shift")
    bias = measurement.by_block("spectrum_bias")
    is_spectral = measurement.mean("spectral_change") > _LEAST_EXPLAINED * measurement.mean("slow_change") > 0
    is_shifted = rms(shift) > _LEAST_SHIFT
    is_biased = rms(bias) > _LEAST_BIAS * rms(measurement.budget.random)
    if is_spectral and is_shifted and is_biased:
        seen = (
            f"The noise's spectrum changes {{when}}: the coda's mean frequency moves by "
            f"{percent(np.nanmax(shift) - np.nanmin(shift))}, more than dv/v explains."
        )
        advice = "Set equalise: true, whiten the noise, or start the coda later."
        yield doubt(measurement, CHECK.cause, measurement.rows, np.nanmax(np.abs(bias)), seen, advice)


CHECK = Check(
    "spectrum",
    search,
    explained_by=("tone", "clock", "instrument", "station", "range"),
    passed="The spectrum does not change by enough to bias dv/v.",
    why_not=too_few_blocks,
)
