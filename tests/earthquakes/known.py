"""Series with known earthquakes, made by the generator and so without the code that measures them."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from codaflow.analyses.shared.earthquakes.record import Record
from codaflow.study.synthetic import Earthquake
from codaflow.study.true_changes import TrueRelaxation
from codaflow.synthetic.changes import CHANGES, Drivers

START = datetime(2007, 1, 1)
FIRST_DAY = (START - datetime(1970, 1, 1)).days


def catalogue(days, pgv=np.nan):
    time = np.array([START + timedelta(days=float(day)) for day in days], "datetime64[us]")
    columns = {"pgv": np.broadcast_to(pgv, time.shape), "magnitude": np.full(len(time), np.nan)}
    return xr.Dataset(
        {name: ("event", values) for name, values in columns.items()}, {"time": ("event", time)}
    )


def series(days, drops, length, step, noise, *, seed=0, memory=0.0, gap=(0, 0), **relaxation):
    """Times are in days. With ``memory``, half of the noise's variance is slow."""
    edges = FIRST_DAY + np.arange(round(length / step) + 1) * step
    earthquakes = [
        Earthquake(time=START + timedelta(days=float(day)), drop=float(drop))
        for day, drop in zip(days, drops, strict=True)
    ]
    change = TrueRelaxation(type="relaxation", **relaxation)
    dvv = CHANGES["relaxation"](change, Drivers(edges, None, earthquakes))
    white, drive = np.random.default_rng(seed).normal(0, noise, (2, len(dvv)))
    if memory:
        kept = np.exp(-step / memory)
        white = (white + lfilter([np.sqrt(1 - kept**2)], [1, -kept], drive)) / np.sqrt(2)
    known = (edges[:-1] < FIRST_DAY + gap[0]) | (edges[:-1] >= FIRST_DAY + gap[1])
    return Record(edges[:-1], edges[1:], dvv + white, step)[known]


def thirteen_years(slope, seed=0, permanent=0.0, trend=0.0):
    """Two main shocks and 17 smaller events, daily, with noise of 0.02 % of which half has a memory of 20
    days. ``permanent`` is a share of every drop, or the size for some events by number.
    ``trend`` is per year."""
    days = np.array(
        [
            317,
            349,
            400,
            520,
            790,
            1150,
            1500,
            1900,
            2300,
            2647,
            2660,
            2690,
            2760,
            2900,
            3150,
            3500,
            3850,
            4200,
            4450,
        ]
    ) + np.random.default_rng(1).random(19)
    drops = np.random.default_rng(2).uniform(0.002, 0.005, 19)
    drops[[0, 9]] = 0.010, 0.023
    record = series(days, drops, 4748, 1, 2e-4, seed=seed, memory=20, tau_max="3887d", tau_max_slope=slope)
    steps = permanent if isinstance(permanent, dict) else dict(enumerate(permanent * drops))
    since = record.end - FIRST_DAY
    lasting = trend * since / 365.25 - sum(size * (since - days[n]).clip(0, 1) for n, size in steps.items())
    return replace(record, dvv=record.dvv + lasting), catalogue(days)
