"""The content of a netCDF file, held in memory. Code that writes or reads a file takes it just as well."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.results import store
from codaflow.results.files import PathLike


class Variable(NamedTuple):
    """With ``rows``, ``values`` holds only these rows of a matrix, and the others are NaN."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, Any]
    rows: NDArray[np.intp] | None = None


class MemoryFile(store.Writer, store.Reader):
    """It keeps the arrays that it is given, and does not copy them."""

    def __init__(self) -> None:
        self.attrs = {}
        self.variables: dict[str, Variable] = {}

    def describe(self, **attrs: Any) -> None:
        self.attrs |= {key: value for key, value in attrs.items() if value is not None}

    def add(self, name: str, dims: str | Sequence[str], values: ArrayLike, **attrs: Any) -> None:
        names = (dims,) if isinstance(dims, str) else tuple(dims)
        self.variables[name] = Variable(names, np.asarray(values), attrs)

    def add_rows(
        self,
        name: str,
        dims: Sequence[str],
        rows: NDArray[np.intp],
        values: NDArray[np.float32],
        **attrs: Any,
    ) -> None:
        self.variables[name] = Variable(tuple(dims), values, attrs, rows)

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def names(self) -> list[str]:
        return list(self.variables)

    def part(self, name: str, index: Any) -> NDArray[Any]:
        dims, values, _, rows = self.variables[name]
        if rows is None:
            return values[index]
        height = len(self.variables[dims[0]].values)
        matrix = np.full((height, values.shape[1]), np.nan, np.float32)
        matrix[rows] = values
        return matrix[index]

    def rows(self, name: str, rows: NDArray[np.intp], *columns: slice) -> NDArray[Any]:
        """They must be among those that ``add_rows`` was given."""
        variable = self.variables[name]
        places = rows if variable.rows is None else np.searchsorted(variable.rows, rows)
        return variable.values[places][(slice(None), *columns)]

    def copy_to(self, file: store.Writer) -> None:
        """Write all attributes and variables."""
        file.describe(**self.attrs)
        for name, (dims, values, attrs, rows) in self.variables.items():
            if rows is None:
                file.add(name, dims, values, **attrs)
            else:
                file.add_rows(name, dims, rows, values, **attrs)


Stored = PathLike | MemoryFile


@contextmanager
def opened(stored: Stored) -> Iterator[store.Reader]:
    """For reading, whether it is on the disk or in memory."""
    if isinstance(stored, MemoryFile):
        yield stored
    else:
        with store.read(stored) as file:
            yield file
