"""What makes a twin as hard as the real records: wander, late and hourly weather, roots, weak earthquakes."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from codaflow.core.errors import InputError
from codaflow.models import fit
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.changes import lapse_factor
from codaflow.synthetic.scattering import LapseChange, ScatteredField, complex_noise
from tests.synthetic.test_generator import truth_of


def test_wander_has_its_size_and_memory_and_each_is_its_own(tmp_path):
    wander = {"type": "wander", "rms": "0.5%", "memory": "2h"}
    truth, _ = truth_of(tmp_path, 400, step="1h", dvv={"a": wander, "b": wander})
    a, b = truth["change"].values
    assert a.std() == pytest.approx(0.005, rel=0.05)
    assert np.corrcoef(a[2:], a[:-2])[0, 1] == pytest.approx(np.exp(-1), abs=0.04)
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.06


def test_a_table_that_starts_late_hides_weather_that_the_ground_still_feels(tmp_path):
    dvv = {"water": {"type": "reservoir", "swing": "1%", "decay": 0.01}}
    whole, _ = truth_of(tmp_path, 30, dvv=dvv)
    late, weather = truth_of(tmp_path, 30, dvv=dvv, weather={"start": "2020-01-05"})
    assert weather["date"][0] == "2020-01-05" and len(weather) == 26
    assert np.array_equal(late["dvv"], whole["dvv"])


def test_hourly_rain_sums_to_the_days_and_follows_the_low_pressure(tmp_path):
    _, daily = truth_of(tmp_path, 30)
    _, hourly = truth_of(tmp_path, 30, weather={"hourly": {"pressure_lead": "25h"}})
    assert hourly["rain"].values.reshape(-1, 24).sum(axis=1) == pytest.approx(daily["rain"].values, abs=0.01)
    fast = hourly["pressure"] - hourly["pressure"].rolling(48, center=True).mean()
    assert np.argmin([hourly["rain"].corr(fast.shift(lead)) for lead in range(60)]) in (24, 25, 26)


def test_onsets_and_roots_give_what_the_model_of_them_gives(tmp_path):
    gate = {"half_time": "17d", "onsets": ["2020-06-17", "2021-06-21"]}
    water = {"type": "reservoir", "decay": 0.0134, "gate": gate}
    true = water | {"swing": "8%", "transpiration": {"rate": 0.1, "above": 800}}
    truth, weather = truth_of(tmp_path, 730, dvv={"water": true}, weather={"rain": 3000})
    rain = {"rain": weather["rain"].set_axis(pd.to_datetime(weather["date"]))}
    water |= {"forcing": "rain", "porosity": 0.02}
    rooted, bare = (
        fit(truth["dvv"], {"water": water | more}, series=rain).statistics["rms"]
        for more in ({"transpiration": {"rate": 0.1, "root_depth": 10}}, {})
    )
    assert rooted < 2e-4 and bare > 2e-3


def test_weak_earthquakes_have_days_of_their_own_and_no_drop():
    weak = {"count": 9, "start": "2020-01-01", "end": "2020-01-10", "pgv": [1e-4, 1e-3]}
    weak["record_around"] = ["1h", "1h"]
    settings = {"earthquakes": [{"time": "2020-01-04T12:00:00", "drop": "1%"}], "weak_earthquakes": weak}
    settings["step"] = "10min"
    catalogue = Synthetic.parse(settings).catalogue
    assert [one.time.day for one in catalogue] == list(range(1, 11))
    assert all(1e-4 <= one.pgv <= 1e-3 and not one.drop for one in catalogue if one.time.day != 4)
    with pytest.raises(InputError, match="only 9 days are free"):
        Synthetic.parse(settings | {"weak_earthquakes": weak | {"count": 10}})


def growth_with_lag(scattered):
    """dv/v at lags of 10 to 14 s over that at 2 to 6 s, in noise-free correlations; and the truth."""
    kernel = {"diffusivity": 3e5, "sensor_depth": 1100, "free_surface": False, "lapse_time": "8s"}
    water = {"type": "reservoir", "swing": "1%", "decay": 0.02, "rest_depth": 100, "kernel": kernel}
    medium = {"sources": 1, "scattered": scattered, "decay": "8s"}
    places = {code: [0, 0] for code in "ABCD"}
    settings = Synthetic.parse({"stations": places, "medium": medium, "dvv": {"water": water}})
    lapse, frequencies = np.geomspace(0.01, 100, 200), np.fft.rfftfreq(2500, 1 / 25)
    factor = lapse_factor(settings.dvv["water"], lapse)
    correlations = []
    for size in (0, 1e-3):
        change = LapseChange(lapse, factor[None], np.full((1, 1, 1), size))
        fields = [ScatteredField(settings, code, 0, frequencies, change) for code in places]
        spectra = np.array([field.spectra(0, 0, 0, 0) for field in fields])
        source = np.abs(complex_noise(np.random.default_rng([0, 3, 10**6, 0]), len(frequencies))) ** 2
        cross = np.array([a.conj()[:, None] * b for a, b in permutations(spectra, 2)]) / source
        correlations.append(cross * np.exp(-(((frequencies - 2.5) / 0.8) ** 2)))
    lag = np.arange(2500) / 25
    moved, slope = np.fft.irfft(
        [correlations[1] - correlations[0], 2j * np.pi * frequencies * correlations[0]]
    )
    early, late = (
        np.sum(moved * slope * lag * inside) / np.sum((slope * lag) ** 2 * inside)
        for inside in (abs(lag - 4) <= 2, abs(lag - 12) <= 2)
    )
    return late / early, np.interp(12, lapse, factor) / np.interp(4, lapse, factor)


def test_a_lag_is_a_lapse_time_only_where_the_coda_is_weak():
    (weak, true), (strong, _) = growth_with_lag("5%"), growth_with_lag("50%")
    assert weak == pytest.approx(true, rel=0.025)
    assert strong < 0.92 * true
