"""dv/v by place: the mean of the pairs within circles, as series and as maps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.places import Places
from codaflow.core.errors import InputError, listing, suggestion
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, day_name, to_days, to_time
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable
from codaflow.study.network_analyses import MAX_MAPS, ByDate, Maps, OfPairs, Region, Regions, Stations
from codaflow.synthetic.known import KnownChange

_MEANINGS = {
    "dvv": "mean relative velocity change of the pairs",
    "dvv_error": "standard error of that mean",
    "count": "component pairs with a value",
}


def mean_of_pairs(dvv: Array, error: Array, shared: Array | float = 0.0) -> tuple[Array, Array, Array]:
    """The mean over the first axis, its error and its count.

    The error is the larger of what the pairs' own errors and their scatter give. ``shared`` is the sum of
    the covariances between different pairs.
    """
    known = np.isfinite(dvv)
    count = known.sum(axis=0)
    some = np.where(count > 0, count, np.nan)
    mean = np.nansum(dvv, axis=0) / some
    scatter = np.nansum((dvv - mean) ** 2, axis=0) / np.maximum(some - 1, 1)
    own = np.nansum(known * error**2, axis=0) / some
    return mean, np.sqrt(np.maximum(scatter, own) / some + shared / some**2), count


class Network:
    """The pairs that have coordinates, as ``dvv`` and ``error`` (pair, time)."""

    def __init__(
        self, pairs: Sequence[TimeSeries], places: Places, settings: OfPairs, notes: list[str]
    ) -> None:
        self.places, self.axis = places, pairs[0]
        number = {name: at for at, name in enumerate(places.names)}
        ends = np.array([[number[station] for station in Pair.named(pair.label).stations] for pair in pairs])
        kept = np.isfinite(places.east[ends]).all(axis=1)
        if not kept.any():
            raise InputError(
                f"{listing(places.unplaced)} have no coordinates. Give them in waveforms.inventory."
            )
        if not kept.all():
            notes.append(
                f"{(~kept).sum():,} pairs are left out: {listing(places.unplaced)} have no coordinates."
            )
        self.kept, self.ends = kept, ends[kept]
        self.correlation = 0.0, 0.0  # of the errors of any two pairs, and what a shared station adds
        self.dvv = np.array([pair.values for pair in pairs])[kept]
        self.error = np.array([pair.error for pair in pairs])[kept]
        self.truth = None
        if self.axis.truth is not None:
            self.truth = np.where(np.isnan(self.dvv), np.nan, np.array([pair.truth for pair in pairs])[kept])
        self._zero: Any = slice(None)
        if not np.isfinite(self.dvv).any():
            raise InputError(
                f"no pair of '{settings.measurement}' has a value. Raise its smooth, or lower min_coherence."
            )
        if period := settings.relative_to:
            time = self.axis.time
            within = self._zero = (time >= np.datetime64(period.start)) & (time < np.datetime64(period.stop))
            zero, error, count = mean_of_pairs(self.dvv[:, within].T, self.error[:, within].T)
            if not count.any():
                raise InputError(f"relative_to: no pair has a value in this period. {self.span}")
            if lost := int(((count == 0) & np.isfinite(self.dvv).any(axis=1)).sum()):
                notes.append(f"{lost:,} pairs are left out: they have no value in relative_to.")
            self.dvv = (self.dvv - zero[:, None]) / (1 + zero[:, None])
            self.error = np.hypot(self.error, error[:, None])
        if self.truth is not None:
            self.truth = self.zeroed(self.truth)

    def mean(self, chosen: NDArray[Any], dvv: Array, error: Array) -> tuple[Array, Array, Array]:
        """Of the chosen pairs, whose errors are partly the same."""
        dvv, ends = dvv[chosen], self.ends[chosen]
        error = np.where(np.isnan(dvv), 0, np.nan_to_num(error[chosen]))

        def products(rows: Array) -> Array:
            return rows.sum(axis=0) ** 2 - (rows**2).sum(axis=0)

        at_stations = sum(products(error[(ends == station).any(axis=1)]) for station in np.unique(ends))
        return mean_of_pairs(
            dvv, error, self.correlation[0] * products(error) + self.correlation[1] * at_stations
        )

    def zeroed(self, true: Array) -> Array:
        """True series with the pairs' zero: that of ``relative_to``, or else the mean."""
        own = true[:, self._zero].T
        return true - mean_of_pairs(own, own)[0][:, None]

    def true_at_stations(self, known: KnownChange, days: Array, length: float) -> Array:
        """(day, station): what a synthetic study put in."""
        own = self.zeroed(known.at_stations(self.places.names))
        return np.array([own[:, self.times_at(day, length)].mean(axis=1) for day in days])

    @property
    def span(self) -> str:
        first, last = self.axis.time[[0, -1]].astype("datetime64[D]")
        return f"The measurement runs from {first} to {last}."

    def reach(self, centre: Array, locate: str) -> Array:
        """For each pair, the radius of the smallest circle about a point that holds it."""
        ends = self.places.points[self.ends]
        if locate == "midpoint":
            return self.places.distances(ends.mean(axis=1), centre)
        return self.places.distances(self.places.points, centre)[self.ends].max(axis=1)

    def times_at(self, day: float, length: float) -> NDArray[np.bool_]:
        """The intervals within a length of time about a day, or else the one that holds it."""
        middles = self.axis.days
        within = np.abs(middles - day) <= length / 2 + 1e-7
        within |= np.arange(len(middles)) == np.floor((day - self.axis.start) / self.axis.step + 1e-6)
        return within

    def at(self, day: float, length: float) -> tuple[Array, Array]:
        """Each pair's mean over those intervals, and its error."""
        within = self.times_at(day, length)
        dvv, error = self.dvv[:, within].T, self.error[:, within].T
        # Smoothed values are not independent, so averaging is not taken to lessen their error.
        return mean_of_pairs(dvv, error)[0], mean_of_pairs(np.where(np.isnan(dvv), np.nan, error), error)[0]


