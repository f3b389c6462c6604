"""The keys of ``type: noise``, and what its job needs."""

from __future__ import annotations

import math
from typing import Literal

from pydantic import Field

from codaflow.core.errors import SettingError, listing
from codaflow.core.pairs import Pair
from codaflow.study.analysis import BaseAnalysis, require_members
from codaflow.study.needs import Needs, PlanView
from codaflow.study.section import require
from codaflow.study.tables import Text
from codaflow.study.values import (
    Duration,
    Lag,
    Name,
    Range,
    Several,
)
from codaflow.study.view import StudyView

MAX_NOISE_PAIRS = 36


class Noise(BaseAnalysis):
    """The spectrum, signal-to-noise ratio, asymmetry and polarisation of correlations through time."""

    type: Literal["noise"]
    """The kind of analysis."""
    correlation: Name
    """The entry of `correlations` to look at. Without whitening, it shows the noise's own spectrum."""
    stations: Several[Text] | None = None
    """Use only the pairs among these stations, written as `NET.STA`. At most 36 pairs are used."""
    signal: Range[Lag] | None = None
    """The lags, on both sides, that hold the signal. By default, the first half of those stored."""
    noise: Range[Lag] | None = None
    """The lags that hold only noise. By default, the last quarter."""
    smooth: Duration = Field(default=0, ge=0)
    """The length of a centred moving stack of the correlations."""
    measurement: Name | None = None
    """A dv/v series to show above the indicators, and to correlate with each."""

    def check(self, study: StudyView) -> None:
        longest = require("correlation", self.correlation, study.sources, "correlations").max_lag
        if self.measurement:
            require("measurement", self.measurement, study.measurements, "measurements")
        for key, lags in (("signal", self.signal), ("noise", self.noise)):
            if lags and lags[1] > longest:
                raise SettingError(key, f"it ends beyond max_lag, {longest:g} s. End it earlier.")
        if self.correlation in study.imports and study.imports[self.correlation].one_sided:
            raise SettingError(
                "correlation",
                f"the correlations of '{self.correlation}' have one side only (zero_lag: first), but this "
                "analysis compares two. Remove the analysis.",
            )

    def check_plan(self, plan: PlanView) -> None:
        stations = [station for pair in plan.pairs(self.correlation) for station in pair.stations]
        require_members("stations", self.stations, self.correlation, stations)
        if not self._pairs(plan):
            raise SettingError("stations", f"{listing(self.stations or ())} form no pair. Add a station.")

    def needs(self, plan: PlanView) -> Needs:
        spectra = 0.04 * plan.stacks(self.correlation)
        return Needs(
            megabytes=500 + plan.correlogram_memory(self.correlation) + spectra,
            correlograms=plan.correlogram_files(self.correlation, self._pairs(plan)),
        )

    def _pairs(self, plan: PlanView) -> list[Pair]:
        """The pairs that are read: of a large network, the first sensor's and an even sample."""
        pairs = plan.pairs(self.correlation)
        if self.stations:
            pairs = [pair for pair in pairs if set(pair.stations) <= set(self.stations)]
        if len(pairs) <= MAX_NOISE_PAIRS:
            return pairs
        first_sensor = [pair for pair in pairs if pair.kind == "cross_component"][:3]
        stride = math.ceil(len(pairs) / (MAX_NOISE_PAIRS - 3))
        return sorted({*first_sensor, *pairs[::stride]})
