"""A synthetic 2-D medium of point scatterers, solved to all orders (Foldy-Lax), without codaflow's code.

The waves are scalar. A station's Z is the field, and its E and N are its gradient over the wavenumber.
Everything depends on frequency / velocity alone, so one solution serves for every velocity.
"""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.signal import resample

VELOCITY = 1.0  # km/s
SCATTERERS, SOURCES = 150, 120
RADIUS = 4.0  # km, of the disk that holds the scatterers
SOURCE_RADIUS = 6.0  # km
ABSORPTION = 25.0  # km, over which an amplitude falls to 1/e
STRENGTH = -0.95  # -1 is the most that a point can scatter without making energy
STATIONS = np.array([[0.0, 0.0], [0.9, 0.2], [0.1, 1.1], [-0.8, -0.6]])  # km east and north
COMPONENTS = "ENZ"
LOWEST, HIGHEST = 0.3, 7.0  # Hz, between which the solution holds
PERIOD = 128  # s. The coda has died long before half of it.
SOLVED = np.arange(int(7.5 * PERIOD)) / PERIOD  # Hz


@cache
def cross_spectra(layout):
    """C(f) = E[u uᴴ] under white sources, as a function of frequency in Hz: (..., channel, channel).

    ``layout`` seeds the places of scatterers and sources. The channels are the components of each station in
    turn, and each has a mean power of 1. The solution takes seconds, so the temporary folder keeps it.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12]
    file = Path(tempfile.gettempdir()) / f"codaflow-scatterers-{os.getuid()}" / f"{digest}-{layout}.npy"
    if not file.exists():
        file.parent.mkdir(exist_ok=True)
        unfinished = file.with_suffix(f".{os.getpid()}.npy")
        np.save(unfinished, _solve(layout))
        unfinished.replace(file)
    finer = resample(np.load(file), 4 * len(SOLVED))
    return CubicSpline(np.arange(len(finer)) / (4 * PERIOD), finer)


def _solve(layout):
    """C (frequency, channel, channel) at ``SOLVED``, tapered to zero outside LOWEST to HIGHEST."""
    draw = np.random.default_rng([layout, SCATTERERS])
    scatterers = _places(draw, SCATTERERS, RADIUS, STATIONS, 0.25)
    sources = _places(draw, SOURCES, SOURCE_RADIUS, np.vstack([STATIONS, scatterers]), 0.25)
    above = np.triu_indices(SCATTERERS, 1)
    between = _distances(scatterers, scatterers)[above]
    from_sources = _distances(scatterers, sources)
    channels = len(STATIONS) * len(COMPONENTS)
    spectra = np.zeros((len(SOLVED), channels, channels), complex)
    for index in range(1, len(SOLVED)):
        wavenumber = 2 * np.pi * SOLVED[index] / VELOCITY
        coupling = np.zeros((SCATTERERS, SCATTERERS), complex)
        coupling[above] = STRENGTH * _wave(wavenumber, between)
        system = np.eye(SCATTERERS) - coupling - coupling.T
        # By reciprocity, solve for the few channels, and not for the many sources.
        scattered = STRENGTH * np.linalg.solve(system, _recorded(wavenumber, scatterers).T).T
        green = _recorded(wavenumber, sources) + scattered @ _wave(wavenumber, from_sources)
        spectra[index] = wavenumber * green @ green.conj().T
    size = np.sqrt(np.einsum("fcc->c", spectra).real / len(SOLVED))
    edge = np.minimum(SOLVED / LOWEST, (SOLVED[-1] - SOLVED) / (SOLVED[-1] - HIGHEST))
    taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return spectra / np.outer(size, size) * taper[:, None, None]


def _places(draw, count, radius, taken, spacing):
    """Random points (count, 2) in a disk, at least ``spacing`` km from each other and from those taken."""
    places = taken
    while len(places) < len(taken) + count:
        place = draw.uniform(-radius, radius, (1, 2))
        if np.linalg.norm(place) < radius and _distances(places, place).min() > spacing:
            places = np.vstack([places, place])
    return places[len(taken) :]


def _distances(first, second):
    return np.linalg.norm(first[:, None] - second, axis=-1)


def _wave(wavenumber, distance):
    """The outgoing wave of a point, H₀⁽²⁾(kr), with absorption."""
    phase = wavenumber * distance
    return (special.j0(phase) - 1j * special.y0(phase)) * np.exp(-distance / ABSORPTION)


def _recorded(wavenumber, places):
    """What each channel records of a wave from each place: (channel, place)."""
    offset = STATIONS[:, None] - places
    distance = np.linalg.norm(offset, axis=-1)
    phase = wavenumber * distance
    radial = -(special.j1(phase) - 1j * special.y1(phase)) * np.exp(-distance / ABSORPTION)
    east, north = radial * offset[..., 0] / distance, radial * offset[..., 1] / distance
    return np.stack([east, north, _wave(wavenumber, distance)], axis=1).reshape(-1, len(places))
