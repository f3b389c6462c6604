"""One study file as plain values, with the place of each, and the slips that YAML itself lets pass."""

import logging
import re
import unicodedata
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

import yaml

from codaflow.core.errors import InputError
from codaflow.study.section import Steps, dotted
from codaflow.study.shapes import kinds_at
from codaflow.study.syntax import MAX_DEPTH, compose, decode
from codaflow.study.values import FromFile, TypedNumber

log = logging.getLogger(__name__)

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000


class Place(NamedTuple):
    file: Path
    line: int
    column: int = 0
    empty: bool = False  # nothing follows the key, not even null


class Problem(NamedTuple):
    """``key`` is dotted. Without a place, it is where that key was written."""

    key: str
    text: str
    place: Place | None = None


def _two_values(typed: str) -> str:
    fix = f"Write {typed.replace(',', '.')} for one, or put a space after the comma."
    return f"'{typed}' is read as two values. {fix}"


class Document:
    """Plain values from YAML, without YAML 1.1's surprises.

    Keys are always text, and so are ``NO`` (a network), ``010`` (not octal), ``12:30`` and dates:
    the typed sections read those. ``values`` is None if the file is not valid YAML.
    """

    def __init__(self, file: Path) -> None:
        self.file, self._count = file, 0
        self.places: dict[str, Place] = {}
        self._lists: set[yaml.Node] = set()
        try:
            if file.stat().st_size > MAX_BYTES:
                raise InputError(f"it is over {MAX_BYTES:,} bytes, the limit for a study file.")
            node, self._text, slips = compose(decode(file.read_bytes()))
            self.problems = [Problem("", text, Place(file, line)) for line, text in slips]
            self.values: dict[str, Any] | None = None if node is None else self._build(node, ())
        except (OSError, yaml.YAMLError, UnicodeError, InputError) as error:
            raise InputError(f"{file.name}: {error}") from None
        if not isinstance(self.values, dict) and not (slips and node is None):
            raise InputError(f"{file.name}: a study file is a map of keys, such as 'name: my_study'.")

    def _place(self, node: yaml.Node, empty: bool = False) -> Place:
        return Place(self.file, node.start_mark.line + 1, node.start_mark.column, empty)

    def _refuse(self, node: yaml.Node, steps: Steps, text: str) -> None:
        self.problems.append(Problem(dotted(*steps), text, self._place(node)))

    def _warn(self, node: yaml.Node, steps: Steps, text: str) -> None:
        log.warning(
            "Warning: %s: line %d: %s: %s", self.file.name, self._place(node).line, dotted(*steps), text
        )

    def _typed(self, first: yaml.Node, last: yaml.Node) -> str:
        return self._text[first.start_mark.index : last.end_mark.index]

    def _after(self, node: yaml.Node) -> str:
        return self._text[node.end_mark.index : node.end_mark.index + 80]

    def _build(self, node: yaml.Node, steps: Steps, depth: int = 0) -> Any:
        self._count += 1
        if depth > MAX_DEPTH or self._count > MAX_VALUES:
            raise InputError(
                f"its YAML aliases expand past the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels."
            )
        if node.tag.startswith("!"):
            self._refuse(node, steps, f"YAML drops '{node.tag}'. Put quotes around text that starts with !.")
        if isinstance(node, yaml.MappingNode):
            return self._map(node, steps, depth)
        if isinstance(node, yaml.SequenceNode):
            if node not in self._lists:  # an alias repeats it
                self._lists.add(node)
                self._check_commas(node, steps)
                self.places |= {dotted(*steps, at): self._place(item) for at, item in enumerate(node.value)}
            return [self._build(item, (*steps, at), depth + 1) for at, item in enumerate(node.value)]
        return self._scalar(node.tag.rpartition(":")[2], node.value)

    def _map(self, node: yaml.MappingNode, steps: Steps, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen = set()
        for at, (key, item) in enumerate(node.value):
            if not isinstance(key, yaml.ScalarNode):
                self._refuse(key, steps, "a key must be plain text.")
                continue
            name = key.value
            empty = item.tag.endswith(":null") and not item.value
            lone = empty and node.flow_style and not self._after(key).lstrip().startswith(":")
            if lone and self._refuse_lone_key(node, at, steps):
                continue
            if (plain := unicodedata.normalize("NFC", name)) in seen:
                is_section = not steps and isinstance(item, yaml.MappingNode)
                cure = f"Move these entries into the first '{name}'" if is_section else "Remove or rename one"
                self._refuse(key, (), f"'{name}' is given twice. {cure}.")
                continue
            seen.add(plain)
            value = self._build(item, steps if name == "<<" else (*steps, name), depth + 1)
            bases = value if isinstance(value, list) else [value]
            if name == "<<" and all(isinstance(base, dict) for base in bases):
                inherited = {name: entry for base in reversed(bases) for name, entry in base.items()}
                continue
            own[name], self.places[dotted(*steps, name)] = value, self._place(key, empty)
            if isinstance(item, yaml.ScalarNode) and not item.style:
                self._check_plain(key, item, (*steps, name))
        return inherited | own

    def _refuse_lone_key(self, node: yaml.MappingNode, at: int, steps: Steps) -> bool:
        """Within braces, YAML takes any word between commas for a key without a value."""
        key, before = node.value[at][0], node.value[at - 1] if at else None
        joined = re.fullmatch(r"([\w.-]+)(?: *[:=;：] *| +)(.+)", key.value)
        if joined and (not before or kinds_at((*steps, joined[1]))):
            fix = f"Write '{joined[1]}: {joined[2]}', with a colon and a space."
            self._refuse(key, (*steps, joined[1]), f"'{key.value}' is read as a key without a value. {fix}")
            return True
        if before and isinstance(before[1], yaml.ScalarNode) and before[1].value:
            name, typed = before[0].value, self._typed(before[1], key)
            if re.fullmatch(r"[-+]?\d+,\d\S*", typed):
                fix = f"Write '{name}: {typed.replace(',', '.')}', with a decimal point."
                if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}\D*", typed):
                    fix = f"Write {typed.replace(',', '')} or {typed.replace(',', '.')}, whichever you mean."
            else:
                fix = f"Put [ ] around a list, or quotes around text, or give '{key.value}' a value."
            self._refuse(key, (*steps, name), f"the comma in '{typed}' ends the value. {fix}")
            return True
        if len(node.value) > 1:
            self._refuse(key, (*steps, key.value), "it has no value. Add a colon and one, or remove it.")
        return len(node.value) > 1  # alone, it may name a step

    def _check_commas(self, node: yaml.SequenceNode, steps: Steps) -> None:
        """A decimal comma makes two numbers of one."""
        typed = [self._typed(first, second) for first, second in pairwise(node.value)]
        if steps[-1:] in (("select",), ("exclude",)):  # and a comma for a point, two patterns of one
            for text in filter(re.compile(r"[\w.*?]+,[\w*?]+|[\w*?]+,[\w.*?]+").fullmatch, typed):
                self._warn(node, steps, _two_values(text))
        split = [text for text in typed if re.fullmatch(r"[-+]?\d+,\d[\w%+-]*", text)]
        kinds = kinds_at(steps) if split else []
        if not kinds or any(get_origin(k) is tuple and len(get_args(k)) == len(node.value) for k in kinds):
            return
        text = _two_values(split[0])
        if any(re.search(r",\s", between) for between in typed):
            self._refuse(node, steps, text)
        elif len(typed) == 1 or any(re.match(r"[-+]?0,|.*,0\d", between) for between in split):
            self._warn(node, steps, text)

    def _check_plain(self, key: yaml.Node, item: yaml.ScalarNode, steps: Steps) -> None:
        below = item.start_mark.line > key.start_mark.line
        if below and re.match(r"-\S", item.value) and any(get_origin(k) is list for k in kinds_at(steps)):
            fix = f"Write '- {item.value[1:]}' for an item of a list, or [{item.value}]."
            self._refuse(item, steps, f"the dash is read as part of the value. {fix}")
        rest = re.match(r" +#\d\S*", self._after(item))
        if rest and item.value and str in kinds_at(steps):
            self._warn(item, steps, f"'{rest[0].strip()}' is read as a comment. If it is not, use quotes.")

    def _scalar(self, tag: str, text: str) -> Any:
        if tag == "null":
            return None
        if tag == "bool" and text.lower() in ("true", "false"):
            return text.lower() == "true"
        if tag == "int" and re.fullmatch(r"[-+]?(0|[1-9]\d{0,17})", text):
            return int(text)
        if tag == "float" and re.fullmatch(r"[-+]?(\d+\.\d*|\.\d+)([eE][-+]\d+)?", text):
            number = TypedNumber(text)
            number.text = text
            return number
        located = FromFile(text)
        located.folder = self.file.parent
        return located
