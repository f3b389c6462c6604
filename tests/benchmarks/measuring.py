"""The time and memory of a whole command, with all the processes that it starts."""

import os
import statistics
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.support import ENVIRONMENT, ROOT

FOLDER = Path(os.environ.get("CODAFLOW_BENCHMARK", ROOT / "results" / "benchmark")).resolve()
ONE_THREAD = {**ENVIRONMENT, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # the peak of all processes together, with shared pages counted once
    largest_job: float  # MB resident in the largest process but the first

    def __str__(self):
        memory = f", {self.megabytes:.0f} MB" if self.megabytes else ""
        return f"{self.seconds:.2f} s ({self.cpu_seconds:.2f} s of CPU){memory}"


def with_median(ratios):
    return f"{statistics.median(ratios):.3g} ({', '.join(f'{ratio:.3g}' for ratio in ratios)})"


def measure(command, folder, cores=1, memory=True, environment=ONE_THREAD):
    """Run a command on its own cores. Sampling its memory takes time, best on a core that is left over."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command],
            cwd=folder,
            env=environment,
            stdout=output,
            stderr=output,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        root, peak, largest, looked = psutil.Process(process.pid), 0, 0, 0.0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.005)
            if memory and time.perf_counter() - looked > 0.1:
                looked = time.perf_counter()
                with suppress(psutil.Error):
                    first, *others = (p.memory_full_info() for p in (root, *root.children(recursive=True)))
                    peak = max(peak, sum(memory.pss for memory in (first, *others)))
                    largest = max([largest, *(memory.rss for memory in others)])
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        if process.returncode:
            output.seek(0)
            raise SystemExit(f"{' '.join(process.args)} failed:\n{output.read().decode()[-3000:]}")
    return Cost(seconds, ended[2].ru_utime + ended[2].ru_stime, peak / 1e6, largest / 1e6)
