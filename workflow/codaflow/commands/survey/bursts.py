"""Records that hold only a part of each hour, as from a logger that saves power."""

import math
from statistics import median
from typing import NamedTuple

from codaflow.core.times import DAY, DAY_NS
from codaflow.io.archive.formats import read_recordings
from codaflow.io.archive.index import Index
from codaflow.pipeline.planning.plan import Plan

_UNBROKEN = 0.8  # of the time from a day's first sample to its last
_FEWEST_BURSTS = 3
_EDGE = 0.05  # of a window may be missing at each end
_LEAST_USED = 0.6  # of the records must lie in whole windows


class Bursts(NamedTuple):
    """The unbroken ``spans`` of a usual day, each as its start and end in s from midnight."""

    spans: list[tuple[float, float]]

    @property
    def period(self) -> float:
        """From one burst to the next, in s."""
        return (self.spans[-1][0] - self.spans[0][0]) / (len(self.spans) - 1)

    @property
    def duty(self) -> float:
        """The share of the time that is recorded."""
        return min(1.0, sum(end - start for start, end in self.spans) / len(self.spans) / self.period)

    def fit(self, window: float) -> bool:
        """Whether windows of this length (s), which start at round times, use most of the records.

        The survey needs two of them in a burst, one for each half of a piece.
        """
        whole = [
            max(0, math.floor(end / window + _EDGE) - math.ceil(start / window - _EDGE))
            for start, end in self.spans
        ]
        recorded = sum(end - start for start, end in self.spans)
        return median(whole) >= 2 and sum(whole) * window >= _LEAST_USED * recorded


def find_bursts(plan: Plan, channel: str) -> Bursts | None:
    """Those of a channel's usual day, which is read for this. None if that day has few gaps."""
    held, index = plan.catalogue.days(channel, *plan.span), plan.catalogue
    if not held or not isinstance(index, Index):
        return None
    day = sorted(held, key=held.__getitem__)[len(held) // 2]
    first, last = index.extent(channel, day)
    if held[day] > _UNBROKEN * (last - first):
        return None
    paths = [plan.archive / file[0] for file in plan.files([channel], day, day).get(day, ())]
    try:
        recordings, _ = read_recordings(paths, [channel], day * DAY_NS, DAY, plan.stored)
    except OSError:  # the survey names such files
        return None
    spans: list[tuple[float, float]] = []
    for run in recordings[channel].runs:
        if spans and run.start - spans[-1][1] < 1:  # a window bridges so short a gap
            spans[-1] = spans[-1][0], run.end
        else:
            spans.append((run.start, run.end))
    return Bursts(spans) if len(spans) >= _FEWEST_BURSTS else None
