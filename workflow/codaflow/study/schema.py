"""The JSON Schema of the study file, made from its models: ``codaflow schema``.

It describes what a user may type, short forms included, and so is not pydantic's schema of the parsed values.
"""

import inspect
import json
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo

from codaflow.study.addresses import Located
from codaflow.study.own import Extensible
from codaflow.study.reference import default_value
from codaflow.study.root import Study
from codaflow.study.section import Section
from codaflow.study.shapes import annotation, fields, is_section, is_union, meaning
from codaflow.study.steps import Step
from codaflow.study.values import Kind, ShortForm, as_list

Schema = dict[str, Any]

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_TIME = r"(ms|s|min|mins|h|d|y|([Yy]ear|[Yy]r|[Dd]ay|[Hh]our|[Mm]inute|[Ss]econd|[Ss]ec)s?|[A-Z]{2,7})"


def _quantity(unit: str, example: str, bare: bool) -> Schema:
    """A number with a unit. Zero needs none."""
    text = {"type": ["string", "number"], "pattern": rf"^\s*{_NUMBER}\s*{unit}{'?' * bare}\s*$"}
    return text | {"examples": [example]} | ({} if bare else {"minimum": 0, "maximum": 0})


_KINDS = {
    "duration": _quantity(_TIME, "10min", bare=False),
    "seconds": _quantity(_TIME, "4s", bare=True),
    "distance": _quantity("(k?m)", "50km", bare=False),
    "width": _quantity("(mm|cm|in|pt)", "89mm", bare=False),
    "percent or fraction": _quantity("%", "10%", bare=True) | {"minimum": -1, "maximum": 1},
    "path": {"type": "string"},
    "date": {"type": ["string", "integer"], "pattern": r"\d{4}", "examples": ["2015-04-25"]},
    "time": {"type": ["string", "integer"], "pattern": r"\d{4}", "examples": ["2015-04-25T06:11:26"]},
    "name": {"type": ["string", "number"], "pattern": r"^[^\x00-/:-@\[-`{-~][^\x00-,/:-@\[-^`{-~]{0,63}$"},
}
_PLAIN: dict[Any, Schema] = {
    # YAML 1.1 takes 1e-3 for text.
    float: {"type": ["number", "string"], "pattern": f"^{_NUMBER}$"},
    int: {"type": "integer"},
    bool: {"enum": [True, False, "yes", "no", "on", "off"]},
    str: {"type": "string"},
}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_LENGTHS = {"min_length": "minItems", "max_length": "maxItems"}


def schema_text() -> str:
    return _lines(schema(), "") + "\n"


def _lines(value: Any, indent: str, one_line: bool = False) -> str:
    """JSON with one line for each key of the study file, so that a change is easy to review."""
    if one_line or not isinstance(value, dict) or not value:
        return json.dumps(value, ensure_ascii=False)
    inner, keys = (
        indent + " ",
        "description" not in value and all(isinstance(v, dict) for v in value.values()),
    )
    items = (
        f"{inner}{json.dumps(key)}: {_lines(item, inner, keys and 'properties' not in item)}"
        for key, item in value.items()
    )
    return "{\n" + ",\n".join(items) + f"\n{indent}}}"


def schema() -> Schema:
    """Required keys are asked for only in a study that extends no other.

    Only a study that has plugins, or may inherit them, can name a function that is not built in.
    """
    keys, required = _Writer(), _Writer(only_required=True)
    keys.of(Study)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A codaflow study",
        **keys.definitions.pop("Study"),
        "if": {"required": ["extends"]},
        "else": required.of(Study),
        "anyOf": [{"required": ["plugins"]}, {"required": ["extends"]}, _built_in_only(Study)],
        "definitions": dict(sorted((keys.definitions | required.definitions).items())),
    }


def _of_plugin(mark: Extensible) -> Schema:
    """A value that names a user's function. Its keys are known only to the plugin."""
    name = {"type": "string", "not": {"enum": list(mark.built_in)}}
    if mark.key:
        return {"type": "object", "required": [mark.key], "properties": {mark.key: name}}
    with_settings = {"type": "object", "propertyNames": name, "minProperties": 1, "maxProperties": 1}
    return {"anyOf": [name, with_settings]}


def _built_in_only(kind: Any) -> Schema:
    """Refuses the names of users' functions anywhere within a type. It is empty if there can be none."""
    origin, parts = get_origin(kind), get_args(kind)
    if is_section(kind):
        keys = {key: _built_in_only(annotation(field)) for key, field in fields(kind).items()}
        limited = {key: limit for key, limit in keys.items() if limit}
        return {"properties": limited} if limited else {}
    for mark in parts:
        if isinstance(mark, Extensible):
            return {"not": _of_plugin(mark)}
    limits = [limit for limit in map(_built_in_only, parts) if limit]
    if not limits:
        return {}
    limit = limits[0] if len(limits) == 1 else {"allOf": limits}
    if origin is dict:
        return {"additionalProperties": limit}
    # A list of one may be written without its brackets.
    return {"items": limit, **limit} if origin is list else limit


