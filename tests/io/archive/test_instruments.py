"""Responses, orientations and coordinates."""

import numpy as np
import obspy
import pytest

from codaflow.core.errors import InputError
from codaflow.core.geometry import Position, path_between
from codaflow.correlate.prepare import prepare_sensor
from codaflow.correlate.spectra import band_shape
from codaflow.io.archive import response
from codaflow.io.archive.formats import read_recordings
from codaflow.io.archive.inventory import Inventory
from codaflow.pipeline.planning.checks import skipped
from codaflow.study.recipe import Recipe
from tests.direct import Direct, planned
from tests.records import DAY, MIDNIGHT, counts, geophone, ground, study, trace, write, write_inventory
from tests.support import real_data

TIMES = np.arange(36_000) / 20
MOTION = {
    axis: ground(TIMES, 0) + ground(TIMES - delay, 1)
    for axis, delay in zip("ZNE", (0, 0.4, 1.1), strict=True)
}
WITH_INVENTORY = {"inventory": "stations.xml"}


def along(azimuth, dip):
    azimuth, dip = np.radians([azimuth, dip])
    return (
        np.cos(dip) * (np.cos(azimuth) * MOTION["N"] + np.sin(azimuth) * MOTION["E"])
        - np.sin(dip) * MOTION["Z"]
    )


def oriented(folder, angles, **settings):
    write(
        folder / "archive" / "a", *(trace(along(*pair), f"XX.A..BH{axis}") for axis, pair in angles.items())
    )
    epochs = [
        (f"XX.A..BH{axis}", {"azimuth": azimuth, "dip": dip}) for axis, (azimuth, dip) in angles.items()
    ]
    write_inventory(folder / "stations.xml", *epochs)
    return Direct(folder, study(WITH_INVENTORY, pairs="cross_component", steps=["clip"], **settings))


@pytest.fixture(scope="module")
def upright(tmp_path_factory):
    return oriented(tmp_path_factory.mktemp("upright"), {"Z": (0, -90), "N": (0, 0), "E": (90, 0)})


@pytest.mark.parametrize(
    "angles",
    [
        {"Z": (0, -90), "1": (37, 0), "2": (127, 0)},
        {"Z": (0, -90), "1": (200, 0), "2": (110, 0)},
        {"Z": (0, -90), "N": (12, 0), "E": (102, 0)},
        {"Z": (0, 90), "N": (0, 0), "E": (90, 0)},
        {"U": (270, -35.3), "V": (30, -35.3), "W": (150, -35.3)},
    ],
    ids=["1 and 2", "left-handed", "N and E that point elsewhere", "reversed vertical", "triaxial"],
)
def test_the_inventory_turns_any_sensor_to_zne(tmp_path, upright, angles):
    result = oriented(tmp_path, angles)
    assert list(result.files) == list(upright.files)
    for name in result.files:
        np.testing.assert_allclose(
            result.correlogram(name).values, upright.correlogram(name).values, atol=1e-5
        )


def test_channels_stay_as_recorded_on_request_or_if_they_cannot_be_turned(tmp_path):
    assert "XX.A..BH1-XX.A..BH2" in oriented(tmp_path, {"1": (37, 0), "2": (127, 0)}, rotate="none").files
    assert list(oriented(tmp_path, {"Z": (0, -90), "1": (37, 0)}).files) == ["XX.A..BH1-XX.A..BHZ"]


def test_a_sensor_that_is_turned_in_the_field(tmp_path, upright):
    records, epochs = [trace(MOTION["Z"], "XX.A..BHZ")], [("XX.A..BHZ", {"azimuth": 0, "dip": -90})]
    for axis, azimuth in (("N", 0), ("E", 90)):
        records.append(
            trace(np.where(TIMES < 900, along(azimuth, 0), along(azimuth + 50, 0)), f"XX.A..BH{axis}")
        )
        epochs.append((f"XX.A..BH{axis}", {"azimuth": azimuth, "dip": 0, "end": 900}))
        epochs.append((f"XX.A..BH{axis}", {"azimuth": azimuth + 50, "dip": 0, "start": 900}))
    write(tmp_path / "archive" / "a", *records)
    write_inventory(tmp_path / "stations.xml", *epochs)
    result = Direct(tmp_path, study(WITH_INVENTORY, pairs="cross_component", steps=["clip"]))
    pair = "XX.A..BHN-XX.A..BHZ"
    np.testing.assert_allclose(
        result.correlogram(pair).values, upright.correlogram(pair).values[[0, 2]], atol=1e-5
    )
    assert result.quality.loc["XX.A..BHN", DAY]["orientation"] == 1
    assert result.quality.loc["XX.A..BHZ", DAY]["used"] == 3


