"""Tones, changing sources and changes of sensor, read back with ObsPy."""

import numpy as np
import obspy
import pytest
import yaml
from scipy.signal import correlate, welch

from codaflow.core.errors import InputError
from codaflow.core.times import day_number
from codaflow.study.shipped import shipped_studies
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.waveforms import write_days
from tests.direct import Direct, generate, planned

PERIOD = {"start": "2020-01-01", "end": "2020-01-04"}
CHANGES = [
    {"start": "2020-01-04", "channel": "EH", "location": "10"},
    {"start": "2020-01-02", "components": "Z", "corner": 1},
    {"start": "2020-01-03", "components": "N", "reversed": True, "stations": "A"},
]
TWO = {"stations": {"A": [0, 0], "B": [3000, 0]}, "record": "10min"}


def made(folder, end=PERIOD["end"], **synthetic):
    folder.mkdir(exist_ok=True)
    return generate(folder, PERIOD | {"end": end, "synthetic": TWO | synthetic})


def days(folder, station="A", component="Z"):
    files = sorted(folder.glob(f"sds/*/SY/{station}/??{component}.D/*"), key=lambda file: file.suffix)
    return [obspy.read(file)[0] for file in files]


@pytest.fixture(scope="module")
def kind(tmp_path_factory):
    return made(tmp_path_factory.mktemp("kind"))


def test_a_tone_has_its_strength_harmonic_hours_and_stations(kind, tmp_path):
    tone = {"frequency": 2, "strength": 3, "harmonics": 2, "hours": ["0s", "5min"], "stations": "A"}
    folder = made(tmp_path, tones=[tone])
    noise = days(kind)[0].data
    added = days(folder)[0].data - noise
    amplitudes = np.abs(np.fft.rfft(added[:7500])) / 7500 * 2**0.5
    assert amplitudes[[600, 1200]] / noise.std() == pytest.approx([3, 1.5], rel=0.1)
    assert not added[7500:].any() and days(folder, "B") == days(kind, "B")


def test_a_tone_wanders_alike_at_all_stations(tmp_path):
    tones = [{"frequency": 2, "strength": 5, "wander": "2%"}]
    folder = made(tmp_path, "2020-02-09", tones=tones, components="Z", record="2min")
    a, b = (
        np.array([np.abs(np.fft.rfft(day.data, 25_000)).argmax() / 1000 for day in days(folder, station)])
        for station in "AB"
    )
    assert a == pytest.approx(b, abs=0.002)
    assert a.mean() == pytest.approx(2, rel=0.01) and a.std() == pytest.approx(0.04, rel=0.3)


def test_a_source_swings_in_strength_spectrum_and_direction(tmp_path):
    # 2020-01-03 and 2020-01-04 are an even and an odd number of days from 1970: the cycle's two extremes.
    season = {"period": "2d", "strength": "50%", "spectrum": "20%", "direction": 30}
    medium = {"sources": 1, "back_azimuth": [240, 240], "scattered": 0, "peak": 2, "seasonal": season}
    folder = made(tmp_path, medium=medium, local_noise=0)
    for day, (counts, peak, delay) in {2: (150, 2.4, 1.5), 3: (50, 1.6, 0.75)}.items():
        a, b = (days(folder, station)[day].data.astype(float) for station in "AB")
        frequencies, power = welch(a, 25, nperseg=500)
        assert a.std() == pytest.approx(counts, rel=0.05)
        assert np.exp(
            np.average(np.log(frequencies[1:]), weights=(power / frequencies.clip(1e-9))[1:])
        ) == pytest.approx(peak, rel=0.05)
        assert (correlate(b, a).argmax() - len(a) + 1) / 25 == pytest.approx(delay, abs=0.03)


