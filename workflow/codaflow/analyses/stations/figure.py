"""The figure of ``type: stations``."""

import numpy as np
import xarray as xr

from codaflow.figures import style
from codaflow.figures.station_maps import StationMap
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A map of the stations, and of any earthquakes."""
    figure, chart = style.new_figure(5, 5.4), StationMap(result)
    axes, named = figure.subplots(), settings.get("highlight", ())
    if "zoom" in result:
        chart.zoom("zoom", result.attrs["zoom_radius"])
    chart.frame(axes)
    chart.stations(axes, np.isin(chart.names, named or chart.names), named)
    caption = f"The {chart.placed.sum()} stations that have coordinates."
    if "event_time" in result:
        caption += " Stars are the largest earthquakes, and dots the others."
    return figure, caption
