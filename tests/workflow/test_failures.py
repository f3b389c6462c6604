"""What a nightly run meets: failed jobs, damaged results, doubtful metadata and a moved folder."""

import os
import resource
import shutil
import subprocess
import time

import numpy as np
import pandas as pd
import pytest

from tests.monitors.sites import date, noise, times
from tests.records import write_inventory
from tests.report.reading import Page, explored_in, report_of
from tests.small_archive import TARGET, contents, small_study, write_days
from tests.support import COMMAND, ENVIRONMENT, codaflow, run_study

pytestmark = pytest.mark.slow

RUN = ["run", "study.yaml", TARGET, "--cores", "1"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Twelve days, of which the sixth came last."""
    folder = tmp_path_factory.mktemp("failures")
    write_days(folder / "archive", range(12))
    study = small_study("archive", days_per_job=1)
    study["correlations"]["noise"]["max_lag"] = 500  # so that a day file is the largest file of a run
    run_study(folder, study, *RUN[2:])
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_after_a_failed_job_the_same_command_makes_what_is_missing(finished, copy):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    (copy / "archive/XX.AAA..BHZ.5").unlink()
    assert "11 of 12 intervals" in codaflow(copy, *RUN)
    write_days(copy / "archive", [5])
    limited = subprocess.run(
        [*COMMAND, *RUN], cwd=copy, env=ENVIRONMENT, capture_output=True, text=True, preexec_fn=limit_files
    )
    assert limited.returncode == 1
    assert "A job of correlate_days failed" in limited.stderr
    assert "12 of 12 intervals" in codaflow(copy, *RUN)
    assert contents(copy) == contents(finished)


def test_results_that_are_emptied_or_cut_off_are_made_again(finished, copy):
    (day_file,) = copy.glob("results/study/correlations/*/*/2020-01-03.nc")
    (part,) = copy.glob("results/study/parts/*/*/latest.nc")
    day_file.write_bytes(day_file.read_bytes()[:-100])
    part.write_bytes(b"")
    printed = codaflow(copy, *RUN)
    assert "2 result file(s)" in printed and "emptied, cut off or removed" in printed
    assert "correlate_days 1," in printed
    assert contents(copy) == contents(finished)


def test_warnings_about_metadata_are_printed_when_a_target_is_named(copy):
    write_inventory(copy / "stations.xml", ("XX.OTHER..BHZ", {}))
    printed = codaflow(copy, *RUN, "--config", "waveforms={inventory: stations.xml}")
    assert "Warning: metadata of XX.AAA..BHZ: the inventory does not describe it" in printed


WATCHED = f"""
end: {date(399)}
measurements:
  daily: {{file: dvv.csv, unit: fraction}}
  other: {{file: other.csv, unit: fraction}}
monitors:
  summit: {{measurement: daily, start: {date(365)}, false_alarm_every: 20y}}
  flank: {{measurement: other, start: {date(365)}, false_alarm_every: 20y}}
"""


def test_after_a_failed_job_both_pages_show_the_failure_and_the_new_alarm(tmp_path):
    quiet = pd.Series(noise("normal", 400, np.random.default_rng(0)), times(400), name="dvv")
    for name in ("dvv", "other"):
        quiet.to_csv(tmp_path / f"{name}.csv", index_label="time")
    run_study(tmp_path, WATCHED, "--cores", "1")
    results = tmp_path / "results/study"
    assert [monitor["state"] for monitor in explored_in(results)["monitors"]] == ["ok", "ok"]

    (quiet - 0.01 * (np.arange(400) >= 390)).rename("dvv").to_csv(tmp_path / "dvv.csv", index_label="time")
    (tmp_path / "other.csv").unlink()
    printed = run_study(tmp_path, WATCHED, "--cores", "1", succeeds=False)
    assert "with the failure at the top" in printed
    for name in ("report.html", "explore.html"):
        text = Page(results / name).text
        assert text.index("THE LAST RUN FAILED") < text.index("other.csv: cannot read") < text.index("summit")
        assert "Monitor 'flank' has NO CURRENT STATE" in text and "Missing: dvv/other.nc" in text
        assert str(tmp_path) not in text
    assert [(one["name"], one["state"]) for one in explored_in(results)["monitors"]] == [("summit", "alarm")]
    report = Page(results / "report.html")
    assert "Monitor 'summit': alarm" in report.text and "Monitor 'flank': ok" not in report.text
    assert "monitors/summit" in report.figures and "monitors/flank" not in report.figures

    quiet.to_csv(tmp_path / "other.csv", index_label="time")
    assert "nothing in .snakemake" not in run_study(tmp_path, WATCHED, "--cores", "1")
    assert "FAILED" not in report_of(results).text + Page(results / "explore.html").text


def test_a_page_whose_results_cannot_be_shown_says_only_that_the_run_failed(tmp_path):
    (tmp_path / "dvv.csv").write_text("time,other\n2020-01-01,1\n")
    study = "measurements: {daily: {file: dvv.csv, column: dvv, unit: percent}}"
    run_study(tmp_path, study, "--cores", "1", succeeds=False)
    text = Page(tmp_path / "results/study/explore.html").text
    assert "there is no column 'dvv'" in text and "The results cannot be shown (there is no dv/v)" in text


def test_a_copied_study_redoes_nothing_whatever_its_folder_is_called_and_its_tables_are_dated(tmp_path):
    study = """
    measurements: {daily: {file: table.csv, column: dvv, unit: percent}}
    series: {level: {file: table.csv, column: level, unit: m}}
    models: {site: {measurement: daily, terms: {water: {type: regressor, forcing: level}}}}
    """
    first = tmp_path / 'a "quoted" \\ name'
    first.mkdir()
    level, scatter = np.random.default_rng(0).normal(size=(2, 60))
    table = pd.DataFrame({"level": level, "dvv": 0.1 * level + 0.01 * scatter}, times(60))
    table.to_csv(first / "table.csv", index_label="time")
    os.utime(first / "table.csv", (time.time() + 3600,) * 2)
    options = ["results/study/models/site.json", "--cores", "1"]
    assert "site: the model's R² is 0.9" in run_study(first, study, *options)
    second = shutil.copytree(first, tmp_path / "second")
    assert "Nothing to be done" in codaflow(second, "run", "study.yaml", *options)
