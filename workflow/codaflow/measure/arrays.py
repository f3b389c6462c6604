"""Measuring an xarray of correlations, by the same engine as the workflow."""

import json
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.errors import InputError, SettingError, listing
from codaflow.core.pairs import Pair, select_pairs
from codaflow.core.times import DAY
from codaflow.measure.engine.measurement import measure_pairs
from codaflow.measure.engine.sources import in_memory
from codaflow.results.correlogram import (
    GEOMETRY,
    Correlogram,
    long_stack_seconds,
    origin_of,
    single_precision,
)
from codaflow.study.measurements import CodaMeasurement, parse_measurement
from codaflow.study.recipe import FLANK, Recipe

_MOST_OUTSIDE = 0.01  # of the energy, in correlations that are taken to be band-passed already
_SAMPLED_STACKS = 2000  # are enough for a mean spectrum


def measure(correlations: xr.DataArray | xr.Dataset, **settings: Any) -> xr.Dataset:
    """Measure the relative velocity change, dv/v = ε, where current(τ) = reference(τ·(1+ε)).

    Args:
        correlations: An array (pair, time, lag) or (time, lag). ``time`` is the start of each stack, and
            ``lag`` is evenly spaced, in s. It can come from ``correlate``, from ``open_results``, or from a
            file of ``correlograms/``. ``docs/python.md`` lists the optional coordinates and attributes.
        **settings: The keys of an entry of ``measurements`` in a study file, without ``correlation``.
            Only ``coda`` is required.

    Returns:
        The content of ``dvv/<measurement>.nc``. ``dvv`` and ``dvv_error`` (time,) are fractions, and a
        positive value is faster. ``coherence``, ``count`` and ``flag`` tell the quality of each value.
        ``pair_dvv`` (pair, time) and ``station_dvv`` (station, time) are the series of the pairs and
        stations. ``attrs["verdict"]`` is ``sound``, ``doubtful`` or ``unusable``. ``attrs["gain"]`` is the
        measured size of a change over its true size, within ``gain_low`` to ``gain_high`` (95 %). These three
        are NaN if the series varies too little to tell.

    Raises:
        InputError: If a setting is wrong, or the correlations cannot be measured with it.

    Warns:
        UserWarning: For each doubt of the verdict, and for pairs or stacks that are left out.

    Example:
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
    entry = parse_measurement({"correlation": "correlations", **settings})
    array = _checked(correlations)
    time, rows, stack_seconds = _time_axis(array)
    recipe = _recipe_of(array, entry, stack_seconds)
    entry.check_source(recipe)
    places = _chosen(array, entry, recipe.max_lag)
    if entry.is_joint:
        array = _for_joint_method(array)
    is_band_passed = not _needs_band_pass(array, recipe, entry.coda)
    source = in_memory(_correlograms(array, places, time, rows, recipe, is_band_passed))

    result = measure_pairs(source, list(places), "dvv", entry).dataset()
    for doubt in json.loads(result.attrs["doubts"]):
        warnings.warn(f"dv/v is {result.attrs['verdict']}. {doubt['text']}", stacklevel=2)
    in_given_order = result.sel(pair=[pair.name for pair in places])
    return in_given_order.assign_coords(pair=array["pair"].values[list(places.values())])


def _recipe_of(array: xr.DataArray, entry: CodaMeasurement, stack_seconds: float) -> Recipe:
    """The sampling rate, band and lags of the correlations, as a study file would state them."""
    lag = array["lag"].values
    rate = (len(lag) - 1) / (lag[-1] - lag[0])
    if "band" in array.attrs:
        low, high = array.attrs["band"]
    elif entry.band:
        low, high = 0, rate / 2
    else:
        low, high = _band_of(array.values, rate)
    max_lag = {"both": min(-lag[0], lag[-1]), "positive": lag[-1], "negative": -lag[0]}[entry.sides]
    if max_lag <= 0:
        raise SettingError(
            "sides", f"the lags run from {lag[0]:g} to {lag[-1]:g} s. Name the side that is there."
        )
    return Recipe(rate, (float(low), float(high)), stack_seconds, max_lag, stack_seconds)


def _needs_band_pass(array: xr.DataArray, recipe: Recipe, coda: tuple[float, float]) -> bool:
    """Whether the array states a band that has yet to be applied.

    As in the workflow, that is so for an import, and not for codaflow's own correlations. For any other
    array, it is so if the late lags hold more outside the band than a band-pass would let through.
    """
    if "band" not in array.attrs:
        return False
    origin = origin_of(array.attrs)
    if origin:
        return origin == "import"
    lag = array["lag"].values
    late = max(lag >= coda[0], lag <= -coda[0], key=np.count_nonzero)
    frequencies, power = _mean_power(array.values, late, recipe.sampling_rate)
    leakage = 2 * frequencies[1]  # how far the taper spreads a frequency
    low, high = recipe.band
    is_outside = (frequencies < (1 - FLANK) * low - leakage) | (frequencies > (1 + FLANK) * high + leakage)
    return bool(power[is_outside].sum() > _MOST_OUTSIDE * power.sum())


def _for_joint_method(array: xr.DataArray) -> xr.DataArray:
    """With one scale for all pairs, since their ratios tell the noise that they share."""
    lag = array["lag"].values
    if abs(lag[0] + lag[-1]) > 1.01 * (lag[1] - lag[0]):
        raise SettingError(
            "method",
            f"likelihood needs the same lags on both sides of zero, and these run from {lag[0]:g} to "
            f"{lag[-1]:g} s. Give both sides, or use stretching.",
        )
    peak = np.abs(array.values).max(initial=0, where=np.isfinite(array.values))
    return array if 1e-3 < peak < 1e3 else array.copy(data=array.values / peak)


def _correlograms(
    array: xr.DataArray,
    places: dict[Pair, int],
    time: NDArray[np.datetime64],
    rows: NDArray[np.intp],
    recipe: Recipe,
    is_band_passed: bool,
) -> Iterator[Correlogram]:
    """The pairs at these ``places`` of an array (pair, time, lag), whose times are ``rows`` of ``time``."""
    counts = array["count"].broadcast_like(array[..., 0]).values
    geometry = {key: np.broadcast_to(array[key], len(array)) for key in GEOMETRY if key in array.coords}
    lag = array["lag"].values
    for pair, place in places.items():
        values, count = array.values[place], counts[place]
        is_usable = (count > 0) & np.isfinite(values).all(axis=1) & values.any(axis=1)
        is_damaged = ~is_usable & (count > 0) & np.isfinite(values).any(axis=1)
        if is_damaged.any():
            label = array["pair"].values[place]
            warnings.warn(f"{label}: {is_damaged.sum()} stack(s) are zero or partly NaN.", stacklevel=4)
        yield Correlogram(
            pair=pair,
            time=time,
            lag=lag,
            rows=rows[is_usable],
            values=single_precision(values[is_usable]),
            count=count[is_usable],
            stack_seconds=recipe.stack,
            band=recipe.band,
            geometry={key: float(of[place]) for key, of in geometry.items() if np.isfinite(of[place])},
            is_band_passed=is_band_passed,
            long_stack_seconds=long_stack_seconds(array.attrs),
        )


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
    step = float(array.attrs.get("step_seconds", step))
    rows = np.rint(seconds / (step or 1)).astype(np.intp)
    if not np.diff(rows).all() or np.abs(seconds - rows * step).max() > 0.01 * step:
        raise InputError(
            f"The times repeat, or are not whole steps of {step:g} s apart. "
            "Round them to the start of each stack, and give its length in attrs['stack_seconds']. "
            "For overlapping or uneven stacks, also give a shorter step in attrs['step_seconds']."
        )
    return times[0] + np.arange(rows[-1] + 1) * np.timedelta64(round(step * 1e6), "us"), rows, step


def _band_of(values: NDArray[Any], rate: float) -> tuple[float, float]:
    """The frequencies that hold all but 1 % of the energy, for correlations that state no band."""
    frequencies, power = _mean_power(values, slice(None), rate)
    energy = np.cumsum(power[1:])
    low, high = np.interp([0.005, 0.995], energy / energy[-1], frequencies[1:])
    return low, high


def _mean_power(
    values: NDArray[Any], lags: slice | NDArray[np.bool_], rate: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The frequencies in Hz, and the power at some ``lags`` of a sample of ``values`` (pair, time, lag)."""
    step = 1 + values[..., 0].size // _SAMPLED_STACKS
    stacks = np.nan_to_num(values.reshape(-1, values.shape[-1])[::step, lags])
    size = stacks.shape[1]
    power = np.abs(np.fft.rfft(single_precision(stacks) * np.hanning(size))) ** 2
    return np.fft.rfftfreq(size, 1 / rate), power.mean(axis=0)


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
    pairs = [pair for pair in pairs if pair not in lost]
    entry.check_pairs(pairs, list(places))
    return {pair: places[pair] for pair in pairs}
