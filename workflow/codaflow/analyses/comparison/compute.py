"""dv/v series of different recipes, side by side."""

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.comparison.settings import MeasurementComparison
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.shared.correlation import together
from codaflow.core.errors import InputError
from codaflow.core.statistics import correlation
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.results.outcome import Outcome, pack


def agreement(first: TimeSeries, other: TimeSeries) -> tuple[TimeSeries, dict[str, float]]:
    """The difference over their common times, less its mean; and the table's row on how well they agree."""
    reference, compared = together(first, other)
    common = reference.known
    if not common.any():
        raise InputError(f"'{first.label}' and '{other.label}' have no time in common.")
    difference = compared.values - reference.values
    difference -= difference[common].mean()

    variance = _variance(first, reference) + _variance(other, reference)
    has_error = np.isfinite(difference + variance) & (variance > 0)
    squares = difference[has_error] ** 2 / variance[has_error]
    coefficient = correlation(reference.values, compared.values)
    ratio = np.nan
    if np.isfinite(coefficient):
        ratio = compared.values[common].std() / reference.values[common].std()
    return compared.holding(difference), {
        "common": int(common.sum()),
        "correlation": coefficient,
        "amplitude_ratio": ratio,
        "rms_difference": difference[common].std(),
        "difference_over_error": np.sqrt(squares.mean()) if len(squares) else np.nan,
    }


def _variance(signal: TimeSeries, axis: TimeSeries) -> Array:
    """The stated variance at the times of ``axis``; NaN if there is none for values of that step."""
    if signal.error is None or signal.step != axis.step:
        return np.full(len(axis.values), np.nan)
    return signal.holding(signal.error**2).on(axis)


def compute(settings: MeasurementComparison, inputs: Inputs) -> Outcome:
    """The series, and the difference of each from the first, each on its own time axis."""
    first, *others = signals = inputs.signals(settings.series)
    differences, rows = zip(*(agreement(first, other) for other in others), strict=True)
    table = pd.DataFrame(list(rows))
    table.insert(0, "series", [other.label for other in others])
    table.insert(1, "compared_with", first.label)
    findings = []
    for other, row in zip(others, rows, strict=True):
        rms, ratio = 100 * row["rms_difference"], row["difference_over_error"]
        scaled = f", {ratio:.2f} times their joint error" if np.isfinite(ratio) else ""
        findings.append(f"{other.label} differs from {first.label} by {rms:.2g} % RMS{scaled}.")
    return Outcome(xr.Dataset(pack("series", signals) | pack("difference", differences)), table, findings)
