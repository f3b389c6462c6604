"""Tides as sinusoids. A phase is the lag behind the equilibrium tide at Greenwich, as in tide tables."""

import numpy as np

from codaflow.core.errors import InputError, SettingError
from codaflow.core.times import DAY
from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Derived, Term, Values
from codaflow.study.terms import TIDE_HOURS

_J2000 = 10957.5  # in days since 1970
# Multiples of the Sun's hour angle and of the mean longitudes of the Moon, the Sun and the lunar perigee; a
# constant in degrees; and the modulation by the Moon's node N, as a + b·cos N in size and c·sin N in degrees.
_TIDES = {
    "M2": ((2, -2, 2, 0), 0, (1.0004, -0.0373, -2.14)),
    "S2": ((2, 0, 0, 0), 0, (1, 0, 0)),
    "N2": ((2, -3, 2, 1), 0, (1.0004, -0.0373, -2.14)),
    "K1": ((1, 0, 1, 0), -90, (1.006, 0.115, -8.86)),
    "O1": ((1, -2, 1, 0), 90, (1.0089, 0.1871, 10.8)),
}


def equilibrium(name: str, days: Array) -> Array:
    """A tide as a complex number whose size is about 1, at days since 1970."""
    since, (multiples, constant, (mean, swing, turn)) = days - _J2000, _TIDES[name]
    angles = np.array([0, 218.3164, 280.4665, 83.3532]) + np.outer(
        since, [360, 13.17639648, 0.98564736, 0.11140353]
    )
    node = np.radians(125.0445 - 0.05295377 * since)
    phase = angles @ multiples + constant + turn * np.sin(node)
    return (mean + swing * np.cos(node)) * np.exp(1j * np.radians(phase))


class Tides(Term):
    def prepare(self) -> None:
        windows, names = self.windows, self.section.constituents
        lengths, steps = windows.end - windows.start, np.diff(windows.start)
        sampling = (steps.min() if len(steps) else 0, np.median(lengths), np.ptp(self.setting.span))
        try:
            self.section.check_sampling(*(round(DAY * float(days)) for days in sampling))
        except SettingError as error:
            raise InputError(error.problem) from None
        self.amplitudes = {f"{name}.{part}": "1" for name in names for part in ("cosine", "sine")}
        waves = [
            equilibrium(name, windows.middle) * np.sinc(24 * lengths / TIDE_HOURS[name]) for name in names
        ]
        self._columns = np.array([part for wave in waves for part in (wave.real, wave.imag)])

    def columns(self, values: Values) -> Array:
        return self._columns

    def derived(self, values: Values) -> dict[str, Derived]:
        found = {}
        for name in self.section.constituents:
            cosine, sine = values[f"{name}.cosine"], values[f"{name}.sine"]
            found[f"{name}.amplitude"] = Derived(np.hypot(cosine, sine), "1")
            found[f"{name}.phase"] = Derived(np.degrees(np.arctan2(sine, cosine)) % 360, "degree", 360)
        return found
