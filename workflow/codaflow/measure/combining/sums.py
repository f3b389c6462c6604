"""Sums over pairs, for the whole measurement and for each station.

A network has too many pairs to keep all that is found for each. So whatever is needed of them is added up
while they are measured: the similarity matrices, say, or the sums behind the errors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.sums import TERMS
from codaflow.results import store
from codaflow.results.memory_file import MemoryFile

ALL = "all"  # the owner of the sums over all pairs; any other owner is a station, whose name has a dot


class LevelledPair(NamedTuple):
    """A measured pair, with what brings it to the zero of the whole study."""

    pair: Pair
    file: store.Reader
    """What was found for the pair, with the method's own variables."""
    series: Estimates
    """(time,), with the level already added."""
    level: float = 0.0
    """What was added to its ln(1 + dv/v)."""
    own_levels: Iterable[float] = ()
    """Any further levels that the method's ``LEVELS`` found."""


class ArrayMember(NamedTuple):
    """A measured pair, as a method's ``measure_array`` takes it."""

    pair: Pair
    file: MemoryFile
    """What was found for the pair. The method may add to it."""
    coda_pair: CodaPair
    picks: Estimates
    """(row,), for the rows of ``coda_pair.data``. These include the rows of pairs that it continues."""
    freedom: float
    """The number of independent samples in the coda."""


class Summand(NamedTuple):
    """Named arrays (row, ...) to add at ``rows`` of the time axis: for all pairs, and for ``stations``."""

    rows: NDArray[np.intp]
    terms: dict[str, NDArray[Any]]
    stations: Iterable[str] = ()


# Gives the summands of the pairs of one link, which are those that have the same two stations.
Summands = Callable[[Sequence[LevelledPair]], Iterator[Summand]]


def residual_sums(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    """The ``Summands`` behind the errors: ``terms`` is ``ResidualSums.matrix``. Every method has these."""
    for member in link:
        rows = np.flatnonzero(member.series.count)
        terms = member.file["evidence"] if len(rows) else np.empty((0, len(TERMS)), np.float32)
        yield Summand(rows, {"terms": terms}, member.pair.stations)


class Totals:
    """``sums[owner][term]`` is an array (row, ...), at the places ``rows`` of the time axis."""

    def __init__(self, rows: NDArray[np.intp]) -> None:
        self.rows = rows
        self.sums: dict[str, dict[str, NDArray[Any]]] = {}

    def add(self, summands: Iterable[Summand]) -> None:
        """Add each to the sums of all pairs, and once to those of each of its stations."""
        for rows, terms, stations in summands:
            for owner in (ALL, *dict.fromkeys(stations)):
                self._add(owner, rows, terms)

    def _add(self, owner: str, rows: NDArray[np.intp], terms: dict[str, NDArray[Any]]) -> None:
        sums = self.sums.setdefault(owner, {})
        places: Any = np.searchsorted(self.rows, rows)
        if len(places) and places[-1] - places[0] == len(places) - 1:
            places = slice(places[0], places[-1] + 1)  # a slice is added to much faster
        for term, values in terms.items():
            if term not in sums:
                sums[term] = np.zeros((len(self.rows), *values.shape[1:]), values.dtype)
            sums[term][places] += values

    def subtract(self, station: str, rows: NDArray[np.intp]) -> None:
        """Take a station's sums out of those of all pairs, at these places of the time axis."""
        places = np.searchsorted(self.rows, rows)
        for term, values in self.sums.get(station, {}).items():
            self.sums[ALL][term][places] -= values[places]

    def write(self, file: store.Writer, name: str, kept: NDArray[np.bool_]) -> None:
        """Store the rows that are ``kept`` (row,), along the file's dimension ``row``."""
        file.add(f"{name}_owner", f"{name}_owner", np.array(list(self.sums), str))
        for term in self.sums.get(ALL, ()):
            values = np.array([sums[term][kept] for sums in self.sums.values()])
            further_dims = [f"{name}_{term}_{axis}" for axis in range(values.ndim - 2)]
            file.add(f"{name}_sum_{term}", (f"{name}_owner", "row", *further_dims), values)

    def read(self, file: store.Reader, name: str) -> None:
        """Add what ``write`` stored."""
        rows = file["row"]
        prefix = f"{name}_sum_"
        terms = {key.removeprefix(prefix): file[key] for key in file.names() if key.startswith(prefix)}
        for at, owner in enumerate(file[f"{name}_owner"]):
            self._add(str(owner), rows, {term: values[at] for term, values in terms.items()})
