"""The text of a study file as YAML nodes, and the cause where it is not valid YAML."""

import codecs
import math
import re
from collections.abc import Iterator

import yaml

from codaflow.core.errors import InputError

MAX_DEPTH = 20
_MOST_MENDED = 100_000  # characters times slips, since each mend reads the text again
_KEY = r"^([ ]*(?:- +)?[\w.-]+)"
# A slip in one line, its mend, and its cause.
_SLIPS = [
    *((r"\t", " " * width, "not valid YAML: it holds a tab") for width in (2, 4, 6, 8)),
    (r'"([^"\']*\\[^"\']*)"', r"'\1'", "within double quotes, a backslash starts a special character"),
    (_KEY + r":(?=[^\s])", r"\1: ", "a space must follow the colon"),
    (_KEY + r" *[=;：] *", r"\1: ", "a colon must follow the key"),
    (r"^( *)-(?=[^\s-])", r"\1- ", "a space must follow the dash"),
    (r"(?<=[{, ])(\w+) *= *(?=[\[{\"'])", r"\1: ", "a colon must follow the key"),
    (r"(?<=[{, ])(\w+):(?=[\"'])", r"\1: ", "a space must follow the colon"),
    (r"(?<=[ \[,])([*%@`][^\s,\]}']*)", r"'\1'", "text that starts with * or % needs quotes"),
    (r"(?<=[ \[,])([\w.*-]+\?[\w.*?-]*)", r"'\1'", "within brackets, text with a ? needs quotes"),
    (r"(?<=[^\s,{:]) +(?=\w+: )(?=.*\})", ", ", "a comma must separate the keys within braces"),
    (_KEY + r": +([^\s'\"{\[][^'#]*: [^'#]*?) *$", r"\1: '\2'", "text that holds a colon needs quotes"),
]


def decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252")
    # Text copied from a web page has no-break spaces, which YAML would take for part of a key or value.
    text = re.sub(r"(?m)(?:^|(?<=[-:,]))[ \xa0]+", lambda spaces: " " * len(spaces[0]), text)
    return re.sub(r"\r\n?", "\n", text)


def compose(text: str) -> tuple[yaml.Node | None, str, list[tuple[int, str]]]:
    """The nodes, the text that they are from, and by line what is not valid YAML.

    A known slip is mended in that text, so that the errors after it are found too.
    If there is an error and no node, the rest could not be read.
    """
    slips: list[tuple[int, str]] = []
    found = _attempt(text)
    while isinstance(found, yaml.MarkedYAMLError):
        error, lines = found, text.split("\n")
        best, reached = None, _suspects(error)[0] + 1.0
        for at, mended, cause in _mends(lines, error) if len(slips) * len(text) < _MOST_MENDED else ():
            tried = "\n".join([*lines[:at], mended, *lines[at + 1 :]])
            outcome = _attempt(tried)
            end = _suspects(outcome)[0] + 0.5 if isinstance(outcome, yaml.MarkedYAMLError) else math.inf
            if end > reached:
                fix = "Use spaces." if cause.endswith("tab") else f"Write: {mended.strip()[:200]}"
                best, reached = (outcome, tried, (at + 1, f"{cause}. {fix}")), end
        if best is None:
            return None, text, [*slips, _unmended(error)]
        found, text, slip = best
        slips.append(slip)
    return found, text, slips


def _attempt(text: str) -> yaml.Node | yaml.MarkedYAMLError | None:
    try:
        depth = 0
        for event in yaml.parse(text, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise InputError(f"it is nested more than {MAX_DEPTH} deep, the limit for a study file.")
        node: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        return error
    return node


def _suspects(error: yaml.MarkedYAMLError) -> list[int]:
    """The line at which YAML gave up, and that at which the unfinished part began."""
    marks = [error.problem_mark, error.context_mark]
    return [mark.line for mark in marks if mark] or [0]


def _mends(lines: list[str], error: yaml.MarkedYAMLError) -> Iterator[tuple[int, str, str]]:
    last = min(_suspects(error)[0], len(lines) - 1)
    # A line without its colon runs on into the next, and is noticed only there.
    before = [at for at in range(last) if lines[at].strip()[:1] not in ("", "#")][-3:]
    for at in dict.fromkeys([*(min(line, last) for line in _suspects(error)[::-1]), *before[::-1]]):
        for pattern, mend, cause in _SLIPS if len(lines[at]) < 2000 else ():
            if (mended := re.sub(pattern, mend, lines[at])) != lines[at]:
                yield at, mended, cause


def _unmended(error: yaml.MarkedYAMLError) -> tuple[int, str]:
    at, began = _suspects(error)[0], _suspects(error)[-1]
    said = f"{error.context}, {error.problem}"
    if "'`'" in said:
        return at + 1, "``` is not YAML. Remove the lines that marked this text as code."
    if "single document" in said:
        return at + 1, "'---' starts a second study. Remove this line."
    if "quoted scalar" in said and "escape" not in said:
        return began + 1, "a quotation mark is not closed. Close it."
    if "flow" in said and "flow node" not in said:
        bracket = "[" if "sequence" in said else "{"
        return began + 1, f"a {bracket} is not closed, or a comma is missing within it ({error.problem})."
    if "expected ':'" in said:
        return began + 1, "this line is not 'key: value'. Add the colon, or put # before a comment."
    if re.search("block end|mapping values|sequence entries", said):
        return at + 1, (
            f"not valid YAML ({error.problem}). Check the indentation of this line and the one before: "
            "the keys of one map must start in the same column."
        )
    return at + 1, f"not valid YAML ({error.problem}). Put quotes around text with special characters."
