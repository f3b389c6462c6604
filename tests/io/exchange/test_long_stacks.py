"""Synthetic imports whose stacks are longer than a day, overlap, or have an even number of samples."""

from datetime import date, timedelta

import numpy as np
import pytest
import xarray as xr
from scipy.signal import butter, sosfiltfilt

from codaflow.core.errors import InputError
from codaflow.measure import measure
from codaflow.pipeline.planning.checks import check_plan
from codaflow.results.correlogram import read_correlogram, write_correlogram
from tests.direct import planned
from tests.io.exchange import programs
from tests.io.exchange.programs import AXES, LAG, RATE, imported, sac, wave
from tests.io.exchange.test_init import init

PATTERN = "{first}-{second}-{date}"
STARTS = ["2020-01-01", "2020-01-18", "2020-03-30"]


def uneven(folder):
    for start in STARTS:
        sac(folder / "in" / f"A-B-{start}")


@pytest.mark.parametrize(("stamp", "days_before"), [(None, 0), ("centre", 15), ("end", 30)])
def test_a_long_stack_lies_at_its_start_and_keeps_its_length(tmp_path, stamp, days_before):
    uneven(tmp_path)
    (data,) = imported(tmp_path, pattern=PATTERN, stack="31d", stamp=stamp)
    write_correlogram(tmp_path / "pair.nc", data, {})
    data = read_correlogram(tmp_path / "pair.nc")
    np.testing.assert_array_equal(data.time[data.rows], np.array(STARTS, "datetime64[D]") - days_before)
    assert data.time_attributes() == {"stack_seconds": 31 * 86_400, "step_seconds": 86_400}


def test_init_takes_moving_stacks_if_there_are_no_days(tmp_path):
    programs.msnoise(tmp_path / "in" / "005_DAYS")
    plan, _ = init(tmp_path)
    assert plan.study.imports["noise"].stack == 5 * 86_400 and not plan.imported("noise").strays
    # MSNoise names a moving stack by its last day.
    assert np.datetime64(plan.span_of("noise")[0], "D") == np.datetime64("2020-02-24")


@pytest.mark.parametrize(
    ("keys", "measurement", "message"),
    [
        ({"stack": "36h"}, {}, "must be whole days"),
        ({"stamp": "end"}, {}, "only for SAC files of stacks longer than a day"),
        ({"stack": "30d"}, {"smooth": "10d"}, "smooth is no longer than this"),
    ],
)
def test_what_long_stacks_cannot_do_is_refused(tmp_path, keys, measurement, message):
    uneven(tmp_path)
    study = {
        "imports": {"old": AXES | {"pattern": PATTERN} | keys},
        "measurements": {"m": {"correlation": "old", "coda": [2, 7], **measurement}},
    }
    with pytest.raises(InputError, match=message):
        check_plan(planned(tmp_path, study))


@pytest.mark.parametrize(
    ("first_lag", "header", "keys"),
    [(-10, -10, {}), (-10, -20, {"zero_lag": "centre"}), (-9.975, -9.975, {})],
    ids=["by the header", "a wrong header", "between two samples"],
)
def test_an_even_number_of_samples_keeps_its_lags(tmp_path, first_lag, header, keys):
    sac(tmp_path / "in" / "A-B-20200101", wave(lag=first_lag + np.arange(400) / RATE), b=header)
    (data,) = imported(tmp_path, pattern=PATTERN, **keys)
    np.testing.assert_allclose(data.values[0], wave(lag=data.lag), atol=0.002 * wave().max())


def test_init_knows_correlations_without_station_or_date_and_finds_their_table(tmp_path):
    rows = ["file,time,first,second"]
    for number, start in enumerate(STARTS):
        sac(tmp_path / "in" / "sac" / f"{number}.sac", wave()[:-1], b=-20.0)
        rows.append(f"{number}.sac,{start},XX.A,XX.B")
    (tmp_path / "in" / "list.csv").write_text("\n".join(rows))
    plan, text = init(tmp_path)
    assert plan.study.imports["noise"].zero_lag == "centre"
    assert len(*plan.imported("noise").stacks.values()) == 3
    assert "do not say how long a stack is" in text


def band_noise(draw, rows, band=(1, 4)):
    noise = sosfiltfilt(
        butter(4, band, "bandpass", fs=RATE, output="sos"), draw.normal(size=(rows, 3 * len(LAG)))
    )
    return noise[:, len(LAG) : 2 * len(LAG)] / noise.std()


def test_the_survey_finds_a_coda_beside_stronger_waves_that_do_not_repeat(tmp_path):
    draw = np.random.default_rng(0)
    noise = 0.003 * band_noise(draw, 20) + 0.3 * band_noise(draw, 20, (0.2, 0.5))
    for day, row in enumerate(noise):
        sac(tmp_path / "in" / f"XX.A_XX.B_{date(2020, 1, 1) + timedelta(day):%Y%m%d}.sac", wave() + row)
    plan, text = init(tmp_path)
    low, high = plan.study.measurements["coda"].band
    assert 0.9 <= low < high <= 4 and "repeats best" in text


def overlapping(dvv, noise, length, step, **keys):
    """The measurement of means over ``length`` days, one every ``step`` days, and their true dv/v."""
    starts = np.arange(0, len(dvv) - length + 1, step)
    days = np.array([wave(change) for change in dvv]) + noise
    stacks = np.array([days[start : start + length].mean(axis=0) for start in starts])
    attrs = {"stack_seconds": length * 86_400, "step_seconds": 86_400}
    array = xr.DataArray(stacks, {"time": np.datetime64("2020-01-01", "D") + starts, "lag": LAG}, attrs=attrs)
    result = measure(array, coda=[1, 8], **keys).isel(time=starts)
    return result, np.array([dvv[start : start + length].mean() for start in starts])


@pytest.mark.filterwarnings("ignore:dv/v is")
def test_overlapping_stacks_keep_the_size_of_a_change():
    """Twins have the same noise and opposite dv/v. Rows that count as independent would shrink it."""
    dvv = 0.002 * np.sin(2 * np.pi * np.arange(120) / 120)
    gains = []
    for seed in range(3):
        noise = 0.07 * band_noise(np.random.default_rng(seed), len(dvv))
        (up, true), (down, _) = (overlapping(sign * dvv, noise, 20, 4) for sign in (1, -1))
        gains.append(np.polyfit(true, (up["dvv"] - down["dvv"]) / 2, 1)[0])
    assert np.mean(gains) == pytest.approx(1, abs=0.1)
    assert up.attrs["stack_seconds"] == 20 * 86_400
    # The noise that neighbours share is not taken for a lasting change of the coda.
    assert (up["dvv_random_error"] / up["dvv_error"]).median() > 0.7


def test_the_survey_finds_a_coda_under_a_drifting_clock(tmp_path):
    noise = 0.003 * band_noise(np.random.default_rng(0), 12)
    for day, row in enumerate(noise):
        sac(tmp_path / "in" / f"XX.A_XX.B_202001{1 + day:02}.sac", wave(lag=LAG - 0.12 * (day - 6)) + row)
    plan, text = init(tmp_path)
    assert plan.study.measurements["coda"].correct_clock and "repeats best" in text
