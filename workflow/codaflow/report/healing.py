"""The drops that a model has fitted, and how long each takes to heal."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from codaflow.core.times import last_day
from codaflow.report.parts import Table, day, days_in_words, number, span
from codaflow.results.monitor_state import moment

Entry = Mapping[str, Any]


@dataclass(frozen=True)
class Drop:
    """One event of one term. ``size`` and ``permanent`` are entries of the model's parameters.

    ``healed`` has the days after which 50 and 90 % have healed, as (value, low, high). None is never.
    """

    term: str
    time: str
    size: Entry
    permanent: Entry | None
    healed: Mapping[int, tuple[float | None, ...]]

    @property
    def is_detected(self) -> bool:
        """Whether the interval of the size excludes zero."""
        return excludes_zero(self.size)


def excludes_zero(entry: Entry) -> bool:
    """Of a parameter's interval. One that is not known does not."""
    return None not in (entry["low"], entry["high"]) and (entry["low"] > 0 or entry["high"] < 0)


def drops_of(summary: Mapping[str, Any]) -> list[Drop]:
    """From a model's JSON file. Those that differ from zero come first, and the largest before the others."""
    parameters = summary["parameters"]
    drops = []
    for event in (summary.get("healing") or {}).get("events", ()):
        term, time = event["term"], event["time"]
        label = time.removesuffix("Z")
        healed = {}
        for share in (50, 90):
            dates = event[f"healed_{share}"]
            healed[share] = tuple(days_between(time, dates[end]) for end in ("value", "low", "high"))
        size = parameters[f"{term}.drop.{label}"]
        drops.append(Drop(term, time, size, parameters.get(f"{term}.permanent.{label}"), healed))
    return sorted(drops, key=lambda drop: (not drop.is_detected, -abs(drop.size["value"] or 0)))


def days_between(start: str, end: str | None) -> float | None:
    """Of two ISO times. None if the end is never."""
    if end is None:
        return None
    return (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds() / 86400


def healing_parts(summary: Mapping[str, Any], file: str) -> list[str | Table]:
    """A table of every drop, and a sentence on what was left of them when the data ended."""
    drops = drops_of(summary)
    if not drops:
        return []
    rows = []
    for drop in drops:
        size = drop.size
        row = [moment(drop.time), drop.term, number(size["value"], 100)]
        row.append("given" if size["status"] == "fixed" else span(size["low"], size["high"], 100))
        row += [days_in_words(*drop.healed[share]) if drop.is_detected else "–" for share in (50, 90)]
        rows.append(row)
    header = ["Event (UTC)", "Term", "Drop (%)", "95 % interval", "Half healed after", "90 % healed after"]
    note = "A drop is the model's value at the instant of the event. Brackets give 95 % intervals."
    flagged = [row for row, drop in enumerate(drops) if drop.size["flags"]]
    return [Table(header, rows, file, note, shown=5, marked=flagged), _remainder(summary["healing"])]


def _remainder(healing: Mapping[str, Any]) -> str:
    remaining = healing["remaining"]
    deficit = remaining["deficit"]["value"]
    text = f"When the data end, on {last_day(remaining['time'])}, "
    if deficit is None or deficit < 1e-9:
        return text + "nothing is left to heal."
    text += f"dv/v still has {number(deficit, 100, 2)} % to regain."
    healed = remaining["healed_90"]
    if healed["value"]:
        text += (
            f" With no further event, nine tenths of this remainder are regained by {day(healed['value'])} "
            f"({day(healed['low'])} to {day(healed['high']) if healed['high'] else 'never'})."
        )
    if loose := ", ".join(healing.get("rests_on_unconstrained", ())):
        text += f" This rests on what the data do not constrain: {loose}."
    return text
