import os
import socket

import pytest

from tests.io.download.server import DataCentre


@pytest.fixture(autouse=True)
def _loopback_alone(monkeypatch):
    """No proxy, no login of the user's own, and no other host than this one."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("CODAFLOW_FDSN", "CODAFLOW_EIDA", "AWS_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    look_up = socket.getaddrinfo

    def only_loopback(host, *rest, **options):
        if host != "127.0.0.1":
            pytest.fail(f"{host} would be contacted")
        return look_up(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)


@pytest.fixture
def other():
    with DataCentre() as server:
        yield server


@pytest.fixture
def centre(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with DataCentre() as server:
        yield server
