"""The figure of ``type: lag``."""

import xarray as xr

from codaflow.analyses.shared.drawing import numbered
from codaflow.figures import style
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """The correlation against the lag, with the level of chance."""
    figure, (axes,) = style.panels(2.8)
    for curve, colour in zip(numbered(result, "correlation"), style.COLOURS, strict=False):
        label = f"{style.plain(curve.long_name)}: {curve.best_correlation:.2f} at {curve.best_lag:.4g} d"
        axes.plot(curve[curve.dims[0]], curve, color=colour, label=label)
        axes.plot(curve.best_lag, curve.best_correlation, "o", color=colour, markersize=4)
        for sign in (-1, 1):
            axes.axhline(sign * curve.chance, color=colour, linestyle=":", linewidth=0.7)
    for line in (axes.axhline, axes.axvline):
        line(0, color=style.BLACK, linewidth=0.5)
    name = result.attrs["series"]
    axes.set(xlabel=f"Time by which {style.plain(name)} follows (d)", ylabel="Correlation", xmargin=0)
    style.legend_above(axes, 2)
    return figure, (
        f"Correlation of {name} with earlier and later values of other series. Dotted lines are what "
        "unrelated series of the same smoothness pass one time in twenty, somewhere among these lags."
    )
