"""The key ``plugins``: what it loads, what it refuses, and what it hands to the jobs."""

import pickle
import subprocess
import sys

import pytest
from jsonschema import Draft7Validator

from codaflow.core import plugins
from codaflow.errors import InputError
from codaflow.report.contents import shown_settings
from codaflow.study.load import load_study
from codaflow.study.own import sources_in, with_plugins
from codaflow.study.schema import schema
from tests.small_archive import small_study
from tests.support import ENVIRONMENT, write_study

IMPORT = "from codaflow import plugin\n"
TERM = "@plugin.term(memory=(1, 100))\ndef frost(forcing, memory):\n    return forcing\n"
STEP = "@plugin.step\ndef soft(samples, level=2.0, bands=None):\n    return samples\n"


def study_with(folder, code=TERM + STEP, **changes):
    """A study that uses the term and the step, whose code starts in line 2 of mine.py."""
    (folder / "mine.py").write_text(IMPORT + code)
    (folder / "air.csv").touch()
    study = small_study(folder) | {"plugins": ["mine.py"], "series": {"air": {"file": "air.csv"}}}
    study["correlations"]["plain"] = dict(study["correlations"]["noise"])
    study["correlations"]["noise"]["steps"] = ["onebit", {"soft": {"level": 3, "bands": [1, "1e-3"]}}]
    study["models"] = {
        "site": {"measurement": "daily", "terms": {"ice": {"type": "frost", "forcing": "air"}}}
    }
    return {key: value for key, value in (study | changes).items() if value is not None}


def load(folder, *code, **changes):
    return load_study(write_study(folder, study_with(folder, *code, **changes)))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def broken(:\n", "line 2: SyntaxError"),
        ("\nimport not_a_library\n", "line 3: ModuleNotFoundError: No module named 'not_a_library'"),
        ("import json\njson.loads('')\n", "line 3: JSONDecodeError"),
        ("raise SystemExit\n", "line 2: SystemExit"),
        ("plugin.step(lambda samples: samples)\n", "line 2: @plugin.step must stand above a function"),
        (TERM.replace("frost", "trend"), "line 2: the term 'trend' has the name of a built-in term"),
        (TERM.replace("(1, 100)", "(100, 1)"), r"line 2: the term 'frost' has memory=\(100, 1\). Give"),
        (TERM.replace("memory=", "memry="), "line 2: the term 'frost' has no argument 'memry'"),
        (TERM.replace("memory", "sensitivity"), "line 2: .* 'sensitivity', a name that is taken"),
        (STEP.replace("bands=None", "**more"), r"line 2: the step 'soft' has the argument '\*\*more'"),
        (STEP.replace("soft", "options"), "line 2: the step 'options' has a name that is taken"),
        ("@plugin.analysis\ndef drops(dvv): ...\n", "line 2: .* the name of a built-in analysis"),
        ("@plugin.step\ndef soft(): ...\n", "line 2: the step 'soft' needs a first argument"),
    ],
)
def test_a_faulty_plugin_is_one_error_with_its_file_and_line(tmp_path, code, message):
    with pytest.raises(InputError, match=rf"^study.yaml: line \d+: plugins.0: \S+mine.py, {message}"):
        load(tmp_path, code)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (["other.py"], "other.py does not exist"),
        (["mine"], "no module 'mine' is installed. For a file beside the study, write mine.py"),
        (["mine.txt/x"], "neither a file that ends in .py nor the name of a module"),
        (["json"], "json has no function with @plugin.term"),
        (["mine.py", "twin.py"], r"twin.py, line 2: the step 'soft' is also defined in \S+mine.py, line 5"),
    ],
)
def test_a_wrong_entry_is_refused(tmp_path, entries, message):
    (tmp_path / "twin.py").write_text(IMPORT + STEP)
    with pytest.raises(InputError, match=message):
        load(tmp_path, plugins=entries)


def test_a_study_sees_only_the_plugins_that_it_names(tmp_path):
    load(tmp_path)
    with pytest.raises(InputError, match=r"(?s)'soft'.*unknown key|unknown key.*'frost' is unknown"):
        load(tmp_path, plugins=None)


