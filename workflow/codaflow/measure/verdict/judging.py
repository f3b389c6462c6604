"""Runs the checks on a measurement, and turns their doubts into its verdict: sound, doubtful or unusable."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import all_checks
from codaflow.measure.verdict.checks import noise
from codaflow.measure.verdict.doubt import Doubt
from codaflow.measure.verdict.stored_evidence import write_evidence
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.results.gain import Gain, gain_attributes


def run_checks(measurement: AssessedMeasurement) -> dict[str, list[Doubt]]:
    """The doubts of each check that ran, by cause. A check that passed has an empty list."""
    has_coda = not noise.is_mostly_ringing(measurement)
    accepted_causes = measurement.settings.accept or ()
    doubts: dict[str, list[Doubt]] = {}
    for check in all_checks():
        if check.needs_coda and not has_coda:
            continue
        unaccepted = [cause for cause in check.explained_by if cause not in accepted_causes]
        if any(doubts.get(cause) for cause in (*unaccepted, *check.blinded_by)):
            continue
        doubts[check.cause] = list(check.search(measurement))
    return doubts


def judge(measurement: AssessedMeasurement) -> dict[str, Any]:
    """The content of the measurement's JSON file: ``verdict``, ``doubts``, ``accepted`` and ``gain``.

    If the series is noise, its flags are changed to say so.
    """
    by_cause = run_checks(measurement)
    doubts = [doubt for of_cause in by_cause.values() for doubt in of_cause]
    if noise.is_noise(measurement):
        measurement.flag_as_noise()

    if not np.any(measurement.series.flag == Flag.GOOD):
        # Without one good value there is nothing to accept, and there must be a reason.
        return _verdict("unusable", doubts or [noise.below_min_coherence(measurement)], [], None)

    accepted_causes = measurement.settings.accept or ()
    standing = [doubt for doubt in doubts if doubt.cause not in accepted_causes]
    accepted = [doubt for doubt in doubts if doubt.cause in accepted_causes]
    # A fault that leaves out the check of the gain also spoils its estimate.
    gain = measurement.gain.stated if "gain" in by_cause else None
    return _verdict("doubtful" if standing else "sound", standing, accepted, gain)


def _verdict(word: str, standing: list[Doubt], accepted: list[Doubt], gain: Gain | None) -> dict[str, Any]:
    return {
        "verdict": word,
        "doubts": [doubt._asdict() for doubt in standing],
        "accepted": [doubt._asdict() for doubt in accepted],
        "gain": gain._asdict() if gain else None,
    }


def write_verdict(file: store.Writer, measurement: AssessedMeasurement, verdict: dict[str, Any]) -> None:
    """Store the result of ``judge`` in the measurement's netCDF file, with the evidence for its figure."""
    file.describe(
        verdict=verdict["verdict"],
        doubts=json.dumps(verdict["doubts"]),
        accepted=json.dumps(verdict["accepted"]),
        **gain_attributes(Gain(**verdict["gain"]) if verdict["gain"] else None),
    )
    write_evidence(file, measurement)
