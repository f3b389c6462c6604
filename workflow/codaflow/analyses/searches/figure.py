"""The figure of ``type: searches``."""

import numpy as np
import xarray as xr

from codaflow.figures import style
from codaflow.figures.model_parts import draw_ranked, grid, is_one_bar, one_legend, scale_axis
from codaflow.figures.quantities import shown
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A histogram for each parameter, and the second parameter against the first."""
    keys, models = settings["parameters"], settings["models"]
    figure, panels = grid(len(keys) + 1 if len(keys) > 1 else 1, 2.0)
    entries = {key: {"unit": result[key].units, "plugin": result[key].attrs.get("plugin")} for key in keys}
    labels, factors = zip(*(shown(key, entries[key], keys) for key in keys), strict=True)
    values = [factor * result[key].values for key, factor in zip(keys, factors, strict=True)]
    rows = [result["model"].values == model for model in models]
    colours = style.COLOURS[: len(models)]
    for axes, key, label, factor, estimates in zip(panels, keys, labels, factors, values, strict=False):
        true = [factor * result[key].attrs["truth"]] if "truth" in result[key].attrs else []
        intervals = factor * result[f"{key}.interval"].values
        low, high = (float(end([*estimates, *true, *intervals.ravel()])) for end in (np.nanmin, np.nanmax))
        is_log = low > 0 and high / low > 30
        margin = 0.03 * (high - low) + 0.02 * abs(high) + 1e-30
        bins = (
            np.geomspace(low / 1.1, high * 1.1, 26)
            if is_log
            else np.linspace(low - margin, high + margin, 26)
        )
        axes.set_ylabel("Searches")
        if any(is_one_bar(estimates[kept], bins) for kept in rows):
            for kept, colour, model in zip(rows, colours, models, strict=True):
                draw_ranked(axes, estimates[kept], colour, model)
        else:
            axes.hist(
                [estimates[kept] for kept in rows], bins.tolist(), stacked=True, color=colours, label=models
            )
        top = axes.get_ylim()[1]
        for number, (ends, colour) in enumerate(zip(intervals, colours, strict=True)):
            axes.plot(ends, [top * (1 + 0.08 * number)] * 2, "|-", color=colour, markersize=4)
        axes.plot([], [], "|-", color=style.GREY, markersize=4, label="95 % interval of the fit")
        for mark in true:
            axes.axvline(mark, **style.TRUTH)
        axes.set(xlabel=label, xlim=(bins[0], bins[-1]))
        axes.locator_params(axis="y", integer=True)
        scale_axis(axes, "x", is_log)
    if len(keys) > 1:
        for kept, colour in zip(rows, colours, strict=True):
            panels[-1].plot(values[0][kept], values[1][kept], "o", color=colour, markersize=3.5, alpha=0.6)
        for which, label, histogram in zip("xy", labels, panels, strict=False):
            panels[-1].set(**{f"{which}label": label, f"{which}lim": histogram.get_xlim()})
            scale_axis(panels[-1], which, histogram.get_xscale() == "log")
    one_legend(figure)
    counts = ", ".join(f"{kept.sum()} of {model}" for kept, model in zip(rows, models, strict=True))
    return figure, (
        f"Where independent searches ended, by model: the best {counts}. Their spread shows how "
        "reliable the search is; the lines above them show what the data allow."
    )
