"""As a Snakemake user starts: the host's environment from its file, and a project from snakedeploy."""

import re
import subprocess

import pandas as pd
import pytest

from tests.envs.listed import HOST, ROOT
from tests.served import served_files
from tests.small_archive import TARGET, small_study, write_days
from tests.support import write_study

pytestmark = pytest.mark.envs


def test_a_deployed_project_runs_in_the_hosts_environment(with_conda, tmp_path):
    def call(*command, folder=tmp_path):
        done = subprocess.run(command, cwd=folder, env=with_conda, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    programs, project = tmp_path / "host/bin", tmp_path / "project"
    call("conda", "env", "create", "--quiet", "--file", HOST, "--prefix", programs.parent)
    # snakedeploy takes a repository for one of a git host if the URL holds that host's name.
    repository = tmp_path / "gitlab/codaflow"
    call("git", "clone", "--quiet", ROOT, repository)
    call("git", "tag", "tried", folder=repository)
    call(programs / "pip", "install", "--quiet", "snakedeploy==0.17.1", f"git+file://{repository}@tried")
    call(programs / "snakedeploy", "deploy-workflow", f"file://{repository}", project, "--tag", "tried")

    snakefile = project / "workflow/Snakefile"
    with served_files(repository) as url:
        on_a_git_host = r'gitlab\("[^"]+", path="workflow/Snakefile", tag="tried"\)'
        text, replaced = re.subn(on_a_git_host, f'"{url}/workflow/Snakefile"', snakefile.read_text())
        assert replaced == 1
        snakefile.write_text(text)

        planned = call(programs / "snakemake", "--dry-run", folder=project)
        assert "results/demo/report.html" in planned

        write_days(project / "archive", range(3))
        write_study(project, small_study("archive"))
        (project / "config/config.yaml").write_text("study_file: study.yaml\n")
        call(programs / "snakemake", TARGET, "--cores", "1", "--sdm", "conda", folder=project)
    assert pd.read_csv(project / TARGET)["dvv"].count() == 3
