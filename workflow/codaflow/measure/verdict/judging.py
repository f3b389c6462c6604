"""The verdict on a measurement: sound, doubtful or unusable, with the reasons."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.checks import noise_field, picks, stations
from codaflow.measure.verdict.doubt import Doubt, doubt
from codaflow.results import store
from codaflow.results.flags import Flag

_EXPLAIN_ALL = ("tone", "clock", "instrument", "range")
# In the order of the search. A cause is not looked for if one of those beside it has the same symptoms.
CAUSES: dict[str, tuple[Callable[[AssessedMeasurement], Iterator[Doubt]], tuple[str, ...]]] = {
    "unlinked": (stations.unlinked, ()),
    "tone": (noise_field.tone, ()),
    "clock": (stations.clock, ("tone",)),
    "instrument": (stations.instrument, ("tone",)),
    "range": (picks.out_of_range, ("clock", "instrument")),
    "spectrum": (noise_field.spectrum, _EXPLAIN_ALL),
    "sources": (noise_field.sources, (*_EXPLAIN_ALL, "spectrum")),
    "noise": (noise_field.noise, ("clock", "instrument", "range", "sources")),
    "disagreement": (picks.disagreement, (*_EXPLAIN_ALL, "spectrum", "sources", "noise")),
}
_PHASES_KEPT = 3


def judge(found: AssessedMeasurement) -> dict[str, Any]:
    """The content of the measurement's JSON file. If the series is noise, its flags are changed to say so."""
    doubts: list[Doubt] = []
    is_noise = noise_field.is_noise(found)
    for cause, (search, explained_by) in CAUSES.items():
        is_ringing = cause != "noise" and found.mean("ringing") > 0.5
        if not (is_ringing or any(one.cause in explained_by for one in doubts)):
            doubts += search(found)
    if is_noise:
        found.distrust()
    accepted = found.settings.accept or ()
    is_empty = not np.any(found.series.flag == Flag.GOOD)
    if is_empty and not doubts:
        # Every value is flagged, although it is better than chance.
        seen = f"No value {{when}} reaches min_coherence, {found.settings.min_coherence:g}."
        chance = np.median(found.whole.chance)
        advice = f"Lengthen the stack, set smooth, or lower min_coherence: chance reaches only {chance:.2f}."
        doubts.append(doubt(found, "noise", found.rows, None, seen, advice))
    standing = [one._asdict() for one in doubts if one.cause not in accepted or is_empty]
    return {
        "verdict": "unusable" if is_empty else "doubtful" if standing else "sound",
        "doubts": standing,
        "accepted": [one._asdict() for one in doubts if one.cause in accepted and not is_empty],
    }


def write_verdict(file: store.Writer, found: AssessedMeasurement, verdict: dict[str, Any]) -> None:
    """Into the measurement's netCDF file, with the evidence that its figure shows."""
    whole, time = found.whole, found.pairs.time
    file.describe(
        verdict=verdict["verdict"],
        doubts=json.dumps(verdict["doubts"]),
        accepted=json.dumps(verdict["accepted"]),
        pair_correlation=found.dependence,
        neighbour_coherence=np.median(whole.neighbours),
    )
    known = np.isfinite(found.series.dvv_error)
    for name, values, text in (
        ("chance_coherence", whole.chance, "coherence that unrelated noise exceeds once in a hundred"),
        ("neighbours_coherence", whole.neighbours, "coherence with the neighbouring stacks"),
        (
            "dvv_random_error",
            np.where(known, whole.random, np.nan),
            "part of the error that is new in each stack",
        ),
    ):
        column = np.full(len(time), np.nan, np.float32)
        column[found.rows] = values
        file.add(name, "time", column, units="1", long_name=text)
    joins = [
        (attrs["pair"], *seam)
        for attrs in found.pairs.described
        for seam in np.reshape(attrs.get("seams", ()), (-1, 2))
    ]
    if joins:
        names, rows, errors = map(np.array, zip(*joins, strict=True))
        file.add("join_pair", "join", names)
        file.add("join_time", "join", time[rows.astype(int)], long_name="first stack of the new sensor")
        file.add("join_error", "join", errors, units="1", long_name="standard error of dv/v across the join")

    by_station = found.spectra()
    heights = {name: noise_field.prominence(spectra, found) for name, (spectra, _) in by_station.items()}
    station = max(heights, key=lambda name: np.max(heights[name] * by_station[name][0][2]))
    file.add("line_frequency", "line_frequency", by_station[station][0][0], units="Hz", long_name="frequency")
    text = "power at late lags over that of nearby frequencies"
    file.add("line_height", "line_frequency", heights[station], units="1", long_name=text, station=station)
    file.describe(line_station=station)

    file.add("block", "block", time[found.block_rows], long_name="start of a part of the record")
    text = "change of the coda's mean frequency that dv/v does not explain"
    file.add("spectrum_shift", "block", found.by_block("spectrum_shift"), units="1", long_name=text)
    ranked = sorted(found.symptoms, key=lambda pair: -found.symptoms[pair].turn.score)
    if shown := [pair for pair in ranked if pair.kind != "auto"][:_PHASES_KEPT]:
        file.add("phase_pair", "phase_pair", np.array([pair.name for pair in shown]))
        phases = [found.by_block("phase", [pair]) for pair in shown]
        file.add(
            "phase",
            ("phase_pair", "block"),
            phases,
            units="rad",
            long_name="phase that is the same at all lags",
        )
