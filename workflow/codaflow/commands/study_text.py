"""Values as they are written in a study file."""

import json
import os
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

Line = tuple[str, str] | str | None  # of a study file: with its comment, without one, or left out


def path_text(path: Path, file: Path) -> str:
    """Relative to the study file where it can be, so that the two can move together."""
    text = _way_to(path, file.resolve().parent)
    return json.dumps(f"./{text}" if text.startswith(("~", "results:")) else text, ensure_ascii=False)


def _way_to(path: Path, folder: Path) -> str:
    """Through a link in the folder if one leads there. It is absolute if the two share only the root."""
    if not path.is_relative_to(folder):
        for link in sorted(entry for entry in folder.glob("*") if entry.is_symlink()):
            target = os.path.realpath(link)
            if path.is_relative_to(target):
                return str(link.name / path.relative_to(target))
    shares_a_folder = os.path.commonpath([path.absolute(), folder]) != folder.anchor
    return os.path.relpath(path, folder) if shares_a_folder or folder == folder.parent else str(path)


def value_text(value: Any, file: Path) -> str:
    """On one line."""
    if isinstance(value, Path):
        return path_text(value, file)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {value_text(own, file)}" for key, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(value_text(own, file) for own in value) + "]"
    if isinstance(value, float):
        return f"{value:.12f}".rstrip("0").rstrip(".")
    plain = isinstance(value, str) and re.fullmatch(r"\w[\w.%]*", value) and yaml.safe_load(value) == value
    return value if plain else json.dumps(value, ensure_ascii=False)


def block_lines(keys: Mapping[str, Any], file: Path, levels: int) -> Iterator[str]:
    """A line for each key, down to this many levels of maps."""
    for key, value in keys.items():
        if levels > 1 and isinstance(value, Mapping):
            yield f"{key}:"
            yield from (f"  {line}" for line in block_lines(value, file, levels - 1))
        else:
            yield f"{key}: {value_text(value, file)}"


def comment_lines(text: str, mark: str = "") -> list[str]:
    """Whatever the text holds, it stays a comment."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    first, rest = f"# {mark}", f"# {' ' * len(mark)}"
    return textwrap.wrap(printable, 110, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)
