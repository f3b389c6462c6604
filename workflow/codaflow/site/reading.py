"""An array's vertical motion, a station and a day at a time."""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from codaflow.core.times import DAY, DAY_NS, day_name
from codaflow.correlate.prepare import prepare_sensor
from codaflow.correlate.spectra import fast_length
from codaflow.correlate.windows import ChannelWindows
from codaflow.io.archive.formats import read_recordings
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.losses import STATUS_NAMES
from codaflow.io.archive.runs import Recording
from codaflow.site.spans import Span
from codaflow.study.recipe import FLANK, Recipe

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ChosenWindows(Recipe):
    """A recipe for some of a day's windows only."""

    starts: Sequence[float] = ()

    def window_starts(self) -> list[float]:
        return list(self.starts)


def rate_for(band: Sequence[float], window: float) -> float:
    """A low sampling rate that holds the band and gives a window a whole number of samples."""
    return fast_length(math.ceil(2 * (1 + FLANK) * band[1] * window)) / window


class ArrayReader:
    """Reads what ``ArrayPlan.block`` describes, from where the workflow's ``config`` says."""

    def __init__(self, block: Mapping[str, Any], config: Mapping[str, Any]) -> None:
        self._block, self._archive = block, Path(config["archive"])
        needs_inventory = any("epochs" in sensor for sensor in block["sensors"].values())
        self._inventory = Inventory(config["inventory"] if needs_inventory else [], Path(config["index"]))
        self._inventory.follow(block["sensors"].values())
        self.stations: list[str] = list(block["sensors"])
        self.days: list[int] = list(block["days"])

    def spans(self, station: str, day: int) -> list[Span]:
        """When a station recorded, in seconds from midnight."""
        recording = next(iter(self._recordings(station, day).values()))
        return [(run.start, run.end) for run in recording.runs]

    def windows(self, station: str, day: int, recipe: Recipe) -> ChannelWindows:
        sensor = self._block["sensors"][station]
        windows = prepare_sensor(
            self._recordings(station, day),
            {sensor["channel"]: sensor["turned"]},
            replace(recipe, remove_response=self._block["remove_response"]),
            self._inventory,
            day * DAY,
        )[sensor["channel"]]
        counts = Counter(STATUS_NAMES[status] for status in windows.status)
        listed = ", ".join(f"{name} {count}" for name, count in counts.items())
        log.info("%s %s: windows %s", day_name(day), sensor["channel"], listed)
        return windows

    def _recordings(self, station: str, day: int) -> dict[str, Recording]:
        sensor, (start, stop) = self._block["sensors"][station], self._block["days"][day]
        files = [self._archive / stamped[0] for stamped in sensor["files"].get(day, ())]
        recordings, problems = read_recordings(
            files, sensor["recorded"], day * DAY_NS, DAY, sensor.get("stored")
        )
        for path, problem in problems.items():
            log.warning("%s: %s", path.relative_to(self._archive), problem)
        for recording in recordings.values():
            parts = (run.between(start, stop) for run in recording.runs)
            recording.runs = [part for part in parts if len(part.samples)]
        return recordings
