"""The guard is told of connections that are never made."""

import subprocess
import sys

import pytest

import codaflow  # noqa: F401  the guard acts where this is loaded
from tests.offline.loopback_guard import OffLoopback, refuse_other_hosts
from tests.support import ENVIRONMENT


def events(host):
    return [
        ("socket.connect", (None, (host, 443))),
        ("socket.getaddrinfo", (host, 443, 0, 0, 0)),
        ("urllib.Request", (f"https://{host}/table.csv", None, {}, "GET")),
    ]


@pytest.mark.parametrize(("event", "arguments"), [*events("data.example.org"), *events("192.0.2.1")])
def test_only_another_machine_is_refused(event, arguments):
    with pytest.raises(OffLoopback):
        refuse_other_hosts(event, arguments)
    refuse_other_hosts(event, dict(events("127.0.0.1"))[event])


def test_the_guard_is_in_the_tests_and_in_the_processes_that_they_start():
    with pytest.raises(OffLoopback):
        sys.audit("socket.gethostbyname", "data.example.org")
    code = "import sys, codaflow; sys.audit('socket.gethostbyname', 'data.example.org')"
    done = subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, capture_output=True, text=True)
    assert "data.example.org would be contacted" in done.stderr
