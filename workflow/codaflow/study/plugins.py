"""The key ``plugins``: loading the code that it names, and checking what that code defines."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from codaflow.core import plugins
from codaflow.core.errors import InputError, SettingError
from codaflow.study.analysis_types import own_analyses
from codaflow.study.section import Section
from codaflow.study.steps import OWN_STEPS
from codaflow.study.terms import OWN_TERMS
from codaflow.study.values import DISTINCT, Kind, as_list, file_path

_KINDS = {extensible.kind: extensible for extensible in (OWN_TERMS, OWN_STEPS, own_analyses())}


def _file_or_module(value: Any, info: ValidationInfo) -> str:
    if str(value).endswith(".py"):
        return file_path(value, info)
    if not isinstance(value, str) or not all(part.isidentifier() for part in value.split(".")):
        raise ValueError(f"{value!r} is neither a file that ends in .py nor the name of a module.")
    return value


Plugin = Annotated[str, BeforeValidator(_file_or_module), Kind("path")]
Plugins = Annotated[list[Plugin], BeforeValidator(as_list), DISTINCT]


class _PluginsKey(Section):
    """The one key of a study that is read before the others."""

    plugins: Plugins


def check_definition(definition: plugins.Definition) -> None:
    """Raise an error, with the function's file and line, if a study could not use it."""
    extensible = _KINDS[definition.kind]
    if definition.name in extensible.built_in:
        raise definition.error(f"has the name of a built-in {definition.kind}. Rename the function.")
    extensible.base.made_from(definition)


def load_plugins(given: Mapping[str, Any]) -> tuple[list[plugins.Definition], list[SettingError]]:
    """Run the plugins of a study that is not yet validated. Returns their functions, and what is wrong."""
    if "plugins" not in given:
        return [], []
    section, errors = _PluginsKey.attempt({"plugins": given["plugins"]})
    definitions: list[plugins.Definition] = []
    for number, entry in enumerate(section.plugins if section else ()):
        try:
            definitions += _load(entry, definitions)
        except (InputError, OSError) as error:
            errors.append(SettingError(f"plugins.{number}", str(error)))
    return definitions, errors


def _load(entry: str, earlier: list[plugins.Definition]) -> list[plugins.Definition]:
    definitions = plugins.load(plugins.find(entry))
    if not definitions:
        raise InputError(f"{entry} has no function with @plugin.term, @plugin.step or @plugin.analysis.")
    for definition in definitions:
        check_definition(definition)
        for other in earlier:
            is_namesake = (other.kind, other.name) == (definition.kind, definition.name)
            if is_namesake and other.function is not definition.function:
                raise definition.error(f"is also defined in {other.file}, line {other.line}. Rename one.")
    return definitions
