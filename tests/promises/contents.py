"""A result file as named arrays, read without codaflow."""

import csv
import json
from collections import defaultdict

import numpy as np
import xarray as xr

KINDS = (".nc", ".csv", ".json")
_NO_RESULTS = {"index", "logs", "history"}


def result_files(folder):
    """The netCDF, CSV and JSON results within a folder, as paths from it."""
    paths = (file.relative_to(folder) for file in folder.rglob("*") if file.suffix in KINDS)
    return sorted(path for path in paths if not _NO_RESULTS.intersection(path.parts[:-1]))


def contents(file):
    """netCDF variables and, after ``@``, attributes; CSV columns in order; or JSON values by dotted key."""
    if file.suffix == ".csv":
        with file.open(newline="", encoding="utf-8") as stream:
            header, *rows = csv.reader(stream)
        return {name: _column([row[place] for row in rows]) for place, name in enumerate(header)}
    if file.suffix == ".json":
        return _by_key(json.loads(file.read_text("utf-8")))
    data = xr.load_dataset(file, decode_timedelta=False)
    found = {str(name): variable.values for name, variable in data.variables.items()}
    return found | {f"@{name}": np.asarray(value) for name, value in data.attrs.items()}


def _column(cells):
    try:
        return np.array([np.nan if cell in ("", None) else float(cell) for cell in cells])
    except ValueError:
        return np.array([str(cell) for cell in cells])


def _by_key(tree):
    """The items of a list share a key, which ends in ``[]``."""
    leaves = defaultdict(list)

    def visit(value, key):
        if isinstance(value, dict):
            for name, item in value.items():
                visit(item, f"{key}.{name}")
        elif isinstance(value, list):
            leaves.setdefault(f"{key}[]", [])
            for item in value:
                visit(item, f"{key}[]")
        else:
            leaves[key].append(value)

    visit(tree, "")
    return {key.removeprefix("."): _column(values) for key, values in leaves.items()}
