"""A pair's correlations as a few means through time: all that the search for symptoms needs of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.conditioning import BLOCKS, block_edges
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.uncertainty.pair_residuals import PairResiduals
from codaflow.results import store

_ALIKE = 4  # stored means that share one of the longer ``source``
_PAIRS_AT_ONCE = 100  # whose stored means are read
_NUMBERS = ("undone", "count", "first", "last")


class BlockMeans(NamedTuple):
    """For each run of a pair's rows."""

    aligned: NDArray[np.float32]  # (run, lag), with the stretch taken out
    source: NDArray[np.float32]  # as they were correlated
    undone: NDArray[Any]  # that stretch
    count: NDArray[Any]  # type: ignore[assignment]
    first: NDArray[Any]  # places on the time axis
    last: NDArray[Any]

    @classmethod
    def of_rows(cls, pair: CodaPair, audit: PairResiduals) -> BlockMeans:
        """Each row is a run of its own."""
        data = pair.data
        return cls(audit.aligned, pair.source.values, audit.undone, data.count, data.rows, data.rows)

    @classmethod
    def joined(cls, parts: Sequence[BlockMeans]) -> BlockMeans:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def between(self, span: slice, origin: int) -> BlockMeans:
        """Those within a span of the study's time axis. Their own axis starts at its place ``origin``."""
        kept = slice(*np.searchsorted(self.first + origin, [span.start, span.stop]))
        some = BlockMeans._make(column[kept] for column in self)
        return some._replace(first=some.first + origin, last=some.last + origin)

    def merged(self, edges: NDArray[np.intp]) -> BlockMeans:
        """The runs from each edge to the next as one."""
        weights, starts = self.count.astype(np.float32), edges[:-1]
        means = [
            np.array([weights[a:b] @ values[a:b] / weights[a:b].sum() for a, b in pairwise(edges)], "f4")
            for values in self[:3]
        ]
        counts = np.add.reduceat(self.count, starts)
        return BlockMeans._make([*means, counts, self.first[starts], self.last[edges[1:] - 1]])

    def by_time(self, length: int) -> BlockMeans:
        """Merged within every ``length`` places of the time axis."""
        return self.merged(_edges(self.first // length))

    def in_blocks(self) -> BlockMeans:
        """Up to ``BLOCKS`` of equally many runs."""
        return self.merged(block_edges(len(self.count)))

    def in_even_blocks(self) -> BlockMeans:
        """The same for runs of unequal weight: a light one, which is noisy, is no block by itself."""
        ends = np.cumsum(self.count)
        blocks = np.clip(round(ends[-1] / np.median(self.count)), 1, BLOCKS)
        return self.merged(_edges(((ends - self.count / 2) * blocks // ends[-1]).astype(int)))


def _edges(labels: NDArray[Any]) -> NDArray[np.intp]:
    return np.r_[0, np.flatnonzero(np.diff(labels)) + 1, len(labels)]


class StoredMeans:
    """The means of many pairs for a file, in about a twentieth of the room of their daily correlations."""

    def __init__(self) -> None:
        self._sizes: list[tuple[int, int, int]] = []
        self._columns: dict[str, list[NDArray[Any]]] = {name: [] for name in BlockMeans._fields}

    def add(self, means: BlockMeans | None) -> None:
        if means is None:
            self._sizes.append((0, 0, 0))
            return
        runs = len(means.count)
        self._sizes.append((runs, means.aligned.shape[1], means.source.shape[1]))
        longer = means.merged(_edges(np.arange(runs) // _ALIKE)).source
        for name, values in zip(
            BlockMeans._fields, (_halved(means.aligned), _halved(longer), *means[2:]), strict=True
        ):
            self._columns[name].append(values)

    def write(self, file: store.Writer) -> None:
        file.add("means_size", ("pair", "means_axis"), np.array(self._sizes))
        for name, columns in self._columns.items():
            kind: Any = float if name in _NUMBERS else np.uint16
            file.add(f"means_{name}", f"means_{name}_value", np.concatenate([np.empty(0, kind), *columns]))


def read_means(files: Sequence[store.Reader]) -> Iterator[BlockMeans | None]:
    """For each pair, its means in all of some parts, which are in the order of time."""
    runs, lags, all_lags = np.array([file["means_size"] for file in files]).T  # (pair, file)
    longer = -(-runs // _ALIKE)
    sizes: dict[str, Any] = dict.fromkeys(_NUMBERS, runs)
    sizes |= {"aligned": runs * (lags + 2), "source": longer * (all_lags + 2)}
    columns = [_by_pair(files, f"means_{name}", sizes[name]) for name in BlockMeans._fields]
    for own, shared, aligned, source, *numbers in zip(runs, longer, *columns, strict=True):
        if not (count := own.sum()):
            yield None
            continue
        within = np.arange(count) - np.repeat(np.cumsum(own) - own, own)
        rows = np.repeat(np.cumsum(shared) - shared, own) + within // _ALIKE
        yield BlockMeans._make([_restored(aligned, count), _restored(source, shared.sum())[rows], *numbers])


def _by_pair(files: Sequence[store.Reader], name: str, sizes: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Each pair's values, joined over the files. ``sizes`` are their numbers, by pair and file."""
    edges = np.vstack([np.zeros_like(sizes[0]), np.cumsum(sizes, axis=0)])
    for first in range(0, len(sizes), _PAIRS_AT_ONCE):
        some = edges[first : first + _PAIRS_AT_ONCE + 1]
        held = [file.part(name, slice(a, b)) for file, a, b in zip(files, some[0], some[-1], strict=True)]
        for starts, stops in pairwise((some - some[0]).tolist()):
            yield np.concatenate([own[a:b] for own, a, b in zip(held, starts, stops, strict=True)])


def _halved(values: NDArray[np.float32]) -> NDArray[np.uint16]:
    """Each row as its peak in single precision, and its values over that in half precision.

    netCDF has no such numbers, so these are their bits.
    """
    peak = np.abs(values).max(axis=1, keepdims=True) + np.float32(1e-30)
    return np.hstack([peak.view(np.uint16), (values / peak).astype(np.float16).view(np.uint16)]).ravel()


def _restored(bits: NDArray[np.uint16], rows: int) -> NDArray[np.float32]:
    bits = bits.reshape(rows, -1)
    return bits[:, 2:].view(np.float16).astype(np.float32) * bits[:, :2].copy().view(np.float32)
