"""Runs after a failed job or a damaged result."""

import resource
import shutil
import subprocess

import pytest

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
