"""The keys of ``type: panel``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from codaflow.analyses.shared.network_settings import TimeSpan
from codaflow.study.analysis import WithEvents
from codaflow.study.sources import AnySeries
from codaflow.study.values import Several


class Panel(WithEvents):
    """Any series, one above the other on one time axis."""

    type: Literal["panel"]
    """The kind of analysis."""
    series: Annotated[Several[Annotated[Several[AnySeries], Field(max_length=7)]], Field(max_length=10)]
    """A panel each, from the top. A list within the list shares a panel, which may have two units."""
    period: TimeSpan | None = None
    """The time that is shown. By default, that of the first panel."""
    shade: Several[TimeSpan] | None = None
    """Periods to shade."""
