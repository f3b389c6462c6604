"""Measuring one pair: the method's picks, then their errors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import SettingError
from codaflow.core.pairs import Pair
from codaflow.measure.coda.overlap import Overlap
from codaflow.measure.combining.measured_pairs import method_of
from codaflow.measure.combining.sums import ArrayMember
from codaflow.measure.pair.clock import Clock, write_clock
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.pair.joining import joined, seam_variance
from codaflow.measure.pair.reference_state import ReferenceState
from codaflow.measure.series import Estimates, write_estimates
from codaflow.measure.uncertainty.budget import ErrorBudget
from codaflow.measure.uncertainty.pair_residuals import PairResiduals
from codaflow.measure.uncertainty.sums import TERMS
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.results.flags import Flag
from codaflow.results.memory_file import MemoryFile
from codaflow.study.measurements import NO_OVERLAP, CodaMeasurement


class MeasuredPair(NamedTuple):
    """One pair, on the time axis of the correlograms that it was measured from."""

    file: MemoryFile
    """Its series, the method's own variables, and ``evidence``: the ``ResidualSums`` as (row, term)."""
    coda_pair: CodaPair
    residuals: PairResiduals | None
    """None if the pair has no rows."""
    picks: Estimates
    """(row,) The method's, for the rows of ``coda_pair``."""
    folds: NDArray[np.float32] = np.empty(0, np.float32)
    """See ``ReferenceState``."""

    def reference_state(self) -> ReferenceState | None:
        """What the later parts of the record need. None if the pair has no rows."""
        if self.residuals is None:
            return None
        return self.residuals.reference_state()._replace(folds=self.folds)


def measure_link(
    link: Mapping[Pair, Sequence[Correlogram]],
    settings: CodaMeasurement,
    states: Mapping[Pair, ReferenceState | None],
) -> Iterator[tuple[Pair, MeasuredPair]]:
    """Measure each pair of a ``link``, which gives its family. A joint method then measures them together."""
    each = ((pair, measure_pair(pair, family, settings, states.get(pair))) for pair, family in link.items())
    if not settings.is_joint:
        yield from each
        return
    if any(Overlap.of(correlogram) for family in link.values() for correlogram in family):
        raise SettingError("method", NO_OVERLAP)
    by_pair = dict(each)
    members = []
    for pair, measured in by_pair.items():
        freedom = measured.residuals.freedom if measured.residuals else 0.0
        members.append(ArrayMember(pair, measured.file, measured.coda_pair, measured.picks, freedom))
    for pair, folds in zip(by_pair, method_of(settings).measure_array(members, settings), strict=True):
        yield pair, by_pair[pair]._replace(folds=folds)


def measure_pair(
    pair: Pair,
    family: Sequence[Correlogram],
    settings: CodaMeasurement,
    reference_state: ReferenceState | None = None,
) -> MeasuredPair:
    """Measure a pair as one record with those of its ``family`` that continue it, and keep its own rows.

    ``reference_state`` is given for a part of the record that comes after the reference period.
    """
    correlogram, rows_by_pair, seams = joined(pair, family, settings)
    coda_pair = CodaPair(correlogram, settings, reference_state)
    result = method_of(settings).measure_pair(coda_pair, settings)
    rows = coda_pair.data.rows
    own_rows = np.flatnonzero(np.isin(rows, rows_by_pair[pair]))
    times = len(correlogram.time)

    file = MemoryFile()
    file.describe(
        pair=correlogram.pair.name,
        sign=store.DVV_SIGN,
        **correlogram.time_attributes(),
        smooth_seconds=settings.smooth,
        causal=settings.causal,
        coda_start=coda_pair.coda[0],
        coda_end=coda_pair.coda[1],
        max_lag=float(np.abs(correlogram.lag).max()),
        coda_velocity=settings.coda_velocity,
        band=coda_pair.data.band,
        band_pass="Butterworth" if coda_pair.is_filtered else None,
        chain=next(iter(rows_by_pair)).name,
        seams=np.ravel([seam for seam in seams if seam.row in rows_by_pair[pair]]).tolist() or None,
        **correlogram.geometry,
    )
    file.add("time", "time", correlogram.time, long_name="start of the stack")

    residuals = None
    if len(rows):
        residuals = PairResiduals(coda_pair, result)
        sums = residuals.sums(seam_variance(seams, rows, coda_pair.in_reference))
        budget = ErrorBudget(result.estimates, sums, coda_pair.shared_rows, one_pick=True)
        series = budget.estimates(settings.min_coherence).at(own_rows).on_axis(rows[own_rows], times)
        file.describe(neighbour_coherence=np.median(budget.neighbours))
        file.add(
            "evidence",
            ("row", "term"),
            sums.matrix()[own_rows],
            long_name="what the errors come from",
            terms=" ".join(TERMS),
        )
    else:
        series = result.estimates.on_axis(rows, times)
        series.flag[rows_by_pair[pair]] = Flag.NO_REFERENCE
    write_estimates(file, series)
    result.write(file)
    if settings.measures_clock and coda_pair.has_two_clocks:
        clock = Clock(*np.array(result.clock or np.empty((2, 0)))[:, own_rows])
        write_clock(file, clock.on_axis(rows[own_rows], times))
    return MeasuredPair(file, coda_pair, residuals, result.estimates)
