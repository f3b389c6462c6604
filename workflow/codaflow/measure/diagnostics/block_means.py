"""A pair's correlations as a few means through time: all that its diagnostics need of them.

A run is some consecutive rows of a pair. Short runs are stored while a record is measured in parts, and are
later merged into the blocks that are diagnosed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.conditioning import BLOCKS, block_edges
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.measure.uncertainty.pair_residuals import PairResiduals
from codaflow.results import store

_RUNS_PER_SOURCE = 4  # ``source`` has many more lags than ``aligned``, so this many stored runs share one
_PAIRS_AT_ONCE = 100  # whose stored means are read
_NUMBERS = ("undone", "count", "first", "last")  # the fields with one number for each run
_PEAK_WORDS = 2  # 16-bit words that hold the peak of a packed row


class BlockMeans(NamedTuple):
    """The mean correlation of each run of a pair's rows."""

    aligned: NDArray[np.float32]  # (run, lag of ``CodaPair.data``), with the stretch taken out
    source: NDArray[np.float32]  # (run, lag of ``CodaPair.source``), as they were correlated
    undone: NDArray[Any]  # (run,), the stretch that was taken out, as ln(1 + dv/v)
    count: NDArray[Any]  # type: ignore[assignment]  # (run,), correlation windows
    first: NDArray[Any]  # (run,), the first and last place on the time axis
    last: NDArray[Any]

    @classmethod
    def of_rows(cls, pair: CodaPair, residuals: PairResiduals) -> BlockMeans:
        """Each of the pair's rows as a run by itself."""
        data = pair.data
        return cls(residuals.aligned, pair.source.values, residuals.undone, data.count, data.rows, data.rows)

    @classmethod
    def joined(cls, parts: Sequence[BlockMeans]) -> BlockMeans:
        """The runs of all ``parts``, which are in the order of time."""
        return cls._make(np.concatenate(columns) for columns in zip(*parts, strict=True))

    def between(self, span: slice, origin: int) -> BlockMeans:
        """The runs that start within a ``span`` of the study's time axis, with their places on that axis.

        Their present axis starts at the study's place ``origin``.
        """
        start, stop = np.searchsorted(self.first + origin, [span.start, span.stop])
        within = BlockMeans._make(column[start:stop] for column in self)
        return within._replace(first=within.first + origin, last=within.last + origin)

    def merged(self, edges: NDArray[np.intp]) -> BlockMeans:
        """The runs from each of the ``edges`` to the next as one, weighted by their windows."""
        weights = self.count.astype(np.float32)
        groups = [slice(start, stop) for start, stop in pairwise(edges)]

        def means(values: NDArray[Any]) -> NDArray[np.float32]:
            rows = [weights[group] @ values[group] / weights[group].sum() for group in groups]
            return np.array(rows, np.float32)

        return BlockMeans(
            aligned=means(self.aligned),
            source=means(self.source),
            undone=means(self.undone),
            count=np.add.reduceat(self.count, edges[:-1]),
            first=self.first[edges[:-1]],
            last=self.last[edges[1:] - 1],
        )

    def by_time(self, length: int) -> BlockMeans:
        """Merged within every ``length`` places of the time axis."""
        return self.merged(_edges(self.first // length))

    def in_blocks(self) -> BlockMeans:
        """Merged into at most ``BLOCKS`` blocks of equally many runs."""
        return self.merged(block_edges(len(self.count)))

    def in_even_blocks(self) -> BlockMeans:
        """Merged into at most ``BLOCKS`` blocks of about equally many windows.

        Each has the same number of full runs, since a mix of short and long blocks would hide a weak change.
        A run with few windows is noisy, and so becomes no block by itself.
        """
        windows_so_far = np.cumsum(self.count)
        windows = windows_so_far[-1]
        full_runs = max(round(windows / np.median(self.count)), 1)
        runs_per_block = math.ceil(full_runs / BLOCKS)
        blocks = max(round(full_runs / runs_per_block), 1)
        middles = windows_so_far - self.count / 2
        block_of_run = (middles * blocks // windows).astype(int)
        return self.merged(_edges(block_of_run))


def _edges(labels: NDArray[Any]) -> NDArray[np.intp]:
    """Where each stretch of equal labels starts, and where the last one ends."""
    return np.r_[0, np.flatnonzero(np.diff(labels)) + 1, len(labels)]


class StoredMeans:
    """The means of many pairs for a file, in about a twentieth of the room of their daily correlations.

    Each field is one flat variable, with pair after pair. ``means_size`` (pair, 3) has each pair's runs, and
    its lags in ``aligned`` and in ``source``.
    """

    def __init__(self) -> None:
        self._sizes: list[tuple[int, int, int]] = []
        self._columns: dict[str, list[NDArray[Any]]] = {name: [] for name in BlockMeans._fields}

    def add(self, means: BlockMeans | None) -> None:
        """Add the next pair. One without data is None."""
        if means is None:
            self._sizes.append((0, 0, 0))
            return
        runs = len(means.count)
        self._sizes.append((runs, means.aligned.shape[1], means.source.shape[1]))
        shared_sources = means.merged(_edges(np.arange(runs) // _RUNS_PER_SOURCE)).source
        self._columns["aligned"].append(_packed(means.aligned))
        self._columns["source"].append(_packed(shared_sources))
        for name in _NUMBERS:
            self._columns[name].append(getattr(means, name))

    def write(self, file: store.Writer) -> None:
        """Store all pairs that were added, for ``read_means``."""
        file.add("means_size", ("pair", "means_axis"), np.array(self._sizes))
        for name, columns in self._columns.items():
            dtype: Any = float if name in _NUMBERS else np.uint16
            file.add(f"means_{name}", f"means_{name}_value", np.concatenate([np.empty(0, dtype), *columns]))


def read_means(files: Sequence[store.Reader]) -> Iterator[BlockMeans | None]:
    """Each pair's means from all ``files``, which are in the order of time. None for a pair without data."""
    runs, aligned_lags, source_lags = np.array([file["means_size"] for file in files]).T  # (pair, file)
    sources = (runs + _RUNS_PER_SOURCE - 1) // _RUNS_PER_SOURCE
    sizes: dict[str, Any] = dict.fromkeys(_NUMBERS, runs)
    sizes["aligned"] = runs * (aligned_lags + _PEAK_WORDS)
    sizes["source"] = sources * (source_lags + _PEAK_WORDS)
    columns = [_by_pair(files, f"means_{name}", sizes[name]) for name in BlockMeans._fields]
    for pair_runs, pair_sources, aligned, source, *numbers in zip(runs, sources, *columns, strict=True):
        if not pair_runs.any():
            yield None
            continue
        aligned = _unpacked(aligned, pair_runs.sum())
        source = _unpacked(source, pair_sources.sum())[_source_of_run(pair_runs, pair_sources)]
        yield BlockMeans(aligned, source, *numbers)


def _source_of_run(runs: NDArray[Any], sources: NDArray[Any]) -> NDArray[np.intp]:
    """For each run of a pair, its row among the stored sources. Both arguments are counts by file."""
    runs_before = np.repeat(np.cumsum(runs) - runs, runs)
    sources_before = np.repeat(np.cumsum(sources) - sources, runs)
    run_in_file = np.arange(runs.sum()) - runs_before
    return sources_before + run_in_file // _RUNS_PER_SOURCE


def _by_pair(files: Sequence[store.Reader], name: str, sizes: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Each pair's values of a flat variable, joined over the files. ``sizes`` (pair, file) counts them."""
    edges = np.vstack([np.zeros_like(sizes[0]), np.cumsum(sizes, axis=0)])
    for first_pair in range(0, len(sizes), _PAIRS_AT_ONCE):
        batch_edges = edges[first_pair : first_pair + _PAIRS_AT_ONCE + 1]
        spans = map(slice, batch_edges[0], batch_edges[-1])
        batches = [file.part(name, span) for file, span in zip(files, spans, strict=True)]
        for starts, stops in pairwise((batch_edges - batch_edges[0]).tolist()):
            pieces = [batch[start:stop] for batch, start, stop in zip(batches, starts, stops, strict=True)]
            yield np.concatenate(pieces)


def _packed(values: NDArray[np.float32]) -> NDArray[np.uint16]:
    """Each row as its peak in single precision, and its values over that in half precision, all flat.

    netCDF has no such numbers, so these are their bits.
    """
    peak = np.abs(values).max(axis=1, keepdims=True) + np.float32(1e-30)
    scaled = (values / peak).astype(np.float16)
    return np.hstack([peak.view(np.uint16), scaled.view(np.uint16)]).ravel()


def _unpacked(bits: NDArray[np.uint16], rows: int) -> NDArray[np.float32]:
    """The (row, lag) values that ``_packed`` was given."""
    bits = bits.reshape(rows, -1)
    peak = bits[:, :_PEAK_WORDS].copy().view(np.float32)
    scaled = bits[:, _PEAK_WORDS:].view(np.float16)
    return scaled.astype(np.float32) * peak
