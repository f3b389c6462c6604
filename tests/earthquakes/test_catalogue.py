from datetime import datetime, timedelta

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from codaflow.analyses.shaking.catalogue import Cataloguer
from codaflow.analyses.shaking.peaks import interval_peaks, write_peaks
from codaflow.analyses.shaking.settings import Shaking
from codaflow.core.errors import InputError
from codaflow.io.archive.runs import Run
from codaflow.pipeline.planning.peaks import ShakingPlan
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.stations import write_stations
from codaflow.synthetic.truth import write_truth
from codaflow.synthetic.waveforms import write_days
from tests.support import real_data, write_study

MIDNIGHT, DAY_NUMBER = datetime(2020, 1, 2), 18263
# One of them runs over midnight, and so over two files.
TIMES = [MIDNIGHT + timedelta(seconds=1500 * n - 3) for n in range(-9, 9)]
PGV = np.geomspace(2e-4, 1.3e-2, 18)


def planned(folder, waveforms, **settings):
    entry = {"type": "shaking", **settings}
    study = load_study(
        write_study(folder, {"days_per_job": 30, "waveforms": waveforms, "earthquakes": {"s": entry}})
    )
    plan = Plan(study, cache_folder=folder / "index")
    shaking = ShakingPlan(plan, "s", study.earthquakes["s"])
    shaking.check()
    return plan, shaking


def peak_files(folder, waveforms):
    plan, shaking = planned(folder, waveforms)
    files = {station: [] for station in shaking.stations}
    for station, paths in files.items():
        for block in shaking.blocks(station):
            paths.append(folder / f"{station}_{block}.nc")
            write_peaks(paths[-1], plan.archive, plan.inventory, shaking.block(station, block), None, 5)
    return files


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shaking")
    glitches = [("A", 0, 700), ("B", 3, -200), ("C", 5, 150), ("A", 9, 900), ("B", 12, 800), ("ABC", 14, 750)]
    settings = Synthetic.parse(
        {
            "stations": {"A": [0, 0], "B": [100, 0], "C": [0, 100]},
            "sampling_rate": 10,
            "step": "10min",
            "record": "10min",
            "record_around": ["20min", "20min"],
            "earthquakes": [
                {"time": time, "pgv": pgv} for time, pgv in zip(TIMES, PGV.tolist(), strict=True)
            ],
            "glitches": [
                {"time": TIMES[near] + timedelta(seconds=later), "stations": list(codes), "pgv": 0.02}
                for codes, near, later in glitches
            ],
        }
    )
    outputs = {name: folder / name for name in ("truth", "weather", "earthquakes")}
    write_truth(settings, DAY_NUMBER - 1, DAY_NUMBER, outputs)
    write_stations(settings, folder / "stations.xml")
    for station in "ABC":
        write_days(
            settings, station, [DAY_NUMBER - 1, DAY_NUMBER], folder / "truth", folder / "sds", folder / "list"
        )
    return {"archive": str(folder / "sds"), "inventory": str(folder / "stations.xml")}


@pytest.fixture(scope="module")
def files(archive, tmp_path_factory):
    return peak_files(tmp_path_factory.mktemp("peaks"), archive)


def test_the_catalogue_keeps_the_aftershocks_alone(files):
    found = Cataloguer(files, list(files), Shaking(type="shaking", separation="10min")).detect().dataset
    assert found["pgv"].values == pytest.approx(PGV, rel=0.05)
    assert np.abs(found["time"].values - np.array(TIMES, "datetime64[s]")).max() <= np.timedelta64(5, "s")
    # A glitch minutes from an event must not raise even its own station's PGV.
    assert found["site_pgv"].values == pytest.approx(np.tile(PGV[:, None], 3), rel=0.05)
    reasons = [reason.partition(":")[0] for reason in found["rejected_reason"].values]
    assert reasons == ["not confirmed"] * 5 + ["suspect"] * 3


def test_one_station_alone_tells_glitches_by_their_shape(files):
    settings = Shaking(type="shaking", min_stations=1, separation="1min")
    found = Cataloguer({"SY.A": files["SY.A"]}, ["SY.A"], settings).detect().dataset
    assert found["pgv"].values == pytest.approx(PGV, rel=0.05)


