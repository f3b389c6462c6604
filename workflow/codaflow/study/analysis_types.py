"""The registry of the types of analysis, for the sections ``analyses`` and ``earthquakes``.

A built-in type is a folder of ``codaflow/analyses/`` that is named like the type, and is found by that name:

- ``settings.py`` has its subclass of ``BaseAnalysis``, and imports no numerical library;
- ``compute.py`` has ``compute(settings, inputs)``, which returns an ``Outcome``;
- ``figure.py`` has ``draw(result, settings, truth)``, which returns the figure and its caption.

Any other type is a user's function with ``@plugin.analysis``.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial, reduce
from importlib import import_module
from operator import or_
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import GetPydanticSchema, ValidationInfo
from pydantic_core import core_schema

from codaflow.core import plugins
from codaflow.core.errors import SettingError, suggestion
from codaflow.study.analysis import BaseAnalysis, OwnAnalysis
from codaflow.study.own import Extensible

_PACKAGE = "codaflow.analyses"


class AnalysisType(NamedTuple):
    """The three parts of an analysis. ``name`` is its ``type`` in a study file."""

    name: str
    settings: type[BaseAnalysis]
    compute: Callable[..., Any]
    draw: Callable[..., Any] | None  # None if ``compute`` makes the figure


def analysis_types(section: str | None = None) -> dict[str, AnalysisType]:
    """By name, every type, or those of one section of the study file."""
    own = {name: _from_plugin(definition) for name, definition in plugins.defined("analysis").items()}
    types = own | built_in_types()
    return {name: kind for name, kind in types.items() if section in (None, kind.settings.section)}


@cache
def built_in_types() -> dict[str, AnalysisType]:
    """By name. Only their settings are imported: a job imports the one other module that it calls."""
    folders = import_module(_PACKAGE).__path__
    names = [file.parent.name for folder in folders for file in Path(folder).glob("*/settings.py")]
    return {name: _from_folder(name) for name in sorted(names)}


def _from_folder(name: str) -> AnalysisType:
    module = import_module(f"{_PACKAGE}.{name}.settings")
    classes = [value for value in vars(module).values() if isinstance(value, type)]
    defined = [
        kind for kind in classes if issubclass(kind, BaseAnalysis) and kind.__module__ == module.__name__
    ]
    if len(defined) != 1:
        raise TypeError(
            f"{module.__name__} must define one subclass of BaseAnalysis, and has {len(defined)}."
        )
    compute = partial(_call, f"{_PACKAGE}.{name}.compute", "compute")
    draw = partial(_call, f"{_PACKAGE}.{name}.figure", "draw")
    return AnalysisType(name, defined[0], compute, draw)


def _from_plugin(definition: plugins.Definition) -> AnalysisType:
    compute = partial(_call, f"{_PACKAGE}.own", "compute", definition)
    return AnalysisType(definition.name, OwnAnalysis.made_from(definition), compute, None)


def own_analyses() -> Extensible:
    """How the section ``analyses`` takes a user's functions."""
    return Extensible("analysis", OwnAnalysis, tuple(built_in_types()))


def _call(module: str, function: str, *arguments: Any) -> Any:
    return getattr(import_module(module), function)(*arguments)


def entry_annotation(section: str) -> Any:
    """The annotation of an entry of a section.

    It lists the built-in types, for the manual and the schema. An entry is parsed by whichever type the
    registry has at that time.
    """
    built_in = [kind.settings for kind in built_in_types().values() if kind.settings.section == section]
    parser = core_schema.with_info_plain_validator_function(partial(_parse_entry, section))
    entry: Any = Annotated[reduce(or_, built_in), GetPydanticSchema(lambda annotation, handler: parser)]
    return Annotated[entry, own_analyses()] if section == OwnAnalysis.section else entry


def _parse_entry(section: str, given: Any, info: ValidationInfo) -> BaseAnalysis:
    if not isinstance(given, Mapping):  # it is parsed already, or else refused
        return BaseAnalysis.model_validate(given)
    if "type" not in given:
        raise SettingError("", "the key 'type' is required. Add it.")
    name, types = str(given["type"]), analysis_types(section)
    if name not in types:
        raise SettingError("", f"'{name}' is unknown. {suggestion(name, types)}")
    return types[name].settings.model_validate(given, context=info.context)
