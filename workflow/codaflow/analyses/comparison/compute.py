"""dv/v series of different recipes, side by side."""

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.comparison.settings import MeasurementComparison
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.shared.correlation import together
from codaflow.core.errors import InputError
from codaflow.core.statistics import correlation
from codaflow.core.timeseries import TimeSeries
from codaflow.results.outcome import Outcome, pack


def agreement(first: TimeSeries, other: TimeSeries) -> tuple[TimeSeries, dict[str, float]]:
    """The difference over their common times, less its mean, and how well they agree."""
    a, b = together(first, other)
    difference, both = b.values - a.values, a.known
    if not both.any():
        raise InputError(f"'{first.label}' and '{other.label}' have no time in common.")
    difference -= difference[both].mean()
    variance = sum(
        one.holding(one.error**2).on(a) if one.error is not None and one.step == a.step else np.nan * a.values
        for one in (first, other)
    )
    scaled = (difference**2 / variance)[np.isfinite(difference + variance) & (np.asarray(variance) > 0)]
    r = correlation(a.values, b.values)
    return b.holding(difference), {
        "common": int(both.sum()),
        "correlation": r,
        "amplitude_ratio": b.values[both].std() / a.values[both].std() if np.isfinite(r) else np.nan,
        "rms_difference": difference[both].std(),
        "difference_over_error": np.sqrt(scaled.mean()) if len(scaled) else np.nan,
    }


def compute(settings: MeasurementComparison, inputs: Inputs) -> Outcome:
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
