"""The settings of a user's function, as a section that is made from the function's arguments.

Such a section is validated, written and checked just as a built-in one is.
"""

import inspect
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_args

from pydantic import BeforeValidator, GetCoreSchemaHandler, create_model
from pydantic_core import CoreSchema, core_schema

from codaflow.core import plugins
from codaflow.core.errors import SettingError, suggestion
from codaflow.study.section import Section, sections


class Argument(NamedTuple):
    """An argument of a user's function that the study can set.

    ``default`` is ``...`` if there is none, and None if only the function itself can hold it.
    """

    name: str
    default: Any


class Signature(NamedTuple):
    """What a study needs to know of a user's function. A cluster job gets it without running the plugin."""

    name: str
    arguments: tuple[Argument, ...]
    source: plugins.Source | None


class Own(Section):
    """The base of the sections that are made from a user's function. There is a subclass for each kind."""

    signature: ClassVar[Signature]

    @classmethod
    def arguments_of(cls, definition: plugins.Definition) -> list[Argument]:
        """The arguments that the study sets. It raises an error if the function does not suit its kind."""
        raise NotImplementedError

    @classmethod
    def fields_of(cls, signature: Signature) -> dict[str, Any]:
        """The type and the default of each key that the function adds to the section."""
        raise NotImplementedError

    @classmethod
    def made_from(cls, definition: plugins.Definition) -> type[Self]:
        """The section of one function."""
        arguments = tuple(cls.arguments_of(definition))
        for argument in arguments:
            if cls.reserves(argument.name):
                raise definition.error(f"has an argument '{argument.name}', a name that is taken. Rename it.")
        signature = Signature(definition.name, arguments, definition.source)
        return _section(cls, signature, repr(signature))

    @classmethod
    def reserves(cls, name: str) -> bool:
        """Whether the section itself needs this name."""
        return name.startswith(("_", "model_")) or name in cls.model_fields or hasattr(cls, name)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle cannot find the class by its name, so it is made again."""
        return _unpickle, (type(self).__base__, self.signature, self.settings())


@cache
def _section(base: type[Own], signature: Signature, text: str) -> Any:
    """``text`` tells the defaults 1, 1.0 and True apart, which are equal as keys of the cache."""
    section = create_model(signature.name, __base__=base, **base.fields_of(signature))
    section.signature = signature
    return section


def _unpickle(base: type[Own], signature: Signature, settings: dict[str, Any]) -> Own:
    return _section(base, signature, repr(signature)).parse(settings)


def named_arguments(definition: plugins.Definition, first: str | None = None) -> list[Argument]:
    """A function's arguments. If ``first`` says what the first one is for, that one is left out."""
    parameters = list(inspect.signature(definition.function).parameters.values())
    if first:
        if not parameters or parameters[0].kind > inspect.Parameter.POSITIONAL_OR_KEYWORD:
            raise definition.error(f"needs a first argument, for {first}.")
        parameters = parameters[1:]
    arguments = []
    for parameter in parameters:
        if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            raise definition.error(f"has the argument '{parameter}'. Give each setting a plain name.")
        if parameter.default is parameter.empty:
            arguments.append(Argument(parameter.name, ...))
        elif is_number(parameter.default) or type(parameter.default) in (bool, str):
            arguments.append(Argument(parameter.name, parameter.default))
        else:
            arguments.append(Argument(parameter.name, None))
    return arguments


def is_number(value: Any) -> bool:
    """Whether it is a plain, finite number."""
    return type(value) in (int, float) and math.isfinite(value)


def setting_field(argument: Argument) -> tuple[Any, Any]:
    """The type and the default of a setting. It takes values of the same kind as its default."""
    if is_number(argument.default):
        return float | int, argument.default
    if isinstance(argument.default, bool | str):
        return type(argument.default), argument.default
    return Annotated[Any, BeforeValidator(_plain)], argument.default


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+\.?\d*[eE][-+]?\d+", value):
        return float(value)  # YAML takes 1e-3 for text
    try:
        return json.loads(json.dumps(value))
    except TypeError:
        raise ValueError("it must be a number, text, true or false, or a list or map of those.") from None


@dataclass(frozen=True)
class Extensible:
    """Marks a type whose values may also name a user's function: ``Annotated[BuiltIn, Extensible(...)]``.

    ``key`` holds the name. Without a key, the value is the name, or a map from the name to its settings.
    """

    kind: str
    base: type[Own]
    built_in: tuple[str, ...]
    key: str | None = "type"

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        built_in = handler(source)
        written = core_schema.wrap_serializer_function_ser_schema(_write, schema=built_in, info_arg=True)
        return core_schema.with_info_wrap_validator_function(self._validate, built_in, serialization=written)

    def _validate(self, given: Any, validate_built_in: Callable[[Any], Any], info: Any) -> Any:
        name = self._name_in(given)
        definitions = plugins.defined(self.kind)
        if not isinstance(name, str) or name in self.built_in or not definitions:
            return validate_built_in(given)
        if name not in definitions:
            raise SettingError("", f"'{name}' is unknown. {suggestion(name, [*self.built_in, *definitions])}")
        return self.base.made_from(definitions[name]).model_validate(given, context=info.context)

    def _name_in(self, given: Any) -> Any:
        if self.key:
            return given.get(self.key) if isinstance(given, Mapping) else None
        return next(iter(given)) if isinstance(given, Mapping) and len(given) == 1 else given


def type_names(union: Any) -> tuple[str, ...]:
    """The values of the key ``type`` in a union of sections."""
    kinds = [section.model_fields["type"].annotation for section in get_args(union)]
    return tuple(name for kind in kinds for name in get_args(kind))


def _write(value: Any, write_built_in: Callable[[Any], Any], info: Any) -> Any:
    if isinstance(value, Own):
        return value.model_dump(mode=info.mode, by_alias=info.by_alias, exclude_none=info.exclude_none)
    return write_built_in(value)


def sources_in(entry: Section) -> dict[str, plugins.Source]:
    """The plugins whose functions an entry uses, by their digests."""
    sources = [section.signature.source for _, section in sections(entry) if isinstance(section, Own)]
    return {source.digest: source for source in sources if source}


def with_plugins(settings: dict[str, Any], entry: Section) -> dict[str, Any]:
    """A job's settings with the digests of the entry's plugins, so that editing one of those redoes the job.

    An entry that uses no plugin keeps its settings as they are. ``plugins.load_for_job`` is the other end.
    """
    digests = sorted(sources_in(entry))
    return {**settings, plugins.DIGESTS: digests} if digests else settings
