"""The keys of ``type: lag``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from codaflow.core.times import DAY
from codaflow.study.analysis import BaseAnalysis
from codaflow.study.sources import AnySeries
from codaflow.study.values import Duration, PositiveDuration, Several


class LaggedCorrelation(BaseAnalysis):
    """The correlation of one series with others, against the time by which it follows them."""

    type: Literal["lag"]
    """The kind of analysis."""
    series: AnySeries
    """The response, such as dv/v."""
    against: Annotated[Several[AnySeries], Field(max_length=7)]
    """What may drive it. At a positive lag, `series` comes later than these."""
    max_lag: PositiveDuration = 180 * DAY
    """The longest lag, either way."""
    highpass: Duration = Field(default=0, ge=0)
    """The length of a running mean that is first taken from all, so that their seasons do not correlate."""
