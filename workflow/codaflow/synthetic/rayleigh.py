"""Noise as plane Rayleigh waves in layered ground."""

import math

import numpy as np
from disba import DispersionError, Ellipticity, PhaseDispersion
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.study.layers import Layers
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.scattering import complex_noise

_WAVES = 8  # at each frequency
_NODES = 300  # frequencies at which the mode is computed
_FLATTEST = 10  # the ellipticity is unbounded where the vertical motion vanishes


def _ground(layers: Layers) -> tuple[NDArray[np.float64], ...]:
    """Thickness, Vp, Vs and density in disba's units: km, km/s and g/cm³. Density is by Gardner's law."""
    vs = np.array(layers.vs) / 1000
    thickness = np.append(np.diff([0, *layers.interfaces]), 1000) / 1000
    return thickness, layers.vp_vs * vs, vs, 1.74 * (layers.vp_vs * vs) ** 0.25


def true_phase_velocity(layers: Layers, frequencies: NDArray[np.floating]) -> NDArray[np.float64]:
    """Of the fundamental mode, in m/s, at rising frequencies."""
    solver = PhaseDispersion(*_ground(layers), dc=min(layers.vs) / 2e6)
    try:
        return 1000 * solver(1 / np.asarray(frequencies, float)[::-1]).velocity[::-1]
    except DispersionError:
        raise InputError(
            "synthetic.layers: no Rayleigh wave was found. Raise vs in any slow layer under a faster one."
        ) from None


class RayleighField:
    """One station's ground motion, as spectra whose vertical has unit power.

    Each frequency is a few plane waves from directions of its own, so that any band holds the whole
    spread of directions. A velocity change of ε multiplies every layer's velocities by 1 + ε.
    """

    def __init__(self, settings: Synthetic, station: str, frequencies: NDArray[np.floating]) -> None:
        assert settings.layers is not None
        self._settings, self._layers, self._frequencies = settings, settings.layers, frequencies
        self._east, self._north = settings.places[station]
        self._nodes = np.geomspace(frequencies[0] / 1.5, frequencies[-1] * 1.5, _NODES)
        self._velocity = true_phase_velocity(self._layers, self._nodes)
        self._ellipticity = np.zeros(_NODES)
        if settings.components != "Z":
            found = Ellipticity(*_ground(self._layers), dc=min(self._layers.vs) / 2e6)(1 / self._nodes[::-1])
            ratio = np.interp(1 / self._nodes, found.period, found.ellipticity)
            self._ellipticity = ratio.clip(-_FLATTEST, _FLATTEST)

    def spectra(self, day: int, step: int, dvv: float, network_dvv: float) -> NDArray[np.complex64]:
        """(component, frequency) for one step of one day. The waves feel the network's mean change."""
        unchanged = self._frequencies / (1 + network_dvv)
        wavenumber = 2 * np.pi * unchanged / np.interp(unchanged, self._nodes, self._velocity)
        # Retrograde: at the top of its ellipse, the ground moves towards the source.
        to_source = -1j * np.interp(unchanged, self._nodes, self._ellipticity)
        draw = np.random.default_rng([self._settings.seed, 6, day + 10**6, step])
        motion = np.zeros((len(self._settings.components), len(unchanged)), np.complex64)
        for _ in range(_WAVES):
            azimuth = np.radians(draw.uniform(*self._layers.back_azimuth, len(unchanged)))
            east, north = np.sin(azimuth), np.cos(azimuth)
            lead = wavenumber * (self._east * east + self._north * north)
            vertical = complex_noise(draw, len(unchanged)) * np.exp(1j * lead)
            motion[0] += vertical
            if len(motion) > 1:
                motion[1:] += vertical * to_source * np.array([north, east])
        return motion / np.float32(math.sqrt(_WAVES))
