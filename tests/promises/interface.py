"""What a user can name: study keys, commands with their flags, and the public functions.

``python -m tests.promises.interface`` prints them as JSON, for the codaflow that Python imports.
"""

import inspect
import json
import re
import subprocess
import sys
from importlib import import_module
from itertools import permutations
from typing import Annotated, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

PUBLIC = {
    "codaflow.correlate": ["correlate"],
    "codaflow.measure": ["measure"],
    "codaflow.models": ["fit", "compare", "Fit", "Fit.plot", "Fit.table", "Fit.without"],
}
_TAGS = ("type", "method")


def study_keys():
    """By dotted key, ``required`` or its ``default``, and the ``choices`` among fixed values.

    ``*`` is any entry's name, and ``(mwcs)`` the kind of section that ``type`` or ``method`` chooses.
    """
    from codaflow.study.root import Study

    keys = {}
    _walk(Study, "", keys)
    return {key.lstrip("."): keys[key] for key in sorted(keys)}


def _walk(kind, key, keys):
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Literal:
        keys.setdefault(key, {}).setdefault("choices", []).extend(parts)
    elif origin is Annotated:
        _walk(parts[0], key, keys)
    elif origin is dict:
        _walk(parts[1], f"{key}.*", keys)
    elif origin is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        _walk_section(kind, key, keys)
    else:  # a union or a list
        for part in parts:
            _walk(part, key, keys)
        _mark_added_keys(parts, key, keys)


def _mark_added_keys(forms, key, keys):
    """If one form of a section only adds keys to another, the user may leave those keys out."""
    kinds = [get_args(form)[0] if get_origin(form) is Annotated else form for form in forms]
    sections = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
    for longer, shorter in permutations(sections, 2):
        if issubclass(longer, shorter):
            for name in longer.model_fields.keys() - shorter.model_fields.keys():
                keys.get(f"{key}.{name}", {}).pop("required", None)


def _walk_section(section, key, keys):
    section.model_rebuild()
    fields = section.model_fields
    tags = [fields[name].annotation for name in _TAGS if name in fields]
    kinds = [f"({value})" for tag in tags[:1] if get_origin(tag) is Literal for value in get_args(tag)]
    for kind in kinds or [""]:
        for name, field in fields.items():
            dotted = f"{key}{kind}.{field.alias or name}"
            entry = keys.setdefault(dotted, {})
            if field.is_required():
                entry["required"] = True
            else:
                default = field.get_default(call_default_factory=True, validated_data={})
                # A section's own defaults are listed under its keys.
                is_section = isinstance(default, BaseModel)
                entry["default"] = to_jsonable_python(
                    default.model_dump(exclude_defaults=True) if is_section else default
                )
            _walk(field.annotation, dotted, keys)


def commands(environment=None):
    """The flags of each command, from its help. Those of ``codaflow`` itself are under the empty name."""

    def listed(heading, *command):
        words = [sys.executable, "-m", "codaflow", *command, "--help"]
        text = subprocess.run(words, env=environment, capture_output=True, text=True, check=True).stdout
        return text.partition(f"\n{heading}:\n")[2]

    def flags(*command):
        rows = re.findall(r"(?m)^  (-.*?)(?:  |$)", listed("Options", *command))
        return sorted(flag for row in rows for flag in re.findall(r"--?[a-z][\w-]*", row))

    return {"": flags()} | {name: flags(name) for name in re.findall(r"(?m)^  (\w+)", listed("Commands"))}


def signature(module, name):
    """Each parameter's name, how it is passed, and its default if it has one."""
    found = import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [repr(each.default)])]
        for each in inspect.signature(found).parameters.values()
    ]


if __name__ == "__main__":
    functions = {
        f"{module}:{name}": signature(module, name) for module, names in PUBLIC.items() for name in names
    }
    json.dump({"keys": study_keys(), "commands": commands(), "functions": functions}, sys.stdout)
