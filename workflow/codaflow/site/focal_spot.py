"""Phase velocity from the focal spot: σ J₀(kr) exp(−αr), after Hillers et al. (2016),
doi:10.1002/2016JB013014."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import hyp2f1, j0

from codaflow.core.timeseries import Array

LONGEST = 4.0  # wavelengths up to so many apertures are resolved, and down to the shortest distance
MIN_R2 = 0.5
MAX_ERROR = 0.1
_MAX_DAMPING = 0.3  # α/k: beyond it no spot is left, and the decay would stand in for the Bessel function
_RIVAL = 4.0  # a second minimum within this much χ² fits as well, to two standard deviations


class Spot(NamedTuple):
    """Wavenumber k and attenuation α are per metre."""

    wavenumber: float
    scale: float
    attenuation: float

    def at(self, distance: Array) -> Array:
        return self.scale * j0(self.wavenumber * distance) * np.exp(-self.attenuation * distance)

    @property
    def wavelength(self) -> float:
        return 2 * math.pi / self.wavenumber


@dataclass(frozen=True)
class SpotFit:
    """``error`` is relative. ``flag`` is empty where the frequency is resolved."""

    first: Spot
    final: Spot
    used: NDArray[np.bool_]
    error: float
    r2: float
    flag: str


def wave_coherence(phase_coherence: NDArray[Any]) -> Array:
    """The real coherence ρ of Gaussian noise, from the mean of its spectra's phase factors.

    Dividing each spectrum by its modulus turns |ρ| into (π/4) |ρ| ₂F₁(½, ½; 2; |ρ|²). Left so, the spot
    would be too pointed for J₀.
    """
    true = np.linspace(0, 1, 1001)
    measured = np.pi / 4 * true * hyp2f1(0.5, 0.5, 2, true**2)
    return np.interp(np.abs(phase_coherence), measured, true) * np.cos(np.angle(phase_coherence))


def fit_focal_spot(
    distance: Array,
    coherence: Array,
    stations: NDArray[np.intp],
    wavelengths: Sequence[float] | None = None,
    refit_within: float = 0.7,
    refit_pairs: int = 10,
) -> SpotFit:
    """Fit all pairs, and then the near ones. ``stations`` is (pair, 2), and lengths are in metres."""
    nearest, furthest = distance[distance > 0].min(), distance.max()
    shortest, longest = wavelengths or (max(nearest / 2, furthest / 200), 10 * LONGEST * furthest)
    limits = 2 * math.pi / longest, 2 * math.pi / shortest
    first, ambiguous = _search(distance, coherence, limits)
    used, final = distance <= refit_within * first.wavelength, first
    if refit_pairs <= used.sum() < len(used):
        final = _polish(first, distance[used], coherence[used], limits)
    else:
        used[:] = True
    error = _error(final, distance[used], coherence[used], stations[used], limits)
    # Of all pairs: the near ones alone may span too little of the spot to show how well it fits.
    r2 = 1 - _misfit(first, distance, coherence) / max(len(coherence) * coherence.var(), 1e-30)
    reasons = {
        "poor_fit": r2 < MIN_R2,
        "too_long": final.wavelength > LONGEST * furthest,
        "too_short": final.wavelength < nearest,
        "at_limit": not 1.001 * limits[0] < final.wavenumber < limits[1] / 1.001,
        "ambiguous": ambiguous,
        "uncertain": not error <= MAX_ERROR,
    }
    return SpotFit(first, final, used, error, r2, " ".join(name for name, holds in reasons.items() if holds))


def _misfit(spot: Spot, distance: Array, coherence: Array) -> float:
    return float(np.sum((spot.at(distance) - coherence) ** 2))


def _search(distance: Array, coherence: Array, limits: tuple[float, float]) -> tuple[Spot, bool]:
    """The best of all minima, from a grid finer than any of them, and whether another rivals it."""
    count = min(math.ceil((limits[1] - limits[0]) * distance.max() / 0.1), 20_000)
    wavenumbers = np.unique(np.r_[np.linspace(*limits, count + 2), np.geomspace(*limits, 200)].round(12))
    dampings = np.r_[0, np.geomspace(0.003, _MAX_DAMPING, 10)]
    spots, misfits = [], []
    for wavenumber in wavenumbers:
        shapes = j0(wavenumber * distance) * np.exp(-np.outer(dampings * wavenumber, distance))
        scales = (shapes @ coherence / np.maximum(np.sum(shapes**2, axis=1), 1e-30)).clip(0, 1)
        squares = np.sum((scales[:, None] * shapes - coherence) ** 2, axis=1)
        best = squares.argmin()
        spots.append(Spot(wavenumber, scales[best], dampings[best] * wavenumber))
        misfits.append(squares[best])
    padded = np.r_[np.inf, misfits, np.inf]
    minima = np.flatnonzero((padded[1:-1] <= padded[:-2]) & (padded[1:-1] <= padded[2:]))
    found = [
        _polish(spots[at], distance, coherence, limits) for at in sorted(minima, key=misfits.__getitem__)[:4]
    ]
    spot, *others = sorted(found, key=lambda spot: _misfit(spot, distance, coherence))
    tolerated = _misfit(spot, distance, coherence) * (1 + _RIVAL / max(len(distance) - 3, 1))
    return spot, any(
        abs(other.wavenumber / spot.wavenumber - 1) > MAX_ERROR
        and _misfit(other, distance, coherence) < tolerated
        for other in others
    )


def _polish(start: Spot, distance: Array, coherence: Array, limits: tuple[float, float]) -> Spot:
    def spot(values: Array) -> Spot:
        wavenumber = values[0] * start.wavenumber
        return Spot(wavenumber, values[1], values[2] * wavenumber)

    low, high = [limits[0] / start.wavenumber, 0, 0], [limits[1] / start.wavenumber, 1, _MAX_DAMPING]
    guess = np.clip([1, start.scale, start.attenuation / start.wavenumber], low, high)
    fit = least_squares(
        lambda values: spot(values).at(distance) - coherence, guess, bounds=(low, high), method="dogbox"
    )
    return spot(fit.x)


def _error(
    spot: Spot, distance: Array, coherence: Array, stations: NDArray[np.intp], limits: tuple[float, float]
) -> float:
    """The wavenumber's relative error, by leaving out each station: pairs that share one err together.

    A symmetric array looks the same without any of its stations, so the error is at least what the
    residuals imply.
    """
    kept = [(stations != station).all(axis=1) for station in np.unique(stations)]
    if min(pairs.sum() for pairs in kept) < 3:
        return math.nan
    without = np.log([_polish(spot, distance[pairs], coherence[pairs], limits).wavenumber for pairs in kept])
    slope = (spot._replace(wavenumber=spot.wavenumber * 1.0001).at(distance) - spot.at(distance)) / 1e-4
    scatter = (
        _misfit(spot, distance, coherence) / max(len(distance) - 3, 1) / max(float(slope @ slope), 1e-30)
    )
    return math.sqrt(max((len(kept) - 1) * without.var(), scatter))
