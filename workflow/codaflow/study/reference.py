"""Writes ``config/README.md`` from the study file's models: ``python -m codaflow.study.reference``."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo

from codaflow.study.root import Study
from codaflow.study.section import Section
from codaflow.study.shapes import annotation, is_section, is_union, meaning
from codaflow.study.values import Kind

_INTRODUCTION = """\
# The study file

A study is one YAML file; [demo.yaml](demo.yaml) is a complete example. `codaflow run` checks the whole file
before any job starts. This page lists every key. `make docs` writes it from the code that checks them.

The examples on this page refer to each other, and together they form one study. The last two sections are
only for [synthetic studies](../docs/synthetic.md).

## Contents

- [Writing values](#writing-values)
- [Help from your editor](#help-from-your-editor)
{contents}

## Writing values

- Most sections are maps of named entries. For a second band, coda window or model, add one more entry.
  The other entries are not computed again.
- `extends` starts from another study. Maps are merged key by key, other values are replaced, and an empty
  value (`null`) removes the key.
- A list with one item can be written without brackets.
- Put a space after each colon and comma, and write decimals with a point. YAML reads `{{scale:-1}}`,
  `{{scale: 0,1}}` and `[0,5, 2]` in another way than you mean, so codaflow refuses them. `[0,5]` gives
  two values and a warning.
- All errors are listed at once, each with its line. An entry that names a faulty entry is compared with the
  rest of the study once that one is mended.

| Type | Written as |
|---|---|
| duration | `20s`, `10min`, `1h`, `30d`, `2y`; the unit is required |
| seconds | a duration, or a number of seconds without a unit |
| distance | `200m`, `50km` |
| width | `89mm`, `8.9cm`, `3.5in`, `252pt` |
| percent or fraction | `10%` or `0.1` |
| date, time | `2015-04-25T06:11:26`, `2015-04-25`, `25 Apr 2015`; UTC unless an offset is given |
| name | up to 64 letters of any script, digits, `_`, `-` and `.` |
| path | relative to the study file that contains it; `results:a/b.csv` is a file that the study makes |

## Help from your editor

[study.schema.json](study.schema.json) is a JSON Schema of the study file. With it, an editor completes keys,
shows their meaning and marks mistakes. `codaflow schema > study.schema.json` writes it for your version.
Put it beside your study, and start the study with this line:

    # yaml-language-server: $schema=study.schema.json

Editors that use the YAML language server read that line, such as VS Code with the YAML extension. The schema
checks each key by itself; `codaflow check` also compares the keys with each other and with your data.
"""
# By the class that declares a key and the key's row: the first section whose table has that row.
_FirstWithRow = dict[tuple[type, str], type[Section]]
_PLAIN = {float: "number", int: "integer", str: "text", bool: "true or false"}


def reference() -> str:
    """A chapter for each example. Each kind of section gets a table in the first chapter that needs it."""
    contents, pages, seen = [], [], set[type[Section]]()
    first_with_row: _FirstWithRow = {}
    Study.model_rebuild()
    for example in Path(__file__).with_name("examples.yaml").read_text("utf-8").strip().split("\n\n")[1:]:
        key, about = example.partition(":")[0], ""
        waiting: list[type[Section]] = []
        if key == "name":
            key, waiting = "study", [Study]
        else:
            about = f"{_one_line(meaning(Study, key))}\n\n"
            _describe(annotation(Study.model_fields[key]), waiting)
        pages.append(f"## {key.capitalize()}\n\n{about}```yaml\n{example}\n```\n")
        links = []
        while waiting:
            if (section := waiting.pop(0)) in seen:
                continue
            seen.add(section)
            if _title(section).lower() != key:
                pages.append(f"### {_title(section)}\n")
                links.append(_link(section))
            mentioned: list[type[Section]] = []
            pages.append("\n".join(_table(section, mentioned, first_with_row)) + "\n")
            waiting = waiting if section is Study else mentioned + waiting
        contents.append(f"- [**{key.capitalize()}**](#{key}): {', '.join(links)}".removesuffix(": "))
    return "\n".join([_INTRODUCTION.format(contents="\n".join(contents)), *pages])


def _title(section: type[Section]) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", section.__name__).capitalize()
    return re.sub("Mwcs|Gnss", lambda acronym: acronym[0].upper(), words)


def _link(section: type[Section]) -> str:
    title = _title(section)
    return f"[{title if title[:2].isupper() else title.lower()}](#{title.lower().replace(' ', '-')})"


def _table(
    section: type[Section], mentioned: list[type[Section]], first_with_row: _FirstWithRow
) -> Iterator[str]:
    """The lines of a section's table. An inherited key that an earlier table describes is linked to it."""
    rows = []
    shared: dict[type[Section], list[str]] = {}
    section.model_rebuild()
    yield _one_line(inspect.getdoc(section))
    # The key that tells the kinds of a section apart comes first, and those of synthetic studies last.
    rank = {"type": -1, "method": -1, "synthetic": 1, "truths": 1}
    for name, field in sorted(section.model_fields.items(), key=lambda item: rank.get(item[0], 0)):
        if not (text := meaning(section, field.alias or name)):
            raise ValueError(f"{section.__name__}.{name} has no docstring.")
        kind = _describe(annotation(field), mentioned)
        key = f"`{field.alias or name}`"
        row = f"| {key} | {kind} | {_default(field)} | {_one_line(text)} |"
        declared_by = next(base for base in section.__mro__ if name in inspect.get_annotations(base))
        first = first_with_row.setdefault((declared_by, row), section)
        if first is section:
            rows.append(row)
        else:
            shared.setdefault(first, []).append(f"{key} (required)" if field.is_required() else key)
    if rows:
        yield "\n| Key | Type | Default | Meaning |\n|---|---|---|---|"
        yield from rows
    for first, keys in shared.items():
        yield f"\nKeys as in {_link(first)}: {', '.join(keys)}."


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split()).replace("``", "`").replace("|", r"\|")


def _describe(kind: Any, mentioned: list[type[Section]]) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        named = [mark.name for mark in parts[1:] if isinstance(mark, Kind)]
        return named[-1] if named else _describe(parts[0], mentioned)
    if origin is Literal:
        return " or ".join(f"`{json.dumps(value).strip(chr(34))}`" for value in parts)
    inner = [_describe(part, mentioned) for part in parts if part not in (type(None), ...)]
    if is_union(kind):
        return " or ".join(dict.fromkeys(inner))
    if origin is dict:
        return f"map of {inner[0]} to {inner[1]}"
    if origin is list or ... in parts:
        return f"list of {inner[0]}"
    if origin is tuple:
        return f"[{', '.join(inner)}]"
    if is_section(kind):
        mentioned.append(kind)
        return _link(kind)
    return _PLAIN.get(kind) or str(getattr(kind, "__name__", kind)).lower()


def default_value(field: FieldInfo) -> Any:
    """As it would be written in a study file. None if there is none to show."""
    value = None if field.is_required() else field.get_default(call_default_factory=True, validated_data={})
    if value is None or isinstance(value, Section) or value in ([], {}, ()):
        return None
    return TypeAdapter(annotation(field)).dump_python(value, mode="json", warnings=False)


def _default(field: FieldInfo) -> str:
    if (plain := default_value(field)) is None:
        return "required" if field.is_required() else ""
    text = re.sub(r"(?<=\d)\.0\b", "", json.dumps(plain, ensure_ascii=False)).replace('"', "")
    return f"`{text}`"


if __name__ == "__main__":
    print(reference(), end="")
