"""dv/v by place: the pairs of a network, and the mean of those within a circle."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.places import Places
from codaflow.analyses.shared.network_settings import MAX_MAPS, ByDate, OfPairs, Region, TimeSpan
from codaflow.core.errors import InputError, listing, suggestion
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, day_name, to_days
from codaflow.core.timeseries import Array, TimeSeries
from codaflow.results import store
from codaflow.synthetic.known import KnownChange

MEANINGS = {
    "dvv": "mean relative velocity change of the pairs",
    "dvv_error": "standard error of that mean",
    "count": "component pairs with a value",
}


def mean_of_pairs(dvv: Array, error: Array, shared: Array | float = 0.0) -> tuple[Array, Array, Array]:
    """The mean over the first axis, its standard error and its count.

    ``dvv`` and ``error`` are (pair, ...), with NaN for no value. The error is the larger of what the pairs'
    stated errors and their scatter give. ``shared`` is the sum of the covariances between different pairs.
    """
    known = np.isfinite(dvv)
    count = known.sum(axis=0)
    divisor = np.where(count > 0, count, np.nan)
    mean = np.nansum(dvv, axis=0) / divisor
    scatter = np.nansum((dvv - mean) ** 2, axis=0) / np.maximum(divisor - 1, 1)
    stated = np.nansum(np.where(known, error**2, 0), axis=0) / divisor
    variance = np.maximum(scatter, stated) / divisor + shared / divisor**2
    return mean, np.sqrt(variance), count


class Network:
    """The pairs that have coordinates.

    ``dvv``, ``error`` and ``truth`` are (pair, time), as fractions. ``ends`` (pair, 2) numbers their
    stations in ``places``, and ``kept`` marks them among all pairs of the measurement.
    """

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
        if settings.relative_to:
            self._set_zero(settings.relative_to, notes)
        if self.truth is not None:
            self.truth = self.zeroed(self.truth)

    def _set_zero(self, period: TimeSpan, notes: list[str]) -> None:
        """Makes each pair's dv/v relative to its mean over a period."""
        time = self.axis.time
        self._zero = (time >= np.datetime64(period.start)) & (time < np.datetime64(period.stop))
        zero, error, count = mean_of_pairs(self.dvv[:, self._zero].T, self.error[:, self._zero].T)
        if not count.any():
            raise InputError(f"relative_to: no pair has a value in this period. {self.span}")
        lost = (count == 0) & np.isfinite(self.dvv).any(axis=1)
        if lost.any():
            notes.append(f"{lost.sum():,} pairs are left out: they have no value in relative_to.")
        self.dvv = (self.dvv - zero[:, None]) / (1 + zero[:, None])
        self.error = np.hypot(self.error, error[:, None])

    def mean(self, chosen: NDArray[Any], dvv: Array, error: Array) -> tuple[Array, Array, Array]:
        """The mean of the ``chosen`` rows of ``dvv`` (pair, ...), its error and its count.

        The error allows for the part of the pairs' errors that they share.
        """
        dvv, ends = dvv[chosen], self.ends[chosen]
        error = np.where(np.isnan(dvv), 0, np.nan_to_num(error[chosen]))

        def products(rows: Array) -> Array:
            return rows.sum(axis=0) ** 2 - (rows**2).sum(axis=0)

        at_stations = sum(products(error[(ends == station).any(axis=1)]) for station in np.unique(ends))
        shared = self.correlation[0] * products(error) + self.correlation[1] * at_stations
        return mean_of_pairs(dvv, error, shared)

    def zeroed(self, true: Array) -> Array:
        """True series with the pairs' zero: that of ``relative_to``, or else the mean."""
        in_period = true[:, self._zero].T
        return true - mean_of_pairs(in_period, in_period)[0][:, None]

    def true_at_stations(self, known: KnownChange, days: Array, length: float) -> Array:
        """(day, station): what a synthetic study put in."""
        true = self.zeroed(known.at_stations(self.places.names))
        return np.array([true[:, self.times_at(day, length)].mean(axis=1) for day in days])

    @property
    def span(self) -> str:
        """A sentence with the first and the last day, for an error message."""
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
    """The good values of a measurement's pairs, with the zero that the settings ask for."""
    network = Network(*inputs.members(settings.measurement, "pair"), settings, inputs.notes)
    with store.read(inputs.path("measurements", settings.measurement)) as file:
        network.correlation = tuple(file.attrs.get("pair_correlation", network.correlation))
    return network


def centre_of(key: str, region: Region, places: Places) -> tuple[float, float]:
    """A circle's centre as east and north, in the stations' coordinates. ``key`` names it in errors."""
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


def map_dates(settings: ByDate, network: Network) -> Array:
    """The times to map, in days since 1970."""
    axis = network.axis
    if settings.dates:
        days = to_days(settings.dates)
        outside = (days < axis.start) | (days >= axis.end)
        if outside.any():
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
