"""The style that every figure shares, and saving one with its caption."""

from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import partial
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter, DateLocator, num2date
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedLocator, LogFormatterSciNotation
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from codaflow.figures import lettering
from codaflow.figures.journal import JOURNAL, USUAL_FONT_SIZE
from codaflow.figures.pdf_fonts import without_layout_tables
from codaflow.results import provenance
from codaflow.results.files import PathLike, atomic

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
BLACK, GREY = "#000000", "#8C8C8C"
COLOURS = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK]
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"
TRUTH: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 0.9, "label": "truth", "zorder": 5}
THIN_TRUTH: dict[str, Any] = TRUTH | {"linewidth": 0.6}

WIDTH = 7.2  # inches: a journal's two columns
DVV_LABEL = "dv/v (%)"
OBSERVED = 6  # the zorder of observations
_DPI = 200  # of the layout and of the images, so that each text is measured once
_PNG_LEVEL = 3  # the usual 6 takes over half as long again, and saves 4 % of the size

Drawn = tuple[Figure, str]  # with its caption
Settings = Mapping[str, Any]

_STYLE: Any = {
    "axes.titlesize": "medium",
    "axes.titlepad": 4,
    "axes.titlelocation": "left",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "legend.fontsize": "medium",
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "mathtext.default": "regular",
    "date.converter": "concise",
    "savefig.dpi": _DPI,
    "pdf.fonttype": 42,
}


class _Dates(ConciseDateFormatter):
    """Matplotlib's label in the corner names only the last tick's month or day. This names the first too."""

    def format_ticks(self, values: Any) -> list[str]:
        """Where the labels would run together, only every second or third, and so on."""
        axis: Any = self.axis
        labels = super().format_ticks(values)
        if len(labels) < 2:
            return labels
        inches = axis.axes.bbox.width / axis.axes.figure.dpi * np.mean(np.diff(values))
        points = 72 * abs(inches / np.ptp(axis.get_view_interval()))
        needed = 0.64 * JOURNAL.font_size * (max(len(a) + len(b) for a, b in pairwise(labels)) / 2 + 0.7)
        # The longest labels are those of a new year, month or day, and are kept in step.
        kept, *later = np.flatnonzero([len(label) == max(map(len, labels)) for label in labels])
        every, period = int(np.ceil(needed / points)), later[0] - kept if later else 1
        while period % every and every % period:
            every += 1
        return [label if (at - kept) % every == 0 else "" for at, label in enumerate(labels)]

    def get_offset(self) -> str:
        axis: Any = self.axis
        label, every = super().get_offset(), axis.get_majorticklocs()
        low, high = sorted(axis.get_view_interval())
        ticks = [tick for tick in every if low <= tick <= high]
        if not label or len(ticks) < 2:
            return label
        named = num2date(every[-1])
        form = next((form for form in self.offset_formats if named.strftime(form) == label), None)
        # A last tick that starts a month or a day has nothing after it, and bears its own name.
        ends = (num2date(ticks[0]), num2date(ticks[-1]) - timedelta(milliseconds=1))
        return " to ".join(dict.fromkeys(end.strftime(form) for end in ends)) if form else label


class _Decades(LogFormatterSciNotation):
    """Plain numbers on a logarithmic axis, where all of them are short."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        axis: Any = self.axis
        label, (low, high) = super().__call__(x, pos), sorted(axis.get_view_interval())
        return f"{x:g}" if label and low > 1e-4 and high < 1e4 else label


def _widest_legend(make: Callable[[int], Legend], columns: int, room: float) -> Legend:
    """With as many of the columns as fit into ``room`` pixels."""
    for count in range(columns, 1, -1):
        legend = make(count)
        # The labels are measured as they will be printed, and reworded with all other text later.
        written = [(text, text.get_text()) for text in legend.get_texts()]
        for text, words in written:
            text.set_text(JOURNAL.reworded(words).replace("$", ""))
        fits = legend.get_window_extent().width <= room
        for text, words in written:
            text.set_text(words)
        if fits:
            return legend
        legend.remove()
    return make(1)


class _Figure(Figure):
    def legend(self, *given: Any, ncols: int = 1, **look: Any) -> Legend:
        make = super().legend
        return _widest_legend(lambda count: make(*given, ncols=count, **look), ncols, 0.97 * self.bbox.width)

    def _repr_png_(self) -> bytes:
        """A notebook shows this, even if pyplot was never imported."""
        self.savefig(image := BytesIO(), format="png")
        return image.getvalue()


def plain(text: object) -> str:
    """Text from a user's file, which must not be typeset as mathematics."""
    return str(text).replace("$", r"\$")


