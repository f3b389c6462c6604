"""The relaxation function of log-time healing (Snieder et al. 2017, doi:10.1093/gji/ggw377)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exp1

from codaflow.core.timeseries import Array


def relaxation(days: ArrayLike, tau_min: float, tau_max: ArrayLike) -> Array:
    """R(t) = E₁(t/τ_max) - E₁(t/τ_min), which is ln(τ_max/τ_min) at day 0.

    All times are in days. ``days`` and ``tau_max`` are broadcast against each other.
    """
    after = np.maximum(days, 1e-14 * tau_min)
    return exp1(after / tau_max) - exp1(after / tau_min)
