"""Measuring a group of pairs in one part of the record, with no file for any single pair."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.correlate.gathering import Source
from codaflow.measure.combining.measured_pairs import method_of
from codaflow.measure.combining.sums import CURVATURE, LevelledPair, Totals, residual_sums
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.engine.division import later_stacks
from codaflow.measure.engine.pipeline import measure_pair
from codaflow.measure.pair.clock import Clock
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.pair.families import families, links
from codaflow.measure.pair.reference_state import ReferenceState
from codaflow.measure.series import Estimates, read_estimates
from codaflow.measure.uncertainty.budget import independent_step
from codaflow.measure.uncertainty.pair_residuals import PairResiduals
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.study.measurements import CodaMeasurement, FixedReference

_EARLIER = 16  # stacks before a part, so that its first values have some to share their errors with


class Members:
    """A group's pairs, link by link. ``needed`` adds the pairs that may continue them."""

    def __init__(self, pairs: Sequence[Pair], needed: Sequence[Pair], settings: CodaMeasurement) -> None:
        self.links, self._families = links(pairs), families(needed, settings.join)
        self.pairs = [pair for link in self.links for pair in link]

    def read(self, source: Source, span: slice) -> Iterator[dict[Pair, list[Correlogram]]]:
        """For each link, the correlograms of each of its pairs' families."""
        sets = [list({one: 0 for pair in link for one in self._families[pair]}) for link in self.links]
        for link, correlograms in zip(self.links, source.read(sets, span), strict=True):
            held = {one.pair: one for one in correlograms}
            yield {pair: [held[member] for member in self._families[pair]] for pair in link}


class InPart(NamedTuple):
    """One pair in one part. ``means`` are its rows there, if it has any, and ``weight`` is theirs."""

    pair: CodaPair
    audit: PairResiduals | None
    attrs: dict[str, Any]
    means: BlockMeans | None
    weight: float


def with_margins(span: slice, source: Source, settings: CodaMeasurement) -> slice:
    """The stacks that a part's values and errors depend on."""
    earlier = _EARLIER + 2 * independent_step(settings.smooth / source.stack_seconds)
    stop = span.stop + later_stacks(settings, source.stack_seconds)
    return slice(max(span.start - earlier, 0), min(stop, len(source.time)))


class Part:
    """The pairs' series and their sums in a span of the time axis. ``write`` follows ``measure``."""

    def __init__(self, source: Source, span: slice, members: Members, settings: CodaMeasurement) -> None:
        self._source, self._span, self._members, self._settings = source, span, members, settings
        self._wide, self._method = with_margins(span, source, settings), method_of(settings)
        self._rows = source.rows(self._wide)
        self._own = (self._rows + self._wide.start >= span.start) & (
            self._rows + self._wide.start < span.stop
        )
        # Without a fixed reference, the method's sums have to wait for the pairs' levels.
        is_fixed = isinstance(settings.reference, FixedReference)
        self._totals = {
            summands: Totals(self._rows) for summands in (residual_sums, *self._asked("SUMMANDS") * is_fixed)
        }
        self._columns: dict[str, list[NDArray[Any]]] = {}
        self._axes: dict[str, NDArray[Any]] = {}

    def _asked(self, name: str) -> tuple[Any, ...]:
        return getattr(self._method, name, ())

    def measure(self, standards: Sequence[ReferenceState | None] | None) -> Iterator[InPart]:
        """Each pair in turn. The first part has no ``standards``."""
        given = dict(zip(self._members.pairs, standards or (), strict=False))
        for link in self._members.read(self._source, self._wide):
            measured = []
            for own, family in link.items():
                pair, audit = measure_pair(
                    record := store.MemoryFile(), own, family, self._settings, given.get(own)
                )
                measured.append(LevelledPair(own, record, read_estimates(record)))
                self._keep(record)
                means = (
                    BlockMeans.of_rows(pair, audit).between(self._span, self._wide.start) if audit else None
                )
                if means is None or not len(means.count):
                    yield InPart(pair, audit, record.attrs, None, 0)
                    continue
                ((rows, terms, _),) = residual_sums(measured[-1:])
                weight = terms["terms"][self._own[np.searchsorted(self._rows, rows)], CURVATURE].sum()
                yield InPart(pair, audit, record.attrs, means, float(weight))
            for summands, totals in self._totals.items():
                totals.add(summands(measured))

    def _keep(self, record: store.MemoryFile) -> None:
        self._axes = {name: record[name] for name in self._asked("AXES")}
        rows = self._rows[self._own]
        for name in (
            *Estimates._fields,
            *Clock._fields * self._settings.measures_clock,
            *self._asked("KEPT"),
        ):
            values = record[name][rows] if name in record else np.full(len(rows), np.nan)
            self._columns.setdefault(name, []).append(
                values.astype("f4") if values.dtype == float else values
            )

    def write(self, file: store.Writer) -> None:
        """``place`` are the times of the series, and ``row`` those of the sums."""
        places, columns = self._rows + self._wide.start, self._columns
        file.add("place", "place", places[self._own])
        for name, values in columns.items():
            file.add(
                f"pair_{name}", ("pair", "place", f"{name}_column")[: values[0].ndim + 1], np.array(values)
            )
        kept = self._own.copy()
        kept[kept] = np.any(columns["count"], axis=0)
        file.add("row", "row", places[kept])
        for summands, totals in self._totals.items():
            totals.write(file, summands.__name__, kept)
        for name, axis in self._axes.items():
            file.add(name, name, axis)