def new_figure(height: float, width: float = WIDTH) -> Figure:
    """Sets matplotlib's style too. Use ``matplotlib.rc_context`` where that must not last."""
    mpl.rcParams.update({**_STYLE, "font.size": JOURNAL.font_size})
    # Much of the height is text, which needs the same room in a narrow figure.
    height *= (JOURNAL.font_size / USUAL_FONT_SIZE) ** 0.5
    return _Figure(figsize=(JOURNAL.width or width, height), dpi=_DPI, layout="constrained")


def is_narrow() -> bool:
    """Whether the study's width leaves no room for panels side by side."""
    return (JOURNAL.width or WIDTH) / JOURNAL.font_size < 0.6


def panels(*heights: float, sharex: bool = True) -> tuple[Figure, list[Axes]]:
    """A column of panels with the given heights in inches."""
    figure = new_figure(sum(heights) + 0.6)
    axes = figure.subplots(len(heights), sharex=sharex, height_ratios=heights, squeeze=False)
    return figure, list(axes[:, 0])


def shades(count: int, first: float, last: float, scale: str = SEQUENTIAL) -> Any:
    """Colours for things in order, from one place on a colour scale to another."""
    return mpl.colormaps[scale](np.linspace(first, last, count))


def heading(figure: Figure, text: str) -> None:
    figure.suptitle(text, x=0.01, ha="left", weight="bold", size="medium")


def legend_above(axes: Axes, columns: int = 5, handles: Any = None) -> None:
    """A legend that covers no data: over the panel's right corner."""
    look: dict[str, Any] = {"bbox_to_anchor": (1, 1), "borderaxespad": 0.1, "borderpad": 0.1}
    room = axes.get_position().width * axes.figure.bbox.width
    make = partial(axes.legend, handles=handles, loc="lower right", **look)
    _widest_legend(lambda count: make(ncols=count), columns, room).set_gid(lettering.ABOVE)


