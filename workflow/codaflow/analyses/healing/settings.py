"""The keys of ``type: healing``, and what its job needs."""

from __future__ import annotations

from typing import ClassVar, Literal

from pydantic import Field

from codaflow.analyses.shared.earthquakes.settings import Relaxing
from codaflow.core.times import DAY
from codaflow.study.analysis import Citations
from codaflow.study.needs import Needs, PlanView, Rule
from codaflow.study.values import (
    Positive,
    PositiveDuration,
)


class Healing(Relaxing):
    """Each event's healing time in a long series, and whether the velocity before the drop sets it."""

    cites: ClassVar[Citations] = {
        "Illien 2023": ("10.25932/publishup-59936", "the healing law"),
        "Snieder et al. 2017": ("10.1093/gji/ggw377", "the relaxation function"),
    }
    rule: ClassVar[Rule] = Rule("fit_healing", minutes=60, version=4)

    type: Literal["healing"]
    """The type of analysis."""
    duration: PositiveDuration = 10 * DAY
    """The early part of each recovery, which is drawn normalised and gives `apparent_tau_max`."""
    largest: int = Field(default=2, ge=1, le=7)
    """How many of the largest drops are followed for longer, and drawn in the phase portrait."""
    follow: PositiveDuration = 1000 * DAY
    """For how long they are followed."""
    velocity: Positive | None = None
    """The ground's velocity in m/s. With it, the figure also gives dv/v in m/s."""

    def needs(self, plan: PlanView) -> Needs:
        return Needs(2000, files=super().needs(plan).files)
