"""A fitted model: one dataset, which is also its netCDF file."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.core.errors import InputError, suggestion
from codaflow.core.times import to_time
from codaflow.core.timeseries import Array
from codaflow.results.skill import beside_r2

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, as ``fit`` and ``open_results(folder).fit(name)`` return it. Printing it shows the
    parameters and the notes.

    Parameters
    ----------
    dataset
        The content of ``models/<model>.nc``. ``observed``, ``fitted``, ``residual`` and each term are
        fractions against ``time``, the start of each interval in UTC. In a joint fit they are
        (measurement, time). ``used`` is true for the values that were fitted.

    Examples
    --------
    A synthetic annual cycle on a rising line:

    >>> import numpy as np, pandas as pd
    >>> from codaflow.models import fit
    >>> days = np.arange(730)
    >>> noise = np.random.default_rng(0).normal(0, 1e-5, 730)
    >>> synthetic = 1e-3 * np.cos(2 * np.pi * days / 365.25) + 1e-6 * days + noise
    >>> dvv = pd.Series(synthetic, pd.date_range("2020-01-01", periods=730))
    >>> result = fit(dvv, {"year": {"type": "seasonal"}, "drift": {"type": "trend"}})
    >>> result.statistics["n"], round(result.statistics["rms"], 6)
    (730, 1e-05)
    >>> list(result.table())
    ['time', 'observed', 'fitted', 'residual', 'year', 'drift', 'offset', 'error', 'used']
    >>> print(f"{result.without('drift').std():.3%}")  # the cycle is left: 0.1 % / √2
    0.071%
    """

    dataset: xr.Dataset
    """Observed, fitted, residual and each term against time; states, profiles, draws and the forecast."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of ``models/<model>.json``: ``parameters``, ``statistics``, ``notes`` and more."""
        return json.loads(self.dataset.attrs["summary"])

    @property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """By a key such as ``water.decay``: ``value``, its 95 % interval ``low`` to ``high``, ``unit``,
        ``status`` and ``flags``. Times are in days, and dv/v is a fraction."""
        return self.summary["parameters"]

    @property
    def statistics(self) -> dict[str, Any]:
        """How well the model fits: ``n`` values, ``r2``, ``rms`` (a fraction), ``aic``, ``bic`` and more.
        With ``folds``, also ``held_back_r2`` and ``held_back_rms``."""
        return self.summary["statistics"]

    def table(self) -> pd.DataFrame:
        """What the model's CSV file holds: a row per time, and per measurement where there are several."""
        extra = [name for name in ("corrected", "subtracted") if name in self.dataset]
        terms = self.summary["terms"]
        columns = ["observed", "fitted", "residual", *terms, "offset", *extra, "error", "used"]
        order = [dim for dim in ("time", "measurement") if dim in self.dataset.dims]
        return self.dataset[columns].to_dataframe(order).reset_index().astype({"used": int})

    def without(self, *terms: str) -> xr.DataArray:
        """The observed dv/v less the named terms: fractions, as (time) or (measurement, time)."""
        return self.dataset["observed"] - self._sum(list(terms))

    def plot(self, name: str = "Model") -> "Figure":
        """The workflow's figure of the fit: the data, each term, and the residual. ``name`` heads it.

        >>> import numpy as np, pandas as pd
        >>> from codaflow.models import fit
        >>> synthetic = 1e-3 * np.cos(np.arange(730) / 58.13) + np.random.default_rng(0).normal(0, 1e-4, 730)
        >>> dvv = pd.Series(synthetic, pd.date_range("2020-01-01", periods=730))
        >>> figure = fit(dvv, {"year": {"type": "seasonal"}}).plot()
        >>> [axes.get_title("left") for axes in figure.axes]
        ['(a) Model: R² = 0.981', '(b) year (seasonal)', '(c) Residual: RMS 0.0099 %']

        A notebook shows the figure, and ``figure.savefig("fit.pdf")`` writes it.
        """
        # Imported here, because no fit needs matplotlib.
        from codaflow.figures.model_fit import figure_of

        return figure_of(name, self.dataset)

    def prediction(self, measurements: list[str], time: Array, terms: list[str] | None) -> Array:
        """Some terms, or else all that the model explains, as (measurement, time); NaN where not computed.

        ``time`` is in days from 1970. This is for the package's own use, and may change.
        """
        total = self._sum(terms) if terms else self.dataset["fitted"] + self.dataset.get("subtracted", 0.0)
        if "measurement" in total.dims:
            total = total.sel(measurement=measurements)
        total = total.reindex(time=to_time(time), method="nearest", tolerance=np.timedelta64(1, "ms"))  # type: ignore[arg-type]
        return np.broadcast_to(total.values, (len(measurements), len(time)))

    def _sum(self, terms: list[str]) -> xr.DataArray:
        for name in terms:
            if name not in self.summary["terms"]:
                raise InputError(f"the model has no term '{name}'. {suggestion(name, self.summary['terms'])}")
        return sum((self.dataset[name] for name in terms), xr.zeros_like(self.dataset["fitted"]))

    def __repr__(self) -> str:
        table = pd.DataFrame(self.parameters).T[["value", "low", "high", "unit", "status", "flags"]]
        shown = table[table["status"] != "fixed"].infer_objects().to_string(float_format="{:.4g}".format)
        r2 = f"{self.statistics['r2']:.4f}{beside_r2(self.statistics)}"
        heading = f"Fit to {self.statistics['n']} values: R² {r2}, RMS {self.statistics['rms']:.3g}"
        return "\n".join([heading, shown, *self.summary["notes"]])
