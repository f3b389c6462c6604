"""Measuring a group of pairs through the whole record, part by part."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import pairwise

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.correlate.gathering import Source
from codaflow.measure.combining.measured_pairs import MeasuredPairs, method_of, method_summands
from codaflow.measure.combining.sums import Totals
from codaflow.measure.diagnostics.block_means import BlockMeans, StoredMeans, read_means
from codaflow.measure.diagnostics.collection import DiagnosticsByPair
from codaflow.measure.diagnostics.gain_evidence import GainGatherer
from codaflow.measure.diagnostics.of_pair import CodaDiagnostics, diagnose_pair
from codaflow.measure.diagnostics.turns import TurnGatherer
from codaflow.measure.engine.division import MEAN_DAYS, stacks_per_day
from codaflow.measure.engine.one_pair import measure_link
from codaflow.measure.engine.parts import Members, PairInPart, Part
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.pair.joining import joined
from codaflow.measure.pair.reference_state import (
    ReferenceState,
    read_reference_states,
    write_reference_states,
)
from codaflow.results.correlogram import Correlogram
from codaflow.results.files import plain
from codaflow.results.memory_file import MemoryFile, Stored, opened
from codaflow.study.measurements import CodaMeasurement

# Gives the finished part of a span: one that was kept earlier, or else by calling the function.
PartKeeper = Callable[[slice, Callable[[], MemoryFile]], Stored]
# Is shown each pair in each part. In the last part, it also gets the pair's diagnostics.
PairWatcher = Callable[[Part, PairInPart, CodaDiagnostics | None], None]


class GroupMeasurer:
    """Measures the ``members`` of a group from a ``source`` of correlations."""

    def __init__(
        self, source: Source, members: Members, settings: CodaMeasurement, watcher: PairWatcher | None = None
    ) -> None:
        self.source = source
        self.members = members
        self.settings = settings
        self._watcher = watcher or (lambda part, pair, diagnostics: None)
        self._rows_per_mean = MEAN_DAYS * stacks_per_day(source.stack_seconds)

    def measure(
        self, ends: Sequence[int], keeper: PartKeeper = lambda span, measure: measure()
    ) -> tuple[list[Stored], MemoryFile]:
        """The finished parts, which have these ``ends`` on the time axis, and the latest part.

        Where a part ends does not depend on when it is measured. So an update that reuses finished parts
        equals a run from scratch.
        """
        finished: list[Stored] = []
        states = None
        for start, stop in pairwise([0, *ends]):
            span = slice(start, stop)
            if finished and not self.source.covers(span):
                continue
            finished.append(keeper(span, partial(self._finished_part, span, states)))
            if states is None:
                with opened(finished[0]) as file:
                    states = read_reference_states(file)
        latest_span = slice(max(ends, default=0), len(self.source.time))
        return finished, self._latest_part(latest_span, states, finished)

    def _finished_part(self, span: slice, states: list[ReferenceState | None] | None) -> MemoryFile:
        """With means of its rows, for later diagnostics. The first part also gives the reference states."""
        part = Part(self.source, span, self.members, self.settings)
        means = StoredMeans()
        weights, new_states = [], []
        for pair in part.measure(states):
            means.add(pair.rows.by_time(self._rows_per_mean) if pair.rows else None)
            weights.append(pair.weight)
            new_states.append(pair.measured.reference_state())
            self._watcher(part, pair, None)
        file = part.file()
        means.write(file)
        file.add("weight", "pair", weights)
        if states is None:
            write_reference_states(file, new_states)
        return file

    def _latest_part(
        self, span: slice, states: list[ReferenceState | None] | None, finished: list[Stored]
    ) -> MemoryFile:
        """With the pairs' attributes, and their diagnostics over the whole record."""
        part = Part(self.source, span, self.members, self.settings)
        by_pair = DiagnosticsByPair()
        gain = GainGatherer()
        turns = TurnGatherer()
        described = []
        each_state = states or [None] * len(self.members.pairs)
        each_pair = zip(part.measure(states), each_state, self._history(finished), strict=True)
        for pair, state, (earlier_means, earlier_weight) in each_pair:
            described.append(json.dumps(plain(pair.measured.file.attrs), separators=(",", ":")))
            diagnostics = None
            if blocks_and_freedom := self._blocks(pair, state, earlier_means):
                blocks, freedom = blocks_and_freedom
                diagnostics = diagnose_pair(pair.measured.coda_pair, blocks, freedom)
                gain.add(pair.measured.coda_pair, blocks)
                turns.add(pair.measured.coda_pair, blocks, freedom)
                by_pair.add(pair.pair, diagnostics, earlier_weight + pair.weight)
            self._watcher(part, pair, diagnostics)
        file = part.file()
        file.describe(start=str(self.source.time[0]), times=len(self.source.time))
        file.add("described", "pair", np.array(described, object))
        by_pair.write(file)
        gain.write(file)
        turns.write(file)
        return file

    def _history(self, finished: list[Stored]) -> Iterator[tuple[BlockMeans | None, float]]:
        """For each pair: its means in all finished parts, and their weight."""
        if not finished:
            yield from [(None, 0.0)] * len(self.members.pairs)
            return
        with ExitStack() as stack:
            files = [stack.enter_context(opened(part)) for part in finished]
            weights = np.sum([file["weight"] for file in files], axis=0)
            yield from zip(read_means(files), weights, strict=True)

    def _blocks(
        self, pair: PairInPart, state: ReferenceState | None, earlier_means: BlockMeans | None
    ) -> tuple[BlockMeans, float] | None:
        """The blocks of a pair's whole record, and its coda's independent samples. None if it has no rows."""
        residuals = pair.measured.residuals
        if state and earlier_means:
            latest_means = [pair.rows.by_time(self._rows_per_mean)] if pair.rows else []
            blocks = BlockMeans.joined([earlier_means, *latest_means]).in_even_blocks()
            return blocks, state.freedom
        if pair.rows and residuals:
            return pair.rows.in_blocks(), residuals.freedom
        return None

    def level(self, pairs: MeasuredPairs) -> MemoryFile | None:
        """The method's sums over the group, at the zero of all ``pairs``. None if that changes nothing.

        The pairs' matrices were not kept, and so are made again.
        """
        if not pairs.has_levels(self.members.pairs):
            return None
        settings = self.settings
        totals = {summands: Totals(pairs.rows) for summands in method_summands(settings)}
        for link in self.members.read(self.source, slice(0, len(pairs.time))):
            levelled_link = [pairs.levelled(pair, file) for pair, file in self._method_files(link)]
            for summands, sums in totals.items():
                sums.add(summands(levelled_link))
        file = MemoryFile()
        file.add("row", "row", pairs.rows)
        for summands, sums in totals.items():
            sums.write(file, summands.__name__, np.ones(len(pairs.rows), bool))
        return file

    def _method_files(self, link: dict[Pair, list[Correlogram]]) -> Iterator[tuple[Pair, MemoryFile]]:
        """The method's own variables for each pair. Only a joint method needs the pairs' errors for them."""
        settings = self.settings
        if settings.is_joint:
            yield from ((pair, measured.file) for pair, measured in measure_link(link, settings, {}))
            return
        for pair, family in link.items():
            correlogram, rows_by_pair, _ = joined(pair, family, settings)
            file = MemoryFile()
            file.describe(chain=next(iter(rows_by_pair)).name)
            file.add("time", "time", correlogram.time)
            method_of(settings).measure_pair(CodaPair(correlogram, settings), settings).write(file)
            yield pair, file