def test_an_extending_study_finds_the_plugin_beside_its_parent(tmp_path):
    load(tmp_path)
    (folder := tmp_path / "elsewhere").mkdir()
    changes = {"extends": "../study.yaml", "models": {"site": {"terms": {"ice": {"memory": 7}}}}}
    study = load_study(write_study(folder, changes))
    shown = shown_settings(study)
    assert shown["plugins"] == [".../mine.py"]
    assert shown["models"]["site"]["terms"] == {"ice": {"type": "frost", "forcing": "air", "memory": 7}}
    assert shown["correlations"]["noise"]["steps"][1] == {"soft": {"level": 3, "bands": [1, 0.001]}}


def test_only_the_entries_that_use_a_plugin_depend_on_its_text(tmp_path):
    def jobs(study):
        settings = {name: entry.job_settings() for name, entry in study.correlations.items()}
        return settings | {"site": with_plugins({}, study.models["site"])}

    before = jobs(load(tmp_path))
    (moved := tmp_path / "moved").mkdir()
    assert jobs(load(moved)) == before
    after = jobs(load(tmp_path, TERM + STEP + "# edited\n"))
    assert [name for name in before if before[name] != after[name]] == ["noise", "site"]
    assert set(before["plain"]) == {"recipe", "pairing", "settings"}


def test_a_job_refuses_a_plugin_that_changed_during_the_run(tmp_path):
    study = load(tmp_path)
    config = {"plugins": {digest: [None, source.path] for digest, source in sources_in(study).items()}}
    (tmp_path / "mine.py").write_text(IMPORT + STEP)
    with pytest.raises(InputError, match=r"mine\.py has changed since this run started"):
        plugins.load_for_job(study.correlations["noise"].job_settings(), config)


def in_new_process(code, given):
    command = [sys.executable, "-c", f"import pickle, sys; given = pickle.load(sys.stdin.buffer); {code}"]
    done = subprocess.run(command, input=pickle.dumps(given), env=ENVIRONMENT, capture_output=True)
    assert not done.returncode, done.stderr.decode()
    return done.stdout.decode().strip()


def test_a_cluster_job_gets_the_study_without_running_its_plugins(tmp_path):
    code = f"{TERM}{STEP}@plugin.analysis\ndef spread(dvv, window=30): ...\n"
    study = load(tmp_path, code, analyses={"a": {"type": "spread", "dvv": {"of": "daily", "smooth": "3d"}}})
    assert study.settings()["analyses"]["a"]["dvv"]["smooth"] == "3d"
    (tmp_path / "mine.py").unlink()
    printed = in_new_process("print(given.settings(), given.correlations['noise'].job_settings())", study)
    assert printed == f"{study.settings()} {study.correlations['noise'].job_settings()}"


def test_an_installed_package_reaches_a_job_that_does_not_have_it(tmp_path, monkeypatch):
    (package := tmp_path / "site" / "our_group").mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "shared.py").write_text("LEVEL = 1\n")
    (package / "cold.py").write_text(f"{IMPORT}from our_group.shared import LEVEL\n{TERM}{STEP}")
    monkeypatch.syspath_prepend(package.parent)
    study = load(tmp_path, plugins="our_group.cold")
    config = {"plugins": {key: [source.module, source.path] for key, source in sources_in(study).items()}}
    code = (
        "from codaflow.core import plugins; plugins.load_for_job(*given); "
        "print(*plugins.defined('step'), {'pydantic', 'pandas'} & set(sys.modules))"
    )
    assert in_new_process(code, (study.correlations["noise"].job_settings(), config)) == "soft set()"
    (package / "shared.py").write_text("LEVEL = 2\n")
    assert sources_in(load(tmp_path, plugins="our_group.cold")).keys() != sources_in(study).keys()


def test_the_schema_allows_own_names_only_with_plugins(tmp_path):
    validator, study = Draft7Validator(schema()), study_with(tmp_path)
    assert validator.is_valid(study)
    assert not validator.is_valid(study_with(tmp_path, plugins=None, correlations=None))
    assert not validator.is_valid(study_with(tmp_path, plugins=None, models=None))
    assert validator.is_valid(study_with(tmp_path, plugins=None, models=None, correlations=None))
    own_analysis = {"analyses": {"a": {"type": "spread", "dvv": "daily"}}}
    assert validator.is_valid(own_analysis | {"plugins": "mine.py"}) and not validator.is_valid(own_analysis)
    study["correlations"]["noise"]["steps"] = [{"clip": {"level": 3}}]
    assert not validator.is_valid(study)
