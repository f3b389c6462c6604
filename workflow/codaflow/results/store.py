"""The one module that writes and reads our netCDF files.

It works on netCDF4 directly, because importing xarray would cost the many short jobs more than
their work. ``save`` and ``load`` are the same thing for xarray datasets.
"""

from __future__ import annotations

import json
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import netCDF4
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from codaflow.core.errors import InputError
from codaflow.core.version import __version__
from codaflow.results import provenance
from codaflow.results.files import PathLike, atomic
from codaflow.results.opening import as_xarray, open_file

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
TIME_UNITS = "microseconds since 1970-01-01T00:00:00"
_SPARSE_ROWS = 8
_SMALL_BYTES = 2**16
DVV_SIGN = "dv/v is a fraction; positive is faster"
LAG_SIGN = "for a pair A-B, positive lag means that B records later"

_NO_TIME = np.iinfo(np.int64).min


class DamagedResultError(InputError):
    """A result file is there, and cannot be opened."""


class Writer:
    """A netCDF file that is being written.

    The library goes through the whole file whenever values follow a new variable. So the values of small
    variables wait until ``finish``, which halves the time for a small file.
    """

    def __init__(self, file: netCDF4.Dataset) -> None:
        self._file = file
        self._waiting: list[tuple[Any, NDArray[Any]]] = []

    def finish(self) -> None:
        """Write the values that have waited."""
        for variable, values in self._waiting:
            variable[...] = values
        self._waiting.clear()

    def describe(self, **attrs: Any) -> None:
        """Add global attributes."""
        self._file.setncatts(_attributes(attrs))

    def add(self, name: str, dims: str | Sequence[str], values: ArrayLike, **attrs: Any) -> None:
        """Write a whole variable: numbers, text or times. Its shape defines any new dimension."""
        array = np.asarray(values)
        dims = [dims] if isinstance(dims, str) else dims
        for dim, size in zip(dims, array.shape, strict=True):
            if dim not in self._file.dimensions:
                self._file.createDimension(dim, size)
        fill: Any = False
        if array.dtype.kind == "M":
            fill = _NO_TIME if np.isnat(array).any() else False
            array = array.astype("datetime64[us]").astype(np.int64)
            attrs = {"standard_name": "time", **attrs, "units": TIME_UNITS, "calendar": "proleptic_gregorian"}
        elif array.dtype.kind == "b":
            array, attrs = array.astype(np.int8), {**attrs, "dtype": "bool"}
        elif array.dtype.kind in "UOT":
            array, fill = array.astype(object), None
        kind: Any = str if array.dtype == object else array.dtype
        variable = self._file.createVariable(name, kind, tuple(dims), fill_value=fill)
        variable.setncatts(_attributes(attrs))
        if array.nbytes > _SMALL_BYTES:
            variable[...] = array
        elif array.size:
            self._waiting.append((variable, array.copy()))

    def add_rows(
        self,
        name: str,
        dims: Sequence[str],
        rows: NDArray[np.intp],
        values: NDArray[np.float32],
        **attrs: Any,
    ) -> None:
        """Write some rows of a matrix over existing dimensions. The others are NaN and take no space."""
        height, width = (len(self._file.dimensions[dim]) for dim in dims)
        chunks = (max(1, min(height, 32 if len(rows) > height / 2 else _SPARSE_ROWS)), max(1, width))
        variable = self._file.createVariable(name, "f4", tuple(dims), fill_value=np.nan, chunksizes=chunks)
        variable.setncatts(_attributes(attrs))
        variable.set_auto_maskandscale(False)
        for part, stored in row_groups(rows):
            block = np.full((stored.stop - stored.start, width), np.nan, np.float32)
            block[rows[part] - stored.start] = values[part]
            variable[stored] = block

    def reserve(self, name: str, dims: Sequence[str], dtype: DTypeLike, **attrs: Any) -> Any:
        """A variable over existing dimensions, too large to hold: the caller writes every slice of it."""
        kind: Any = np.dtype(dtype)
        variable = self._file.createVariable(name, kind, tuple(dims), fill_value=False)
        variable.setncatts(_attributes(attrs))
        variable.set_auto_maskandscale(False)
        return variable

    def reserve_sparse(self, name: str, dims: Sequence[str], **attrs: Any) -> Any:
        """The same for matrices by their first dimension. Rows that are not written are NaN and take no
        space."""
        _, height, width = (max(1, len(self._file.dimensions[dim])) for dim in dims)
        chunks = (1, min(height, _SPARSE_ROWS), width)
        variable = self._file.createVariable(name, "f4", tuple(dims), fill_value=np.nan, chunksizes=chunks)
        variable.setncatts(_attributes(attrs))
        variable.set_auto_maskandscale(False)
        return variable


@contextmanager
def create(
    path: PathLike, title: str, settings: Mapping[str, Any] | None = None, **attrs: Any
) -> Iterator[Writer]:
    """Write a netCDF file, which appears under its name only once it is whole."""
    with atomic(path) as partial, open_file(partial, "w") as file:
        writer = _titled(file, title, settings, attrs)
        yield writer
        writer.finish()


