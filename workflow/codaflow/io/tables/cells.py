"""What a cell holds: a number, a time, a mark for a missing value, or a column's name."""

import re
import unicodedata

from codaflow.study.dates import month_number

MISSING = frozenset(
    {"", "nan", "na", "n/a", "#n/a", "#na", "n.a.", "<na>", "null", "none", "nat", "missing", "nd", "n.d."}
    | {"-", "--", "---", ".", "?", "#value!", "#div/0!", "#num!", "inf", "-inf"}
)
TIME_NAMES = (
    *("datetime", "timestamp", "origintime", "validtime", "date", "time"),
    *("datum", "messdatum", "fecha", "data", "yyyymmdd", "zeit", "day", "epoch", "t"),
)
CLOCK_NAMES = ("time", "origintime", "clock", "hhmmss", "hhmm", "hrmn", "zeit", "uhrzeit", "hora", "heure")

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*(?:[ ']\d{3}[\d.,]*)*|[.,]\d+)(?:[eEdD][-+]?\d+)? ?%?")
_SEVERAL_MARKS = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:[.,]\d*)? ?%?")
_DATE = re.compile(
    r"(?:[^\W\d]{2,9}\.?,? )?"
    r"(?:\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}|\d{4}-\d{2,3}|\d\d?/\d{4}|\d{8}(?=[T ]\d)|\d{4}年\d+月\d+日"
    r"|\d{1,4}(?:st|nd|rd|th)?[-/. ]{0,2}(?P<a>[^\W\d]{3,10})[-/., ]{0,2}\d{1,4}"
    r"|(?P<b>[^\W\d]{3,10})[-/. ]{1,2}(?:\d{1,2}(?:st|nd|rd|th)?[-/, ]{1,2}\d{2,4}|\d{4}))"
    r"(?:(?:[T_ ]|, ) *\d{1,6}(?:[:.h-]\d{1,2}){0,2}(?:[.,]\d+)?"
    r" ?(?:[ap]\.?m\.?)? ?[a-z]{0,4}(?:[-+][\d:]+)?)?",
    re.IGNORECASE,
)
CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]\.?m\.?|z|utc|[-+][\d:]+)?", re.IGNORECASE)
_UNIT_IN_NAME = re.compile(r"(.*?\S)\s*(?:\((.+)\)|\[(.+)\]|,\s*([^(]+).*| in (\S+))")


def clean(cell: str) -> str:
    """A cell without padding, and with the plain forms of typographic minus signs and spaces."""
    if not cell.isascii():
        cell = re.sub(r"[−–—‐‑]", "-", re.sub(r"[\ufeff\u200b]", "", cell))
        cell = re.sub(r"[\xa0\u202f\u2009]", " ", cell).replace("’", "'")
        cell = unicodedata.normalize("NFC", cell.translate(_FULL_WIDTH))
    return cell.strip()


def key(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKD", name).casefold() if char.isalnum())


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def split_unit(name: str) -> tuple[str, str]:
    """``rain (mm)`` as its name and its unit."""
    match = _UNIT_IN_NAME.fullmatch(name.removesuffix("()")) if len(name) < 200 else None
    return (match[1], next(unit for unit in match.groups()[1:] if unit).strip()) if match else (name, "")


def is_number(cell: str) -> bool:
    if len(cell) > 40 or not _NUMBER.fullmatch(cell):
        return False
    return sum(map(cell.count, ".,' ")) - cell.endswith(" %") <= 1 or bool(_SEVERAL_MARKS.fullmatch(cell))


def is_date(cell: str) -> bool:
    match = _DATE.fullmatch(cell) if len(cell) <= 60 else None
    word = match and (match["a"] or match["b"])
    return bool(match) and (not word or month_number(word) is not None)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or bool(CLOCK.fullmatch(cell))
