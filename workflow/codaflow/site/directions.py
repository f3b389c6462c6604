"""What the beams of all windows say of the noise: its direction and its slowness."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.projection import Place
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.outcome import Outcome, variable
from codaflow.study.site import Beamforming

log = logging.getLogger(__name__)

_TITLE = "The strongest plane wave of each window"
SECTOR = 30  # degrees on each side of the dominant direction


def dominant_direction(back_azimuth: NDArray[np.float64]) -> tuple[float, float]:
    """The mean direction within the fullest sector, and the share of the windows in that sector."""
    counts = np.bincount(back_azimuth.astype(int) % 360, minlength=360)
    centre = float(np.argmax(sum(np.roll(counts, shift) for shift in range(-SECTOR, SECTOR + 1))))
    for _ in range(10):
        turn = (back_azimuth - centre + 180) % 360 - 180
        near = np.abs(turn) <= SECTOR + 1
        centre += turn[near].mean()
    return centre % 360, float(near.mean())


def summarise(beams: xr.Dataset) -> dict[str, Any]:
    """Windows whose peak is on the edge of the search are counted, and otherwise left out."""
    inside = beams.isel(time=beams.at_limit.values == 0)
    windows, outside = beams.sizes["time"], beams.sizes["time"] - inside.sizes["time"]
    if not windows:
        raise InputError(
            "site.beamforming: no window is usable at three stations that are not on one line. The logs of "
            "form_beams say why windows were dropped. Shorten 'window', or change 'start' and 'end'."
        )
    if outside > windows / 2:
        raise InputError(
            f"site.beamforming.max_slowness: in {outside} of {windows} windows the strongest wave is on the "
            f"edge of the search. Raise it above {float(beams.slowness.max()):.2g} s/km."
        )
    direction, share = dominant_direction(inside.back_azimuth.values)
    low, slowness, high = np.percentile(inside.slowness, [16, 50, 84])
    return {
        "back_azimuth": direction,
        "share_from_there": share,
        "slowness": slowness,
        "slowness_low": low,
        "slowness_high": high,
        "velocity": 1000 / max(slowness, 1e-9),
        "frequency": float(inside.frequency.median()),
        "power": float(inside.power.median()),
        "windows": windows,
        "windows_at_limit": outside,
    }


def write_beams(
    blocks: Iterable[PathLike], places: Mapping[str, Place], settings: Beamforming, outputs: Any
) -> None:
    """Join the jobs' beams. ``outputs`` has the paths ``netcdf``, ``csv`` and ``json``."""
    beams = xr.concat([store.load(path) for path in blocks], "time")
    summary = summarise(beams)
    log.info("%s", summary)
    table = {str(name): beams[name].values for name in ("time", *beams.data_vars)}
    beams = beams.assign_coords(station=list(places)).assign_attrs(summary, band=settings.band)
    for axis, values in zip(("east", "north"), np.transpose(list(places.values())), strict=True):
        beams[axis] = variable("station", values, "m", f"distance {axis} of the array's centre")
    Outcome(beams, table, summary=summary).write(outputs, _TITLE, settings.settings())
