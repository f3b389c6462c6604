"""The message for a target or rule on the command line that the study does not have."""

import re
from difflib import get_close_matches
from pathlib import Path

from codaflow.core.errors import InputError, listing
from codaflow.study.root import Study
from codaflow.study.section import sections
from codaflow.study.tables import TableFile


def named_results(study: Study) -> list[str]:
    """The tables written as ``results:...``, whose paths alone are relative."""
    files = {one.file for _, one in sections(study) if isinstance(one, TableFile) and one.file}
    return sorted(file for file in files if not Path(file).is_absolute())


def refuse_targets(asked: list[str], rules: list[str], files: list[str]) -> None:
    """``files`` are those that the study makes by default. One of them is never the mistake."""
    if unknown := [word for word in asked if word not in files]:
        raise InputError("\n".join(_explain(word, rules, files) for word in unknown))


def _explain(word: str, rules: list[str], files: list[str]) -> str:
    if word.endswith((".yaml", ".yml")):
        return f"'{word}' is taken for a file to make. Name one study, or add '--configfile {word}'."
    if re.match(r"\w+=", word):
        return f"'{word}' is taken for a file to make. To change a key, write '--config {word}'."
    problem = f"This study has no rule or result '{word}'."
    if within := [file for file in files if file.startswith(f"{word.rstrip('/')}/")]:
        return f"'{word}' is a folder. Name files within it, such as {listing(within, 3)}."
    ending = [file for file in files if file.endswith(f"/{word}") or file == str(Path(word))]
    if near := ending or get_close_matches(word, [*rules, *files], n=1, cutoff=0.6):
        return f"{problem} Did you mean '{near[0]}'?"
    return f"{problem} It makes {listing(files, 6)}. '--list-rules' names its rules."
