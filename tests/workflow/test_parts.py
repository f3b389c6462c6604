"""Long records with a fixed reference, and lean studies."""

import shutil

import numpy as np
import pandas as pd
import pytest

from codaflow.core.errors import InputError
from codaflow.results import store
from codaflow.study.load import load_study
from tests.small_archive import TARGET, contents
from tests.small_network import REFERENCE, network_study, true_dvv, write_network
from tests.support import codaflow, run_study, write_study

RESULTS = "results/study"
NETCDF = f"{RESULTS}/dvv/daily.nc"
PAIR = "SY.S000..BHZ-SY.S002..BHZ"


def stamps(folder):
    return {path.stem: path.stat().st_mtime_ns for path in (folder / RESULTS).glob("parts/*/*/2*.nc")}


def rewritten(folder, study):
    before = stamps(folder)
    printed = run_study(folder, study, TARGET)
    assert "daily: dv/v is sound" in printed
    return [name for name, stamp in sorted(stamps(folder).items()) if stamp != before.get(name)]


def test_updates_redo_only_the_parts_that_change_and_equal_one_run(tmp_path):
    archive, (steps, scratch) = tmp_path / "archive", (tmp_path / name for name in ("steps", "scratch"))
    study = network_study(archive, 60, reference=REFERENCE, smooth="3d") | {"lean": True}
    steps.mkdir(), scratch.mkdir()
    write_network(archive, range(3), range(129))
    assert rewritten(steps, study) == ["2020-01-01"]
    write_network(archive, range(3), [129])  # the moving stack of day 127 is now complete
    assert rewritten(steps, study) == ["2020-04-06"]
    write_network(archive, range(3), [130])  # it joins a day file that the finished part was made from
    assert rewritten(steps, study) == []
    write_network(archive, [1], [125], seed=1)
    assert rewritten(steps, study) == ["2020-04-06"]
    (steps / RESULTS / "parts/daily/pairs_0/2020-01-01.nc").write_bytes(b"damaged")
    write_network(archive, range(3), [131])
    assert rewritten(steps, study) == ["2020-01-01", "2020-04-06"]

    run_study(scratch, study, TARGET)
    assert contents(steps) == contents(scratch)
    assert {path.name for path in (steps / RESULTS).iterdir()} == {
        "correlations",
        "dvv",
        "index",
        "logs",
        "parts",
    }
    table = pd.read_csv(steps / TARGET)
    misfit = table["dvv"] - true_dvv(range(132))
    assert 0.5 < misfit.std() / table["dvv_error"].mean() < 1.5


def test_an_update_by_likelihood_equals_one_run(tmp_path):
    archive, (steps, scratch) = tmp_path / "archive", (tmp_path / name for name in ("steps", "scratch"))
    study = network_study(archive, 120, method="likelihood", reference=REFERENCE, smooth="3d")
    steps.mkdir(), scratch.mkdir()
    write_network(archive, range(2), range(100))
    printed = " ".join(codaflow(steps, "check", write_study(steps, study), succeeds=False).split())
    assert "measurements.daily.method" in printed and "Add auto to the pairs of 'noise'" in printed

    study["correlations"]["noise"]["pairs"] = ["auto", "cross_station"]
    assert rewritten(steps, study) == ["2020-01-01"]
    write_network(archive, [0], range(100, 103))
    assert rewritten(steps, study) == []
    run_study(scratch, study, TARGET)
    assert contents(steps) == contents(scratch)
    table = pd.read_csv(steps / TARGET)
    misfit = table["dvv"] - true_dvv(range(103))
    assert 0.5 < misfit.std() / table["dvv_error"].mean() < 1.5


def test_a_long_study_keeps_its_files(tmp_path):
    write_network(tmp_path / "archive", range(3), range(110))
    study = network_study(tmp_path / "archive", 120, reference=REFERENCE)
    run_study(tmp_path, study, "--until", "stack_pairs", "measure_pair")
    results = tmp_path / RESULTS
    assert stamps(tmp_path) and len(list(results.glob("correlograms/noise/*.nc"))) == 3
    own, together = store.load(results / f"similarity/daily/{PAIR}.nc"), store.load(tmp_path / NETCDF)
    for name in ("dvv", "dvv_error"):
        np.testing.assert_array_equal(together[f"pair_{name}"].sel(pair=PAIR), own[name].astype("f4"))


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    """A whole and a lean study of four stations, one of which starts late, by every method."""
    folder = tmp_path_factory.mktemp("uneven")
    write_network(folder / "archive", range(3), range(30))
    write_network(folder / "archive", [3], range(18, 30))
    study = network_study(folder / "archive")
    daily = study["measurements"]["daily"]
    study["measurements"] |= {
        "mwcs": daily | {"method": "mwcs", "reference": {"window": "10d"}},
        "wavelet": daily | {"method": "wavelet"},
        "fixed": daily | {"reference": REFERENCE},
    }
    targets = [f"{RESULTS}/dvv/{name}.{kind}" for name in study["measurements"] for kind in ("nc", "json")]
    for name in ("whole", "lean"):
        (folder / name).mkdir()
        also = [f"{RESULTS}/correlograms/noise/{PAIR}.nc"] if name == "whole" else []
        run_study(folder / name, study | {"lean": name == "lean"}, *targets, *also, "--notemp")
    return folder, study | {"lean": True}


@pytest.mark.parametrize("name", ["daily", "mwcs", "wavelet", "fixed"])
def test_a_lean_study_has_the_same_results(uneven, name):
    whole, lean = (uneven[0] / kind / RESULTS / "dvv" / name for kind in ("whole", "lean"))
    expected, found = store.load(f"{whole}.nc"), store.load(f"{lean}.nc")
    assert found.identical(expected)
    assert lean.with_suffix(".json").read_text() == whole.with_suffix(".json").read_text()


def test_a_lean_study_never_writes_a_pairs_file_unless_it_is_asked_for(uneven, tmp_path):
    folder, study = uneven
    assert not [
        name
        for name in ("correlograms", "similarity", "mwcs", "wavelet")
        if (folder / "lean" / RESULTS / name).exists()
    ]
    shutil.copytree(folder / "lean", tmp_path, dirs_exist_ok=True)
    run_study(tmp_path, study, correlogram := f"{RESULTS}/correlograms/noise/{PAIR}.nc")
    assert store.load(tmp_path / correlogram).equals(store.load(folder / "whole" / correlogram))
    assert len(list((tmp_path / RESULTS).glob("correlograms/*/*"))) == 1


def test_a_study_may_end_long_after_its_data(tmp_path):
    write_network(tmp_path / "archive", range(2), range(100))
    study = network_study(tmp_path / "archive", 120, reference=REFERENCE) | {
        "lean": True,
        "end": "2020-12-31",
    }
    assert rewritten(tmp_path, study)[:2] == ["2020-01-01", "2020-04-06"]
    assert pd.read_csv(tmp_path / TARGET)["flag"].value_counts().to_dict() == {"no_data": 266, "good": 100}


def test_a_lean_study_refuses_to_keep_the_pairs(tmp_path):
    study = network_study(tmp_path, keep_pairs=True) | {"lean": True}
    with pytest.raises(InputError, match="keep_pairs: a lean study keeps no pair's file"):
        load_study(write_study(tmp_path, study))
