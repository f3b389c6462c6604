"""All that is wrong with a study, found in one go and told in the order of its file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args, get_origin

from codaflow.core.errors import InputError, MissingFileError, SettingError, suggestion
from codaflow.results.paths import Paths, results_folder
from codaflow.study.document import Place, Problem
from codaflow.study.root import Study
from codaflow.study.section import Steps, dotted, sections
from codaflow.study.shapes import fields, is_section, kinds_at
from codaflow.study.tables import TableFile

_MOST_SHOWN = 50
# The sections that cannot be judged without another.
_NEEDED_BY = {
    "waveforms": ("correlations", "site", "earthquakes"),
    "start": ("synthetic",),
    "end": ("synthetic",),
}
_NEEDED_BY["synthetic"] = (*_NEEDED_BY["waveforms"], "waveforms", "truths")

Places = Mapping[str, Place]


def idle_null(steps: Steps, beside: Sequence[str], places: Places) -> Problem | None:
    """What is wrong with a key without a value that removes nothing. ``beside`` are the inherited keys."""
    key, name, outer = dotted(*steps), str(steps[-1]), kinds_at(steps[:-1])
    if known := [own for kind in outer if is_section(kind) for own in fields(kind)]:
        return (
            None if name in known else Problem(key, f"unknown key. {suggestion(name, dict.fromkeys(known))}")
        )
    if not any(get_origin(kind) is dict for kind in outer):
        return None
    if near := get_close_matches(name, beside, n=1, cutoff=0.8):
        return Problem(key, f"there is no such entry to remove. Did you mean '{near[0]}'?")
    if (key in places and places[key].empty) or not any(map(is_section, kinds_at(steps))):
        return Problem(key, "it has no value. Give it one, or remove it.")
    return None


def examine(
    given: dict[str, Any], problems: list[Problem], lacking: dict[str, str] | None
) -> tuple[Study | None, list[Problem]]:
    """The study, or as much of it as is valid; and these problems with all others.

    An entry with a problem is set aside with those that name it, so that one mistake gives one error.
    """
    problems, results = list(problems), results_folder(str(given.get("name")))
    slipped = [problem.key for problem in problems if problem.key]
    study, errors = Study.attempt(given, results=results)
    problems += [Problem(e.key, e.problem) for e in errors if not any(_follows(e.key, s) for s in slipped)]
    aside = _set_aside(given, [problem.key for problem in problems])
    if study is None:
        study = Study.attempt(_without(given, aside), results=results)[0]
    failed: list[str] = []
    for key, section in sections(study):
        if any(_within(key, other) for other in (*aside, *failed)):
            continue
        try:
            section.check(study)  # type: ignore[arg-type]
        except SettingError as error:
            found = Problem(dotted(key, error.key), error.problem)
            if isinstance(error, MissingFileError) and lacking is not None:
                lacking[found.key] = found.text
            elif isinstance(error, MissingFileError):
                # Once a watch runs, a table that has not come stops only the jobs that need it.
                problems += [] if isinstance(section, TableFile) and _is_watching(study) else [found]
            elif not _is_consequence(found, aside):
                problems.append(found)
                failed += [key] if key else []
                aside |= _set_aside(given, [key]) - {_entry(given, key)}
        except (LookupError, AttributeError, TypeError, AssertionError):
            if not problems:  # otherwise the check met what is already known to be wrong
                raise
    return study, problems


def _is_watching(study: Any) -> bool:
    record = Paths(results_folder(study.name)).monitor_record
    return any(Path(record(name, "state").json).exists() for name in study.monitors)


def refusal(file: Path, problems: Sequence[Problem], places: Places) -> InputError:
    """One error that tells them all. Other files than the study's own are named."""
    placed = [(problem.place or _place_of(problem.key, places), problem) for problem in problems]
    placed.sort(key=lambda item: (item[0] is None, item[0] and (item[0].file != file, item[0])))
    lines = []
    for place, problem in _with_indentation(placed, places):
        where = place and f"{'' if place.file == file else f'{place.file.name}, '}line {place.line}"
        lines.append(": ".join(filter(None, (where, problem.key, problem.text))))
    lines = list(dict.fromkeys(lines))
    if len(lines) == 1:
        return InputError(f"{file.name}: {lines[0]}")
    more = [f"and {len(lines) - _MOST_SHOWN:,} more"] if len(lines) > _MOST_SHOWN else []
    return InputError("\n  ".join([f"{file.name}: {len(lines):,} errors:", *lines[:_MOST_SHOWN], *more]))


