"""The keys of ``type: drops``, and what its job needs."""

from __future__ import annotations

from typing import ClassVar, Literal

from codaflow.analyses.shared.earthquakes.settings import AtEvents
from codaflow.study.analysis import Citations
from codaflow.study.needs import Rule


class Drops(AtEvents):
    """The drop in dv/v at each event, and its regression on PGV."""

    cites: ClassVar[Citations] = {"Illien et al. 2022": ("10.1029/2021JB023402", "coseismic drops")}
    rule: ClassVar[Rule] = Rule("measure_drops", minutes=15, version=2)

    type: Literal["drops"]
    """The type of analysis."""
