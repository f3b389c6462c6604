"""Where numba keeps the code that it compiles."""

import hashlib
import os
import platform
import re
from contextlib import suppress
from pathlib import Path

import codaflow

_FOR_A_PROCESSOR = re.compile(r"processor-[0-9a-f]{12}")


def place_numba_cache(on_cluster: bool) -> None:
    """By default it is beside the package, which may be read-only, and the home folder may be too.

    numba replaces its files whole but numbers them without a lock, so two kinds of processor that
    compile at once can be handed each other's code. Each kind therefore gets a folder. A cluster job
    inherits the variable from the login node, and so must choose its own folder again.
    """
    given = os.environ.get("NUMBA_CACHE_DIR")
    is_writable = os.access(Path(codaflow.__file__).parent, os.W_OK)
    if not on_cluster and (given or is_writable):
        return
    folder = Path(given or ".snakemake/numba").resolve()
    if _FOR_A_PROCESSOR.fullmatch(folder.name):
        folder = folder.parent
    os.environ["NUMBA_CACHE_DIR"] = str(folder / f"processor-{_processor()}")


def _processor() -> str:
    facts = {platform.machine()}
    with suppress(OSError):
        first = Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace").partition("\n\n")[0]
        telling = ("model", "cpu family", "flags", "Features", "CPU part")
        facts.update(line for line in first.splitlines() if line.startswith(telling))
    return hashlib.sha256(repr(sorted(facts)).encode()).hexdigest()[:12]
