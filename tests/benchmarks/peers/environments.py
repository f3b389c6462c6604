"""Each peer's own environment, installed from its pins at the first use."""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.measuring import FOLDER

HERE = Path(__file__).parent


def python_of(peer):
    home, pins = FOLDER / "environments" / peer, HERE / f"{peer}.txt"
    if not (home / pins.name).exists() or (home / pins.name).read_text() != pins.read_text():
        print(f"Installing {peer} ...", flush=True)
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        subprocess.run([home / "bin" / "pip", "install", "--quiet", "-r", pins], check=True)
        shutil.copy(pins, home)
    return home / "bin" / "python"
