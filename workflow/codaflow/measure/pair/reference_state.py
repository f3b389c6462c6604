"""What a pair's fixed reference period hands on to the later parts of the record."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.results import store

_ARRAYS = ("reference", "aligned", "spectrum", "folds")
_NUMBERS = ("windows", "freedom", "is_trusted")


class ReferenceState(NamedTuple):
    """One pair's. The lags are those of ``CodaPair.data``."""

    reference: NDArray[np.float32]
    """(lag,) The mean of the rows in the reference period."""
    aligned: NDArray[np.float32]
    """(lag,) The same mean, after each row's own stretch is removed."""
    spectrum: NDArray[np.float32]
    """(frequency,) The power that ``equalise`` gives to every row. Empty without ``equalise``."""
    windows: float
    """The correlation windows in the reference."""
    freedom: float
    """The number of independent samples in the coda."""
    is_trusted: bool
    """Whether the pair's picks are good enough to align its rows."""
    folds: NDArray[np.float32] = np.empty(0, np.float32)
    """What a method that measures whole arrays keeps of the pair's reference. Otherwise empty."""


def write_reference_states(file: store.Writer, states: Sequence[ReferenceState | None]) -> None:
    """Store a state for each pair. None is for a pair without data in the reference period.

    The pairs' arrays differ in length, so they are stored end to end, with their lengths.
    """
    nothing = np.empty(0, np.float32)
    filled = [state or ReferenceState(nothing, nothing, nothing, 0, 0, False) for state in states]
    for name in _ARRAYS:
        arrays = [getattr(state, name) for state in filled]
        file.add(name, f"{name}_value", np.concatenate(arrays))
        file.add(f"{name}_length", "pair", [len(array) for array in arrays])
    for name in _NUMBERS:
        file.add(f"reference_{name}", "pair", [float(getattr(state, name)) for state in filled])


def read_reference_states(file: store.Reader) -> list[ReferenceState | None]:
    """What ``write_reference_states`` stored."""
    arrays = [np.split(file[name], np.cumsum(file[f"{name}_length"])[:-1]) for name in _ARRAYS]
    numbers = [file[f"reference_{name}"].tolist() for name in _NUMBERS]
    states: list[ReferenceState | None] = []
    for of_pair in zip(*arrays, *numbers, strict=True):
        reference, aligned, spectrum, folds, windows, freedom, is_trusted = of_pair
        state = ReferenceState(reference, aligned, spectrum, windows, freedom, bool(is_trusted), folds)
        states.append(state if len(reference) else None)
    return states
