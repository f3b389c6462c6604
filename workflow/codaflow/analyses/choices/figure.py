"""dv/v by every choice of band, coda and method, above each one's error."""

from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.times import middles
from codaflow.figures import style
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """Every choice's dv/v, above a bar for each choice's error."""
    count, usable = result.sizes["choice"], result["usable"].values > 0
    figure = style.new_figure(3.6 + 0.16 * count)
    parts: Any = figure.subfigures(2, height_ratios=(2.6, 1 + 0.16 * count))
    above, below = (part.subplots() for part in parts)
    time = middles(result["time"].values, result.attrs["stack_seconds"])
    for number, values in enumerate(100 * result["dvv"].values[1:][usable[1:]]):
        label = None if number else "other choices"
        above.plot(time, values, color=style.GREY, linewidth=0.5, label=label, rasterized=len(time) > 500)
    dvv, error = (100 * result[key].values[0] for key in ("dvv", "dvv_error"))
    style.draw_series(above, time, dvv, error, color=style.BLUE, label=style.plain(settings["measurement"]))
    above.set(xlabel="Time (UTC)", ylabel=style.DVV_LABEL)
    style.legend_above(above)
    places = np.arange(count)
    colours = [style.BLUE if counts else style.GREY for counts in usable]
    below.barh(
        places, 100 * np.nan_to_num(result["error"].values), color=colours, alpha=0.6, label="stated error"
    )
    style.dots(
        below, 100 * result["difference"].values, places, style.VERMILION, 7, "difference from the median"
    )
    labels = [
        str(name)
        + ("" if verdict == "sound" else f" ({verdict})")
        + (f" ({good:.0%} good)" if good < 0.9 else "")
        for name, verdict, good in zip(
            *(result[key].values for key in ("choice", "verdict", "good")), strict=True
        )
    ]
    below.set_yticks(places, labels, size=7)
    below.set(xlabel="RMS of dv/v (%)", ylim=(count - 0.5, -0.5), xlim=(0, None))
    style.legend_above(below)
    return figure, (
        f"'{settings['measurement']}', measured again with other bands, codas and methods. Its own settings "
        "are the first row. A dot far beyond its bar marks a choice that differs from the rest by more than "
        "its error. Grey bars have too few good values to count."
    )
