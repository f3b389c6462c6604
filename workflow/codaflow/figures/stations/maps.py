"""Maps of a model's parameters, and of the share of dv/v that each term explains."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from codaflow.core.errors import listing
from codaflow.figures import style
from codaflow.figures.geography import draw_provinces, label_in_degrees
from codaflow.figures.station_maps import StationMap
from codaflow.figures.stations.names import draw_names
from codaflow.figures.stations.parameters import (
    MOST_PARAMETERS,
    is_logarithmic,
    name_and_unit,
    shown_parameters,
)
from codaflow.results.station_fits import Stations, column, coordinates, is_loose
from codaflow.results.stations import StationFiles

_MOST_NAMED = 30


class Layer(NamedTuple):
    """One panel. ``values`` and ``weak`` are (station); a weak value gets a small symbol."""

    title: str
    unit: str
    values: NDArray[np.float64]
    weak: NDArray[np.bool_]
    colours: ScalarMappable


def draw_parameter_maps(fits: StationFiles) -> style.Drawn:
    """A map for each parameter that differs between the stations."""
    stations = fits.stations
    entries, more = shown_parameters(stations)
    layers = []
    for key, entry in entries.items():
        if entry["status"] == "shared":
            continue
        name, unit, factor = name_and_unit(key, entries)
        value, low, high = (
            factor * column(stations, "parameters", key, end) for end in ("value", "low", "high")
        )
        weak = is_loose(stations, key)
        if "range" not in entry:  # an amplitude, for which zero means that the term is not there
            weak = weak | ((low <= 0) & (high >= 0))
        layers.append(Layer(name, unit, value, weak, _colours(value, weak, entry)))
    caption = (
        f"The parameters of the model '{fits.label}' at each station. A small square is a value that the "
        "data do not constrain, or an amplitude whose 95 % interval holds zero."
    )
    figure = _draw_maps(
        stations, layers or [_skill_layer(stations)], "not constrained, or consistent with zero"
    )
    return figure, caption + _missing(stations) + more


def draw_share_maps(fits: StationFiles) -> style.Drawn:
    """A map for each term, and one of R²."""
    stations, layers = fits.stations, []
    for term in list(fits.summary["terms"])[:MOST_PARAMETERS]:
        layers.append(_percent_layer(f"Share of {style.plain(term)}", column(stations, "shares", term)))
    layers.append(_skill_layer(stations))
    if np.isfinite(held_back := column(stations, "statistics", "held_back_r2")).any():
        layers.append(_percent_layer("All terms, held back", held_back))
    caption = (
        f"The share of the variance of dv/v that each term of the model '{fits.label}' explains. The shares "
        "add up to R². What two terms could both explain is split between them. A small square is a share "
        "below zero."
    )
    return _draw_maps(stations, layers, "below zero"), caption + _missing(stations)


def _skill_layer(stations: Stations) -> Layer:
    return _percent_layer("All terms, R²", column(stations, "statistics", "r2"))


def _percent_layer(title: str, shares: NDArray[np.float64]) -> Layer:
    colours = ScalarMappable(Normalize(0, 100), style.SEQUENTIAL)
    return Layer(title, "%", 100 * shares, shares < -0.005, colours)


def _colours(values: NDArray[np.float64], weak: NDArray[np.bool_], entry: dict[str, Any]) -> ScalarMappable:
    """The scale suits the well-known values, if most are. That of an amplitude has zero in its middle."""
    known = np.isfinite(values)
    firm = values[known & ~weak] if (known & ~weak).sum() > known.sum() / 2 else values[known]
    low, high = np.percentile(firm, [2, 98], method="nearest")
    if is_logarithmic(entry, np.array([low, high])):
        return ScalarMappable(LogNorm(low, high), style.SEQUENTIAL)
    if "range" in entry or (entry["status"] != "fitted" and low >= 0):
        return ScalarMappable(Normalize(low, high), style.SEQUENTIAL)
    largest = max(abs(low), abs(high))
    return ScalarMappable(Normalize(-largest, largest), style.DIVERGING)


def _missing(stations: Stations) -> str:
    """The caption's sentences on stations without a value or without a place."""
    text = (
        " A cross is a station without a fit."
        if any("problem" in facts for facts in stations.values())
        else ""
    )
    if unplaced := [name for name, facts in stations.items() if not facts["position"]]:
        text += f" {len(unplaced)} station(s) have no coordinates: {listing(unplaced, 5)}."
    return text


