"""Where an alarm lies on the time axis, and how strong its departure is."""

from collections.abc import Sequence

import numpy as np

from codaflow.monitors.detector import SHORTEST
from codaflow.monitors.inputs import Measured, PairSeries
from codaflow.monitors.quantities import Watched


class Episode:
    """One alarm, from the onset of its departure to its last value.

    ``alarm`` holds places among the values of the watch, which begins at ``start`` on the time axis.

    Attributes:
        sign: 1 if a rise raised it, and -1 if a fall did.
        rows: The places on the time axis of all its values. None is before ``start``.
        raised: The place of the value that raised it.
        strongest: The few places in a row that depart most.
        strength: The size of their mean departure, in the units of ``Watched.values``.
        earliest: The first day on which the change may have come. After a gap, that is the gap's start.
        score: Its highest score.
        agreeing: The stations whose own series show it at that score.
    """

    def __init__(self, alarm: range, watched: Watched, measured: Measured, start: int) -> None:
        self.watched, self.measured = watched, measured
        watch = watched.watch
        scan = watch.scan
        self.sign = int(scan.alarm[alarm.start])
        self.is_last = alarm.stop == len(watch.rows)
        self.raised = int(watch.rows[alarm.start])

        # The first days of an alarm tell its onset better than the first alone.
        clearest = alarm.start + int(scan.score[alarm][:SHORTEST].argmax())
        onset = min(clearest + 1 - scan.window[clearest], alarm.start)
        self.rows = watch.rows[onset : alarm.stop]
        self.rows = self.rows[self.rows >= start]
        before = watch.rows[max(onset - 1, 0)]
        self.earliest = float(measured.time[before] - max(measured.width * measured.step, 1))

        length = min(SHORTEST, len(self.rows))
        means = np.convolve(watch.departures[self.rows], np.ones(length) / length, "valid")
        first = int((self.sign * means).argmax())
        self.strongest = self.rows[first : first + length]
        self.strength = float(abs(means[first]))

        peak = alarm.start + int(scan.score[alarm].argmax())
        window = np.searchsorted(watch.windows, scan.window[peak])
        self.score = float(scan.score[peak])
        self.agreeing = [name for name, sides in watch.stations.items() if sides[window, peak] == self.sign]

    def share_in(self, pairs: Sequence[PairSeries]) -> float:
        """The departure of these pairs alone over that of all, where it is strongest. NaN without data."""
        return self.sign * self.watched.departure_of(pairs, self.strongest) / max(self.strength, 1e-30)

    def shows_in(self, pairs: Sequence[PairSeries]) -> bool:
        """Whether these pairs alone have half of the departure or more."""
        return self.share_in(pairs) >= 0.5
