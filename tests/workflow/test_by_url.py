"""codaflow as Snakemake's catalogue and snakedeploy give it: a module at a URL, with the shipped config."""

import shutil
import subprocess
import sys

import pytest

from tests.served import served_files
from tests.support import ENVIRONMENT, ROOT

# As snakedeploy writes it. tests/envs/test_deployment.py runs snakedeploy itself.
DEPLOYED = """
configfile: "config/config.yaml"

module codaflow:
    snakefile: "{url}/workflow/Snakefile"
    config: config

use rule * from codaflow
"""


def plan(project, url):
    (project / "Snakefile").write_text(DEPLOYED.format(url=url))
    shutil.copytree(ROOT / "config", project / "config")
    command = [sys.executable, "-m", "snakemake", "--dry-run"]
    variables = ENVIRONMENT | {"no_proxy": "127.0.0.1"}
    return subprocess.run(command, cwd=project, env=variables, capture_output=True, text=True)


@pytest.mark.slow
def test_the_default_target_is_the_whole_demo(tmp_path):
    with served_files(ROOT) as url:
        done = plan(tmp_path, url)
    assert done.returncode == 0, done.stderr
    assert "results/demo/report.html" in done.stdout


@pytest.mark.slow
def test_another_version_at_the_url_is_refused(tmp_path):
    other = shutil.copytree(ROOT / "workflow", tmp_path / "other/workflow")
    with (other / "rules/measure.smk").open("a") as rules:
        rules.write("# of another release\n")
    with served_files(other.parent) as url:
        done = plan(tmp_path, url)
    assert done.returncode and "workflow/rules/measure.smk differs" in done.stderr


def test_snakemake_alone_is_told_what_it_lacks(tmp_path):
    alone = "import sys; sys.modules['obspy'] = None; from snakemake.cli import main; main()"
    command = [sys.executable, "-c", alone, "--dry-run", "--snakefile", ROOT / "workflow/Snakefile"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "Traceback" not in done.stderr
    assert "lacks obspy" in done.stderr and "envs/host.yaml" in done.stderr
