"""Putting the page together: the data, the plotting library and the page's own script."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from codaflow.report.explore import curves, images, networks
from codaflow.report.explore.packing import Packed, Part, milliseconds, shares
from codaflow.report.explore.stations import station_map
from codaflow.report.findings import outdone, preferred
from codaflow.report.stations import most_preferred_first
from codaflow.report.templating import TEMPLATES, environment, script_hash
from codaflow.results import store
from codaflow.results.files import plain
from codaflow.results.flags import FLAG_NAMES
from codaflow.results.monitor_state import goes_stale_at
from codaflow.results.paths import Paths

# Bytes of data. As text they take a third more, and the library takes 4.8 MB; the page stays under 20 MB.
ROOM = 10_000_000
_LABEL_BYTES = 600  # that a part takes beside its arrays
_STATES = ("alarm", "doubt", "late", "ok")
_SCRIPTS = ("data.js", "plots.js", "images.js", "panels.js", "networks.js", "times.js", "page.js")


def render_page(
    results: Path, shown: Mapping[str, Any], room: int = ROOM, failure: Sequence[str] = ()
) -> str:
    """``shown`` is what ``planning.report.explored`` gives. The same results give the same bytes."""
    content = page_content(results, shown, room)
    own = "\n".join((TEMPLATES / "explore" / name).read_text("utf-8") for name in _SCRIPTS)
    scripts = [get_plotlyjs(), own]
    return (
        environment()
        .get_template("explore/page.html")
        .render(
            name=shown["name"],
            synthetic=shown["synthetic"],
            failure=failure,
            monitors=content["monitors"],
            data=json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
            scripts=scripts,
            hashes=[script_hash(script) for script in scripts],
        )
    )


def page_content(results: Path, shown: Mapping[str, Any], room: int = ROOM) -> Packed:
    paths = Paths(results)
    files = {name: Path(paths.dvv(name).nc) for name in shown["measurements"]}
    measurements = {name: _measurement(name, paths, pairs) for name, pairs in shown["measurements"].items()}
    comparisons = [Path(paths.comparison(name).json) for name in shown.get("comparisons", ())]
    ruled_out, best = outdone(comparisons), preferred(comparisons)
    for model in sorted(shown["models"], key=lambda model: (model in ruled_out, model not in best)):
        remark = "ruled out" if model in ruled_out else "preferred" if model in best else None
        for name in shown["models"][model]:
            part = curves.model(Path(paths.model(model).nc), files[name])
            measurements[name]["models"].append(
                {"name": model, "remark": remark, "ruled_out": model in ruled_out, "curves": part}
            )
    station_comparisons = {
        name: Path(paths.by_station("comparisons")(name).json)
        for name in shown.get("station_comparisons", ())
    }
    periods = [one["period"] for one in measurements.values()] or [[0, 0]]
    start, end = np.datetime64(int(np.min(periods)), "ms"), np.datetime64(int(np.max(periods)), "ms")
    monitors = [_monitor(name, paths, measurements) for name in shown["monitors"]]
    monitors += [_station_monitor(name, paths) for name in shown.get("station_monitors", ())]
    content = {
        "synthetic": shown["synthetic"],
        "flags": FLAG_NAMES,
        "monitors": sorted(monitors, key=lambda one: _STATES.index(one["state"])),
        "measurements": list(measurements.values()),
        "networks": [
            networks.network(name, Path(paths.by_station("models")(name).json))
            for name in most_preferred_first(shown.get("station_models", ()), station_comparisons)
        ],
        "map": station_map(files),
        "series": [
            {"name": name, "curves": curves.series(Path(paths.series(name).nc), start, end)}
            for name in shown["series"]
        ],
        "events": [
            {"name": name, "list": curves.events(Path(paths.events(name).nc), start, end)}
            for name in shown["events"]
        ],
    }
    places = _parts(content)
    needs = [holder[key].need for holder, key in places]
    for (holder, key), share in zip(places, shares(needs, room - _LABEL_BYTES * len(needs)), strict=True):
        holder[key] = holder[key].pack(share)
    return plain(content)


def _parts(content: Any) -> list[tuple[dict[str, Any], str]]:
    """Where the parts are that are still to be packed."""
    if isinstance(content, list):
        return [place for item in content for place in _parts(item)]
    if not isinstance(content, dict):
        return []
    own = [(content, key) for key, value in content.items() if isinstance(value, Part)]
    return own + _parts(list(content.values()))


def _measurement(name: str, paths: Paths, pairs: Mapping[str, Sequence[str]]) -> Packed:
    path = Path(paths.dvv(name).nc)
    with store.read(path) as file:
        span, method = float(file.attrs["stack_seconds"]), file.attrs.get("method")
        stations, time = file["station"].tolist() if "station" in file else [], file["time"]
        held = file["count"] > 0
    first, last = milliseconds(time[held] if held.any() else time)[[0, -1]].tolist()
    verdict = json.loads(Path(paths.dvv(name).json).read_text("utf-8"))
    files = {pair: [Path(paths.within(file)) for file in own] for pair, own in pairs.items()}
    return {
        "name": name,
        "remark": verdict["verdict"] if verdict.get("doubts") else None,
        "method": method,
        "span": span,
        "period": [first, last + round(1000 * span)],
        "verdict": verdict.get("verdict"),
        "doubts": verdict.get("doubts", [])
        + [one | {"accepted": True} for one in verdict.get("accepted", [])],
        "total": curves.dvv(path),
        "stations": stations,
        "by_station": curves.dvv(path, "station_") if len(stations) > 1 else None,
        "similarity": images.similarity(path),
        "pairs": images.pairs(path, files) if files else None,
        "models": [],
    }


def _station_monitor(name: str, paths: Paths) -> Packed:
    """It has a card with its state, and no curves."""
    told = json.loads(Path(paths.by_station("monitors")(name).json).read_text("utf-8"))
    return {
        "name": name,
        **{key: told[key] for key in ("state", "text", "last", "notes")},
        "due": goes_stale_at(told),
    }


def _monitor(name: str, paths: Paths, measurements: Mapping[str, Packed]) -> Packed:
    told = json.loads(Path(paths.monitor(name).json).read_text("utf-8"))
    span = measurements[told["measurement"]]["span"]
    return {
        "name": name,
        **{key: told[key] for key in ("state", "text", "last", "threshold", "measurement")},
        "model": told["model"],
        "notes": told["notes"],
        "due": goes_stale_at(told),
        "alarms": [
            {key: alarm[key] for key in ("start", "end", "text", "is_fault")} for alarm in told["alarms"]
        ],
        "curves": curves.monitor(Path(paths.monitor(name).csv), span),
    }
