"""Maps by inversion: the kernels' check values, and truths from random walks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.analyses.place.free_path import estimate_free_path
from codaflow.analyses.place.grid import Grid
from codaflow.analyses.place.kernels import kernels_at, pair_rows, scattered_energy
from codaflow.analyses.places import Places
from codaflow.core.errors import InputError, SettingError
from codaflow.pipeline.planning.analyses import input_files
from tests.analyses.walks import SPEED, Walked, located, network, write_measurement
from tests.direct import planned

DISC, FREE_PATH = np.array([2000, -1000, 3500]), 5000
PLACE = {"type": "place", "measurement": "m", "mean_free_path": "5km", "cell": "1800m"}


@pytest.fixture(scope="module")
def walked():
    return Walked(network(5, columns=4, rows=3), FREE_PATH, [DISC], 6000)


def noisy(values, error=1e-4):
    return values + error * np.random.default_rng(0).normal(size=np.shape(values))


def integrals(apart, path, free_path):
    """Of both kernels over the plane, in elliptic coordinates."""
    top, turn = np.arccosh(path / apart), np.pi * (np.arange(100) + 0.5) / 100
    out, around = (own.ravel() for own in np.meshgrid(top * np.sin(turn / 2), turn))
    first, second = (apart / 2 * (np.cosh(out) + sign * np.cos(around)) for sign in (1, -1))
    area = first * second * np.sqrt(top**2 - out**2) * (np.pi / 100) ** 2
    return kernels_at(first, second, apart, path, free_path, 0 * first) @ area


def test_check_values():
    assert scattered_energy(1, 5, 2) == pytest.approx(0.015444, abs=1e-6)
    middle = np.array([0.5])
    assert kernels_at(middle, middle, 1.0, 5.0, 2.0, 0 * middle)[1, 0] == pytest.approx(1.009, abs=1e-3)
    assert integrals(1.0, 5.0, 2.0) == pytest.approx([5, 6.72], abs=0.01)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(0.05, 0.8), st.floats(0.05, 3))
def test_the_kernels_have_their_known_integrals(apart, free_path):
    slack = np.sqrt(1 - apart**2)
    known = [1, slack - free_path * np.expm1(-slack / free_path)]
    assert integrals(apart, 1.0, free_path) == pytest.approx(known, rel=0.02)


def test_the_rows_give_the_time_that_walkers_spend_in_a_disc(walked):
    grid = Grid(Places([], *walked.stations.T, False), 20_000, cell=1200)
    inside = np.linalg.norm(grid.points - DISC[:2], axis=1) < DISC[2]
    inside = inside * np.pi * DISC[2] ** 2 / (grid.area @ inside)  # whole cells miss its area
    pairs = zip(walked.stations[walked.ends], SPEED * walked.windows, strict=True)
    rows = np.array([pair_rows(grid, ends, paths, FREE_PATH) for ends, paths in pairs])
    assert rows[:, 0].sum(axis=1) == pytest.approx(1)
    assert np.std(rows[:, 0] @ inside - walked.share[:, 0]) < 0.1 * walked.share.mean()
    assert np.mean(rows[:, 0] @ inside) == pytest.approx(walked.share.mean(), rel=0.05)


def test_the_mean_free_path_comes_back(walked):
    found = estimate_free_path(walked.correlograms(), (2, 6), SPEED)
    assert FREE_PATH / 2 < found.low < FREE_PATH < found.high < 2 * FREE_PATH
    with pytest.raises(InputError, match="fewer than three pairs have a coda above the noise"):
        estimate_free_path(walked.correlograms(noise=1e4), (2, 6), SPEED)


def test_a_drop_and_new_scatterers_are_placed_and_the_verdict_is_carried(results, walked):
    after = np.arange(13) >= 10
    dvv = noisy(-0.01 * walked.share * after)
    dvv[2:, 12] = np.nan
    coherence = noisy(0.9 * np.exp(-SPEED * 2e-5 * walked.dwell / 2 * after), 0.002)
    write_measurement(results, walked, dvv, 1e-4, coherence, verdict="doubtful", doubts=[{"cause": "clock"}])
    found, table = results.analyse(draw=True, dates=["2016-01-03", "2016-01-11", "2016-01-13"], **PLACE)
    x, y, area = found["x"].values, found["y"].values, np.pi * DISC[2] ** 2
    far, size = located(x, y, found["dvv"].values[1], DISC)
    assert far < 0.5 and size == pytest.approx(-0.01 * area, rel=0.3)
    far, size = located(x, y, -found["scattering"].values[1], DISC)
    assert far < 0.5 and size == pytest.approx(-2e-5 * area, rel=0.3)
    assert found["scattering"].min() >= 0
    assert 0.5 < (found["dvv"] / found["dvv_noise"])[0].std() < 1.5
    assert found["dvv"][2].isnull().all() and "No map for 2016-01-13" in found.attrs["notes"]
    assert found["dvv"][1, 0, 0].isnull() and found["dvv_resolution"].sel(x=0, y=0, method="nearest") > 0.8
    shown = found["dvv"][1].notnull()
    assert (found["dvv_checkerboard"] * found["checkerboard"]).where(shown).mean() > 0.3
    assert "doubtful (clock)" in found.attrs["notes"] and set(table["verdict"]) == {"doubtful"}


def test_a_uniform_change_comes_back_on_a_cf_grid_across_180_degrees(results, walked):
    write_measurement(results, walked, noisy(np.full((len(walked.ends), 1), -0.002)), 1e-4, origin=(180, -38))
    found, table = results.analyse(**PLACE)
    assert table["dvv"].to_numpy() == pytest.approx(-0.002, rel=0.05) and len(table) > 50
    assert "uniform" in found.attrs["findings"] and "Decorrelation is not mapped" in found.attrs["notes"]
    assert found["dvv"].dims == ("time", "latitude", "longitude")
    assert found[found["dvv"].grid_mapping].grid_mapping_name == "latitude_longitude"
    assert np.diff(found["longitude"]) == pytest.approx(1800 / 111_195 / np.cos(np.radians(38)), rel=0.01)
    assert found["longitude"][0] < 180 < found["longitude"][-1]


def test_errors_that_are_too_small_are_raised(results, walked):
    write_measurement(results, walked, noisy(-0.01 * walked.share, 5e-4), 1e-4)
    found = results.analyse(**PLACE)[0]
    assert found["dvv_misfit"].item() == pytest.approx(5, rel=0.3)
    assert "times their errors" in found.attrs["notes"]


def study(stations=3, pairs="cross_station", **keys):
    places = {"A": [0, 0], "B": [900, 0], "C": [0, 800]}
    return {
        "start": "2020-01-01",
        "end": "2020-01-02",
        "synthetic": {
            "stations": dict(list(places.items())[:stations]),
            "components": "Z",
            "sampling_rate": 20,
        },
        "correlations": {"c": {"pairs": pairs, "sampling_rate": 20, "band": [2, 6], "max_lag": "9s"}},
        "measurements": {"m": {"correlation": "c", "coda": [2, 6]}},
        "analyses": {"it": {"type": "place", "measurement": "m", "velocity": 1000, **keys}},
    }


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"velocity": None}, "need the waves' speed"),
        ({"velocity": 2.5}, "write 2500"),
        ({"velocity": 100}, "before the coda window ends"),
        ({"stations": 2}, "stations at three places"),
        ({"pairs": "auto"}, "mean_free_path: to estimate it"),
        ({"cell": "1m"}, "between 19m and 603m"),
    ],
)
def test_bad_input_is_refused_before_any_job(tmp_path, keys, message):
    with pytest.raises((InputError, SettingError), match=message):
        planned(tmp_path, study(**keys))


def test_correlograms_are_read_only_to_estimate_the_mean_free_path(tmp_path):
    assert len(input_files(planned(tmp_path, study()), "analyses", "it")["correlograms"]) == 3
    assert not input_files(planned(tmp_path, study(mean_free_path="1km")), "analyses", "it")["correlograms"]
