"""The base of every part of a study file, and the wording of its errors."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from codaflow.core.errors import MissingFileError, SettingError, suggestion
from codaflow.study.view import StudyView

Steps = tuple[str | int, ...]  # the keys and list positions that lead to a value


class Section(BaseModel):
    """A map in the study file. The docstring under each field is its entry in ``config/README.md``."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        unknown = [str(key) for key in given if key not in known] if isinstance(given, Mapping) else []
        if not unknown:
            return validate(given)
        fixes = {key: suggestion(key, known) for key in unknown}
        causes = [SettingError(key, f"unknown key. {fix}") for key, fix in fixes.items()]
        errors: list[Any] = [{"type": "value_error", "input": given, "ctx": {"error": one}} for one in causes]
        try:
            validate(given)
        except ValidationError as error:
            for one in error.errors():
                # A key that is mistyped is not missing as well.
                if one["type"] != "missing" or f"Did you mean '{one['loc'][0]}'?" not in fixes.values():
                    errors.append(one)
        raise ValidationError.from_exception_data(cls.__name__, errors)

    @classmethod
    def attempt(cls, given: Any, **context: Any) -> tuple[Self | None, list[SettingError]]:
        """The section, or else the first thing that is wrong with each of its keys."""
        try:
            return cls.model_validate(given, context=context), []
        except ValidationError as error:
            found: dict[str, SettingError] = {}
            for one in error.errors():
                explained = _explain(one, given)
                found.setdefault(explained.key, explained)
            return None, list(found.values())

    @classmethod
    def parse(cls, given: Any, **context: Any) -> Self:
        """Validate, raising a ``SettingError`` for the first thing that is wrong."""
        section, errors = cls.attempt(given, **context)
        if section is None:
            raise errors[0]
        return section

    def settings(self, *keys: str) -> dict[str, Any]:
        """All keys, or the named ones, as plain values that ``parse`` reads back.

        Keys without a value are left out, so that a new optional key reruns no finished job.
        """
        return self.model_dump(mode="json", by_alias=True, exclude_none=True, include=set(keys) or None)

    def given_settings(self) -> dict[str, Any]:
        """Like ``settings``, but without the keys that were left at their defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude_unset=True)

    def check(self, study: StudyView) -> None:
        """Raise a ``SettingError`` if this section disagrees with the rest of the study."""


def require(key: str, name: str, entries: Mapping[str, Any], section: str) -> Any:
    """The entry of another section that ``key`` refers to."""
    if name not in entries:
        fix = suggestion(name, entries) if entries else f"Add it under '{section}'."
        raise SettingError(key, f"'{section}' defines no '{name}'. {fix}")
    return entries[name]


def require_path(key: str, path: str, folder: bool = False) -> None:
    """A file or folder that the user has to provide."""
    if not (Path(path).is_dir() if folder else Path(path).exists()):
        problem = "is not a folder" if folder else "does not exist"
        raise MissingFileError(key, f"{path} {problem}. A relative path starts at the study file's folder.")


def sections(value: Any, key: str = "") -> Iterator[tuple[str, Section]]:
    """Every section within a value, outermost first, with its dotted key."""
    if isinstance(value, Section):
        yield key, value
        value = dict(value)
    if isinstance(value, Mapping | list | tuple):
        for name, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from sections(item, dotted(key, name))


def dotted(*parts: object) -> str:
    return ".".join(str(part) for part in parts if part != "")


def _explain(error: Mapping[str, Any], given: Any) -> SettingError:
    # pydantic's location also names union members: keep only the steps that the user wrote.
    key = ""
    for step in error["loc"]:
        in_map = isinstance(given, Mapping) and step in given
        if in_map or (isinstance(given, list) and isinstance(step, int) and step < len(given)):
            key, given = dotted(key, step), given[step]
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, SettingError):
        return SettingError(dotted(key, cause.key), cause.problem)
    if cause is not None:
        return SettingError(key, str(cause))
    if error["type"] == "missing":
        return SettingError(dotted(key, error["loc"][-1]), "this key is required. Add it.")
    if error["type"] == "union_tag_invalid":
        known = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
        return SettingError(key, f"'{context['tag']}' is unknown. {suggestion(context['tag'], known)}")
    if error["type"] == "union_tag_not_found":
        return SettingError(key, f"the key {context['discriminator']} is required. Add it.")
    found = repr(error["input"])
    found = found if len(found) <= 60 else found[:57] + "..."
    if error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        joined = re.match(r"'(\w+)(?::| *= *)(\S[^']*)'", found)
        fix = f" Write '{joined[1]}: {joined[2]}', with a colon and a space." if joined else ""
        return SettingError(key, f"should be a map of keys and values, not {found}.{fix}")
    if error["type"] == "float_parsing" and re.fullmatch(r"'[-+]?\d+,\d+'", found):
        return SettingError(key, f"{found} is not a number. Use a decimal point, and no thousands mark.")
    if error["type"] == "too_short":
        return SettingError(key, f"needs at least {context['min_length']} value(s), not {found}.")
    return SettingError(key, f"{error['msg'].removeprefix('Input ')}, not {found}.")
