"""From a study file, and those it extends, to a validated study."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from codaflow.core import plugins
from codaflow.core.errors import InputError, listing, prefix_errors
from codaflow.study.addresses import Located, replaced_keys
from codaflow.study.document import Document, Place, Problem
from codaflow.study.paper_tables import with_originals
from codaflow.study.plugins import load_plugins
from codaflow.study.problems import examine, idle_null, refusal
from codaflow.study.root import Study
from codaflow.study.section import Steps, dotted
from codaflow.study.shapes import is_section, kinds_at
from codaflow.study.shipped import is_shipped, shipped_studies, what_to_supply
from codaflow.study.syntax import MAX_DEPTH


def study_name(text: str) -> str:
    """A file's or a folder's name as a study's."""
    return re.sub(r"[^A-Za-z0-9_.-]+", "_", text).strip("_.-")[:64] or "study"


def find_study(study: str | Path, folder: Path = Path()) -> Path:
    """A study file, given as a path or as the name of a shipped study."""
    path = folder / Path(study).expanduser()
    if path.is_file():
        return path.resolve()
    shipped = shipped_studies()
    if str(study) in shipped:
        return shipped[str(study)]
    raise InputError(
        f"There is no study file {path}. 'codaflow init ARCHIVE' writes one. "
        f"Shipped studies: {listing(shipped, 30)}."
    )


def load_study(*paths: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and validate a study. Later files, and then ``overrides``, change earlier ones."""
    file = find_study(paths[-1])
    wanted = what_to_supply(file)
    lacking: dict[str, str] = {}
    study = _load(paths, overrides or {}, lacking if wanted else None)
    if lacking:
        raise InputError(f"{file.name}: files are missing for {listing(lacking, 10)}.\n{wanted}")
    return study


def load_unready_study(path: str | Path) -> tuple[Study, dict[str, str]]:
    """A study whose data may not be there yet, and by key what it lacks. Any other fault is raised."""
    lacking: dict[str, str] = {}
    return _load([path], {}, lacking), lacking


def _load(paths: Sequence[str | Path], overrides: Mapping[str, Any], lacking: dict[str, str] | None) -> Study:
    files = [find_study(path) for path in paths]
    merger = _Merger(files[-1])
    given: dict[str, Any] = {}
    for file in files:
        given = merger.merge(given, merger.read_extended(file, ()))
    merger.forget_places(overrides)
    given = {"name": study_name(files[0].stem)} | merger.merge(given, overrides)
    if isinstance(given["name"], float):
        given["name"] = float(given["name"])  # the results of 'name: 1.10' have always been in 1.1/
    definitions, errors = load_plugins(given)
    if errors:  # without its functions, whatever uses them would be called wrong too
        problems = [Problem(error.key, error.problem) for error in errors]
        raise refusal(files[-1], [*merger.problems, *problems], merger.places)
    with plugins.only(definitions):
        study, problems = examine(given, merger.problems, lacking)
    if problems or study is None:
        raise refusal(files[-1], problems, merger.places)
    return study


class _Merger:
    """Puts files together, and remembers where each key was written and what was wrong with it."""

    def __init__(self, main: Path) -> None:
        self._main = main
        self.places: dict[str, Place] = {}
        self.problems: list[Problem] = []

    def read_extended(self, file: Path, extending: tuple[Path, ...]) -> dict[str, Any]:
        if file in extending or len(extending) > MAX_DEPTH:
            chain = " extends ".join(path.name for path in (*extending, file))
            raise InputError(f"{extending[0].name}: extends: the chain is circular or too long ({chain}).")
        document = Document(file)
        self.problems += document.problems
        if (given := document.values) is None:
            raise refusal(self._main, self.problems, self.places)
        if given.get("extends") is None:
            self.places |= document.places
            return given
        place = document.places.get("extends")
        with prefix_errors(f"{file.name}: {f'line {place.line}: ' if place else ''}extends"):
            parent = find_study(str(given.pop("extends")), file.parent)
        base = self.read_extended(parent, (*extending, file))
        # Inheriting the name would overwrite the other study's results.
        base.pop("name", None)
        if parent == shipped_studies().get(f"papers/{parent.stem}") and not is_shipped(file.parent):
            base = with_originals(parent.stem, base, given)
        self.places |= document.places
        return self.merge(base, given)

    def forget_places(self, overrides: Mapping[str, Any], key: str = "") -> None:
        """A value from the command line has no line in a file."""
        for name, value in overrides.items():
            if isinstance(value, Mapping):
                self.forget_places(value, dotted(key, name))
            else:
                self.places[dotted(key, name)] = Place(self._main, 0)

    def merge(self, base: Mapping[str, Any], changes: Mapping[str, Any], steps: Steps = ()) -> dict[str, Any]:
        """Maps merge key by key, an empty value removes its key, and anything else replaces."""
        merged = dict(base)
        replaced = replaced_keys(base, changes)
        if replaced and any(is_section(kind) and issubclass(kind, Located) for kind in kinds_at(steps)):
            merged = {key: value for key, value in base.items() if key not in replaced}
        for key, value in changes.items():
            if value is None:
                beside = [str(name) for name in base if name not in changes]
                if key not in base and (problem := idle_null((*steps, key), beside, self.places)):
                    self.problems.append(problem)
                merged.pop(key, None)
            elif isinstance(value, Mapping):
                inherited = merged[key] if isinstance(merged.get(key), Mapping) else {}
                merged[key] = self.merge(inherited, value, (*steps, key))
            else:
                merged[key] = value
        return merged
