"""The tables of events that the analyses of earthquakes give, with the unit of each column."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from codaflow.results import store
from codaflow.results.outcome import Outcome, variable

# The unit and meaning of each column.
_COLUMNS = {
    "pgv": ("m s-1", "peak ground velocity"),
    "pgv_spread": ("m s-1", "standard deviation of the stations' PGV"),
    "stations": ("1", "stations that gave a PGV"),
    "seconds": ("s", "time over the threshold"),
    "swings": ("1", "half cycles over a fifth of the peak"),
    "magnitude": ("1", "magnitude"),
    "latitude": ("degrees_north", "latitude"),
    "longitude": ("degrees_east", "longitude"),
    "depth": ("km", "depth"),
    "drop": ("1", "size of the fall in dv/v"),
    "change": ("1", "measured change in dv/v"),
    "error": ("1", "standard error of the change"),
    "significant": ("1", "whether the drop is significant"),
    "baseline": ("1", "dv/v before the event"),
    "pre_drop": ("1", "dv/v that the earlier events leave"),
    "values": ("1", "values fitted after the event"),
    "slope": ("1", "rise in dv/v per decade of time"),
    "slope_error": ("1", "standard error of the slope"),
    "intercept": ("1", "log-linear dv/v after one day"),
    "tau": ("d", "time constant of the exponential"),
    "tau_max": ("d", "longest relaxation time"),
    "tau_max_low": ("d", "lower end of its 95 % interval"),
    "tau_max_high": ("d", "upper end of its 95 % interval"),
    "apparent_tau_max": ("d", "tau_max of the early recovery, taken to start from a level baseline"),
    "law_tau_max": ("d", "tau_max by the fitted law"),
    "permanent_drop": ("1", "fall in dv/v that does not heal, besides the drop"),
    "permanent_drop_error": ("1", "its standard error"),
    "exponential_drop": ("1", "drop of the exponential"),
    "relaxation_drop": ("1", "drop of the relaxation function"),
    "rms_log_linear": ("1", "misfit of the log-linear fit"),
    "rms_exponential": ("1", "misfit of the exponential"),
    "rms_relaxation": ("1", "misfit of the relaxation function"),
    "stack_seconds": ("s", "stack length"),
    "pairs": ("1", "number of pairs"),
    "data_seconds": ("s", "stack length times number of pairs"),
    "scatter": ("1", "standard deviation of dv/v"),
    "scatter_spread": ("1", "its standard deviation between subsets"),
    "failed": ("1", "share of stacks that gave no dv/v"),
}


def table_of(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], dim: str = "event") -> xr.Dataset:
    """Rows as a dataset. What a row lacks is NaN, or empty."""
    table = xr.Dataset()
    for name in columns:
        if name in _COLUMNS:
            values = np.array([row.get(name, np.nan) for row in rows], float)
            table[name] = variable(dim, values, *_COLUMNS[name])
        elif name.endswith("time"):
            table[name] = dim, np.array([row.get(name, "NaT") for row in rows], "datetime64[ms]")
        else:
            table[name] = dim, np.array([row.get(name, "") for row in rows], str)
    return table


def outcome_of(title: str, result: xr.Dataset, summary: Mapping[str, Any]) -> Outcome:
    """The table is what lies along ``event`` or ``row``."""
    table = {name: column.values for name, column in result.items() if column.dims in (("event",), ("row",))}
    stored = result.assign_attrs(title=title, summary=json.dumps(summary, default=float), sign=store.DVV_SIGN)
    return Outcome(stored, table, summary=summary)
