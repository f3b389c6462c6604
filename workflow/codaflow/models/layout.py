"""The variables of a fit's dataset. All but the main series have a dot in their name; no term has one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.times import to_time
from codaflow.core.timeseries import Array
from codaflow.models.intervals import Uncertainty
from codaflow.models.problem import Problem, contribution, own_values
from codaflow.models.selection import Selection
from codaflow.models.terms.base import Term, Values

_MISFIT = {"long_name": "least weighted mean square of the residual", "units": "1"}


def series(
    data: Selection, terms: Mapping[str, Term], values: Values, offsets: Array, remove: list[str]
) -> xr.Dataset:
    """The data, the fit, and each term with its states, as (measurement, time)."""
    parts = {name: contribution(term, own_values(values, name)) for name, term in terms.items()}
    fitted = offsets[:, None] + sum(parts.values())
    less = ", less what was subtracted" if data.subtracted is not None else ""
    described: dict[str, tuple[Any, str]] = {
        "observed": (data.dvv, f"observed dv/v{less}"),
        "error": (data.error, "error of the observed dv/v"),
        "used": (data.used, "whether the value was fitted"),
        "fitted": (fitted, "dv/v of the model"),
        "residual": (data.dvv - fitted, "observed less fitted dv/v"),
        "offset": (offsets[:, None], "constant offset"),
        **{name: (part, f"dv/v of the term {name}") for name, part in parts.items()},
    }
    if remove:
        removed = sum(parts[name] for name in set(remove))
        described["corrected"] = (data.dvv - removed, f"dv/v without {', '.join(remove)}")
    if data.subtracted is not None:
        described["subtracted"] = (data.subtracted, "dv/v of other models, taken from the measurement")
    dataset = xr.Dataset(coords={"measurement": data.names, "time": to_time(data.time)})
    dataset["time"].attrs["long_name"] = "start of the interval"
    for name, (array, text) in described.items():
        whole = np.broadcast_to(array, data.dvv.shape).copy()
        dataset[name] = (("measurement", "time"), whole, {"long_name": text, "units": "1"})
    for name, term in terms.items():
        for key, state in term.states(own_values(values, name)).items():
            dataset[f"{name}.{key}"] = state.rename(
                {dim: f"{name}.{dim}" for dim in state.dims if dim != "time"}
            )
    return dataset


def held_back(predicted: Array, block: Array) -> xr.Dataset:
    """``folds.predicted`` and ``folds.block``, as (measurement, time)."""
    dims = ("measurement", "time")
    return xr.Dataset(
        {
            "folds.predicted": (
                dims,
                predicted,
                {"long_name": "dv/v predicted from other blocks", "units": "1"},
            ),
            "folds.block": (dims, block, {"long_name": "number of the held-back block", "units": "1"}),
        }
    )


def profiles(problem: Problem, found: Uncertainty) -> xr.Dataset:
    """``misfit.KEY`` over ``KEY``, and ``misfit.KEY1.KEY2`` over ``map.KEY1`` and ``map.KEY2``."""

    def axis(prefix: str, index: int, points: Array) -> xr.DataArray:
        key = problem.free[index]
        attrs = {"long_name": key, "units": problem.parameters[key].unit}
        return xr.DataArray(along(problem, index, points), dims=prefix + key, name=prefix + key, attrs=attrs)

    dataset = xr.Dataset()
    scans = {(index,): line for index, line in found.lines.items()} | found.maps
    for indices, (points, misfits) in scans.items():
        prefix = "map." if len(indices) > 1 else ""
        axes = [axis(prefix, *along_one) for along_one in zip(indices, np.atleast_2d(points), strict=True)]
        name = ".".join(["misfit", *(problem.free[index] for index in indices)])
        coords = {one.name: one for one in axes}
        dataset[name] = xr.DataArray(misfits / problem.size, coords, list(coords), attrs=_MISFIT)
    return dataset


def along(problem: Problem, index: int, points: Any) -> Array:
    """Points on one axis of the unit cube, in that parameter's unit."""
    return problem.physical(np.outer(points, np.ones(len(problem.free))))[:, index]


def sets_of_values(prefix: str, sets: Sequence[Values], units: Mapping[str, str]) -> xr.Dataset:
    """``PREFIX.KEY`` over ``PREFIX.number``."""
    dataset = xr.Dataset()
    for key, unit in units.items():
        values = [own[key] for own in sets]
        dataset[f"{prefix}.{key}"] = f"{prefix}.number", values, {"long_name": key, "units": unit}
    return dataset
