"""``report.html``: a whole study on one page that needs no other file."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from codaflow.report import findings, monitors, quality, stations, summaries
from codaflow.report.contents import QUALITY, group_of
from codaflow.report.doubts import Doubts
from codaflow.report.opening.answers import answers, leading_figures
from codaflow.report.parts import MOST_ROWS, Bullets, Picture, Table, Topic
from codaflow.report.software import software_versions
from codaflow.report.templating import TEMPLATES, environment, script_hash

Files = Mapping[str, Mapping[str, Path]]

_LEADING_FIGURES = 3  # of dv/v; the others stand with the rest of the figures
_MONITORS = "Monitors"
_VERDICTS = "Verdicts"
_OUTDONE = "Models not preferred"


def render_report(
    results: Path,
    read: Mapping[str, Mapping[str, str]],
    pictures: Sequence[Picture],
    settings: Mapping[str, Any],
    citations: Sequence[Sequence[str]],
    changed_by_monitors: Mapping[str, Sequence[str]],
    failure: Sequence[str] = (),
) -> str:
    """The arguments are those that ``contents``, ``citations`` and the study give. The page bears no date,
    so the same results give the same bytes. ``failure`` says what went wrong in a run that failed."""
    files = {kind: {name: results / file for name, file in own.items()} for kind, own in read.items()}
    left = {picture.name: picture for picture in pictures}
    outdone = findings.outdone(files["comparisons"].values())
    doubts = Doubts(files["measurements"], settings)
    leading = [name for name in leading_figures(files, doubts) if name in left]
    opening_figure = _take(left, *leading[:1])
    chapters = {
        _MONITORS: list(_monitors(files, left, changed_by_monitors, doubts)),
        _VERDICTS: list(_verdicts(files, left)),
        "Findings": [topic for topic in _findings(files, read, left, outdone, doubts) if topic.parts],
        "Truth": [findings.truths(path) for path in files["truths"].values()],
        QUALITY: list(_quality(files, left)),
        _OUTDONE: [_model(name, files, left, doubts) for name in files["models"] if name in outdone],
        "Figures": _groups(left),
    }
    can_go_stale = any(topic.due for topic in chapters[_MONITORS])
    script = (TEMPLATES / "out_of_date.js").read_text("utf-8") if can_go_stale else ""
    templates = environment()
    templates.tests |= {
        "table": lambda part: isinstance(part, Table),
        "bullets": lambda part: isinstance(part, Bullets),
        "picture": lambda part: isinstance(part, Picture),
    }
    return templates.get_template("report.html").render(
        name=settings["name"],
        synthetic="synthetic" in settings,
        failure=failure,
        has_explorer=bool(files["measurements"] or files["station_models"]),
        answers=answers(files, settings, doubts),
        opening_figure=opening_figure,
        chapters={title: topics for title, topics in chapters.items() if topics},
        warned=_warned(chapters),
        settings={key: _as_yaml(value) for key, value in settings.items() if isinstance(value, dict)},
        general={key: value for key, value in settings.items() if not isinstance(value, dict)},
        versions=software_versions(),
        citations=citations,
        most_rows=MOST_ROWS,
        script=script,
        script_hash=script_hash(script),
    )


def _take(pictures: dict[str, Picture], *names: str) -> list[Picture]:
    """Each figure is shown once."""
    return [pictures.pop(name) for name in names if name in pictures]


def _monitors(
    files: Files, left: dict[str, Picture], changed: Mapping[str, Sequence[str]], doubts: Doubts
) -> Iterator[Topic]:
    for name, path in files.get("monitors", {}).items():
        topic = doubts.mark(monitors.monitor(name, path, changed[name]), "monitors", name)
        topic.parts += _take(left, f"monitors/{name}")
        yield topic
    for name, path in files["station_monitors"].items():
        topic = stations.monitor(name, path, changed[name])
        topic.parts += _take(left, f"monitors/{name}")
        yield topic


def _verdicts(files: Files, left: dict[str, Picture]) -> Iterator[Topic]:
    """The doubted measurements come first. The evidence for a sound one stands with the other figures."""
    topics = {name: findings.verdict(name, path) for name, path in files["measurements"].items()}
    for name, topic in sorted(topics.items(), key=lambda item: not item[1].warnings):
        topic.parts += _take(left, f"verdict/{name}") if topic.warnings else []
        if topic.parts:
            yield topic


def _findings(
    files: Files,
    read: Mapping[str, Mapping[str, str]],
    left: dict[str, Picture],
    outdone: set[str],
    doubts: Doubts,
) -> Iterator[Topic]:
    def illustrated(topic: Topic, *figures: str) -> Topic:
        topic.parts += _take(left, *figures)
        return topic

    if files["measurements"]:
        leading = [f"dvv/{name}" for name in files["measurements"]][:_LEADING_FIGURES]
        yield illustrated(findings.measurements(files["measurements"]), *leading)
    yield from (_model(name, files, left, doubts) for name in files["models"] if name not in outdone)
    for name, path in files["comparisons"].items():
        yield doubts.mark(findings.comparison(name, path), "comparisons", name)
    for name, path in files["station_models"].items():
        yield illustrated(
            stations.model(name, path), *(f"models/{name}/{view}" for view in stations.MODEL_VIEWS)
        )
    for name, path in files["station_comparisons"].items():
        yield illustrated(stations.comparison(name, path), f"comparisons/{name}")
    for name, path in files["earthquakes"].items():
        topic = summaries.summary(f"Earthquakes '{name}'", path, read["earthquakes"][name])
        topic.parts[:0] = summaries.events(files["shocks"][name], read["shocks"][name])
        yield doubts.mark(topic, "earthquakes", name)
    for name, path in files["analyses"].items():
        yield doubts.mark(findings.analysis(name, path), "analyses", name)
    for name, path in files["beams"].items():
        yield summaries.summary("Direction of the noise", path, read["beams"][name])
    for path in files["dispersion"].values():
        yield illustrated(summaries.dispersion(path), "site/dispersion")
    for name, path in files["profiles"].items():
        topic = summaries.summary(f"Shear-velocity profile '{name}'", path, read["profiles"][name])
        topic.parts += summaries.sensitivity(files["sensitivity"][name], read["sensitivity"][name])
        yield illustrated(topic, f"site/profiles/{name}")


def _model(name: str, files: Files, left: dict[str, Picture], doubts: Doubts) -> Topic:
    missed = findings.missed_parameters(files["truths"].values(), name)
    topic = findings.model(name, files["models"][name], files["terms"][name], missed)
    topic.parts += _take(left, f"models/{name}/fit")
    return doubts.mark(topic, "models", name)


def _warned(chapters: Mapping[str, list[Topic]]) -> list[tuple[str, int, Topic]]:
    """For the top of the page: each topic with a warning, its chapter and its place in that.

    The monitors are left out, since the opening has all their states.
    """
    return [
        (title, place, topic)
        for title in (_VERDICTS, "Truth", "Findings", QUALITY)
        for place, topic in enumerate(chapters[title], 1)
        if topic.warnings
    ]


def _quality(files: Files, left: dict[str, Picture]) -> Iterator[Topic]:
    topics = [
        *map(quality.windows, files["quality"].values()),
        *map(quality.skipped, files["skipped"].values()),
    ]
    for kind, describe in (
        ("measurements", quality.measurements),
        ("series", quality.series),
        ("events", quality.events),
    ):
        topics += [describe(files[kind])] if files[kind] else []
    for section in ("measurements", "series"):
        topics += [stations.tables(section, name, path) for name, path in files[f"station_{section}"].items()]
    yield from topics
    if pictures := _take(left, *(name for name in left if group_of(name) == QUALITY)):
        yield Topic("The data in figures", list(pictures))


def _groups(pictures: Mapping[str, Picture]) -> list[Topic]:
    groups: dict[str, Topic] = {}
    for name, picture in pictures.items():
        groups.setdefault(group_of(name), Topic(group_of(name))).parts.append(picture)
    return list(groups.values())


def _as_yaml(value: Any) -> str:
    return yaml.safe_dump(value, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90)
