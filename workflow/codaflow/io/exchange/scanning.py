"""What each file of a folder holds, and which of its groups an import takes."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.core.errors import InputError, SettingError, listing, suggestion
from codaflow.core.times import DAY, DAY_NS
from codaflow.io.archive.index import walk, with_progress
from codaflow.io.exchange.containers import reading
from codaflow.io.exchange.formats import reader_of
from codaflow.io.exchange.naming import Naming
from codaflow.io.exchange.series import UNKNOWN_LENGTH, NotUsedError, Series
from codaflow.results.files import atomic, read_cache
from codaflow.results.paths import results_folder
from codaflow.study.exchange import FORMATS
from codaflow.study.values import duration_text

_VERSION = 3
_UNREADABLE = "it cannot be read"
_OVERLAP = 1.1  # a stack may reach a little into the next, as its last window does


class Scanned(NamedTuple):
    """A file's series, or the reason that it has none."""

    size: int
    modified: int
    content: list[Series] | str


def scan_folder(
    folder: Path, format: str, naming: Naming, cache: Path | None = None, scan: bool = True
) -> dict[str, Scanned]:
    """With a cache, a file is opened once. With ``scan`` off, the cache is taken as it is."""
    kind, key = FORMATS[format], [_VERSION, str(folder), *naming.key]
    stored = read_cache(cache) if cache else {}
    known: dict[str, Any] = stored["files"] if stored.get("for") == key else {}
    entries = known
    if scan or not known:
        entries = {}
        # A study may lie among its correlations, and its own results are no input.
        results = {results_folder("any").parent.resolve()} - {folder.resolve()}
        for path, size, modified in with_progress(list(walk(folder, results))):
            # Such programs keep their settings, logs and waveforms beside their correlations.
            if size < 0 or kind.single or re.search(f"{kind.files}$", (folder / path).as_posix()):
                entry = entries[path] = known.get(path, [])
                if entry[:2] != [size, modified] or entry[2][: len(_UNREADABLE)] == _UNREADABLE:
                    content = scan_file(folder, path, format, naming) if size >= 0 else _UNREADABLE
                    entries[path] = [size, modified, content]
    if cache and entries != known:
        with atomic(cache, shared=True) as partial:
            partial.write_text(json.dumps({"for": key, "files": entries}), encoding="utf-8")
    return {
        path: Scanned(size, modified, held if isinstance(held, str) else [Series(*one) for one in held])
        for path, (size, modified, held) in sorted(entries.items())
    }


def scan_file(folder: Path, path: str, format: str, naming: Naming) -> list[Series] | str:
    try:
        with reading(folder / path, FORMATS[format].program):
            return reader_of(format).scan(folder / path, naming.of(path))
    except NotUsedError as reason:
        return str(reason)
    except InputError as error:
        return str(error).replace(f"{folder / path} ", "it ", 1).removesuffix(". Repair it, or move it away.")


def all_series(scanned: Mapping[str, Scanned]) -> list[tuple[str, Series]]:
    return [
        (path, one)
        for path, file in scanned.items()
        if not isinstance(file.content, str)
        for one in file.content
    ]


def moving_days(folder: Path) -> int:
    """The length of the moving stacks in a folder of MSNoise 1, such as 005_DAYS; 0 for any other folder."""
    days = re.fullmatch(r"(\d{3})_DAYS", folder.name)
    return int(days[1]) if days and int(days[1]) > 1 else 0


def whole_days(seconds: float) -> int:
    """The shortest ``stack`` of whole days, in s, that takes correlations which cover so many seconds."""
    days = max(round(seconds / DAY), 1)
    return DAY * (days if seconds <= _OVERLAP * days * DAY else days + 1)


def choose_group(held: Iterable[Series], group: str | None, stack: float) -> str:
    """By default, the group with the most days of the most pairs, and of those the single windows, which
    keep to their days and can be counted, or else the longest stacks."""
    groups: dict[str, list[Series]] = {}
    for series in held:
        groups.setdefault(series.group, []).append(series)
    if group is not None and group not in groups:
        raise SettingError("group", f"the files hold no '{group}'. {suggestion(group, sorted(groups))}")
    lengths = {name: max(one.seconds for one in groups[name]) for name in ([group] if group else groups)}
    fitting = sorted((name for name in lengths if lengths[name] <= _OVERLAP * stack), key=len)
    if fitting and stack > DAY:
        # Long stacks are taken as they are, and shorter ones are not averaged into them.
        # Files without groups, such as SAC files, do not tell their length.
        longest = max(lengths[name] for name in fitting)
        fitting = [name for name in fitting if lengths[name] == longest]
        if fitting[0] and longest * _OVERLAP < stack:
            raise SettingError(
                "stack",
                f"the correlations of {listing(fitting)} are shorter than {duration_text(stack)}. "
                f"Lower it to {duration_text(whole_days(longest))}, and give the measurement 'smooth'.",
            )
    if not fitting:
        shortest = min(lengths.values())
        fix = "Their length is not known, so they cannot be imported: give the days or the windows."
        if shortest < UNKNOWN_LENGTH:
            needed = whole_days(shortest) if shortest > DAY else round(shortest / 60) * 60
            fix = f"Raise 'stack' to {duration_text(needed)}."
        raise SettingError(
            "stack", f"each correlation of {listing(lengths)} covers more than {duration_text(stack)}. {fix}"
        )
    if len({groups[name][0].source for name in fitting}) > 1:
        raise SettingError(
            "group", f"the files hold correlations of several recipes. Choose from: {listing(fitting, 30)}."
        )
    if len(fitting) == 1:
        return fitting[0]
    days = {
        name: len({(*one.channels, time // DAY_NS) for one in groups[name] for time in one.times})
        for name in fitting
    }
    return max(fitting, key=lambda name: (days[name], not lengths[name], lengths[name]))
