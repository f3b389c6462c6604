"""The correlation of two series against the time by which one follows the other."""

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.lag.settings import LaggedCorrelation
from codaflow.analyses.shared.correlation import chance_correlation
from codaflow.core.errors import InputError
from codaflow.core.statistics import correlation
from codaflow.core.times import DAY
from codaflow.core.timeseries import TimeSeries
from codaflow.results.outcome import Outcome, variable


def lagged_correlation(
    response: TimeSeries, driver: TimeSeries, max_lag: float
) -> tuple[pd.DataFrame, float]:
    """Of response(t) with driver(t − lag), in days; and the size that chance gives at one of the lags.

    Nothing is interpolated. A lag with under half the common values of the best covered has no value.
    """
    step = max(response.step, driver.step)
    start = response.start if response.step >= driver.step else driver.start
    start += step * np.floor((response.start - start) / step + 1e-6)
    axis = TimeSeries("", start, step, np.empty(int(np.ceil((response.days[-1] - start) / step))))
    reach = int(max_lag / step + 1e-6)
    if not 1 <= reach <= 100_000:
        raise InputError(f"max_lag: it must be 1 to 100,000 time steps, and one step is {step:g} d.")
    later = response.on(axis)
    steps = np.arange(-reach, reach + 1)
    earlier = np.lib.stride_tricks.sliding_window_view(driver.on(axis, reach), len(later))[::-1]
    count = np.array([np.isfinite(later + moved).sum() for moved in earlier])
    r = np.array([correlation(later, moved) for moved in earlier])
    r[count < count.max() / 2] = np.nan
    if np.isnan(r).all():
        raise InputError(
            f"'{response.label}' and '{driver.label}' have fewer than 8 times in common, or one is constant."
        )
    table = pd.DataFrame({"lag": steps * step, "correlation": r, "count": count})
    return table, chance_correlation(later, earlier[np.nanargmax(np.abs(r))], len(steps))


def compute(settings: LaggedCorrelation, inputs: Inputs) -> Outcome:
    """For each driver, ``correlation_<number>`` against ``lag_<number>`` in days."""
    response, *drivers = (
        signal.highpassed(settings.highpass / DAY)
        for signal in inputs.signals([settings.series, *settings.against])
    )
    variables, tables, findings = {}, [], []
    for number, driver in enumerate(drivers):
        table, chance = lagged_correlation(response, driver, settings.max_lag / DAY)
        known = table.dropna()
        best = known.loc[known["correlation"].abs().idxmax()]
        axis, name = f"lag_{number}", f"correlation_{number}"
        variables[axis] = variable(axis, table["lag"], "days", f"time by which {response.label} follows")
        variables[name] = variable(
            axis,
            table["correlation"],
            "1",
            driver.label,
            best_lag=best["lag"],
            best_correlation=best["correlation"],
            chance=chance,
        )
        is_best = (table["lag"] == best["lag"]).astype(int)
        tables.append(pd.DataFrame({"against": driver.label, **table, "chance": chance, "best": is_best}))
        doubts = ""
        if best["lag"] in known["lag"].iloc[[0, -1]].values:
            doubts += ", at the end of the lags tried"
        if abs(best["correlation"]) < chance:
            doubts += ", which chance could give"
        findings.append(
            f"{response.label} follows {driver.label} by {best['lag']:.4g} d, "
            f"with a correlation of {best['correlation']:.2f}{doubts}."
        )
    return Outcome(xr.Dataset(variables, attrs={"series": response.label}), pd.concat(tables), findings)
