"""``codaflow init`` on other programs' correlations and projects."""

import json
import pickle
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import yaml

from codaflow.commands.init import init_study
from codaflow.core.errors import InputError
from codaflow.io.exchange.importing import import_correlogram
from codaflow.io.exchange.recipes.msnoise import project_recipes
from codaflow.io.exchange.survey import survey
from codaflow.pipeline.planning.checks import check_plan
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from tests.io.exchange import programs
from tests.io.exchange.programs import DAYS, PLACES, SIDE, database, sac, wave
from tests.io.exchange.test_formats import LAYOUTS
from tests.measure.running import combined
from tests.records import sampled, write

FILTER = {"ref": 1, "low": 1, "high": 4, "mwcs_low": 1.2, "mwcs_high": 3.8, "mwcs_wlen": 2, "mwcs_step": 1}
STATIONS = [
    {"net": "XX", "sta": name, "X": x, "Y": y, "coordinates": "DEG", "used": 1}
    for name, (x, y) in PLACES.items()
]


def init(folder):
    """The plan of the study that init writes for the folder 'in', and the study's text."""
    with chdir(folder):
        init_study(Path("in"), Path("study.yaml"))
        plan = Plan(load_study(folder / "study.yaml"), cache_folder=folder / "index")
        check_plan(plan)
    text = (folder / "study.yaml").read_text()
    return plan, " ".join(text.replace("\n#", " ").split())


def dvv(folder, plan):
    """By the study's own settings, from the first day on."""
    entry, days = plan.study.imports["noise"], plan.span_of("noise")
    ((pair, stacks),) = plan.imported("noise").stacks.items()
    data = import_correlogram(pair, stacks, entry, days, plan.positions)
    values = combined(folder, [data], **plan.study.measurements["coda"].settings())["dvv"].values
    return values[np.isfinite(values)] - values[0]


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if "windows" in name or name == "msnoise"])
def test_the_study_for_a_programs_folder_recovers_dvv(tmp_path, layout):
    format, write_files, *_ = LAYOUTS[layout]
    write_files(tmp_path / "in")
    plan, _ = init(tmp_path)
    entry = plan.study.imports["noise"]
    assert (entry.format, entry.sampling_rate) == (format, 20)
    assert entry.max_lag == (9.95 if format == "noisepy" else 10)
    assert entry.band == pytest.approx((1, 4), rel=0.2)
    np.testing.assert_allclose(dvv(tmp_path, plan), list(DAYS.values()), atol=1e-4)


@pytest.mark.parametrize(
    ("path", "pair"),
    [
        ("ZN/XX.A-XX.B/%Y-%m-%d.sac", "XX.A..Z-XX.B..N"),
        ("%Y/%j/COR_KEV_ARE.%Y.%j.SAC", "_.ARE..Z-_.KEV..Z"),
        ("%Y%m%d/XX.A.00.BHZ_XX.B..BHE.sac", "XX.A.00.BHZ-XX.B..BHE"),
        ("ECH.00Z.CAN.00Z_ccgn_%Y.%j.00.00.00.sac", "_.CAN..Z-_.ECH..Z"),
        ("YA_UV05_YA_UV06/RT/%Y/%m/%d.sac", "YA.UV05..R-YA.UV06..T"),
    ],
)
def test_the_pattern_of_sac_files_is_found(tmp_path, path, pair):
    for day in DAYS:
        sac(tmp_path / "in" / day.strftime(path))
    ((found, stacks),) = init(tmp_path)[0].imported("noise").stacks.items()
    assert found.name == pair
    assert [np.datetime64(stack.time, "ns") for stack in stacks] == [np.datetime64(day) for day in DAYS]


