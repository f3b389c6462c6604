"""The figure of ``type: map``."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from codaflow.analyses.map.settings import Maps
from codaflow.analyses.shared.drawing import HALVES, zero_text
from codaflow.figures import style
from codaflow.figures.journal import JOURNAL
from codaflow.figures.station_maps import StationMap
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A map for each date, on one colour scale."""
    time, dvv, chart = result["time"].values, 100 * result["dvv"].values, StationMap(result)
    columns = _columns(len(time))
    rows, width = math.ceil(len(time) / columns), JOURNAL.width or style.WIDTH
    figure = style.new_figure(
        1 + rows * min(3.8, (width - 1.2) * chart.shape / columns + 0.25), style.WIDTH if columns > 1 else 5
    )
    figure.set_layout_engine("compressed")
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    limit = float(settings["limit"].rstrip("%")) if "limit" in settings else np.nanmax(np.abs(dvv)) or 1
    colours = ScalarMappable(Normalize(-limit, limit), colormaps[style.DIVERGING].reversed())
    true = 100 * result["true_dvv"].values if "true_dvv" in result else None
    if true is not None:
        figure.suptitle(HALVES, size="medium")
    widest = 2 * Maps.parse(settings).radius[1]
    seen: Any = [None] * len(time)
    if "pair_used" in result:
        ends = np.column_stack([result["pair_first"], result["pair_second"]]).astype(int)
        seen = chart.seen(ends, result["pair_used"].values)
    daily = (time == time.astype("datetime64[D]")).all()
    for number, axes in enumerate(grid):
        if number >= len(time):
            axes.set_visible(False)
            continue
        events = result["event_time"].values <= time[number] if "event_time" in result else None
        chart.frame(axes, events, 30, scale=not number)
        true_now = None if true is None else true[number]
        chart.values(axes, dvv[number], colours, true=true_now, reach=widest, seen=seen[number])
        axes.set_title(np.datetime_as_string(time[number], "D" if daily else "m"), size="medium")
        if number % columns:
            axes.set(ylabel="", yticklabels=[])
        if number + columns < len(time):
            axes.set(xlabel="", xticklabels=[])
    figure.colorbar(
        colours, ax=list(grid), label=style.DVV_LABEL, shrink=min(0.8, 1.6 / rows), aspect=30, pad=0.02
    )
    caption = (
        f"dv/v around each station{zero_text(settings)}: the mean of {settings['min_pairs']} or more nearby "
        "pairs, interpolated between stations. Crosses have too few pairs, and no pair sees what is grey."
    )
    if "event_time" in result:
        caption += " Stars and dots are the earthquakes until each date."
    return figure, caption


def _columns(maps: int) -> int:
    """Up to three maps share a row. More form about a square."""
    columns = maps if maps <= 3 else min(6, math.ceil(math.sqrt(maps)))
    return min(columns, 2) if style.is_narrow() else columns
