"""``codaflow copy``: a shipped study, and what it extends, as files to edit."""

import re
from pathlib import Path

from codaflow.core.errors import InputError, listing
from codaflow.results.files import write_text
from codaflow.study.load import find_study
from codaflow.study.shipped import shipped_studies

_EXTENDS = re.compile(r"^extends: (\S+)", re.MULTILINE)


def copy_study(name: str, folder: Path) -> list[Path]:
    """The files written, the study's own first. If any would replace another file, none is written."""
    shipped = shipped_studies()
    if name not in shipped:
        raise InputError(f"'{name}' is no shipped study. These are: {listing(shipped, 30)}.")
    names = {file: key for key, file in shipped.items()}
    source = shipped[name]
    target = folder / source.name
    texts = {target: source.read_text("utf-8")}
    while extended := _EXTENDS.search(texts[target]):
        source = find_study(extended[1], source.parent)
        parent = folder / f"{names[source].replace('/', '-')}.yaml"
        texts[target] = _EXTENDS.sub(f"extends: {parent.name}", texts[target])
        target = parent
        texts[target] = source.read_text("utf-8")
    for file, text in texts.items():
        if file.exists() and not (file.is_file() and file.read_bytes() == text.encode()):
            raise InputError(f"{file} exists, and is not replaced. Name another folder.")
    for file, text in texts.items():
        write_text(file, text)
    return list(texts)
