"""The ``.npz`` files of SeisMIC's dv/v. They hold the stretch, which is minus dv/v."""

import io
import zipfile
from pathlib import Path

import numpy as np

from codaflow.core.errors import InputError, listing
from codaflow.io.tables.programs.convention import Convention, Reading, follow, table_from, with_defaults
from codaflow.study.tables import TableMeasurement

_STRETCH = Convention("value", "SeisMIC's stretch, which is minus dv/v", "fraction", -1, coherence="corr")
_NEEDED = {"value", "corr", "corr_start", "corr_end"}


def read_file(content: bytes, entry: TableMeasurement) -> Reading | None:
    """None unless NumPy wrote the file. No pickle is loaded."""
    name = Path(str(entry.file)).name
    arrays = _array_names(content)
    if not arrays and not content.startswith(b"\x93NUMPY"):
        return None
    if not arrays >= _NEEDED:
        held = f" Its arrays are {listing(sorted(arrays))}." if arrays else ""
        raise InputError(
            f"{name}: this is a NumPy file, but not a dv/v of SeisMIC.{held} "
            "Save its times and dv/v as a CSV file."
        )
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        stretch, coherence, starts, ends = (
            file[array].astype(float).ravel() for array in ("value", "corr", "corr_start", "corr_end")
        )
        kind = str(file["vt_array"].ravel()[0]) if "vt_array" in arrays else "stretch"
        coda = [float(file[array].ravel()[0]) for array in ("tw_start", "tw_len") if array in arrays]
    if kind != "stretch":
        raise InputError(
            f"{name}: its values are of SeisMIC's type '{kind}', which is no change of velocity. "
            "Name a file of the type 'stretch'."
        )
    if not len(stretch) == len(coherence) == len(starts):
        raise InputError(
            f"{name}: it has {len(stretch)} values for {len(starts)} times. "
            "Save one series of dv/v as a CSV file."
        )
    # Where there are no data, SeisMIC picks the first stretch of its grid.
    stretch[~(coherence > 0)] = np.nan
    time = np.rint(starts).astype("datetime64[s]")
    table = table_from(name, {"time": time, "value": stretch, "corr": coherence})
    entry = with_defaults(entry, stack=float(np.rint(np.median(ends - starts))) or None)
    if len(coda) == 2 and coda[0] >= 0 and coda[1] > 0:
        entry = with_defaults(entry, coda=(coda[0], coda[0] + coda[1]))
    if entry.column and table.index(entry.column) != table.index(_STRETCH.column):
        raise table.error("SeisMIC's dv/v comes from the array 'value'. Remove 'column'.")
    return follow(table.where(entry.where or {}), entry, _STRETCH)


def _array_names(content: bytes) -> set[str]:
    if not content.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(io.BytesIO(content)):
        return set()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")}
