"""Which results rest on a doubted dv/v, so that every table of them can say so."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from codaflow.report.parts import Table, Topic
from codaflow.report.run_summary import read_verdict

# The keys by which an entry of the study file names its input, and the sections that this can be in.
_INPUT_KEYS = {
    "measurement": ("measurements",),
    "corrected": ("models",),
    "model": ("models",),
    "models": ("models",),
    "of": ("measurements", "models", "analyses"),
}


class Doubts:
    """The verdicts on a study's dv/v, and the way from each entry of its ``settings`` to them."""

    def __init__(self, measurements: Mapping[str, Path], settings: Mapping[str, Any]) -> None:
        self.verdicts = {name: read_verdict(path) for name, path in measurements.items()}
        self._settings = settings

    def behind(self, section: str, name: str) -> list[str]:
        """The doubted measurements from which an entry is computed, directly or through other entries."""
        reached = [(section, name)]
        for own_section, own_name in reached:  # which grows
            entry = self._settings.get(own_section, {}).get(own_name, {})
            reached += [one for one in dict.fromkeys(_inputs(entry)) if one not in reached]
        measured = [own_name for own_section, own_name in reached if own_section == "measurements"]
        return [one for one in measured if self.verdicts.get(one, {}).get("doubts")]

    def sentence(self, section: str, name: str) -> str:
        """Empty if the entry rests on no doubted dv/v."""
        doubted = [f"'{one}', which is {self.verdicts[one]['verdict']}" for one in self.behind(section, name)]
        return f"Doubted: this rests on dv/v {', and on '.join(doubted)}." if doubted else ""

    def mark(self, topic: Topic, section: str, name: str) -> Topic:
        """Put that sentence above each table of the entry's topic."""
        for part in topic.parts:
            if isinstance(part, Table):
                part.doubt = self.sentence(section, name)
        return topic


def _inputs(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """The section and the name of all that some settings may refer to."""
    if isinstance(value, dict):
        for own_key, item in value.items():
            yield from _inputs(item, own_key)
    elif isinstance(value, list):
        for item in value:
            yield from _inputs(item, key)
    elif isinstance(value, str) and key in _INPUT_KEYS:
        named_section, _, name = value.partition("/")[0].rpartition(":")
        for section in [named_section] if named_section else _INPUT_KEYS[key]:
            yield section, name
