"""A user's own functions: their registry, the loading of their files, and their errors.

A correlation job imports this, so it needs only the standard library.
"""

import hashlib
import importlib
import importlib.machinery
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from codaflow.core.errors import InputError

T = TypeVar("T")

DIGESTS = "plugin_digests"  # the key, in a job's settings, of the plugins that the job uses
MARK = "__codaflow__"  # the attribute of a decorated function that holds its Definition


class PluginError(InputError):
    """A fault in a user's code. The message starts with its file and line."""


@dataclass(frozen=True)
class Source:
    """One entry of a study's ``plugins``.

    ``module`` is None for a plain file. For an installed module, ``path`` is that of its outermost package.
    ``digest`` changes with the code.
    """

    module: str | None
    path: str
    digest: str


@dataclass(frozen=True)
class Definition:
    """A user's function. ``kind`` is "term", "step" or "analysis".

    ``ranges`` are the decorator's arguments. ``source`` is None for a function that no study has loaded.
    """

    kind: str
    name: str
    file: str
    line: int
    function: Callable[..., Any]
    ranges: Mapping[str, Any] = field(default_factory=dict)
    source: Source | None = None

    def error(self, problem: str) -> PluginError:
        """An error that points at the function. ``problem`` continues a sentence about it."""
        return PluginError(f"{self.file}, line {self.line}: the {self.kind} '{self.name}' {problem}")

    def call(self, *arguments: Any, **settings: Any) -> Any:
        """The function's result. Whatever it raises becomes an error that names the user's line."""
        try:
            return self.function(*arguments, **settings)
        except (Exception, SystemExit) as error:
            if isinstance(error, MemoryError):
                raise
            place = _place_of(error, self.file) or f"{self.file}, line {self.line}"
            raise PluginError(f"{place}: the {self.kind} '{self.name}' failed: {_told(error)}") from error

    def numbers(self, returned: Any, count: int, each: str) -> Any:
        """What the function returned, as a float array of shape (count,). ``each`` is what a value is for."""
        import numpy as np  # a study's settings import this module, and no numerical library

        wanted = f"It must return {count:,} real numbers, one for each {each}."
        if returned is None:
            raise self.error(f"returned nothing. {wanted}")
        try:
            array = np.ma.asarray(returned)
        except (TypeError, ValueError):
            array = np.ma.asarray(None)
        if array.dtype.kind not in "biuf":
            raise self.error(f"returned a {type(returned).__name__} of {array.dtype} values. {wanted}")
        if array.shape != (count,):
            raise self.error(f"returned values of shape {array.shape}. {wanted}")
        return np.asarray(np.ma.filled(array.astype(float), np.nan))


_definitions: dict[tuple[str, str], Definition] = {}
_being_loaded: list[Source] = []
_loaded: dict[Source, list[Definition]] = {}


class Registry(dict[str, T]):
    """The built-in entries of one kind by name. Any other name is looked up among the user's functions."""

    def __init__(self, kind: str, adapt: Callable[[Definition], T], built_in: Mapping[str, T]) -> None:
        """``adapt`` makes an entry like the built-in ones from a user's function."""
        super().__init__(built_in)
        self._kind, self._adapt = kind, adapt

    def __missing__(self, name: str) -> T:
        return self._adapt(_definitions[self._kind, name])


def register(definition: Definition) -> None:
    """Make a function known by its name. It replaces an earlier one, as when a notebook's cell runs again."""
    _definitions[definition.kind, definition.name] = definition


def defined(kind: str) -> dict[str, Definition]:
    """The user's functions of one kind, by name."""
    return {name: definition for (of_kind, name), definition in _definitions.items() if of_kind == kind}


def is_loading() -> bool:
    """Whether the code that now runs is a study's plugin, and not a script or a notebook."""
    return bool(_being_loaded)


@contextmanager
def only(definitions: Iterable[Definition]) -> Iterator[None]:
    """Within the block, these are all the user's functions: a study sees those of its own plugins alone."""
    before = dict(_definitions)
    _definitions.clear()
    for definition in definitions:
        register(definition)
    try:
        yield
    finally:
        _definitions.clear()
        _definitions.update(before)


