"""What a pair's fixed reference period hands on to the parts of the record that come later."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.results import store

_ARRAYS = ("reference", "aligned", "spectrum")


class ReferenceState(NamedTuple):
    """The lags are those of ``CodaPair.data``."""

    reference: NDArray[np.float32]
    aligned: NDArray[np.float32]  # the same mean, of rows whose own stretch is taken out
    spectrum: NDArray[np.float32]  # that ``equalise`` gives to every row; empty without it
    windows: float  # in the reference
    freedom: float
    is_trusted: bool  # whether the pair's picks are good enough to take its stretch out


def write_standards(file: store.Writer, standards: Sequence[ReferenceState | None]) -> None:
    """None is for a pair without data in the reference period. The arrays differ in length."""
    nothing = np.empty(0, np.float32)
    known = [one or ReferenceState(nothing, nothing, nothing, 0, 0, False) for one in standards]
    for name in _ARRAYS:
        file.add(name, f"{name}_value", np.concatenate([getattr(one, name) for one in known]))
    numbers = [[*(len(getattr(one, name)) for name in _ARRAYS), *one[len(_ARRAYS) :]] for one in known]
    file.add("standard", ("pair", "standard_number"), np.array(numbers, float))


def read_standards(file: store.Reader) -> list[ReferenceState | None]:
    *sizes, windows, freedom, is_trusted = file["standard"].T
    arrays = [
        np.split(file[name], np.cumsum(size[:-1], dtype=int))
        for name, size in zip(_ARRAYS, sizes, strict=True)
    ]
    columns = zip(*arrays, windows.tolist(), freedom.tolist(), is_trusted > 0, strict=True)
    return [ReferenceState._make(values) if len(values[0]) else None for values in columns]
