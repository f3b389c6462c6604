"""The one reader of a dv/v, and the one rule for which of its values count: ``Dvv.usable``."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.flags import FLAG_NAMES, Flag

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Dvv:
    """A dv/v as it was measured. The arrays are (time), or (member, time) for pairs, stations or frequencies.

    ``measured`` and ``error`` are fractions, and NaN where there is no value. ``measured`` includes the
    doubtful values, and is for drawing them. Whatever computes with a dv/v takes ``values``.
    """

    measured: NDArray[Any]
    error: NDArray[Any]
    flag: NDArray[Any]
    coherence: NDArray[Any] | None = None

    @classmethod
    def of(cls, dataset: xr.Dataset) -> Dvv:
        """From a measurement that is in memory, and has ``dvv``, ``dvv_error`` and ``flag``."""
        return cls(dataset["dvv"].values, dataset["dvv_error"].values, dataset["flag"].values)

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The rule: a value counts if its flag is ``good``."""
        return np.isfinite(self.measured) & (self.flag == Flag.GOOD)

    @property
    def doubtful(self) -> NDArray[np.bool_]:
        """Where there is a value that does not count."""
        return np.isfinite(self.measured) & ~self.usable

    @property
    def values(self) -> NDArray[Any]:
        """The values that count, and NaN elsewhere."""
        return np.where(self.usable, self.measured, np.nan)

    def at(self, times: Any) -> Dvv:
        """The same at some of its times, which are given as an index."""
        coherence = None if self.coherence is None else self.coherence[..., times]
        return Dvv(self.measured[..., times], self.error[..., times], self.flag[..., times], coherence)

    def notes(self, label: str) -> list[str]:
        """A sentence on how many values are left out, or none if all count."""
        return left_out_notes(int(self.doubtful.sum()), label)


def left_out_notes(count: int, label: str) -> list[str]:
    """A sentence on ``count`` doubtful values of the series ``label``, or none if there are none."""
    return [f"{count:,} values of low coherence in {label} are left out."] if count else []


def read_dvv(file: store.Reader, prefix: str = "", index: Any = ..., causal: bool = False) -> Dvv:
    """Read a dv/v from an open result file. In a file without flags, such as a table's, every value is good.

    ``prefix`` is ``pair_``, ``station_`` or ``frequency_`` for the series of those, and ``index`` selects a
    part of each array.

    The stored flags draw on the whole record, so a later day can change them. That must not happen to what a
    monitor watches. With ``causal``, a value's flag is therefore ``good`` if it reaches ``min_coherence``.
    """
    measured = file.part(f"{prefix}dvv", index)
    error = file.part(f"{prefix}dvv_error", index)
    coherence = file.part(f"{prefix}coherence", index) if f"{prefix}coherence" in file else None
    if f"{prefix}flag" not in file:
        flag = np.where(np.isfinite(measured), Flag.GOOD, Flag.NO_DATA)
        return Dvv(measured, error, flag, coherence)

    flag = file.part(f"{prefix}flag", index)
    if causal and coherence is not None:
        percent = json.loads(file.attrs["settings"])["min_coherence"]
        is_coherent = coherence >= float(percent.rstrip("%")) / 100
        by_coherence = np.where(is_coherent, Flag.GOOD, Flag.LOW_COHERENCE)
        flag = np.where(np.isfinite(measured), by_coherence, flag)
    return Dvv(measured, error, flag, coherence)


def load_dvv(path: PathLike, causal: bool = False) -> xr.Dataset:
    """A measurement's own series as ``fit`` takes it, with the file's attributes.

    It has ``dvv``, ``dvv_error``, ``flag`` and any ``dvv_random_error``, each (time). ``causal`` is as in
    ``read_dvv``.
    """
    with store.read(path) as file:
        flag = read_dvv(file, causal=causal).flag
        names = [name for name in ("dvv", "dvv_error", "dvv_random_error") if name in file]
    return store.load(path, names).assign(flag=("time", flag))


def flags_of_column(column: Any, measured: NDArray[Any]) -> NDArray[Any]:
    """Flags from a table's column ``flag``, which has our numbers (netCDF) or our words (CSV).

    A user's own table may use that name for something else. Where ``measured`` has a value, ours say only
    ``good`` or ``low_coherence``. A column that says anything else is not ours, and every value is good.
    """
    cells = np.array([str(cell).removesuffix(".0") for cell in np.asarray(column).tolist()])
    is_good = np.isin(cells, [str(Flag.GOOD.value), FLAG_NAMES[Flag.GOOD]])
    is_low = np.isin(cells, [str(Flag.LOW_COHERENCE.value), FLAG_NAMES[Flag.LOW_COHERENCE]])
    is_ours = (is_good | is_low)[np.isfinite(measured)].all()
    return np.where(is_ours & is_low, Flag.LOW_COHERENCE, Flag.GOOD)
