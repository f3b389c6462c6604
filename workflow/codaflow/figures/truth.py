"""What a synthetic study prescribed, to be drawn beside what it recovered."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from codaflow.core.times import middles
from codaflow.figures.style import TRUTH
from codaflow.results import store
from codaflow.results.files import PathLike


class Truth:
    """The earthquakes and their healing. For real data there is nothing."""

    def __init__(self, path: PathLike | None) -> None:
        self.earthquakes: list[dict[str, Any]] = []
        self.tau_max: float | None = None
        self.tau_max_slope = 0.0
        if path is None:
            return
        with store.read(path) as file:
            settings, parameters = (json.loads(file.attrs[key]) for key in ("settings", "parameters"))
        relaxing = [name for name, change in settings["dvv"].items() if change["type"] == "relaxation"]
        self.earthquakes = settings["earthquakes"]
        if len(relaxing) == 1:
            self.tau_max = parameters[f"{relaxing[0]}.tau_max"]
            self.tau_max_slope = parameters.get(f"{relaxing[0]}.tau_max_slope", 0.0)

    def column(self, key: str) -> NDArray[Any]:
        """The earthquakes' times, drops in percent, or PGV in m/s."""
        if key == "time":
            return np.array([earthquake[key] for earthquake in self.earthquakes], "datetime64[ms]")
        return np.array(
            [str(earthquake.get(key, "nan")).rstrip("%") for earthquake in self.earthquakes], float
        )


def true_values(truth: xr.Dataset | None) -> dict[str, float]:
    return {} if truth is None else json.loads(truth.attrs.get("parameters", "{}"))


def draw_truth(axes: Axes, truth: xr.Dataset, true: Any, time: Any, beside: Any) -> None:
    """A true series, whose zero is arbitrary, moved to the mean of the series that it is drawn beside."""
    true_time = middles(truth["time"].values, truth.attrs["step_seconds"])
    seconds, true_seconds = (times.astype("datetime64[ms]").astype(float) for times in (time, true_time))
    difference = beside - np.interp(seconds, true_seconds, true, left=np.nan, right=np.nan)
    if np.isfinite(difference).any():
        inside = (true_time >= time[0]) & (true_time <= time[-1])
        axes.plot(true_time[inside], 100 * (true[inside] + np.nanmean(difference)), **TRUTH)


def true_term(truth: xr.Dataset | None, name: str) -> Any:
    """The true series of the term of this name, or None."""
    if truth is None or "term" not in truth.coords or name not in truth["term"].values:
        return None
    return truth["contribution"].sel(term=name).values
