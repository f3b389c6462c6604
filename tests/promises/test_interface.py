"""Whatever a user could name in a release still means the same. Later releases may add to it."""

import re

import pytest
import yaml

from codaflow.study.load import load_study
from tests.promises import interface
from tests.promises.released import RELEASES, promised, unpack
from tests.support import ENVIRONMENT, ROOT

pytestmark = pytest.mark.parametrize("release", RELEASES)


def test_every_study_key_remains_with_its_default_and_choices(release):
    released, today = promised(release, "keys"), interface.study_keys()
    assert [key for key in released if key not in today] == []
    for key, old in released.items():
        new = today[key]
        assert [value for value in old.get("choices", ()) if value not in new.get("choices", ())] == [], key
        if "default" in old:
            assert new.get("default", "required") == old["default"], key


def test_no_released_section_requires_a_new_key(release):
    released = promised(release, "keys")
    sections = {key.rpartition(".")[0] for key in released}
    required = {key for key, entry in interface.study_keys().items() if entry.get("required")}
    assert {key for key in required - set(released) if key.rpartition(".")[0] in sections} == set()


def test_the_shipped_studies_remain_and_their_released_text_loads(release, tmp_path):
    files = sorted(unpack(release, "shipped", tmp_path).rglob("*.yaml"))
    assert files
    for file in files:
        assert (ROOT / "config" / file.relative_to(tmp_path)).is_file()
        # The papers' studies name data that their user fetches. Loading asks only that they exist.
        for name in re.findall(r"(?:: |\[|, )(data/[\w./-]+)", file.read_text("utf-8")):
            path = file.parent / name
            (path.parent if path.suffix else path).mkdir(parents=True, exist_ok=True)
            path.touch()
        load_study(file)


@pytest.fixture(scope="module")
def commands():
    return interface.commands(ENVIRONMENT)


def test_every_command_remains_with_its_flags(release, commands):
    for command, flags in promised(release, "commands").items():
        assert set(flags) <= set(commands[command]), command


def test_every_public_function_takes_the_released_calls(release):
    for name, released in promised(release, "functions").items():
        today = interface.signature(*name.split(":"))
        by_position = [each for each in released if each[1].startswith("POSITIONAL")]
        assert today[: len(by_position)] == by_position, name
        assert [each for each in released if each not in today] == [], name
        added = [each for each in today if each not in released]
        assert all(len(each) == 3 or each[1].startswith("VAR_") for each in added), name


@pytest.mark.parametrize("paper", ["chaku", "greece", "italy", "patache", "pollino"])
def test_a_study_that_extends_a_paper_reads_its_own_files_as_before(release, paper, tmp_path):
    released = next(unpack(release, "shipped", tmp_path).rglob(f"papers/{paper}.yaml"))
    given = yaml.safe_load(released.read_text("utf-8"))
    (table := tmp_path / "mine.csv").touch()
    own = {
        section: {
            name: {"file": str(table)} for name, entry in entries.items() if "data/" in entry.get("file", "")
        }
        for section in ("series", "events")
        if (entries := given.get(section))
    }
    studies = []
    for parent in (str(released), f"papers/{paper}"):
        (tmp_path / "study.yaml").write_text(yaml.safe_dump({"extends": parent, **own}))
        studies.append(load_study(tmp_path / "study.yaml"))
    assert any(own.values())
    for section, entries in own.items():
        for name in entries:
            before, now = (getattr(study, section)[name].settings() for study in studies)
            assert now == before
