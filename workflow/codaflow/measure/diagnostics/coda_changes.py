"""How a pair's coda changes from block to block, once its stretch is taken out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import fast_length, forward, inverse, running_mean
from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.stretching import stretch_slope
from codaflow.measure.pair.coda_pair import CodaPair

Array = NDArray[np.float64]

_FILTER_TERMS = 3  # the degree of the polynomial that describes a smooth change of the spectrum
_FILTER_REACH = 1.5  # in widths of the spectrum; beyond that the filters are flat
_SINGULAR_CUTOFF = 0.03  # of the largest singular value, in a fit
_LEAST_AMPLITUDE = 0.2  # of the mean in a block, so that a block of noise gives no large bias
_SMOOTHED_BINS = 5  # of a cross-spectrum
_STEADY_MATCH = 0.6  # the correlation coefficient between two blocks that have the same coda


class CodaChanges(NamedTuple):
    """How the blocks differ from their mean. Energies are shares of the coda's."""

    frequency_shift: Array  # (block,), of the mean frequency, as a fraction
    bias: Array  # (block,), the false dv/v that the change of the spectrum makes
    mismatch: Array  # (distance,), the energy of the difference between blocks that are this many apart
    slow: float  # the energy that changes slowly
    spectral: float  # the part of it that a smooth change of the spectrum explains


def coda_changes(blocks: NDArray[np.float32], pair: CodaPair) -> CodaChanges:
    """Fit each of the de-stretched ``blocks`` (block, lag) with their mean, stretched and filtered."""
    lag, in_coda = pair.data.lag, pair.in_coda
    blocks = blocks / np.maximum(np.linalg.norm(blocks[:, in_coda], axis=1, keepdims=True), 1e-30)
    mean = blocks.mean(axis=0)
    codas = blocks[:, in_coda].astype(float)

    length = fast_length(2 * len(lag))
    frequency = np.fft.rfftfreq(length)  # cycles per sample
    mean_spectrum = forward(mean * in_coda, length)
    power = np.abs(mean_spectrum) ** 2 + 1e-30
    centre = np.average(frequency, weights=power)
    width = np.sqrt(np.average((frequency - centre) ** 2, weights=power))

    # The terms of the fit: the mean, its change under a stretch, and its changes under smooth filters.
    offset = np.sin(np.clip((frequency - centre) / (_FILTER_REACH * width), -np.pi / 2, np.pi / 2))
    gains = offset ** np.arange(1, _FILTER_TERMS + 1)[:, None]
    filtered = inverse(forward(mean, length) * gains, length)[:, : len(lag)]
    terms = np.vstack([mean, stretch_slope(mean, lag), filtered])[:, in_coda].astype(float)
    stretch_terms, filter_terms = terms[:2], terms[2:]

    _, left_by_stretch = _fit(stretch_terms, codas)
    factors, left_by_all = _fit(terms, codas)
    slow = _lasting_energy(left_by_stretch)

    # Each filter looks in part like a stretch, and that part is the bias.
    filter_strengths = ratio(factors[:, 2:], factors[:, :1].clip(_LEAST_AMPLITUDE))
    filter_factors, _ = _fit(stretch_terms, filter_terms)
    bias = filter_strengths @ filter_factors[:, 1]

    # Noise does not match the mean, and so moves the cross-spectrum's centre no more than by chance.
    cross_spectra = (forward(blocks * in_coda, length) * mean_spectrum.conj()).real
    cross_power = np.abs(running_mean(cross_spectra, _SMOOTHED_BINS))
    block_centres = ratio(cross_power @ frequency, cross_power.sum(axis=1))
    shift = 2 * (block_centres / centre - 1)  # only one of the cross-spectrum's two factors has moved

    return CodaChanges(
        frequency_shift=shift - shift.mean(),
        bias=bias,
        mismatch=_mismatch_by_distance(left_by_all),
        slow=slow,
        spectral=slow - _lasting_energy(left_by_all),
    )


def continuity(codas: NDArray[np.float32]) -> Array:
    """For each of ``codas`` (block, lag): the match across it, over the lesser match on its two sides.

    It is near zero where the coda changes at once. It is 1 where a side is too short or too noisy to tell.
    """
    codas = unit_rows(codas)
    with_next = np.vecdot(codas[1:], codas[:-1])
    across = np.vecdot(codas[2:], codas[:-2])[1:-1]
    on_sides = np.minimum(with_next[:-3], with_next[3:])
    result = np.ones(len(codas))
    result[2:-2] = np.where(on_sides > _STEADY_MATCH, ratio(across, on_sides), 1)
    return result


def _fit(terms: Array, values: Array) -> tuple[Array, Array]:
    """Least squares of ``values`` (row, lag) by ``terms`` (term, lag): factors (row, term) and residuals."""
    norms = np.linalg.norm(terms, axis=1) + 1e-30
    factors = values @ np.linalg.pinv(terms / norms[:, None], _SINGULAR_CUTOFF) / norms
    return factors, values - factors @ terms


def _lasting_energy(residuals: Array) -> float:
    """The energy in ``residuals`` (block, lag) that lasts from one block to the next.

    Noise is new in every block, and so drops out, but for its share in the mean. That is added back.
    """
    blocks = len(residuals)
    with_next = np.sum(residuals[1:] * residuals[:-1]) / max(blocks - 1, 1)
    share_in_mean = np.sum(residuals**2) / blocks**2
    return float(with_next + share_in_mean)


def _mismatch_by_distance(residuals: Array) -> Array:
    """The mean squared difference between ``residuals`` (block, lag) that are 0, 1, 2 … blocks apart."""
    energy = np.sum(residuals**2, axis=1)
    differences = energy + energy[:, None] - 2 * residuals @ residuals.T
    return np.array([np.diagonal(differences, distance).mean() for distance in range(len(residuals))])