@pytest.mark.parametrize(("start", "zero_lag"), [(0, "centre"), (SIDE, "first")])
def test_headers_without_negative_lags_get_a_named_guess(tmp_path, start, zero_lag):
    for day, change in DAYS.items():
        sac(tmp_path / "in" / f"XX.A_XX.B_{day:%Y%m%d}.sac", wave(change)[start:], b=0.0)
    plan, text = init(tmp_path)
    assert plan.study.imports["noise"].zero_lag == zero_lag and "zero_lag: the headers have no" in text
    np.testing.assert_allclose(dvv(tmp_path, plan), list(DAYS.values()), atol=1e-4)


def test_hourly_files_named_by_their_headers_get_their_stack(tmp_path):
    for hour in (0, 1, 3):
        header = {"nzyear": 2020, "nzjday": 5, "nzhour": hour, "nzmin": 0, "nzsec": 0, "nzmsec": 0}
        sac(tmp_path / "in" / f"{hour}.sac", kevnm="A", kstnm="B", **header)
    entry = init(tmp_path)[0].study.imports["noise"]
    assert (entry.pattern, entry.stack) == (None, 3600)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("XX.STA..BHZ.D.2020.001.SAC", {"b": 0.0}),
        ("XX_STA_HZ_2020.sac", {"b": 0.0}),
        ("2020.001.00.00.00.0000.XX.COR.00.BHZ.M.SAC", {"b": 0.0, "kstnm": "COR"}),
        ("CC.ABC..BHZ.2020.001.sac", {"b": 0.0, "kstnm": "ABC"}),
        ("XX.STA/XX.STA..BHZ.2020.001.sac", {"b": 0.0, "kevnm": "STA"}),
        ("2020-01-01/TOHOKU.STA.sac", {"b": -10.0, "kevnm": "TOHOKU", "mag": 9.0}),
        ("event/STA.BHZ.sac", {"b": -2.0, "kevnm": "TOHOKU"}),
    ],
)
def test_waveforms_in_sac_are_not_taken_for_correlations(tmp_path, name, header):
    sac(tmp_path / name, **{"kstnm": "STA", "kcmpnm": "BHZ", **header})
    assert survey(tmp_path) == ([], [])


def test_files_without_dates_are_refused_with_the_fix(tmp_path):
    sac(tmp_path / "in" / "A_B_17.sac")
    with pytest.raises(InputError, match="day_one"):
        init(tmp_path)
    assert not (tmp_path / "study.yaml").exists()


def project(folder, prefix="", **changes):
    config = {"data_folder": "data", "cc_sampling_rate": 20, "maxlag": "10.", "corr_duration": 300}
    config |= {"overlap": 0.5, "windsorizing": 3, "stack_method": "pws", "mov_stack": "2,5"}
    config |= {"dtt_minlag": 2, "dtt_width": 6, "dtt_sides": "left", "startdate": "1970-01-01"}
    config |= {"ref_begin": "2020-02-01", "ref_end": "2020-03-01"} | changes
    rows = [{"name": name, "value": str(value)} for name, value in config.items()]
    filters = [FILTER | {"used": 1}, FILTER | {"ref": 2, "used": 0}]
    database(folder / "in", prefix, config=rows, filters=filters, stations=STATIONS)


def test_an_msnoise_project_gives_its_stacks_its_recipe_and_what_is_lost(tmp_path):
    project(tmp_path, "old")
    for days in ("001_DAYS", "005_DAYS"):
        programs.msnoise(tmp_path / "in" / "STACKS" / "01" / days)
    write(tmp_path / "in" / "data" / "a", *(sampled(f"XX.{name}..BHZ", 20, 600) for name in "ABC"))
    before = {file: file.stat().st_mtime_ns for file in (tmp_path / "in").rglob("*")}
    plan, text = init(tmp_path)
    recipe, measurement = plan.study.correlations["noise"], plan.study.measurements["old_coda"]
    assert (recipe.window, recipe.overlap, recipe.band) == (300, 0.5, (1, 4))
    assert recipe.recipe.steps == [("clip", {"factor": 3}), ("whiten", {"smooth": 0})]
    assert (measurement.method, measurement.coda, measurement.sides) == ("mwcs", (2, 8), "negative")
    assert (measurement.band, measurement.window, measurement.smooth) == ((1.2, 3.8), 2, 2 * 86_400)
    assert str(measurement.reference.end.date()) == "2020-03-01" and plan.study.start is None
    assert [pair.name for pair in plan.pairs("noise")] == ["XX.A..BHZ-XX.B..BHZ"]
    assert list(plan.study.imports) == ["old"] and plan.imported("old").positions["XX.B"][:2] == PLACES["B"]
    assert all(lost in text for lost in ("stack_method = pws", "mov_stack = 2,5", "005_DAYS: moving stacks"))
    assert before == {file: file.stat().st_mtime_ns for file in (tmp_path / "in").rglob("*")}