def _with_indentation(
    placed: list[tuple[Place | None, Problem]], places: Places
) -> Iterator[tuple[Place | None, Problem]]:
    """The keys below a key without a value, and in its column, were meant to be within it."""
    explained: set[str] = set()
    told = {}
    for parent, top in places.items():
        for place, problem in placed if top.empty else ():
            outer, _, name = problem.key.rpartition(".")
            beside = place and (place.file, place.column) == (top.file, top.column) and place.line > top.line
            if beside and outer == parent.rpartition(".")[0] and kinds_at((*parent.split("."), name)):
                fix = f"Indent it further than '{parent.rpartition('.')[2]}' in line {top.line}"
                told[problem.key] = Problem(problem.key, f"it is not indented. {fix}, to which it belongs.")
                explained.add(parent)
    for place, problem in placed:
        if problem.key not in explained:
            yield place, told.get(problem.key, problem)


def _place_of(key: str, places: Places) -> Place | None:
    """Of the key, or else of the nearest map that holds it."""
    while key and key not in places:
        key = key.rpartition(".")[0]
    return places.get(key) if key and places[key].line else None


def _within(key: str, outer: str) -> bool:
    return key == outer or key.startswith(f"{outer}.")


def _follows(key: str, slipped: str) -> bool:
    """Whether an error is about a value that a slip has spoilt, or about the map that holds it."""
    return _within(key, slipped) or _within(slipped, key)


def _is_consequence(problem: Problem, aside: set[str]) -> bool:
    words = {word for entry in aside for word in entry.split(".", 1)[-1:]}
    return bool(aside) and (
        "asks for nothing" in problem.text or any(f"'{w}'" in problem.text for w in words)
    )


def _entries(given: Mapping[str, Any]) -> dict[str, Any]:
    """Each named entry, and each other top-level key, by its dotted key."""
    found: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, Mapping) and any(get_args(kind) for kind in kinds_at((key,))):
            found |= {dotted(key, name): entry for name, entry in value.items()}
        else:
            found[key] = value
    return found


def _entry(given: Mapping[str, Any], key: str) -> str | None:
    return max((entry for entry in _entries(given) if _within(key, entry)), key=len, default=None)


def _set_aside(given: Mapping[str, Any], keys: Sequence[str]) -> set[str]:
    entries = _entries(given) if keys else {}
    aside = {entry for key in keys[: 4 * _MOST_SHOWN] if (entry := _entry(given, key))}
    # A mistyped section hides its entries.
    hidden = [
        str(name) for key in aside if key not in fields(Study) and key in given for name in _names(given[key])
    ]
    waiting = [*aside, *hidden]
    while waiting:
        top, _, name = waiting.pop().partition(".")
        meant = get_close_matches(top, _NEEDED_BY, n=1, cutoff=0.7)
        named = re.compile(rf"(?<![\w-]){re.escape(name or top)}(?![\w-])")
        for entry in entries.keys() - aside:
            needs = meant and entry.partition(".")[0] in _NEEDED_BY[meant[0]]
            if needs or (top != "name" and any(named.search(text) for text in _references(entries[entry]))):
                aside.add(entry)
                waiting.append(entry)
    return aside


def _names(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Mapping) else []


def _references(value: Any) -> Iterator[str]:
    """The texts within an entry that may name another."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            if key not in ("file", "column", "type", "label") or str(item).startswith("results:"):
                yield from _references(item)
    elif isinstance(value, list):
        for item in value:
            yield from _references(item)
    else:
        yield str(value)


def _without(given: Mapping[str, Any], aside: set[str]) -> dict[str, Any]:
    return {
        key: {name: entry for name, entry in value.items() if dotted(key, name) not in aside}
        if isinstance(value, Mapping)
        else value
        for key, value in given.items()
        if key not in aside
    }
