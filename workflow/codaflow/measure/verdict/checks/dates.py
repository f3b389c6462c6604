"""Some of a station's records are wrongly dated, and were left out. ``io/archive/dates.py`` finds them."""

from __future__ import annotations

from collections.abc import Iterator

from codaflow.core.times import iso_of_days
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt for each run of such records. Its period is the true one, where that is known."""
    for records in measurement.misdated or ():
        first, last = records.true_days if records.is_rollover else (records.first, records.last)
        text = f"{records.seen} {records.advice}"
        yield Doubt(CHECK.cause, text, iso_of_days(first), iso_of_days(last + 1), None)


def _why_not(measurement: AssessedMeasurement) -> str | None:
    if measurement.misdated is None:
        return "Only an archive of waveforms shows wrong dates, and these correlations were given."
    return None


CHECK = Check(
    "dates",
    search,
    needs_coda=False,
    passed="No records are dated 1024 weeks off, or in the future.",
    why_not=_why_not,
)
