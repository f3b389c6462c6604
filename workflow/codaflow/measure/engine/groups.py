"""The jobs on a group of pairs. Finished parts of the record are stored, and measured only once."""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.core.version import __version__
from codaflow.correlate.gathering import DayFiles, Source
from codaflow.measure.combining.measured_pairs import MeasuredPairs, method_of
from codaflow.measure.combining.sums import Totals
from codaflow.measure.diagnostics.block_means import BlockMeans, StoredMeans, read_means
from codaflow.measure.diagnostics.collection import DiagnosticsByPair
from codaflow.measure.diagnostics.of_pair import diagnose_pair
from codaflow.measure.engine.division import MEAN_DAYS, stacks_per_day
from codaflow.measure.engine.parts import Members, Part, with_margins
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.pair.joining import joined
from codaflow.measure.pair.reference_state import ReferenceState, read_standards, write_standards
from codaflow.results import store
from codaflow.results.files import PathLike, plain, read_cache, write_text
from codaflow.study.measurements import CodaMeasurement, parse_measurement

log = logging.getLogger(__name__)


class GroupJob:
    """``path`` is the file of the latest part, and the finished parts go beside it.

    What those were made from is noted in the file ``stamps``. A part is only ever read from its file, and
    where it ends does not depend on when it was measured. So an update equals a run from scratch.
    """

    def __init__(self, path: PathLike, source: Source, members: Members, settings: CodaMeasurement) -> None:
        self._path, self._source, self._members, self.settings = Path(path), source, members, settings
        self._mean_rows = MEAN_DAYS * stacks_per_day(source.stack_seconds)
        self._finished: list[Path] = []
        self._standards: list[ReferenceState | None] | None = None

    @classmethod
    def planned(
        cls,
        path: PathLike,
        day_files: Sequence[PathLike],
        days_per_job: int,
        group: Mapping[str, Any],
        keys: Mapping[str, Any],
    ) -> GroupJob:
        """``group`` is what ``planning.groups.job`` gives, and ``keys`` are the measurement's."""
        settings = parse_measurement(keys)
        pairs, others = ([Pair.named(name) for name in group[key]] for key in ("pairs", "others"))
        source = DayFiles(day_files, group["days"], days_per_job, group["positions"])
        return cls(path, source, Members(pairs, sorted(pairs + others), settings), settings)

    def measure(self, ends: Sequence[int], stamps: Path, version: int = 0) -> None:
        known = read_cache(stamps)
        shared: list[Any] = [__version__, version, self.settings.settings(), self._members.pairs]
        for span in (slice(*edges) for edges in pairwise([0, *ends])):
            wide = with_margins(span, self._source, self.settings)
            if self._finished and not self._source.covers(span):
                continue
            path = self._path.with_name(f"{self._source.time[span.start].astype('datetime64[D]')}.nc")
            inputs = [*shared, str(self._source.time[0]), span.start, span.stop]
            inputs.append(self._source.mark(self._members.pairs, wide))
            if known.get(path.name) != _stamp(path, inputs):
                self._finish(path, span)
                write_text(stamps, json.dumps(known := known | {path.name: _stamp(path, inputs)}))
            if not self._finished:
                shared.append(known[path.name])
                with store.read(path) as file:
                    self._standards = read_standards(file)
            self._finished.append(path)
        for path in set(self._path.parent.glob("*-??-??.nc")) - set(self._finished):
            path.unlink()
        self._write_latest(slice(max(ends, default=0), len(self._source.time)))

    def _finish(self, path: Path, span: slice) -> None:
        log.info("Measuring the part from %s.", path.stem)
        part = Part(self._source, span, self._members, self.settings)
        stored, standards, weights = StoredMeans(), [], []
        for _, audit, _, means, weight in part.measure(self._standards):
            stored.add(means.by_time(self._mean_rows) if means else None)
            standards.append(audit.standard() if audit else None)
            weights.append(weight)
        with store.create(path, "A finished part of some pairs' dv/v", self.settings.settings()) as file:
            part.write(file)
            stored.write(file)
            file.add("weight", "pair", weights)
            if not self._finished:
                write_standards(file, standards)

    def _history(self) -> Iterator[tuple[list[BlockMeans], float]]:
        """Each pair's means and its weight, in all finished parts."""
        if not self._finished:
            yield from (([], 0.0) for _ in self._members.pairs)
            return
        with ExitStack() as held:
            files = [held.enter_context(store.read(path)) for path in self._finished]
            weights = np.sum([file["weight"] for file in files], axis=0)
            for means, weight in zip(read_means(files), weights, strict=True):
                yield [means] if means else [], weight

    def _write_latest(self, span: slice) -> None:
        part, findings, described = (
            Part(self._source, span, self._members, self.settings),
            DiagnosticsByPair(),
            [],
        )
        for at, (latest, (earlier, weight)) in enumerate(
            zip(part.measure(self._standards), self._history(), strict=True)
        ):
            described.append(json.dumps(plain(latest.attrs), separators=(",", ":")))
            if self._standards and (standard := self._standards[at]):
                earlier += [latest.means.by_time(self._mean_rows)] if latest.means else []
                blocks, freedom = BlockMeans.joined(earlier).in_even_blocks(), standard.freedom
            elif latest.means and latest.audit:
                blocks, freedom = latest.means.in_blocks(), latest.audit.freedom
            else:
                continue
            symptoms = diagnose_pair(latest.pair, blocks, freedom)
            findings.add(self._members.pairs[at], symptoms, weight + latest.weight)
        with store.create(
            self._path, "The latest part of some pairs' dv/v", self.settings.settings()
        ) as file:
            file.describe(
                finished=" ".join(path.name for path in self._finished),
                start=str(self._source.time[0]),
                times=len(self._source.time),
            )
            part.write(file)
            file.add("described", "pair", np.array(described, object))
            findings.write(file)

    def level(self, pairs: MeasuredPairs) -> None:
        """The method's sums, once the levels of all pairs are known. Its matrices are made again for that."""
        settings, method = self.settings, method_of(self.settings)
        totals = {summands: Totals(pairs.rows) for summands in getattr(method, "SUMMANDS", ())}
        for link in self._members.read(self._source, slice(0, len(pairs.time))):
            measured = []
            for own, family in link.items():
                chain, record = joined(own, family, settings), store.MemoryFile()
                record.describe(chain=next(iter(chain.rows)).name)
                record.add("time", "time", pairs.time)
                method.measure_pair(CodaPair(chain.whole, settings), settings).write(record)
                measured.append(pairs.measured(own, record))
            for summands, sums in totals.items():
                sums.add(summands(measured))
        with store.create(self._path, "Sums over some pairs, at one zero", settings.settings()) as file:
            file.add("row", "row", pairs.rows)
            for summands, sums in totals.items():
                sums.write(file, summands.__name__, np.ones(len(pairs.rows), bool))


def _stamp(path: Path, inputs: list[Any]) -> str:
    """Of a part's inputs and of its own file."""
    own = (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None
    return hashlib.sha256(json.dumps([inputs, own]).encode()).hexdigest()
