import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from codaflow.commands.cli import main
from codaflow.commands.run import needs_no_rate_limit, with_profile
from codaflow.pipeline.planning.checks import check_plan
from codaflow.pipeline.planning.estimate import Estimate, advised_days_per_job
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.running.layout import shipped_profiles
from codaflow.study.load import load_study
from tests.small_archive import small_study, write_days
from tests.support import codaflow, real_data, write_study


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)


def command(*words, succeeds=True):
    done = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert (done.exit_code == 0) == succeeds, done.output
    return done.output


def initialised(archive):
    """The study that init writes, once it has passed all that a run checks."""
    command("init", archive, "--quick")
    study = load_study("study.yaml")
    check_plan(Plan(study))
    return study


@pytest.mark.parametrize("rate", [0.1, 1, 2.5, 6.25, 19.9999, 40, 250])
def test_init_suits_any_sampling_rate(rate):
    write_days(Path("data"), range(3), rate=rate, seconds=20_000 / min(rate, 10))
    correlation = initialised("data").correlations["noise"]
    assert min(4, 0.3 * rate) <= correlation.band[1] <= 0.401 * rate
    assert correlation.window <= 20_000 / min(rate, 10)


@pytest.mark.parametrize(
    ("channels", "table", "pairs"),
    [
        (["XX.A..BHZ", "XX.A..BHN"], "", "cross_component"),
        (["XX.A..BHZ", "XX.B..BHZ"], "", "auto"),
        (["XX.A..BHZ", "XX.B..BHZ"], "station,x,y\nA,0,0\nB,30000,40000\n", "cross_station"),
    ],
)
def test_init_chooses_pairs_that_the_data_allow(channels, table, pairs):
    archive = Path('my "odd": #data')
    for channel in channels:
        write_days(archive, range(3), channel)
    (archive / "stations.csv").write_text(table)
    study = initialised(archive)
    assert study.correlations["noise"].pairs == [pairs]
    assert bool(study.measurements["coda"].coda_velocity) == bool(table)


@pytest.mark.parametrize(("stations", "lean"), [(19, False), (20, True)])
def test_init_makes_a_large_network_lean(stations, lean):
    for station in range(stations):
        write_days(Path("data"), [0], f"XX.S{station}..BHZ")
    assert initialised("data").lean == lean


@pytest.mark.parametrize(
    ("options", "unlimited"),
    [
        (["--cores", "2"], True),
        (["--profile", "slurm"], False),
        (["--executor=slurm"], False),
        (["--max-jobs-per-timespan", "1/1s"], False),
    ],
)
def test_only_a_plain_local_run_drops_the_limit_on_jobs_per_second(options, unlimited):
    assert needs_no_rate_limit(with_profile(options)) == unlimited


def test_init_keeps_out_a_wild_date():
    write_days(Path("data"), [-18_000, 0, 1, 2])
    study = initialised("data")
    assert (str(study.start), study.end) == ("2020-01-01", None)


@pytest.mark.parametrize("name", ["cascadia", "gofar", "hiclimb", "socal", "wellington"])
def test_init_takes_real_archives(name):
    study = initialised(real_data(name))
    assert bool(study.waveforms.inventory) == (name not in ("cascadia", "gofar"))


def test_init_replaces_no_file_and_writes_none_for_nothing():
    Path("data").mkdir()
    assert "no miniSEED or SAC" in command("init", "data", succeeds=False)
    assert "not a folder" in command("init", "absent", succeeds=False)
    assert not Path("study.yaml").exists()
    write_days(Path("data"), [0])
    Path("study.yaml").write_text("mine")
    assert "--output" in command("init", "data", succeeds=False)
    assert Path("study.yaml").read_text() == "mine"


def test_check_tells_what_is_read_and_skipped_and_writes_only_the_index(tmp_path):
    write_days(Path("data"), range(40))
    write_days(Path("data"), [0], "XX.AAA..BDH")
    Path("data/notes.txt").write_text("hello")
    write_study(tmp_path, small_study("data", days_per_job=1))
    printed = codaflow(tmp_path, "check")
    assert "XX.AAA..BH[Z]  5 Hz  2020-01-01 to 2020-02-09  40 day(s), 1% recorded" in printed
    assert "notes.txt: neither miniSEED nor SAC" in printed
    assert "XX.AAA..BDH: not a seismometer" in printed
    assert "40 correlation job(s)" in printed
    assert "advice: days_per_job: 15" in printed
    jobs = re.search(r"(\d+) job\(s\), of which \1 still", printed)[1]
    written = {file.name for file in Path("results").rglob("*") if file.is_file()}
    assert written == {"archive.sqlite", "upgrade.json"}  # the index, and its note of which release made it
    assert len(list(Path("data").iterdir())) == 42
    assert codaflow(tmp_path, "run", "-n").startswith(f"{jobs} job(s) to run")


def test_check_warns_of_results_that_may_not_fit(monkeypatch):
    write_days(Path("data"), [0, 1])
    write_study(".", small_study("data"))
    monkeypatch.setattr("codaflow.commands.check._MOST_JOBS_PLANNED", 0)
    for free, warned in ((10**12, False), (1000, True)):
        monkeypatch.setattr("shutil.disk_usage", lambda _, free=free: SimpleNamespace(free=free))
        printed = command("check")
        assert ("may fill the disk" in printed) == ("lean: true" in printed) == warned


def test_check_reads_the_tables():
    Path("rain.csv").write_text("date,mm\n2020-01-01,1\n2020-01-02,2\n")
    write_study(".", {"series": {"rain": {"file": "rain.csv", "column": "rain", "unit": "mm"}}})
    assert "series.rain: rain.csv: there is no column 'rain'" in command("check", succeeds=False)


def test_a_study_named_after_an_option_is_not_taken_for_a_target():
    assert "codaflow run mine.yaml ..." in command("run", "-n", "mine.yaml", succeeds=False)


def test_check_lists_every_file_that_is_lacking():
    series = {"rain": {"file": "rain.csv"}, "air": {"file": "air.csv"}, "well": {"file": "well.csv"}}
    Path("well.csv").write_text("date,m\n2020-01-01,1\n")
    write_study(".", {**small_study("data"), "series": series})
    lacking = command("check", succeeds=False).partition("Still lacking:")[2]
    keys = re.findall(r"^  (\S+):", lacking, re.MULTILINE)
    assert keys == ["waveforms.archive", "series.rain.file", "series.air.file"]


def test_advice_gives_light_days_long_blocks_and_heavy_days_short_ones():
    advice = [advised_days_per_job(Estimate(daily_seconds=s, units=1), 1000) for s in (0.01, 0.5, 5000)]
    assert advice == [120, 30, 1]


def test_a_shipped_profile_is_known_by_its_name():
    default = str(shipped_profiles()["default"])
    assert with_profile(["default", "-n"]) == ["--profile", default, "default", "-n"]
    assert (
        with_profile(["--profile=default"])
        == with_profile(["--profile", "default"])
        == ["--profile", default]
    )
    assert with_profile(["--profile", "my/own"]) == ["--profile", "my/own"]
