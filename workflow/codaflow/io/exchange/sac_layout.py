"""Whether a folder's SAC files are correlations, and how their paths name the pair and the time."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError
from codaflow.io.exchange.containers import reading
from codaflow.io.exchange.formats import sac
from codaflow.io.exchange.naming import Naming
from codaflow.io.exchange.series import NotUsedError, channel_of

_FILES_TRIED = 40
_TABLES, _TABLES_TRIED = (".csv", ".tsv"), 6
_START, _END = r"(?<![A-Za-z0-9])", r"(?![A-Za-z0-9])"
_CODE = r"[A-Z0-9]{1,8}"
_NETWORK = r"(?!\d\d)[A-Z0-9]{1,2}"
_WHOLE = rf"{_NETWORK}\.{_CODE}(?:\.[A-Z0-9]{{0,2}}\.[A-Z][A-Z0-9]{{0,2}})?"
_JOINED = [
    re.compile(rf"{_START}({_WHOLE})(?:[-_/]|__|--)({_WHOLE}){_END}"),
    re.compile(rf"{_START}({_NETWORK}_{_CODE})[-_]({_NETWORK}_{_CODE}){_END}"),
]
_WORD = re.compile(r"(?<![a-z])(x?corr?|correlations?|ccf?s?|ncfs?|egfs?|ccgn|pcc)(?![a-z])", re.IGNORECASE)
_NO_STATION = re.compile(r"SAC|X?CORR?|CCF?|NCF|EGF|STACKS?|DAYS?|[ZNERT12]{2}|[BHELS][HN][ZNERT12]")
_CLOCK = r"[-._T]?[0-2]\d[-.:_]?[0-5]\d(?:[-.:_]?[0-5]\d)?"
_TIMES = {
    "{date}": r"(?<!\d)(?:19|20)\d\d([-._/]?)(?:0\d|1[0-2])\1[0-3]\d",
    "{year}SEP{day}": r"(?<!\d)(?:19|20)\d\d([-._/]?)[0-3]\d\d",
}


def spread(items: Sequence[Any], count: int) -> Sequence[Any]:
    """At most this many, from all over the list."""
    return items[:: 1 + (len(items) - 1) // count] if items else items


def sac_layout(folder: Path, paths: Sequence[str]) -> dict[str, Any] | None:
    """The import's keys that name the files, or None if the folder is not mostly correlations."""
    headers, others = {}, 0
    for path in spread(paths, _FILES_TRIED):
        try:
            with reading(folder / path, ""):
                header = sac.read_trace(folder / path, headonly=True)
        except InputError:
            continue
        if header is not None and header.delta:
            headers[path] = header
        else:
            others += not re.search(r"\.(txt|csv|xml|md|log|ya?ml|json|png|pdf)$|README", path)
    receivers = {header.kstnm for header in headers.values()}
    found = {path: header for path, header in headers.items() if _is_correlation(path, header, receivers)}
    if len(found) <= len(headers) - len(found) or 3 * len(found) < others:
        return None
    named = [sac.identity(header) for header in found.values()]
    if all(own["first"] and own["second"] and own["time"] for own in named) and len(named) == len(
        set(map(str, named))
    ):
        return {}
    tabled = _table_of_files(folder, paths, list(found))
    if tabled:
        return tabled
    patterns = list(dict.fromkeys(pattern for path in found for pattern in _patterns(path)))
    fitting = {pattern: _fitting(pattern, list(found)) for pattern in patterns}
    if patterns and 2 * max(fitting.values()) > len(found):
        return {"pattern": max(patterns, key=fitting.__getitem__)}
    raise InputError(
        f"{folder} holds correlations, such as {next(iter(found))}, but neither their headers nor their "
        "paths give two stations and a date. Write an entry of 'imports' with a 'pattern' or a 'table' of "
        "the files. For a running number of days, write for example "
        "pattern: '{first}_{second}_{number}.sac' and day_one: 2020-01-01."
    )


