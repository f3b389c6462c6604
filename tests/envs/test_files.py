"""The conda environments' files, held to pyproject.toml. These tests need no conda."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.envs.listed import ENVS, HOST, ROOT, libraries

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
RANGES = {need.name: need.specifier for need in map(Requirement, PROJECT["dependencies"])}
HOST_ONLY = {"click", "snakemake", "snakemake-executor-plugin-slurm"}


@pytest.mark.parametrize("file", [*ENVS, HOST], ids=lambda file: file.name)
def test_each_pin_lies_in_the_projects_range(file):
    outside = {name: version for name, version in libraries(file).items() if version not in RANGES[name]}
    assert not outside


def test_the_analysis_has_every_library_of_the_project():
    assert set(libraries(ROOT / "envs/analysis.yaml")) == set(RANGES) - HOST_ONLY


def test_the_environments_agree_on_versions():
    """The report states the versions in its own environment, and they must be those that correlated."""
    assert libraries(ROOT / "envs/correlate.yaml").items() <= libraries(ROOT / "envs/analysis.yaml").items()


def test_the_host_has_every_library_in_the_versions_of_the_jobs():
    assert set(libraries(HOST)) == set(RANGES)
    assert libraries(ROOT / "envs/analysis.yaml").items() <= libraries(HOST).items()
