"""Opening a netCDF file in any folder, whether it is ours or a user's."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import netCDF4

from codaflow.results.files import PathLike


def open_file(path: PathLike, mode: Literal["r", "w"] = "r") -> netCDF4.Dataset:
    """The netCDF library takes a backslash for a slash. So such a path is opened through a link."""
    if "\\" not in os.fspath(path) or os.sep == "\\":
        return netCDF4.Dataset(path, mode)
    with TemporaryDirectory() as folder:
        link = Path(folder, "link.nc")
        link.symlink_to(Path(path).absolute())
        return netCDF4.Dataset(link, mode)


def as_xarray(file: netCDF4.Dataset) -> Any:
    """A dataset that reads from the open file, and closes it. Durations stay plain numbers."""
    import xarray as xr

    return xr.open_dataset(xr.backends.NetCDF4DataStore(file), engine="store", decode_timedelta=False)
