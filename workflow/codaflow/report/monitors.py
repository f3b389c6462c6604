"""The monitors' chapter: each one's state, alarms and replay."""

from collections.abc import Sequence
from pathlib import Path

from codaflow.report.findings import read_json
from codaflow.report.parts import Table, Topic, number
from codaflow.results.monitor_state import goes_stale_at, moment
from codaflow.results.paths import Paths


def monitor(name: str, path: Path, changed_defaults: Sequence[str] = ()) -> Topic:
    """From the monitor's JSON file, and the texts on the defaults that it has changed in the study."""
    found = read_json(path)
    replay, is_calm = found["replay"], found["state"] == "ok"
    topic = Topic(f"Monitor '{name}': {found['state']}", warnings=[] if is_calm else [found["text"]])
    topic.due = None if found["state"] == "late" else goes_stale_at(found)
    topic.parts += [found["text"]] * is_calm + found["notes"]
    if alarms := found["alarms"][::-1]:
        rows = [
            [
                moment(one["start"]),
                "ongoing" if one["ongoing"] else moment(one["end"]),
                number(one["next_event"]["lead_days"]) if one.get("next_event") else "",
                one["text"],
            ]
            for one in alarms
        ]
        header = ["Raised", "Ended", "Days before an event", "What was seen"]
        topic.parts.append(Table(header, rows, Paths().monitor(name).json))
    if found["revised_rows"]:
        topic.parts.append(
            f"Later data have revised {found['revised_rows']:,} row(s): see {Paths().revisions(name).csv}."
        )
    topic.parts.append(
        f"A replay of {number(replay['years'], digits=2)} years of dv/v raises {replay['alarms']} alarm(s), "
        f"real changes included. Noise alone should raise {number(replay['expected_alarms'], digits=2)}. "
        f"It is set to one false alarm in {number(found['false_alarm_every_years'], digits=2)} years."
    )
    steps = [
        [number(one["size"], 100), number(one["median_delay_days"]), number(one["found"], 100)]
        for one in replay["steps"]
    ]
    if steps:
        within = f"Found within {number(replay['steps'][0]['followed_days'])} days (%)"
        note = f"Steps added to the site's own values, whose noise is {number(replay['noise'], 100, 2)} %."
        topic.parts.append(Table(["Step (%)", "Median delay (days)", within], steps, note=note))
    if changed_defaults:
        topic.parts.append(
            "This monitor changes these defaults, also for all else that uses the same entries:"
        )
        topic.parts += changed_defaults
    return topic
