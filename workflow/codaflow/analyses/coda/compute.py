"""Chosen correlations through time, with their mean and the coda window that a measurement compares."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.coda.settings import Coda
from codaflow.analyses.inputs import Inputs
from codaflow.core.errors import InputError
from codaflow.core.statistics import merge_rows, weighted_mean
from codaflow.measure.coda.conditioning import coda_mask
from codaflow.results import store
from codaflow.results.correlogram import read_correlogram
from codaflow.results.outcome import Outcome, variable

_MOST_ROWS = 1200  # longer correlograms are averaged over neighbouring intervals
_MARGIN = 1.25  # lags are kept to this multiple of the coda's end


def compute(settings: Coda, inputs: Inputs) -> Outcome:
    """For each shown pair, ``correlation_<number>`` as (time, lag) and ``mean_<number>`` against lag in s."""
    with store.read(inputs.path("measurements", settings.measurement)) as file:
        ends = zip(file["pair_coda_start"], file["pair_coda_end"], strict=True)
        windows = dict(zip(file["pair"], ends, strict=True))
        sides = json.loads(file.attrs["settings"])["sides"]
    variables: dict[str, Any] = {}
    tables, findings = [], []
    for number, path in enumerate(inputs.correlograms):
        with store.read(path) as file:
            name = file.attrs["pair"]
        start, end = windows[name]
        data = read_correlogram(path, _MARGIN * end)
        if not len(data.rows):
            raise InputError(f"show: {name} has no usable data (see quality.csv). Choose another pair.")
        mean = weighted_mean(data.values, data.count)
        inside = coda_mask(data.lag, (start, end), sides)
        recorded = data.time[data.rows[0] : data.rows[-1] + 1]
        merged = math.ceil(len(recorded) / _MOST_ROWS)
        image = merge_rows(len(recorded), data.rows - data.rows[0], data.values, merged)
        time, lag, key = f"time_{number}", f"lag_{number}", f"mean_{number}"
        distance = data.geometry.get("distance", np.nan)
        variables |= {
            time: (time, recorded[::merged], {"step_seconds": merged * data.stack_seconds}),
            lag: variable(lag, data.lag, "s", "lag"),
            f"correlation_{number}": variable((time, lag), image, "1", name),
            key: variable(
                lag, mean, "1", name, coda_start=start, coda_end=end, sides=sides, distance=distance
            ),
        }
        columns = {"lag": data.lag, "correlation": mean, "in_coda": inside.astype(int)}
        tables.append(pd.DataFrame({"pair": name, **columns}))
        findings.append(f"The coda of {name} is measured from {start:.4g} to {end:.4g} s.")
    return Outcome(xr.Dataset(variables, attrs={"sign": store.LAG_SIGN}), pd.concat(tables), findings)
