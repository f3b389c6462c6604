"""Maps of a model's parameters, and of the share of dv/v that each term explains."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from codaflow.core.errors import listing
from codaflow.figures import style
from codaflow.figures.station_maps import StationMap
from codaflow.figures.stations.parameters import (
    MOST_PARAMETERS,
    is_logarithmic,
    name_and_unit,
    shown_parameters,
)
from codaflow.results.station_fits import Stations, column, coordinates, is_loose
from codaflow.results.stations import StationFiles


class Layer(NamedTuple):
    """One panel. ``values`` and ``weak`` are (station); a weak value gets a small symbol."""

    title: str
    unit: str
    values: NDArray[np.float64]
    weak: NDArray[np.bool_]
    colours: ScalarMappable


def draw_parameter_maps(fits: StationFiles) -> style.Drawn:
    """A map for each parameter."""
    stations = fits.stations
    entries, more = shown_parameters(stations)
    layers = []
    for key, entry in entries.items():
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
    return _draw_maps(stations, layers or [_skill_layer(stations)]), caption + _missing(stations) + more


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
    return _draw_maps(stations, layers), caption + _missing(stations)


def _skill_layer(stations: Stations) -> Layer:
    return _percent_layer("All terms (R²)", column(stations, "statistics", "r2"))


def _percent_layer(title: str, shares: NDArray[np.float64]) -> Layer:
    colours = ScalarMappable(Normalize(0, 100), style.SEQUENTIAL)
    return Layer(title, "% of the variance", 100 * shares, shares < 0, colours)


def _colours(values: NDArray[np.float64], weak: NDArray[np.bool_], entry: dict[str, Any]) -> ScalarMappable:
    """The scale suits the values that are well known. That of an amplitude has zero in its middle."""
    known = np.isfinite(values)
    firm = values[known & ~weak] if (known & ~weak).sum() > 2 else values[known]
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


def _draw_maps(stations: Stations, layers: Sequence[Layer]) -> Figure:
    variables = {name: ("station", values) for name, (values, _) in coordinates(stations).items()}
    if not variables:
        figure, (axes,) = style.panels(1.0)
        style.say(axes, "The inventory has the coordinates of none of these stations.")
        axes.set_axis_off()
        return figure
    places = StationMap(xr.Dataset(variables, {"station": list(stations)}))
    columns = 1 if style.is_narrow() else 2 if len(layers) in (1, 2, 4) or places.shape < 0.8 else 3
    columns = min(columns, len(layers))
    rows = int(np.ceil(len(layers) / columns))
    width = min((style.JOURNAL.width or style.WIDTH) / columns, 4.5) - (0.95 if columns < 3 else 0.8)
    figure = style.new_figure(rows * (width * places.shape + 0.35) + 0.4, style.WIDTH if columns > 1 else 4.5)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for number, (axes, layer) in enumerate(zip(panels, layers, strict=False)):
        places.frame(axes, scale=number == 0)
        _draw_layer(axes, places, layer)
        if number == 0 and columns < 3:
            places.name_stations(axes)
        if number % columns:
            axes.set_ylabel("")
        if number < len(layers) - columns:
            axes.set_xlabel("")
        else:
            axes.tick_params(labelbottom=True)
    for axes in panels[len(layers) :]:
        axes.remove()
    return figure


def _draw_layer(axes: Axes, places: StationMap, layer: Layer) -> None:
    known, norm = np.isfinite(layer.values), layer.colours.norm
    size = float(np.clip(1200 / len(known), 9, 48))
    look: dict[str, Any] = {"cmap": layer.colours.cmap, "norm": norm, "edgecolors": "k", "linewidths": 0.3}
    for chosen, marker, area in ((~layer.weak, "o", size), (layer.weak, "s", size / 3.5)):
        chosen = chosen & known & places.placed
        axes.scatter(
            places.east[chosen],
            places.north[chosen],
            area,
            layer.values[chosen],
            marker=marker,
            zorder=3,
            **look,
        )
    axes.scatter(places.east[~known], places.north[~known], size / 2, style.GREY, marker="x", linewidths=0.6)
    below, above = (layer.values < norm.vmin).any(), (layer.values > norm.vmax).any()
    extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    bar = axes.inset_axes((1.03, 0, 0.045, 1))
    axes.figure.colorbar(layer.colours, cax=bar, label=layer.unit, extend=extend, format="%.3g")
    axes.set_title(layer.title)
