import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.core.statistics import robust_std
from codaflow.core.times import day_name, day_number, middles, to_days, to_time
from tests.support import ENVIRONMENT


def test_known_times_in_days():
    assert to_days([date(1970, 1, 2), datetime(1969, 12, 31, 18)]).tolist() == [1, -0.25]
    assert np.isnan(to_days(np.datetime64("NaT", "s")))
    assert middles(np.datetime64("2020-01-01"), 600) == np.datetime64("2020-01-01T00:05")


@given(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)))
def test_a_time_comes_back_to_the_millisecond_and_lies_in_its_day(moment):
    time = np.datetime64(moment, "ms")
    assert to_time(to_days(time)) == time
    assert day_name(to_days(time)) == day_name(day_number(moment.date())) == moment.date().isoformat()


def test_planning_can_import_the_module_without_numpy():
    code = "import sys, codaflow.core.times; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, check=True)


def test_the_robust_standard_deviation_is_that_of_normal_noise_despite_outliers():
    noise = np.random.default_rng(0).normal(0, 2, 100_000)
    noise[::500] = 1e6
    assert robust_std(noise) == pytest.approx(2, rel=0.015)
