"""The keys of ``type: stations``, and what its job needs."""

from __future__ import annotations

from typing import Literal

from codaflow.analyses.shared.network_settings import Region, require_positions
from codaflow.core.errors import SettingError
from codaflow.study.analysis import WithEvents, require_members
from codaflow.study.needs import Needs, PlanView
from codaflow.study.tables import Text
from codaflow.study.values import (
    Several,
)
from codaflow.study.view import StudyView


class Stations(WithEvents):
    """A map and a table of the stations."""

    type: Literal["stations"]
    """The kind of analysis."""
    highlight: Several[Text] | None = None
    """Stations, as `NET.STA`, that stand out and are named however many there are."""
    zoom: Region | None = None
    """The map shows just the square around this circle. By default, every station."""

    def check(self, study: StudyView) -> None:
        super().check(study)
        if not (study.waveforms or study.synthetic):
            raise SettingError("", "there are no stations to map. Add 'waveforms: {archive: FOLDER}'.")

    def check_plan(self, plan: PlanView) -> None:
        require_positions(plan)
        require_members("highlight", self.highlight, "the study", plan.stations())

    def needs(self, plan: PlanView) -> Needs:
        positions = plan.positions()
        plain = {name: tuple(positions[name]) if name in positions else None for name in plan.stations()}
        return Needs(values={"positions": plain})
