"""Where a study's results differ from those of a fresh run."""

import json

import netCDF4
import numpy as np
import pandas as pd

# What a study keeps on purpose, and what is no result.
_LEFT_OUT = ("history/", "monitors/record/", "monitors/revisions/", "index/", "logs/")
# A monitor leaves a row as it was first said, until it changes by more than this.
_KEPT_ROUNDING = {"dvv": 1e-6, "expected": 1e-6, "score": 0.01}


def results_in(folder):
    """By their path within the results, in a form that ``==`` compares."""
    results = folder / "results/study"
    names = (str(file.relative_to(results)) for file in results.rglob("[!.]*.*"))
    wanted = (name for name in names if not name.startswith(_LEFT_OUT) and (results / name).is_file())
    return {name: _content(results, name) for name in wanted}


def differences(folder, fresh):
    """The names among the ``fresh`` results that the study in ``folder`` lacks, or has otherwise."""
    results = folder / "results/study"
    return [
        name
        for name, expected in fresh.items()
        if not ((results / name).exists() and _is_same(_content(results, name), expected))
    ]


def _content(results, name):
    file = results / name
    if file.suffix == ".nc":
        with netCDF4.Dataset(file) as data:
            data.set_auto_mask(False)
            arrays = {key: np.asarray(data[key][...]) for key in data.variables}
            plain = {
                key: one.tolist() if one.dtype == object else one.tobytes() for key, one in arrays.items()
            }
            return plain, repr(data.__dict__)
    if not name.startswith("monitors/"):
        return file.read_bytes()
    if file.suffix == ".csv":
        return pd.read_csv(file)
    told = json.loads(file.read_text())
    return [told[key] for key in ("state", "last", "threshold", "alarms", "settings")]


def _is_same(ours, fresh):
    if not isinstance(fresh, pd.DataFrame):
        return ours == fresh
    rounded = list(_KEPT_ROUNDING)
    return ours.drop(columns=rounded).equals(fresh.drop(columns=rounded)) and all(
        np.allclose(ours[name], fresh[name], atol=limit, equal_nan=True)
        for name, limit in _KEPT_ROUNDING.items()
    )
