"""What the figures of several analyses share."""

import numpy as np
import xarray as xr

from codaflow.core.timeseries import TimeSeries
from codaflow.figures.style import Settings

HALVES = "Each station: measured on the left, true on the right"


def time_axis(result: xr.Dataset, key: str) -> TimeSeries:
    """A series that has a value whenever a variable has any."""
    known = result[key].notnull().any([dim for dim in result[key].dims if dim != "time"])
    values = np.where(known, 0, np.nan)
    return TimeSeries.from_times("", result["time"].values, result.attrs["stack_seconds"], values)


def zero_text(settings: Settings) -> str:
    """The words for a caption that say which period is the zero, if one is set."""
    period = settings.get("relative_to")
    return f", relative to {period['start'][:10]} to {period['end'][:10]}" if period else ""


def numbered(result: xr.Dataset, key: str) -> list[xr.DataArray]:
    """The variables ``KEY_0``, ``KEY_1`` and so on."""
    variables: list[xr.DataArray] = []
    while f"{key}_{len(variables)}" in result:
        variables.append(result[f"{key}_{len(variables)}"])
    return variables
