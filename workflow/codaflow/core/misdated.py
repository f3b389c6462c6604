"""Records whose dates cannot be right, and the words in which every result names them."""

from typing import NamedTuple

from codaflow.core.times import day_name

ROLLOVER_DAYS = 1024 * 7  # GPS counts its weeks in ten bits


class Misdated(NamedTuple):
    """A ``station``'s records from the day ``first`` to ``last``, as their headers have them.

    They are ``jump`` days later than they should be, or earlier if that is negative. For dates in the future
    that no rollover explains, ``jump`` is counted from the station's last other day, or is 0 without one.
    """

    station: str
    first: int
    last: int
    jump: int

    @property
    def is_rollover(self) -> bool:
        """Whether the jump is a multiple of 1024 weeks, so that the true days are known."""
        return self.jump != 0 and self.jump % ROLLOVER_DAYS == 0

    @property
    def true_days(self) -> tuple[int, int]:
        """The first and last day on which they were probably recorded."""
        return self.first - self.jump, self.last - self.jump

    @property
    def seen(self) -> str:
        """What is wrong, in sentences."""
        records = f"The records of {self.station} dated {_period(self.first, self.last)}"
        if self.is_rollover:
            direction = "late" if self.jump > 0 else "early"
            return (
                f"{records} are {abs(self.jump) // 7} weeks {direction}, as after a rollover of the "
                f"GPS week: they fit {_period(*self.true_days)}. They are left out."
            )
        jump = f", after a jump of {self.jump:,} days" if self.jump else ""
        return f"{records} lie in the future{jump}. They are left out."

    @property
    def advice(self) -> str:
        """What to do, in sentences."""
        key = f"start: {day_name(self.first)}" if self.jump < 0 else f"end: {day_name(self.last)}"
        correction = "Correct the dates in their headers"
        if self.is_rollover:
            correction += f" by {-self.jump:+} days"
        return f"{correction}. If the dates are right, set {key}."


def _period(first: int, last: int) -> str:
    return day_name(first) if first == last else f"{day_name(first)} to {day_name(last)}"