def _draw_maps(stations: Stations, layers: Sequence[Layer], weak_label: str) -> Figure:
    """If the stations are few, a first panel gives their names."""
    variables = {name: ("station", values) for name, (values, _) in coordinates(stations).items()}
    if not variables:
        figure, (axes,) = style.panels(1.0)
        style.say(axes, "The inventory has the coordinates of none of these stations.")
        axes.set_axis_off()
        return figure
    places = StationMap(xr.Dataset(variables, {"station": list(stations)}))
    has_names = len(stations) <= _MOST_NAMED and not (style.is_narrow() and len(layers) > 1)
    shown: list[Layer | None] = [None, *layers] if has_names else [*layers]
    places.make_room_for_scale()
    is_geographic = "station_longitude" in variables
    longest_title = max(len(f"(a) {layer.title} ({layer.unit})") for layer in layers)
    figure, panels, inches = _panels(len(shown), places.shape, longest_title, is_geographic)
    for number, (axes, layer) in enumerate(zip(panels, shown, strict=True)):
        places.frame(axes, scale=number == 0)
        if is_geographic:
            draw_provinces(axes)
            label_in_degrees(axes)
        axes.tick_params(labelsize="small")
        if inches < 1.5:
            axes.locator_params(nbins=2)
        if layer:
            _draw_layer(axes, places, layer)
        else:
            draw_names(axes, places, inches)
            axes.set_title("Stations")
    _draw_key(figure, layers, places.placed, weak_label)
    return figure


def _panels(
    count: int, shape: float, longest_title: int, is_geographic: bool
) -> tuple[Figure, list[Axes], float]:
    """With about the width of one map, in inches. ``shape`` is a map's height over its width."""
    if style.is_narrow():
        columns = 1 if count <= 2 else 2
    else:
        columns = 2 if count in (2, 4) or (shape < 0.8 and count <= 6) else 3
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    whole_width = style.JOURNAL.width or (style.WIDTH if columns > 1 else 4.0)
    map_height = min((whole_width / columns - 0.5) * shape, 3.6)
    title_lines = math.ceil(0.55 * style.JOURNAL.font_size * longest_title / (72 * map_height / shape))
    text_height = 0.7 + 0.18 * title_lines + (0 if is_geographic else 0.25)
    figure = style.new_figure(rows * (map_height + text_height) + 0.3, whole_width)
    return (
        figure,
        [figure.add_subplot(rows, columns, number + 1) for number in range(count)],
        map_height / shape,
    )


def _draw_layer(axes: Axes, places: StationMap, layer: Layer) -> None:
    known, norm = np.isfinite(layer.values), layer.colours.norm
    size = float(np.clip(1200 / len(known), 9, 42))
    east = places.east + 0.05 * np.ptp(axes.get_xlim()) * _shifts(places)
    look: dict[str, Any] = {"cmap": layer.colours.cmap, "norm": norm, "edgecolors": "k", "linewidths": 0.3}
    for chosen, marker, area in ((~layer.weak, "o", size), (layer.weak, "s", size / 2.5)):
        chosen = chosen & known & places.placed
        axes.scatter(
            east[chosen], places.north[chosen], area, layer.values[chosen], marker=marker, zorder=3, **look
        )
    axes.scatter(east[~known], places.north[~known], size / 2, style.GREY, marker="x", linewidths=0.6)
    lowest, highest = layer.colours.get_clim()
    below, above = (layer.values < lowest).any(), (layer.values > highest).any()
    extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    # The bar keeps its distance in inches from the map, below the labels of the axis.
    lowered = ScaledTranslation(0, -0.55 if axes.get_xlabel() else -0.33, axes.figure.dpi_scale_trans)
    inches = axes.figure.bbox.height / axes.figure.dpi * axes.get_position().height
    bar = axes.inset_axes((0.03, 0, 0.94, 0.08 / inches), transform=axes.transAxes + lowered)
    ticks = None if isinstance(norm, LogNorm) else MaxNLocator(2 if style.is_narrow() else 4)
    axes.figure.colorbar(layer.colours, bar, orientation="horizontal", extend=extend, ticks=ticks)
    bar.tick_params(labelsize="small")
    axes.set_title(f"{layer.title} ({layer.unit})" if layer.unit else layer.title)


def _shifts(places: StationMap) -> NDArray[np.float64]:
    """Stations that share a place stand side by side. This is each one's step from the middle."""
    table = pd.DataFrame({"east": places.east, "north": places.north}).groupby(
        ["east", "north"], dropna=False
    )
    return (table.cumcount() - (table["east"].transform("size") - 1) / 2).to_numpy()


def _draw_key(figure: Figure, layers: Sequence[Layer], placed: NDArray[np.bool_], weak_label: str) -> None:
    look: dict[str, Any] = {"linestyle": "", "color": "k", "markerfacecolor": "0.8", "markeredgewidth": 0.4}
    keys = []
    if any(layer.weak.any() for layer in layers):
        keys.append(Line2D([], [], marker="s", markersize=4, label=weak_label, **look))
    if any(np.isnan(layer.values[placed]).any() for layer in layers):
        keys.append(Line2D([], [], marker="x", markersize=4, label="no value", **look))
    if keys:
        figure.legend(handles=keys, loc="outside lower left", ncols=2)
