"""Where the repeated searches of several models ended."""

import json
import math

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.searches.settings import Searches
from codaflow.analyses.shared.true_values import true_values
from codaflow.core.errors import InputError, suggestion
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable


def compute(settings: Searches, inputs: Inputs) -> Outcome:
    """The kept searches of all models along ``search``: a variable for each parameter, and its 95 %
    intervals.
    """
    tables, units, from_plugin, intervals = [], {}, {}, []
    for name in settings.models:
        model = store.load(inputs.path("models", name))
        summary = json.loads(model.attrs["summary"])
        fitted = list(summary["searches"]["parameters"])
        for key in settings.parameters:
            if key not in fitted:
                raise InputError(f"parameters: '{name}' does not fit '{key}'. {suggestion(key, fitted)}")
            units[key] = summary["parameters"][key]["unit"]
            from_plugin[key] = 1 if summary["parameters"][key].get("plugin") else None
        entries = [summary["parameters"][key] for key in settings.parameters]
        intervals.append([(entry["low"], entry["high"]) for entry in entries])
        table = pd.DataFrame({key: model[f"search.{key}"].values for key in (*settings.parameters, "misfit")})
        table.insert(0, "model", name)
        tables.append(table.nsmallest(math.ceil(settings.best * len(table) - 1e-9), "misfit"))
    table = pd.concat(tables, ignore_index=True)
    true = true_values(inputs)
    variables = {
        key: variable("search", table[key], unit, key, truth=true.get(key), plugin=from_plugin[key])
        for key, unit in units.items()
    }
    for (key, unit), ends in zip(units.items(), np.array(intervals, float).swapaxes(0, 1), strict=True):
        variables[f"{key}.interval"] = variable(("fit", "end"), ends, unit, "95 % interval of each model")
    variables["model"] = ("search", table["model"].to_numpy(str))
    findings = []
    for key in settings.parameters:
        medians = [
            f"{kept[key].median():.3g} for {name}" for name, kept in zip(settings.models, tables, strict=True)
        ]
        findings.append(f"The median of {key} is {', '.join(medians)}.")
    return Outcome(xr.Dataset(variables), table, findings)
