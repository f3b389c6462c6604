import os
import signal
import sys
import time
import warnings

import psutil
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


FOLLOWED = "import os\nopen({!r}, 'a').write(f'{{os.getpid()}} ')\nNEXT_JOB_MAY_FOLLOW = True\n"


def test_jobs_that_allow_it_share_a_process_until_one_fails(run, tmp_path):
    source = FOLLOWED.format(str(pids := tmp_path / "pids"))
    assert [run(source), run(source), run(source + "raise SystemExit(3)"), run(source)] == [0, 0, 3, 0]
    first, second, failed, later = pids.read_text().split()
    assert first == second == failed != later


def test_another_script_gets_a_process_of_its_own(tmp_path):
    source = FOLLOWED.format(str(pids := tmp_path / "pids"))
    launcher = _Launcher(str(tmp_path))
    for name in ("tmp1.first.py", "tmp2.first.py", "tmp3.other.py"):
        (tmp_path / name).write_text(source)
        assert launcher.run(str(tmp_path / name), str(tmp_path)) == 0
    launcher.close()
    first, second, other = pids.read_text().split()
    assert first == second != other


def test_a_worker_that_is_killed_while_it_waits_fails_no_job(run, tmp_path):
    source = FOLLOWED.format(str(pids := tmp_path / "pids"))
    assert run(source) == 0
    worker = psutil.Process(int(pids.read_text()))
    worker.kill()
    while worker.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.001)
    assert run(source) == 0


def test_each_job_of_a_shared_process_shows_its_own_warnings(run, tmp_path):
    shown = tmp_path / "shown"
    (tmp_path / "warner.py").write_text("import warnings\ndef warn(): warnings.warn('again')")
    source = f"""
import warner, warnings
if not hasattr(warner, 'is_set_up'):
    warner.is_set_up = warnings.simplefilter('default', UserWarning)
    warnings.simplefilter('ignore', ResourceWarning)
    warnings._showwarnmsg = lambda message: open({str(shown)!r}, 'a').write('x')
warner.warn()
NEXT_JOB_MAY_FOLLOW = True
"""
    assert [run(source), run(source)] == [0, 0]
    assert shown.read_text() == "xx"
