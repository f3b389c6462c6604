"""Measuring an xarray of correlations, by the same code as the workflow's files."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.errors import InputError, SettingError, listing
from codaflow.core.pairs import Pair, select_pairs
from codaflow.core.times import DAY, to_days
from codaflow.measure.combining.measured_pairs import MeasuredPairs
from codaflow.measure.engine.division import groups_of, part_ends, stacks_per_day
from codaflow.measure.engine.group_files import GroupFiles
from codaflow.measure.engine.groups import GroupJob
from codaflow.measure.engine.pair_files import PairFiles
from codaflow.measure.engine.parts import Members
from codaflow.measure.engine.pipeline import write_measurement, write_pair
from codaflow.results import store
from codaflow.results.correlogram import GEOMETRY, Correlogram, single_precision
from codaflow.results.paths import Stem
from codaflow.study.measurements import CodaMeasurement, parse_measurement
from codaflow.study.recipe import Recipe

_NAME = "dvv"


def measure(correlations: xr.DataArray | xr.Dataset, **settings: Any) -> xr.Dataset:
    """dv/v = ε, where current(τ) = reference(τ·(1+ε)): the content of ``dvv/<measurement>.nc``.

    ``correlations`` has the dimensions ``time`` and ``lag`` (s), and may have ``pair``. It can be the result
    of ``correlate``, or one of the workflow's correlograms. ``settings`` are the keys of an entry of
    ``measurements`` in a study file, without ``correlation``. The verdict is in
    ``attrs["verdict"]``, and each doubt is also a warning.

    In these synthetic correlations, the ground is 1 % faster on the second day:

    >>> lag, draw = np.arange(-300, 301) / 25, np.random.default_rng(0)
    >>> waves = zip(draw.uniform(1, 4, 50), draw.uniform(0, 7, 50))
    >>> values = sum(np.cos(2 * np.pi * f * np.outer([1, 1.01], lag) + phase) for f, phase in waves)
    >>> time = np.array(["2020-01-01", "2020-01-02"], "datetime64[s]")
    >>> result = measure(xr.DataArray(values, {"time": time, "lag": lag}), coda=["2s", "10s"],
    ...                  reference={"start": "2020-01-01", "end": "2020-01-01"})
    >>> print(f"{result.dvv[1]:.2%}")
    1.00%
    """
    entry, array = parse_measurement({"correlation": "correlations", **settings}), _checked(correlations)
    time, rows, stack = _time_axis(array)
    lag = array["lag"].values
    rate = (len(lag) - 1) / (lag[-1] - lag[0])
    declared = array.attrs.get("band", (0, rate / 2) if entry.band else None)
    low, high = map(float, _band_of(array.values, rate) if declared is None else declared)
    reach = {"both": min(-lag[0], lag[-1]), "positive": lag[-1], "negative": -lag[0]}[entry.sides]
    if reach <= 0:
        raise SettingError(
            "sides", f"the lags run from {lag[0]:g} to {lag[-1]:g} s. Name the side that is there."
        )
    entry.check_source(Recipe(rate, (low, high), stack, reach, stack))
    labels, counts = _chosen(array, entry, reach), array["count"].broadcast_like(array[..., 0]).values
    places = {key: np.broadcast_to(array[key], len(array)) for key in GEOMETRY if key in array.coords}

    held = {}
    for pair, at in labels.items():
        values, count = array.values[at], counts[at]
        held[pair] = (count > 0) & np.isfinite(values).all(axis=1) & values.any(axis=1)
        if damaged := (~held[pair] & (count > 0) & np.isfinite(values).any(axis=1)).sum():
            warnings.warn(
                f"{array.pair.values[at]}: {damaged} stack(s) are zero or partly NaN.", stacklevel=2
            )
    scaled = cache(lambda pair: single_precision(array.values[labels[pair]][held[pair]]))

    def correlogram(pair: Pair, span: slice) -> Correlogram:
        at, own = labels[pair], rows[held[pair]]
        kept = slice(*np.searchsorted(own, [span.start, span.stop]))
        geometry = {key: float(place[at]) for key, place in places.items() if np.isfinite(place[at])}
        stacks = own[kept] - span.start, scaled(pair)[kept], counts[at][held[pair]][kept]
        return Correlogram(pair, time[span], lag, *stacks, stack, (low, high), geometry)

    source = _InMemory(correlogram, time, stack, rows[np.any(list(held.values()), axis=0)])
    with TemporaryDirectory() as folder:
        output = SimpleNamespace(**Stem(f"{folder}/", _NAME).outputs("netcdf"))
        write_measurement(_measured(source, list(labels), entry, Path(folder)), output, _NAME, entry)
        result = store.load(output.netcdf).sel(pair=[pair.name for pair in labels])
    for doubt in json.loads(result.attrs["doubts"]):
        warnings.warn(f"dv/v is {result.attrs['verdict']}. {doubt['text']}", stacklevel=2)
    return result.assign_coords(pair=array["pair"].values[list(labels.values())])


@dataclass
class _InMemory:
    """A ``Source`` of correlations. ``held`` are the places on the time axis that may have data."""

    correlogram: Callable[[Pair, slice], Correlogram]
    time: NDArray[np.datetime64]
    stack_seconds: float
    held: NDArray[np.intp]

    def covers(self, span: slice) -> bool:
        return len(self.rows(span)) > 0

    def rows(self, span: slice) -> NDArray[np.intp]:
        return self.held[slice(*np.searchsorted(self.held, [span.start, span.stop]))] - span.start

    def read(self, sets: Sequence[Sequence[Pair]], span: slice) -> Iterator[list[Correlogram]]:
        return ([self.correlogram(pair, span) for pair in pairs] for pairs in sets)

    def mark(self, pairs: Sequence[Pair], span: slice) -> None:
        """Nothing is kept from one call to the next."""


def _measured(source: _InMemory, pairs: list[Pair], entry: CodaMeasurement, folder: Path) -> MeasuredPairs:
    """In parts or pair by pair, as the workflow would choose."""
    days = np.unique(source.held // stacks_per_day(source.stack_seconds)).tolist()
    ends = part_ends(entry, to_days(source.time[0]) * DAY, len(source.time), source.stack_seconds, days)
    if not ends:
        files = {pair: folder / f"{number}.nc" for number, pair in enumerate(pairs)}
        for link in Members(pairs, pairs, entry).read(source, slice(0, len(source.time))):
            for pair, family in link.items():
                write_pair(files[pair], pair, family, entry)
        return PairFiles(list(files.values()), _NAME, entry)
    latest = []
    for number, group in enumerate(groups_of(pairs, entry).values()):
        latest.append(folder / str(number) / "latest.nc")
        job = GroupJob(latest[-1], source, Members(group.pairs, pairs, entry), entry)
        job.measure([] if group.has_joins else ends, latest[-1].with_suffix(".json"))
    return GroupFiles(latest, [], _NAME, entry)


def _checked(given: Any) -> xr.DataArray:
    """As (pair, time, lag), in order, with ``count`` and with the lags in seconds."""
    if isinstance(given, xr.Dataset) and "correlation" in given:
        known = {key: given.attrs[key] for key in ("pair", *GEOMETRY) if key in given.attrs}
        if given.sizes.get("pair", 1) > 1:
            known = {}  # joined files keep the attributes of the first, which fit no other pair
        known |= {"count": given["count"]} if "count" in given else {}
        given = given["correlation"].assign_coords(known).assign_attrs(given.attrs)
    if not isinstance(given, xr.DataArray) or set(given.dims) - {"pair"} != {"time", "lag"}:
        found = f"the dimensions {listing(given.dims)}" if hasattr(given, "dims") else type(given).__name__
        raise InputError(f"measure takes a DataArray with time, lag and perhaps pair, not {found}.")
    if "lag" not in given.coords or given["time"].dtype.kind != "M" or given["time"].isnull().any():
        raise InputError("The correlations need coordinates: dates for time, and seconds for lag.")
    _check_pair_names(given)
    if given["lag"].dtype.kind == "m":
        given = given.assign_coords(lag=given["lag"] / np.timedelta64(1, "s"))
    given = (given if "pair" in given.dims else given.expand_dims("pair")).transpose("pair", "time", "lag")
    if not (given.indexes["time"].is_monotonic_increasing and given.indexes["lag"].is_monotonic_increasing):
        given = given.sortby(["time", "lag"])
    lag = given["lag"].values.astype(float)
    even = np.linspace(lag[0], lag[-1], len(lag)) if len(lag) > 2 else lag
    if len(lag) < 3 or not np.abs(lag - even).max() < 0.01 * (even[1] - even[0]):
        raise InputError("The lags are not evenly spaced. Resample the correlations.")
    if not np.nan_to_num(given.values).any():
        raise InputError("The correlations are empty: they hold only zeros or NaN.")
    exact = np.abs(lag - even).max() < 1e-9
    return given.assign_coords(lag=lag if exact else even, count=given.coords.get("count", 1))


def _names_channels(label: str) -> bool:
    """Whether a label has the form ``NET.STA.LOC.CHA-NET.STA.LOC.CHA``."""
    return [end.count(".") for end in label.split("-")] == [3, 3]


def _check_pair_names(array: xr.DataArray) -> None:
    """Pairs without names count as stations of their own, which changes the errors and the verdict."""
    if array.sizes.get("pair", 1) == 1:
        return
    if "pair" not in array.coords and array.attrs.get("long_name") == "correlation":
        raise InputError(
            "These correlations have lost the names of their pairs, as when files of correlograms/ are "
            "concatenated. Use codaflow.open_results(folder).correlations(name), which keeps the names "
            "and the distances."
        )
    unnamed = [label for label in map(str, array["pair"].values) if not _names_channels(label)]
    if unnamed:
        warnings.warn(
            f"Each of the pairs {listing(unnamed, 3)} counts as a station of its own. If pairs share a "
            "station, give them names such as XX.A..HHZ-XX.B..HHZ in the coordinate 'pair'.",
            stacklevel=4,
        )


def _time_axis(array: xr.DataArray) -> tuple[NDArray[np.datetime64], NDArray[np.intp], float]:
    """A regular axis, the place of the array's times on it, and its step in seconds."""
    times = array["time"].values.astype("datetime64[us]")
    seconds = (times - times[0]) / np.timedelta64(1, "s")
    step = float(array.attrs.get("stack_seconds", np.diff(seconds).min() if len(times) > 1 else DAY))
    rows = np.rint(seconds / (step or 1)).astype(np.intp)
    if not np.diff(rows).all() or np.abs(seconds - rows * step).max() > 0.01 * step:
        raise InputError(
            f"The times repeat, or are not whole steps of {step:g} s apart. "
            "Round them to the start of each stack, and give its length in attrs['stack_seconds']."
        )
    return times[0] + np.arange(rows[-1] + 1) * np.timedelta64(round(step * 1e6), "us"), rows, step


