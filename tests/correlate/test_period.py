"""``start`` and ``end`` with a time of day."""

import pytest

from codaflow.core.errors import InputError
from tests.direct import Direct, planned
from tests.small_archive import small_study, write_days


def study(folder, **period):
    found = small_study(str(folder / "data"), days_per_job=1) | period
    next(iter(found["correlations"].values())).update(window="5min", stack="10min")
    return found


def test_only_the_windows_between_the_times_are_correlated(tmp_path):
    write_days(tmp_path / "data", range(3), seconds=3600)
    timed = Direct(tmp_path, study(tmp_path, start="2020-01-01T00:25", end="2020-01-03 01:20+01:00"))
    found = timed.correlogram()
    assert found.count.tolist() == [1, *[2] * 11]
    assert [str(time)[:16] for time in found.time[found.rows[[0, -1]]]] == [
        "2020-01-01T00:20",
        "2020-01-03T00:10",
    ]
    # The day between is the same job as without the times, and so is not made again.
    whole, (name,) = planned(tmp_path, study(tmp_path)), timed.plan.study.correlations
    jobs = [(name, *whole.units(name), f"2020-01-0{day}") for day in (1, 2, 3)]
    assert [timed.plan.block(*job) == whole.block(*job) for job in jobs] == [False, True, False]


def test_an_end_before_the_start_is_refused_and_a_whole_last_day_is_not(tmp_path):
    write_days(tmp_path / "data", [0], seconds=3600)
    start, end = planned(tmp_path, study(tmp_path, start="2020-01-01T00:30", end="2020-01-01")).study.period
    assert end - start == 23.5 * 3600
    with pytest.raises(InputError, match="before the start"):
        planned(tmp_path, study(tmp_path, start="2020-01-01T00:30", end="2020-01-01T00:10"))
