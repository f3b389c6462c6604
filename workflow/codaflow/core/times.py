"""Days are counted from 1970-01-01, and instants are integer nanoseconds from its start, in UTC.

Planning imports this module, so numpy is imported only by the functions that work on arrays.
"""

from datetime import date, datetime, timedelta
from typing import Any

EPOCH = date(1970, 1, 1)
DAY = 86_400  # seconds
YEAR = 365.25  # days
SECOND_NS = 1_000_000_000
DAY_NS = DAY * SECOND_NS
DAY_US = DAY * 1_000_000


def day_number(day: date | str) -> int:
    return (date.fromisoformat(day) if isinstance(day, str) else day).toordinal() - EPOCH.toordinal()


def day_name(days: float) -> str:
    """The day that holds this time, to the millisecond, as YYYY-MM-DD."""
    return (EPOCH + timedelta(milliseconds=round(float(days) * DAY * 1e3))).isoformat()


def last_day(end: str) -> str:
    """The last day of data that end at this ISO time, as YYYY-MM-DD. Midnight counts to the day before."""
    return (datetime.fromisoformat(end) - timedelta(seconds=1)).date().isoformat()


def instant(moment: datetime) -> int:
    """Nanoseconds of a UTC time that carries no zone."""
    return (moment - datetime(1970, 1, 1)) // timedelta(microseconds=1) * 1000


def to_days(time: Any) -> Any:
    """Dates or numpy times as days with a fraction. A missing time is NaN."""
    import numpy as np

    return (np.asarray(time).astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def to_time(days: Any) -> Any:
    """Days as numpy times, to the millisecond."""
    import numpy as np

    return np.rint(np.asarray(days, float) * (DAY * 1e3)).astype(np.int64).astype("datetime64[ms]")


def iso(time: Any) -> str:
    """A numpy time or a datetime in UTC as text, to the second: 2020-01-31T12:00:00Z."""
    import numpy as np

    return f"{np.datetime_as_string(np.datetime64(time), unit='s')}Z"


def iso_of_days(days: float) -> str:
    """The same for a time that is given in days."""
    return iso(to_time(days))


def middles(time: Any, seconds: float) -> Any:
    """The middles of the intervals of this length that start at these numpy times."""
    import numpy as np

    return time + np.timedelta64(round(500 * float(seconds)), "ms")