def read_network(settings: OfPairs, inputs: Inputs) -> Network:
    network = Network(*inputs.members(settings.measurement, "pair"), settings, inputs.notes)
    with store.read(inputs.path("measurements", settings.measurement)) as file:
        network.correlation = tuple(file.attrs.get("pair_correlation", network.correlation))
    return network


def _centre(key: str, region: Region, places: Places) -> tuple[float, float]:
    if region.station:
        placed = [station for station in places.names if station not in places.unplaced]
        if region.station not in placed:
            fix = suggestion(region.station, placed)
            raise InputError(f"{key}: '{region.station}' is not a station with coordinates. {fix}")
        at = places.names.index(region.station)
        return places.east[at], places.north[at]
    east, north = (region.longitude, region.latitude) if places.geographic else (region.x, region.y)
    if east is None or north is None:
        raise InputError(f"{key}: give its centre by {' and '.join(places.columns())}, like the stations.")
    return east, north


def regions(settings: Regions, inputs: Inputs) -> Outcome:
    network = read_network(settings, inputs)
    east, north = np.array(
        [_centre(f"regions.{name}", region, network.places) for name, region in settings.regions.items()]
    ).T
    centres = replace(network.places, names=list(settings.regions), east=east, north=north)
    means, true, used, findings, empty = [], [], [], [], []
    for (name, region), centre in zip(settings.regions.items(), centres.points, strict=True):
        reach = network.reach(centre, settings.locate)
        inside = reach <= region.radius
        means.append(network.mean(inside, network.dvv, network.error))
        if network.truth is not None:
            true.append(mean_of_pairs(network.truth[inside], network.error[inside])[0])
        used.append(np.isin(np.arange(len(network.places.names)), network.ends[inside]))
        if means[-1][2].any():
            findings.append(f"{name} holds {inside.sum():,} pairs of {used[-1].sum():,} stations.")
        else:
            empty.append(
                f"{name} holds no pair with a value; the nearest pair needs a radius of "
                f"{reach.min() / 1000:.3g} km."
            )
    if not findings:
        raise InputError(f"regions: {' '.join(empty)}")
    inputs.notes.extend(empty)
    variables = {
        key: variable(("region", "time"), [mean[at] for mean in means], "1", meaning)
        for at, (key, meaning) in enumerate(_MEANINGS.items())
    }
    if true:
        variables["true_dvv"] = variable(("region", "time"), true, "1", "true mean of the same pairs")
    columns = list(variables)
    variables |= {
        **centres.variables("region"),
        **network.places.variables(),
        "time": ("time", network.axis.time, {"long_name": "start of the stack"}),
        "radius": variable("region", [region.radius for region in settings.regions.values()], "m", "radius"),
        "used": variable(("region", "station"), used, "1", "whether a pair of the station is in the region"),
    }
    dataset = xr.Dataset(variables, attrs={"sign": store.DVV_SIGN, "stack_seconds": network.axis.step * DAY})
    return Outcome(dataset, dataset[columns].to_dataframe(["region", "time"]).reset_index(), findings)


