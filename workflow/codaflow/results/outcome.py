"""What an analysis returns and how it is written, and how series with different time axes share one file."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from codaflow.core.times import to_days
from codaflow.core.timeseries import DVV, TimeSeries
from codaflow.results import files, store

Variable = tuple[Any, ...]


class Outcome(NamedTuple):
    """The netCDF file, the CSV file's columns, and a few sentences for the end of the run.

    ``rejected`` is a table of what was set aside, and ``summary`` is the JSON file, where there are such.
    ``figure`` is one that a user's function has drawn.
    """

    dataset: xr.Dataset
    table: Any
    findings: Sequence[str] = ()
    rejected: Any = None
    summary: Mapping[str, Any] | None = None
    figure: Any = None

    def write(self, output: Any, title: str, settings: Mapping[str, Any]) -> None:
        """``output`` has the paths ``netcdf`` and ``csv``, and where needed ``rejected`` and ``json``."""
        store.save(output.netcdf, self.dataset, title, settings)
        files.write_csv(output.csv, self.table)
        if self.rejected is not None:
            files.write_csv(output.rejected, self.rejected)
        if self.summary is not None:
            files.write_json(output.json, self.summary)


def variable(dims: Any, values: Any, units: str | None, meaning: str, **attrs: Any) -> Variable:
    """For an xarray dataset. Text and times have no ``units``."""
    unit = {} if units is None else {"units": "1" if units == DVV else units}
    return dims, np.asarray(values), {**unit, "long_name": meaning, **attrs}


def pack(key: str, signals: Sequence[TimeSeries]) -> dict[str, Any]:
    """The variables ``KEY_0`` over ``KEY_0_time``, and so on."""
    variables: dict[str, Any] = {}
    for number, signal in enumerate(signals):
        name = f"{key}_{number}"
        axis = f"{name}_time"
        marks = {"step_days": signal.step, "is_dvv": int(signal.units == DVV)}
        variables[axis] = variable(axis, signal.time, None, "start of the interval")
        variables[name] = variable(axis, signal.values, signal.units, signal.label, **marks)
        for extra, units in (("error", signal.units), ("coherence", "1"), ("truth", signal.units)):
            if (values := getattr(signal, extra)) is not None and np.isfinite(values).any():
                variables[f"{name}_{extra}"] = variable(axis, values, units, f"{extra} of {signal.label}")
    return variables


def unpack(key: str, dataset: xr.Dataset) -> list[TimeSeries]:
    signals: list[TimeSeries] = []
    while (name := f"{key}_{len(signals)}") in dataset:
        own, start = dataset[name], float(to_days(dataset[f"{name}_time"].values[0]))
        extras = [f"{name}_{extra}" for extra in ("error", "coherence", "truth")]
        error, coherence, truth = (dataset[key].values if key in dataset else None for key in extras)
        units = DVV if own.attrs["is_dvv"] else own.attrs["units"]
        signals.append(
            TimeSeries(own.long_name, start, own.step_days, own.values, units, error, coherence, truth)
        )
    return signals
