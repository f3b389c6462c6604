"""A sinusoid. Its phase is the time of its peak, in days after the new year before the measurement."""

import numpy as np

from codaflow.core.times import to_days, to_time
from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Derived, Term, Values


class Seasonal(Term):
    def prepare(self) -> None:
        self.amplitudes = {"cosine": "1", "sine": "1"}
        self._days = self.windows.middle - to_days(to_time(self.setting.origin).astype("datetime64[Y]"))

    def columns(self, values: Values) -> Array:
        angle = 2 * np.pi * self._days / values["period"]
        averaging = np.sinc((self.windows.end - self.windows.start) / values["period"])
        return np.array([np.cos(angle), np.sin(angle)]) * averaging

    def derived(self, values: Values) -> dict[str, Derived]:
        period = values["period"]
        peak = np.arctan2(values["sine"], values["cosine"]) / (2 * np.pi) % 1 * period
        return {
            "amplitude": Derived(np.hypot(values["cosine"], values["sine"]), "1"),
            "phase": Derived(peak, "d", period),
        }