def map_dates(settings: ByDate, network: Network) -> Array:
    axis = network.axis
    if settings.dates:
        days = to_days(settings.dates)
        if (outside := (days < axis.start) | (days >= axis.end)).any():
            raise InputError(
                f"dates: {listing(map(day_name, days[outside]))} is outside the data. {network.span}"
            )
        return days
    held = axis.days[np.isfinite(network.dvv).any(axis=0)] - axis.step / 2
    if not settings.every:
        return np.unique(held[(len(held) * (np.arange(6) + 0.5) / 6).astype(int)])
    if (held[-1] - held[0]) * DAY / settings.every >= MAX_MAPS:
        raise InputError(f"every: it gives more than {MAX_MAPS} maps. Make it longer, or give 'dates'.")
    return np.arange(held[0], held[-1] + 1e-6, settings.every / DAY)


def maps(settings: Maps, inputs: Inputs) -> Outcome:
    network = read_network(settings, inputs)
    days, places = map_dates(settings, network), network.places
    states = [network.at(day, settings.average / DAY) for day in days]
    found = np.full((4, len(days), len(places.names)), np.nan)
    found[2], used = 0, np.zeros((len(days), len(network.ends)), bool)
    for station in np.flatnonzero(np.isfinite(places.east)):
        reach = network.reach(places.points[station], settings.locate)
        order = np.argsort(reach)
        for date, (dvv, error) in enumerate(states):
            nearest = order[np.isfinite(dvv[order]) & (reach[order] <= settings.radius[1])]
            found[2, date, station] = len(nearest)
            if len(nearest) >= settings.min_pairs:
                radius = max(settings.radius[0], reach[nearest[settings.min_pairs - 1]])
                inside = nearest[reach[nearest] <= radius]
                found[:, date, station] = (*network.mean(inside, dvv, error), radius)
                used[date, inside] = True
    if np.isnan(found[0]).all():
        raise InputError(
            f"min_pairs: no station has {settings.min_pairs} pairs with a value within "
            f"{settings.radius[1] / 1000:g} km on any date; the most is {found[2].max():.0f}. "
            "Lower min_pairs, or increase radius."
        )
    if blank := [name for name, own in zip(places.names, found[0].T, strict=True) if np.isnan(own).all()]:
        inputs.notes.append(f"Without a value on any date: {listing(blank)}.")
    described = [*((key, "1", meaning) for key, meaning in _MEANINGS.items()), ("radius", "m", "radius used")]
    variables = {
        key: variable(("time", "station"), own, *rest)
        for (key, *rest), own in zip(described, found, strict=True)
    }
    if known := inputs.known(settings.measurement):
        true = network.true_at_stations(known, days, settings.average / DAY)
        variables["true_dvv"] = variable(("time", "station"), true, "1", "true change at the station itself")
    dataset = xr.Dataset(
        {**variables, **places.variables(), "time": to_time(days)}, attrs={"sign": store.DVV_SIGN}
    )
    table = dataset.to_dataframe(["time", "station"]).reset_index()
    table = table.rename(columns=lambda key: key.removeprefix("station_"))
    for end, stations_at in zip(("first", "second"), network.ends.T, strict=True):
        dataset[f"pair_{end}"] = variable("pair", stations_at, "1", f"number of the pair's {end} station")
    dataset["pair_used"] = variable(("time", "pair"), used, "1", "whether the pair is in a station's mean")
    largest = table.loc[table["dvv"].abs().idxmax()]
    where = f"around {largest['station']} on {largest['time']:%Y-%m-%d}"
    return Outcome(dataset, table, [f"The largest change is {100 * largest['dvv']:+.2g} %, {where}."])


def stations(settings: Stations, inputs: Inputs) -> Outcome:
    places = Places.of(inputs.positions)
    if places.unplaced:
        inputs.notes.append(f"Not on the map, without coordinates: {listing(places.unplaced)}.")
    dataset = xr.Dataset(places.variables())
    if settings.zoom:
        east, north = _centre("zoom", settings.zoom, places)
        centre = replace(places, names=["zoom"], east=np.array([east]), north=np.array([north]))
        dataset = dataset.assign(centre.variables("zoom"))
        dataset.attrs["zoom_radius"] = settings.zoom.radius
    return Outcome(dataset, pd.DataFrame({"station": places.names, **places.columns()}))
