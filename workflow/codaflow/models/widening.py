"""A station is fitted with the shared parameters fixed. Their uncertainty is added to its results here."""

from collections.abc import Mapping, Sequence

import numpy as np

from codaflow.core.timeseries import Array
from codaflow.models.intervals import NORMAL_95
from codaflow.models.problem import Problem, moved
from codaflow.models.search import polish
from codaflow.models.summary import Entries
from codaflow.models.terms.base import Values


class Widening:
    """How a station's unknowns follow each shared parameter to the ends of its interval.

    In ``problem`` the shared parameters are free. ``best`` has the values of the fit that held them.
    """

    def __init__(self, problem: Problem, best: Values, shared: Entries) -> None:
        self._problem, self._best = problem, best
        axes = [problem.free.index(key) for key in shared]
        own_axes = np.setdiff1d(problem.smooth, axes)
        centre = self._vector(best)
        moves = []
        for axis, (key, entry) in zip(axes, shared.items(), strict=True):
            for end in ("low", "high"):
                place = problem.point({**best, key: entry[end]})[axis]
                found = polish(problem, moved(problem.point(best), axis, place), own_axes)
                moves.append(np.concatenate([found.x, found.amplitudes]) - centre)
        self._moves = np.reshape(moves, (len(axes), 2, len(centre)))
        """(shared parameter, end, unknown)"""

    def draws(self, drawn: Sequence[Values], rng: np.random.Generator) -> list[dict[str, float]]:
        """The fit's sets of values, in which the shared parameters now scatter too."""
        scattered = []
        for values in drawn:
            normal = rng.normal(size=len(self._moves))
            moves = self._moves[np.arange(len(normal)), (normal > 0).astype(int)]
            scattered.append(self._values(self._vector(values) + np.abs(normal) / NORMAL_95 @ moves))
        return scattered

    def widen(self, entries: Mapping[str, dict[str, float]]) -> None:
        """Add the moves to the intervals of the station's own unknowns, as independent errors."""
        keys = [*self._problem.free, *self._problem.amplitudes]
        value, low, high = (
            self._vector({key: entries[key][end] for key in keys}) for end in ("value", "low", "high")
        )
        down = np.sum(np.minimum(self._moves.min(axis=1), 0) ** 2, axis=0)
        up = np.sum(np.maximum(self._moves.max(axis=1), 0) ** 2, axis=0)
        lows = self._values(value - np.sqrt((value - low) ** 2 + down))
        highs = self._values(value + np.sqrt((high - value) ** 2 + up))
        for key in keys:
            if entries[key]["status"] == "fitted":
                entries[key] |= {"low": lows[key], "high": highs[key]}

    def _vector(self, values: Values) -> Array:
        """The searched parameters as a point of the unit cube, and then the amplitudes."""
        return np.concatenate(
            [self._problem.point(values), [values[key] for key in self._problem.amplitudes]]
        )

    def _values(self, vector: Array) -> dict[str, float]:
        axes = len(self._problem.free)
        return self._problem.values(np.clip(vector[:axes], 0, 1), vector[axes:])
