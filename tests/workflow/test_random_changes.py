"""The short form of ``tests/benchmarks/random_changes``."""

import subprocess
import sys

import pytest

from tests.support import ENVIRONMENT, ROOT


@pytest.mark.slow
def test_after_random_changes_and_mishaps_the_results_are_those_of_a_fresh_run():
    command = [sys.executable, "-m", "tests.benchmarks.random_changes", "12", "101"]
    done = subprocess.run(command, cwd=ROOT, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "12 steps without a difference" in done.stdout
    assert "roll" in done.stdout and "gives status 1" in done.stdout
