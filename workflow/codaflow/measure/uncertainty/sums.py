"""The numbers behind an error bar, in a form that adds up over pairs."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.uncertainty.residuals import REPLICATES

Array = NDArray[np.float64]


class ResidualSums(NamedTuple):
    """Each is (row,) unless stated. The sums of several pairs are the sum of each pair's.

    That holds because every term is already multiplied by its pair's weight. There are two weights: the
    ``count`` of windows, and the ``weight`` that the method gives to the pair when it combines the pairs.
    To get a mean over the pairs, divide by the sum of the same weight. Names that are not explained here are
    those of ``Residuals``.
    """

    count: Array  # type: ignore[assignment]
    """The correlation windows in the stack. Zero for a stack that is upside down."""
    share: Array
    """count × the amplitude of the stack in its reference, where its noise could not be taken out."""
    cycles: Array
    """count × the width of the search, in periods of the similarity."""
    neighbours: Array
    """count × the stack's correlation coefficient with the nearest stacks that share no data with it."""
    chance_variance: Array
    """count² × the variance of the correlation coefficient between the reference and unrelated noise."""
    weight: Array
    """The method's weight. For stretching it is the count."""
    match: Array
    """weight × match."""
    curvature: Array
    """weight × curvature."""
    full_curvature: Array
    """weight × full_curvature."""
    excess: Array
    """weight × the score by which the method's pick differs from the least-squares one."""
    trusted_excess: Array
    """The same, of the pairs whose own pick is better than chance."""
    deviation: Array
    """weight × the score's standard deviation. Beside ``variance``, it tells how many pairs count."""
    variance: Array
    """weight² × the score's variance."""
    kept_variance: Array
    """The part of ``variance`` that the squared replicates are expected to hold."""
    own_scatter: Array
    """The sum of each pair's squared replicates: what their sum would give if the pairs shared no error."""
    join_variance: Array
    """weight² × the variance of u that comes from joining two sensors."""
    sides: Array
    """weight × the score of the positive lags less that of the negative lags."""
    lapses: Array
    """weight × the score of the late lags less that of the early lags."""
    sides_variance: Array
    lapses_variance: Array
    replicates: Array
    """(replicate, row): weight × replicates. Errors that the pairs share add up here, and so are kept."""

    def has_several_pairs(self) -> bool:
        """Whether more than one pair counts at any time."""
        return bool((self.deviation**2 > 1.001 * self.variance).any())

    def matrix(self) -> NDArray[np.float32]:
        """As one array (row, term), with the columns of ``TERMS``."""
        return np.vstack(self).T.astype(np.float32)

    @classmethod
    def of(cls, matrix: NDArray[Any]) -> ResidualSums:
        """From an array (row, term) that ``matrix`` gave, or from a sum of such arrays."""
        terms = matrix.T.astype(float)
        return cls._make([*terms[:-REPLICATES], terms[-REPLICATES:]])


TERMS = [*ResidualSums._fields[:-1], *(f"replicate_{number}" for number in range(REPLICATES))]
