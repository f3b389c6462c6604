"""Correlating an ObsPy stream, by the same code as the workflow's archive."""

import warnings
from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import obspy
import xarray as xr

from codaflow.core.channels import channel_name, station_of, why_skipped
from codaflow.core.errors import InputError, SettingError, listing
from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, DAY_NS, SECOND_NS
from codaflow.correlate.block import correlate_block
from codaflow.correlate.sensors import check_channels, choose_sensors
from codaflow.correlate.succession import bridged_pairs, bridges
from codaflow.io.archive.days import without_spill
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.losses import STATUS_NAMES, Status
from codaflow.io.archive.runs import Recording, Run, assemble
from codaflow.io.archive.sac import decimal
from codaflow.results import store
from codaflow.results.correlogram import geometry_of
from codaflow.study.correlations import Correlation

Traces = dict[str, list[obspy.Trace]]


def correlate(stream: obspy.Stream, *, inventory: Any = None, **settings: Any) -> xr.DataArray:
    """Correlate the noise in an ObsPy stream, and stack the correlations.

    For a pair A-B, C(τ) = Σ a(t)·b(t+τ), so a positive lag means that B records later.

    Parameters
    ----------
    stream
        The recordings. Gaps, overlaps and masked samples are treated as in an archive. The stream is not
        changed, and a warning names any channel that is left out.
    inventory
        An ObsPy ``Inventory``, or one or more paths as in ``waveforms.inventory``. It gives the coordinates,
        the orientations and the responses. Without it, coordinates come from any SAC headers.
    **settings
        The keys of an entry of ``correlations`` in a study file, except ``around``. The usual ones are
        ``pairs``, ``sampling_rate`` and ``band`` (Hz), ``window``, ``stack`` and ``max_lag`` (seconds, or
        text such as ``"10min"``), and ``steps``.

    Returns
    -------
    xarray.DataArray
        The stacks as (pair, time, lag), which ``measure`` takes. ``time`` is the start of a stack in UTC,
        over whole days, and ``lag`` is in seconds. A stack without data is NaN. The coordinate ``count``
        (pair, time) has the windows in each stack, and ``distance`` (pair) is in metres.
        ``attrs["windows"]`` says how many windows were used, and why the others were not.

    Raises
    ------
    InputError
        If a setting is wrong, if the channels form no pair, or if no window is usable.

    Examples
    --------
    In this synthetic hour, station B records the noise of station A two seconds later:

    >>> noise = np.random.default_rng(0).normal(size=36_020)
    >>> header = {"network": "XX", "channel": "BHZ", "sampling_rate": 10}
    >>> stream = obspy.Stream([obspy.Trace(noise[20:], header | {"station": "A"}),
    ...                        obspy.Trace(noise[:-20], header | {"station": "B"})])
    >>> stacks = correlate(stream, pairs="cross_station", sampling_rate=10, band=[1, 3], window="10min",
    ...                    max_lag="5s", steps=["whiten", "onebit"])
    >>> stacks.pair.item(), stacks["count"].item(), stacks.idxmax("lag").item()
    ('XX.A..BHZ-XX.B..BHZ', 6, 2.0)
    """
    if "around" in settings:
        raise SettingError("around", "it needs a study's events. Cut the stream to the days that you want.")
    entry, traces = Correlation.parse(settings), _by_channel(stream)
    rates = {name: max(trace.stats.sampling_rate for trace in own) for name, own in traces.items()}
    with TemporaryDirectory() as folder:
        metadata, file = _metadata(inventory, Path(folder)), Path(folder) / "correlations.nc"
        positions, sensors = _positions(traces, metadata), choose_sensors(rates, metadata, entry)
        channels = [name for sensor in sensors.values() for name in sensor["channels"]]
        recorded = (name for sensor in sensors.values() for name in sensor["recorded"])
        unlike = bridges({name: _first_and_last_day(traces[name]) for name in recorded})
        pairs = bridged_pairs(channels, positions, entry.pairing, unlike)
        check_channels(entry, rates, metadata, positions, pairs)
        if idle := [name for name in traces if name[:-1] not in {end[:-1] for pair in pairs for end in pair}]:
            warnings.warn(f"In no pair, or sampled too slowly for the band: {listing(idle)}.", stacklevel=2)
        block = {
            "days": _days(traces, rates, entry),
            "bridges": unlike,
            "sensors": sensors,
            "positions": positions,
        }
        read = partial(_recordings, traces)
        correlate_block(file, read, metadata, entry.recipe, entry.pairing, block, entry.settings())
        return _as_array(store.load(file), positions)


