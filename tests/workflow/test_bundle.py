"""A study that downloads its data, bundled, and run again elsewhere with the servers off."""

import os
import shutil
import subprocess
import zipfile
from datetime import datetime

import pytest

import codaflow as package
from tests.io.download.server import DataCentre
from tests.io.download.table_server import TableServer
from tests.small_archive import CHANNEL, FIRST, TARGET, records, small_study
from tests.support import COMMAND, ENVIRONMENT, ROOT, codaflow, write_study
from tests.wheel import install_wheel

pytestmark = pytest.mark.slow

SECRET = "s3cr3t-of-the-owner"
DAYS = 4


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The folder in which the study ran and was bundled."""
    folder, elsewhere = tmp_path_factory.mktemp("owner"), tmp_path_factory.mktemp("tables")
    (elsewhere / "well.csv").write_text("date,level (m)\n2020-01-01,1.25\n2020-01-02,1.5\n2020-01-03,1.75\n")
    shutil.copy(ROOT / "tests/papers/mine.py", elsewhere)
    (folder / "sds").mkdir()
    (folder / "sds/login.txt").write_text(SECRET)
    with DataCentre() as centre, TableServer() as server, pytest.MonkeyPatch.context() as patch:
        patch.setitem(ENVIRONMENT, "no_proxy", "127.0.0.1")
        centre.epochs[CHANNEL] = FIRST, None
        for day in range(DAYS):
            centre.data[CHANNEL, f"2020-01-0{day + 1}"] = records(CHANNEL, FIRST + 86_400 * day)
        server.events = [(datetime(2020, 1, 2, 6), 10, 20, 5.5, "earthquake")]
        server.files["/stage.csv"] = b"date,stage (m)\n2020-01-01,1.25\n2020-01-02,1.5\n"
        base = small_study(folder / "sds", fdsn=centre.url, select="XX.AAA")
        base["correlations"]["noise"]["steps"] = ["soft_clip"]
        write_study(folder, base | {"start": "2020-01-01", "end": f"2020-01-0{DAYS}"}, "base.yaml")
        series = {
            "rain": {"weather": server.url, "variable": "rain", "at": "XX.AAA"},
            "stage": {"url": f"{server.url}/stage.csv?X-Amz-Signature={SECRET}"},
            "well": {"file": str(elsewhere / "well.csv")},
        }
        events = {"quakes": {"fdsn": server.url, "min_magnitude": 5}}
        plugins = [str(elsewhere / "mine.py")]
        write_study(folder, {"extends": "base.yaml", "plugins": plugins, "series": series, "events": events})
        codaflow(folder, "run", "study.yaml", "--cores", 1)
    assert f"{DAYS} file(s) of records" in codaflow(folder, "bundle", "study.yaml", "--output", "all.zip")
    return folder


def unpack(file, folder):
    with zipfile.ZipFile(file) as bundle:
        bundle.extractall(folder)
    return folder


def test_it_holds_no_secret_and_no_absolute_path(made):
    with zipfile.ZipFile(made / "all.zip") as bundle:
        contents = {name: bundle.read(name) for name in bundle.namelist()}
    assert {"original_results/report.html", "original_results/series/well.nc"} <= set(contents)
    for private in (SECRET, str(made.parent), str(ROOT)):
        assert [name for name in contents if private.encode() in contents[name]] == []


def test_a_fresh_install_gives_identical_tables_and_notices_changed_inputs(made, tmp_path):
    installed, folder = install_wheel(tmp_path / "installed"), unpack(made / "all.zip", tmp_path / "reader")
    subprocess.run(["sha256sum", "--check", "--quiet", "checksums.sha256"], cwd=folder, check=True)
    assert package.open_results(folder / "original_results").dvv("daily")["dvv"].count() == DAYS

    def run(*targets):
        command = [*COMMAND, "run", "study.yaml", *targets, "--cores", "1"]
        done = subprocess.run(command, cwd=folder, env=installed, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    assert "http" not in (folder / "study.yaml").read_text()
    printed = run()
    assert printed.endswith("6 table(s) are identical to the bundle's.\n") and "Warning" not in printed
    for table in ("dvv/daily.csv", "series/rain.csv", "series/stage.csv", "events/quakes.csv"):
        assert (folder / "results/study" / table).read_bytes() == (
            made / "results/study" / table
        ).read_bytes()
    assert "ERA5" in (folder / "results/study/methods.md").read_text()

    well = folder / "inputs/tables/well.csv"
    before = well.stat()
    well.write_text(well.read_text().replace("1.75", "1.76"))
    os.utime(well, ns=(before.st_atime_ns, before.st_mtime_ns))
    (folder / "inputs/waveforms/stray").touch()
    printed = run("results/study/series/well.csv")
    assert "1 file(s) of the bundle have changed: inputs/tables/well.csv" in printed
    assert "were added: inputs/waveforms/stray" in printed
    assert "series/well.csv: 'value' differs by up to 0.006" in printed


def test_waveforms_that_are_left_out_are_known_by_their_checksums(made, tmp_path):
    codaflow(made, "bundle", "--no-waveforms", "--output", tmp_path / "light.zip")
    folder = unpack(tmp_path / "light.zip", tmp_path / "reader")
    archive = shutil.copytree(made / "sds", tmp_path / "archive")
    (folder / "inputs/waveforms").symlink_to(archive)
    next(archive.rglob("*.002")).write_bytes(records(CHANNEL, FIRST + 86_400, seed=1))
    printed = codaflow(folder, "run", "study.yaml", TARGET, "--cores", 1)
    assert "1 file(s) of the bundle have changed: inputs/waveforms/2020/XX/AAA" in printed
    assert "dvv/daily.csv: " in printed and "added" not in printed


def test_results_that_are_not_current_are_refused_and_no_file_is_replaced(made, tmp_path):
    assert "exists" in codaflow(made, "bundle", "--output", "all.zip", succeeds=False)
    changed = {"extends": "study.yaml", "name": "study", "measurements": {"daily": {"coda": [3, 12]}}}
    file = write_study(made, changed, "changed.yaml")
    assert "still to run" in codaflow(made, "bundle", file, "--output", tmp_path / "a.zip", succeeds=False)
    assert not list(tmp_path.iterdir())
