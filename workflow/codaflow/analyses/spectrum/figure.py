"""The figure of ``type: spectrum``."""

import numpy as np
import xarray as xr
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from codaflow.analyses.shared.drawing import numbered
from codaflow.core.times import DAY, YEAR
from codaflow.figures import style
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.study.values import parse_duration


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A row for each series: its spectra, and those of the high-passed series."""
    periods = numbered(result, "period")
    zoom = [parse_duration(end) / DAY for end in settings.get("periods", ())]
    figure = style.new_figure(0.8 + 1.35 * len(periods))
    grid = figure.subplots(len(periods), 2, sharex="col", squeeze=False)
    for number, (period, row) in enumerate(zip(periods, grid, strict=True)):
        whole = result[f"lomb_scargle_{number}"].values
        scale = (
            whole.max() if settings["normalise"] == "peak" else whole[np.abs(period.values - YEAR).argmin()]
        )
        for axes, suffix in zip(row, ("", "_highpassed"), strict=True):
            kept = (period >= zoom[0]) & (period <= zoom[1]) if zoom and suffix else period > 0
            for method, colour, label in (
                ("dft", style.ORANGE, "DFT"),
                ("lomb_scargle", style.BLUE, "Lomb-Scargle"),
            ):
                amplitude = result[f"{method}{suffix}_{number}"]
                axes.semilogx(period[kept], amplitude[kept] / scale, color=colour, label=label, linewidth=0.8)
            true = result.get(f"true{suffix}_{number}")
            if true is not None:
                axes.semilogx(period[kept], true[kept] / scale, **style.THIN_TRUTH)
            peak = amplitude.attrs["peak_period"]
            axes.axvline(peak, color=style.GREY, linestyle=":", zorder=1)
            name = "High-passed" if suffix else style.plain(period.long_name)
            axes.set(title=f"{name}: peak at {peak:.4g} d", ylim=(0, None), xmargin=0)
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7) if zoom and suffix else (1, 3)))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
        row[0].set_ylabel(f"Amplitude / {settings['normalise']}")
    for axes in grid[-1]:
        axes.set_xlabel("Period (d)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure, (
        "Amplitude spectra: Lomb-Scargle of the series with its gaps, and the DFT with them interpolated. "
        f"On the right, after a running mean of {settings['highpass']} is taken away."
    )
