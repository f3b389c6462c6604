"""A model and its data as a least-squares problem.

The searched parameters are a point x in the unit cube. At each point the amplitudes are solved for linearly.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Term, Values

Indices = NDArray[np.intp]

VALUES_PER_UNKNOWN = 2


@dataclass(frozen=True)
class Solution:
    """A point, the best amplitudes there, and the weighted sum of squared residuals."""

    x: Array
    amplitudes: Array
    misfit: float


def solve_linear(design: Array, target: Array, damping: ArrayLike = 0.0) -> tuple[Array, Array]:
    """Coefficients of the rows of ``design``, and the residual. A row of zeros gets 0."""
    normal = design @ design.T
    diagonal = np.einsum("ii->i", normal)
    diagonal += damping + 1e-12 * diagonal + 1e-200
    scale = np.sqrt(diagonal)
    coefficients = np.linalg.solve(normal / scale / scale[:, None], design @ target / scale) / scale
    return coefficients, target - coefficients @ design


def own_values(values: Values, term: str) -> dict[str, float]:
    """A term's part of a model's values, without the term's name."""
    return {key[len(term) + 1 :]: value for key, value in values.items() if key.startswith(f"{term}.")}


def contribution(term: Term, values: Values) -> Array:
    """A term's dv/v, as (window) or (measurement, window)."""
    return np.tensordot([values[key] for key in term.amplitudes] or [1.0], term.columns(values), 1)


