"""A release's study folders, with synthetic results of every kind, moved and run with today's code.

Errors, coherence and flags may be corrected in later releases, so their values are not compared.
"""

import shutil
from fnmatch import fnmatch

import numpy as np
import pytest
import xarray as xr

from tests.io.download.server import DataCentre
from tests.promises.compare import difference
from tests.promises.contents import contents, result_files
from tests.promises.released import RELEASES, planned, promised, rule_names, unpack
from tests.small_archive import small_study
from tests.support import codaflow, run_study

STUDIES = [(release, name) for release in RELEASES for name in promised(release, "paths")]
# Removed before the rerun of `network`. The other days must be used as they are.
LOST_DAYS = [f"correlations/{unit}/2020-01-03.nc" for unit in ("between/network", "within/SY.A..MH")]
# `network` and `quakes` have these kinds too, and `array` would need ten more jobs for them.
SPARED = ["array/correl*", "array/similarity/*", "array/dvv/*", "array/quality.*"]


def run(folder, name, *words):
    return codaflow(folder, "run", f"{name}.yaml", *words)


def make(folder, name, paths):
    """One launcher imports the libraries once."""
    run(folder, name, *(f"results/{name}/{path}" for path in paths), "--cores", 1)


def stamps(results):
    return {file: file.stat().st_mtime_ns for file in results.glob("correlations/**/*.nc")}


def variables(file):
    with xr.open_dataset(file, decode_cf=False) as data:
        return {name: (each.dims, each.attrs.get("units")) for name, each in data.variables.items()}


def assert_same_layout(old, new):
    before, after = list(contents(old)), list(contents(new))
    if old.suffix == ".csv":
        assert after[: len(before)] == before, new
    # The keys under `left_out` are the reasons that occurred.
    assert [name for name in before if name not in after and not name.startswith("left_out.")] == [], new
    if old.suffix == ".nc":
        today = variables(new)
        for name, (dims, units) in variables(old).items():
            assert today[name][0] == dims and units in (None, today[name][1]), (new, name)


def assert_same_dvv(old, new):
    before, after = contents(old), contents(new)
    assert np.isfinite(before["dvv"]).any()
    for name in {"time", "count", "pair", "station"} & set(before):
        assert difference(before[name], after[name]) is None, (new, name)
    for name in {"dvv", "pair_dvv", "station_dvv"} & set(before):
        np.testing.assert_allclose(after[name], before[name], rtol=0, atol=1e-6, err_msg=f"{new}: {name}")


def assert_remade(old, new, paths):
    for path in paths:
        assert_same_layout(old / path, new / path)
        if path.parts[0] == "dvv" and path.suffix != ".json":
            assert_same_dvv(old / path, new / path)


@pytest.fixture
def copies(release, name, tmp_path):
    """The released results, a copy of the study's folder to work in, and that copy's results."""
    old, new = (unpack(release, name, tmp_path / copy) for copy in ("old", "new"))
    return old / "results" / name, new, new / "results" / name


@pytest.mark.parametrize(("release", "name"), STUDIES)
def test_every_path_remains_and_no_correlation_is_out_of_date(release, name, tmp_path):
    today = planned(run(unpack(release, name, tmp_path), name, "--summary"))
    assert set(promised(release, "paths")[name]) - set(today) == set()
    assert [path for path, redone in today.items() if redone and "/correlations/" in path] == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_rule_remains(release, tmp_path):
    """Most rules are there in any study, so the studies with the most rules are asked first."""
    released, found = promised(release, "rules"), set()
    for name in sorted(released, key=lambda name: -len(released[name])):
        if not found.issuperset(released[name]):
            found.update(rule_names(run(unpack(release, name, tmp_path / name), name, "--list-rules")))
        assert set(released[name]) - found == set()


def test_the_rules_and_paths_of_downloads_remain(tmp_path):
    with DataCentre() as centre:
        study = small_study("sds", fdsn=centre.url, select="XX.AAA", inventory="stations.xml")
        study |= {"start": "2020-01-02", "end": "2020-01-03", "days_per_job": 1}
        rules = rule_names(run_study(tmp_path, study, "--list-rules"))
        paths = planned(run_study(tmp_path, study, "--summary", "--config", "phase=download"))
    assert {"download_stations", "download_days"} <= set(rules)
    assert {f"results/study/download/{name}.json" for name in ("stations", "2019-12-30")} <= set(paths)


@pytest.mark.parametrize("name", ["network"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_rerun_keeps_the_correlations_and_gives_the_released_dvv(name, copies):
    old, folder, new = copies
    lost = [path for path in result_files(old) if not path.parts[0].startswith("correl")]
    for path in [*lost, *LOST_DAYS]:
        (new / path).unlink()
    shutil.rmtree(new / "exports")
    kept = stamps(new)

    make(folder, name, [*lost, "exports/stacks.txt"])

    assert kept and kept.items() <= stamps(new).items()
    assert_remade(old, new, result_files(old))
    # New days are stacked with released ones, so they must be computed in the same way.
    for path in LOST_DAYS:
        before, after = contents(old / path), contents(new / path)
        assert difference(before["correlation"], after["correlation"], 1e-4) is None, path
    exported = [{file.relative_to(root) for file in root.glob("exports/**/*.*")} for root in (old, new)]
    assert exported[0] <= exported[1]


@pytest.mark.parametrize("name", ["tables", "quakes", "array"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_new_run_gives_the_released_columns_variables_keys_and_dvv(name, copies):
    old, folder, new = copies
    shutil.rmtree(new)
    paths = [path for path in result_files(old) if not any(fnmatch(f"{name}/{path}", p) for p in SPARED)]
    make(folder, name, paths)
    assert_remade(old, new, paths)


@pytest.mark.parametrize(
    ("name", "lost"),
    [
        ("quakes", ["earthquakes/drops.csv"]),  # from dv/v and events
        ("array", ["site/beamforming.csv", "site/dispersion.csv"]),  # from beams and coherence by day
    ],
    ids=["quakes", "array"],
)
@pytest.mark.parametrize("release", RELEASES)
def test_later_stages_go_on_from_released_results(name, lost, copies):
    old, folder, new = copies
    for path in lost:
        (new / path).unlink()
    kept = stamps(new)
    make(folder, name, lost)
    assert stamps(new) == kept
    for path in lost:
        assert_same_layout(old / path, new / path)
        first = next(iter(contents(old / path)))
        assert difference(contents(old / path)[first], contents(new / path)[first]) is None
