"""What the console and the pages say of a monitor's JSON file."""

from collections.abc import Iterator, Mapping
from typing import Any

_MOST_ALARMS = 20  # in the console


def state_lines(name: str, summary: Mapping[str, Any]) -> Iterator[str]:
    """Its state and its notes. A study with an end looks back, and so also lists its alarms."""
    yield f"{name}: {summary['state'].upper()}. {summary['text']}"
    yield from (f"  {note}" for note in summary.get("notes", ()))
    alarms = summary["alarms"] if summary.get("study_end") else []
    if len(alarms) > _MOST_ALARMS:
        yield f"  The last {_MOST_ALARMS} of {len(alarms):,} alarms follow. The report has the others."
    yield from (f"  {_alarm_line(alarm)}" for alarm in alarms[-_MOST_ALARMS:])


def goes_stale_at(summary: Mapping[str, Any]) -> str | None:
    """When a newer value is due. None if the study ends before that, since time stops there."""
    end, due = summary.get("study_end"), summary["due"]
    return None if not due or (end and end <= due) else str(due)


def moment(time: str) -> str:
    """An ISO time without the parts that are zero."""
    return time.removesuffix(":00Z").removesuffix("T00:00").replace("T", " ").removesuffix("Z")


def _alarm_line(alarm: Mapping[str, Any]) -> str:
    end = "still on" if alarm["ongoing"] else f"ended on {moment(alarm['end'])}"
    if alarm.get("kind") == "decorrelation":
        size = f"coherence {alarm['coherence_change']:+.2g}"
    else:
        size = f"dv/v {100 * alarm['size']:+.2g} %"
    line = f"Alarm of {moment(alarm['start'])}, {end}: {size}"
    if alarm["is_fault"]:
        line += f", probably a fault ({alarm['cause']})"
    event = alarm.get("next_event")
    if event:
        line += f"; {event['lead_days']:,.1f} days before the event of {moment(event['time'])}"
    return f"{line}."