def find(entry: str) -> Source:
    """The code that an entry of ``plugins`` names: a path that ends in .py, or a module. It runs nothing."""
    if entry.endswith(".py"):
        if not Path(entry).is_file():
            raise InputError(f"{entry} does not exist. A relative path starts at the study file's folder.")
        return Source(None, entry, _digest(Path(entry)))
    try:
        spec = importlib.util.find_spec(entry.partition(".")[0])
    except ValueError:  # such as __main__
        spec = None
    folders = list(spec.submodule_search_locations or ()) if spec else []
    if not spec or not (folders or spec.has_location):
        raise InputError(f"no module '{entry}' is installed. For a file beside the study, write {entry}.py.")
    path = Path(folders[0] if folders else str(spec.origin))
    return Source(entry, str(path), _digest(path))


def load(source: Source) -> list[Definition]:
    """Run a plugin, once for each state of its code, and register the functions that it offers."""
    if source not in _loaded:
        _being_loaded.append(source)
        try:
            module = _import_installed(source.module, Path(source.path)) if source.module else _run(source)
        except (Exception, SystemExit) as error:
            place = _place_of(error, source.path) or source.module or source.path
            raise PluginError(f"{place}: {_told(error)}") from error
        finally:
            _being_loaded.pop()
        marks = [getattr(value, MARK, None) for value in vars(module).values() if callable(value)]
        by_name = {(mark.kind, mark.name): mark for mark in marks if isinstance(mark, Definition)}
        _loaded[source] = [replace(definition, source=source) for definition in by_name.values()]
    for definition in _loaded[source]:
        register(definition)
    return _loaded[source]


def load_for_job(settings: Mapping[str, Any], config: Mapping[str, Any]) -> dict[str, Any]:
    """Load the plugins that a job's settings name by their digests, and return the other settings."""
    for digest in settings.get(DIGESTS, ()):
        module, path = config["plugins"][digest]
        source = Source(module, path, digest)
        # The result would be recorded as made by the code with which the run started.
        if _digest(Path(source.path)) != digest:
            raise PluginError(f"{source.path} has changed since this run started. Run the study again.")
        load(source)
    return {key: value for key, value in settings.items() if key != DIGESTS}


def _digest(path: Path) -> str:
    """Of a file, or of all the Python files in a package."""
    files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.relative_to(path).as_posix().encode())
        digest.update(file.read_bytes())
    return digest.hexdigest()[:32]


def _run(source: Source) -> ModuleType:
    """From its text: Python's cache of bytecode misses a second edit within the same second."""
    module = ModuleType(f"codaflow_plugin_{source.digest}")
    module.__file__ = source.path
    sys.modules[module.__name__] = module
    exec(compile(Path(source.path).read_bytes(), source.path, "exec"), vars(module))
    return module


def _import_installed(name: str, path: Path) -> ModuleType:
    """From where the run found it, because a rule's conda environment does not have it."""
    package = name.partition(".")[0]
    if package not in sys.modules:
        file = path / "__init__.py" if path.is_dir() else path
        if file.is_file():
            spec = importlib.util.spec_from_file_location(package, file)
        else:  # a namespace package
            spec = importlib.machinery.PathFinder.find_spec(package, [str(path.parent)])
        assert spec
        sys.modules[package] = module = importlib.util.module_from_spec(spec)
        try:
            if spec.loader:
                spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[package]
            raise
    return importlib.import_module(name)


def _place_of(error: BaseException, path: str) -> str | None:
    """The last line within a user's file, or folder, that an error passed through."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
    in_plugin = [f"{file}, line {line}" for file, line in places if Path(file).is_relative_to(path)]
    return in_plugin[-1] if in_plugin else None


def _told(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    text = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
    if isinstance(error, ModuleNotFoundError):
        return (
            f"{text}. A plugin can import only installed libraries, and in a conda job only those of the "
            "job's environment. Import a library inside the function that needs it."
        )
    return text.removesuffix(": ")
