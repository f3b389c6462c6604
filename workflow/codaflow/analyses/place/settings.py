"""The keys of ``type: place``, and what its job needs."""

from __future__ import annotations

import math
from typing import ClassVar, Literal

from codaflow.analyses.shared.network_settings import ByDate, Radius
from codaflow.core.errors import SettingError, listing
from codaflow.core.geometry import rough_distance
from codaflow.core.pairs import Pair
from codaflow.study.analysis import Citations
from codaflow.study.needs import Needs, PlanView
from codaflow.study.values import (
    Positive,
)
from codaflow.study.view import StudyView

MAX_CELLS_ACROSS = 64
_DECAY_PAIRS = 200


class Place(ByDate):
    """Where the ground changed: the pairs' dv/v and decorrelation, inverted with scattering kernels."""

    cites: ClassVar[Citations] = {
        "Paasschens 1997": ("10.1103/PhysRevE.56.1135", "radiative transfer"),
        "Zhang et al. 2021": ("10.1093/gji/ggab048", "the kernel of travel time"),
        "Obermann et al. 2013": ("10.1002/2013JB010399", "maps of dv/v and decorrelation"),
    }

    type: Literal["place"]
    """The kind of analysis."""
    velocity: Positive | None = None
    """The speed of the coda's waves, in m/s. By default, the measurement's `coda_velocity`."""
    mean_free_path: Radius | None = None
    """The transport mean free path. By default it is estimated from the decay of the coda."""
    cell: Radius | None = None
    """The side of a cell. By default, a quarter of the station spacing. A map has at most 64 cells across."""
    smoothing: Radius | None = None
    """The length over which the change is correlated. By default it is chosen from the data."""

    def speed(self, study: StudyView) -> float:
        """Of the coda's waves, in m/s; 0 if the study does not give it."""
        return self.velocity or study.measured[self.measurement].coda_velocity or 0.0

    def check(self, study: StudyView) -> None:
        super().check(study)
        speed = self.speed(study)
        if not speed:
            raise SettingError("velocity", "the kernels need the waves' speed. Give it in m/s, such as 2000.")
        if speed < 20:
            raise SettingError(
                "velocity", f"{speed:g} m/s is too slow. If it is in km/s, write {1000 * speed:g}."
            )

    def needs(self, plan: PlanView) -> Needs:
        correlation = plan.study.measured[self.measurement].correlation
        pairs = [] if self.mean_free_path else self._decay_pairs(plan)
        return Needs(
            megabytes=2000 + plan.network_memory(self.measurement) + plan.correlogram_memory(correlation),
            correlograms=plan.correlogram_files(correlation, pairs),
        )

    def check_plan(self, plan: PlanView) -> None:
        super().check_plan(plan)
        positions = plan.positions()
        places = {positions[station] for pair in self._distances(plan) for station in pair.stations}
        if len(places) < 3:
            stations = {station for pair in plan.usable_pairs(self.measurement) for station in pair.stations}
            unplaced = sorted(stations - set(positions))
            fix = (
                f"Give coordinates for {listing(unplaced)} in waveforms.inventory."
                if unplaced
                else "Add stations."
            )
            raise SettingError(
                "", f"a map needs stations at three places, and '{self.measurement}' has {len(places)}. {fix}"
            )
        self._check_codas(plan)
        if any(place.geographic and abs(place.north) > 88 for place in places):
            raise SettingError(
                "", "a grid of longitude and latitude fails at a pole. Give the stations x and y."
            )
        width = max(rough_distance(first, second) for first in places for second in places)
        if self.cell and not width / MAX_CELLS_ACROSS <= self.cell <= width / 2:
            raise SettingError(
                "cell",
                f"the network is {width:,.0f} m across, so it must be between "
                f"{width / MAX_CELLS_ACROSS + 0.5:.0f}m and {width / 2 - 0.5:.0f}m.",
            )

    def _check_codas(self, plan: PlanView) -> None:
        """Three pairs must have a coda after their direct wave."""
        measurement = plan.study.measured[self.measurement]
        speed = self.speed(plan.study)
        slowness = 1 / (measurement.coda_velocity or math.inf)
        distances = self._distances(plan).values()
        reached = [
            distance
            for distance in distances
            if distance < speed * (measurement.coda[1] + distance * slowness)
        ]
        if len(reached) < 3:
            raise SettingError(
                "",
                f"at {speed:g} m/s, the direct wave of fewer than three pairs arrives before the coda "
                "window ends. Check velocity, or measure a later coda.",
            )
        if not self.mean_free_path and len(self._decay_pairs(plan)) < 3:
            raise SettingError(
                "mean_free_path",
                "to estimate it, three pairs of different stations need a coda within max_lag. "
                "Give it, such as 5km.",
            )

    def _distances(self, plan: PlanView) -> dict[Pair, float]:
        """Of the pairs that have coordinates, in metres."""
        positions = plan.positions()
        distances = {}
        for pair in plan.usable_pairs(self.measurement):
            if all(station in positions for station in pair.stations):
                distances[pair] = rough_distance(*(positions[station] for station in pair.stations))
        return distances

    def _decay_pairs(self, plan: PlanView) -> list[Pair]:
        """The pairs that give the mean free path.

        One pair of any two stations, verticals if possible, at all distances that the stored lags reach
        beyond.
        """
        source = plan.study.sources[plan.study.measured[self.measurement].correlation]
        distances = self._distances(plan)
        reach = self.speed(plan.study) * source.max_lag
        verticals_last = sorted(distances, key=lambda pair: pair.has_components("Z"))
        chosen = {pair.stations: pair for pair in verticals_last if 0 < distances[pair] < 0.7 * reach}
        pairs = sorted(chosen.values(), key=lambda pair: (distances[pair], pair.name))
        return pairs[:: 1 + len(pairs) // _DECAY_PAIRS]
