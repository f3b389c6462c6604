"""The settings of a correlation, as the numerical code takes them: seconds, hertz and metres."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from codaflow.core.times import DAY

FLANK = 0.25  # the band-pass falls to zero over this share of each corner frequency


@dataclass(frozen=True)
class Recipe:
    sampling_rate: float
    band: tuple[float, float]
    window: float
    max_lag: float
    stack: float = DAY
    overlap: float = 0.0
    min_coverage: float = 0.9
    steps: Sequence[tuple[str, dict[str, Any]]] = ()
    remove_response: bool = False

    @property
    def samples(self) -> int:
        """In a window."""
        return round(self.window * self.sampling_rate)

    @property
    def lag_samples(self) -> int:
        """On each side of zero lag, whose index this is too."""
        return int(self.max_lag * self.sampling_rate + 1e-9)

    @property
    def stacks_per_day(self) -> int:
        return round(DAY / self.stack)

    @property
    def windows_per_stack(self) -> int:
        return int((self.stack - self.window) / (self.window * (1 - self.overlap)) + 1e-9) + 1

    @property
    def windows_per_day(self) -> int:
        return self.stacks_per_day * self.windows_per_stack

    def window_starts(self) -> list[float]:
        """Seconds from midnight. Every window lies wholly within its stack."""
        step = self.window * (1 - self.overlap)
        return [
            stack * self.stack + window * step
            for stack in range(self.stacks_per_day)
            for window in range(self.windows_per_stack)
        ]
