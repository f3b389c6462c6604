"""The depth kernels of several models' reservoirs."""

import json
import math
from itertools import pairwise
from typing import Any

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


def crossing_depth(depth: Array, earlier: Array, later: Array, sensor_depth: float) -> float:
    """Above the sensor, the depth over which the later coda is the more sensitive; NaN if there is none."""
    excess = later - earlier
    turns = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0) & (depth[1:] < sensor_depth))
    if not len(turns):
        return math.nan
    around = slice(turns[-1], turns[-1] + 2)
    return float(np.interp(0, -excess[around], depth[around]))


def compute(settings: Kernels, inputs: Inputs) -> Outcome:
    found, true = [], true_values(inputs)
    for name in settings.models:
        model = store.load(inputs.path("models", name))
        summary, terms = json.loads(model.attrs["summary"]), json.loads(model.attrs["settings"])["terms"]
        term = next(key for key, own in terms.items() if "kernel" in own)
        kernel, entries = Kernel.parse(terms[term]["kernel"]), summary["parameters"]
        lapse = kernel.lapse_time or [_lapse_time(inputs, own) for own in summary["measurements"]]
        described = {
            "diffusivity": entries[f"{term}.kernel.diffusivity"]["value"],
            "sensor_depth": kernel.sensor_depth,
            "water_table": entries[f"{term}.rest_depth"]["value"] - float(model[f"{term}.head"].mean()),
            "true_water_table": true.get(f"{term}.rest_depth", math.nan),
        }
        found.append((name, sorted(set(lapse)), kernel.free_surface, described))
    deepest = max(
        own["sensor_depth"] + math.sqrt(own["diffusivity"] * lapse[0]) for _, lapse, _, own in found
    )
    edges = np.linspace(0, deepest, _DEPTHS)
    depth = (edges[1:] + edges[:-1]) / 2
    variables: dict[str, Any] = {"depth": variable("depth", depth, "m", "depth")}
    tables, findings = [], []
    for number, (name, lapse, surface, own) in enumerate(found):
        shape = (own["diffusivity"], own["sensor_depth"], surface)
        curves = [np.diff(kernel_integral(edges, time, *shape)) / np.diff(edges) for time in lapse]
        crossings = [crossing_depth(depth, *two, own["sensor_depth"]) for two in pairwise(curves)]
        axis, key, first = f"lapse_{number}", f"kernel_{number}", [*crossings, math.nan][0]
        variables[axis] = variable(axis, lapse, "s", "lapse time")
        variables[key] = variable((axis, "depth"), curves, "1/m", name, **own, crossing_depth=first)
        tables += [
            pd.DataFrame({"model": name, "lapse_time": time, "depth": depth, "kernel": curve})
            for time, curve in zip(lapse, curves, strict=True)
        ]
        if math.isfinite(first):
            findings.append(
                f"In {name}, the kernels of {lapse[0]:g} s and {lapse[1]:g} s cross at {first:.0f} m."
            )
    return Outcome(xr.Dataset(variables), pd.concat(tables), findings)


def _lapse_time(inputs: Inputs, measurement: str) -> float:
    with store.read(inputs.path("measurements", measurement)) as file:
        return float(file.attrs["coda_start"] + file.attrs["coda_end"]) / 2
