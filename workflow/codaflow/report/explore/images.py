"""What lies behind a value: similarity matrices and correlograms, at one byte a sample."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.report.explore.packing import MOST_CELLS, Cells, Packed, Part, over_time, rounded, step_of
from codaflow.results import store

_MOST_STRETCHES, _MOST_LAGS = 151, 1_201
_SAMPLES_A_PERIOD = 4  # at the top of the band
_FEWEST_CELLS = 24  # rather than give each pair fewer, some pairs are left out
_AXIS_BYTES = 8


def _stretch_stride(stretches: int) -> int:
    return -(-stretches // _MOST_STRETCHES)


def _similarity(path: Path, cells: Cells) -> Packed:
    with store.read(path) as file:
        stretch, matrix = 100 * file["stretch"], file.rows("similarity", cells.rows)
    stride = _stretch_stride(len(stretch))
    kept = slice((len(stretch) - 1) % stride // 2, None, stride)
    return {
        "y": rounded(stretch[kept]),
        "z": rounded(cells.mean(matrix[:, kept].T).T, 1),
        "stride": stride,
    }


def _stretches(path: Path) -> int:
    """The columns that are shown; none if the method has no matrix."""
    with store.read(path) as file:
        count = len(file["stretch"]) if "similarity" in file else 0
    return count and -(-count // _stretch_stride(count))


def similarity(path: Path) -> Part | None:
    """The matrix of all pairs together."""
    if not (size := _stretches(path)):
        return None
    with store.read(path) as file:
        time, span, held = file["time"], file.attrs["stack_seconds"], file["count"] > 0
    return over_time(time, span, held, size, lambda cells: _similarity(path, cells))


class _Shown(NamedTuple):
    name: str
    correlogram: Path
    measured: Path | None
    codas: list[list[float]]  # the ranges of lag that are measured
    lags: range
    is_cut: bool
    times: int
    size: int  # bytes a cell


def _lags(lag: Any, top: float, codas: Sequence[Sequence[float]]) -> tuple[range, bool]:
    """The samples to show, and whether those are only a part of the coda. Thinning more would alias."""
    stride = max(1, int(1 / (_SAMPLES_A_PERIOD * top * (lag[1] - lag[0]))))
    near = np.flatnonzero(np.abs(lag) <= 1.25 * np.abs(codas).max())[::stride]
    if not (is_cut := len(near) > _MOST_LAGS):
        return range(near[0], near[-1] + 1, stride), is_cut
    first, last = codas[-1]
    near = near[lag[near] >= first][:_MOST_LAGS] if last > 0 else near[lag[near] <= last][-_MOST_LAGS:]
    return range(near[0], near[-1] + 1, stride), is_cut


def _plan(name: str, files: Sequence[Path], coda: Sequence[float], sides: str) -> _Shown:
    correlogram, measured = files[0], files[1] if len(files) > 1 else None
    by_side = {"negative": [-coda[1], -coda[0]], "positive": list(coda)}
    codas = [window for side, window in by_side.items() if sides in (side, "both")]
    with store.read(correlogram) as file:
        lags, is_cut = _lags(file["lag"], file.attrs["band"][1], codas)
        times = np.count_nonzero(file["count"])
    stretches = _stretches(measured) if measured else 0
    size = len(lags) + stretches + _AXIS_BYTES
    return _Shown(name, correlogram, measured if stretches else None, codas, lags, is_cut, int(times), size)


def _pair(pair: _Shown, most: int) -> Packed:
    with store.read(pair.correlogram) as file:
        time, span, count = file["time"], file.attrs["stack_seconds"], file["count"]
        cells, lags = Cells.of(np.flatnonzero(count), most), pair.lags
        stored = file.rows("correlation", cells.rows, slice(lags.start, lags.stop))[:, :: lags.step]
        lag = file["lag"][lags]
    values = cells.mean(stored.T, count[cells.rows]).T
    # The scale is the coda's, so the direct waves may be off it.
    in_coda = np.any([(lag >= first) & (lag <= last) for first, last in pair.codas], axis=0)
    limit = float(np.nanquantile(np.abs(values[:, in_coda if in_coda.any() else slice(None)]), 0.995))
    return {
        "name": pair.name,
        "stations": Pair.named(pair.name).stations,
        "axis": cells.axis(time[0], step_of(time, span), span),
        "y": rounded(lag),
        "z": rounded(np.clip(values, -2 * limit, 2 * limit), 1),
        "limit": limit,
        "codas": pair.codas,
        "stride": lags.step,
        "is_cut": pair.is_cut,
        "similarity": _similarity(pair.measured, cells) if pair.measured else None,
    }


def pairs(measurement: Path, files: Mapping[str, Sequence[Path]]) -> Part:
    """``files`` has some pairs' correlograms, each followed by the pair's own result if that is kept."""
    with store.read(measurement) as file:
        ends = zip(file["pair_coda_start"].tolist(), file["pair_coda_end"].tolist(), strict=True)
        codas = dict(zip(file["pair"], ends, strict=True))
        sides = json.loads(file.attrs["settings"]).get("sides", "both")
    planned = (_plan(name, own, codas[name], sides) for name, own in files.items())
    shown = [pair for pair in planned if pair.times]
    need = sum(pair.size * min(pair.times, MOST_CELLS) for pair in shown)

    def pack(room: int) -> Packed:
        kept = shown
        while kept and sum(pair.size * min(pair.times, _FEWEST_CELLS) for pair in kept) > room:
            count = len(kept) - 1
            kept = [shown[number * len(shown) // count] for number in range(count)]
        most = MOST_CELLS if room >= need else max(_FEWEST_CELLS, room // (sum(p.size for p in kept) or 1))
        return {"shown": [_pair(pair, most) for pair in kept], "of": len(codas)}

    return Part(need, pack)