def _band_of(values: NDArray[Any], rate: float) -> tuple[float, float]:
    """The frequencies that hold all but 1 % of the energy, for correlations that state no band."""
    some = np.nan_to_num(values.reshape(-1, values.shape[-1])[:: 1 + values[..., 0].size // 2000])
    power = np.abs(np.fft.rfft(single_precision(some) * np.hanning(some.shape[1]))) ** 2
    energy, frequencies = np.cumsum(power.sum(axis=0)[1:]), np.fft.rfftfreq(some.shape[1], 1 / rate)[1:]
    low, high = np.interp([0.005, 0.995], energy / energy[-1], frequencies)
    return low, high


def _chosen(array: xr.DataArray, entry: CodaMeasurement, max_lag: float) -> dict[Pair, int]:
    """The pairs to measure, with their places. A label that names no channels counts as a station's own."""
    places = {}
    for index, label in enumerate(map(str, array["pair"].values)):
        places[Pair.named(label if _names_channels(label) else f"_.{index}..1-_.{index}..2")] = index
    if len(places) < array.sizes["pair"]:
        raise InputError("A pair is given twice. Join its correlations along time.")
    pairs = select_pairs(places, entry.pairs, entry.components, entry.select)
    distances = np.broadcast_to(array.coords.get("distance", np.nan), len(places))
    lost = {pair: why for pair in pairs if (why := entry.why_no_coda(distances[places[pair]], max_lag))}
    reasons = listing((f"{pair.name} ({why})" for pair, why in lost.items()), 3)
    if len(lost) == len(pairs):
        raise InputError(f"No pair is left: {reasons if lost else 'change pairs, components or select'}.")
    if lost:
        warnings.warn(f"Left out: {reasons}.", stacklevel=3)
    return {pair: places[pair] for pair in pairs if pair not in lost}
