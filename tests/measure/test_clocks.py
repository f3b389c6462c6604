"""Clock errors of any size are named, and the advice works. All but the last test use synthetic noise."""

import json
import re

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
import yaml
from scipy.signal import decimate

from codaflow.core.times import DAY, YEAR
from tests.measure.doublets import correlogram
from tests.measure.field import measured
from tests.support import real_data

DROP = -0.005
LINKS = {
    "XX.A..HHZ-XX.B..HHZ": 1,
    "XX.A..HHZ-XX.C..HHZ": 0,
    "XX.B..HHZ-XX.C..HHZ": -1,
}  # the sign of B's error
FIXED = {"reference": {"start": "2020-01-01", "end": "2020-01-10"}}
CAUSAL = FIXED | {"causal": True, "smooth": "3d"}


def network(clock, max_lag=16, noise=0.3):
    """Three stations, of which B has the ``clock`` error (day,). The velocity drops at half-time."""
    dvv = DROP * (np.arange(len(clock)) >= len(clock) // 2)
    # The coda decays over the length of its lags, so short ones are cut from longer ones.
    pairs = [
        correlogram(dvv, sign * clock, noise, name, seed, max_lag=max(max_lag, 24))
        for seed, (name, sign) in enumerate(LINKS.items())
    ]
    coords = {"pair": list(LINKS), "time": pairs[0].time, "lag": pairs[0].lag}
    array = xr.DataArray([pair.values for pair in pairs], coords, attrs={"band": (2, 4)})
    return array.sel(lag=slice(-max_lag, max_lag))


def step(seconds, days=24):
    return seconds * (np.arange(days) >= days // 2)


def drop_of(result):
    before, after = np.array_split(result["dvv"].values, 2)
    return np.nanmean(after[3:]) - np.nanmean(before)


def clock_doubt(result):
    (doubt,) = (doubt for doubt in json.loads(result.attrs["doubts"]) if doubt["cause"] == "clock")
    return doubt


def first_advice(doubt):
    """The first key that the text sets, with its value."""
    return yaml.safe_load(re.search(r"(?:Set|with) (\w+: (?:\[.*?\]|\w+))", doubt["text"])[1])


@pytest.mark.parametrize(
    ("seconds", "max_lag", "keys"),
    [(1, 16, {}), (-2, 16, CAUSAL), (18, 30, {"method": "mwcs", "correct_clock": False}), (37, 50, FIXED)],
)
def test_a_step_is_named_and_its_advice_corrects_it(seconds, max_lag, keys):
    data = network(step(seconds), max_lag)
    doubt = clock_doubt(measured(data, **keys)[0])
    assert f"clock of XX.B moves by {abs(seconds)} s" in doubt["text"]
    assert "2020-01-11" < doubt["start"] < "2020-01-13T01" < doubt["end"] < "2020-01-15"

    cured, causes = measured(data, **keys | first_advice(doubt))
    assert not causes and drop_of(cured) == pytest.approx(DROP, rel=0.07)
    error = cured["clock_error"].values[0]
    np.testing.assert_allclose(error - error[0], step(seconds), atol=0.03)


def test_a_step_beyond_the_lags_is_named_and_the_other_stations_give_the_drop():
    data = network(step(18), max_lag=16)
    doubt = clock_doubt(measured(data, correct_clock=True)[0])
    assert "XX.B moves by 18 s" in doubt["text"] and "max_lag of 29s" in doubt["text"]
    assert first_advice(doubt) == {"select": ["XX.A", "XX.C"]}
    cured, causes = measured(data, correct_clock=True, **first_advice(doubt))
    without_error, _ = measured(network(step(0)), select=["XX.A", "XX.C"])
    assert not causes and drop_of(cured) == pytest.approx(drop_of(without_error), rel=0.02)


@pytest.mark.parametrize(("seconds", "keys"), [(3, {}), (3, FIXED | {"causal": True}), (1.5, CAUSAL)])
def test_a_drift_of_many_periods_is_named_and_corrected(seconds, keys):
    clock = np.linspace(0, seconds, 60)
    data = network(clock)
    doubt = clock_doubt(measured(data, **keys)[0])
    assert float(re.search(r"XX\.B moves by (\S+) s", doubt["text"])[1]) == pytest.approx(seconds, rel=0.1)
    cured, causes = measured(data, **keys | first_advice(doubt))
    assert not causes and drop_of(cured) == pytest.approx(DROP, rel=0.07)
    assert np.polyfit(clock, cured["clock_error"][0], 1)[0] == pytest.approx(1, abs=0.03)


def test_a_step_in_a_later_part_is_named_from_the_stored_means_and_corrected():
    clock = 2.0 * (np.arange(150) >= 100)
    data = network(clock)
    doubt = clock_doubt(measured(data, **FIXED)[0])
    assert "XX.B moves by 2 s" in doubt["text"] and doubt["start"] < "2020-04-10" < doubt["end"]
    cured, causes = measured(data, **FIXED | first_advice(doubt))
    assert not causes
    np.testing.assert_allclose(cured["clock_error"][0], clock, atol=0.03)


def test_an_arrival_that_changes_sides_is_no_clock():
    data = network(np.zeros(24))
    from_arrival = data["lag"].values - np.where(np.arange(24) < 12, 1.5, -1.5)[:, None]
    data += 20 * np.cos(6 * np.pi * from_arrival) * np.exp(-((from_arrival / 0.25) ** 2))
    result, causes = measured(data, coda=[3, 10], correct_clock=True)
    assert not causes and np.abs(result["clock_error"]).max() < 0.03


def test_the_drift_of_a_seafloor_station_is_the_published_one():
    """Naranjo et al. (2024) give 4.65 s a year for O20. The stacks hold 100 days, and are 50 days apart."""
    folder = real_data("reykjanes")
    stacks, years = {}, []
    for (first, second), files in pd.read_csv(folder / "files.csv").groupby(["first", "second"]):
        samples = [obspy.read(folder / "sac" / file)[0].data[42_000:48_001] for file in files["file"]]
        stacks[f"{first}..HHZ-{second}..HHZ"] = decimate(np.array(samples, float), 10)
        years.append([int(file.split("_")[2]) / DAY / YEAR for file in files["file"]])
    time = pd.date_range("2014-08-28", periods=5, freq="50D")
    coords = {"pair": list(stacks), "time": time, "lag": np.linspace(-120, 120, 601)}
    data = xr.DataArray(
        list(stacks.values()), coords, attrs={"stack_seconds": 100 * DAY, "step_seconds": 50 * DAY}
    )
    keys = {"coda": [30, 100], "band": [0.15, 0.4]}

    doubt = clock_doubt(measured(data, **keys)[0])
    assert "clock of 4L.O20 moves" in doubt["text"]
    cured, causes = measured(data, **keys | first_advice(doubt))
    rates = [np.polyfit(x, y, 1)[0] for x, y in zip(years, cured["clock_error"].values, strict=True)]
    assert not causes
    np.testing.assert_allclose(rates, [4.8, 4.8, 4.8, -4.8, -4.8], atol=0.5)
