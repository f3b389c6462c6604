"""A long series as a sum of relaxations, whose τ_max is constant, follows a law, or is each event's own.

Beside them, every fit has a level, a trend and a permanent step at each event. Without those, a drop that
never heals would make the events after it seem to heal at another pace.
"""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, orth
from scipy.optimize import least_squares, nnls

from codaflow.analyses.shared.earthquakes.record import Record, interval_below
from codaflow.core.timeseries import Array
from codaflow.models.noise import estimate
from codaflow.models.terms.relaxation import follow_law, unit_drop

Rule = Callable[[Array, Array], Array]  # from the drops and a rule's own parameters to each ln τ_max

_STEP = 1e-5
# The standard deviations of a permanent step, as shares of its drop: common to all, and each event's own.
COMMON_SHARE, OWN_SHARE = 0.5, 0.05


class Sum(NamedTuple):
    """A fit. ``jacobian`` has a row each for the drops and the rule's parameters."""

    background: Array
    """The level, the trend and the permanent steps together."""
    drops: Array
    parameters: Array
    """Those of the rule that gives each event's ln τ_max."""
    tau_max: Array
    """Of each event, in days."""
    parts: Array
    """(event, time): each event's drop and recovery."""
    jacobian: Array
    chi2: float

    @property
    def fitted(self) -> Array:
        """The dv/v that the fit predicts at each time of the record."""
        return self.background + self.parts.sum(axis=0)


