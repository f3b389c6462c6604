"""From waveforms to dv/v through Snakemake itself."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.records import counts, study, trace, write
from tests.report.reading import report_of
from tests.support import ENVIRONMENT, ROOT, codaflow, run_study, write_study

STUDY = """\
name: two-stations
start: 2020-01-01
end: 2020-01-06
days_per_job: 30
synthetic:
  stations: {A: [0, 0], B: [500, 0]}
  outages: [{start: 2020-01-03, end: 2020-01-03}]
  dvv: {drop: {type: step, time: 2020-01-05, size: -1%}}
truths:
  error: {measurement: daily, absolute: 0.06%}
  wrong: {result: dvv/daily.csv, key: dvv, rows: {time: 2020-01-06}, truth: 1%, relative: 10%, unit: "%"}
correlations:
  all: {pairs: [cross_component, cross_station], sampling_rate: 25, band: [4, 8], window: 10min, max_lag: 8s,
  steps: [whiten, onebit]}
measurements:
  daily: {correlation: all, coda: [1s, 4s], reference: {start: 2020-01-01, end: 2020-01-04}}
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a folder")
    printed = run_study(folder, STUDY)
    return folder, folder / "results" / "two-stations", printed


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", *arguments]
    return subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)


def test_a_study_runs_from_waveforms_to_figures(finished):
    _, results, printed = finished
    assert f"Results are in {results}" in printed
    table = pd.read_csv(results / "dvv" / "daily.csv")
    assert list(table) == ["time", "dvv", "dvv_error", "coherence", "count", "flag"]
    assert list(table["time"]) == [f"2020-01-0{day}T00:00:00Z" for day in range(1, 7)]
    np.testing.assert_allclose(table["dvv"], [0, 0, np.nan, 0, -0.01, -0.01], atol=6e-4)
    assert list(table["count"]) == [45, 45, 0, 45, 45, 45]
    quality = pd.read_csv(results / "quality.csv").set_index(["channel", "day"])
    assert quality.loc["SY.A..BHZ", "2020-01-03"]["no_data"] == 144
    assert (
        len(list((results / "correlograms" / "all").iterdir()))
        == len(list((results / "similarity" / "daily").iterdir()))
        == 15
    )
    for figure in ("availability", "quality", "correlograms/all", "similarity/daily", "dvv/daily"):
        assert b"Synthetic data" in (results / "figures" / f"{figure}.png").read_bytes()
    for path in results.rglob("*.nc"):
        with xr.open_dataset(path) as dataset:
            assert "synthetic" in dataset.attrs["source"] and dataset.attrs["format_version"] == 1
            assert isinstance(json.loads(dataset.attrs["settings"]), dict)

    page = report_of(results)
    assert "1 of 2 truths missed: wrong" in printed and "1 of 2 truths missed: wrong" in page.text
    assert page.row("wrong")[1:3] == ["MISSED", "1"] and page.row("error")[1] == "yes"

    # In the same test, so that the study is run only once however the tests are shared out.
    folder = finished[0]
    assert "Nothing to be done" in snakemake(folder, "--configfile", "study.yaml", "-n").stdout
    assert snakemake(folder, "--configfile", "study.yaml", "--report", "all.html").returncode == 0
    assert "<p>Synthetic data. Similarity matrix of 'daily'" in (folder / "all.html").read_text("utf-8")
    write_study(folder, STUDY + "  late: {correlation: all, coda: [3s, 6s], components: ZZ}\n")
    planned = snakemake(folder, "--configfile", "study.yaml", "-n").stdout
    assert "rule measure_pair" in planned
    assert "rule correlate_days" not in planned and "measurement=daily" not in planned


def test_without_a_study_the_demo_is_planned(tmp_path):
    assert "results/demo/dvv/daily.nc" in snakemake(tmp_path, "-n").stdout


def test_a_wrong_study_gets_one_message_and_no_job(tmp_path):
    write_study(tmp_path, STUDY.replace("band:", "bnd:"))
    done = snakemake(tmp_path, "--configfile", "study.yaml", "--cores", "1")
    assert done.returncode == 1 and "correlations.all.bnd: unknown key" in done.stderr
    assert "Traceback" not in done.stderr and not (tmp_path / "results").exists()


def test_an_archive_without_one_usable_window_fails_and_says_why(tmp_path):
    write(
        tmp_path / "{odd} archive" / "a",
        trace(np.zeros(24_000, np.int32)),
        trace(counts(24_000), "XX.A..BHN"),
    )
    settings = study({"archive": "{odd} archive"}, pairs="cross_component") | {
        "measurements": {"m": {"correlation": "c", "coda": [1, 3]}}
    }
    targets = "results/study/dvv/m.csv", "results/study/quality.csv"
    printed = codaflow(tmp_path, "run", write_study(tmp_path, settings), *targets, succeeds=False)
    assert "measurements.m: not one window was usable" in printed and "Traceback" not in printed
    assert pd.read_csv(tmp_path / targets[1])["flat"].sum() == 2


def test_pairs_that_are_not_kept_give_the_same_series_and_are_not_made_again(tmp_path):
    brief = STUDY.partition("truths:")[0] + "correlations:" + STUDY.partition("\ncorrelations:")[2]
    brief += "  lean: {correlation: all, coda: [1s, 4s], components: [ZZ], keep_pairs: false}\n"
    brief += "  kept: {correlation: all, coda: [1s, 4s], components: [ZZ]}\n"
    results = tmp_path / "results" / "two-stations"
    tables = [f"results/two-stations/dvv/{name}.csv" for name in ("lean", "kept")]
    run_study(tmp_path, brief, "--until", "stack_pairs", "measure_pair")
    assert (tmp_path / tables[0]).read_text() == (tmp_path / tables[1]).read_text()
    assert [file.parent.name for file in results.glob("similarity/*/*.nc")] == ["kept"]
    assert "Nothing to be done" in run_study(tmp_path, brief, *tables)
