"""Parts of the series share no pair, so a change between those parts cannot be measured."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codaflow.core.errors import listing
from codaflow.core.pairs import Pair
from codaflow.measure.combining.levels import linked_parts
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt
from codaflow.results.flags import Flag
from codaflow.study.measurements import FixedReference

_MOST_PARTS_NAMED = 5


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for the times that no pair links to the fixed reference, or else to the series' start."""
    if measurement.settings.join is False:
        advice = "If a sensor was renamed or replaced, set join: true."
    else:
        advice = "If a station was renamed, set join: {XX.NEW: XX.OLD}. If a sensor moved, measure each part."
    if isinstance(measurement.settings.reference, FixedReference):
        return _without_reference(measurement, advice)
    return _separate_parts(measurement, advice)


def _without_reference(measurement: AssessedMeasurement, advice: str) -> Iterator[Doubt]:
    flags = [series.flag for series in measurement.pairs.series.values()]
    lacks_reference = np.any([flag == Flag.NO_REFERENCE for flag in flags], axis=0)
    is_lost = lacks_reference & (measurement.combined.total.count == 0)
    if is_lost.any():
        seen = "The pairs that record {when} have no data in the reference period, so there is no dv/v then."
        yield doubt(measurement, CHECK.cause, np.flatnonzero(is_lost), None, seen, advice)


def _separate_parts(measurement: AssessedMeasurement, advice: str) -> Iterator[Doubt]:
    part_of_time = linked_parts(list(measurement.pairs.chains().values()))  # negative without data
    parts_in_order = list(dict.fromkeys(part_of_time[part_of_time >= 0]))
    for part in parts_in_order[1 : 1 + _MOST_PARTS_NAMED]:
        rows = np.flatnonzero(part_of_time == part)
        recording = [name for name, series in measurement.pairs.series.items() if series.count[rows].any()]
        sensors = sorted({channel[:-1] + "?" for name in recording for channel in Pair.named(name)})
        seen = (
            f"The values {{when}} come from {listing(sensors, 3)}, and share no pair with the earlier ones. "
            "Each part has its own zero, so a change between them is lost."
        )
        yield doubt(measurement, CHECK.cause, rows, None, seen, advice)


CHECK = Check(
    "unlinked", search, needs_coda=False, passed="Pairs link all times, so the series has one zero."
)