def test_radial_and_transverse_follow_the_path(tmp_path):
    (tmp_path / "stations.csv").write_text("station,x,y\nA,0,0\nB,300,400\nC,9000,0\n")
    for station, delay in (("A", 0), ("B", 0.5), ("C", 0)):
        radial, transverse = 2 * ground(TIMES - delay, 1), ground(TIMES + delay, 2)
        motion = {"Z": radial, "N": 0.8 * radial - 0.6 * transverse, "E": 0.6 * radial + 0.8 * transverse}
        write(
            tmp_path / "archive" / station,
            *(trace(values, f"XX.{station}..BH{axis}") for axis, values in motion.items()),
        )
    result = Direct(tmp_path, study({"inventory": "stations.csv"}, rotate="ZRT", max_distance="1km"))
    assert len(result.files) == 9
    found = {name[8] + name[-1]: result.correlogram(name) for name in result.files}
    lag = found["RR"].lag
    assert [lag[found[pair].values[0].argmax()] for pair in ("RR", "ZR", "RZ", "TT")] == [0.5, 0.5, 0.5, -0.5]
    # R and T share one normalisation, so that their energies of 4 to 1 stay apart.
    np.testing.assert_allclose(found["RR"].values.max(axis=1) + found["TT"].values.max(axis=1), 2, atol=0.01)
    assert found["RR"].values.max() / found["TT"].values.max() == pytest.approx(4, rel=0.2)
    assert np.abs(found["RT"].values).max() < 0.15
    assert found["RR"].geometry["distance"] == 500
    assert found["RR"].geometry["azimuth"] == pytest.approx(36.87, abs=0.01)


def test_a_degree_of_latitude():
    path = path_between(Position(10, 0), Position(10, 1))
    assert path.distance == pytest.approx(110_574, abs=1)
    assert (path.azimuth, path.arrival_azimuth) == (0, 0)


def through(instrument, velocity):
    frequencies = np.fft.rfftfreq(len(velocity), 1 / 20)
    return np.fft.irfft(
        np.fft.rfft(velocity) * instrument.get_evalresp_response_for_frequencies(frequencies, "VEL")
    )


def velocities(files, channel, inventory, recipe, day=MIDNIGHT):
    recordings, _ = read_recordings(files, [channel], day.ns, 86_400)
    return prepare_sensor(recordings, {channel: False}, recipe, inventory, day.timestamp)[channel]


def test_each_epoch_has_its_own_response_evaluated_once(tmp_path, monkeypatch):
    true, channel = 1e-10 * MOTION["Z"], "XX.A..BHZ"
    old, new = geophone(1.0, 1e8), geophone(4.5, -3e9)
    path = write(tmp_path / "a", trace(np.where(TIMES < 1200, through(old, true), through(new, true))))
    epochs = (channel, {"response": old, "end": 1199}), (channel, {"response": new, "start": 1200})
    inventory = Inventory([write_inventory(tmp_path / "stations.xml", *epochs)], tmp_path)
    recipe = Recipe(20, (0.8, 5), 300, 5, remove_response=True)
    windows = velocities([path], channel, inventory, recipe)
    np.testing.assert_allclose(
        windows.samples()[:, 600:-600], true.reshape(6, -1)[:, 600:-600], atol=1e-3 * true.std()
    )
    tables = {file: file.stat().st_mtime_ns for file in (tmp_path / "responses").iterdir()}
    response._inverse.cache_clear()
    velocities([path], channel, inventory, recipe)
    assert len(tables) == 2 and tables == {file: file.stat().st_mtime_ns for file in tables}


@pytest.mark.parametrize(("factor", "frequency", "warned"), [(1, 3, False), (2, 3, True), (2, 50, False)])
def test_a_sensitivity_that_the_stages_contradict_is_named(tmp_path, capsys, factor, frequency, warned):
    instrument, channel = geophone(), "XX.A..BHZ"
    gain = abs(instrument.get_evalresp_response_for_frequencies([3.0], "VEL")[0])
    instrument.instrument_sensitivity.value = factor * gain
    instrument.instrument_sensitivity.frequency = frequency
    file = write_inventory(tmp_path / "stations.xml", (channel, {"response": instrument}))
    start = MIDNIGHT.timestamp
    assert response.inverse_response(Inventory([file], tmp_path), channel, start, start + 9, (1, 5, 9)).all()
    assert (f"{channel} give 0.5 times" in capsys.readouterr().err) == warned