def test_pgv_is_added_to_known_events_and_the_others_say_why_not(files):
    times = [
        datetime(2015, 4, 25),
        TIMES[0] + timedelta(seconds=600),
        TIMES[3],
        TIMES[7] - timedelta(seconds=9),
        TIMES[7],
    ]
    columns = dict.fromkeys(
        ("magnitude", "latitude", "longitude", "depth", "drop"), ("event", np.full(5, 8e3))
    )
    events = xr.Dataset(columns, {"time": ("event", np.array(times, "datetime64[us]"))})
    found = Cataloguer(files, list(files), Shaking(type="shaking", events="known")).add_pgv(events).dataset
    assert found["pgv"].values[[2, 4]] == pytest.approx(PGV[[3, 7]], rel=0.05)
    assert np.isnan(found["pgv"].values[[0, 3]]).all()
    assert found["site_pgv"].values[1].max() < 1e-5
    notes = found["note"].values
    assert (notes[0], notes[2], notes[3]) == ("in a data gap", "", "too close to the next event")
    assert "upper bound" in notes[1]
    assert found["depth"].values[0] == 8


def test_no_event_is_a_result_too(files):
    found = Cataloguer(files, list(files), Shaking(type="shaking", threshold=1)).detect().dataset
    assert found.sizes["event"] == 0
    assert found["daily_pgv"].max() == pytest.approx(0.02, rel=0.1)


def test_pgv_is_refused_without_a_response(archive, tmp_path):
    with pytest.raises(InputError, match="convert counts to m/s"):
        planned(tmp_path, {"archive": archive["archive"]})
    (tmp_path / "places.csv").write_text("station,x,y\nA,0,0\nB,1,0\nC,0,1\n")
    with pytest.raises(InputError, match=r"no response for SY\.A\.\.BHE"):
        planned(tmp_path, {**archive, "inventory": "places.csv"})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"select": "SY.A"}, "min_stations: 1"),
        ({"band": [1, 6]}, "at 4 Hz or lower"),
        ({"site": "SY.D"}, "fits none"),
    ],
)
def test_what_cannot_work_is_refused_before_any_job(archive, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, archive, **settings)


@given(
    st.integers(0, 86_000_000), st.integers(16, 300), st.sampled_from([1, 8, 40]), st.sampled_from([1, 5, 60])
)
def test_each_sample_counts_in_its_own_interval(start, count, rate, resolution):
    velocity, start = np.random.default_rng(count).normal(size=count).astype(np.float32), start // 125 / 8
    at, heights, _ = interval_peaks(Run.regular(velocity, rate, start), velocity, resolution)
    own = (start + np.arange(count) / rate + 1e-9) // resolution
    assert dict(zip(at, heights, strict=True)) == {
        n: np.abs(velocity[own == n]).max() for n in np.unique(own)
    }


def test_hiclimb_has_two_earthquakes_and_a_suspect_pulse(tmp_path):
    folder = real_data("hiclimb")
    files = peak_files(
        tmp_path, {"archive": str(folder / "waveforms"), "inventory": str(folder / "responses")}
    )
    found = Cataloguer(files, list(files), Shaking(type="shaking")).detect().dataset
    days = found["time"].values.astype("datetime64[D]").astype(str).tolist()
    assert days == ["2004-12-23", "2004-12-26", "2004-12-26"]  # the last is a large aftershock
    first, second = (found.isel(event=days.index(day)) for day in sorted(set(days)))
    for event, peak in ((first, "2004-12-23T15:52"), (second, "2004-12-26T01:18")):
        assert abs(event["peak_time"].values - np.datetime64(peak)) < np.timedelta64(3, "m")
    assert first["pgv"] == pytest.approx(3e-4, rel=0.1)
    assert np.sort(second["site_pgv"].values) == pytest.approx([0.007, 0.007, 0.01], abs=5e-4)
    pulses = found.isel(rejected=found["rejected_pgv"].values > 5e-3)
    assert pulses["rejected_time"].values.astype("datetime64[D]").astype(str).tolist() == ["2004-12-28"] * 3
    assert all(reason.startswith("suspect") for reason in pulses["rejected_reason"].values)
