"""What a file's path says of its pair and time: by a pattern, or by a table of the files."""

import re
from datetime import date, datetime
from pathlib import Path, PurePosixPath
from typing import Any

from codaflow.core.times import DAY, DAY_NS, SECOND_NS, day_number, instant
from codaflow.io.exchange.series import NotUsedError
from codaflow.study.exchange import FORMATS
from codaflow.study.values import parse_moment

STATION = r"[A-Za-z0-9]+(?:[._][A-Za-z0-9]+(?:\.[A-Za-z0-9-]*(?:\.[A-Za-z0-9]+)?)?)?"
_FIELDS = {
    "first": STATION,
    "second": STATION,
    "components": r"[A-Za-z0-9]{2}",
    "date": r"\d{4}[-._/]?\d\d[-._/]?\d\d",
    "year": r"\d{4}",
    "day": r"\d{3}",
    "time": r"\d\d[-.:_]?\d\d(?:[-.:_]?\d\d)?",
    "number": r"(?<!\d)\d{1,7}(?!\d)",
}
_LAST_DAY = day_number("2200-01-01")


class Naming:
    """``key`` is equal for two namings that name all files alike."""

    def __init__(
        self,
        format: str,
        pattern: str | None = None,
        day_one: date | None = None,
        stack: float = DAY,
        table: str | None = None,
    ) -> None:
        self._kind, self._day_one, self._step = FORMATS[format], day_one, round(stack * SECOND_NS)
        pattern = self._kind.pattern or pattern
        self._matcher = _compile(pattern) if pattern else None
        self.listed = _read_table(Path(table)) if table else None
        self.key = [format, pattern, day_one and [str(day_one), stack], self.listed]

    def of(self, path: str) -> dict[str, Any]:
        """Any of ``first``, ``second``, ``components`` and ``time``."""
        if self.listed is not None:
            if path not in self.listed:
                raise NotUsedError("it is not in the table")
            return self.listed[path]
        if not self._matcher:
            return {}
        if not (match := self._matcher.fullmatch(path)):
            own = f"{self._kind.program}'s {self._kind.pattern}"
            raise NotUsedError(f"its path does not fit {own if self._kind.pattern else 'the pattern'}")
        fields = match.groupdict()
        try:
            time = self._time(fields)
        except ValueError:
            raise NotUsedError("its path holds no valid date") from None
        return {key: fields[key] for key in ("first", "second", "components") if key in fields} | {
            "time": time
        }

    def _time(self, fields: dict[str, str]) -> int:
        if self._day_one:
            time = day_number(self._day_one) * DAY_NS + (int(fields["number"]) - 1) * self._step
            if time > _LAST_DAY * DAY_NS:
                raise ValueError(time)
            return time
        digits = {key: re.sub(r"\D", "", fields.get(key, "")) for key in ("date", "year", "day", "time")}
        day, form = (digits["date"], "%Y%m%d") if digits["date"] else (digits["year"] + digits["day"], "%Y%j")
        moment = datetime.strptime(day + digits["time"].ljust(6, "0"), form + "%H%M%S")
        if moment.year != int(day[:4]):  # day 366 of a common year
            raise ValueError(day)
        return instant(moment)


def _compile(pattern: str) -> re.Pattern[str]:
    parts = re.split(r"\{(\w+)\}", pattern)
    parts[::2] = (re.escape(text).replace(r"\*", "[^/]*") for text in parts[::2])
    parts[1::2] = (f"(?P<{name}>{_FIELDS[name]})" for name in parts[1::2])
    return re.compile("".join(parts))


def _read_table(file: Path) -> dict[str, dict[str, Any]]:
    from codaflow.io.tables.reader import read_table  # slow to import

    table = read_table(file, wanted=["file"])
    names, times = table.find(["file", "path", "filename"]), table.find(["time", "date", "day"])
    if names is None or times is None:
        raise table.error(f"a table of files needs the columns file and time. It has: {table.listed()}.")
    others = {key: at for key in ("first", "second", "components") if (at := table.find([key])) is not None}
    listed: dict[str, dict[str, Any]] = {}
    for row, cells in enumerate(table.rows):
        fields: dict[str, Any] = {key: cells[at] for key, at in others.items() if cells[at]}
        for key, text in fields.items():
            if not re.fullmatch(_FIELDS[key], text):
                example = "ZN" if key == "components" else "NET.STA"
                raise table.error(f"cannot read {text!r} under '{key}'. Write it like {example}.", row)
        fields |= {"components": fields["components"].upper()} if "components" in fields else {}
        try:
            fields["time"] = instant(parse_moment(cells[times]))
        except ValueError as error:
            raise table.error(str(error), row) from None
        path = str(PurePosixPath(cells[names].replace("\\", "/")))
        if listed.setdefault(path, fields) != fields:
            raise table.error(f"{path} is listed twice, in different ways. Keep one row.", row)
    return listed
