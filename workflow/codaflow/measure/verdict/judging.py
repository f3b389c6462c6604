"""Runs the checks on a measurement, and turns their doubts into its verdict: sound, doubtful or unusable."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check, all_checks
from codaflow.measure.verdict.checks import noise
from codaflow.measure.verdict.checks.station import CHECK as STATION_CHECK
from codaflow.measure.verdict.checks.station import explained_breaks, left_out_note
from codaflow.measure.verdict.doubt import Doubt, stations_named
from codaflow.measure.verdict.stored_evidence import write_evidence
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.results.gain import Gain, gain_attributes

_CAUSES_OF_BREAKS = ("clock", "instrument")


class Outcome(NamedTuple):
    """What came of one check."""

    check: Check
    doubts: list[Doubt]
    why_not: str | None
    """The reason why it was not possible. None if it ran."""
    explained: str | None
    """What it found besides, that an earlier check has doubted already."""

    def listed(self) -> dict[str, str]:
        """As an entry of the list ``checks``."""
        if self.why_not:
            result, text = "not_possible", self.why_not
        elif self.doubts:
            result, text = "failed", " ".join(doubt.text for doubt in self.doubts)
        elif self.explained:
            result, text = "failed", self.explained
        else:
            result, text = "passed", self.check.passed
        return {"name": self.check.name or self.check.cause, "result": result, "text": text}


def run_checks(measurement: AssessedMeasurement) -> list[Outcome]:
    """The outcome of every check, in their order."""
    outcomes = []
    causes: set[str] = set()
    for check in all_checks():
        why_not = _why_left_out(measurement, check, causes) or check.why_not(measurement)
        doubts = [] if why_not else list(check.search(measurement))
        if doubts:
            causes.add(check.cause)
        if check.cause in _CAUSES_OF_BREAKS:
            for doubt in doubts:
                measurement.named_stations |= stations_named(doubt.text, measurement.pairs.stations)
        explained = explained_breaks(measurement) if check is STATION_CHECK else None
        outcomes.append(Outcome(check, doubts, why_not, explained))
    return outcomes


def _why_left_out(measurement: AssessedMeasurement, check: Check, causes: set[str]) -> str | None:
    """``causes`` are those that earlier checks have found."""
    if check.needs_coda and noise.is_mostly_ringing(measurement):
        return "Most of the coda is the ringing of the band-pass filter."
    unaccepted = [cause for cause in check.explained_by if cause not in (measurement.settings.accept or ())]
    for cause in (*unaccepted, *check.blinded_by):
        if cause in causes:
            return f"The doubt '{cause}' can make the same signs."
    return None


def judge(measurement: AssessedMeasurement) -> dict[str, Any]:
    """The content of the measurement's JSON file: see ``docs/verdict.md``.

    If the series is noise, its flags are changed to say so.
    """
    outcomes = run_checks(measurement)
    doubts = [doubt for outcome in outcomes for doubt in outcome.doubts]
    if noise.is_noise(measurement):
        measurement.flag_as_noise()

    accepted_causes = measurement.settings.accept or ()
    standing = [doubt for doubt in doubts if doubt.cause not in accepted_causes]
    accepted = [doubt for doubt in doubts if doubt.cause in accepted_causes]
    word = "doubtful" if standing else "sound"
    # A fault that leaves out the check of the gain also spoils its estimate.
    (of_gain,) = (outcome for outcome in outcomes if outcome.check.cause == "gain")
    gain = None if of_gain.why_not else measurement.gain.stated
    if not np.any(measurement.series.flag == Flag.GOOD):
        # Without one good value there is nothing to accept, and there must be a reason.
        word, accepted, gain = "unusable", [], None
        standing = doubts or [noise.below_min_coherence(measurement)]

    left_out = [station for station in measurement.broken_stations if len(station.left_out)]
    return {
        "verdict": word,
        "doubts": [doubt._asdict() for doubt in standing],
        "accepted": [doubt._asdict() for doubt in accepted],
        "gain": gain._asdict() if gain else None,
        "checks": [outcome.listed() for outcome in outcomes],
        "left_out": [{"station": one.names[0], "text": left_out_note(measurement, one)} for one in left_out],
    }


def write_verdict(file: store.Writer, measurement: AssessedMeasurement, verdict: dict[str, Any]) -> None:
    """Store the result of ``judge`` in the measurement's netCDF file, with the evidence for its figure."""
    file.describe(
        verdict=verdict["verdict"],
        doubts=json.dumps(verdict["doubts"]),
        accepted=json.dumps(verdict["accepted"]),
        checks=json.dumps(verdict["checks"]),
        left_out=json.dumps(verdict["left_out"]),
        **gain_attributes(Gain(**verdict["gain"]) if verdict["gain"] else None),
    )
    write_evidence(file, measurement)