class Problem:
    """``dvv`` and ``weights`` are (measurement, window); a weight is 1/error, and 0 leaves a value out."""

    def __init__(self, terms: Mapping[str, Term], dvv: Array, weights: Array, offsets: list[str]) -> None:
        self.terms = terms
        self._dvv = dvv
        self.rows, self.windows = np.nonzero(weights)
        self.weights = weights[self.rows, self.windows]
        self._target = dvv[self.rows, self.windows] * self.weights
        self._offsets = (self.rows == np.arange(len(dvv))[:, None]) * self.weights
        self.parameters = {
            f"{name}.{key}": parameter
            for name, term in terms.items()
            for key, parameter in term.parameters.items()
        }
        self.amplitudes = dict.fromkeys(offsets, "1") | {
            f"{name}.{key}": unit
            for name, term in terms.items()
            for key, unit in term.amplitudes.items()
            if key not in term.parameters
        }
        """The unit of each amplitude that is solved for."""
        self.free = [key for key, parameter in self.parameters.items() if parameter.is_free]
        free = [self.parameters[key] for key in self.free]
        self.stepped = np.flatnonzero([parameter.stepped for parameter in free])
        self.smooth = np.flatnonzero([not parameter.stepped for parameter in free])
        self._log = np.array([parameter.log for parameter in free], dtype=bool)
        self._ends = np.array([[p.low for p in free], [p.high for p in free]], dtype=float)
        self._ends[:, self._log] = np.log(self._ends[:, self._log])
        self._owners = np.array([key.partition(".")[0] for key in self.free])
        self._indices = {name: np.flatnonzero([owner == name for owner in self._owners]) for name in terms}
        owners = [None] * len(offsets) + [key.partition(".")[0] for key in self.amplitudes][len(offsets) :]
        self._solved = {name: np.flatnonzero([owner == name for owner in owners]) for name in terms}
        # Most trials leave some terms as they were.
        self._parts: dict[str, Callable[..., tuple[Array, Array | float]]] = {
            name: lru_cache(maxsize=2)(partial(self._compute_part, name)) for name in terms
        }

    @property
    def size(self) -> int:
        return len(self._target)

    @property
    def unknowns(self) -> int:
        return len(self.free) + len(self.amplitudes)

    @property
    def values_needed(self) -> int:
        """The fewest values to which the model may be fitted."""
        return VALUES_PER_UNKNOWN * self.unknowns + 2

    def on_grid(self, values: Array, fill: float = np.nan) -> Array:
        """One number for each of the problem's values, laid out as (measurement, window)."""
        grid = np.full(self._dvv.shape, fill)
        grid[self.rows, self.windows] = values
        return grid

    def restricted(self, kept: NDArray[np.bool_]) -> "Problem":
        """The same problem with only some of its values."""
        offsets = list(self.amplitudes)[: len(self._dvv)]
        return Problem(self.terms, self._dvv, self.on_grid(self.weights * kept, 0.0), offsets)

    def physical(self, x: Array) -> Array:
        """Points of the unit cube in the parameters' own units."""
        scaled = self._ends[0] + x * (self._ends[1] - self._ends[0])
        return np.exp(scaled, out=scaled, where=self._log)

    def point(self, values: Values) -> Array:
        """The point at which the searched parameters are nearest to these values."""
        scaled = np.array([values[key] for key in self.free], dtype=float)
        np.log(scaled, out=scaled, where=self._log)
        return np.clip((scaled - self._ends[0]) / (self._ends[1] - self._ends[0]), 0, 1)

    def values(self, x: Array, amplitudes: Array) -> dict[str, float]:
        """Every parameter and amplitude by its key."""
        fixed = {key: float(parameter.low) for key, parameter in self.parameters.items()}
        found = np.concatenate([self.physical(x), amplitudes]).tolist()
        return fixed | dict(zip([*self.free, *self.amplitudes], found, strict=True))

    def _compute_part(self, name: str, *searched: float) -> tuple[Array, Array | float]:
        term, given = self.terms[name], iter(searched)
        values = {key: next(given) if p.is_free else float(p.low) for key, p in term.parameters.items()}
        columns = term.columns(values)
        if columns.ndim == 3:
            columns = columns[:, self.rows, self.windows]
        elif len(self._offsets) > 1 or self.size < self._dvv.size:
            columns = columns[:, self.windows]
        columns = columns * self.weights
        known = [values.get(key) for key in term.amplitudes] or [1.0]
        if all(value is None for value in known):
            return columns, 0.0
        return columns[[value is None for value in known]], [value or 0.0 for value in known] @ columns

    def _part(self, name: str, physical: Array) -> tuple[Array, Array | float]:
        """A term's weighted columns whose amplitudes are unknown, and its weighted dv/v from the others."""
        return self._parts[name](*physical[self._indices[name]].tolist())

    def system(self, x: Array) -> tuple[Array, Array]:
        """The weighted linear problem at a point: a row per amplitude, and the target."""
        physical = self.physical(x)
        parts = [self._part(name, physical) for name in self.terms]
        design = np.concatenate([self._offsets, *(columns for columns, _ in parts)])
        return design, self._target - sum(known for _, known in parts)

    def residual(self, x: Array) -> Array:
        return solve_linear(*self.system(x))[1]

    def solve(self, x: Array) -> Solution:
        amplitudes, residual = solve_linear(*self.system(x))
        return Solution(x.copy(), amplitudes, float(residual @ residual))

    def slopes(self, x: Array, amplitudes: Array, indices: Indices, step: float = 1e-6) -> Array:
        """The weighted model's derivative along some axes of x, with the amplitudes held."""

        def total(name: str, point: Array) -> Array:
            columns, known = self._part(name, self.physical(point))
            return amplitudes[self._solved[name]] @ columns + known

        here = {name: total(name, x) for name in set(self._owners[indices])}
        slopes = np.empty((len(indices), self.size))
        for row, index in enumerate(indices):
            name, change = self._owners[index], step if x[index] < 0.5 else -step
            slopes[row] = (total(name, moved(x, index, x[index] + change)) - here[name]) / change
        return slopes


def moved(x: Array, indices: ArrayLike, values: ArrayLike) -> Array:
    point = x.copy()
    point[np.asarray(indices, dtype=np.intp)] = values
    return point
