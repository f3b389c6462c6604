"""A netCDF file as a table, with what its attributes say of units and time stamps."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.core.errors import InputError, listing
from codaflow.io.tables.cells import clean, key
from codaflow.io.tables.layout import MAX_ROWS
from codaflow.io.tables.table import Table

Where = Mapping[str, Sequence[str]]

_LONGEST_DIMENSION = 4 * MAX_ROWS  # one that the table does not use may be longer than a table


def open_netcdf(path: Path) -> Any:
    """As an xarray dataset. xarray reads all coordinates at once, so their sizes are checked before."""
    from codaflow.results.opening import as_xarray, open_file  # the netCDF library is slow to import

    try:
        with open_file(path) as header:
            sizes = {name: len(dimension) for name, dimension in header.dimensions.items()}
        longest = max(sizes, key=sizes.__getitem__, default="")
        if sizes.get(longest, 0) <= _LONGEST_DIMENSION:
            return as_xarray(open_file(path))
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name}: cannot read this netCDF file ({error}).") from None
    raise InputError(
        f"{path.name}: it declares {sizes[longest]:,} values of '{longest}', and the limit for a table is "
        f"{MAX_ROWS:,} rows. Keep the part you need; or, if the file is damaged, get it again."
    )


def read_netcdf(path: Path, wanted: Collection[str], where: Where) -> Table:
    with open_netcdf(path) as dataset:
        notes, by_row = [], dict(where)
        stamps = {str(name): _stamp(dataset, variable) for name, variable in dataset.data_vars.items()}
        for name in where:
            if name in dataset.indexes and dataset[name].dtype.kind == "f" and len(where[name]) == 1:
                dataset = _nearest(dataset, name, by_row.pop(name)[0], path.name)
                notes.append(f"the grid point at {name} {float(dataset[name]):g}")
        # The rows run along the wanted variables, or else along time; grids stored beside them are left.
        keys = set(map(key, wanted))
        leading = [item for name, item in dataset.variables.items() if key(str(name)) in keys]
        leading = leading or [item for item in dataset.variables.values() if item.dtype.kind == "M"][:1]
        if leading:
            kept = {dim for item in leading for dim in item.dims}
            others = [dim for dim, size in dataset.sizes.items() if size != 1 and dim not in kept]
            narrowed = dataset.drop_dims(others)
            dataset = narrowed if narrowed.data_vars else dataset
        if math.prod(dataset.sizes.values()) > MAX_ROWS:
            raise InputError(
                f"{path.name}: it has over {MAX_ROWS:,} rows, the limit for a table. "
                f"Choose one place with 'where', or each station's with 'at: stations'; "
                f"the dimensions are {listing(dataset.dims)}."
            )
        names = [str(name) for name in dataset.variables]
        units = [str(dataset[name].attrs.get("units", "")) for name in names]
        columns = [_as_text(dataset.variables[name].set_dims(dataset.sizes).values.ravel()) for name in names]
        steps = {name: str(dataset[name].attrs.get("GRIB_stepType", "")) for name in names}
    rows = list(zip(*columns, strict=True))
    return Table(
        path.name,
        names,
        units,
        rows,
        list(range(1, len(rows) + 1)),
        notes=notes,
        stamps=stamps,
        step_types=steps,
    ).where(by_row)


def _nearest(dataset: Any, name: str, value: str, file: str) -> Any:
    grid = np.sort(dataset[name].values)
    try:
        spacing = np.diff(grid).max() if len(grid) > 1 else 0.5
        return dataset.sel({name: float(value)}, method="nearest", tolerance=spacing)
    except (KeyError, ValueError):
        raise InputError(
            f"{file}: {name} runs from {grid[0]:g} to {grid[-1]:g}, and 'where' asks for {value}."
        ) from None


def _as_text(values: Any) -> list[str]:
    return [clean(text) for text in values.astype(str).tolist()]


def _stamp(dataset: Any, variable: Any) -> str:
    """Where in its interval a value's time lies, by CF's bounds or by GRIB's kind of step."""
    time = next((one for one in variable.coords.values() if one.dtype.kind == "M" and one.ndim == 1), None)
    if time is None or not time.size:
        return ""
    if (name := time.attrs.get("bounds")) in dataset.variables and dataset[name].dtype.kind == "M":
        start, end = dataset[name].values.ravel()[:2]
        if end > start:
            return ("start", "centre", "end")[
                round(2 * np.clip((time.values[0] - start) / (end - start), 0, 1))
            ]
    # Daily statistics that were derived from hourly values keep the kind of step, but not the stamp.
    short = time.size > 1 and np.diff(time.values).min() <= np.timedelta64(1, "D")
    ended = variable.attrs.get("GRIB_stepType") in ("accum", "avg", "max", "min")
    return "end" if ended and short and "time_shift" not in time.attrs else ""
