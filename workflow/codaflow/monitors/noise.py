"""A site's noise, learnt from its own departures, and the surprise of each new value beside it.

An autoregression takes the correlation out. What is left is given Student's distribution on each side of
zero, and turned into standard normal scores, so that heavy tails raise no more alarms than light ones.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.special import gammaln, ndtri_exp, stdtr

from codaflow.core.timeseries import Array

# Each predictor is the mean of the lags up to one of these. The wide ones give a long memory for few terms.
_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
MEMORY = _LAGS[-1]  # the most values that a prediction rests on
_VALUES_PER_LAG = 10
_TERM_COST = 4  # in -2 ln L: between the criteria of Akaike and Schwarz
_HEAVINESS = np.linspace(0.005, 0.605, 13)  # 1 / degrees of freedom
_OTHER_SIDE = 0.3  # the weight of one side's values in the shape of the other's tail
_TINY = 1e-9  # no dv/v is known better


@dataclass(frozen=True)
class Noise:
    """``weights`` predict a value from the ones before it, the latest first.

    ``scale`` and ``freedom`` describe what is left, for drops and for rises.
    """

    weights: Array
    scale: Array
    freedom: Array

    @classmethod
    def of(cls, departures: Array, excess: Array) -> "Noise":
        """From values on a regular axis, with NaN for gaps. ``excess`` is as in ``innovations``."""
        weights = _autoregression(departures)
        left = innovations(departures, excess, weights)
        left = left[np.isfinite(left)]
        scale, freedom = np.transpose([_tail(side * left) for side in (-1, 1)])
        return cls(weights, scale, freedom)

    def surprise(self, departures: Array, excess: Array) -> Array:
        """For each value that is there: independent and standard normal, as long as nothing happens."""
        left = innovations(departures, excess, self.weights)[np.isfinite(departures)]
        side = (left > 0).astype(int)
        beyond = stdtr(self.freedom[side], -np.abs(left) / self.scale[side])
        return -np.sign(left) * ndtri_exp(np.log(np.maximum(beyond, 1e-300)))

    def forecast(self, past: Array, count: int) -> Array:
        """How values without gaps would go on if nothing happened."""
        latest_first = np.r_[past[::-1], np.zeros(len(self.weights))][: len(self.weights)]
        found = np.empty(count)
        for row in range(count):
            found[row] = self.weights @ latest_first
            latest_first = np.r_[found[row], latest_first[:-1]]
        return found

    def step(self, width: int) -> Array:
        """What the prediction leaves of a unit step that takes ``width`` values to show in full.

        The last value holds from then on.
        """
        ramp = np.minimum(np.arange(1, len(self.weights) + width + 1) / width, 1)
        return np.convolve(ramp, np.r_[1, -self.weights])[: len(ramp)]


@njit(cache=True)
def innovations(values: Array, excess: Array, weights: Array) -> Array:
    """Each value less its prediction, scaled to the variance that this has in an unbroken record.

    A Kalman filter carries the prediction over gaps, and trusts a value less whose ``excess``, a multiple of
    that variance, is above zero.
    """
    order = len(weights)
    state, covariance = np.zeros(order), np.full((order, order), 10.0) + np.eye(order)
    found, doubted = np.full(len(values), np.nan), order
    for row in range(len(values)):
        is_known = np.isfinite(values[row])
        if not is_known or excess[row] > 0:
            doubted = order + 1
        predicted, variance = np.sum(weights * state), 1.0
        for lag in range(order - 1, 0, -1):
            state[lag] = state[lag - 1]
        state[0] = values[row]
        if doubted:
            shared = np.sum(covariance * weights, axis=1)
            variance += np.sum(shared * weights)
            for lag in range(order - 1, 0, -1):
                for other in range(order - 1, 0, -1):
                    covariance[lag, other] = covariance[lag - 1, other - 1]
            for lag in range(1, order):
                covariance[0, lag] = covariance[lag, 0] = shared[lag - 1]
            state[0], covariance[0, 0] = predicted, variance
            if is_known:
                variance += excess[row]
                gain = covariance[0] / variance
                state += gain * (values[row] - predicted)
                covariance -= variance * np.outer(gain, gain)
            doubted -= 1
        found[row] = (values[row] - predicted) / np.sqrt(variance)
    return found


def _autoregression(values: Array) -> Array:
    known = np.isfinite(values)
    lags = np.array([lag for lag in _LAGS if lag == 1 or lag * _VALUES_PER_LAG <= known.sum()])
    rows = np.flatnonzero(known[1:] & known[:-1]) + 1
    rows = rows[rows >= known.argmax() + lags[-1]]
    if len(rows) < _VALUES_PER_LAG:
        return np.zeros(1)
    # The value before each row is known, so no row is predicted from itself.
    filled = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    running, widths = np.r_[0, np.cumsum(filled)], np.diff(lags, prepend=0)
    design = (running[rows[:, None] - lags + widths] - running[rows[:, None] - lags]) / widths
    normal, shared, total = design.T @ design, design.T @ values[rows], values[rows] @ values[rows]
    fits = []
    for terms in range(1, len(lags) + 1):
        found = np.linalg.lstsq(normal[:terms, :terms], shared[:terms])[0]
        misfit = max(total - found @ shared[:terms], _TINY**2)
        fits.append((len(rows) * np.log(misfit) + _TERM_COST * terms, terms, found))
    _, terms, found = min(fits, key=lambda fit: fit[0])
    weights = np.repeat(found / widths[:terms], widths[:terms])
    # A prediction must not grow without bound in a gap.
    growth = np.abs(np.roots(np.r_[1, -weights])).max(initial=0)
    return weights * (0.999 / max(growth, 0.999)) ** np.arange(1, len(weights) + 1)


def _tail(values: Array) -> tuple[float, float]:
    """The scale and the degrees of freedom of the positive side: their means over the likelihood."""
    squares, weight = values[values != 0] ** 2, np.where(values[values != 0] > 0, 1, _OTHER_SIDE)
    if not len(squares):
        return _TINY, 1 / _HEAVINESS[0]
    freedom, count = 1 / _HEAVINESS[:, None], weight.sum()
    variance = np.full(freedom.shape, np.median(squares) * 1.5)
    for _ in range(8):
        pull = weight / (freedom + squares / variance)
        variance = (pull @ squares / pull.sum(axis=1))[:, None]
    constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - np.log(freedom * variance) / 2
    likelihood = (constant - (freedom + 1) / 2 * np.log1p(squares / variance / freedom)) @ weight
    share = np.exp(likelihood - likelihood.max())
    share /= share.sum()
    # A scale from few values is itself unsure, which makes the tail heavier.
    return max(float(share @ np.sqrt(variance[:, 0])), _TINY), 1 / (share @ _HEAVINESS + 1 / count)