class _Writer:
    def __init__(self, only_required: bool = False) -> None:
        self._only_required = only_required
        self._names: dict[type[Section], str] = {}
        self.definitions: dict[str, Schema] = {}

    def of(self, kind: Any) -> Schema:
        origin, parts = get_origin(kind), get_args(kind)
        if origin is Annotated:
            return self._annotated(parts[0], parts[1:])
        if is_section(kind):
            return self._section(kind)
        if is_union(kind):
            choices = [self.of(part) for part in parts if part is not type(None)]
            if self._only_required:  # each choice says for itself whether it applies
                choices = [choice for choice in choices if choice] or [{}]
            return choices[0] if len(choices) == 1 else {"anyOf": choices}
        if origin is dict:
            entry = self.of(parts[1])
            if self._only_required:
                return entry and {"additionalProperties": entry}
            return {
                "type": "object",
                "propertyNames": self.of(parts[0]),
                "additionalProperties": _or_null(entry),
            }
        if self._only_required:
            return (item := self.of(parts[0])) and {"items": item} if origin is list else {}
        if origin is Literal:
            return {"enum": list(parts)}
        if origin is list or ... in parts:
            return {"type": "array", "items": self.of(parts[0])}
        if origin is tuple:
            items = [self.of(part) for part in parts]
            return {"type": "array", "items": items, "minItems": len(parts), "maxItems": len(parts)}
        return dict(_PLAIN.get(kind, {}))

    def _annotated(self, kind: Any, marks: tuple[Any, ...]) -> Schema:
        marks = tuple(
            one for mark in marks for one in (mark.metadata if isinstance(mark, FieldInfo) else [mark])
        )
        if named := [mark.name for mark in marks if isinstance(mark, Kind)]:
            return {} if self._only_required else dict(_KINDS.get(named[-1], {"type": ["string", "number"]}))
        found = self.of(kind)
        of_plugins = [_of_plugin(mark) for mark in marks if isinstance(mark, Extensible)]
        if found and of_plugins:
            return {"anyOf": [*found.get("anyOf", [found]), *of_plugins]}
        listed = any(isinstance(mark, BeforeValidator) and mark.func is as_list for mark in marks)
        if self._only_required:
            return {"allOf": [found, found["items"]]} if listed and found else found
        limits = _LENGTHS if found.get("type") == "array" else _BOUNDS
        found |= {
            word: getattr(mark, key) for mark in marks for key, word in limits.items() if hasattr(mark, key)
        }
        short = [found["items"]] if listed else []
        short += [self.of(mark.kind) for mark in marks if isinstance(mark, ShortForm)]
        return {"anyOf": [found, *short]} if short else found

    def _section(self, section: type[Section]) -> Schema:
        if section not in self._names:
            name = section.__name__ + ".required" * self._only_required
            while name in self._names.values():  # two modules may use one name
                name += "_"
            self._names[section] = name
            if found := self._required(section) if self._only_required else self._keys(section):
                self.definitions[name] = found
        name = self._names[section]
        return {"$ref": f"#/definitions/{name}"} if name in self.definitions else {}

    def _keys(self, section: type[Section]) -> Schema:
        keys = {}
        for key, field in fields(section).items():
            default = default_value(field)
            keys[key] = _or_null(self.of(annotation(field))) | {"description": _plain(meaning(section, key))}
            keys[key] |= {} if default is None else {"default": default}
        found = {"type": "object", "description": _plain(inspect.getdoc(section)), "properties": keys}
        found |= {"additionalProperties": False}  # type: ignore[dict-item]
        if section is Step:
            return {"anyOf": [{"enum": list(keys)}, found | {"minProperties": 1, "maxProperties": 1}]}
        return found

    def _required(self, section: type[Section]) -> Schema:
        own = fields(section)
        keys = {key: found for key, field in own.items() if (found := self.of(annotation(field)))}
        # The key that tells the kinds of a section apart must fit too.
        keys |= {
            key: {"enum": list(get_args(own[key].annotation))}
            for key in ("type", "method")
            if key in own and get_origin(own[key].annotation) is Literal
        }
        found = {"properties": keys, "required": [key for key, field in own.items() if field.is_required()]}
        if issubclass(section, Located) and section.needs_table:
            found["anyOf"] = [{"required": ["file"]}, {"required": ["url"]}]
        return {word: value for word, value in found.items() if value}


def _or_null(found: Schema) -> Schema:
    """``null`` removes an inherited key."""
    if "enum" in found:
        return found | {"enum": [*found["enum"], None]}
    if kinds := found.get("type"):
        return found | {"type": [*([kinds] if isinstance(kinds, str) else kinds), "null"]}
    return {"anyOf": [*found.get("anyOf", [found]), {"type": "null"}]}


def _plain(text: str | None) -> str:
    return " ".join((text or "").split()).replace("``", "`")
