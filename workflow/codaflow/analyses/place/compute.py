"""The ``place`` analysis: from a measurement's file to grids, with what the reader must know of them."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.place.free_path import estimate_free_path
from codaflow.analyses.place.grid import Grid
from codaflow.analyses.place.inversion import FEWEST_PAIRS, Data, Maps, invert
from codaflow.analyses.place.kernels import pair_rows
from codaflow.analyses.place.links import Links, decorrelation
from codaflow.analyses.place.settings import Place
from codaflow.analyses.shared.network import Network, map_dates, mean_of_pairs, read_network
from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, day_name, to_time
from codaflow.core.timeseries import Array
from codaflow.results import store
from codaflow.results.correlogram import read_correlogram
from codaflow.results.outcome import Outcome, variable
from codaflow.study.measurements import FixedReference

_SHOWN = 0.5  # of the resolution at the stations
_STRUCTURE = 4  # the gain in log likelihood that shows a change not to be uniform
_MISFIT = 2


def compute(settings: Place, inputs: Inputs) -> Outcome:
    """``dvv`` (a fraction) and, if it can be told, ``scattering`` (1/m) as (time, north, east).

    Each comes with its errors, its resolution and a checkerboard test.
    """
    notes = inputs.notes
    network = read_network(settings, inputs)
    days = map_dates(settings, network)
    length = settings.average / DAY
    with store.read(inputs.path("measurements", settings.measurement)) as file:
        measured = file.attrs
        speed = float(settings.velocity or file.attrs["coda_velocity"])
        attrs = {"sign": store.DVV_SIGN, "velocity": speed, **_verdict(settings.measurement, measured, notes)}
        links = Links(network, file, speed, notes)
        losses = _losses(settings, network, links, file, days, notes)
    changes = [links.data(*network.at(day, length)) for day in days]
    blank = [day_name(day) for day, data in zip(days, changes, strict=True) if len(data.pairs) < FEWEST_PAIRS]
    if len(blank) == len(days):
        raise InputError("on no date do three pairs of stations have a value. Change dates, or set average.")
    if blank:
        notes.append(f"No map for {listing(blank)}: fewer than three pairs of stations have a value.")
    findings = _free_path(settings, inputs, measured["band"], attrs)

    places = network.places
    used = np.unique(links.ends)
    stations = replace(places, east=places.east[used], north=places.north[used])
    free_path = attrs["mean_free_path"]
    longest = links.paths.max()
    grid = Grid(stations, min(longest / 2, 2 * np.sqrt(longest * free_path)), settings.cell)
    ends = places.points[links.ends]
    by_link = [pair_rows(grid, *link, free_path) for link in zip(ends, links.paths, strict=True)]
    velocity_kernels, scattering_kernels = np.stack(by_link, axis=1)
    attrs |= {"cell": grid.cell, "station_spacing": grid.spacing}
    variables = {"time": to_time(days), **grid.coordinates()}

    dvv = invert(grid, velocity_kernels, changes, settings.smoothing, positive=False)
    variables |= _layers("dvv", "1", "relative velocity change", dvv, grid, stations.points)
    findings += _findings(dvv, variables, grid, days, notes)
    if losses:
        scattering = invert(grid, scattering_kernels, losses, settings.smoothing, positive=True)
        meaning = "new scattering cross-section per area"
        variables |= _layers("scattering", "m-1", meaning, scattering, grid, stations.points)
        if scattering.smoothing.gain > _STRUCTURE:
            date, cell = _largest(variables["scattering"][1])
            findings.append(f"Scattering changed most at {grid.place_name(cell)}, on {day_name(days[date])}.")
            if dvv.smoothing.gain > _STRUCTURE:
                notes.append("A local change of velocity decorrelates the coda too, and shows as scattering.")
        else:
            findings.append("The decorrelation shows no place where scattering changed more than elsewhere.")
    columns = [key for key in ("dvv", "dvv_error", "scattering", "scattering_error") if key in variables]
    variables["count"] = variable("time", [len(data.pairs) for data in changes], "1", "pairs of stations")
    known = inputs.known(settings.measurement)
    if known:
        true = network.true_at_stations(known, days, length)
        variables["true_dvv"] = variable(("time", "station"), true, "1", "true change at the station itself")
    dataset = xr.Dataset(variables | places.variables(), attrs=attrs)
    table = dataset[[*columns, "dvv_resolution"]].to_dataframe(["time", *grid.dims]).reset_index()
    return Outcome(dataset, table.dropna(subset="dvv").assign(verdict=attrs["verdict"]), findings)


def _verdict(name: str, measured: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """The maps are no better than the measurement."""
    verdict, doubts = measured.get("verdict", "unknown"), measured.get("doubts", "[]")
    causes = list(dict.fromkeys(doubt["cause"] for doubt in json.loads(doubts)))
    if causes:
        notes.append(
            f"The measurement '{name}' is {verdict} ({listing(causes)}), and so are these maps: a fault at "
            "one station looks like a change beneath it."
        )
    return {"verdict": verdict, "doubts": doubts}


def _free_path(settings: Place, inputs: Inputs, band: Any, attrs: dict[str, Any]) -> list[str]:
    """Puts it into the attributes, and says what was estimated."""
    if settings.mean_free_path:
        attrs["mean_free_path"] = settings.mean_free_path
        return []
    correlograms = map(read_correlogram, inputs.correlograms)
    value, low, high = estimate_free_path(correlograms, (band[0], band[1]), attrs["velocity"])
    attrs |= {"mean_free_path": value, "mean_free_path_interval": [low, high]}
    if np.isinf(high):
        inputs.notes.append(
            f"The coda shows only that the mean free path is over {low / 1000:.2g} km, and "
            f"{value / 1000:.2g} km is used. Give mean_free_path if you know it."
        )
        return []
    return [f"The mean free path is {value / 1000:.3g} km ({low / 1000:.3g} to {high / 1000:.3g} km)."]


def _losses(
    settings: Place, network: Network, links: Links, file: store.Reader, days: Array, notes: list[str]
) -> list[Data]:
    """The decorrelation at each date, if it can be told."""
    reference = json.loads(file.attrs["settings"]).get("reference", {})
    if "start" not in reference or "moving" in reference:
        notes.append("Decorrelation is not mapped: it needs a fixed reference period before the change.")
        return []
    period, time = settings.relative_to or FixedReference.parse(reference), network.axis.time
    quiet = (time >= np.datetime64(period.start)) & (time < np.datetime64(period.stop))
    loss, error = decorrelation(network, file, quiet)
    spans = (loss[:, network.times_at(day, settings.average / DAY)].T for day in days)
    by_date = [links.data(mean_of_pairs(span, span)[0], error) for span in spans]
    if all(len(data.pairs) < FEWEST_PAIRS for data in by_date):
        notes.append(
            "Decorrelation is not mapped: its quiet level needs three stacks in the reference period."
        )
        return []
    return by_date


def _layers(key: str, units: str, meaning: str, maps: Maps, grid: Grid, stations: Array) -> dict[str, Any]:
    """The maps of one quantity, empty where the pairs see much less than they do at the stations."""
    cells = grid.points[grid.mapped]
    local = np.sum(maps.resolution, axis=1, where=cdist(cells, grid.points) <= grid.spacing)
    usual = np.median(local[cdist(stations, cells).argmin(axis=1)])
    mask = np.where(local >= _SHOWN * usual, 1, np.nan)
    board = grid.checkerboard(1.5 * grid.spacing)
    smoothing = {"smoothing_length": maps.smoothing.length, "smoothing_strength": maps.smoothing.strength}
    text = "share of a cell's value that comes from within one station spacing"
    return {
        key: grid.layer(maps.values * mask, units, meaning, **smoothing),
        f"{key}_error": grid.layer(maps.error * mask, units, "standard error, from noise and from smoothing"),
        f"{key}_noise": grid.layer(maps.noise * mask, units, "standard error from noise alone"),
        f"{key}_misfit": variable("time", maps.misfit, "1", "factor by which the pairs' errors were raised"),
        f"{key}_resolution": grid.layer(local, "1", text, at_stations=usual, date_number=maps.chosen),
        f"{key}_checkerboard": grid.layer(maps.resolution @ board, "1", "map of the checkerboard"),
        "checkerboard": grid.layer(board[grid.mapped], "1", "pattern that tests the resolution"),
    }


def _largest(layer: Array) -> tuple[int, int]:
    """The date and cell of the largest value, of either sign."""
    return divmod(int(np.nanargmax(np.abs(layer))), layer[0].size)


def _findings(maps: Maps, variables: dict[str, Any], grid: Grid, days: Array, notes: list[str]) -> list[str]:
    date, cell = _largest(variables["dvv"][1])
    size = f"{100 * maps.values[date, cell]:+.2g} ± {100 * maps.error[date, cell]:.2g} %"
    misfit = np.nanmax(maps.misfit)
    if misfit > _MISFIT:
        notes.append(
            f"The pairs differ from the map by up to {misfit:.1f} times their errors, which were raised to "
            "match. Check velocity and mean_free_path, and look for a faulty pair."
        )
    if maps.smoothing.gain <= _STRUCTURE:
        return [
            f"The pairs cannot tell the change from a uniform one. It is {size} on {day_name(days[date])}."
        ]
    usual = variables["dvv_resolution"][2]["at_stations"]
    if usual < 0.5:
        notes.append(
            f"The resolution is only {usual:.2f}, so a local change looks wider and weaker than it is."
        )
    return [
        f"The largest change is {size}, at {grid.place_name(cell)} on {day_name(days[date])}.",
        f"The smoothing length is {maps.smoothing.length / 1000:.3g} km, and the stations are "
        f"{grid.spacing / 1000:.3g} km apart.",
    ]
