"""A sign of life while conda builds an environment, of which Snakemake says nothing until it is done."""

import re
import threading
import time
from collections.abc import Callable
from pathlib import PurePath

_STARTS = re.compile(r"Creating conda environment (.*)\.\.\.$")
_GOES_ON = re.compile(r"Downloading and installing|Installing archived|Cleaning up conda|Using pinnings")
_ENDS = re.compile(r"Environment for .* created \(location: (.*)\)$")
_WILL_START = re.compile(r"Conda environment (.*) will be created\.$")


class BuildProgress:
    """Follows Snakemake's messages. During a build, it gives ``say`` a line every ``interval`` seconds."""

    def __init__(self, say: Callable[[str], None], interval: float) -> None:
        self._say = say
        self._interval = interval
        self._started = 0.0
        self._ended = threading.Event()

    def takes(self, message: str) -> bool:
        """Whether a message is about a build. Any other one, such as conda's error, ends the lines."""
        if _GOES_ON.match(message):
            return True
        self._ended.set()
        if starts := _STARTS.match(message):
            self._start(PurePath(starts[1]).name)
        elif ends := _ENDS.match(message):
            self._say(f"  Built in {self._seconds()} s, and kept in {ends[1]}")
        elif planned := _WILL_START.match(message):
            self._say(f"The conda environment {PurePath(planned[1]).name} would be built.")
        else:
            return False
        return True

    def _start(self, name: str) -> None:
        self._say(f"Building the conda environment {name}. This is done once, and can take minutes.")
        self._started = time.monotonic()
        self._ended = threading.Event()
        threading.Thread(target=self._tell_until, args=[self._ended], daemon=True).start()

    def _tell_until(self, ended: threading.Event) -> None:
        while not ended.wait(self._interval):
            self._say(f"  conda is still at work, after {self._seconds()} s")

    def _seconds(self) -> int:
        return round(time.monotonic() - self._started)
