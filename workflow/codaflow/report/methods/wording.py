"""Values and citations as a paper writes them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from codaflow.report.citations import sources_of
from codaflow.report.contents import without_folders
from codaflow.study.section import Section
from codaflow.study.values import duration_text

Sentences = dict[str, str]  # by their subject, so that those of two entries can be compared


def code(text: object) -> str:
    """A name or other text of the user's, which Markdown must leave as it is."""
    return "`" + " ".join(str(text).replace("`", "'").split()) + "`"


def series_of(words: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def counted(number: int, noun: str) -> str:
    """As in "1 station" and "2 stations"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    """As in "10 min"."""
    return re.sub(r"([a-z]+)$", r" \1", duration_text(seconds))


def percent(share: float) -> str:
    """A fraction, as in "2 %"."""
    return f"{100 * share:g} %"


def span(ends: tuple[float, float], unit: str) -> str:
    """As in "4–8 Hz"."""
    return f"{ends[0]:g}–{ends[1]:g} {unit}"


def cited(section: Section) -> str:
    """The papers behind a section, in brackets after a space; nothing if it has none."""
    papers = dict.fromkeys(paper for paper, _ in sources_of(section))
    return f" ({'; '.join(papers)})" if papers else ""


def keys_text(settings: Mapping[str, Any]) -> str:
    """Settings that have no wording of their own, in the study file's form."""
    return ", ".join(code(f"{key}: {_flow(value)}") for key, value in without_folders(dict(settings)).items())


def further_settings(entry: Section, worded: Iterable[str]) -> Sentences:
    """The keys that the study sets, but for those that are ``worded`` or that change no result."""
    others = {key: value for key, value in entry.given_settings().items() if key not in worded}
    return {"further": f"Further settings were {keys_text(others)}."} if others else {}


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def paragraphs_of(entries: Mapping[str, Sentences], kind: str) -> list[str]:
    """A paragraph for each entry. One that is much like an earlier one says only what differs."""
    paragraphs = []
    told_in_full: dict[str, Sentences] = {}
    for name, sentences in entries.items():
        differences = {
            other: [text for subject, text in sentences.items() if text != earlier[subject]]
            for other, earlier in told_in_full.items()
            if earlier.keys() == sentences.keys()
        }
        closest = min(differences, key=lambda other: len(differences[other]), default=None)
        if closest is None or 2 * len(differences[closest]) > len(sentences):
            told_in_full[name] = sentences
            told = list(sentences.values())
        elif differences[closest]:
            told = [f"As for {code(closest)}, except as follows.", *differences[closest]]
        else:
            told = [f"As for {code(closest)}."]
        paragraphs.append(" ".join([f"**{kind} {code(name)}.**", *told]))
    return paragraphs
