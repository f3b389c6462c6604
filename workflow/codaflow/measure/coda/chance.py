"""What a coherence means: the level that unrelated noise reaches, and the part that is the stack itself."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.correlate.spectra import fast_length, forward, running_mean
from codaflow.measure.coda.conditioning import envelope, unit_rows

SELDOM = 0.01  # how often unrelated noise passes the level of chance
_HIGHEST = 0.9  # a coda of a few periods could reach any level by chance, and must still be measurable
_MOST_ROWS = 64  # are enough for a mean spectrum and a mean decay
_SMOOTHING_BINS = 3
_FEWEST_SAMPLES = 3
_TINY = 1e-30


def freedom(codas: NDArray[np.float32], reference: NDArray[np.float32]) -> float:
    """The number of independent samples in a coefficient between the reference and noise like the codas.

    ``codas`` (row, lag) and ``reference`` (lag) are cut to the coda window. The number comes from their
    measured spectra and decay, and so does not depend on the declared band.
    """
    rows = unit_rows(codas[:: 1 + len(codas) // _MOST_ROWS])
    reference_row = unit_rows(reference[None])
    length = fast_length(len(reference))
    in_frequency = _overlap(_mean_spectrum(rows, length), _mean_spectrum(reference_row, length))
    in_lag = _overlap(_mean_decay(rows), _mean_decay(reference_row))
    samples = 2 / max(in_frequency * in_lag * length, _TINY)
    return float(np.clip(samples, _FEWEST_SAMPLES, len(reference)))


def _mean_spectrum(rows: NDArray[np.float32], length: int) -> NDArray[np.float32]:
    """The rows' power at each frequency."""
    power = np.abs(forward(rows, length)) ** 2
    return running_mean(np.mean(power, axis=0), _SMOOTHING_BINS)


def _mean_decay(rows: NDArray[np.float32]) -> NDArray[np.float32]:
    """The rows' power at each lag."""
    amplitude = np.sqrt(np.mean(rows**2, axis=0))
    return envelope(amplitude) ** 2


def _overlap(first: NDArray[np.float32], second: NDArray[np.float32]) -> Any:
    """Σab / (Σa·Σb) of two distributions of power. It is 1/n if both are flat over the same n cells."""
    return first @ second / max(float(first.sum() * second.sum()), _TINY)


def chance_level(samples: ArrayLike, cycles: ArrayLike, probability: float = SELDOM) -> NDArray[np.float64]:
    """The best coefficient X that unrelated noise exceeds with this probability (Rice's formula):

        probability = (cycles + constant) · (1 − X²)^((samples − 2) / 2).

    ``samples`` is the number of independent samples, from ``freedom``. ``cycles`` is the width of the
    search, in periods of the similarity function. The two are broadcast against each other.
    """
    # The constant stands for a search of no width. It makes the level exact for that at 1 % and at 50 %.
    constant = 0.15 if probability < 0.1 else 0.5
    tries = np.add(cycles, constant)
    exponent = 2 / np.maximum(np.subtract(samples, 2), 1)
    level = np.sqrt(1 - (probability / tries) ** exponent)
    return np.minimum(level, _HIGHEST)


def without_own_share(coherence: Any, share: Any) -> NDArray[np.float64]:
    """The coefficient with a reference from which the whole stack is taken out.

    ``share`` is the stack's amplitude in the reference. This is for a stack that has no other rows to tell
    its noise by: see ``own_noise.py``.
    """
    match_of_rest = coherence - share
    energy_of_rest = 1 - share**2 - 2 * share * match_of_rest
    norm = np.sqrt(np.maximum(energy_of_rest, 1e-4))
    return np.clip(match_of_rest / norm, -1, 1)