def _first_and_last_day(traces: list[obspy.Trace]) -> tuple[int, int]:
    first, last = min(one.stats.starttime.ns for one in traces), max(one.stats.endtime.ns for one in traces)
    return first // DAY_NS, last // DAY_NS


def _by_channel(stream: obspy.Stream) -> Traces:
    if not isinstance(stream, obspy.Stream | obspy.Trace):
        raise InputError(f"correlate takes an ObsPy Stream, not {type(stream).__name__}. Use obspy.read.")
    traces: Traces = {}
    for trace in [stream] if isinstance(stream, obspy.Trace) else stream:
        name = channel_name(*(trace.stats[key] for key in ("network", "station", "location", "channel")))
        if reason := why_skipped(name, (), ()):
            warnings.warn(f"{name} is left out: {reason.partition(';')[0]}.", stacklevel=3)
            continue
        pieces = trace.copy().split() if np.ma.isMaskedArray(trace.data) else [trace]
        for piece in pieces:
            if len(piece):
                traces.setdefault(name, []).append(piece)
    if not traces:
        raise InputError("The stream holds no seismometer's samples with a station and a channel code.")
    return traces


def _days(traces: Traces, rates: Mapping[str, float], entry: Correlation) -> range:
    def seconds(channel: str, day: int) -> float:
        stats = [trace.stats for trace in traces[channel]]
        starts = [(one.starttime.ns - day * DAY_NS) / SECOND_NS for one in stats]
        ends = [start + one.npts * one.delta for start, one in zip(starts, stats, strict=True)]
        return float((np.clip(ends, 0, DAY) - np.clip(starts, 0, DAY)).sum())

    first, last = _first_and_last_day([trace for own in traces.values() for trace in own])
    first, last = without_spill(first, last, rates, seconds, [entry.recipe])
    return range(first, last + 1)


def _metadata(inventory: Any, folder: Path) -> Inventory:
    if isinstance(inventory, obspy.Inventory):
        inventory.write(folder / "stations.xml", format="STATIONXML")
        inventory = folder / "stations.xml"
    sources = [inventory] if isinstance(inventory, str | PathLike) else inventory or []
    if missing := [source for source in sources if not Path(source).exists()]:
        raise SettingError("inventory", f"{listing(missing)} does not exist.")
    metadata = Inventory([Path(source) for source in sources], folder)
    for name, fault in (*metadata.faults, *metadata.unusable_tables.items()):
        warnings.warn(f"Metadata of {name}: {fault}.", stacklevel=3)
    return metadata


def _positions(traces: Traces, metadata: Inventory) -> dict[str, Position]:
    """From the inventory, or else from SAC headers."""
    positions = {}
    for name, (trace, *_) in traces.items():
        header = [trace.stats.get("sac", {}).get(key) for key in ("stlo", "stla")]
        in_header = None if None in header else Position(decimal(header[0]), decimal(header[1]))
        days = [int(time.timestamp // DAY) for time in (trace.stats.starttime, trace.stats.endtime)]
        if place := metadata.position(station_of(name), days) or in_header:
            positions[station_of(name)] = place
    return positions


def _recordings(
    traces: Traces, sensor: Mapping[str, Any], day: int
) -> tuple[dict[str, Recording], list[str]]:
    def run(trace: obspy.Trace) -> Run:
        start = (trace.stats.starttime.ns - day * DAY_NS) / SECOND_NS
        return Run.regular(trace.data, trace.stats.sampling_rate, start).between(0, DAY)

    return {name: assemble(map(run, traces[name])) for name in sensor["recorded"]}, []


def _as_array(block: xr.Dataset, positions: Mapping[str, Position]) -> xr.DataArray:
    windows = np.bincount(block["status"].values.ravel(), minlength=len(Status))
    account = ", ".join(
        f"{count:,} {name}" for name, count in zip(STATUS_NAMES, windows, strict=True) if count
    )
    if not block["count"].any():
        raise InputError(f"No window is usable in both channels of any pair. The windows: {account}.")
    geometries = [geometry_of(Pair.named(name), positions) for name in block["pair"].values]
    keys = dict.fromkeys(key for geometry in geometries for key in geometry)
    coords = {key: ("pair", [geometry.get(key, np.nan) for geometry in geometries]) for key in keys}
    attrs = {key: block.attrs[key] for key in ("sign", "stack_seconds", "sampling_rate", "band", "settings")}
    stacks = block["correlation"].assign_coords({**coords, "count": block["count"]})
    return stacks.assign_attrs(attrs, windows=account)
