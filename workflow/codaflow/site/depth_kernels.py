"""How much a change in each layer changes the dv/v of fundamental Rayleigh waves."""

from typing import NamedTuple

import numpy as np

from codaflow.core.errors import InputError
from codaflow.core.timeseries import Array
from codaflow.site.forward import phase_velocity

_CELLS = 32
_NUDGE = 0.005


class DepthKernels(NamedTuple):
    """``kernel`` (frequency, cell) is dv/v for a unit change of Vs and Vp in a cell. Its rows sum to 1.

    The cells are equally thick in ln(depth + ``offset``). The last one goes on for ever.
    """

    edges: Array
    offset: float
    kernel: Array
    velocity: Array


def depth_kernels(frequencies: Array, interfaces: Array, vs: Array, vp_vs: float) -> DepthKernels:
    """At rising frequencies, for layers in m and m/s."""
    velocity = _trapped(frequencies, interfaces, vs, vp_vs)
    wavelength = velocity / frequencies
    offset = float(wavelength.min() / 4)
    edges = np.geomspace(offset, offset + wavelength.max(), _CELLS + 1) - offset
    edges[0] = 0
    cuts = np.union1d(edges[1:-1], interfaces)
    tops = np.r_[0, cuts]
    layers = vs[np.searchsorted(interfaces, tops, "right")]
    # All the ground above an edge is changed at once, so that rounding does not add up.
    above = [np.zeros(len(frequencies))]
    for edge in (*edges[1:-1], np.inf):
        faster, slower = (
            _trapped(frequencies, cuts, layers, vp_vs, 1 + nudge * (tops < edge))
            for nudge in (_NUDGE, -_NUDGE)
        )
        above.append(np.log(faster / slower) / (2 * _NUDGE))
    # The sum is c/U. A wave group takes 1/U for each metre, so its dv/v is U/c times δc/c.
    return DepthKernels(edges, offset, (np.diff(above, axis=0) / above[-1]).T, velocity)


def _trapped(
    frequencies: Array, interfaces: Array, vs: Array, vp_vs: float, change: Array | float = 1
) -> Array:
    if (found := phase_velocity(frequencies, interfaces, vs, vp_vs, change)) is None:
        raise InputError(
            f"this ground has no Rayleigh wave at {frequencies[0]:.3g} to {frequencies[-1]:.3g} Hz. "
            "Raise vs in any slow layer under a faster one."
        )
    return found
