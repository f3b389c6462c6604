"""yam's ``stretch.h5``. Each group ``KEY/STATIONS/CHANNELS`` holds a dv/v in percent."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY
from codaflow.io.tables.programs.convention import Convention, Reading, follow, table_from, with_defaults
from codaflow.study.tables import TableMeasurement

_CHANGE = Convention("velchange_vs_time", "yam's dv/v", "percent", coherence="corr_vs_time")
_LABELS = ("key", "stations", "channels")
# In a key such as c1_s10dm1d_t1, the stacks are 10 days long and move by 1.
_STACK = re.compile(r"_s(\d+(?:\.\d+)?)([dh])")


def read_file(content: bytes, entry: TableMeasurement) -> Reading | None:
    """None unless yam wrote the file."""
    if not content.startswith(b"\x89HDF"):
        return None
    import h5py

    name = Path(str(entry.file)).name
    with h5py.File(io.BytesIO(content), "r") as file:
        paths: list[str] = []
        file.visit(paths.append)
        groups = [file[path].parent for path in paths if path.rpartition("/")[2] == _CHANGE.column]
        if not groups and "obspyh5" in str(file.attrs.get("file_format", "")):
            raise InputError(f"{name}: it holds correlations, and no dv/v. Name it under 'imports'.")
        series = [_columns(group) for group in groups]
        codas = {group.name.strip("/"): group["tw"][:].ravel() for group in groups if "tw" in group}
    if not series:
        return None
    columns = {column: np.concatenate([one[column] for one in series]) for column in series[0]}
    table = table_from(name, columns).where(entry.where or {})
    chosen = list(dict.fromkeys(table.text(table.index("group"))))
    keys = set(table.text(table.index("key")))
    if len(keys) > 1 or (len(chosen) > 1 and not entry.repeated):
        raise table.error(
            f"it holds several series: {listing(chosen)}. Choose one, as in 'where: {{group: {chosen[0]}}}'. "
            "'repeated: mean' averages the series of one 'key'."
        )
    if entry.column and table.index(entry.column) != table.index(_CHANGE.column):
        raise table.error(f"yam's dv/v is '{_CHANGE.column}'. Remove 'column'.")
    for number, unit in _STACK.findall(keys.pop())[-1:]:
        entry = with_defaults(entry, stack=float(number) * (DAY if unit == "d" else 3600))
    if len(chosen) == 1 and len(codas.get(chosen[0], ())) == 2:
        entry = with_defaults(entry, coda=tuple(map(float, codas[chosen[0]])))
    return follow(table, entry, _CHANGE)


def _columns(group: Any) -> dict[str, NDArray[Any]]:
    """Times are the starts of the stacks."""
    time = np.array([text.rstrip("Z") for text in group["times"][:].astype(str)], "datetime64[s]")
    change, coherence = (
        group[name][:].astype(float).reshape(len(time)) for name in (_CHANGE.column, _CHANGE.coherence)
    )
    # Where there are no data, yam picks the first change of its grid.
    change[~(coherence > 0)] = np.nan
    path = group.name.strip("/")
    labels = dict(zip(_LABELS, [*path.split("/"), "", ""], strict=False)) | {"group": path}
    columns = {"time": time, _CHANGE.column: change, "corr_vs_time": coherence}
    return columns | {label: np.full(len(time), text) for label, text in labels.items()}
