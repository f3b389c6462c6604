"""The lines while conda builds, numba's folder on a cluster, and Slurm's accounting."""

import os
import threading

import pytest

from codaflow.pipeline.running import caches, slurm
from codaflow.pipeline.running.building import BuildProgress


def test_a_build_gives_signs_of_life_until_it_ends():
    said, heard = [], threading.Semaphore(0)
    progress = BuildProgress(lambda line: (said.append(line), heard.release()), interval=0.001)
    assert progress.takes("Creating conda environment /a/envs/analysis.yaml...")
    assert progress.takes("Downloading and installing remote packages.")
    assert heard.acquire(timeout=60) and heard.acquire(timeout=60)
    assert progress.takes("Environment for /a/envs/analysis.yaml created (location: .snakemake/conda/1_)")
    assert "analysis.yaml" in said[0] and "still at work" in said[1]
    assert any(line.endswith("kept in .snakemake/conda/1_") for line in said)
    assert not progress.takes("CreateCondaEnvironmentException")


@pytest.mark.parametrize("given", ["", "scratch"])
def test_a_node_does_not_share_the_numba_cache_of_another_processor(given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", given)
    for processor in ("a" * 12, "b" * 12):  # the login node, and then a job that inherits its variables
        monkeypatch.setattr(caches, "_processor", lambda name=processor: name)
        caches.place_numba_cache(on_cluster=True)
        expected = tmp_path / (given or ".snakemake/numba") / f"processor-{processor}"
        assert os.environ["NUMBA_CACHE_DIR"] == str(expected)


@pytest.mark.parametrize(
    ("storage", "lacks"),
    [("accounting_storage/none", True), ("(null)", True), ("accounting_storage/slurmdbd", False)],
)
def test_squeue_is_forced_only_where_slurm_has_no_accounting(storage, lacks, tmp_path, monkeypatch):
    scontrol = tmp_path / "scontrol"
    scontrol.write_text(f"#!/bin/sh\necho 'AccountingStorageType   = {storage}'\n")
    scontrol.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert slurm.lacks_accounting() == lacks