def as_dataset(write: Callable[[Writer], None], title: str, settings: Mapping[str, Any]) -> xr.Dataset:
    """What ``load`` would give for the file that ``write`` fills. Nothing is written to the disk."""
    file = netCDF4.Dataset(f"{uuid.uuid4().hex}.nc", "w", diskless=True)
    try:
        writer = _titled(file, title, settings, {})
        write(writer)
        writer.finish()
        dataset = as_xarray(file).load()
        dataset.set_close(None)
        return dataset
    finally:
        file.close()


def _titled(
    file: netCDF4.Dataset, title: str, settings: Mapping[str, Any] | None, attrs: Mapping[str, Any]
) -> Writer:
    """A writer for a new file, with the attributes that every file has."""
    writer = Writer(file)
    writer.describe(
        **{
            **attrs,
            "Conventions": "CF-1.11",
            "title": title,
            "source": provenance.SYNTHETIC_NOTE if provenance.synthetic else None,
            "software": f"codaflow {__version__}",
            "format_version": FORMAT_VERSION,
            "settings": json.dumps(settings or {}, default=str),
        }
    )
    return writer


class Reader:
    """An open netCDF file of ours, read without xarray."""

    def __init__(self, file: netCDF4.Dataset) -> None:
        self._file = file
        self.attrs: dict[str, Any] = dict(file.__dict__)

    def __contains__(self, name: str) -> bool:
        return name in self._file.variables

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.part(name, ...)

    def part(self, name: str, index: Any) -> NDArray[Any]:
        """A slice of a variable; only that slice is read from the disk."""
        variable = self._file.variables[name]
        variable.set_auto_maskandscale(False)
        values = np.asarray(variable[index])
        is_time = variable.dtype == np.int64 and getattr(variable, "units", "") == TIME_UNITS
        return values.astype("datetime64[us]") if is_time else values

    def rows(self, name: str, rows: NDArray[np.intp], *columns: slice) -> NDArray[Any]:
        """Some of a variable's rows, given in rising order."""
        parts = [
            self.part(name, (stored, *columns))[rows[part] - stored.start]
            for part, stored in row_groups(rows)
        ]
        return np.concatenate(parts) if parts else self.part(name, (slice(0, 0), *columns))

    def names(self) -> list[str]:
        return list(self._file.variables)


@contextmanager
def read(path: PathLike) -> Iterator[Reader]:
    with _naming_damage(path):
        file = open_file(path)
    with file:
        reader = Reader(file)
        _check_version(path, reader.attrs)
        yield reader


def save(path: PathLike, dataset: xr.Dataset, title: str, settings: Mapping[str, Any] | None = None) -> None:
    """Write an xarray dataset. Each numeric variable should have ``units`` and a ``long_name``."""
    own = {str(key): value for key, value in dataset.attrs.items() if key not in ("title", "settings")}
    labels = {
        str(name): set(coord.dims) for name, coord in dataset.coords.items() if name not in dataset.dims
    }
    with create(path, title, settings, **own) as writer:
        for name, variable in dataset.variables.items():
            attrs = dict(variable.attrs)
            linked = [label for label, dims in labels.items() if dims <= set(variable.dims)]
            if linked and name in dataset.data_vars:
                attrs["coordinates"] = " ".join(linked)
            writer.add(str(name), [str(dim) for dim in variable.dims], variable.values, **attrs)


def load(path: PathLike, variables: Sequence[str] | None = None) -> xr.Dataset:
    """A result file in memory: all of it, or just the named variables."""
    with _naming_damage(path):
        dataset = as_xarray(open_file(path))
    with dataset:
        _check_version(path, dataset.attrs)
        return (dataset if variables is None else dataset[list(variables)]).load()


def row_groups(rows: NDArray[np.intp]) -> Iterator[tuple[slice, slice]]:
    """Groups of nearby rows, each moved in one call: their place in ``rows``, and in the file."""
    edges = [0, *(np.flatnonzero(np.diff(rows) > _SPARSE_ROWS) + 1), len(rows)]
    for first, stop in pairwise(edges if len(rows) else ()):
        yield slice(first, stop), slice(int(rows[first]), int(rows[stop - 1]) + 1)


@contextmanager
def _naming_damage(path: PathLike) -> Iterator[None]:
    """The netCDF library's own errors have negative numbers, unlike those of the disk."""
    try:
        yield
    except OSError as error:
        if (error.errno or 0) >= 0:
            raise
        raise DamagedResultError(
            f"{path} is damaged, or is no netCDF file ({error.strerror}). If it is a result of a study, "
            "remove it and run the study: it is then made again."
        ) from None


def _check_version(path: PathLike, attrs: Mapping[str, Any]) -> None:
    version = attrs.get("format_version")
    if version is None:
        raise InputError(f"{path} is not a codaflow result: it states no format version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this codaflow reads up to {FORMAT_VERSION}. "
            "Upgrade codaflow."
        )


def _attributes(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """netCDF has neither booleans nor null."""
    return {
        key: int(value) if isinstance(value, bool | np.bool_) else value
        for key, value in attrs.items()
        if value is not None
    }
