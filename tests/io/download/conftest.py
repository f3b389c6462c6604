import os

import pytest

from tests.io.download.server import DataCentre


@pytest.fixture(autouse=True)
def _loopback_alone(monkeypatch):
    """No proxy, and no login of the user's own."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("CODAFLOW_FDSN", "CODAFLOW_EIDA", "AWS_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


@pytest.fixture
def other():
    with DataCentre() as server:
        yield server


@pytest.fixture
def centre(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with DataCentre() as server:
        yield server
