"""The two steps of every measurement: each pair by itself, and then all pairs together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.measure.combining.measured_pairs import MeasuredPairs, method_of
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.diagnostics.of_pair import diagnose_pair
from codaflow.measure.pair.clock import Clock, write_clock
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.pair.joining import joined, seam_variance
from codaflow.measure.pair.reference_state import ReferenceState
from codaflow.measure.series import write_estimates, write_table
from codaflow.measure.uncertainty.budget import TERMS, ErrorBudget
from codaflow.measure.uncertainty.pair_residuals import PairResiduals
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.judging import judge, write_verdict
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.results.files import PathLike, write_json
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement


def write_pair(path: PathLike, own: Pair, family: Sequence[Correlogram], settings: CodaMeasurement) -> None:
    """A pair's file: what ``measure_pair`` finds, and the pair's symptoms."""
    with store.create(path, f"{own.name} by {settings.method}", settings.settings()) as file:
        pair, audit = measure_pair(file, own, family, settings)
        if audit:
            diagnose_pair(pair, BlockMeans.of_rows(pair, audit).in_blocks(), audit.freedom).write(file)


def measure_pair(
    file: store.Writer,
    own: Pair,
    family: Sequence[Correlogram],
    settings: CodaMeasurement,
    standard: ReferenceState | None = None,
) -> tuple[CodaPair, PairResiduals | None]:
    """Measure one pair of a family, with those that continue it. Store its series, and what is needed to
    combine pairs. A pair without rows has no audit."""
    correlogram, members, seams = joined(own, family, settings)
    pair, times, audit = CodaPair(correlogram, settings, standard), len(correlogram.time), None
    found, rows = method_of(settings).measure_pair(pair, settings), pair.data.rows
    kept = np.flatnonzero(np.isin(rows, members[own]))
    estimates = found.estimates
    if len(rows):
        audit = PairResiduals(pair, found)
        evidence = audit.evidence(seam_variance(seams, rows, pair.in_reference))
        assessment = ErrorBudget(estimates, evidence, pair.width, one_pick=True)
        estimates = assessment.estimates(settings.min_coherence)
    estimates = estimates.at(kept).on_axis(rows[kept], times)
    if not len(rows):
        estimates.flag[members[own]] = Flag.NO_REFERENCE
    file.describe(
        pair=correlogram.pair.name,
        sign=store.DVV_SIGN,
        stack_seconds=correlogram.stack_seconds,
        smooth_seconds=settings.smooth,
        causal=settings.causal,
        coda_start=pair.coda[0],
        coda_end=pair.coda[1],
        coda_velocity=settings.coda_velocity,
        band=pair.data.band,
        chain=next(iter(members)).name,
        seams=np.ravel([seam for seam in seams if seam.row in members[own]]).tolist() or None,
        **correlogram.geometry,
    )
    file.add("time", "time", correlogram.time, long_name="start of the stack")
    write_estimates(file, estimates)
    found.write(file)
    if settings.measures_clock and pair.has_two_clocks:
        clock = Clock(*np.array(found.clock or np.empty((2, 0)))[:, kept])
        write_clock(file, clock.on_axis(rows[kept], times))
    if len(rows):
        file.describe(neighbour_coherence=np.median(assessment.neighbours))
        sums, terms = evidence.matrix()[kept], " ".join(TERMS)
        file.add("evidence", ("row", "term"), sums, long_name="what the errors come from", terms=terms)
    return pair, audit


def write_measurement(pairs: MeasuredPairs, output: Any, name: str, settings: CodaMeasurement) -> None:
    """Combine the pairs. ``output`` has the path ``netcdf``, or ``csv`` and ``json``, or all three."""
    examined = AssessedMeasurement(pairs, method_of(settings).combine(pairs, settings), settings)
    verdict = judge(examined)
    pairs.explain_gaps(examined.combined.total)
    if hasattr(output, "netcdf"):
        with store.create(output.netcdf, f"Relative velocity change: {name}", settings.settings()) as file:
            pairs.write(file, examined.combined)
            write_verdict(file, examined, verdict)
    if hasattr(output, "csv"):
        write_table(output.csv, pairs.time, examined.combined.total)
        write_json(output.json, verdict)
