"""The files that must agree with each other."""

import re
import subprocess
import sys
import tomllib

import pytest

from tests.envs.listed import ENVS, imports, libraries, named, rules
from tests.support import ENVIRONMENT, ROOT

PINS = dict(re.findall(r"^([\w.-]+)==(\S+)$", (ROOT / "envs" / "requirements.txt").read_text(), re.MULTILINE))
RULES = rules()


def test_every_dependency_is_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    names = {
        re.match(r"[\w-]+", entry)[0]
        for entry in project["dependencies"] + project["optional-dependencies"]["dev"]
    }
    assert names <= set(PINS)


@pytest.mark.parametrize("path", ENVS, ids=lambda path: path.name)
def test_a_conda_environment_has_what_its_rules_import_as_they_start(path):
    scripts = {named(rule, "script") for rule in RULES if named(rule, "conda") == path}
    assert scripts
    assert set(libraries(path)) >= {name for script in scripts for name in imports(script, at_start=True)}


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.split(":")[0].strip())
def test_every_rule_has_a_log_resources_an_environment_and_a_version(rule):
    assert all(word in rule for word in ("log:", "mem_mb=", "runtime=", "version="))
    assert named(rule, "conda").is_file() and named(rule, "script").is_file()


@pytest.mark.parametrize("study", ["config/demo.yaml", "tests/papers/quakes.yaml"])
def test_snakemakes_linter_finds_nothing(study, tmp_path):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--configfile", ROOT / study]
    done = subprocess.run([*command, "--lint"], cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
