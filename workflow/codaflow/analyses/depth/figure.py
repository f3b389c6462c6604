"""The change of shear velocity against depth and time, beside what the bands resolve."""

import numpy as np
import xarray as xr

from codaflow.figures import style
from codaflow.figures.frequency import draw_section, label_levels
from codaflow.figures.images import NO_DATA
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """The section and its error, above the ground, the kernels and the resolution."""
    figure = style.new_figure(6.6)
    above, below = figure.subfigures(2, height_ratios=(1.6, 1), squeeze=False)[:, 0]
    sections = list(above.subplots(2, sharex=True, sharey=True, height_ratios=(1.7, 1)))
    ground, kernels, resolution = below.subplots(1, 3, sharey=True, width_ratios=(1, 1.7, 1.7))
    # The last cell stands for all that is deeper.
    shown = result.isel(depth=slice(-1), true_depth=slice(-1))
    depths, resolved = shown["depth"].values, shown["resolved"].values.astype(bool)
    change, error, cells = 100 * shown["dvs"].values, 100 * shown["dvs_error"].values, np.arange(len(depths))
    draw_section(sections, shown["time"].values, result.attrs["stack_seconds"], change, error, "δVs/Vs (%)")
    sections[1].set_xlabel("Time (UTC)")
    ground.plot(
        np.repeat(shown["vs"].values, 2), np.ravel([cells - 0.5, cells + 0.5], "F"), color=style.BLACK
    )
    ground.set(xlabel="Vs (m/s)", title="Ground", xlim=(0, 1.1 * float(shown["vs"].max())))
    bands = np.unique(np.linspace(0, shown.sizes["band"] - 1, 4).round().astype(int))
    for band, colour in zip(bands, style.COLOURS, strict=False):
        kernels.plot(shown["kernel"][band], cells, color=colour, label=f"{shown['frequency'][band]:.2g} Hz")
    kernels.set(xlabel="Share of dv/v from each cell", title="Kernels")
    held = np.flatnonzero(resolved)
    chosen = np.unique(held[len(held) * np.array([1, 3, 5, 7]) // 8]) if len(held) else held
    for cell, colour in zip(chosen, style.COLOURS, strict=False):
        label = f"{float(f'{depths[cell]:.2g}'):g} m"
        resolution.plot(shown["resolution"][cell], cells, color=colour, label=label)
        resolution.plot(shown["resolution"][cell, cell], cell, "o", color=colour, markersize=3)
    resolution.set(xlabel="Weight of each cell in the result", title="Resolution")
    for axes in (kernels, resolution):
        axes.axvline(0, color=style.GREY, linewidth=0.5)
        axes.set_xlim(right=1.45 * axes.get_xlim()[1])
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower right", handlelength=1)
    for cell in np.flatnonzero(~resolved):
        resolution.axhspan(cell - 0.5, cell + 0.5, color=NO_DATA, linewidth=0, zorder=0, antialiased=False)
    for axes in (*sections, ground):
        label_levels(axes, depths, "Depth (m)")
        axes.set_ylim(len(depths) - 0.5, -0.5)
    return figure, (
        "The change of shear velocity against depth and time, and its standard error. Grey is not resolved, "
        "or has no data. Below: the ground, the depths that some bands feel, and the depths over which some "
        "results are a mean. The coda is taken to be fundamental Rayleigh waves. "
        f"The section is {result.attrs['verdict']}."
    )
