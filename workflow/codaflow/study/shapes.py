"""What the models allow at a place in a study file, whether or not the file is valid."""

import ast
import inspect
import textwrap
import types
import typing
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, get_args, get_origin

from pydantic.fields import FieldInfo

from codaflow.study.root import Study
from codaflow.study.section import Section, Steps


def annotation(field: FieldInfo) -> Any:
    return Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation


def is_section(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Section)


def is_union(kind: Any) -> bool:
    return get_origin(kind) in (typing.Union, types.UnionType)


@cache
def fields(section: type[Section]) -> dict[str, FieldInfo]:
    """By their keys in the file."""
    section.model_rebuild()
    return {field.alias or name: field for name, field in section.model_fields.items()}


def meaning(section: type[Section], key: str) -> str | None:
    """The docstring under a key's field. pydantic would read them all at the start of every run and job."""
    (name,) = (name for name, field in section.model_fields.items() if (field.alias or name) == key)
    owner = next(kind for kind in section.__mro__ if name in inspect.get_annotations(kind))
    return _docstrings(owner).get(name)


@cache
def _docstrings(section: type) -> dict[str, str]:
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(section))).body
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for statements in pairwise(definition.body):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found


def kinds_at(steps: Steps) -> list[Any]:
    """The types that the value at this place may have. There are none for an unknown key."""
    kinds: list[Any] = [Study]
    for step in steps:
        kinds = [kind for outer in kinds for inner in _within(outer, step) for kind in _choices(inner)]
    return kinds


def _choices(kind: Any) -> Iterator[Any]:
    if get_origin(kind) is Annotated:
        yield from _choices(get_args(kind)[0])
    elif is_union(kind):
        for part in get_args(kind):
            yield from _choices(part)
    elif kind is not type(None):
        yield kind


def _within(kind: Any, step: str | int) -> list[Any]:
    origin, parts = get_origin(kind), get_args(kind)
    if is_section(kind):
        return [annotation(field) for key, field in fields(kind).items() if key == step]
    if origin is dict:
        return [parts[1]]
    if origin in (list, tuple) and isinstance(step, int):
        return [parts[0]]
    if origin is list:  # a list of one, written without brackets
        return [inner for item in _choices(parts[0]) for inner in _within(item, step)]
    return []
