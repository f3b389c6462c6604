"""Which stations, channels and days an array analysis reads. Light enough for the Snakefile."""

from functools import cached_property
from typing import Any

from codaflow.core.channels import by_sensor, matches, station_of
from codaflow.core.projection import local_places
from codaflow.core.times import DAY, SECOND_NS, day_name, instant
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.synthetic import generated_waveforms
from codaflow.site.geometry import slowness_grid
from codaflow.study.site import Beamforming, FocalSpot


class ArrayPlan:
    """The array of one analysis, which ``key`` names: ``beamforming`` or ``focal_spot``."""

    def __init__(self, plan: Plan, key: str) -> None:
        assert plan.study.site is not None
        self.plan, self.site, self.key = plan, plan.study.site, key
        self.settings: Beamforming | FocalSpot = getattr(self.site, key)
        # A beam has two unknowns, and a focal spot three, which three stations' pairs would fit exactly.
        self.fewest = 3 if key == "beamforming" else 4

    @cached_property
    def period(self) -> tuple[float, float]:
        """Seconds since 1970: the part of the site's period that is within the study's."""
        first, last = self.plan.sampled_span
        start = instant(self.site.start) / SECOND_NS if self.site.start else first * DAY
        stop = instant(self.site.stop) / SECOND_NS if self.site.stop else (last + 1) * DAY
        return max(start, first * DAY), min(stop, (last + 1) * DAY)

    def hours_of(self, day: int) -> tuple[float, float]:
        """The period's part of a day, in seconds from its midnight."""
        return float(max(self.period[0] - day * DAY, 0)), float(min(self.period[1] - day * DAY, DAY))

    @cached_property
    def recorded(self) -> dict[str, dict[int, float]]:
        """For each selected channel with data in the period, its seconds on each day."""
        first, last = int(self.period[0] // DAY), -int(-self.period[1] // DAY) - 1
        return {
            channel: days
            for channel in self.plan.channels
            if any(matches(channel, pattern) for pattern in self.site.select or ["*"])
            and not any(matches(channel, pattern) for pattern in self.site.exclude or ())
            and (days := self.plan.catalogue.days(channel, first, last))
        }

    @cached_property
    def sensors(self) -> dict[str, dict[str, Any]]:
        """By station: its vertical ``channel``, the channels ``recorded`` for it, and whether it is
        ``turned`` from them. Of a station's sensors, the one that recorded longest is taken."""
        fast = [name for name in self.recorded if self.plan.channels[name].rate > 2 * self.settings.band[1]]
        verticals = [found for item in by_sensor(fast).items() if (found := self._vertical(*item))]
        verticals.sort(key=lambda sensor: -sum(self.recorded[sensor["recorded"][0]].values()))
        chosen: dict[str, dict[str, Any]] = {}
        for sensor in verticals:
            chosen.setdefault(station_of(sensor["channel"]), sensor)
        return dict(sorted(chosen.items()))

    def _vertical(self, sensor: str, recorded: list[str]) -> dict[str, Any] | None:
        channel = sensor + "Z"
        dips = {epoch.dip for epoch in self.plan.inventory.aims(channel)}
        if channel in recorded and dips <= {None, -90, 90}:
            return {"channel": channel, "recorded": [channel], "turned": 90 in dips}
        from codaflow.io.archive.orientation import turned_channels  # it needs numpy

        turned = turned_channels(self.plan.inventory, recorded).get(channel)
        return None if turned is None else {"channel": channel, "recorded": recorded, "turned": turned}

    @property
    def left_out(self) -> list[str]:
        """Selected stations without a vertical that is sampled fast enough."""
        return sorted({station_of(channel) for channel in self.recorded} - set(self.sensors))

    @property
    def positions(self) -> dict[str, tuple[float, float, bool]]:
        return self.plan.positions_of(self.sensors)

    @cached_property
    def days(self) -> dict[int, dict[str, float]]:
        """The days on which enough stations recorded, with each station's seconds."""
        days: dict[int, dict[str, float]] = {}
        for station, sensor in self.sensors.items():
            for day, seconds in self.recorded[sensor["recorded"][0]].items():
                days.setdefault(day, {})[station] = seconds
        return {day: days[day] for day in sorted(days) if len(days[day]) >= self.fewest}

    @property
    def blocks(self) -> list[str]:
        return sorted({day_name(self.plan.block_of(day)) for day in self.days})

    def days_of(self, block: str) -> list[int]:
        return [day for day in self.plan.days_of(block) if day in self.days]

    def waveforms(self, block: str) -> list[str]:
        channels = [sensor["channel"] for sensor in self.sensors.values()]
        return generated_waveforms(self.plan, channels, self.days_of(block))

    def block(self, block: str) -> dict[str, Any]:
        """All that one job depends on: it is redone when this changes."""
        days, sensors = self.days_of(block), {}
        start, end = days[0] * DAY, (days[-1] + 1) * DAY
        for station, sensor in self.sensors.items():
            sensors[station] = {**sensor, "files": self.plan.files(sensor["recorded"], days[0], days[-1])}
            sensors[station] |= self.plan.reading(sensor["recorded"], start, end, sensor["turned"])
            if sensor["turned"] or self.site.remove_response:
                sensors[station]["epochs"] = self.plan.epochs(sensor["recorded"], start, end)
        return {
            "days": {day: self.hours_of(day) for day in days},
            "sensors": sensors,
            "remove_response": self.site.remove_response,
        }

    def memory(self) -> float:
        """MB for a job: one station's day as read, and what is kept of every station's."""
        settings, count = self.settings, len(self.sensors)
        rates = (
            sum(self.plan.channels[name].rate for name in one["recorded"]) for one in self.sensors.values()
        )
        if isinstance(settings, FocalSpot):
            kept = 16e-6 * DAY * settings.bandwidth * len(settings.frequencies)
        else:
            samples = 3 * settings.windows_per_day * settings.window * settings.band[1]
            kept = 16e-6 * self.steering_vectors + 50e-6 * samples
        return 500 + 25e-6 * DAY * max(rates) + count * kept

    def minutes(self, block: str) -> int:
        count = len(self.sensors)
        seconds = 5.0 * count
        if isinstance(self.settings, Beamforming):
            seconds += 1e-8 * self.settings.windows_per_day * self.steering_vectors * count**2
        return round(10 + len(self.days_of(block)) * seconds / 60)

    @cached_property
    def steering_vectors(self) -> float:
        """At most: one for each slowness and frequency of a beam."""
        settings = self.settings
        assert isinstance(settings, Beamforming)
        places = list(local_places(self.positions).values())
        _, steps = slowness_grid(places, settings.band, settings.max_slowness)
        return (2 * steps + 1) ** 2 * 2 * settings.window * (settings.band[1] - settings.band[0])
