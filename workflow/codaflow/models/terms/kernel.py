"""The depth sensitivity of diffuse coda waves at a single station (Pacheco and Snieder 2005)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc

from codaflow.core.timeseries import Array


def kernel_integral(
    depth: ArrayLike, lapse_time: float, diffusivity: float, sensor_depth: float, free_surface: bool
) -> Array:
    """An antiderivative over depth z (m) of K = ½ √(π/Dτ) erfc(|z - z₀| / √(Dτ)), with its mirror image."""
    length = np.sqrt(diffusivity * lapse_time)
    total = np.zeros(np.shape(depth))
    for centre in (sensor_depth, -sensor_depth) if free_surface else (sensor_depth,):
        x = (np.asarray(depth) - centre) / length
        total += (np.sqrt(np.pi) * x * erfc(np.abs(x)) - np.sign(x) * np.expm1(-(x**2))) / 2
    return total