def test_daily_strengths_fill_their_limits_and_are_shared_by_the_stations(tmp_path):
    medium = {"sources": 1, "scattered": 0, "daily": {"strength": "80%"}}
    folder = made(tmp_path, "2020-02-09", medium=medium, local_noise=0, components="Z", record="2min")
    a, b = (np.array([day.data.std() / 100 for day in days(folder, station)]) for station in "AB")
    assert a == pytest.approx(b, rel=0.01) and 0.18 < a.min() < 0.4 and 1.6 < a.max() < 1.9


def test_the_stationxml_and_the_plan_match_changed_sensors(kind, tmp_path):
    folder = made(tmp_path, sensor_changes=CHANGES)
    inventory = obspy.read_inventory(folder / "stations.xml")
    assert [day.id for day in days(folder)] == ["SY.A..BHZ"] * 3 + ["SY.A.10.EHZ"]
    assert (days(folder, "A", "N")[3].data == -days(kind, "A", "N")[3].data).all()
    assert (days(folder, "B", "N")[3].data == days(kind, "B", "N")[3].data).all()
    for component in "ZNE":
        for new, old in zip(days(folder, "A", component), days(kind, "A", component), strict=True):
            stated = inventory.get_response(new.id, new.stats.starttime + 1)
            response = stated.get_evalresp_response(0.04, len(new))[0] / 1e9
            assert np.abs(np.fft.irfft(np.fft.rfft(old.data) * response) - new.data).max() < 2
            if component == "Z" and new.stats.starttime.day > 1:
                assert response[600] == pytest.approx(0.5**0.5 * 1j, abs=1e-3)  # at the corner
    plan = planned(tmp_path, PERIOD | {"synthetic": TWO | {"sensor_changes": CHANGES}})
    expected = {file.path for name in plan.channels for _, file in plan.catalogue.files(name, *plan.span)}
    assert expected == {file.relative_to(folder / "sds").as_posix() for file in folder.rglob("SY.*")}


def test_a_day_is_the_same_in_any_job(tmp_path):
    change = {"strength": "50%", "spectrum": "10%", "direction": 20}
    faults = {
        "tones": [{"frequency": 2, "wander": "1%"}],
        "medium": {"peak": 2, "daily": change, "seasonal": change, "turnover": "5%"},
        "sensor_changes": CHANGES,
    }
    folder, alone = made(tmp_path, **faults), tmp_path / "alone"
    settings = Synthetic.parse(Synthetic.parse(TWO | faults).settings())
    write_days(settings, "A", [day_number("2020-01-04")], folder / "truth.nc", alone, tmp_path / "list.json")
    same = [
        file.read_bytes() == (folder / "sds" / file.relative_to(alone)).read_bytes()
        for file in alone.rglob("SY.*")
    ]
    assert same == [True] * 3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"tones": [{"frequency": 5, "harmonics": 3}]}, "tones.0.*reaches 15 Hz"),
        ({"tones": [{"frequency": 5, "stations": "X"}]}, "defines no 'X'"),
        ({"medium": {"daily": {"spectrum": "5%"}}}, "medium.peak"),
        ({"sensor_changes": [{"start": "2020-01-02"}]}, "changes nothing"),
        ({"components": "Z", "sensor_changes": CHANGES[2:], **TWO}, "record only Z"),
    ],
)
def test_impossible_faults_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Synthetic.parse(given)


def test_in_the_shipped_study_remove_lines_uncovers_the_drop(tmp_path):
    study = yaml.safe_load(shipped_studies()["synthetic/unkind"].read_text("utf-8"))
    period = {"start": "2020-01-13", "end": "2020-01-18"}
    folder = generate(tmp_path, period | {"synthetic": study["synthetic"]})
    errors = {}
    for name, entry in study["correlations"].items():
        archive = {"waveforms": {"archive": str(folder / "sds")}, "correlations": {name: entry}}
        (tmp_path / name).mkdir()
        dvv = Direct(tmp_path / name, archive).dvv(coda=["2s", "10s"], max_change="4%")["dvv"].values
        errors[name] = np.std(dvv - np.repeat([0, -0.005], 3))
    assert errors["plain"] > 0.004 and errors["without_lines"] < 0.001
