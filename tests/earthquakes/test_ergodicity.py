import numpy as np
import pytest
import xarray as xr

from codaflow.analyses.ergodicity.compute import analyse_ergodicity
from codaflow.analyses.ergodicity.settings import Ergodicity
from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.results.correlogram import Correlogram
from tests.measure.running import settings_of

ROWS, PAIRS, NOISE = 1440, 9, 0.5
LAG = np.arange(-200, 201) / 20
TIME = np.datetime64("2020-01-01T00:00") + np.arange(ROWS)
SERIES = xr.Dataset({"count": ("time", np.ones(ROWS))}, {"time": TIME}, {"stack_seconds": 60})
STRETCH = settings_of(coda=(2, 8), max_change=0.03)
# The least-squares error of a stretch of a 4 Hz wave of unit amplitude, in white noise.
ONE_PAIR = NOISE / np.sqrt(((8 * np.pi * LAG[(np.abs(LAG) >= 2) & (np.abs(LAG) <= 8)]) ** 2).sum() / 2)


def analysed(wander=0.0, stretch=STRETCH, **settings):
    def read(number):
        draw, factor = np.random.default_rng(number), 1 + wander * np.sin(np.arange(ROWS) / 40)[:, None]
        values = np.cos(8 * np.pi * LAG * factor + number) + draw.normal(0, NOISE, (ROWS, len(LAG)))
        pair = Pair("XX.A..HHZ", f"XX.B{number}..HHZ")
        return Correlogram(
            pair,
            TIME,
            LAG,
            np.arange(ROWS),
            values.astype("f4"),
            np.ones(ROWS),
            60,
            (3, 5),
            {"distance": 2000},
        )

    entry = Ergodicity(type="ergodicity", measurement="dvv", **settings)
    return analyse_ergodicity(read, PAIRS, SERIES, stretch, entry)


def test_independent_noise_falls_with_the_root_of_all_data():
    table, *_, summary, _ = analysed(counts=[1, 3, 9], precision=ONE_PAIR / 6)
    assert table["scatter"].values == pytest.approx(
        ONE_PAIR / np.sqrt(table["data_seconds"].values / 60), rel=0.3
    )
    assert summary["power_law"]["exponent"] == pytest.approx(-0.5, abs=0.07)
    assert [need["stack_seconds"] / 60 for need in summary["needed"]] == pytest.approx([36, 12, 4], rel=0.25)


def test_a_change_that_all_pairs_share_does_not_average_away():
    table, *_, summary, _ = analysed(wander=1e-3, stacks=["1min", "10min"], counts=[9], precision=1e-4)
    assert table["scatter"].values == pytest.approx(1e-3 / np.sqrt(2), rel=0.1)
    assert summary["needed"][0]["basis"].startswith("extrapolated")


def test_a_coda_is_counted_from_the_direct_arrival_if_the_measurement_does_so():
    settings = {"stacks": "10min", "counts": 1}
    later = analysed(stretch=settings_of(coda=(0, 6), max_change=0.03, coda_velocity=1000), **settings)[0]
    assert later["scatter"].values == pytest.approx(analysed(**settings)[0]["scatter"].values, rel=0.01)


def test_stacks_that_the_quiet_period_cannot_hold_are_refused():
    with pytest.raises(InputError, match="120 intervals, too few for 6 stacks of 3600 s"):
        analysed(stacks="1h", end="2020-01-01T02:00")
