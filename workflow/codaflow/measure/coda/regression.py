"""The weighted regression of delay on lag, as sums that add up over windows and pairs.

The line is delay = intercept + slope · lag. Its slope is about −dv/v, and its intercept a clock error.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.delays import Delays

Array = NDArray[np.float64]

# The weights' own error estimate counts as this many windows beside the scatter about the line, so that
# two or three windows that happen to line up do not claim to be exact.
_PRIOR_WINDOWS = 2
_ROUNDING = 1e-9  # a smaller share of Σwt² is no spread of the lags


class RegressionSums(NamedTuple):
    """Σw, Σwt, Σwt², Σwd, Σwtd and Σwd², with weights w (1/s²), lags t (s) and delays d (s).

    ``freedom`` is the number of independent windows, less the intercepts that have been fitted. Each
    field has one value for each time. The fields' names are stored in the pairs' files.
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
        """The sums over each row's windows, of which ``redundancy`` are worth one independent window."""
        w = delays.weight / redundancy
        t = delays.lag
        d = delays.delay
        independent = np.where(w > 0, 1 / redundancy, 0.0)
        terms = (w, w * t, w * t * t, w * d, w * t * d, w * d * d, independent)
        return cls(*(term.sum(axis=1) for term in terms))

    @classmethod
    def zeros(cls, times: int) -> RegressionSums:
        """The sums of no windows, at so many times."""
        return cls(*np.zeros((len(cls._fields), times)))

    def plus(self, other: RegressionSums) -> RegressionSums:
        """The sums of one regression over the windows of both."""
        return RegressionSums(*np.add(self, other))

    def tilted(self, slope: Array) -> RegressionSums:
        """As if ``slope`` (time) × lag were added to every delay."""
        return self._replace(
            wd=self.wd + slope * self.wt,
            wtd=self.wtd + slope * self.wtt,
            wdd=self.wdd + 2 * slope * self.wtd + slope**2 * self.wtt,
        )

    def without_intercept(self) -> RegressionSums:
        """The sums about the mean lag and the mean delay, which solves for a free intercept.

        Such sums add up to a regression with one slope, and an intercept for each of them.
        """
        mean_lag = np.nan_to_num(_ratio(self.wt, self.w))
        mean_delay = np.nan_to_num(_ratio(self.wd, self.w))
        spread = self.wtt - mean_lag * self.wt
        return RegressionSums(
            w=self.w,
            wt=np.zeros_like(mean_lag),
            wtt=np.where(spread > _ROUNDING * self.wtt, spread, 0),
            wd=np.zeros_like(mean_lag),
            wtd=self.wtd - mean_lag * self.wd,
            wdd=self.wdd - mean_delay * self.wd,
            freedom=np.maximum(self.freedom - 1, 0),
        )

    def slope(self) -> tuple[Array, Array]:
        """Σwtd / Σwt², the slope (time) of the line through the origin, and its standard error.

        Both are NaN where there is no line.
        """
        slope = _ratio(self.wtd, self.wtt)
        variance = _ratio(self._scatter(), self.wtt)
        return slope, np.sqrt(variance)

    def intercept(self) -> tuple[Array, Array]:
        """The intercept (time) of the free line, and its standard error, in s. NaN where there is none."""
        centred = self.without_intercept()
        slope, slope_error = centred.slope()
        mean_lag = _ratio(self.wt, self.w)
        mean_delay = _ratio(self.wd, self.w)
        variance = _ratio(centred._scatter(), self.w) + (mean_lag * slope_error) ** 2
        return mean_delay - slope * mean_lag, np.sqrt(variance)

    def _scatter(self) -> Array:
        """The reduced χ² about the line through the origin, drawn towards 1."""
        misfit = np.maximum(self.wdd - _ratio(self.wtd**2, self.wtt), 0)
        freedom = np.maximum(self.freedom - 1, 0)
        return (misfit + _PRIOR_WINDOWS) / (freedom + _PRIOR_WINDOWS)


def _ratio(above: Array, below: Array) -> Array:
    """NaN where ``below`` is not positive."""
    return np.divide(above, below, out=np.full(np.shape(below), np.nan), where=below > 0)
