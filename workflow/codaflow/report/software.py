"""The versions of the software that a run has used."""

from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from platform import python_version

from codaflow.core.version import __version__
from codaflow.results import provenance

_LIBRARIES = "numpy scipy numba llvmlite pandas xarray netcdf4 pymseed obspy emcee disba matplotlib"
_NOT_FROM_PIP = ("codaflow", "Python")


def software_versions() -> dict[str, str]:
    """By name, what is installed where this job runs. With conda, all rules have the same versions."""
    versions = {"codaflow": __version__, "Python": python_version()}
    if provenance.snakemake_version:
        versions["snakemake"] = provenance.snakemake_version
    for name in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):  # what is not installed has not run
            versions[name] = metadata.version(name)
    return versions


def versions_text(versions: Mapping[str, str]) -> str:
    """A file for pip's ``--constraint``, which installs these libraries again."""
    lines = [f"# {name} {versions[name]}" for name in _NOT_FROM_PIP]
    lines += [f"{name}=={version}" for name, version in versions.items() if name not in _NOT_FROM_PIP]
    return "\n".join(lines) + "\n"
