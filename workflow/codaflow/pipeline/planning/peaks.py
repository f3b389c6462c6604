"""The jobs that find the peaks of ground velocity for a shaking catalogue."""

from functools import cache
from typing import Any

from codaflow.analyses.shaking.settings import Shaking
from codaflow.core.channels import matches, station_of
from codaflow.core.errors import SettingError, listing
from codaflow.core.times import DAY, day_name
from codaflow.pipeline.planning.archive import check_archive
from codaflow.pipeline.planning.plan import Plan


class ShakingPlan:
    """The stations of a shaking catalogue, and the jobs that find their peaks."""

    def __init__(self, plan: Plan, name: str, settings: Shaking) -> None:
        self._plan, self._name, self._settings = plan, name, settings
        self.stations: dict[str, list[str]] = {}
        for channel in plan.channels:
            if _fits(channel, settings.select):
                self.stations.setdefault(station_of(channel), []).append(channel)
        self.site = [station for station in self.stations if _fits(station, settings.site)]

    def check(self) -> None:
        """Raise an ``InputError`` if the archive cannot give the peaks."""
        plan, settings = self._plan, self._settings
        check_archive(plan)
        for option, left in (("select", self.stations), ("site", self.site)):
            if not left:
                raise SettingError(option, f"it fits none of {listing(self.stations or plan.channels)}.")
        channels = [channel for listed in self.stations.values() for channel in listed]
        bare = [name for name in channels if not plan.inventory.has_response(name)]
        if bare and not plan.generated:
            raise SettingError(
                "",
                f"the inventory has no response for {listing(bare, 6)}, "
                "and PGV is not given in counts. "
                "Add the responses to waveforms.inventory, or leave these channels out with 'select'.",
            )
        slowest = min(plan.channels[channel].rate for channel in channels)
        if (settings.band[1] if settings.band else 0.02) >= slowest / 2:
            raise SettingError(
                "band",
                f"some channels are sampled at {slowest:g} Hz, too slowly for it. "
                f"End it at {0.4 * slowest:g} Hz or lower, or leave them out with 'select'.",
            )
        if not settings.events and len(self.stations) < settings.min_stations:
            raise SettingError(
                "min_stations",
                f"{settings.min_stations} must record each peak, and the study has only "
                f"{listing(self.stations)}. Add a station, or write 'min_stations: {len(self.stations)}'.",
            )

    def files(self) -> list[str]:
        """What the jobs write."""
        peaks = self._plan.paths.peaks
        return [file for name in self.stations for file in peaks(self._name, name).each(self.blocks(name))]

    def blocks(self, station: str) -> list[str]:
        """The first day of each of a station's jobs."""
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
            **plan.reading(channels, start, end),
        }

    def memory(self, station: str) -> float:
        """MB: one day as it is read, and the transforms of an hour."""
        return 500 + 1.2 * sum(self._plan.channels[channel].rate for channel in self.stations[station])


@cache
def shaking(plan: Plan, analysis: str) -> ShakingPlan:
    """Of an entry of ``earthquakes`` with ``type: shaking``."""
    settings = plan.study.earthquakes[analysis]
    assert isinstance(settings, Shaking)
    return ShakingPlan(plan, analysis, settings)


def _fits(name: str, patterns: list[str] | None) -> bool:
    return not patterns or any(matches(name, pattern) for pattern in patterns)
