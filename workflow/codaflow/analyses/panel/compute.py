"""Any series, one above the other."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.panel.settings import Panel
from codaflow.core.errors import InputError, listing
from codaflow.core.timeseries import DVV
from codaflow.results.outcome import Outcome, pack


def compute(settings: Panel, inputs: Inputs) -> Outcome:
    """Each panel's series as ``panel_<panel>_<series>``, each on its own time axis."""
    variables: dict[str, Any] = {}
    tables = []
    for number, named in enumerate(settings.series):
        signals = inputs.signals(named)
        units = {signal.units for signal in signals}
        if len(units) > 2:
            raise InputError(
                f"series: a panel can show two units at most. Split the one with {listing(sorted(units))}."
            )
        variables |= pack(f"panel_{number}", signals)
        for signal in signals:
            error = np.nan if signal.error is None else signal.error
            unit = "fraction" if signal.units == DVV else signal.units
            columns = {"time": signal.time, "value": signal.values, "error": error, "unit": unit}
            tables.append(pd.DataFrame({"panel": number + 1, "series": signal.label, **columns}))
    return Outcome(xr.Dataset(variables), pd.concat(tables))