def _table_of_files(folder: Path, paths: Sequence[str], correlations: Sequence[str]) -> dict[str, Any]:
    """The keys ``table`` and ``folder``, if a table in the folder or beside it lists the ``correlations``."""
    inside = [folder / path for path in paths if path.endswith(_TABLES) and path.count("/") <= 1]
    beside = sorted(file for file in folder.parent.iterdir() if file.name.endswith(_TABLES))
    for table in [*inside, *beside][:_TABLES_TRIED]:
        try:
            listed = Naming("sac", table=str(table)).listed or {}
        except (InputError, OSError):
            continue
        first = folder / correlations[0]
        for root in (parent for parent in first.parents if parent.is_relative_to(folder)):
            names = {(root / name) for name in listed}
            if 2 * sum(folder / path in names for path in correlations) > len(correlations):
                return {"folder": root, "table": table}
    return {}


def _is_correlation(path: str, header: Any, receivers: set[str]) -> bool:
    """Its lags lie evenly about zero, it names two stations, or it has neither station nor date."""
    axis, event, joined = sac.axis_of(header), header.kevnm or "", _joined(path)
    named = re.fullmatch(_WHOLE, event) or (event and channel_of(event, "Z").split(".")[1] in receivers)
    if axis.zero > 0 and abs(2 * axis.zero + 1 - axis.size) <= 2:
        earthquake = header.evdp is not None or header.mag is not None
        return bool(named or joined or not earthquake)
    if not header.kstnm and sac.identity(header)["time"] is None:
        return True  # a recording has a station or a date
    if len(header.kcmpnm or "") == 3:  # as in a recording, whose path may name its one station twice
        two = len({path[start:stop].split(".")[1:2] == [header.kstnm] for start, stop in joined}) == 2
        return axis.zero >= 0 and bool((named and event != header.kstnm) or two)
    return axis.zero >= 0 and bool(named or joined or (_WORD.search(path) and _two_codes(path)))


def _joined(path: str) -> list[tuple[int, int]]:
    matches = [match for form in _JOINED for match in form.finditer(path)]
    # In XX_A_HZ_2020, the year is no station.
    named = [match for match in matches if not re.search(r"[._](19|20)\d+$", match[2])]
    return [named[-1].span(1), named[-1].span(2)] if named else []


def _two_codes(path: str) -> list[tuple[int, int]]:
    """Where the last two words are that may be station codes."""
    words = re.finditer(rf"{_START}[A-Z][A-Z0-9]{{0,7}}{_END}", path)
    spans = [word.span() for word in words if not _NO_STATION.fullmatch(word[0])][-2:]
    return spans if len(spans) == 2 else []


def _patterns(path: str) -> list[str]:
    """Patterns that may describe a path, from the strictest on."""
    dates = [
        (match.end(), name.replace("SEP", match[1]), match.start(), match[2])
        for name, form in _TIMES.items()
        for match in re.finditer(rf"{form}({_CLOCK})?(?!\d)", path)
    ]
    if not dates:
        return []
    stop, name, start, clock = max(dates, key=lambda found: (found[1] == "{date}", found[0]))
    rest = path[:start] + "#" * (stop - start) + path[stop:]
    if not (stations := _joined(rest) or _two_codes(rest)):
        return []
    fields = {(start, stop): name + (re.sub(r"\d.*", "{time}", clock) if clock else "")}
    fields |= dict(zip(stations, ("{first}", "{second}"), strict=True))
    for first, last in stations:
        rest = rest[:first] + "#" * (last - first) + rest[last:]
    if codes := list(re.finditer(rf"{_START}(?!\d\d)[ZNERT12]{{2}}{_END}", rest)):
        fields[codes[-1].span()] = "{components}"
    for (first, last), field in sorted(fields.items(), reverse=True):
        path = path[:first] + field + path[last:]
    folders, slash, file = path.rpartition("/")
    # A folder may repeat the pair or the year, and the end of a name may vary.
    loose = "/".join(part if "{" in part else "*" for part in folders.split("/")) + slash if slash else ""
    return [path, loose + file, loose + re.sub(r"(?<=\})([^{}A-Za-z0-9]?)[^{}]*$", r"\1*", file)]


def _fitting(pattern: str, paths: Sequence[str]) -> int:
    naming, count = Naming("sac", pattern), 0
    for path in paths:
        try:
            count += bool(naming.of(path))
        except NotUsedError:
            continue
    return count
