"""A rolling archive: the days that vanish from its start keep their results."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.small_archive import FIRST, TARGET, contents, records
from tests.small_network import network_study, write_network
from tests.support import codaflow, run_study

pytestmark = pytest.mark.slow

OPTIONS = [TARGET, "results/study/quality.csv", "--cores", "1"]
KEPT = "History is kept: 20 day(s) of SY.S000, SY.S001 (2020-01-01 to 2020-01-20)"


def study(**changes):
    return network_study("archive", days_per_job=16) | changes


def remove_days(folder, days, stations="?"):
    for day in days:
        for file in folder.glob(f"archive/S00{stations}/*.{day:04}"):
            file.unlink()


def dvv_days(folder):
    """The days that have a value."""
    rows = [row.split(",") for row in (folder / TARGET).read_text().splitlines()[1:]]
    return [time[:10] for time, dvv, *_ in rows if dvv]


def measured(folder):
    return {
        name: content for name, content in contents(folder).items() if name.startswith(("dvv", "quality"))
    }


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A finished study of 32 days."""
    folder = tmp_path_factory.mktemp("history")
    write_network(folder / "archive", range(2), range(32))
    run_study(folder, study(), *OPTIONS)
    return folder


@pytest.fixture
def rolled(whole, tmp_path):
    """The same, whose archive has since lost its first 20 days."""
    folder = shutil.copytree(whole, tmp_path / "rolled")
    remove_days(folder, range(20))
    return folder


def test_days_that_vanish_from_the_start_keep_their_results_until_start_drops_them(whole, rolled):
    shutil.rmtree(rolled / "results/study/index")
    assert KEPT in codaflow(rolled, "check")
    printed = run_study(rolled, study(), *OPTIONS)
    assert KEPT in printed and "'start: 2020-01-21' would drop them" in printed
    assert "Nothing to be done" in printed

    shutil.rmtree(rolled / "results/study/correlations")
    assert KEPT in run_study(rolled, study(days_per_job=7), *OPTIONS)
    assert measured(rolled) == measured(whole)

    assert "vanished" not in run_study(rolled, study(start="2020-01-21"), *OPTIONS)
    assert dvv_days(rolled) == dvv_days(whole)[20:]


def test_other_settings_go_without_the_vanished_days_and_do_not_erase_them(whole, rolled):
    changed = study()
    changed["correlations"]["noise"]["band"] = [0.6, 1.5]
    printed = run_study(rolled, changed, *OPTIONS)
    assert "Warning: 'noise' goes without 20 day(s)" in printed and "other settings (band)" in printed
    assert dvv_days(rolled) == dvv_days(whole)[20:]
    run_study(rolled, study(), *OPTIONS)
    assert measured(rolled) == measured(whole)


def test_days_that_vanish_elsewhere_or_whose_only_copy_is_damaged_are_dropped_and_counted(whole, rolled):
    remove_days(rolled, [25, 26, 27], stations="1")
    os.truncate(rolled / "results/study/correlations/noise/network/2019-12-26.nc", 1000)  # ten days
    printed = run_study(rolled, study(), *OPTIONS)
    assert "History is kept: 10 day(s)" in printed
    assert "Warning: 13 day(s) of SY.S000, SY.S001 (2020-01-01 to 2020-01-28) have vanished" in printed
    assert dvv_days(rolled) == dvv_days(whole)[10:25] + dvv_days(whole)[28:]


def test_an_archive_that_is_away_loses_nothing(whole, rolled):
    (rolled / "archive").rename(rolled / "away")
    (rolled / "archive").mkdir()
    assert "It is empty" in run_study(rolled, study(), *OPTIONS, succeeds=False)
    (rolled / "away").rename(rolled / "archive")
    assert KEPT in run_study(rolled, study(), *OPTIONS)
    assert measured(rolled) == measured(whole)


def test_the_first_run_after_an_upgrade_keeps_what_has_vanished_since(rolled):
    (rolled / "results/study/correlations/.index.kept").unlink()
    with closing(sqlite3.connect(rolled / "results/study/index/archive.sqlite")) as index:
        index.executescript(  # as release e58b27a wrote it
            """DROP INDEX days_with_angles; ALTER TABLE days DROP azimuth; ALTER TABLE days DROP dip;
               PRAGMA user_version = 2;"""
        )
    printed = run_study(rolled, study(), *OPTIONS)
    assert KEPT in printed and "Nothing to be done" in printed


def test_files_that_run_over_midnight_roll_away_night_after_night_without_a_change(tmp_path):
    """With stacks of an hour, a record of muting, and a channel that is too slow to be correlated."""
    (tmp_path / "archive").mkdir()
    for day in range(6):
        start = FIRST + 86_400 * day + 30
        for channel, rate in (("BHZ", 2), ("BHN", 2), ("LHZ", 0.1)):
            content = records(f"XX.AAA..{channel}", start, seconds=86_400, rate=rate)
            (tmp_path / f"archive/{channel}.{day}").write_bytes(content)
    recipe = {"pairs": "auto", "sampling_rate": 2, "band": [0.2, 0.8], "window": "30min", "stack": "1h"}
    hourly = {
        "days_per_job": 4,
        "waveforms": {"archive": "archive"},
        "correlations": {"noise": recipe | {"max_lag": 20, "steps": ["mute", "onebit"]}},
    }
    targets = [f"results/study/{name}" for name in ("quality.csv", "muting/noise.csv")]
    run_study(tmp_path, hourly, *targets, "--cores", "1")
    before = contents(tmp_path)
    for day in range(3):
        for file in tmp_path.glob(f"archive/*.{day}"):
            file.unlink()
        forced = ["--forceall"] if day else []
        printed = run_study(tmp_path, hourly, *targets, "--cores", "1", *forced)
        assert f"History is kept: {day + 2} day(s) of XX.AAA" in printed and "Warning" not in printed
        assert contents(tmp_path) == before
    assert len(list(tmp_path.glob("results/study/history/**/*.nc"))) <= 2  # one for each block


def test_day_files_that_earlier_pairs_left_behind_are_not_taken_for_the_history(whole, tmp_path):
    write_network(tmp_path / "archive", range(2), range(32))
    earlier = study()
    earlier["correlations"]["noise"]["pairs"] = "auto"  # its files are by sensor, and stay
    run_study(tmp_path, earlier, *OPTIONS)
    run_study(tmp_path, study(), *OPTIONS)
    remove_days(tmp_path, range(20))
    assert KEPT in run_study(tmp_path, study(), *OPTIONS)
    assert measured(tmp_path) == measured(whole)
