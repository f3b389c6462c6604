"""Measuring a group of pairs in one part of the record."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.correlate.gathering import Source
from codaflow.measure.combining.measured_pairs import method_of, method_summands
from codaflow.measure.combining.sums import LevelledPair, Totals, residual_sums
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.engine.division import later_stacks
from codaflow.measure.engine.one_pair import MeasuredPair, measure_link
from codaflow.measure.pair.clock import Clock
from codaflow.measure.pair.families import families, links
from codaflow.measure.pair.reference_state import ReferenceState
from codaflow.measure.series import Estimates, read_estimates
from codaflow.measure.uncertainty.pooling import independent_step
from codaflow.measure.uncertainty.sums import TERMS
from codaflow.results.correlogram import Correlogram
from codaflow.results.memory_file import MemoryFile
from codaflow.study.measurements import CodaMeasurement

_EARLIER_STACKS = 16  # before a part, so that its first values have some to share their errors with


class Members:
    """The pairs of a group, link by link. A link has the pairs of the same two stations, or of an array.

    ``candidates`` are these pairs, and all that may continue them.
    """

    def __init__(self, pairs: Sequence[Pair], candidates: Sequence[Pair], settings: CodaMeasurement) -> None:
        self._links = links(pairs, settings.is_joint)
        self._family_of = families(candidates, settings.join)
        self.pairs = [pair for link in self._links for pair in link]

    def read(self, source: Source, span: slice) -> Iterator[dict[Pair, list[Correlogram]]]:
        """For each link: by pair, the correlograms of its family within a span of the time axis."""
        needed = [
            list(dict.fromkeys(member for pair in link for member in self._family_of[pair]))
            for link in self._links
        ]
        for link, correlograms in zip(self._links, source.read(needed, span), strict=True):
            by_pair = {correlogram.pair: correlogram for correlogram in correlograms}
            yield {pair: [by_pair[member] for member in self._family_of[pair]] for pair in link}


class PairInPart(NamedTuple):
    """One pair in one part."""

    pair: Pair
    measured: MeasuredPair
    """On the time axis of the part with its margins."""
    rows: BlockMeans | None
    """Its aligned rows within the part itself, for the diagnostics. None if it has none."""
    weight: float
    """Of those rows in the dv/v of all pairs."""


def with_margins(span: slice, source: Source, settings: CodaMeasurement) -> slice:
    """A part's span of the time axis, with the rows around it that its moving stacks need.

    More earlier rows are added for the errors of single pairs, which rest on the stacks nearby. At the edge
    of a part those errors still differ by a few percent from those of an undivided record. The errors of the
    whole measurement and of the stations are made later, from all parts.
    """
    earlier = _EARLIER_STACKS + 2 * independent_step(settings.smooth / source.stack_seconds)
    later = later_stacks(settings, source.stack_seconds)
    return slice(max(span.start - earlier, 0), min(span.stop + later, len(source.time)))


class Part:
    """The pairs' series and their sums in a ``span`` of the time axis. Call ``measure``, then ``file``.

    ``wide_span`` is the span with its margins.
    """

    def __init__(self, source: Source, span: slice, members: Members, settings: CodaMeasurement) -> None:
        self._source = source
        self._members = members
        self._settings = settings
        self.span = span
        self.wide_span = with_margins(span, source, settings)
        self._rows = source.rows(self.wide_span)  # counted from the start of the wide span
        self._is_inside = self._within_span(self._rows)
        self._totals = {kind: Totals(self._rows) for kind in (residual_sums, *method_summands(settings))}
        self._axes: dict[str, NDArray[Any]] = {}

        clock_names = Clock._fields if settings.measures_clock else ()
        kept_names = getattr(method_of(settings), "KEPT", ())
        self._columns: dict[str, list[NDArray[Any]]] = {
            name: [] for name in (*Estimates._fields, *clock_names, *kept_names)
        }

    def _within_span(self, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
        places = rows + self.wide_span.start
        return (places >= self.span.start) & (places < self.span.stop)

    def measure(self, states: Sequence[ReferenceState | None] | None) -> Iterator[PairInPart]:
        """Each pair in turn. ``states`` has one for each pair; the first part has none."""
        state_of = dict(zip(self._members.pairs, states or (), strict=False))
        for link in self._members.read(self._source, self.wide_span):
            measured_link = []
            for pair, measured in measure_link(link, self._settings, state_of):
                measured_link.append(LevelledPair(pair, measured.file, read_estimates(measured.file)))
                self._keep_series(measured.file)
                yield self._inside(pair, measured)
            for summands, totals in self._totals.items():
                totals.add(summands(measured_link))

    def _inside(self, pair: Pair, measured: MeasuredPair) -> PairInPart:
        if measured.residuals is None:
            return PairInPart(pair, measured, None, 0.0)
        rows = BlockMeans.of_rows(measured.coda_pair, measured.residuals)
        rows = rows.between(self.span, self.wide_span.start)
        if not len(rows.count):
            return PairInPart(pair, measured, None, 0.0)
        is_inside = self._within_span(np.flatnonzero(measured.file["count"]))
        weight = measured.file["evidence"][is_inside, TERMS.index("curvature")].sum()
        return PairInPart(pair, measured, rows, float(weight))

    def _keep_series(self, file: MemoryFile) -> None:
        """What the measurement needs of each single pair. All else is only summed."""
        self._axes = {name: file[name] for name in getattr(method_of(self._settings), "AXES", ())}
        rows = self._rows[self._is_inside]
        for name, column in self._columns.items():
            values = file[name][rows] if name in file else np.full(len(rows), np.nan)
            column.append(values.astype(np.float32) if values.dtype == np.float64 else values)

    def file(self) -> MemoryFile:
        """The series as ``pair_<name>(pair, place)``, and the sums along ``row``.

        ``place`` and ``row`` are places on the whole time axis. The sums leave out those without data.
        """
        file = MemoryFile()
        places = self._rows + self.wide_span.start
        file.add("place", "place", places[self._is_inside])
        for name, column in self._columns.items():
            values = np.array(column)
            file.add(f"pair_{name}", ("pair", "place", f"{name}_column")[: values.ndim], values)
        has_data = self._is_inside.copy()
        has_data[self._is_inside] = np.any(self._columns["count"], axis=0)
        file.add("row", "row", places[has_data])
        for summands, totals in self._totals.items():
            totals.write(file, summands.__name__, has_data)
        for name, axis in self._axes.items():
            file.add(name, name, axis)
        return file
