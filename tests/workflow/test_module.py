"""codaflow as a module of a user's own workflow."""

import base64
import os
import shutil
import subprocess
import sys

import pytest

from tests.io.download.server import DataCentre
from tests.small_archive import CHANNEL, FIRST, TARGET, records, small_study, write_days
from tests.support import ROOT, run_study, write_study

OWN_RULES = f"""
configfile: "config.yaml"

rule count:
    input: "{TARGET}"
    output: "count.txt"
    script: "count.py"

rule note:
    output: "note.txt"
    shell: "echo first > {{output}}"
"""
OWN_SCRIPT = """
import sys
rows = len(open(snakemake.input[0]).readlines()) - 1
forked = "launcher.py" in " ".join(sys.orig_argv)
print(rows, forked, *snakemake.config, *snakemake.config["study"], file=open(snakemake.output[0], "w"))
"""


def module(config="config['study']", name="codaflow", more="", use="as cf_*", root=ROOT):
    return f"""
module {name}:
    snakefile: "{root}/Snakefile"
    config: {config}
    {more}

use rule * from {name} {use}
"""


def snakemake(folder, *options, snakefile=None, succeeds=True):
    if snakefile:
        (folder / "Snakefile").write_text(snakefile)
    command = [sys.executable, "-m", "snakemake", *options, "--cores", "1"]
    environment = {**os.environ, "no_proxy": "127.0.0.1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    printed = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds and "Traceback" not in printed, printed
    return printed


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("module")
    write_days(folder / "archive", range(3))
    write_study(folder, {"word": "mine", "study": small_study("archive")}, "config.yaml")
    (folder / "count.py").write_text(OWN_SCRIPT)
    assert "3 of 3 intervals have a dv/v" in snakemake(folder, snakefile=OWN_RULES + module())
    assert "Results are in" not in snakemake(folder, "note")
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_the_users_rule_is_the_default_and_gets_the_results_and_its_own_config(finished):
    assert (finished / "count.txt").read_text().split() == ["3", "False", "word", "study", *small_study("")]
    assert [path.name for path in (finished / "results").iterdir()] == ["study"]


def test_the_results_are_those_of_the_command(finished, tmp_path):
    run_study(tmp_path, small_study(finished / "archive"), TARGET)
    assert (tmp_path / TARGET).read_text() == (finished / TARGET).read_text()


def test_new_code_redoes_the_users_rules_and_not_the_studys(copy, tmp_path):
    new = tmp_path / "installation"
    for folder in ("workflow", "scripts", "envs"):
        shutil.copytree(ROOT / folder, new / folder, copy_function=shutil.copy)  # with new times
    shutil.copy(ROOT / "Snakefile", new)
    for rules in new.glob("workflow/rules/*.smk"):
        rules.write_text(rules.read_text().replace('"../../scripts/', '"../.././scripts/'))
    (copy / "count.py").touch()
    own = OWN_RULES.replace("first", "second")
    printed = snakemake(copy, "count", "note", "-n", snakefile=own + module(root=new))
    assert "rule count:" in printed and "rule note:" in printed and "rule cf_" not in printed


def record(folder, kind, file):
    return folder / ".snakemake" / kind / base64.urlsafe_b64encode(file.encode()).decode()


def test_only_the_studys_files_are_redone_when_unrecorded_or_unfinished(copy):
    record(copy, "metadata", "note.txt").unlink()
    record(copy, "incomplete", TARGET).write_text("{}")
    printed = snakemake(copy, "count", "note", "-n")
    assert "rule cf_stack_pairs:" in printed and "rule note:" not in printed
    record(copy, "incomplete", "note.txt").write_text("{}")
    assert "seem to be incomplete" in snakemake(copy, "count", "note", "-n", succeeds=False)


def test_a_study_file_has_its_own_name_and_folder_and_two_studies_run_together(copy):
    (copy / "studies").mkdir()
    write_study(copy / "studies", small_study("../archive"), "other.yaml")
    second = module("{'study_file': 'studies/other.yaml'}", "second", use="")
    changed = "use rule stack_pairs from second with:\n    priority: 5\n"
    other = TARGET.replace("study", "other")
    printed = snakemake(copy, TARGET, other, snakefile=OWN_RULES + module() + second + changed)
    assert (copy / other).read_text() == (copy / TARGET).read_text()
    assert "priority: 5" in printed and "rule cf_" not in printed


def test_the_whole_config_can_be_the_study_and_extend_another(copy):
    write_study(copy, small_study("archive"), "base.yaml")
    write_study(copy, "extends: base.yaml\nend: 2020-01-02", "config.yaml")
    printed = snakemake(copy, TARGET, snakefile='configfile: "config.yaml"\n' + module("config", use=""))
    assert "2 of 2 intervals have a dv/v" in printed


@pytest.mark.parametrize(
    ("modules", "message"),
    [
        (module("{}"), "there is no study among its keys (none)"),
        (module("config"), "there is no study among its keys (word, study)"),
        (module("{**config['study'], 'word': 1}"), "Error: config: word: "),
        (module(more="prefix: 'mine'"), "takes no prefix"),
        (module(more="replace_prefix: {'results/': 'mine/'}"), "takes no prefix"),
        (module() + module("{**config['study'], 'days_per_job': 1}", "second"), "Give each its own name"),
    ],
    ids=["empty", "unrelated", "mixed", "prefix", "replace_prefix", "one_name_twice"],
)
def test_what_cannot_work_is_refused(copy, modules, message):
    assert message in snakemake(copy, "-n", snakefile=OWN_RULES + modules, succeeds=False)


def test_a_module_downloads_only_when_told_to(tmp_path):
    with DataCentre() as centre:
        centre.epochs[CHANNEL] = FIRST, None
        centre.data[CHANNEL, "2020-01-01"] = records(CHANNEL, FIRST)
        study = small_study("sds", fdsn=centre.url, select="XX.AAA")
        write_study(tmp_path, study | {"start": "2020-01-01", "end": "2020-01-01"}, "config.yaml")
        printed = snakemake(
            tmp_path, snakefile='configfile: "config.yaml"\n' + module("config"), succeeds=False
        )
        assert "'phase: download' first" in printed and centre.asked == []
        assert "1 downloaded" in snakemake(tmp_path, "cf_all", "--config", "phase=download")
        assert "cf_correlate_days" in snakemake(tmp_path, "-n")
