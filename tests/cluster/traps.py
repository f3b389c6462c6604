"""Stopping a cluster job at its worst moment: its result is written, and has yet to get its name."""

from contextlib import suppress

import psutil

from tests.cluster.slurm import wait_for
from tests.support import with_hook

# Every Python process of the run loads this. A trap catches one job, unless its ballast gets that job killed.
HOOK = """
import os, pathlib, sys, time
folder = pathlib.Path(__file__).parent
def stop(event, arguments):
    if event == "os.rename" and str(arguments[1]) == {result!r} and (folder / "trap").exists():
        megabytes = int((folder / "trap").read_text())
        ballast = b"x" * (megabytes << 20)
        declared = sys.modules["__main__"].snakemake.resources.mem_mb
        time.sleep(60 if megabytes >= declared else 3 if megabytes else 0)  # Slurm looks every second
        (folder / "trap").rename(caught := folder / f"caught.{{os.getpid()}}")
        while caught.exists():
            time.sleep(0.1)
sys.addaudithook(stop)
"""


class Caught:
    """The job's script, with the processes of its Slurm steps."""

    def __init__(self, file):
        self._file, script = file, psutil.Process(int(file.suffix[1:]))
        job = script.environ()["SLURM_JOB_ID"]
        self.processes = []
        for process in psutil.process_iter(["cmdline"]):
            # The test's Slurm is the only one on this machine.
            if " ".join(process.info["cmdline"] or ()).startswith(f"slurmstepd: [{job}."):
                self.processes += [process, *process.children(recursive=True)]
        assert script in self.processes

    def kill(self):
        for process in self.processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def let_finish(self):
        """Its slurmstepd would wait for the node's daemon."""
        self._file.unlink()
        wait_for(lambda: not any(map(_is_python, self.processes)), "the job to end", 120)
        self.kill()


def _is_python(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != "zombie" and "python" in process.name()


class Traps:
    def __init__(self, scratch, result):
        self._folder, self._caught = scratch / "traps", {}
        self.environment = with_hook(self._folder, HOOK.format(result=result))

    def set(self, ballast=0):
        """The job first takes so many MB more."""
        (self._folder / "trap").write_text(str(round(ballast)))

    def caught(self):
        """A job that has been caught since the last call, if any."""
        for file in set(self._folder.glob("caught.*")) - self._caught.keys():
            self._caught[file] = Caught(file)
            return self._caught[file]
        return None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for job in self._caught.values():
            job.kill()
