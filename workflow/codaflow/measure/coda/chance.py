"""What a coherence means: the part that is the stack's own, and the level that unrelated noise reaches."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.correlate.spectra import fast_length, forward, running_mean
from codaflow.measure.coda.conditioning import envelope, unit_rows

SELDOM = 0.01  # how often unrelated noise passes the level of chance
_HIGHEST = 0.9  # a coda of a few periods could reach any level by chance, and must still be measurable


def freedom(codas: NDArray[np.float32], reference: NDArray[np.float32]) -> float:
    """The number of independent samples in a coefficient between the reference and noise like the codas.

    It comes from their measured spectra and decay, and so does not depend on the declared band.
    """
    both = unit_rows(codas[:: 1 + len(codas) // 64]), unit_rows(reference[None])
    length = fast_length(len(reference))
    spectra = [running_mean(np.mean(np.abs(forward(one, length)) ** 2, axis=0), 3) for one in both]
    powers = [envelope(np.sqrt(np.mean(one**2, axis=0))) ** 2 for one in both]
    in_frequency, in_lag = (a @ b / max(float(a.sum() * b.sum()), 1e-30) for a, b in (spectra, powers))
    return float(np.clip(2 / max(in_frequency * in_lag * length, 1e-30), 3, len(reference)))


def chance_level(samples: ArrayLike, cycles: ArrayLike, probability: float = SELDOM) -> NDArray[np.float64]:
    """The best coefficient that unrelated noise exceeds with this probability (Rice's formula).

    ``cycles`` is the width of the search, in periods of the similarity function.
    """
    # The constant stands for a search of no width. It makes the level exact for that at 1 % and at 50 %.
    tries = np.add(cycles, 0.15 if probability < 0.1 else 0.5)
    level = np.sqrt(1 - (probability / tries) ** (2 / np.maximum(np.subtract(samples, 2), 1)))
    return np.minimum(level, _HIGHEST)


def without_own_share(coherence: Any, share: Any, curvature: Any, u: Any) -> NDArray[np.float64]:
    """The coefficient with a reference from which the stack itself is taken out.

    ``share`` is the stack's amplitude in the reference. It lies at a stretch of zero, and so matches less
    at the pick ``u``, by the ``curvature`` of the stack's similarity to itself.
    """
    overlap = np.exp(-curvature * np.nan_to_num(u) ** 2 / 2)
    rest = coherence - share * overlap
    norm = np.sqrt(np.maximum(1 - share**2 - 2 * share * overlap * rest, 1e-4))
    return np.clip(rest / norm, -1, 1)
