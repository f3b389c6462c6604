"""The dispersion curve that an inversion fits, and the priors that suit it."""

import logging
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.errors import InputError, listing
from codaflow.core.statistics import robust_std
from codaflow.io.tables.columns import unit_of
from codaflow.io.tables.origin import checked_origin
from codaflow.io.tables.reader import read_table
from codaflow.io.tables.units import parse_unit
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.outcome import variable
from codaflow.study.layers import SLOWEST
from codaflow.study.site import CurveFile, Inversion

log = logging.getLogger(__name__)

Point = tuple[float, float, float, str]  # frequency, velocity, its error or 0, and where it is from

_FEWEST = 3
_VELOCITY = ("phasevelocity", "velocity", "vel", "c", "vr", "vphase")
_ERROR = ("phasevelocityerror", "velocityerror", "error", "std", "sigma", "uncertainty")


def read_curve(source: CurveFile) -> list[Point]:
    """A user's table. As in our own, a row whose ``resolved`` is false is left out."""
    checked_origin(source)
    table = read_table(str(source.file))
    frequency, period = table.find(("frequency", "freq", "f")), table.find(("period", "t"))
    axis = period if frequency is None else frequency
    velocity, error = table.find(_VELOCITY), table.find(_ERROR)
    if axis is None or velocity is None:
        raise table.error(
            f"it needs the columns frequency (or period) and phase_velocity. It has: {table.listed()}."
        )

    def speeds(column: int, given: str | None, otherwise: str) -> tuple[NDArray[np.float64], str]:
        written = unit_of(table, column, given) or otherwise
        unit = parse_unit(written)
        if unit is None or unit.period != 1:
            raise table.error(f"column '{table.columns[column]}' is in {written}. Give it in m/s or km/s.")
        return table.numbers(column) * unit.factor, written

    along = table.numbers(axis)
    values, unit = speeds(velocity, source.unit, "m/s")
    errors = np.zeros(len(values)) if error is None else np.nan_to_num(speeds(error, None, unit)[0])
    kept = np.isfinite(values)
    if (resolved := table.find(["resolved"])) is not None:
        kept &= [cell.lower() not in ("false", "0", "no") for cell in table.text(resolved)]
    if not kept.all():
        log.warning("%s: %d row(s) are unresolved or have no velocity.", table.name, np.sum(~kept))
    for row in map(int, np.flatnonzero(kept)):
        if not (along[row] > 0 and values[row] > 0 and errors[row] >= 0):
            raise table.error(
                "a frequency, period, velocity or error is missing or not positive. Correct it.", row
            )
        if values[row] < SLOWEST:
            raise table.error(f"{values[row]:g} m/s is too slow for the ground. Add 'unit: km/s'.", row)
    frequencies = 1 / along[kept] if frequency is None else along[kept]
    return [(*point, "table") for point in zip(frequencies, values[kept], errors[kept], strict=True)]


def _measured(path: PathLike, key: str) -> list[Point]:
    curve = store.load(path)
    kept = curve.isel(frequency=curve.resolved.values)
    if kept.sizes["frequency"] < _FEWEST:
        flags = [f"{at:g} Hz {flag}" for at, flag in curve.flag.to_series().items() if flag]
        raise InputError(
            f"{key}: the array resolves {kept.sizes['frequency']} frequencies, and {_FEWEST} are needed "
            f"(flagged: {listing(flags)}). Look at the dispersion figure, and change "
            "site.focal_spot.frequencies."
        )
    columns = (kept[name].values for name in ("frequency", "phase_velocity", "phase_velocity_error"))
    return [(at, velocity, error, "focal_spot") for at, velocity, error in zip(*columns, strict=True)]


def _beam(path: PathLike) -> Point:
    """The windows' spread is its error: what one window sees is seldom a single Rayleigh wave.

    It comes from their median deviation, since a sparse array puts some windows on a side lobe.
    """
    with store.read(path) as file:
        beam, slowness = file.attrs, file["slowness"][file["at_limit"] == 0]
    spread = robust_std(slowness / beam["slowness"] - 1)
    return beam["frequency"], beam["velocity"], spread * beam["velocity"], "beamforming"


def choose_curve(name: str, settings: Inversion, inputs: Any) -> xr.Dataset:
    """The points in order of frequency, with the priors as attributes. ``inputs`` has the paths
    ``dispersion`` and ``beams`` where they are needed."""
    key = f"site.inversions.{name}"
    points = read_curve(settings.curve) if settings.curve else _measured(inputs.dispersion, key)
    points += [_beam(inputs.beams)] if settings.add_beam else []
    points += [(*point, 0.0, "added") for point in settings.add_points]
    if len(points) < _FEWEST:
        raise InputError(f"{key}.curve: it has {len(points)} usable point(s). Give {_FEWEST} or more.")
    frequency, velocity, error, source = map(np.array, zip(*sorted(points), strict=True))
    variables = {
        "frequency": variable("point", frequency, "Hz", "frequency"),
        "observed": variable("point", velocity, "m/s", "phase velocity"),
        "error": variable("point", error * settings.use_errors, "m/s", "its own standard error"),
        "source": variable("point", source, None, "where the point is from"),
    }
    return xr.Dataset(variables, attrs=_priors(key, settings, frequency, velocity))


def _priors(
    key: str, settings: Inversion, frequency: NDArray[np.float64], velocity: NDArray[np.float64]
) -> dict[str, Any]:
    slowest, fastest = velocity.min(), velocity.max()
    vs = settings.vs or (slowest / 2, 2 * fastest)
    # A Rayleigh wave has about 0.9 of the shear velocity that it travels in.
    if not settings.prior_only and (0.85 * vs[0] > slowest or vs[1] < fastest):
        raise InputError(
            f"{key}.vs: shear velocities of {vs[0]:g} to {vs[1]:g} m/s cannot give phase velocities of "
            f"{slowest:.0f} to {fastest:.0f} m/s. Widen the range, or remove the key to have it chosen."
        )
    return {
        "prior_vs": vs,
        "prior_depth": (0.0, settings.max_depth or (velocity / frequency).max() / 2),
        "prior_layers": settings.layers,
        "prior_vp_vs": settings.vp_vs,
        "prior_noise": settings.noise or (1e-4 * velocity.mean(), 0.1 * velocity.mean()),
    }
