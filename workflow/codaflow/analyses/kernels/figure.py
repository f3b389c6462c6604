"""The figure of ``type: kernels``."""

import numpy as np
import xarray as xr

from codaflow.figures import style
from codaflow.figures.model_parts import one_legend
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A panel for each model, with a kernel for each lapse time."""
    count, depth = len(settings["models"]), result["depth"].values
    figure = style.new_figure(4.0, style.WIDTH if count > 1 else 4.8)
    panels = figure.subplots(1, count, sharex=True, sharey=True, squeeze=False)[0]
    lapses = sorted({time for number in range(count) for time in result[f"lapse_{number}"].values})
    for number, axes in enumerate(panels):
        kernel = result[f"kernel_{number}"]
        for time, curve in zip(result[f"lapse_{number}"].values, kernel.values, strict=True):
            colour = style.COLOURS[lapses.index(time) % len(style.COLOURS)]
            axes.plot(1000 * curve, depth, color=colour, label=f"lapse time {time:g} s")
        for key, look in (
            ("sensor_depth", {"color": style.GREY, "label": "sensors"}),
            ("crossing_depth", {"color": style.GREY, "linestyle": ":", "label": "first two cross"}),
            ("water_table", {"color": style.SKY, "linewidth": 1.6, "label": "fitted water table"}),
            ("true_water_table", style.TRUTH),
        ):
            if np.isfinite(kernel.attrs[key]):
                axes.axhline(kernel.attrs[key], **look)
        axes.set_title(f"{kernel.long_name}\nD = {kernel.diffusivity:,.0f} m²/s", size="medium")
        axes.set(xlabel="Sensitivity (1/km)")
    panels[0].set(ylabel="Depth (m)", ylim=(depth[-1], -0.02 * depth[-1]), xlim=(0, None))
    one_legend(figure, loc="outside upper center", ncols=4 if count > 1 else 3)
    return figure, (
        "The sensitivity of diffuse coda waves to a change at each depth. Far from the sensors, beyond where "
        "the kernels cross, a change looks larger in the later coda."
    )