def test_a_folder_of_metadata_within_the_archive_is_not_skipped(tmp_path):
    write(tmp_path / "archive" / "a", *(trace(counts(36_000), f"XX.{station}..BHZ") for station in "AB"))
    (folder := tmp_path / "archive" / "metadata").mkdir()
    write_inventory(folder / "a.xml", ("XX.A..BHZ", {}))
    settings = study()
    settings["waveforms"]["inventory"] = str(folder)
    assert [entry for entry in skipped(planned(tmp_path, settings)) if entry.kind == "file"] == []


@pytest.mark.parametrize(
    ("epochs", "rows"),
    [
        ([{"response": geophone(), "end": 900}, {"response": geophone(2), "start": 900}], [0, 2]),
        ([{"response": geophone(), "end": 900}, {"response": geophone(), "start": 900}], [0, 1, 2]),
        ([{"response": geophone(), "end": 1200}, {"response": geophone(2), "start": 600}], [0, 2]),
        ([{"response": geophone(), "end": 600}, {"start": 600, "end": 1200}], [0]),
    ],
    ids=["changes within a window", "is restated", "overlaps", "is missing"],
)
def test_only_the_time_without_one_response_is_left_out(tmp_path, epochs, rows):
    write(tmp_path / "archive" / "a", *(trace(counts(36_000), f"XX.{station}..BHZ") for station in "ABC"))
    write_inventory(
        tmp_path / "stations.xml",
        ("XX.A..BHZ", {"response": geophone()}),
        *(("XX.B..BHZ", epoch) for epoch in epochs),
    )
    result = Direct(tmp_path, study(WITH_INVENTORY, remove_response=True))
    assert list(result.correlogram("XX.A..BHZ-XX.B..BHZ").rows) == rows
    assert [result.quality.loc[f"XX.{station}..BHZ", DAY]["response"] for station in "ABC"] == [
        0,
        3 - len(rows),
        3,
    ]
    assert [entry.name for entry in skipped(result.plan) if "no response" in entry.reason] == ["XX.C..BHZ"]


@pytest.mark.parametrize(
    ("content", "message"),
    [("<FDSNStationXML><Netw", "cannot be read as station metadata"), ("name,height\nA,3\n", "stations.xml")],
)
def test_an_unusable_inventory_is_refused(tmp_path, content, message):
    write(tmp_path / "archive" / "a", trace(counts(100)))
    (tmp_path / "stations.xml").write_text(content)
    with pytest.raises(InputError, match=message):
        planned(tmp_path, study(WITH_INVENTORY, pairs="auto"))


@pytest.mark.parametrize(
    ("name", "waveform", "metadata", "band"),
    [
        ("socal", "CICCA__BHN___2022002.ms", "CI_CCA.xml", (0.1, 8)),
        ("socal", "CIHEC__BHN___2022002.ms", "CI_HEC.xml", (0.1, 8)),
        ("hiclimb", "waveforms/2004-12-24/H1422.LHZ.SAC", "responses/RESP.XF.H1422.02.LHZ", (0.02, 0.2)),
    ],
)
def test_real_records_in_velocity_match_obspy(tmp_path, name, waveform, metadata, band):
    folder = real_data(name)
    (record,) = obspy.read(folder / waveform)
    rate, day = record.stats.sampling_rate, obspy.UTCDateTime((record.stats.starttime + 3600).date)
    recipe = Recipe(rate, band, 3600, 5, remove_response=True)
    ours = velocities(
        [folder / waveform], record.id, Inventory([folder / metadata], tmp_path), recipe, day
    ).samples()[5]
    record.trim(day + 4 * 3600, day + 7 * 3600).detrend().remove_response(
        obspy.read_inventory(folder / metadata),
        water_level=None,
        pre_filt=(band[0] / 4, band[0] / 2, 0.4 * rate, 0.45 * rate),
    )
    frequencies = np.fft.rfftfreq(len(record), 1 / rate)
    shift = np.exp(2j * np.pi * frequencies * (day + 5 * 3600 - record.stats.starttime))
    theirs = np.fft.irfft(
        np.fft.rfft(record.data) * band_shape(frequencies, band, rate / 2) * shift, len(record)
    )
    inner = slice(len(ours) // 6, len(ours) * 5 // 6)
    misfit = np.std((ours - theirs[: len(ours)])[inner]) / np.std(theirs[inner])
    print(f"{record.id}: {100 * misfit:.4f} %")
    assert misfit < 0.01
