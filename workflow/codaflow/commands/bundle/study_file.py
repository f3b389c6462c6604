"""A study as its bundle has it: in one file, with relative paths, and with nothing left to fetch."""

from pathlib import Path
from typing import Any

import yaml

from codaflow.commands.bundle.inputs import Inputs
from codaflow.results.paths import results_folder
from codaflow.study.addresses import Located
from codaflow.study.root import Study
from codaflow.study.section import Section
from codaflow.study.values import RESULTS_PREFIX

PATH_KEYS = ("file", "table", "inventory", "plugins", "archive", "folder")
_ADDRESS_KEYS = ("url", "weather", "variable", "fdsn")
_HEADING = "# Written by 'codaflow bundle'. Every path starts at this file's folder.\n"


def portable_study(study: Study, inputs: Inputs, has_records: bool) -> str:
    """The text of the study file. Keys that were left at their defaults stay so."""
    given = study.given_settings()
    _use_stored_copies(study, given)
    if study.waveforms and study.waveforms.inventory:
        given["waveforms"]["inventory"] = study.waveforms.inventory  # that of a download is not written
    if study.waveforms and has_records:
        given["waveforms"].pop("fdsn", None)
        given["waveforms"].pop("download", None)
    given = _with_new_paths(given, "", inputs, results_folder(study.name))
    if "waveforms.archive" in inputs.record_folders:
        given["waveforms"]["archive"] = inputs.record_folders["waveforms.archive"].place
    for name, entry in given.get("imports", {}).items():
        entry["folder"] = inputs.record_folders[f"imports.{name}.folder"].place
    return _HEADING + yaml.safe_dump(
        given, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )


def _use_stored_copies(value: Any, given: Any) -> None:
    """In ``given``, the plain form of ``value``, name each fetched table by its file.

    A service may have revised its data since, and the one who runs the bundle may have no network.
    """
    if isinstance(value, Located) and value.is_fetched:
        if "weather" in given:
            given |= {"stamp": "start", "cumulative": False}
            del given["at"]  # beside a url, it says where to read the table
        given["file"] = value.file
        if "fdsn" in given and len(Path(given["file"]).read_bytes().splitlines()) < 2:
            del given["file"]  # the service had no event, which leaves the entry's own list
        for key in _ADDRESS_KEYS:
            given.pop(key, None)
    if isinstance(value, Section):
        value = {
            field.alias or name: getattr(value, name) for name, field in type(value).model_fields.items()
        }
    if isinstance(value, dict) and isinstance(given, dict):
        for key in value.keys() & given.keys():
            _use_stored_copies(value[key], given[key])
    elif isinstance(value, list) and isinstance(given, list):
        for item, plain in zip(value, given, strict=True):
            _use_stored_copies(item, plain)


def _with_new_paths(value: Any, key: str, inputs: Inputs, results: Path) -> Any:
    """``key`` is the one under which the plain ``value`` stands."""
    if isinstance(value, dict):
        changed = {name: _with_new_paths(item, name, inputs, results) for name, item in value.items()}
        return {name: item for name, item in changed.items() if item is not None}
    if isinstance(value, list):
        changed_items = (_with_new_paths(item, key, inputs, results) for item in value)
        return [item for item in changed_items if item is not None] or (None if value else [])
    if key not in PATH_KEYS or not isinstance(value, str):
        return value
    if Path(value).is_relative_to(results):
        return RESULTS_PREFIX + str(Path(value).relative_to(results))
    if Path(value).is_absolute():
        return inputs.places.get(value)  # a path that nothing is read from is left out
    return value
