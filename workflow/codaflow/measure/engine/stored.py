"""The engine's steps as jobs of the workflow, with the files in ``parts/`` between them."""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.version import __version__
from codaflow.correlate.gathering import DayFiles, Source
from codaflow.measure.combining.measured_pairs import MeasuredPairs
from codaflow.measure.engine.groups import GroupMeasurer
from codaflow.measure.engine.parts import Members, with_margins
from codaflow.measure.engine.sources import CorrelogramFiles
from codaflow.results import store
from codaflow.results.files import PathLike, read_cache, stamp_of, write_text
from codaflow.results.memory_file import MemoryFile
from codaflow.study.measurements import CodaMeasurement

log = logging.getLogger(__name__)


def planned_measurer(
    files: Sequence[PathLike], days_per_job: int, group: Mapping[str, Any], settings: CodaMeasurement
) -> GroupMeasurer:
    """``group`` is from ``planning.groups.job``. ``files`` are day files, or correlograms."""
    pairs = [Pair.named(name) for name in group["pairs"]]
    others = [Pair.named(name) for name in group["others"]]
    source: Source
    if group["from_correlograms"]:
        source = CorrelogramFiles(files)
    else:
        source = DayFiles(files, group["days"], days_per_job, group["positions"])
    return GroupMeasurer(source, Members(pairs, sorted(pairs + others), settings), settings)


class _PartFolder:
    """A ``PartKeeper`` that measures a finished part again only if what it was made from has changed.

    The file ``stamps`` has a checksum for each part: of its inputs, and of its own file's size and time.
    """

    def __init__(self, folder: Path, stamps: Path, measurer: GroupMeasurer, version: int) -> None:
        self._folder = folder
        self._stamps_file = stamps
        self._stamps = read_cache(stamps)
        self._measurer = measurer
        self._shared_inputs = [__version__, version, measurer.settings.settings(), measurer.members.pairs]
        self.paths: list[Path] = []

    def __call__(self, span: slice, measure: Callable[[], MemoryFile]) -> Path:
        source, settings = self._measurer.source, self._measurer.settings
        path = self._folder / f"{source.time[span.start].astype('datetime64[D]')}.nc"
        correlations = source.mark(self._measurer.members.pairs, with_margins(span, source, settings))
        inputs = [*self._shared_inputs, str(source.time[0]), span.start, span.stop, correlations]
        if self.paths:
            inputs.append(self._stamps[self.paths[0].name])  # the first part holds the reference
        if self._stamps.get(path.name) != _stamp(path, inputs):
            log.info("Measuring the part from %s.", path.stem)
            _save(path, measure(), "A finished part of some pairs' dv/v", settings)
            self._stamps[path.name] = _stamp(path, inputs)
            write_text(self._stamps_file, json.dumps(self._stamps))
        self.paths.append(path)
        return path


def _stamp(path: Path, inputs: list[Any]) -> str:
    state = stamp_of(path) if path.exists() else None
    return hashlib.sha256(json.dumps([inputs, state]).encode()).hexdigest()


def _save(path: PathLike, content: MemoryFile, title: str, settings: CodaMeasurement) -> None:
    with store.create(path, title, settings.settings()) as file:
        content.copy_to(file)


def save_parts(path: Path, measurer: GroupMeasurer, ends: Sequence[int], stamps: Path, version: int) -> None:
    """Write a group's latest part to ``path``, and beside it the finished parts that are new or changed.

    ``version`` is the rule's: when it is raised, no finished part is reused.
    """
    folder = _PartFolder(path.parent, stamps, measurer, version)
    _, latest = measurer.measure(ends, folder)
    for unused in set(path.parent.glob("*-??-??.nc")) - set(folder.paths):
        unused.unlink()
    latest.describe(finished=" ".join(part.name for part in folder.paths))
    _save(path, latest, "The latest part of some pairs' dv/v", measurer.settings)


def save_levelled(path: PathLike, measurer: GroupMeasurer, pairs: MeasuredPairs) -> None:
    """Write the group's sums at the common zero. The file is empty if the parts' own sums will do."""
    _save(path, measurer.level(pairs) or MemoryFile(), "Sums over some pairs, at one zero", measurer.settings)


def read_pairs(
    latest: Sequence[PathLike], levelled: Sequence[PathLike], name: str, settings: CodaMeasurement
) -> MeasuredPairs:
    """From what ``save_parts`` wrote for each group, and ``save_levelled`` for each or for none."""
    pairs = MeasuredPairs([_parts_of(Path(path)) for path in latest], name, settings)
    if levelled:
        pairs.use_levelled_sums([path if _has_sums(path) else None for path in levelled])
    return pairs


def _parts_of(latest: Path) -> list[Path]:
    with store.read(latest) as file:
        finished = [latest.with_name(name) for name in file.attrs["finished"].split()]
    for path in finished:
        if not path.exists():
            raise InputError(f"{path} was removed. Remove its folder too, and run again.")
    return [*finished, latest]


def _has_sums(path: PathLike) -> bool:
    with store.read(path) as file:
        return "row" in file
