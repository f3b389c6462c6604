"""The file of a single pair. It comes from the same steps and parts as the measurement's own series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.measure.diagnostics.of_pair import CodaDiagnostics
from codaflow.measure.engine.groups import GroupMeasurer
from codaflow.measure.engine.parts import Members, PairInPart, Part
from codaflow.measure.engine.sources import in_memory
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.results.files import PathLike
from codaflow.results.flags import Flag
from codaflow.results.memory_file import MemoryFile, Variable
from codaflow.study.measurements import CodaMeasurement

_WITHOUT_DATA = {"count": 0, "flag": Flag.NO_DATA, "sums": 0}  # any other variable is NaN


class _Piece(NamedTuple):
    """A pair's ``file`` for one part. Its time axis starts at the place ``origin`` of the whole axis."""

    file: MemoryFile
    origin: int
    span: slice

    def holds(self, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Which of these rows of the file are in the part itself, and not in its margins."""
        return (rows + self.origin >= self.span.start) & (rows + self.origin < self.span.stop)


def pair_file(
    pair: Pair, family: Sequence[Correlogram], settings: CodaMeasurement, ends: Sequence[int] = ()
) -> MemoryFile:
    """A pair's series, the method's own variables for it, and its diagnostics.

    ``family`` has its correlogram and those that may continue it. ``ends`` are those of the finished parts.
    """
    settings = settings.of_single_pair()
    pieces: list[_Piece] = []
    diagnosed: list[CodaDiagnostics] = []

    def keep(part: Part, in_part: PairInPart, diagnostics: CodaDiagnostics | None) -> None:
        pieces.append(_Piece(in_part.measured.file, part.wide_span.start, part.span))
        if diagnostics is not None:
            diagnosed.append(diagnostics)

    members = Members([pair], [correlogram.pair for correlogram in family], settings)
    GroupMeasurer(in_memory(family), members, settings, keep).measure(ends)
    file = pieces[0].file if len(pieces) == 1 else _joined(pieces, family[0].time)
    for diagnostics in diagnosed:
        diagnostics.write(file)
    return file


def save_pair_file(
    path: PathLike,
    pair: Pair,
    family: Sequence[Correlogram],
    settings: CodaMeasurement,
    ends: Sequence[int] = (),
) -> None:
    """Write what ``pair_file`` gives."""
    method = settings.of_single_pair().method
    with store.create(path, f"{pair.name} by {method}", settings.settings()) as file:
        pair_file(pair, family, settings, ends).copy_to(file)


def _joined(pieces: list[_Piece], time: NDArray[np.datetime64]) -> MemoryFile:
    """The parts on the whole ``time`` axis. What does not depend on time is taken from the first part."""
    file = MemoryFile()
    file.describe(**pieces[0].file.attrs)
    coherences = [piece.file.attrs.get("neighbour_coherence") for piece in pieces]
    if coherences[0] is not None:
        file.describe(neighbour_coherence=np.median([value for value in coherences if value is not None]))
    for name, variable in pieces[0].file.variables.items():
        if name == "time":
            variable = variable._replace(values=time)
        elif variable.rows is not None or variable.dims[0] == "row":
            variable = _joined_rows(name, pieces)
        elif "time" in variable.dims:
            variable = _joined_times(name, pieces, len(time))
        file.variables[name] = variable
    return file


def _joined_rows(name: str, pieces: list[_Piece]) -> Variable:
    """A variable that has values only for the rows with data."""
    first = pieces[0].file.variables[name]
    places, values = [], []
    for piece in pieces:
        if name in piece.file:
            variable = piece.file.variables[name]
            rows = np.flatnonzero(piece.file["count"]) if variable.rows is None else variable.rows
            places.append(rows[piece.holds(rows)] + piece.origin)
            values.append(variable.values[piece.holds(rows)])
    rows_on_axis = None if first.rows is None else np.concatenate(places)
    return first._replace(values=np.concatenate(values), rows=rows_on_axis)


def _joined_times(name: str, pieces: list[_Piece], times: int) -> Variable:
    """A variable whose last dimension is time."""
    first = pieces[0].file.variables[name]
    values = np.full((*first.values.shape[:-1], times), _WITHOUT_DATA.get(name, np.nan), first.values.dtype)
    for file, origin, span in pieces:
        values[..., span] = file[name][..., span.start - origin : span.stop - origin]
    return first._replace(values=values)
