"""The clock errors of a measurement's station pairs."""

from collections.abc import Iterable

import numpy as np

from codaflow.core.times import middles
from codaflow.figures import style
from codaflow.results import store
from codaflow.results.files import PathLike

_MOST_PAIRS = 6


def plot_clocks(name: str, result: PathLike, paths: Iterable[PathLike]) -> None:
    with store.read(result) as file:
        time, pairs = middles(file["time"], file.attrs["stack_seconds"]), file["station_pair"]
        error, uncertainty = 1000 * file["clock_error"], 1000 * file["clock_uncertainty"]
    largest = np.argsort(-np.nan_to_num(error**2).sum(axis=1), kind="stable")[:_MOST_PAIRS]
    figure, (axes,) = style.panels(2.6)
    for row, colour in zip(sorted(largest), style.COLOURS, strict=False):
        style.draw_series(axes, time, error[row], uncertainty[row], colour, style.plain(pairs[row]))
    axes.axhline(0, color=style.BLACK, linewidth=0.5)
    axes.set(xlabel="Time (UTC)", ylabel="Clock error (ms)")
    style.legend_above(axes, 3)
    which = f"the {_MOST_PAIRS} largest of {len(pairs):,}" if len(pairs) > _MOST_PAIRS else "the"
    style.heading(figure, f"{name}: clock errors of {which} station pairs")
    caption = f"Clock errors of {which} station pairs in '{name}', with one standard error. For A-B, "
    style.save(
        figure, paths, caption + "positive means that B's clock is further ahead than in the reference."
    )