class Superposition:
    """Fits by least squares, with the noise taken as white until ``learn_noise`` is called."""

    def __init__(self, record: Record, times: Array, tau_min: float, tau_range: Array) -> None:
        self.record, self.times, self._tau_min = record, times, tau_min
        self._limits = float(np.log(tau_range[0])), float(np.log(tau_range[1]))
        # A fit asks for the derivatives where it has just had the values.
        self._unit_drop = lru_cache(2 * len(times))(lambda time, tau: unit_drop(record, time, tau_min, tau))
        self.swing = float(np.ptp(record.dvv)) or 1.0
        steps = -np.clip((record.end - times[:, None]) / (record.end - record.start), 0, 1)
        self._length = float(np.ptp(record.middle))
        ramp = (record.middle - record.middle[0]) / self._length
        # The step of an event before the data cannot be told from the level.
        self._stepping = np.ptp(steps, axis=1) > 0.5
        self._lasting = np.vstack([np.ones(len(record)), ramp, steps[self._stepping]])
        self._step_sizes = np.zeros(self._stepping.sum())
        self._weigh(lambda rows: rows / self.swing)

    def _weigh(self, scaled: Callable[[Array], Array]) -> None:
        """The steps are a sum of a part in proportion to the drops, and of a random part of each."""
        sizes, self._scaled = self._step_sizes, scaled
        self._mixing = block_diag(np.eye(2), np.vstack([COMMON_SHARE * sizes, OWN_SHARE * np.diag(sizes)]))
        priors = np.eye(len(self._mixing))[:, 2:]
        self._design = np.hstack([scaled(self._mixing @ self._lasting), priors])
        self._inverse = np.linalg.pinv(self._design)

    def _background(self, rows: Array) -> Array:
        """The level, the trend and the steps that come closest to each row."""
        return self._scaled(rows) @ self._inverse[: len(self.record)] @ self._mixing

    def whiten(self, rows: Array) -> Array:
        """Rows in which the noise is white, less the background. What its steps cost follows the values."""
        rows = self._scaled(rows)
        left = -rows @ self._inverse[: len(self.record)] @ self._design
        left[:, : len(self.record)] += rows
        return left

    def learn_noise(self, fit: Sum) -> None:
        """Also lets in the permanent steps, whose likely size follows from this fit's drops."""
        count, free = len(self.record), np.vstack([self._lasting[:2], fit.jacobian])
        residual, seen = self.record.dvv - fit.fitted, -fit.parts.min(axis=1)
        self._step_sizes = np.maximum(seen, np.median(seen))[self._stepping]
        self._weigh(
            estimate(self.record.middle, np.zeros(count, int), np.arange(count), residual, free).whiten
        )

    def level_only(self) -> "Superposition":
        """The same problem and noise, without the trend and the steps."""
        plain = copy(self)
        plain._lasting, plain._step_sizes = self._lasting.copy(), 0 * self._step_sizes
        plain._lasting[1] = 0
        plain._weigh(self._scaled)
        return plain

    def lasting(self, fit: Sum) -> tuple[Array, Array]:
        """The trend per day and then each event's permanent drop, and their standard errors."""
        values = self._background((self.record.dvv - fit.parts.sum(axis=0))[None])[0]
        through, direct = self._background(fit.jacobian), self._inverse @ self._mixing
        variances = np.sum(direct**2, axis=0) + np.diag(through.T @ self.covariance(fit) @ through)
        both = np.full((2, 1 + len(self.times)), np.nan)
        both[:, np.r_[True, self._stepping]] = values[1:], np.sqrt(variances[1:])
        both[:, 0] /= self._length
        return both[0], both[1]

    def follow(self, drops: Array, law: Callable[[int, float], float]) -> tuple[Array, Array]:
        """``follow_law`` within the range of each event's own τ_max, so that the F-test's fits are nested."""
        return follow_law(self.times, drops, self._tau_min, law, self._limits)

    def constant(self, near: Sum | None = None) -> Sum:
        """The fit with one τ_max for all events. It starts from ``near``, or else from three values."""

        def rule(drops: Array, parameters: Array) -> Array:
            return np.full(len(drops), parameters[0])

        if near:
            return self._fit(rule, near.drops, near.parameters, *self._limits)
        starts, drops = np.linspace(*self._limits, 7)[1:-1:2], np.full(len(self.times), 0.1 * self.swing)
        return _best(self._fit(rule, drops, np.array([start]), *self._limits) for start in starts)

    def law(self, *starts: tuple[Array, Array]) -> Sum:
        """Its parameters are ln τ_max at rest, and the slope of ln τ_max times the series' swing."""

        def rule(drops: Array, parameters: Array) -> Array:
            return self.follow(drops, lambda _, before: parameters[0] + parameters[1] * before / self.swing)[
                0
            ]

        low, high = np.array([self._limits, [-50, 50]]).T
        return _best(self._fit(rule, drops, parameters, low, high) for drops, parameters in starts)

    def each(self, *starts: Sum) -> Sum:
        """The best fit in which each event has its own τ_max, from any of the ``starts``."""
        return _best(
            self._fit(lambda _, logs: logs, start.drops, np.log(start.tau_max), *self._limits)
            for start in starts
        )

    def shared(self, start: Sum, numbers: Sequence[int]) -> tuple[Sum, int]:
        """Some events share a τ_max and the others have their own. Also gives the shared one's place."""
        owners = np.arange(len(self.times))
        owners[list(numbers)] = numbers[0]
        places = np.unique(owners, return_inverse=True)[1]
        logs = np.bincount(places, np.log(start.tau_max)) / np.bincount(places)
        return self._fit(lambda _, parameters: parameters[places], start.drops, logs, *self._limits), places[
            numbers[0]
        ]

    def _shapes(self, logs: Array) -> Array:
        return np.array(
            [self._unit_drop(time, tau) for time, tau in zip(self.times, np.exp(logs), strict=True)]
        )

    def _fit(
        self, rule: Rule, drops: Array, parameters: Array, low: Array | float, high: Array | float
    ) -> Sum:
        count = len(drops)

        def split(x: Array) -> tuple[Array, Array]:
            return x[:count] * self.swing, x[count:]

        def residual(x: Array) -> Array:
            fitted = split(x)[0] @ self._shapes(rule(*split(x)))
            return self.whiten((fitted - self.record.dvv)[None])[0]

        def jacobian(x: Array) -> Array:
            logs = rule(*split(x))
            shapes = self._shapes(logs)
            by_log = split(x)[0][:, None] * (self._shapes(logs + _STEP) - shapes) / _STEP
            moved = np.array([rule(*split(x + step)) for step in _STEP * np.eye(len(x))])
            rows = (moved - logs) / _STEP @ by_log
            rows[:count] += self.swing * shapes
            return rows

        lows = np.r_[np.zeros(count), np.broadcast_to(low, parameters.shape)]
        highs = np.r_[np.full(count, np.inf), np.broadcast_to(high, parameters.shape)]
        start = np.r_[drops / self.swing, parameters].clip(lows + 1e-9, highs - 1e-9)
        solution = least_squares(
            residual, start, lambda x: self.whiten(jacobian(x)).T, (lows, highs), ftol=1e-6, max_nfev=60
        )
        drops, parameters = split(solution.x)
        logs = rule(drops, parameters)
        parts = drops[:, None] * self._shapes(logs)
        background = self._background((self.record.dvv - parts.sum(axis=0))[None])[0] @ self._lasting
        return Sum(
            background, drops, parameters, np.exp(logs), parts, jacobian(solution.x), 2 * solution.cost
        )

    def covariance(self, fit: Sum) -> Array:
        """Of the drops, in units of the swing, and of the rule's parameters."""
        root = np.linalg.pinv(self.whiten(fit.jacobian), rcond=1e-10)
        return root.T @ root

    def interval(self, fit: Sum, numbers: Sequence[int], place: int) -> tuple[float, float]:
        """Of the τ_max that some events have, which is at this place among the fit's own parameters.

        Their drops are fitted again, and all else is free to first order.
        """
        others = np.delete(fit.jacobian, [*numbers, len(self.times) + place], axis=0)
        basis = orth(self.whiten(others).T, rcond=1e-9)
        best = fit.parameters[place]
        near = best + np.outer([-1, 1], np.geomspace(0.003, 1, 12)).ravel()
        taus = np.exp(np.unique(np.r_[np.linspace(*self._limits, 40), best, near].clip(*self._limits)))
        shapes = [unit_drop(self.record, self.times[n], self._tau_min, tau) for tau in taus for n in numbers]
        alone = self.record.dvv - fit.fitted + fit.parts[list(numbers)].sum(axis=0)
        rows = self.whiten(np.array([alone, *shapes]))
        rows -= rows @ basis @ basis.T
        misfits = [nnls(trial.T, rows[0])[1] ** 2 for trial in np.split(rows[1:], len(taus))]
        low, high = interval_below(taus, np.array(misfits))
        return min(low, float(np.exp(best))), max(high, float(np.exp(best)))


def _best(fits: Iterable[Sum]) -> Sum:
    return min(fits, key=lambda fit: fit.chi2)
