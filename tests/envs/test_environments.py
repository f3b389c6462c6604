"""Jobs in the environments that a real conda builds, for a user who has installed codaflow from a git URL.

``make test-envs`` runs these, and then gives every other rule a job with the studies of tests/papers.
"""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.envs import studies
from tests.envs.listed import ROOT, libraries
from tests.io.download.server import DataCentre
from tests.io.download.table_server import TableServer
from tests.small_archive import TARGET, small_study, write_days
from tests.support import write_study

pytestmark = pytest.mark.envs

IN_CONDA = ("--sdm", "conda")
STEP_WITH_PANDAS = """
from codaflow import plugin

@plugin.step
def ranked(samples):
    import pandas
    return pandas.Series(samples).rank().to_numpy()
"""


@pytest.fixture(scope="module")
def run(with_conda, tmp_path_factory):
    """``codaflow run`` of the last commit, as pip installs it. It returns what was printed."""
    venv = tmp_path_factory.mktemp("venv")
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    pins = ROOT / "envs/requirements.txt"
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    install = [venv / "bin/pip", "install", "--quiet", "--constraint", pins, f"git+file://{ROOT}@{commit}"]
    subprocess.run(install, env=with_conda, check=True)

    def run_installed(folder, *arguments, succeeds=True):
        command = [venv / "bin/codaflow", "run", *arguments]
        # Without the system's time zones, a job needs those of its environment.
        variables = with_conda | {"PYTHONTZPATH": ""}
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        assert (done.returncode == 0) == succeeds, done.stderr
        return done.stderr

    return run_installed


def test_the_demo_gives_pips_dvv_and_states_condas_versions(run, tmp_path_factory):
    with_pip, in_conda = tmp_path_factory.mktemp("pip"), tmp_path_factory.mktemp("conda")
    run(with_pip, "demo")
    printed = run(in_conda, "demo", *IN_CONDA)
    assert "Warning" not in printed
    assert (with_pip / "results/demo/figures/dvv/daily.png").stat().st_size

    expected, dvv = (pd.read_csv(folder / "results/demo/dvv/daily.csv") for folder in (with_pip, in_conda))
    assert expected["dvv"].count() > 700
    np.testing.assert_allclose(dvv["dvv"], expected["dvv"], rtol=0, atol=1e-8)

    pinned, page = libraries(ROOT / "envs/analysis.yaml"), (in_conda / "results/demo/report.html").read_text()
    for name in ("numpy", "pandas", "obspy", "netcdf4", "numba"):
        assert f"{name}&nbsp;{pinned[name]}," in page


def test_downloads_run_in_their_environment(run, tmp_path):
    air = "results/study/series/air.csv"
    with DataCentre() as centre, TableServer() as server:
        series = {"air": {"weather": server.url, "variable": "temperature", "at": "XX.AAA"}}
        file = write_study(tmp_path, studies.downloaded(centre) | {"series": series})
        run(tmp_path, file, TARGET, air, *IN_CONDA)
    assert set(pd.read_csv(tmp_path / air)["value"]) == {5}  # half the station's latitude
    assert pd.read_csv(tmp_path / TARGET)["dvv"].count() == 3


def test_a_workbook_is_read_in_its_time_zone(run, tmp_path):
    run(tmp_path, write_study(tmp_path, studies.tables(tmp_path)), "results/study/series/rain.csv", *IN_CONDA)
    assert pd.read_csv(tmp_path / "results/study/series/rain.csv")["value"].count() > 100


@pytest.mark.parametrize("fresh_jobs", ["", "1"], ids=["forked", "fresh"])
def test_a_missing_library_is_not_taken_from_the_host(run, with_conda, tmp_path, monkeypatch, fresh_jobs):
    """pandas is installed beside Snakemake, but is not in the environment that correlates."""
    monkeypatch.setitem(with_conda, "CODAFLOW_FRESH_JOBS", fresh_jobs)
    write_days(tmp_path / "archive", range(1))
    (tmp_path / "mine.py").write_text(STEP_WITH_PANDAS)
    study = small_study("archive") | {"plugins": ["mine.py"]}
    study["correlations"]["noise"]["steps"] = ["ranked"]
    printed = run(tmp_path, write_study(tmp_path, study), TARGET, *IN_CONDA, succeeds=False)
    assert "No module named 'pandas'" in printed
