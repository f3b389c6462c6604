"""The fundamental Rayleigh mode of a layered ground, by disba. Everything here is in metres and seconds."""

import numpy as np
from disba import DispersionError, PhaseSensitivity, surf96

from codaflow.core.timeseries import Array

_ROOT_STEP = 0.01  # of the lowest velocity: a coarser search could step over two close modes


def _ground(interfaces: Array, vs: Array, vp_vs: float) -> tuple[Array, Array, Array, Array]:
    """Thickness, Vp, Vs and density in km, km/s and g/cm³, with density by Gardner's law."""
    thickness = np.ones(len(vs))
    thickness[:-1] = interfaces / 1000
    thickness[1:-1] -= interfaces[:-1] / 1000
    vp = vs * (vp_vs / 1000)
    return thickness, vp, vs / 1000, 1.74 * vp**0.25


def phase_velocity(
    frequencies: Array, interfaces: Array, vs: Array, vp_vs: float, change: Array | float = 1
) -> Array | None:
    """At rising frequencies. None if the wave is not trapped above the half-space at all of them.

    ``change`` multiplies the layers' velocities, and leaves their densities.
    """
    thickness, p, s, density = _ground(interfaces, vs, vp_vs)
    step = _ROOT_STEP * vs.min() / 1000
    try:
        found = surf96(
            1 / frequencies[::-1], thickness, p * change, s * change, density, 0, 0, 2, step, 0.025
        )
    except (DispersionError, ZeroDivisionError):
        return None
    velocity: Array = 1000 * found[::-1]
    return velocity if velocity.max() < vs[-1] else None


def shear_sensitivity(frequency: float, interfaces: Array, vs: Array, vp_vs: float) -> tuple[float, Array]:
    """The phase velocity c, and for each layer (δc/c) / (δVs/Vs) at fixed Vp and density."""
    solver = PhaseSensitivity(*_ground(interfaces, vs, vp_vs), dc=_ROOT_STEP * vs.min() / 1000, dp=0.02)
    found = solver(1 / frequency, parameter="velocity_s")
    return 1000 * found.velocity, found.kernel * vs / (1000 * found.velocity)
