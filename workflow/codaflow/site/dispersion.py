"""The dispersion curve of an array, from its mean coherences to the result files."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.errors import InputError, listing
from codaflow.core.projection import Place
from codaflow.results import store
from codaflow.results.files import PathLike, write_csv
from codaflow.results.outcome import variable
from codaflow.site.focal_spot import LONGEST, fit_focal_spot, wave_coherence
from codaflow.study.layers import Layers
from codaflow.study.site import FocalSpot

log = logging.getLogger(__name__)


def dispersion_curve(mean: Mapping[str, Any], places: Mapping[str, Place], settings: FocalSpot) -> xr.Dataset:
    """Fit the focal spot at each frequency. ``mean`` is what ``coherence.read_mean`` gives."""
    names, frequencies, seconds = mean["station"], mean["frequency"], mean["seconds"]
    ends = np.argwhere(np.triu(seconds, 1) > 0)
    if unused := [name for at, name in enumerate(names) if at not in ends]:
        log.warning("%s share no usable window with another station.", listing(unused))
    if len(ends) < 6:
        raise InputError(
            f"site.focal_spot: only {len(ends)} station pair(s) share a usable window, and 6 are needed. "
            "The logs of measure_coherence say why. Shorten window, or change start and end."
        )
    points = np.array([places[name] for name in names])
    distance = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    coherence = wave_coherence(mean["coherence"][:, ends[:, 0], ends[:, 1]])
    fits, refit = [], (settings.refit_within, settings.refit_pairs)
    for frequency, values in zip(frequencies, coherence, strict=True):
        wavelengths = settings.velocity and [limit / frequency for limit in settings.velocity]
        fits.append(fit_focal_spot(distance, values, ends, wavelengths, *refit))
    velocity = frequencies * [fit.final.wavelength for fit in fits]
    by, both = "frequency", ("frequency", "pair")
    variables = {
        "phase_velocity": variable(by, velocity, "m/s", "Rayleigh phase velocity"),
        "phase_velocity_error": variable(by, velocity * [fit.error for fit in fits], "m/s", "standard error"),
        "resolved": variable(by, [not fit.flag for fit in fits], None, "whether the array resolves it"),
        "flag": variable(by, [fit.flag for fit in fits], None, "why it is not resolved"),
        "wavelength": variable(by, velocity / frequencies, "m", "wavelength"),
        "pairs": variable(by, [fit.used.sum() for fit in fits], "1", "pairs in the final fit"),
        "r2": variable(by, [fit.r2 for fit in fits], "1", "variance explained by the first fit"),
        "coherence": variable(both, coherence, "1", "coherence at zero lag"),
        "used": variable(both, [fit.used for fit in fits], None, "whether the pair is in the final fit"),
        "distance": variable("pair", distance, "m", "distance between the stations"),
        "seconds": variable("pair", seconds[ends[:, 0], ends[:, 1]], "s", "time that the stations share"),
    }
    spots = np.array([[fit.first for fit in fits], [fit.final for fit in fits]])
    for at, (name, units) in enumerate({"wavenumber": "1/m", "scale": "1", "attenuation": "1/m"}.items()):
        variables[name] = variable(("fit", by), spots[..., at], units, f"{name} of the fitted spot")
    coords = {
        by: variable(by, frequencies, "Hz", "centre of the band"),
        "pair": ["-".join(names[pair]) for pair in ends],
        "fit": ["first", "final"],
    }
    resolved = distance[distance > 0].min(), LONGEST * distance.max()
    return xr.Dataset(variables, coords, {"resolved_wavelengths": resolved})


def write_dispersion(
    curve: xr.Dataset, netcdf: PathLike, csv: PathLike, settings: FocalSpot, truth: Layers | None
) -> None:
    if truth:
        from codaflow.synthetic.rayleigh import true_phase_velocity  # disba is slow to import

        true = true_phase_velocity(truth, curve.frequency.values)
        curve = curve.assign(true_phase_velocity=variable("frequency", true, "m/s", "true phase velocity"))
    for frequency, flag in zip(curve.frequency.values, curve.flag.values, strict=True):
        if flag:
            log.warning("%g Hz is not resolved: %s", frequency, flag)
    store.save(netcdf, curve, "Rayleigh dispersion from focal spots", settings.settings())
    columns = ("phase_velocity", "phase_velocity_error", "resolved", "flag", "wavelength", "pairs", "r2")
    write_csv(csv, {name: curve[name].values for name in ("frequency", *columns)})
