"""Exponential recovery after each event, with a part that may never heal."""

import numpy as np

from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Values
from codaflow.models.terms.events import AfterEvents


class Exponential(AfterEvents):
    def prepare(self) -> None:
        super().prepare()
        self._width = self.windows.end - self.windows.start
        self._since = np.maximum(self.windows.start - self.times[:, None], 0)
        self._overlap = np.maximum(self.windows.end - self.times[:, None], 0) - self._since
        # What an event before the data left for good is part of the offset.
        first, last = self.setting.span
        self._permanent = np.flatnonzero((self.times > first) & (self.times < last) & self.section.permanent)
        self.amplitudes |= {f"permanent.{self.labels[number]}": "1" for number in self._permanent}

    def columns(self, values: Values) -> Array:
        tau = values["tau"]
        healing = tau * np.exp(-self._since / tau) * np.expm1(-self._overlap / tau)
        return np.concatenate([self.by_amplitude(healing), -self._overlap[self._permanent]]) / self._width

    def remaining(self, values: Values, days: Array) -> Array:
        return np.tile(np.exp(-days / values["tau"]), (len(self.times), 1))

    def lasting(self, values: Values) -> float:
        return -sum(values[f"permanent.{self.labels[number]}"] for number in self._permanent)
