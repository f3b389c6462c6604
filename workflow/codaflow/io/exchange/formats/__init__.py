"""The readers of other programs' correlations: one module for each entry of ``FORMATS``. Each has

- ``scan(file, named)``: the ``Series`` in a file. ``named`` is what a pattern or a table says of the file.
- ``read(file, address)``: the ``Record`` of each correlation of one series.
- ``root(file)``: the folder that an import of this file names.

Positive lag in a record means that the series' second channel records later.
"""

from importlib import import_module
from types import ModuleType


def reader_of(format: str) -> ModuleType:
    return import_module(f"{__name__}.{format}")
