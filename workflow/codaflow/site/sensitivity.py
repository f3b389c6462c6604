"""The depths at which a change of shear velocity changes a Rayleigh wave's."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator

from codaflow.core.timeseries import Array
from codaflow.results.outcome import variable
from codaflow.site.forward import shear_sensitivity

_LAYERS = 80
_REACH = 1.5  # wavelengths, below which a kernel is next to nothing
_PER_BAND = 7
_SHARES = {"depth_top": 0.1, "depth_median": 0.5, "depth_bottom": 0.9}

COLUMNS = ("band", "low", "high", *_SHARES, "depth_peak", "within_curve")


def sensitivity_above(frequency: float, depth: Array, vs: Array, vp_vs: float) -> tuple[Array, Array]:
    """Depths from the surface down, and (δc/c) / (δVs/Vs) for a change of all the ground above each.

    The profile is cut into layers that suit the wavelength; its last value continues downwards.
    """
    velocity = vs.max()
    # The first pass finds the wavelength.
    for layers in (_LAYERS // 4, _LAYERS):
        edges = _REACH * velocity / frequency * np.linspace(0, 1, layers + 1) ** 1.25
        within = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.05, 0.95, 10)
        cut = 1 / np.mean(1 / np.interp(within, depth, vs), axis=1)
        # A half-space slower than the ground above it would trap no wave.
        velocity, kernel = shear_sensitivity(frequency, edges[1:], np.append(cut, cut.max()), vp_vs)
    return edges, np.r_[0, np.cumsum(kernel[:-1])]


def depth_sensitivity(profile: xr.Dataset, bands: Mapping[str, Sequence[float]]) -> xr.Dataset:
    """Kernels of the median profile: at the frequencies of its curve, and as the mean over each band."""
    ground = profile.depth.values, profile.vs_median.values, float(profile.vp_vs.median())
    frequencies = np.unique(profile.frequency)
    middles = (np.arange(_PER_BAND) + 0.5) / _PER_BAND
    groups = [[frequency] for frequency in frequencies] + [
        low + (high - low) * middles for low, high in bands.values()
    ]
    sums = [[sensitivity_above(frequency, *ground) for frequency in group] for group in groups]
    deepest = [edges[-1] for group in sums for edges, _ in group]
    grid = np.r_[0, np.geomspace(min(deepest) / 100, max(deepest), 250)]
    above = np.array(
        [
            np.mean([PchipInterpolator(*one)(grid.clip(0, one[0][-1])) for one in group], axis=0)
            for group in sums
        ]
    )
    kernels, depths, count = np.diff(above) / np.diff(grid), (grid[1:] + grid[:-1]) / 2, len(frequencies)
    limits = np.reshape(list(bands.values()), (-1, 2)).astype(float)
    meaning = "relative change of phase velocity for a relative change of Vs"
    inside = (limits[:, 0] >= frequencies[0]) & (limits[:, 1] <= frequencies[-1])
    variables = {
        "kernel": variable(("frequency", "depth"), kernels[:count], "1/m", meaning),
        "band_kernel": variable(("band", "depth"), kernels[count:], "1/m", f"mean {meaning}"),
        "vs": variable("depth", np.interp(depths, *ground[:2]), "m/s", "median shear velocity"),
        "low": variable("band", limits[:, 0], "Hz", "lowest frequency"),
        "high": variable("band", limits[:, 1], "Hz", "highest frequency"),
        "depth_peak": variable(
            "band", depths[kernels[count:].argmax(axis=1)], "m", "depth of the kernel's peak"
        ),
        "within_curve": variable("band", inside, None, "whether the inverted curve covers the band"),
    }
    # Near the surface, a kernel at fixed Vp may be slightly negative.
    totals = np.abs(np.diff(above[count:], prepend=0)).cumsum(axis=1)
    for name, share in _SHARES.items():
        reached = [np.interp(share * total[-1], total, grid) for total in totals]
        variables[name] = variable("band", reached, "m", f"depth above which {share:.0%} of the kernel lies")
    coords = {
        "depth": variable("depth", depths, "m", "depth"),
        "frequency": variable("frequency", frequencies, "Hz", "frequency"),
        "band": np.array(list(bands), str),
    }
    return xr.Dataset(variables, coords, {"profile_depth": profile.attrs["prior_depth"][1]})