def test_msnoises_windows_are_not_imported_beside_their_daily_stacks(tmp_path):
    programs.msnoise(tmp_path / "in/STACKS/01/001_DAYS")
    programs.msnoise_windows(tmp_path / "in/CROSS_CORRELATIONS")
    plan, text = init(tmp_path)
    assert [entry.format for entry in plan.study.imports.values()] == ["msnoise"]
    assert "the daily stacks' windows" in text


def test_a_project_needs_only_its_stacks_or_its_waveforms(tmp_path):
    for name in ("stacks", "waveforms", "neither"):
        project(tmp_path / name, dtt_width=30, ref_begin=-100, ref_end=0)
    programs.msnoise(tmp_path / "stacks" / "in" / "STACKS" / "01" / "001_DAYS")
    plan, text = init(tmp_path / "stacks")
    assert not plan.study.correlations and "window: 5min" in text
    assert "coda = [2.0, 32.0]: it ends at 32 s" in text and "ref_begin and ref_end = -100 and 0" in text
    write(tmp_path / "waveforms" / "in" / "data" / "a", *(sampled(f"XX.{n}..BHZ", 20, 600) for n in "AB"))
    study = init(tmp_path / "waveforms")[0].study
    assert list(study.correlations) == ["noise"] and not study.imports
    with pytest.raises(InputError, match=r"no stacks.*data, is not there"):
        init(tmp_path / "neither")


def test_msnoise_2_gives_each_filter_the_settings_that_are_linked_to_it(tmp_path):
    sets = {
        ("cc", 1): {"winsorizing": -1, "corr_duration": 600, "maxlag": 10},
        ("filter", 1): {"freqmin": 1, "freqmax": 4},
        ("filter", 2): {"freqmin": 2, "freqmax": 3.5},
        ("stack", 1): {"mov_stack": "(('1D','1D'))"},
        ("stack", 2): {"mov_stack": "(('3D','1D'),)"},
        ("mwcs_dtt", 1): {"dtt_minlag": 1, "dtt_width": 8},
    }
    config = [
        {"name": name, "category": category, "set_number": number, "value": str(value)}
        for (category, number), own in sets.items()
        for name, value in own.items()
    ]
    steps = [{"step_id": at, "step_name": "{}_{}".format(*step)} for at, step in enumerate(sets)]
    links = [{"from_step_id": a, "to_step_id": b} for a, b in ((0, 1), (0, 2), (1, 3), (2, 4))]
    database(tmp_path / "in", config=config, workflow_steps=steps, workflow_links=links)
    for number in (1, 2):
        programs.msnoise2(tmp_path / "in", filter=number)
    plan, text = init(tmp_path)
    assert [entry.band for entry in plan.study.imports.values()] == [(1, 4), (2, 3.5)]
    assert [(one.coda, one.smooth) for one in plan.study.measured.values()] == [
        ((1, 9), 0),
        ((1, 9), 259_200),
    ]
    assert "steps: [onebit, whiten]" in text


