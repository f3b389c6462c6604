"""Where numba keeps the code that it compiles."""

import hashlib
import os
import platform
from contextlib import suppress
from pathlib import Path

import codaflow


def place_numba_cache(on_cluster: bool) -> None:
    """By default it is beside the package, which may be read-only, and the home folder may be too.

    numba replaces its files whole but numbers them without a lock, so two kinds of processor that
    compile at once can be handed each other's code. Each kind therefore gets a folder.
    """
    if on_cluster or not os.access(Path(codaflow.__file__).parent, os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(".snakemake/numba", _processor()).resolve()))


def _processor() -> str:
    facts = {platform.machine()}
    with suppress(OSError):
        first = Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace").partition("\n\n")[0]
        telling = ("model", "cpu family", "flags", "Features", "CPU part")
        facts.update(line for line in first.splitlines() if line.startswith(telling))
    return hashlib.sha256(repr(sorted(facts)).encode()).hexdigest()[:12]
