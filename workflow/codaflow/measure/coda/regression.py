"""The weighted regression of delay on lag, as sums that add up over windows and pairs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.delays import Delays

Array = NDArray[np.float64]

# The weights' own error estimate counts as this many windows beside the scatter about the line, so that
# two or three windows that happen to line up do not claim to be exact.
_PRIOR_WINDOWS = 2


class RegressionSums(NamedTuple):
    """For each time, with weights w, lags t and delays d: Σw, Σwt, Σwt², Σwd, Σwtd, Σwd².

    ``freedom`` is the number of independent windows, less the intercepts that have been fitted.
    """

    w: Array
    wt: Array
    wtt: Array
    wd: Array
    wtd: Array
    wdd: Array
    freedom: Array

    @classmethod
    def of(cls, delays: Delays, redundancy: float) -> RegressionSums:
        w, t, d = delays.weight / redundancy, delays.lag, delays.delay
        terms = (w, w * t, w * t * t, w * d, w * t * d, w * d * d, (w > 0) / redundancy)
        return cls(*(term.sum(axis=1) for term in terms))

    @classmethod
    def zeros(cls, times: int) -> RegressionSums:
        return cls(*np.zeros((len(cls._fields), times)))

    def plus(self, other: RegressionSums) -> RegressionSums:
        return RegressionSums(*np.add(self, other))

    def tilted(self, slope: Array) -> RegressionSums:
        """As if slope × lag were added to every delay."""
        return self._replace(
            wd=self.wd + slope * self.wt,
            wtd=self.wtd + slope * self.wtt,
            wdd=self.wdd + 2 * slope * self.wtd + slope**2 * self.wtt,
        )

    def without_intercept(self) -> RegressionSums:
        """With one free intercept solved for: such sums add up to a regression with an intercept each."""
        t, d = np.nan_to_num(_ratio(self.wt, self.w)), np.nan_to_num(_ratio(self.wd, self.w))
        spread = self.wtt - t * self.wt
        return RegressionSums(
            self.w,
            np.zeros_like(t),
            np.where(spread > 1e-9 * self.wtt, spread, 0),
            np.zeros_like(t),
            self.wtd - t * self.wd,
            self.wdd - d * self.wd,
            np.maximum(self.freedom - 1, 0),
        )

    def slope(self) -> tuple[Array, Array]:
        """Of the line through the origin, with its standard error; NaN where there is none."""
        return _ratio(self.wtd, self.wtt), np.sqrt(_ratio(self._scatter(), self.wtt))

    def intercept(self) -> tuple[Array, Array]:
        """Of the free line, with its standard error."""
        centred = self.without_intercept()
        slope, error = centred.slope()
        t, d = _ratio(self.wt, self.w), _ratio(self.wd, self.w)
        return d - slope * t, np.sqrt(_ratio(centred._scatter(), self.w) + (t * error) ** 2)

    def _scatter(self) -> Array:
        misfit = np.maximum(self.wdd - _ratio(self.wtd**2, self.wtt), 0)
        return (misfit + _PRIOR_WINDOWS) / (np.maximum(self.freedom - 1, 0) + _PRIOR_WINDOWS)


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.full(np.shape(below), np.nan), where=below > 0)
