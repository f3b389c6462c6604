"""A kernel checks no index, so these tests do: ``guarded.py`` says how."""

import re
import signal
import subprocess
import sys

import pytest

from tests.support import ENVIRONMENT, ROOT


def guarded(*words):
    command = [sys.executable, "-m", "tests.compiler.guarded", *words]
    return subprocess.run(command, cwd=ROOT, env=ENVIRONMENT, capture_output=True, text=True)


@pytest.mark.parametrize("side", ["before", "after"])
def test_every_kernel_reads_and_writes_only_within_its_arrays(side):
    done = guarded(side)
    assert done.returncode == 0, done.stderr
    source = "".join(file.read_text("utf-8") for file in ROOT.glob("workflow/codaflow/**/*.py"))
    assert sorted(done.stdout.split()) == sorted(re.findall(r"^@Kernel\ndef (\w+)", source, re.MULTILINE))


def test_the_guard_stops_a_kernel_that_goes_one_element_too_far():
    assert guarded("after", "overrun").returncode in (-signal.SIGSEGV, -signal.SIGBUS)
