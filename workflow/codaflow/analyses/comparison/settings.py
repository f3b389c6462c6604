"""The keys of ``type: comparison``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from codaflow.study.analysis import WithEvents, require_dvv
from codaflow.study.sources import AnySeries
from codaflow.study.values import Several
from codaflow.study.view import StudyView


class MeasurementComparison(WithEvents):
    """dv/v series in one figure, such as those of two methods, or of several bands, codas or stacks."""

    type: Literal["comparison"]
    """The kind of analysis."""
    series: Annotated[Several[AnySeries], Field(min_length=2, max_length=7)]
    """Measurements, or any other dv/v. Each is compared with the first."""

    def check(self, study: StudyView) -> None:
        super().check(study)
        for named in self.series:
            require_dvv("series", named, study)
