"""Metadata that cannot be right, or that do not describe the data."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy import Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station
from obspy.core.inventory import Inventory as Networks
from obspy.core.inventory.response import ResponseListElement, ResponseListResponseStage
from scipy.spatial.transform import Rotation

from codaflow.commands.init import init_study
from codaflow.core.errors import InputError
from codaflow.core.geometry import path_between
from codaflow.correlate.quality import write_skipped
from codaflow.io.archive.angles import without_impossible_angles
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.metadata import Epoch
from codaflow.io.archive.response import inverse_response
from codaflow.pipeline.planning.checks import skipped_rows
from codaflow.report.run_summary import summary
from tests.direct import planned
from tests.small_archive import CHANNEL, FIRST, small_study, write_days

ZNE = {"BHZ": (0, -90), "BHN": (0, 0), "BHE": (90, 0)}
POLES = [complex(-4.44, 4.44), complex(-4.44, -4.44)]
HERTZ = np.linspace(0.5, 2, 7)
S = 2j * np.pi * HERTZ
SHAPE = S**2 / ((S - POLES[0]) * (S - POLES[1]))


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def station(code="AAA", north=45.0, east=7.0, channels=ZNE, start=0, end=None, **options):
    span = {"start_date": FIRST + 86_400 * start, "end_date": end and FIRST + 86_400 * end}
    made = [
        Channel(name, "", north, east, 0, 0, azimuth=azimuth, dip=dip, **span, **options)
        for name, (azimuth, dip) in channels.items()
    ]
    return Station(code, north, east, 0, made, **span)


def xml(*stations):
    Networks([Network("XX", stations)]).write("stations.xml", "STATIONXML")
    return Path("stations.xml")


def geophone(unit="M/S", gain=1e8):
    response = Response.from_paz([0j, 0j], POLES, gain * abs(SHAPE[2]), 1, "M/S", "COUNTS", 1)
    response.response_stages[0].normalization_factor = 1 / abs(SHAPE[2])
    response.instrument_sensitivity.value = gain * abs(SHAPE[2])
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = unit
    return response


def plan_of(inventory, channels=(CHANNEL,), days=(0,), **correlation):
    for channel in channels:
        write_days(Path("sds"), days, channel, seconds=60)
    study = small_study("sds", inventory=str(inventory))
    study["correlations"]["noise"] |= correlation
    return planned(Path.cwd(), study)


def doubts(plan):
    return "\n".join(f"{name}: {reason}" for kind, name, reason in skipped_rows(plan) if kind == "metadata")


def counts_per_velocity(source):
    inventory = Inventory([source], Path.cwd() / "cache")
    factors = inverse_response(inventory, CHANNEL, FIRST.timestamp, FIRST.timestamp + 60, (0.5, 2, 7))
    return None if factors is None else 1 / factors


@pytest.mark.parametrize(
    ("angles", "yielded", "named"),
    [
        ({"BHZ": (0, -90), "BH1": (0, 0), "BH2": (0, 0)}, {"1": False, "2": False, "Z": False}, "12"),
        ({"BHZ": (0, -90), "BHN": (0, 0), "BHE": (180, 0)}, dict.fromkeys("ENZ", False), "EN"),
        (dict.fromkeys(ZNE, (0, 0)), dict.fromkeys("ENZ", False), "ENZ"),
        (dict.fromkeys(ZNE, (0, -90)), dict.fromkeys("ENZ", False), "EN"),
        ({"BHZ": (0, 0), "BH1": (40, 0), "BH2": (130, 0)}, {"E": True, "N": True, "Z": False}, "Z"),
        ({"BHZ": (0, -90), "BH1": (0, 0), "BH2": (70, 0)}, dict.fromkeys("ENZ", True), "12"),
        ({"BHZ": (0, 0), "BHN": (0, -90), "BHE": (90, 0)}, dict.fromkeys("ENZ", True), ""),
    ],
)
def test_angles_that_cannot_be_right_are_named_and_not_used(angles, yielded, named):
    plan = plan_of(xml(station(channels=angles)), [f"XX.AAA..{code}" for code in angles])
    assert {
        name[-1]: turned for name, turned in plan.sensors("noise")["XX.AAA..BH"]["channels"].items()
    } == yielded
    assert "".join(sorted({line[10] for line in doubts(plan).splitlines()})) == named


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(0, 2**31), st.sampled_from(["ZNE", "Z12", "UVW"]))
def test_any_three_axes_at_right_angles_are_believed(seed, letters):
    epochs = {
        f"XX.A..BH{letter}": [
            Epoch(0, 1, np.degrees(np.arctan2(e, n)) % 360, np.degrees(np.arcsin(-z)), "", "")
        ]
        for letter, (z, n, e) in zip(letters, Rotation.random(rng=seed).as_matrix(), strict=True)
    }
    assert without_impossible_angles(epochs, faults := []) == epochs and not faults


def test_fill_angles_redo_no_job_that_never_rotated():
    file = xml(station(channels={"BHZ": (0, 0)}, response=geophone()))
    plan = plan_of(file, rotate="none", remove_response=True)
    (epoch,) = plan.block("noise", "XX.AAA..BH", "2019-12-30")["sensors"]["XX.AAA..BH"]["epochs"]
    assert epoch[3:5] == (0, 0)


@pytest.mark.parametrize(
    ("stations", "said"),
    [
        (
            [station(channels={"BH3": (0, -90)})],
            "does not describe it, only XX.AAA..BH3; so it is not rotated",
        ),
        ([station("BBB")], "does not describe it, only XX.BBB"),
        ([station(start=1)], r"no epoch covers 1 day\(s\) of its data, from 2020-01-01"),
        ([station(sample_rate=40)], "says 40 Hz and the data 5 Hz"),
        (
            [station(), station(channels={"BHZ": (0, 90)}, start=1)],
            "overlap from 2020-01-02, with different angles",
        ),
        ([station(north=0, east=0)], "fill values"),
        ([station(response=geophone("V"))], "input unit 'V' is no ground motion"),
    ],
)
def test_an_inventory_that_does_not_fit_the_data_reaches_the_summary(stations, said):
    plan = plan_of(xml(*stations), days=(0, 1))
    write_skipped(plan.paths.skipped.csv, skipped_rows(plan))
    assert re.search(f"Warning: metadata of XX.AAA.*{said}", "\n".join(summary(plan.study, plan.results)))


def test_sound_metadata_give_no_warning():
    assert doubts(plan_of(xml(station(response=geophone(), sample_rate=5), station("BBB", 46)))) == ""


def test_a_fill_place_is_not_used_beside_real_ones():
    plan = plan_of(xml(station(north=0, east=0), station("BBB")), [CHANNEL, "XX.BBB..BHZ"])
    assert list(plan.positions) == ["XX.BBB"] and "they are not used" in doubts(plan)


def test_a_generated_station_at_the_default_origin_is_not_doubted():
    study = {"start": "2020-01-01", "end": "2020-01-02", "synthetic": {"sampling_rate": 5}}
    study["correlations"] = {"noise": small_study("sds")["correlations"]["noise"]}
    plan = planned(Path.cwd(), study)
    assert [place[:2] for place in plan.positions.values()] == [(0, 0)]
    assert doubts(plan) == ""


def test_a_station_is_where_it_was_while_it_recorded():
    file = xml(station(end=2), station(north=45.1, start=2, end=9), station(north=45.3, start=9))
    plan = plan_of(file, days=(0, 1))
    assert (plan.positions["XX.AAA"].north, doubts(plan)) == (45, "")
    plan = plan_of(file, days=range(5))
    assert plan.positions["XX.AAA"].north == 45.1
    assert "on 2 day(s) of its data it lay 11,119 m from latitude 45.1" in doubts(plan)


@pytest.mark.parametrize(
    ("table", "metres"),
    [
        ("net,sta,X,Y,coordinates\nXX,AAA,7,45,DEG\nXX,BBB,7,45.072,DEG", 8001),
        ("station,x (deg),y (deg)\nAAA,7,45\nBBB,7,45.072", 8001),
        ("net,sta,X,Y,coordinates\nXX,AAA,5000,45,UTM\nXX,BBB,5000,65,UTM", 20),
        ("station,x (m),y (m)\nAAA,7,45\nBBB,7,45.072", 0.072),
        ("station,x,y\nAAA,0,0\nBBB,0,0.5", 0.5),
        ("station,x,y\nAAA,7,45\nBBB,7,45.072", None),
        ("station,x,y\nAAA,7.1234,45.4321\nBBB,9.8765,46.5678", None),
    ],
)
def test_degrees_are_never_taken_for_metres(table, metres):
    Path("places.csv").write_text(table)
    both = CHANNEL, "XX.BBB..BHZ"
    if metres is None:
        assert "look like degrees" in doubts(plan_of("places.csv", both))
        with pytest.raises(InputError, match="look like degrees"):
            plan_of("places.csv", both, pairs="cross_station")
    else:
        places = plan_of("places.csv", both, pairs="cross_station").positions
        assert path_between(*places.values()).distance == pytest.approx(metres, rel=1e-3)


@pytest.mark.parametrize(("network", "written"), [("", "N.AAAH"), ("BO", "N.AAAH"), ("BO", "BO.N.AAAH")])
def test_a_table_places_a_station_with_a_dot_in_its_code(network, written):
    Path("sds").mkdir()
    header = {"network": network, "station": "N.AAAH", "channel": "U", "sampling_rate": 5}
    Trace(np.arange(300.0), {**header, "starttime": FIRST}).write("sds/u", "SAC")
    Path("places.csv").write_text(f"station,latitude,longitude\n{written},45,7\n")
    assert list(plan_of("places.csv", ()).positions.values()) == [(7, 45, True)]


@pytest.mark.parametrize(
    ("unit", "size", "order"),
    [
        *((unit, 1, 0) for unit in ("m/s", "m s-1", "Meters per second", "M/S - Velocity")),
        *((unit, 1, 1) for unit in ("m/s^2", "m/s²", "M/S/S", "m*s**-2")),
        *((unit, 1e-6, 0) for unit in ("um/s", "µm/s")),
        ("NM/S", 1e-9, 0),
        ("nm/sec**2", 1e-9, 1),
        ("mm", 1e-3, -1),
        ("g", 9.80665, 1),
    ],
)
def test_every_unit_of_motion_gives_metres_per_second(unit, size, order, capsys):
    found = counts_per_velocity(xml(station(response=geophone(unit, 1e8 * size))))
    np.testing.assert_allclose(found, 1e8 * SHAPE * S**order, rtol=1e-4)
    assert "Warning" not in capsys.readouterr().err


def test_a_response_that_is_a_list_is_the_same_at_every_reading():
    response = geophone()
    rows = [ResponseListElement(frequency, 1.0, 0.0) for frequency in np.geomspace(0.01, 25, 40)]
    response.response_stages = [
        ResponseListResponseStage(1, 1e8, 1, "M/S", "COUNTS", response_list_elements=rows)
    ]
    np.testing.assert_allclose(counts_per_velocity(xml(station(response=response))), 1e8, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "header", "sign"),
    [
        ("SAC_PZs_XX_AAA_BHZ", "", 1),
        ("SAC_PZs_XX_AAA_BHZ___2019.001.00.00.00.0000_2599.365.23.59.59.99999", "", -1),
        ("SACPZ.XX.AAA.--.BHZ", "", 1),
        (
            "all.pz",
            "* NETWORK   (KNETWK): XX\n* STATION: AAA\n* CHANNEL: BHZ\n* START: 2019-06-01T00:00:00\n",
            1,
        ),
    ],
)
def test_pole_zero_files_are_responses_to_displacement(name, header, sign):
    Path("pz").mkdir()
    numbers = f"ZEROS 3\nPOLES 2\n-4.44 4.44\n-4.44 -4.44\nCONSTANT {sign}e8\n"
    earlier = header and header.replace("START", "END") + numbers.replace("e8", "e5")
    Path("pz", name).write_text(earlier + header + numbers)
    np.testing.assert_allclose(counts_per_velocity("pz"), sign * 1e8 * SHAPE, rtol=1e-4)


def test_a_pole_zero_file_without_a_channel_is_refused():
    Path("sensor.pz").write_text("ZEROS 3\nPOLES 0\nCONSTANT 1\n")
    with pytest.raises(InputError, match="neither its comments nor its name give the channel"):
        counts_per_velocity("sensor.pz")


def test_seiscomp_and_gzipped_metadata_are_read():
    Path("packed").write_bytes(gzip.compress(xml(station(response=geophone())).read_bytes()))
    np.testing.assert_allclose(counts_per_velocity("packed"), 1e8 * SHAPE, rtol=1e-4)
    start = f"<start>{UTCDateTime(2019, 1, 1)}</start>"
    Path("sc.xml").write_text(
        '<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11" version="0.11"><Inventory>'
        f'<network publicID="n" code="XX">{start}<station publicID="s" code="AAA">{start}'
        "<latitude>4</latitude>"
        "<longitude>7</longitude><elevation>0</elevation></station></network></Inventory></seiscomp>"
    )
    assert plan_of("sc.xml").positions == {"XX.AAA": (7, 4, True)}


@pytest.mark.parametrize(
    ("good", "bad", "said"),
    [
        (">77.0<", ">240.0<", "XX.ZZZ..BH1: its angles are left out"),
        (">46.5<", ">146.5<", "XX.ZZZ: its metadata are left out"),
        ("LAPLACE (RADIANS/SECOND)", "GUESSED", "XX.ZZZ..BH1: its response is left out"),
    ],
)
def test_one_fault_in_stationxml_costs_only_its_own_part(good, bad, said):
    file = xml(station("ZZZ", 46.5, channels={"BH1": (0, 77)}, response=geophone()), station())
    file.write_text(file.read_text().replace(good, bad))
    plan = plan_of(file)
    assert plan.positions == {"XX.AAA": (7, 45, True)}
    assert plan.inventory.epochs[CHANNEL][0].dip == -90
    assert doubts(plan).startswith(said)


def test_init_takes_the_geophone_and_not_the_accelerometer_beside_it():
    for code in ("EHZ", "ENZ", "ENN", "ENE"):
        write_days(Path("sds"), [0], f"XX.AAA.00.{code}")
    init_study(Path("sds"), Path("study.yaml"), quick=True)
    study = yaml.safe_load(Path("study.yaml").read_text())
    assert [pair.name for pair in planned(Path.cwd(), study).pairs("noise")] == [
        "XX.AAA.00.EHZ-XX.AAA.00.EHZ"
    ]
