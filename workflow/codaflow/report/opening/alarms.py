"""Is there an alarm?"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from codaflow.report.doubts import Doubts
from codaflow.report.findings import read_json
from codaflow.report.parts import Topic
from codaflow.results.monitor_state import moment

Files = Mapping[str, Mapping[str, Path]]


def summaries(files: Files) -> dict[str, dict[str, Any]]:
    """The JSON file of each monitor, of one series or of each station. Those in alarm come first."""
    paths = {**files["monitors"], **files["station_monitors"]}
    read = {name: read_json(path) for name, path in paths.items()}
    return dict(sorted(read.items(), key=lambda item: item[1]["state"] != "alarm"))


def answer(files: Files, doubts: Doubts) -> Topic:
    """Each monitor's state at the last run, and its earlier alarms."""
    topic = Topic("Is there an alarm?")
    for name, summary in summaries(files).items():
        state = summary["state"]
        sentences = [f"At the last run, the state of the monitor '{name}' was {state.upper()}."]
        sentences.append(summary["text"])
        sentences += _earlier_alarms(summary)
        sentences += filter(None, [doubts.sentence("monitors", name)])
        if state == "ok":
            topic.parts.append(" ".join(sentences))
        else:
            topic.warnings.append(" ".join(sentences))
    return topic


def _earlier_alarms(summary: Mapping[str, Any]) -> list[str]:
    alarms = list(summary["alarms"])
    if not alarms:
        for facts in summary.get("stations", {}).values():
            alarms += facts.get("alarms", ())
    ended = [alarm for alarm in alarms if not alarm["ongoing"]]
    if not ended:
        return []
    latest = max(ended, key=lambda alarm: alarm["start"])
    period = f"from {moment(latest['start'])} to {moment(latest['end'])}"
    return [f"{len(ended):,} earlier alarm(s) have ended. The latest of them lasted {period}."]
