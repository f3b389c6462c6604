"""Sums over pairs, for the whole measurement and for each station."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.budget import TERMS
from codaflow.results import store

ALL = "all"  # the owner of the sums over all pairs; any other is a station, whose name has a dot


class LevelledPair(NamedTuple):
    """A pair's file and series, what was added to its ln(1 + dv/v), and any levels of the method's own."""

    pair: Pair
    file: store.Reader
    series: Estimates
    level: float = 0.0
    own_levels: Iterable[float] = ()


class Summand(NamedTuple):
    """Named arrays whose first axis is ``rows`` of the time axis, and the stations whose sums they join."""

    rows: NDArray[np.intp]
    terms: dict[str, NDArray[Any]]
    stations: Iterable[str] = ()


Summands = Callable[[Sequence[LevelledPair]], Iterator[Summand]]  # of the pairs of one link


CURVATURE = TERMS.index("curvature")  # the term of the evidence that is a pair's weight in the result


def residual_sums(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    for pair, file, series, *_ in link:
        rows = np.flatnonzero(series.count)
        terms = file["evidence"] if len(rows) else np.empty((0, len(TERMS)), np.float32)
        yield Summand(rows, {"terms": terms}, pair.stations)


class Totals:
    """``sums[owner][term]`` is an array whose first axis is ``rows`` of the time axis."""

    def __init__(self, rows: NDArray[np.intp]) -> None:
        self.rows = rows
        self.sums: dict[str, dict[str, NDArray[Any]]] = {}

    def add(self, summands: Iterable[Summand]) -> None:
        for rows, terms, stations in summands:
            for owner in (ALL, *dict.fromkeys(stations)):
                self._add(owner, rows, terms)

    def _add(self, owner: str, rows: NDArray[np.intp], terms: dict[str, NDArray[Any]]) -> None:
        sums = self.sums.setdefault(owner, {})
        at: Any = np.searchsorted(self.rows, rows)
        if len(at) and at[-1] - at[0] == len(at) - 1:
            at = slice(at[0], at[-1] + 1)
        for term, values in terms.items():
            if term not in sums:
                sums[term] = np.zeros((len(self.rows), *values.shape[1:]), values.dtype)
            sums[term][at] += values

    def write(self, file: store.Writer, name: str, kept: NDArray[np.bool_]) -> None:
        """The ``kept`` rows, as the file's dimension ``row``."""
        file.add(f"{name}_owner", f"{name}_owner", np.array(list(self.sums), str))
        for term in self.sums.get(ALL, ()):
            values = np.array([sums[term][kept] for sums in self.sums.values()])
            more = [f"{name}_{term}_{axis}" for axis in range(values.ndim - 2)]
            file.add(f"{name}_sum_{term}", (f"{name}_owner", "row", *more), values)

    def read(self, file: store.Reader, name: str) -> None:
        """Add what ``write`` stored."""
        rows, start = file["row"], f"{name}_sum_"
        terms = {key.removeprefix(start): file[key] for key in file.names() if key.startswith(start)}
        for at, owner in enumerate(file[f"{name}_owner"]):
            self._add(owner, rows, {term: values[at] for term, values in terms.items()})
