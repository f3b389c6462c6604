"""The figure of ``type: regions``."""

import xarray as xr

from codaflow.analyses.shared.drawing import time_axis, zero_text
from codaflow.core.times import to_time
from codaflow.figures import style
from codaflow.figures.signals import finish_time_axes
from codaflow.figures.station_maps import StationMap
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A map of the circles, beside each circle's dv/v."""
    names, chart, axis = result["region"].values, StationMap(result), time_axis(result, "dvv")
    figure = style.new_figure(max(3.0, 0.6 + 1.3 * len(names)))
    grid = figure.add_gridspec(len(names), 2, width_ratios=(1, 1.6))
    left = figure.add_subplot(grid[:, 0])
    axes = [figure.add_subplot(grid[row, 1]) for row in range(len(names))]
    if len(names) == 1:
        chart.zoom("region", 2 * result["radius"].item())
    chart.frame(left, star=40)
    chart.stations(left, result["used"].any("region").values)
    for number, (panel, east, north) in enumerate(zip(axes, *chart.position("region"), strict=True)):
        region, colour = result.isel(region=number), style.COLOURS[number % len(style.COLOURS)]
        chart.circle(left, east, north, float(region["radius"]), colour)
        style.draw_series(panel, to_time(axis.days), 100 * region["dvv"], 100 * region["dvv_error"], colour)
        if "true_dvv" in region:
            panel.plot(to_time(axis.days), 100 * region["true_dvv"], **style.TRUTH)
            if not number:
                style.legend_above(panel)
        kilometres, pairs = float(region["radius"]) / 1000, int(region["count"].max())
        title = f"{names[number]}: {kilometres:g} km, up to {pairs} {'pair' if pairs == 1 else 'pairs'}"
        panel.set(title=title, ylabel=style.DVV_LABEL)
        if number:
            panel.sharey(axes[0])
    axes[0].autoscale(axis="y")
    caption = f"Mean dv/v of the pairs within each circle{zero_text(settings)}, with one standard error."
    return figure, caption + finish_time_axes(axes, [axis], result)
