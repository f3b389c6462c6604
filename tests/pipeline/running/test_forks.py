import os
import signal
import sys
import warnings

import pytest

from codaflow.pipeline.running.forks import _Launcher

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux alone")


@pytest.fixture(params=[False, True], ids=["new", "forked"])
def run(tmp_path, request):
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # pytest may have threads
        launcher = _Launcher(str(tmp_path), forked=request.param)

    def run(source):
        (tmp_path / "job.py").write_text(source)
        return launcher.run(str(tmp_path / "job.py"), str(tmp_path))

    yield run
    launcher.close()


@pytest.mark.parametrize(
    ("source", "status"),
    [
        ("assert __name__ == '__main__'", 0),
        ("raise SystemExit(3)", 3),
        ("raise SystemExit('why')", 1),
        ("raise ValueError", 1),
        ("import no_such_module", 1),
        ("import os; os.kill(os.getpid(), 9)", -signal.SIGKILL),
    ],
)
def test_a_job_ends_as_it_would_by_itself_and_the_next_one_runs(run, source, status):
    assert run(source) == status
    assert run("pass") == 0


def test_a_library_is_imported_once_but_jobs_share_no_state(run, tmp_path):
    tally = tmp_path / "tally"
    (tmp_path / "library.py").write_text(f"open({str(tally)!r}, 'a').write('x'); seen = []")
    for _ in range(3):
        assert run("import library\nassert not library.seen\nlibrary.seen.append(1)") == 0
    assert tally.read_text() == "x"


def test_what_one_job_imports_late_is_there_for_the_next(run, tmp_path):
    (tmp_path / "late.py").touch()
    assert run("import sys\nassert 'late' not in sys.modules\n__import__('late')") == 0
    assert run("import sys\nassert 'late' in sys.modules") == 0


def test_a_launcher_that_dies_fails_its_job(run):
    assert run(f"import os\nassert os.getppid() != {os.getpid()}\nos.kill(os.getppid(), 9)") != 0


@pytest.mark.skipif(signal.getsignal(signal.SIGINT) == signal.SIG_IGN, reason="interrupts are ignored here")
def test_an_interrupt_during_the_imports_stops_the_job(run, tmp_path):
    (tmp_path / "slow.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    assert run("import slow") == 130


def test_a_launcher_imports_ahead_what_it_is_told_to_expect(tmp_path):
    (expected := tmp_path / "expected.py").write_text("import wave")
    (job := tmp_path / "job.py").write_text("import sys\nassert 'wave' in sys.modules")
    launcher = _Launcher(str(tmp_path), tmp_path / "absent.py", expected)
    assert launcher.run(str(job), str(tmp_path)) == 0
    launcher.close()
