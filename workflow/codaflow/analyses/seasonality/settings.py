"""The keys of ``type: seasonality``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.analysis import BaseAnalysis
from codaflow.study.needs import PlanView
from codaflow.study.sources import AnySeries
from codaflow.study.tables import Text
from codaflow.study.values import Several
from codaflow.study.view import StudyView

SEASONALITY_DAYS = 730


class Seasonality(BaseAnalysis):
    """How well each year repeats the one before, and the annual cycle's amplitude and phase."""

    type: Literal["seasonality"]
    """The kind of analysis."""
    series: Several[AnySeries]
    """The series. A measurement of several stations is also analysed, and mapped, station by station."""
    show: Annotated[Several[Text], Field(max_length=4)] | None = None
    """The series or stations (`NET.STA`) whose years are overlaid. By default, the first series."""

    def check(self, study: StudyView) -> None:
        measured = all(address.section == "measurements" for address in self.addresses(study).values())
        if measured and study.period[1] - study.period[0] < SEASONALITY_DAYS * DAY:
            raise SettingError(
                "", f"seasonality needs two years, and the study runs from {study.start} to {study.end}."
            )

    def check_plan(self, plan: PlanView) -> None:
        addresses = self.addresses(plan.study).values()
        from_waveforms = not plan.study.imports and all(
            address.section == "measurements" and address.name in plan.study.measured for address in addresses
        )
        if from_waveforms and plan.days() < SEASONALITY_DAYS:
            raise SettingError(
                "", f"seasonality needs two years, and the records span {plan.days()} days. Remove it."
            )
