import numpy as np
import obspy
import pandas as pd
import pytest
from scipy.signal import correlate
from scipy.special import erfc, exp1, j0

from codaflow.core.errors import InputError
from codaflow.core.times import day_number
from codaflow.results import store
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.fields import Field
from codaflow.synthetic.layout import recorded_steps
from codaflow.synthetic.truth import write_truth
from codaflow.synthetic.waveforms import write_days
from tests.direct import generate

STUDY = {
    "start": "2020-01-01",
    "end": "2020-01-04",
    "synthetic": {
        "stations": {"A": [0, 0], "B": [3000, 0]},
        "origin": [45, 7],
        "record": "10min",
        "medium": {"sources": 1, "back_azimuth": [270, 270], "scattered": "50%", "turnover": "1%"},
        "outages": [{"start": "2020-01-02", "end": "2020-01-02", "stations": "B"}],
        "dvv": {"drop": {"type": "step", "time": "2020-01-03", "size": "-10%"}},
    },
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return generate(tmp_path_factory.mktemp("synthetic"), STUDY)


def truth_of(folder, days, **settings):
    outputs = {name: folder / name for name in ("truth", "weather", "earthquakes", "gnss")}
    first = day_number("2020-01-01")
    write_truth(Synthetic.parse(settings), first, first + days - 1, outputs)
    return store.load(outputs["truth"]), pd.read_csv(outputs["weather"])


def test_obspy_reads_it_as_an_sds_archive_with_its_stations(made):
    from obspy.clients.filesystem.sds import Client
    from obspy.geodetics import gps2dist_azimuth

    start = obspy.UTCDateTime("2020-01-01")
    stream = Client(str(made / "sds")).get_waveforms("SY", "*", "", "BH?", start, start + 4 * 86_400)
    assert len(stream) == 3 * (4 + 3) and {len(trace) for trace in stream} == {15_000}
    inventory = obspy.read_inventory(made / "stations.xml")
    assert 0.5e-7 < stream[0].remove_sensitivity(inventory).data.std() < 2e-7
    a, b = inventory[0]
    assert gps2dist_azimuth(a.latitude, a.longitude, b.latitude, b.longitude)[:2] == pytest.approx(
        (3000, 90), abs=0.1
    )


@pytest.mark.parametrize(("day", "seconds"), [(1, 1.5), (3, 1.5 / 0.9)])
def test_a_wave_from_the_west_reaches_the_eastern_station_later_and_slows_down(made, day, seconds):
    a, b = (obspy.read(made / f"sds/2020/SY/{name}/BHZ.D/*.00{day}")[0].data.astype(float) for name in "AB")
    assert (correlate(b, a).argmax() - len(a) + 1) / 25 == pytest.approx(seconds, abs=0.021)


def test_a_day_is_the_same_in_whichever_job_it_falls(made, tmp_path):
    write_days(
        Synthetic.parse(STUDY["synthetic"]),
        "A",
        [day_number("2020-01-04")],
        made / "truth.nc",
        tmp_path,
        tmp_path / "list",
    )
    name = "2020/SY/A/BHN.D/SY.A..BHN.D.2020.004"
    assert (tmp_path / name).read_bytes() == (made / "sds" / name).read_bytes()


def test_true_healing_is_the_relaxation_function(tmp_path):
    quakes = [{"time": "2020-01-01T00:05", "drop": "2%"}]
    truth, _ = truth_of(
        tmp_path,
        101,
        step="10min",
        record="1d",
        earthquakes=quakes,
        dvv={"q": {"type": "relaxation", "tau_max": "250d"}},
    )
    days = np.array([1, 10, 100])
    expected = -0.02 * (exp1(days / 250) - exp1(days * 24.0)) / np.log(6000)
    np.testing.assert_allclose(truth["dvv"][144 * days], expected, rtol=1e-5)


def test_true_heat_lags_and_true_water_drains(tmp_path):
    changes = {
        "heat": {"type": "thermal", "depth": 1.25, "swing": "1%"},
        "water": {"type": "reservoir", "decay": 0.02, "swing": "4%"},
    }
    truth, weather = truth_of(tmp_path, 1461, dvv=changes)
    (heat, water), weather = truth["contribution"].values, weather[-1461:]
    annual = np.exp(-2j * np.pi * np.arange(1461) / 365.25)
    assert np.angle((weather["temperature"] @ annual) / (heat @ annual)) * 365.25 / (
        2 * np.pi
    ) == pytest.approx(22.93, abs=0.5)
    dry = np.convolve(weather["rain"], np.ones(3), "valid") == 0
    rise = np.diff(water)
    np.testing.assert_allclose((rise[1:] / rise[:-1])[dry], np.exp(-0.02), rtol=1e-6)
    assert (rise[1:][dry] > 0).all() and np.ptp(water) == pytest.approx(0.04)
    assert weather["rain"].sum() / 4 == pytest.approx(1500, rel=0.15)


def test_a_deep_sensor_feels_the_water_table_more_in_the_later_coda(tmp_path):
    kernel = {"diffusivity": 3e5, "sensor_depth": 1100, "free_surface": False, "lapse_time": "8s"}
    water = {"type": "reservoir", "decay": 0.02, "swing": "1%", "rest_depth": 100, "kernel": kernel}
    truth, _ = truth_of(tmp_path, 10, dvv={"water": water})
    lapse = truth["lapse"].sel(lapse=slice(1, 30)).values
    closed = erfc(1000 / np.sqrt(3e5 * lapse)) / np.sqrt(lapse) / (erfc(1000 / np.sqrt(2.4e6)) / np.sqrt(8))
    np.testing.assert_allclose(truth["lapse_factor"][0].sel(lapse=lapse), closed, rtol=1e-4)


def test_gnss_moves_with_the_plate_the_load_and_a_jump(tmp_path):
    station = {
        "velocity": [365.25, 0, 0],
        "follows": {"load": {"horizontal": 10, "azimuth": 180, "up": -20}},
        "jumps": [{"time": "2020-03-01", "size": [7, 0, 0]}],
        "scatter": [0, 0, 0],
    }
    load = {"type": "loading", "swing": "1%", "smooth": "31d"}
    truth, weather = truth_of(tmp_path, 366, dvv={"load": load}, gnss={"G1": station})
    moved, dvv = pd.read_csv(tmp_path / "gnss"), truth["dvv"].values
    assert moved["east (mm)"].values == pytest.approx(np.arange(366) + 7 * (moved["date"] >= "2020-03-01"))
    assert moved[["north (mm)", "up (mm)"]].values == pytest.approx(np.outer(dvv, [-1000, -2000]), abs=0.006)
    assert (
        weather["rain"].rolling(31, center=True).mean()[-366:].reset_index(drop=True).corr(pd.Series(dvv))
        > 0.9999
    )


def test_rain_comes_in_spells_of_the_given_period(tmp_path):
    _, weather = truth_of(tmp_path, 2000, weather={"rainy_season": "2y", "rain_cycle": {"period": "65d"}})
    amplitude = np.abs(np.fft.rfft(weather["rain"] - weather["rain"].mean()))
    assert len(weather) / amplitude.argmax() == pytest.approx(65, abs=1)


def test_records_start_when_asked_and_an_earthquake_may_have_its_own():
    quakes = [{"time": "1970-01-02T03:30:00"}, {"time": "1970-01-03T03:30:00", "record_around": ["2h", "3h"]}]
    given = {"step": "1h", "record": "2h", "record_at": ["10h", "20h"], "record_around": ["0s", "1h"]}
    settings, regular = Synthetic.parse(given | {"earthquakes": quakes}), [10, 11, 20, 21]
    steps = [recorded_steps(settings, day) for day in range(3)]
    assert steps == [regular, [3, 4, *regular], [1, 2, 3, 4, 5, 6, *regular]]
    for start in ("23h", "90min"):
        with pytest.raises(InputError, match="record_at"):
            Synthetic.parse(given | {"record_at": start})


def test_layers_hold_up_to_a_frequency_and_the_medium_above_it():
    given = {"stations": {"A": [0, 0], "B": [100, 0]}, "components": "Z", "layers": {"vs": 1000, "up_to": 3}}
    medium = {"sources": 1, "back_azimuth": [270, 270], "velocity": 500, "scattered": 0}
    settings, frequencies = Synthetic.parse(given | {"medium": medium}), np.linspace(1, 5, 4001)
    a, b = (Field(settings, station, 0, frequencies).spectra(0, 0, 0, 0)[0] for station in "AB")
    high, low = frequencies >= 3, frequencies < 3
    assert (b / a)[high] == pytest.approx(np.exp(-2j * np.pi * frequencies[high] * 100 / 500), abs=1e-3)
    expected = j0(2 * np.pi * frequencies[low] * 100 / 919).mean()
    assert np.mean(b[low] * a[low].conj()) == pytest.approx(expected, abs=0.06)
