import numpy as np
import pytest
from numpy.testing import assert_allclose

from codaflow.core.errors import InputError
from codaflow.io.tables.measurement import read_measurement
from codaflow.models.inputs import observations
from codaflow.study.tables import TableMeasurement
from tests.io.tables.reading import measurement, rows, stamps

NAN = np.nan
PUBLISHED = rows(
    "date,dvv,err", "2020-01-01", (3, "D"), ["1,0.1", "2,0", None, "-1,", "0.5,0.2", "1,0.1", "1,0.1"]
)
IRREGULAR = "time,dvv,err\n2020-01-01T03:10:07,1,0.3\n2020-01-01T17:00,3,0.4\n2020-01-03T09:30,5,0.1\n"


def test_percent_becomes_a_fraction_on_the_table_s_own_axis(tmp_path):
    read = measurement(tmp_path, PUBLISHED, unit="percent", error="err", smooth="9d", coda=["1s", "4s"])
    assert stamps(read)[:3] == ["2020-01-01", "2020-01-04", "2020-01-07"]
    assert_allclose(read["dvv"][:5], [0.01, 0.02, NAN, -0.01, 0.005])
    assert_allclose(read["dvv_error"][:5], [0.001, NAN, NAN, NAN, 0.002])
    assert read["count"].values.tolist() == [1, 1, 0, 1, 1, 1, 1]
    described = [read.attrs[key] for key in ("stack_seconds", "smooth_seconds", "coda_start", "coda_end")]
    assert described == [3 * 86400, 9 * 86400, 1, 4]


def test_the_study_s_period_includes_its_last_day(tmp_path):
    assert stamps(measurement(tmp_path, PUBLISHED, "2020-01-10", "2020-01-13", unit="percent")) == [
        "2020-01-10",
        "2020-01-13",
    ]


def test_dt_over_t_changes_sign_but_its_error_does_not(tmp_path):
    read = measurement(tmp_path, "date,m (%),em\n2020-01-01,2,0.5\n", column="m", error="em", scale=-1)
    assert_allclose([read["dvv"][0], read["dvv_error"][0]], [-0.02, 0.005])


@pytest.mark.parametrize(("stamp", "first"), [("centre", "2019-12-30"), ("end", "2019-12-27")])
def test_time_is_the_start_of_the_stack(tmp_path, stamp, first):
    assert stamps(measurement(tmp_path, PUBLISHED, unit="percent", stack="5d", stamp=stamp))[0] == first


def test_irregular_dates_keep_their_days(tmp_path):
    read = measurement(tmp_path, "date,dvv\n2020-01-01,1%\n2020-01-03,2%\n2020-01-08,3%\n")
    assert_allclose(read["dvv"], [0.01, NAN, 0.02, NAN, NAN, NAN, NAN, 0.03])


def test_irregular_times_are_averaged_only_when_asked(tmp_path):
    with pytest.raises(InputError, match=r"are not evenly spaced\. Set 'step'"):
        measurement(tmp_path, IRREGULAR, unit="percent")
    read = measurement(tmp_path, IRREGULAR, unit="percent", error="err", step="1d")
    assert_allclose(read["dvv"], [0.02, NAN, 0.05])
    assert_allclose(read["dvv_error"], [0.0025, NAN, 0.001])
    assert read["count"].values.tolist() == [2, 0, 1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "Set 'unit' to percent or fraction"),
        ({"unit": "fraction"}, "line 2: dv/v would be 100 %"),
        ({"unit": "percent", "error": "sigma"}, "Set 'error' to one of: date, dvv, err"),
        ({"unit": "percent", "start": "2021-01-01"}, "run from 2020-01-01T00:00:00Z to 2020-01-19"),
    ],
)
def test_bad_measurements_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        measurement(tmp_path, PUBLISHED, **keys)


def test_a_table_can_trail(tmp_path):
    rows = "".join(f"2020-01-{day:02},{day / 100}\n" for day in range(1, 21))
    (tmp_path / "dvv.csv").write_text(f"date,dvv\n{rows}")
    keys = {"file": tmp_path / "dvv.csv", "unit": "percent", "causal": True}
    dataset, _ = read_measurement(TableMeasurement.parse(keys | {"smooth": "10d"}))
    observed = observations({"published": dataset})
    assert observed.trailing and observed.smooth == 10
    with pytest.raises(InputError, match="Give its length in 'smooth'"):
        TableMeasurement.parse(keys)
