"""The keys of ``type: ergodicity``, and what its job needs."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from codaflow.analyses.shared.earthquakes.settings import EarthquakeAnalysis
from codaflow.core.errors import SettingError, listing
from codaflow.core.pairs import Pair, select_pairs
from codaflow.core.projection import local_places
from codaflow.core.times import DAY
from codaflow.study.analysis import Citations
from codaflow.study.correlations import PairKind
from codaflow.study.measurements import Stretching
from codaflow.study.needs import Needs, PlanView, Rule
from codaflow.study.values import (
    Distance,
    Moment,
    Name,
    PositiveDuration,
    Range,
    Several,
    Share,
    duration_text,
)
from codaflow.study.view import StudyView
from codaflow.study.waveforms import ChannelPattern


class Ergodicity(EarthquakeAnalysis):
    """The scatter of dv/v in a quiet period, against stack length and number of pairs."""

    cites: ClassVar[Citations] = {"Illien 2023": ("10.25932/publishup-59936", "stacking in time and space")}
    rule: ClassVar[Rule] = Rule("measure_ergodicity", minutes=120, version=2, values=["stretch"])

    type: Literal["ergodicity"]
    """The type of analysis."""
    measurement: Name
    """A stretching measurement, which gives the correlations, pairs, band and coda."""
    start: Moment | None = None
    """The start of the quiet period. By default, that of the study."""
    end: Moment | None = None
    """Its end, not included. By default, that of the study."""
    stacks: Several[PositiveDuration] | None = None
    """The stack lengths to try. By default, the correlation's, and then longer ones while ten fit."""
    counts: Several[Annotated[int, Field(ge=1)]] | None = None
    """The numbers of pairs to try. By default, up to six from one to all."""
    subsets: int = Field(default=8, ge=1, le=50)
    """How many random subsets of each size are drawn."""
    pairs: Several[PairKind] | None = None
    """Use only these kinds of pair."""
    select: Several[ChannelPattern] | None = None
    """Use only pairs whose two channels both fit these patterns, written as in `waveforms`."""
    ring: Range[Distance] | None = None
    """Use only the stations whose distance from the mean place of the measurement's lies in this range."""
    precision: Annotated[Share, Field(gt=0)] = 0.0005
    """The scatter for which the stack length is wanted."""

    def check(self, study: StudyView) -> None:
        super().check(study)
        measurement = study.measurements[self.measurement]
        if not isinstance(measurement, Stretching):
            raise SettingError(
                "measurement",
                "this analysis needs a measurement made by stretching.",
            )
        if self.start and self.end and self.end <= self.start:
            raise SettingError("end", f"{self.end} is not after the start, {self.start}. Swap them.")
        stack = study.sources[measurement.correlation].stack
        if stack > DAY:
            raise SettingError("measurement", "its stacks are longer than a day. Import days or windows.")
        for length in self.stacks or ():
            if abs(length / stack - round(length / stack)) > 1e-6:
                raise SettingError(
                    "stacks",
                    f"{duration_text(length)} is not a multiple of the correlation's stack, "
                    f"{duration_text(stack)}. Change one of them.",
                )

    def check_plan(self, plan: PlanView) -> None:
        self.chosen_pairs(plan)

    def needs(self, plan: PlanView) -> Needs:
        measurement = plan.study.measured[self.measurement]
        return Needs(
            megabytes=1000 + plan.pair_memory(self.measurement),
            correlograms=plan.correlogram_files(measurement.correlation, self.chosen_pairs(plan)),
            files={"series": [plan.paths.dvv(self.measurement).nc]},
            values={"stretch": measurement.settings()},
        )

    def chosen_pairs(self, plan: PlanView) -> list[Pair]:
        """The measurement's pairs that ``pairs``, ``select`` and ``ring`` leave."""
        pairs = select_pairs(plan.measured_pairs(self.measurement), self.pairs, None, self.select)
        if self.ring:
            in_ring = self._stations_between(plan, *self.ring)
            pairs = [pair for pair in pairs if in_ring.issuperset(pair.stations)]
        if not pairs:
            raise SettingError("", "its pairs, select and ring leave none of the measurement's pairs.")
        if max(self.counts or [0]) > len(pairs):
            raise SettingError("counts", f"there are only {len(pairs)} pairs. Ask for no more.")
        return pairs

    def _stations_between(self, plan: PlanView, near: float, far: float) -> set[str]:
        """Those at these distances, in metres, from the mean place of the measurement's stations."""
        positions = plan.positions()
        stations = sorted(
            {station for pair in plan.measured_pairs(self.measurement) for station in pair.stations}
        )
        unplaced = [station for station in stations if station not in positions]
        if unplaced:
            raise SettingError(
                "ring",
                f"{listing(unplaced, 6)} have no coordinates. "
                "Add them to waveforms.inventory, or choose the stations with 'select'.",
            )
        places = local_places({station: positions[station] for station in stations})
        return {station for station, place in places.items() if near <= math.hypot(*place) <= far}
