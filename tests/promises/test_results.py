"""A release's study folders, with synthetic results of every kind, moved and run with today's code.

Errors, coherence and flags may be corrected in later releases, so their values are not compared.
"""

import json
import shutil
from fnmatch import fnmatch

import pytest
import xarray as xr

from tests.io.download.server import DataCentre
from tests.promises.compare import difference
from tests.promises.contents import contents, result_files
from tests.promises.released import RELEASES, planned, promised, releases_with, rule_names, unpack
from tests.promises.released_dvv import assert_same_dvv
from tests.small_archive import small_study
from tests.support import codaflow, run_study

STUDIES = [(release, name) for release in RELEASES for name in promised(release, "paths")]
# Removed before the rerun of `network`. The other days must be used as they are.
# Where a release has kept a hidden link to such a file, its days are taken from there.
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


def assert_remade(release, old, new, paths):
    for path in paths:
        assert_same_layout(old / path, new / path)
        if path.parts[0] == "dvv" and path.suffix != ".json":
            assert_same_dvv(release, f"{old.name}/{path}", contents(old / path), contents(new / path))


def remove(results, *patterns):
    """Delete the results that match, and return their paths."""
    paths = [path for path in result_files(results) if any(fnmatch(path, pattern) for pattern in patterns)]
    for path in paths:
        (results / path).unlink()
    return paths


@pytest.fixture
def copies(release, name, tmp_path):
    """The released results, a copy of the study's folder to work in, and that copy's results."""
    old, new = (unpack(release, name, tmp_path / copy) for copy in ("old", "new"))
    return old / "results" / name, new, new / "results" / name


@pytest.mark.parametrize(("release", "name"), STUDIES)
def test_every_path_remains_and_no_correlation_is_out_of_date(release, name, tmp_path):
    today = planned(run(unpack(release, name, tmp_path), name, "--summary"))
    # What lies within parts/ is not promised.
    released = {path for path in promised(release, "paths")[name] if f"/{name}/parts/" not in path}
    assert released - set(today) == set()
    assert [path for path, redone in today.items() if redone and "/correlations/" in path] == []


def test_every_rule_remains(tmp_path):
    """Most rules are there in any study, so the studies with the most rules are asked first."""
    released, today = {(release, name): promised(release, "rules")[name] for release, name in STUDIES}, set()
    for (release, name), rules in sorted(released.items(), key=lambda study: -len(study[1])):
        if not today.issuperset(rules):
            folder = unpack(release, name, tmp_path / release / name)
            today.update(rule_names(run(folder, name, "--list-rules")))
        assert set(rules) - today == set(), (release, name)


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
def test_a_rerun_keeps_the_correlations_and_gives_the_released_dvv(release, name, copies):
    old, folder, new = copies
    lost = [path for path in result_files(old) if not path.parts[0].startswith("correl")]
    for path in [*lost, *LOST_DAYS]:
        (new / path).unlink()
    shutil.rmtree(new / "exports")
    kept = stamps(new)

    make(folder, name, [*lost, "exports/stacks.txt"])

    assert kept and kept.items() <= stamps(new).items()
    assert_remade(release, old, new, result_files(old))
    # New days are stacked with released ones, so they must be computed in the same way.
    for path in LOST_DAYS:
        before, after = contents(old / path), contents(new / path)
        assert difference(before["correlation"], after["correlation"], 1e-4) is None, path
    exported = [{file.relative_to(root) for file in root.glob("exports/**/*.*")} for root in (old, new)]
    assert exported[0] <= exported[1]


@pytest.mark.parametrize("name", ["tables", "quakes", "array"])
def test_a_new_run_gives_the_released_columns_variables_keys_and_dvv(name, tmp_path):
    """The releases have the same study, so one run is compared with all of them."""
    folder = unpack(RELEASES[0], name, tmp_path / "new")
    shutil.rmtree(folder / "results")
    released, paths = {}, {}
    for release in releases_with(name):
        released[release] = unpack(release, name, tmp_path / release) / "results" / name
        paths[release] = [
            path
            for path in result_files(released[release])
            if not any(fnmatch(f"{name}/{path}", pattern) for pattern in SPARED)
        ]

    make(folder, name, sorted(set().union(*paths.values())))

    for release, old in released.items():
        assert_remade(release, old, folder / "results" / name, paths[release])


@pytest.mark.parametrize("name", ["lean"])
@pytest.mark.parametrize("release", releases_with("lean"))
def test_a_lean_study_goes_on_from_its_correlations_and_parts(release, name, copies):
    old, folder, new = copies
    assert list(old.glob("parts/daily/*/*.nc"))
    lost, kept = remove(new, "dvv/*", "analyses/*"), stamps(new)

    make(folder, name, lost)

    assert kept and stamps(new) == kept
    assert_remade(release, old, new, lost)


@pytest.mark.parametrize("name", ["watch"])
@pytest.mark.parametrize("release", releases_with("watch"))
def test_a_monitor_goes_on_from_its_finished_parts_and_keeps_its_record(release, name, copies):
    old, folder, new = copies
    assert len(list(old.glob("parts/daily/*/????-??-??.nc"))) == 2
    # `daily` goes on from its finished parts, as on a new day. `bare` has its latest part too.
    assert remove(new, "parts/daily/*/latest.nc")
    lost, kept = remove(new, "dvv/*", "monitors/slope.*", "monitors/revisions/*"), stamps(new)

    make(folder, name, lost)

    assert kept and stamps(new) == kept
    assert_remade(release, old, new, lost)
    table = "monitors/slope.csv"
    assert_same_dvv(release, f"{name}/{table}", contents(old / table), contents(new / table))
    (rows,) = old.glob("monitors/record/slope/rows_*.csv")
    assert (new / rows.relative_to(old)).read_text() == rows.read_text()
    before, after = (json.loads((results / "monitors/slope.json").read_text()) for results in (old, new))
    assert after["record"] == rows.name
    assert after["state"] == before["state"] == "alarm"
    assert_same_layout(old / "monitors/record/slope/state.json", new / "monitors/record/slope/state.json")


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
