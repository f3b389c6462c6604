"""How much the band, the coda and the method matter: one measurement, made again with each choice."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.choices.settings import Choices
from codaflow.analyses.inputs import Inputs
from codaflow.core.errors import InputError
from codaflow.measure.engine.measurement import measure_pairs
from codaflow.measure.engine.sources import CorrelogramFiles
from codaflow.results import store
from codaflow.results.correlogram import read_correlogram
from codaflow.results.dvv import Dvv
from codaflow.results.outcome import Outcome, variable
from codaflow.study.measurements import parse_measurement
from codaflow.study.recipe import Recipe

_USABLE = 0.5  # the share of good values from which a choice counts in the spread
_MEANINGS = {
    "band_low": ("Hz", "lower end of the band"),
    "band_high": ("Hz", "upper end of the band"),
    "coda_start": ("s", "start of the coda"),
    "coda_end": ("s", "end of the coda"),
    "good": ("1", "share of the stacks with a good value"),
    "coherence": ("1", "median coherence"),
    "error": ("1", "RMS of the stated error"),
    "difference": ("1", "RMS difference from the median of the choices"),
    "slope": ("1", "size of the change, relative to the median of the choices"),
}


def compute(settings: Choices, inputs: Inputs) -> Outcome:
    """``dvv`` and ``dvv_error`` as (choice, time), their median and spread, and a row for each choice."""
    with store.read(inputs.path("measurements", settings.measurement)) as file:
        measurement = parse_measurement(json.loads(file.attrs["settings"]))
        pairs = len(file["pair"])
    if pairs > len(inputs.correlograms):
        inputs.notes.append(f"{len(inputs.correlograms)} of the {pairs} pairs are measured: see max_pairs.")
    first = read_correlogram(inputs.correlograms[0])
    stack = first.stack_seconds
    correlograms = CorrelogramFiles(inputs.correlograms)
    recipe = Recipe(first.sampling_rate, first.band, stack, float(np.abs(first.lag).max()), stack)
    rows: list[dict[str, Any]] = []
    series = []
    for keys in settings.grid(measurement, first.band):
        (low, high), (start, end) = keys["band"], keys["coda"]
        label = f"{keys['method']}, {low:g}-{high:g} Hz, {start:g}-{end:g} s"
        if measurement.band is None and keys["band"] == first.band:
            keys = keys | {"band": None}  # as the measurement itself has it, without a further band-pass
        try:
            result = _measured(keys, recipe, correlograms)
        except InputError as error:
            if not rows:
                raise
            inputs.notes.append(f"Left out: {label} ({error})")
            continue
        choice = Dvv.of(result)
        good, held = choice.usable, result["count"].values > 0
        series.append([choice.values, np.where(good, choice.error, np.nan)])
        rows.append(
            {"choice": label, "method": keys["method"], "band_low": low, "band_high": high}
            | {"coda_start": start, "coda_end": end, "verdict": result.attrs["verdict"]}
            | {"good": good.sum() / max(held.sum(), 1), "coherence": result["coherence"].to_series().median()}
        )
    table = pd.DataFrame(rows)
    dvv, errors = (pd.DataFrame(np.transpose(by_choice)) for by_choice in zip(*series, strict=True))
    usable = table["good"] >= _USABLE
    if usable.sum() < 2:
        raise InputError(
            f"only {usable.sum()} of {len(table)} choices give a good dv/v for half of the stacks, so there "
            f"is no spread. Read the verdict of '{settings.measurement}', or list other bands and codas."
        )
    # Each choice has its own zero, and its own gaps.
    dvv -= dvv.sub(dvv[table["good"].idxmax()], axis=0).mean().fillna(0)
    middle = dvv.loc[:, usable].median(axis=1)
    spread = dvv.loc[:, usable].std(axis=1)
    table["error"] = (errors**2).mean() ** 0.5
    table["difference"] = (dvv.sub(middle, axis=0) ** 2).mean() ** 0.5
    table["slope"] = [_slope(middle, dvv[column]) for column in dvv]
    dataset = xr.Dataset(
        {
            "dvv": variable(("choice", "time"), dvv.T, "1", "dv/v, where it is good"),
            "dvv_error": variable(("choice", "time"), errors.T, "1", "standard error of dv/v"),
            "median": variable("time", middle, "1", "median of the usable choices"),
            "spread": variable("time", spread, "1", "standard deviation between the usable choices"),
            "usable": variable("choice", usable.astype(np.int8), "1", "whether it counts in the spread"),
            "verdict": variable("choice", table["verdict"].to_numpy(str), None, "verdict"),
            **{key: variable("choice", table[key].astype(float), *text) for key, text in _MEANINGS.items()},
        },
        {"time": first.time, "choice": table["choice"].to_numpy(str)},
        {**first.time_attributes(), "sign": store.DVV_SIGN},
    )
    return Outcome(
        dataset, table, _findings(table[usable], len(table), float((spread**2).mean() ** 0.5), middle)
    )


def _measured(keys: dict[str, Any], recipe: Recipe, source: CorrelogramFiles) -> xr.Dataset:
    """The content of ``dvv/<measurement>.nc`` for one choice of a measurement's ``keys``."""
    settings = parse_measurement(keys)
    settings.check_source(recipe)
    settings.check_pairs(list(source.paths), list(source.paths))
    return measure_pairs(source, list(source.paths), "choice", settings).dataset()


def _slope(middle: Any, choice: Any) -> float:
    both = middle.notna() & choice.notna()
    is_known = both.sum() > 2 and middle[both].var() > 0
    return float(middle[both].cov(choice[both]) / middle[both].var()) if is_known else np.nan


def _findings(usable: Any, count: int, spread: float, middle: Any) -> list[str]:
    error, best = float((usable["error"] ** 2).mean() ** 0.5), usable.loc[usable["error"].idxmin()]
    meaning = (
        "The errors explain the spread."
        if spread < 1.5 * error
        else "The choices differ by more than their errors: the change may depend on depth, or one is biased."
    )
    return [
        f"{len(usable)} of {count} choices are usable. They spread by {100 * spread:.2g} %, their errors are "
        f"{100 * error:.2g} %, and dv/v varies by {100 * middle.std():.2g} % (all RMS). {meaning}",
        f"The smallest error, {100 * best['error']:.2g} %, is that of {best['choice']}.",
    ]
