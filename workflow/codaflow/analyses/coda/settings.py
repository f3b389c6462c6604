"""The keys of ``type: coda``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from codaflow.analyses.shared.network_settings import require_pairs
from codaflow.core.pairs import Pair
from codaflow.study.analysis import BaseAnalysis, require_members
from codaflow.study.needs import Needs, PlanView
from codaflow.study.tables import Text
from codaflow.study.values import (
    Name,
    Several,
)
from codaflow.study.view import StudyView


class Coda(BaseAnalysis):
    """Chosen correlations through time, and their mean with a measurement's coda window marked."""

    type: Literal["coda"]
    """The kind of analysis."""
    measurement: Name
    """The entry of `measurements` whose window is marked."""
    show: Annotated[Several[Text], Field(max_length=3)]
    """Each is a station (`CL.MALA`) or two (`IV.ARVD-IV.NRCA`), for its pair of verticals if it has one; or
    a pair's full name."""

    def check(self, study: StudyView) -> None:
        require_pairs(self.measurement, study)

    def check_plan(self, plan: PlanView) -> None:
        self._shown_pairs(plan)

    def needs(self, plan: PlanView) -> Needs:
        correlation = plan.study.measured[self.measurement].correlation
        return Needs(
            megabytes=500 + plan.correlogram_memory(correlation),
            correlograms=plan.correlogram_files(correlation, self._shown_pairs(plan)),
        )

    def _shown_pairs(self, plan: PlanView) -> list[Pair]:
        """The pair that each name in ``show`` stands for."""
        pairs = plan.usable_pairs(self.measurement)
        verticals_first = sorted(pairs, key=lambda pair: not pair.has_components("Z"))
        by_name: dict[str, Pair] = {}
        for pair in verticals_first:
            for stations in (pair.stations, pair.stations[::-1]):
                by_name.setdefault("-".join(dict.fromkeys(stations)), pair)
            by_name[pair.name] = pair
        require_members("show", self.show, self.measurement, by_name)
        return [by_name[name] for name in self.show]