def legend_beside(axes: Axes) -> None:
    """On the right, or above in a narrow figure."""
    if is_narrow():
        legend_above(axes, 3)
    else:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def say(axes: Axes, text: str) -> None:
    """In place of what a panel has nothing to show of."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY)


def note(axes: Axes, text: str, x: float, y: float, **look: Any) -> None:
    """In a right corner of a panel, at shares of its width and height."""
    axes.text(x, y, text, transform=axes.transAxes, ha="right", va="top" if y > 0.5 else "bottom", **look)


def name_point(axes: Axes, text: str, place: Any, above: float, **look: Any) -> None:
    """``above`` is in points."""
    axes.annotate(
        plain(text), place, (0, above), textcoords="offset points", ha="center", size="small", **look
    )


def shade(axes: Axes, ends: Any, colour: str, alpha: float, label: str | None = None, **look: Any) -> None:
    """A span of the horizontal axis."""
    axes.axvspan(*ends, color=colour, alpha=alpha, linewidth=0, label=label, **look)


def dots(axes: Axes, x: Any, y: Any, colour: Any, size: float, label: str | None = None, **look: Any) -> None:
    """Points without a line. Many become an image, which keeps a PDF small."""
    look = {"marker": ".", "linestyle": "", "rasterized": np.size(x) > 500, **look}
    axes.plot(x, y, color=colour, markersize=size, label=label, **look)


def draw_observed(axes: Axes, x: Any, values: Any, error: Any = None, label: str | None = "observed") -> None:
    """Dots that lie above every fit, and are small enough to let it show. The error is a band behind."""
    count = max(int(np.isfinite(values).sum()), 1)
    if error is not None:
        draw_band(axes, x, values, error, GREY)
    size = float(np.clip(70 / np.sqrt(count), 1.2, 5)) * (0.7 if is_narrow() else 1)
    dots(axes, x, values, "0.1", size, mew=0, zorder=OBSERVED, alpha=0.85 if count < 2500 else 0.35)
    axes.plot([], [], ".", color="0.1", markersize=4, label=label)


def draw_band(axes: Axes, x: Any, middle: Any, half: Any, colour: Any, label: str | None = None) -> None:
    """Where the band is far wider than usual, it runs off the panel and does not squeeze the curve."""
    low, high, dense = np.asarray(middle - half), np.asarray(middle + half), np.size(x) > 5000
    bottom, top = axes.dataLim.intervaly
    axes.fill_between(x, low, high, color=colour, alpha=0.3, linewidth=0, label=label, rasterized=dense)
    if (known := np.isfinite(high - low)).any():
        centre, reach = (high + low)[known] / 2, (high - low)[known] / 2
        reach = np.minimum(reach, 3 * np.median(reach))
        ends = min(bottom, np.min(centre - reach)), max(top, np.max(centre + reach))
        axes.dataLim.intervaly = np.array(ends)


def draw_series(
    axes: Axes,
    time: ArrayLike,
    values: ArrayLike,
    error: ArrayLike | None = None,
    color: ColorType = BLUE,
    label: str | None = None,
) -> None:
    """A series with its error as a band. Gaps stay gaps, and a value between two gaps is a dot."""
    time, values = np.asarray(time), np.asarray(values, dtype=float)
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    dense = len(values) > 5000
    if error is not None:
        spread = np.broadcast_to(np.asarray(error, dtype=float), values.shape)
        low, high = values - spread, values + spread
        axes.fill_between(time, low, high, color=color, alpha=0.3, linewidth=0, rasterized=dense)
        axes.vlines(time[alone], low[alone], high[alone], color=color, alpha=0.3, rasterized=dense)
    marker = "." if len(values) <= 60 else None
    axes.plot(time, values, color=color, label=label, marker=marker, rasterized=dense)
    axes.plot(time[alone], values[alone], ".", color=color, markersize=3, rasterized=dense)


def recorded_span(middles: ArrayLike, step_seconds: float, known: ArrayLike) -> Any:
    """From the start of the first known interval to the end of the last; all of them if none is known."""
    shown = np.asarray(middles)[np.asarray(known) if np.any(known) else slice(None)]
    return shown[[0, -1]] + np.array([-1, 1]) * np.timedelta64(round(step_seconds * 5e5), "us")


def label_ticks(figure: Figure) -> None:
    """Put our labels on the axes of dates and on logarithmic ones."""
    for axes in figure.axes:
        if type(axes.xaxis.get_major_formatter()) is ConciseDateFormatter:
            axes.xaxis.set_major_formatter(_Dates(axes.xaxis.get_major_locator()))
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log" and type(axis.get_major_formatter()) is LogFormatterSciNotation:
                axis.set_major_formatter(_Decades())
                if type(axis.get_minor_formatter()) is LogFormatterSciNotation:
                    axis.set_minor_formatter(_Decades())


def _fix_dates(figure: Figure) -> None:
    """Find the ticks of dates once. Matplotlib would do it some fifty times, and it is slow."""
    for axes in figure.axes:
        locator = axes.xaxis.get_major_locator()
        if isinstance(locator, DateLocator):
            axes.xaxis.set_major_locator(FixedLocator(locator()))


def finish(figure: Figure) -> None:
    """Label the ticks and the panels, put in the study's labels, and make the text fit."""
    label_ticks(figure)
    lettering.letter(figure)
    lettering.reword(figure)
    lettering.make_room(figure)


def save(figure: Figure, paths: Iterable[PathLike], caption: str) -> None:
    """Write a figure in the format of each path. The caption is kept inside the files."""
    if provenance.synthetic:
        figure.supxlabel("Synthetic data", x=0.995, ha="right", color=VERMILION, size="medium", weight="bold")
        caption = f"Synthetic data. {caption}"
    _fix_dates(figure)
    finish(figure)
    figure.set_layout_engine(None)  # it is laid out once, for all formats
    for path in paths:
        kind = Path(path).suffix.removeprefix(".")
        options: dict[str, Any]
        if kind == "pdf":  # without a creation date, the same results give the same bytes
            options = {"metadata": {"Subject": caption, "CreationDate": None}}
        else:
            options = {"metadata": {"Description": caption}, "pil_kwargs": {"compress_level": _PNG_LEVEL}}
        with atomic(path) as unfinished, without_layout_tables():
            figure.savefig(unfinished, format=kind, **options)
