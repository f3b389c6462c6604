"""What the earthquake analyses read, worked out and checked before any job. It needs no numerical library."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from codaflow.core.channels import matches, station_of
from codaflow.core.errors import InputError, listing
from codaflow.core.pairs import Pair, select_pairs
from codaflow.core.times import DAY, day_name
from codaflow.pipeline.planning.archive import check_archive
from codaflow.pipeline.planning.measure import correlograms, pair_memory
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.paths import Stem
from codaflow.site.geometry import local_places
from codaflow.study.earthquakes import AtEvents, Ergodicity, Shaking


class ShakingPlan:
    """The stations of a shaking catalogue, and the jobs that find their peaks."""

    def __init__(self, plan: Plan, name: str, settings: Shaking) -> None:
        self._plan, self._key, self._settings = plan, f"earthquakes.{name}", settings
        self.stations: dict[str, list[str]] = {}
        for channel in plan.channels:
            if _fits(channel, settings.select):
                self.stations.setdefault(station_of(channel), []).append(channel)
        self.site = [station for station in self.stations if _fits(station, settings.site)]

    def check(self) -> None:
        plan, settings, key = self._plan, self._settings, self._key
        check_archive(plan)
        for option, left in (("select", self.stations), ("site", self.site)):
            if not left:
                raise InputError(
                    f"{key}.{option}: it fits none of {listing(self.stations or plan.channels)}."
                )
        channels = [channel for own in self.stations.values() for channel in own]
        bare = [name for name in channels if not plan.inventory.has_response(name)]
        if bare and not plan.generated:
            raise InputError(
                f"{key}: the inventory has no response for {listing(bare, 6)}, "
                "and PGV is not given in counts. "
                "Add the responses to waveforms.inventory, or leave these channels out with 'select'."
            )
        slowest = min(plan.channels[channel].rate for channel in channels)
        if (settings.band[1] if settings.band else 0.02) >= slowest / 2:
            raise InputError(
                f"{key}.band: some channels are sampled at {slowest:g} Hz, too slowly for it. "
                f"End it at {0.4 * slowest:g} Hz or lower, or leave them out with 'select'."
            )
        if not settings.events and len(self.stations) < settings.min_stations:
            raise InputError(
                f"{key}.min_stations: {settings.min_stations} must record each peak, and the study has only "
                f"{listing(self.stations)}. Add a station, or write 'min_stations: {len(self.stations)}'."
            )

    def blocks(self, station: str) -> list[str]:
        plan, span = self._plan, self._plan.sampled_span
        days = {day for channel in self.stations[station] for day in plan.catalogue.days(channel, *span)}
        return [day_name(block) for block in sorted(set(map(plan.block_of, days)))]

    def block(self, station: str, block: str) -> dict[str, Any]:
        """All that one job depends on: it is redone when a file or a response changes."""
        plan, channels = self._plan, self.stations[station]
        days = plan.days_of(block)
        start, end = days[0] * DAY, days.stop * DAY
        responses = [
            (name, max(epoch.start, start), min(epoch.end, end), epoch.response)
            for name in channels
            for epoch in plan.inventory.during(name, start, end)
        ]
        return {
            "channels": channels,
            "files": plan.files(channels, days[0], days[-1]),
            "responses": responses,
        }

    def memory(self, station: str) -> float:
        """MB: one day as it is read, and the transforms of an hour."""
        return 500 + 1.2 * sum(self._plan.channels[channel].rate for channel in self.stations[station])


@cache
def shaking(plan: Plan, analysis: str) -> ShakingPlan:
    return ShakingPlan(plan, analysis, _entry(plan, analysis))


class Job(NamedTuple):
    """The rule of a type of analysis. ``params`` gives what it needs besides its settings."""

    rule: str
    megabytes: int
    minutes: int
    version: int = 1
    params: Mapping[str, Callable[[Plan, str], Any]] = {}
    outputs: Sequence[str] = ()  # further tables


JOBS = {
    "shaking": Job(
        "catalogue_shaking",
        1500,
        60,
        1,
        {"site": lambda plan, analysis: shaking(plan, analysis).site},
        ["rejected"],
    ),
    "drops": Job("measure_drops", 1000, 15),
    "recovery": Job(
        "fit_recovery",
        1500,
        15,
        2,
        {"profile": lambda plan, analysis: _entry(plan, analysis).profile(plan.study)},
    ),
    "healing": Job("fit_healing", 2000, 60, version=3),
    "ergodicity": Job(
        "measure_ergodicity",
        1000,
        120,
        1,
        {
            "stretch": lambda plan, analysis: plan.study.measured[
                _entry(plan, analysis).measurement
            ].settings()
        },
    ),
}


def of_type(plan: Plan, kind: str) -> list[str]:
    return [name for name, entry in plan.study.earthquakes.items() if entry.type == kind]


def check(plan: Plan) -> None:
    """What the archive already shows to be wrong is said before any job."""
    for name in of_type(plan, "ergodicity"):
        ergodicity_pairs(plan, name, _entry(plan, name))
    for name in of_type(plan, "shaking"):
        shaking(plan, name).check()


def input_files(plan: Plan, analysis: str) -> dict[str, list[str]]:
    def named(stem: Stem, key: str) -> list[str]:
        return stem.each(filter(None, [getattr(entry, key, None)]))

    entry, paths = _entry(plan, analysis), plan.paths
    series = named(paths.dvv, "measurement") + named(paths.model, "corrected")
    files = {"series": series, "events": named(paths.events, "events"), "model": named(paths.model, "model")}
    if isinstance(entry, AtEvents) and entry.corrected:
        series.insert(0, paths.dvv(plan.study.models[entry.corrected].measurement[0]).nc)
    if isinstance(entry, Shaking):
        own = shaking(plan, analysis)
        files["peaks"] = [
            file for name in own.stations for file in paths.peaks(analysis, name).each(own.blocks(name))
        ]
    if isinstance(entry, Ergodicity):
        files["correlograms"] = correlograms(plan, entry.measurement, ergodicity_pairs(plan, analysis, entry))
    return files


def megabytes(plan: Plan, analysis: str) -> float:
    entry = _entry(plan, analysis)
    held = pair_memory(plan, entry.measurement) if entry.type == "ergodicity" else 0
    return JOBS[entry.type].megabytes + held


def _entry(plan: Plan, analysis: str) -> Any:
    return plan.study.earthquakes[analysis]


def ergodicity_pairs(plan: Plan, name: str, settings: Ergodicity) -> list[Pair]:
    pairs = select_pairs(plan.measured_pairs(settings.measurement), settings.pairs, None, settings.select)
    if settings.ring:
        within = _ring(plan, name, settings)
        pairs = [pair for pair in pairs if all(station_of(end) in within for end in pair)]
    if not pairs:
        raise InputError(
            f"earthquakes.{name}: its pairs, select and ring leave none of the measurement's pairs."
        )
    if max(settings.counts or [0]) > len(pairs):
        raise InputError(f"earthquakes.{name}.counts: there are only {len(pairs)} pairs. Ask for no more.")
    return pairs


def _ring(plan: Plan, name: str, settings: Ergodicity) -> set[str]:
    assert settings.ring
    stations = sorted({station_of(end) for pair in plan.measured_pairs(settings.measurement) for end in pair})
    if unplaced := [station for station in stations if station not in plan.positions]:
        raise InputError(
            f"earthquakes.{name}.ring: {listing(unplaced, 6)} have no coordinates. "
            "Add them to waveforms.inventory, or choose the stations with 'select'."
        )
    places, (near, far) = local_places(plan.positions_of(stations)), settings.ring
    return {station for station, place in places.items() if near <= math.hypot(*place) <= far}


def _fits(name: str, patterns: list[str] | None) -> bool:
    return not patterns or any(matches(name, pattern) for pattern in patterns)
