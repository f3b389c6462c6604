"""The parts of a bundle, without a run."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from codaflow.commands.bundle import layout
from codaflow.commands.bundle.checking import Bundle
from codaflow.commands.bundle.inputs import Inputs
from codaflow.commands.bundle.results import Cleaner
from codaflow.commands.bundle.study_file import PATH_KEYS, portable_study
from codaflow.core.errors import InputError
from codaflow.pipeline.planning.plan import Plan
from codaflow.report.contents import without_folders
from codaflow.results import store
from codaflow.study.load import load_study
from codaflow.study.reference import reference
from codaflow.study.shipped import shipped_studies
from tests.io.exchange import programs
from tests.io.exchange.test_formats import LAYOUTS
from tests.support import ROOT, write_study

SYNTHETIC = [file for name, file in shipped_studies().items() if not name.startswith("papers/")]


def unpacked(file, folder):
    """The study of a file, as a bundle in this folder has it, and its inputs."""
    study = load_study(file)
    inputs = Inputs(Plan(study))
    folder.mkdir()
    for place, source in (inputs.files | inputs.records).items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (folder / place).write_bytes(source.read_bytes())
    text = portable_study(study, inputs, has_records=True)
    assert str(file.parent) not in text
    return load_study(write_study(folder, text)), inputs


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("file", [*SYNTHETIC, ROOT / "tests/papers/own.yaml"], ids=lambda file: file.stem)
def test_the_bundled_study_has_the_same_settings(file, tmp_path):
    again, _ = unpacked(file, tmp_path / "bundle")
    assert without_folders(again.settings()) == without_folders(load_study(file).settings())


def test_every_key_that_takes_a_path_is_known():
    rows = [line.split("|") for line in reference().splitlines() if line.startswith("| `")]
    keys = {row[1].strip(" `") for row in rows if "path" in row[2]}
    assert keys - {"extends"} == set(PATH_KEYS)


@pytest.mark.parametrize("name", ["msnoise", "msnoise2 stacks", "yam stacks", "noisepy zarr days"])
def test_an_import_finds_its_correlations_and_takes_nothing_else(name, tmp_path):
    format, write, *_ = LAYOUTS[name]
    write(tmp_path / "in")
    (tmp_path / "in/db.ini").write_text("password")
    file = write_study(tmp_path, {"imports": {"old": {"folder": "in", "format": format, **programs.AXES}}})
    again, inputs = unpacked(file, tmp_path / "bundle")

    def stacks(study):
        listed = Plan(study).imported("old").stacks
        return {pair: [(stack.time, stack.path) for stack in own] for pair, own in listed.items()}

    assert stacks(again) == stacks(load_study(file))
    assert not any(place.endswith("db.ini") for place in inputs.records)


def test_tables_of_one_name_stay_apart(tmp_path):
    for folder in ("north", "south"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "rain.csv").write_text(folder)
    gauges = [{"file": "north/rain.csv"}, {"file": "south/rain.csv"}]
    file = write_study(tmp_path, {"series": {"rain": {"gauges": gauges}}})
    again, _ = unpacked(file, tmp_path / "bundle")
    assert [Path(gauge.file).read_text() for gauge in again.series["rain"].gauges] == ["north", "south"]


def test_tables_by_station_and_msnoises_folders_keep_what_their_names_say(tmp_path):
    names = ["by/A/dvv.csv", "by/B/dvv.csv", "DTT/01/005_DAYS/ZZ/2020-01-01.txt", "DVV/5D_1D/ZZ/all.nc"]
    for name in [*names, "by/A/notes.txt"]:
        programs.made(tmp_path / name).touch()
    files = {"each": "by/{station}/dvv.csv", "one": "DTT/01/005_DAYS/ZZ", "two": names[-1]}
    measurements = {name: {"file": file, "unit": "percent"} for name, file in files.items()}
    again, inputs = unpacked(write_study(tmp_path, {"measurements": measurements}), tmp_path / "bundle")
    assert sorted(inputs.files) == [
        "inputs/tables-by-station-1/A/dvv.csv",
        "inputs/tables-by-station-1/B/dvv.csv",
        "inputs/tables/005_DAYS/ZZ/2020-01-01.txt",
        "inputs/tables/5D_1D/all.nc",
    ]
    assert [len(entry.files()) for entry in again.measurements.values()] == [2, 1, 1]


def test_a_result_loses_its_paths_and_signatures_and_keeps_its_numbers(tmp_path):
    table = tmp_path / "Müller" / "well.csv"
    table.parent.mkdir()
    table.touch()
    address = "http://127.0.0.1/rain.csv?a=1&X-Amz-Signature=abc123"
    study = load_study(write_study(tmp_path, {"series": {"a": {"file": str(table)}, "b": {"url": address}}}))
    values = {"value": ("time", [1.5, np.nan]), "note": ("time", [f"from {table}", ""])}
    dataset = xr.Dataset(values, {"time": np.array(["2020-01-01", "NaT"], "M8[us]")})
    store.save(tmp_path / "a.nc", dataset, "A series", study.settings())

    copy = Cleaner(study, Inputs(Plan(study)), [tmp_path]).copy_of(tmp_path / "a.nc", tmp_path)
    assert str(tmp_path).encode() not in copy.read_bytes() and b"abc123" not in copy.read_bytes()
    again = store.load(copy)
    assert again["value"].equals(store.load(tmp_path / "a.nc")["value"])
    assert again["note"].values[0] == "from inputs/tables/well.csv"
    assert json.loads(again.attrs["settings"])["series"]["b"]["url"] == "http://127.0.0.1/rain.csv"


@pytest.mark.parametrize(
    ("made", "told"),
    [
        ("time,dvv\na,0.5\nb,\n", "1 table(s) are identical"),
        ("time,dvv\na,0.5001\nb,\n", "'dvv' differs by up to 0.0002 of its largest value"),
        ("time,dvv\na,0.5\nb,1\n", "other gaps"),
        ("time,dvv\na,0.5\n", "another number of rows"),
        ("", "cannot be read"),
    ],
)
def test_a_table_is_compared_with_the_original(made, told, tmp_path):
    for folder, text in ((layout.ORIGINAL, "time,dvv\na,0.5\nb,\n"), ("results/hill", made)):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "dvv.csv").write_text(text)
    (tmp_path / layout.DESCRIPTION).write_text('{"format_version": 1, "name": "hill", "left_out": []}')
    assert told in "\n".join(Bundle(tmp_path).comparison())


def test_a_bundle_of_a_later_format_is_refused(tmp_path):
    (tmp_path / layout.DESCRIPTION).write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="later codaflow"):
        Bundle(tmp_path)