def test_msnoise_2_chooses_channels_by_data_source_and_by_station(tmp_path):
    config = [
        {"name": name, "category": "filter", "set_number": 1, "value": value}
        for name, value in (("freqmin", "1"), ("freqmax", "4"))
    ]
    sources = [{"ref": 1, "uri": "sds", "channels": "HH?,EHZ"}, {"ref": 2, "uri": "", "channels": "BHZ"}]
    names = "sta", "data_source_id", "used_location_codes", "used_channel_names"
    choices = ("A", None, None, None), ("B", 2, None, None), ("C", 1, "--", "HHZ,HNZ")
    stations = [{"net": "XX", **dict(zip(names, choice, strict=True))} for choice in choices]
    database(tmp_path, config=config, data_sources=sources, stations=stations)
    (recipe,) = project_recipes(tmp_path / "db.ini")
    assert recipe.waveforms["select"] == ["XX.A.*.HH?", "XX.A.*.EHZ", "XX.B.*.BHZ", "XX.C.--.HHZ"]


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_db_ini_loads_no_class_and_shows_no_login(tmp_path):
    logins = {
        "names a Python class": [1, Touch(tmp_path / "touched"), None, "someone", "secret", ""],
        "MySQL server": [2, "127.0.0.1:9", "msnoise", "someone", "secret"],
        "not as MSNoise writes it": "secret",
    }
    for number, (message, content) in enumerate(logins.items()):
        folder = tmp_path / str(number)
        programs.msnoise(folder / "in" / "STACKS" / "01" / "001_DAYS")
        (folder / "in" / "db.ini").write_bytes(pickle.dumps(content))
        plan, text = init(folder)
        assert message in text and "secret" not in text and plan.pairs("noise")
    assert not (tmp_path / "touched").exists()


def test_the_recipes_of_seismic_yam_and_noisepy_are_translated(tmp_path):
    programs.seismic(tmp_path / "seismic" / "in")
    plan, text = init(tmp_path / "seismic")
    assert plan.study.imports["noise"].band == (1.1, 3.9)
    assert "steps: [onebit, whiten]" in text and "mute = {'std_factor': 2}" in text

    programs.yam(tmp_path / "yam" / "in", "c1a_s1d")
    first = {"filter": [1.5, 3], "length": 600, "overlap": 150, "normalization": "mute_envelope"}
    old = {
        "correlate": {"1": first, "1a": {"based_on": "1", "normalization": ["1bit", "plugin"]}},
        "stretch": {"1": {"tw": [2, 7], "max_stretch": 3, "sides": "right"}},
    }
    (tmp_path / "yam" / "in" / "conf.json").write_text("# a comment\n" + json.dumps(old))
    plan, text = init(tmp_path / "yam")
    measurement = plan.study.measurements["coda"]
    assert (measurement.coda, measurement.max_change, measurement.sides) == ((2, 7), 0.03, "negative")
    assert all(part in text for part in ("band: [1.5, 3]", "overlap: 0.25", "normalization = plugin"))

    programs.noisepy(tmp_path / "noisepy" / "in", "numpy")
    old = {"freqmin": 1.2, "freqmax": 3, "cc_len": 1800, "step": 450, "time_norm": "one_bit"}
    (tmp_path / "noisepy" / "in" / "config.yaml").write_text(yaml.dump(old | {"cc_method": "deconv"}))
    _, text = init(tmp_path / "noisepy")
    assert all(part in text for part in ("band: [1.2, 3]", "overlap: 0.75", "cc_method = deconv"))


def test_a_station_table_beside_the_files_places_the_stations(tmp_path):
    programs.yam(tmp_path / "in")
    (tmp_path / "in" / "station_notes.txt").write_text("B was moved in May.")
    (tmp_path / "in" / "stations.csv").write_text("station,latitude,longitude\nA,48,11\nB,48.01,11.02\n")
    assert init(tmp_path)[0].positions["XX.B"][:2] == PLACES["B"]
