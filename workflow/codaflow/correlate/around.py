"""The days around events, to which a correlation may be limited."""

from collections.abc import Iterable

from codaflow.core.times import DAY


def days_around(seconds: Iterable[float], before: float, after: float) -> set[int]:
    """The days that hold any time from ``before`` each moment to ``after`` it, all in seconds."""
    return {day for at in seconds for day in range(int((at - before) // DAY), -int((-at - after) // DAY))}
