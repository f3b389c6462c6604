"""Importing Snakemake without the libraries that it loads at once but a study seldom needs.

They would take longer than all else before the first job. Each is still imported where it is really used.
"""

import importlib
import importlib.util
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import pydantic

_RECORDS = "snakemake.persistence"


def import_snakemake() -> None:
    if _RECORDS in sys.modules:
        return
    for library in ("pandas", "nbformat"):  # for Slurm's report on efficiency, and for notebooks
        defer(library)
    defer("smart_open", open=_open_source, parse_uri=_parse_address)
    _import_records_without_sql()


def defer(name: str, **ready: Any) -> None:
    """Make ``import name`` cost nothing until the module is used, for anything but what is ``ready``."""
    if name in sys.modules or not (spec := importlib.util.find_spec(name)):
        return
    stand_in = _module(name, __getattr__=lambda attribute: getattr(_real(name), attribute), **ready)
    stand_in.__spec__, stand_in.__file__ = spec, spec.origin
    if ready:  # ``from name import`` looks for it
        stand_in.__path__ = list(spec.submodule_search_locations or ())
    sys.modules[name] = stand_in


def is_imported(name: str) -> bool:
    return name in sys.modules and not isinstance(sys.modules[name], _StandIn)


class _StandIn(ModuleType):
    pass


def _module(name: str, **contents: Any) -> ModuleType:
    vars(module := _StandIn(name)).update(contents)
    return module


def _real(name: str) -> ModuleType:
    if not is_imported(name):
        sys.modules.pop(name, None)
    return importlib.import_module(name)


def _is_source(path: Any) -> bool:
    """The rules and scripts are plain files."""
    return str(path).startswith("/") and str(path).endswith(("Snakefile", ".smk", ".py", ".yaml"))


def _open_source(path: Any, mode: str = "r", *rest: Any, **options: Any) -> Any:
    if _is_source(path) and not rest and options.keys() <= {"encoding", "compression"}:
        return Path(path).open(mode, encoding=options.get("encoding"))
    return _real("smart_open").open(path, mode, *rest, **options)


def _parse_address(path: Any) -> Any:
    return (
        SimpleNamespace(scheme="file", uri_path=str(path))
        if _is_source(path)
        else _real("smart_open").parse_uri(path)
    )


def _import_records_without_sql() -> None:
    """The record of a result is a model of SQLModel, also where it is kept in a file. One of pydantic,
    on which SQLModel is built, reads and writes the same files."""

    def in_database(**settings: Any) -> Any:
        _forget_records()
        return importlib.import_module(f"{_RECORDS}.db").DbPersistence(**settings)

    def field(sa_column: None = None, **settings: Any) -> Any:
        return pydantic.Field(**settings)

    stand_ins = {
        "sqlalchemy": _module("sqlalchemy", Column=lambda kind: None, JSON=None),
        "sqlmodel": _module("sqlmodel", SQLModel=pydantic.BaseModel, Field=field),
    }
    if sys.modules.keys() & stand_ins:
        return
    sys.modules.update(stand_ins)
    try:
        with suppress(ImportError, AttributeError, TypeError):  # another version needs more of them
            records = importlib.import_module(_RECORDS)
            if "SQLModel" in vars(records):
                sys.modules[f"{_RECORDS}.db"] = _module(f"{_RECORDS}.db", DbPersistence=in_database)
    finally:
        for name in stand_ins:
            del sys.modules[name]


def _forget_records() -> None:
    if not is_imported(f"{_RECORDS}.db"):
        for name in [name for name in sys.modules if name.startswith(_RECORDS)]:
            del sys.modules[name]
