"""Small multiples: the data and the fit at each station, or at a fair sample of many."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from codaflow.figures import style
from codaflow.results import store
from codaflow.results.skill import skills
from codaflow.results.station_fits import column
from codaflow.results.stations import StationFiles

MOST_PANELS = 30


def sampled_stations(fits: StationFiles, most: int) -> list[str]:
    """All stations in their order; or, of more than ``most``, even steps from the best R² to the worst."""
    names = list(fits.succeeded)
    if len(names) <= most:
        return names
    ranked = np.argsort(-column(fits.succeeded, "statistics", "r2"), kind="stable")
    return [names[at] for at in ranked[np.linspace(0, len(names) - 1, most).round().astype(int)]]


def draw_fits(fits: StationFiles) -> style.Drawn:
    """The panels share their time axis, and each has its own scale of dv/v."""
    most_columns = 1 if style.is_narrow() else 3
    names = sampled_stations(fits, MOST_PANELS * most_columns // 3)
    columns = min(most_columns, int(np.ceil(len(names) / 4)))
    rows = int(np.ceil(len(names) / columns))
    figure = style.new_figure(0.7 + rows * (0.85 if rows > 4 else 1.3))
    panels = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
    for axes, station in zip(panels, names, strict=False):
        _draw_fit(axes, fits, station)
    for axes in panels[len(names) :]:
        axes.remove()
    locator = AutoDateLocator(minticks=2, maxticks=5 if columns > 1 else 9)
    for axes in panels[max(len(names) - columns, 0) : len(names)]:
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        axes.tick_params(labelbottom=True)
    figure.supylabel(style.DVV_LABEL, size="medium")
    which = f"{len(names)} stations"
    if len(names) < len(fits.succeeded):
        which = f"{len(names)} of {len(fits.succeeded)} stations, in even steps from the best R² to the worst"
    measurement = fits.summary["measurements"][0]
    caption = (
        f"The model '{fits.label}' (blue) and the dv/v '{measurement}' (black) at {which}. Beside each name "
        "is R², and in brackets any R² on values that the fit has not seen."
    )
    return figure, caption


def _draw_fit(axes: Axes, fits: StationFiles, station: str) -> None:
    with store.read(fits.file(station)) as file:
        time = file["time"] + np.timedelta64(round(file.attrs["stack_seconds"] * 5e5), "us")
        observed, fitted = (100 * np.atleast_2d(file[name])[0] for name in ("observed", "fitted"))
    axes.plot(time, fitted, color=style.BLUE, linewidth=0.8, rasterized=len(time) > 5000)
    size = float(np.clip(45 / np.sqrt(np.isfinite(observed).sum()), 1.5, 3))
    style.dots(axes, time, observed, "0.1", size, mew=0, alpha=0.6, zorder=1)
    statistics = fits.stations[station]["statistics"]
    unseen = ", ".join(f"{skill.r2:.2f}" for skill in skills(statistics))
    skill = f"{statistics['r2']:.2f}" + (f" ({unseen})" if unseen else "")
    axes.set_title(f"{style.plain(station[:16])}: {skill.replace('-', '−')}", size="small", pad=2)
    axes.tick_params(labelsize="small")
    axes.locator_params("y", nbins=3)
