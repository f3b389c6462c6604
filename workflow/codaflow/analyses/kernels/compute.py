"""The depth kernels of several models' reservoirs."""

import json
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.kernels.settings import Kernels
from codaflow.analyses.shared.true_values import true_values
from codaflow.core.timeseries import Array
from codaflow.models.terms.kernel import kernel_integral
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable
from codaflow.study.water_terms import Kernel

_DEPTHS = 1201


class _Reservoir(NamedTuple):
    """What sets a reservoir's kernel. Times are in s, depths in m, and the diffusivity in m²/s."""

    lapse_times: list[float]
    diffusivity: float
    sensor_depth: float
    free_surface: bool
    water_table: float
    true_water_table: float

    def kernel(self, edges: Array, lapse_time: float) -> Array:
        """The mean sensitivity, in 1/m, of each cell between the ``edges``."""
        integral = kernel_integral(edges, lapse_time, self.diffusivity, self.sensor_depth, self.free_surface)
        return np.diff(integral) / np.diff(edges)


def crossing_depth(depth: Array, earlier: Array, later: Array, sensor_depth: float) -> float:
    """Above the sensor, the depth over which the later coda is the more sensitive; NaN if there is none."""
    excess = later - earlier
    turns = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0) & (depth[1:] < sensor_depth))
    if not len(turns):
        return math.nan
    around = slice(turns[-1], turns[-1] + 2)
    return float(np.interp(0, -excess[around], depth[around]))


def compute(settings: Kernels, inputs: Inputs) -> Outcome:
    """For each model, ``kernel_<number>`` as (lapse time, depth), in 1/m."""
    reservoirs = [_read_reservoir(inputs, name) for name in settings.models]
    deepest = max(
        reservoir.sensor_depth + math.sqrt(reservoir.diffusivity * reservoir.lapse_times[0])
        for reservoir in reservoirs
    )
    edges = np.linspace(0, deepest, _DEPTHS)
    depth = (edges[1:] + edges[:-1]) / 2
    variables: dict[str, Any] = {"depth": variable("depth", depth, "m", "depth")}
    tables, findings = [], []
    for number, (name, reservoir) in enumerate(zip(settings.models, reservoirs, strict=True)):
        lapse_times = reservoir.lapse_times
        curves = [reservoir.kernel(edges, time) for time in lapse_times]
        crossing = math.nan
        if len(curves) > 1:
            crossing = crossing_depth(depth, curves[0], curves[1], reservoir.sensor_depth)
        axis = f"lapse_{number}"
        variables[axis] = variable(axis, lapse_times, "s", "lapse time")
        variables[f"kernel_{number}"] = variable(
            (axis, "depth"),
            curves,
            "1/m",
            name,
            diffusivity=reservoir.diffusivity,
            sensor_depth=reservoir.sensor_depth,
            water_table=reservoir.water_table,
            true_water_table=reservoir.true_water_table,
            crossing_depth=crossing,
        )
        for time, curve in zip(lapse_times, curves, strict=True):
            tables.append(pd.DataFrame({"model": name, "lapse_time": time, "depth": depth, "kernel": curve}))
        if math.isfinite(crossing):
            findings.append(
                f"In {name}, the kernels of {lapse_times[0]:g} s and {lapse_times[1]:g} s cross at "
                f"{crossing:.0f} m."
            )
    return Outcome(xr.Dataset(variables), pd.concat(tables), findings)


def _read_reservoir(inputs: Inputs, name: str) -> _Reservoir:
    """The first term of a fitted model that has a kernel."""
    model = store.load(inputs.path("models", name))
    summary = json.loads(model.attrs["summary"])
    terms = json.loads(model.attrs["settings"])["terms"]
    term = next(key for key, keys in terms.items() if "kernel" in keys)
    kernel = Kernel.parse(terms[term]["kernel"])
    lapse_times = kernel.lapse_time or [_lapse_time(inputs, measured) for measured in summary["measurements"]]
    parameters = summary["parameters"]
    return _Reservoir(
        lapse_times=sorted(set(lapse_times)),
        diffusivity=parameters[f"{term}.kernel.diffusivity"]["value"],
        sensor_depth=kernel.sensor_depth,
        free_surface=kernel.free_surface,
        water_table=parameters[f"{term}.rest_depth"]["value"] - float(model[f"{term}.head"].mean()),
        true_water_table=true_values(inputs).get(f"{term}.rest_depth", math.nan),
    )


def _lapse_time(inputs: Inputs, measurement: str) -> float:
    with store.read(inputs.path("measurements", measurement)) as file:
        return float(file.attrs["coda_start"] + file.attrs["coda_end"]) / 2
