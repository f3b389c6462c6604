"""Entries of BibTeX: those of the shipped ``references.bib``, and new ones for data."""

import re
import unicodedata
from functools import cache
from pathlib import Path

_SHIPPED = Path(__file__).with_name("references.bib")
_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {sign: f"\\{sign}" for sign in "&%$#_"} | {"{": "(", "}": ")"}


@cache
def shipped_entries() -> dict[str, str]:
    """By their DOI."""
    entries = re.findall(r"^@.*?^}", _SHIPPED.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return {re.findall(r"^  doi = \{(.*)\}", entry, re.MULTILINE)[0]: entry for entry in entries}


def paper_entry(name: str, doi: str) -> str:
    """For a paper such as "Bensen et al. 2007". One that is not shipped gets its name and DOI alone."""
    return shipped_entries().get(doi) or misc_entry(name, name, doi=doi)


def misc_entry(name: str, title: str, note: str = "", doi: str = "", url: str = "") -> str:
    """Its key is made from ``name``. Whatever the texts hold, the entry stays whole."""
    key = re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name.replace(" et al.", "")))
    fields = {
        "title": f"{{{_latex(title)}}}",
        "note": _latex(note),
        "doi": doi,
        "url": re.sub(r"[{}\\\s]", lambda sign: f"%{ord(sign[0]):02X}", url),
    }
    lines = [f"  {field} = {{{text}}}," for field, text in fields.items() if text]
    return "\n".join([f"@misc{{{key},", *lines, "}"])


def _latex(text: str) -> str:
    return "".join(_ESCAPES.get(letter, letter) for letter in " ".join(text.split()))
