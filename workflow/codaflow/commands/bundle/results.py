"""The main results, as a bundle has them: without this machine's paths, and without signed addresses."""

import html
import json
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from codaflow.commands.bundle.inputs import Inputs
from codaflow.results.copying import copy_netcdf
from codaflow.results.paths import Paths
from codaflow.study.addresses import Located
from codaflow.study.root import Study
from codaflow.study.section import sections

_TEXTS = (".csv", ".json", ".html", ".md", ".bib", ".txt")
_FIGURES = (".png", ".pdf")
_SECRET = re.compile(r"sig|token|key|credential|auth|secret|pass", re.IGNORECASE)


def main_results(outputs: Collection[Path], folder: Path) -> list[Path]:
    """Among a study's outputs: tables, pages, figures, and the netCDF file that belongs to a table."""
    paths = Paths(folder)
    notes_of_jobs = (paths.written.parent, paths.export.parent)

    def is_main(file: Path) -> bool:
        if file.suffix == ".nc":
            return file.with_suffix(".csv") in outputs or file.with_suffix(".json") in outputs
        return file.suffix in (*_TEXTS, *_FIGURES) and not any(map(file.is_relative_to, notes_of_jobs))

    return sorted(file for file in outputs if is_main(file) and file.is_file())


class Cleaner:
    """Takes what is private out of results: a job's settings name its files by their whole paths."""

    def __init__(self, study: Study, inputs: Inputs, own_folders: Iterable[Path]) -> None:
        """``own_folders`` are those whose names must not be told, such as the home folder."""
        self._instead = {str(folder): "..." for folder in own_folders if folder != folder.parent}
        self._instead |= inputs.places
        self._instead |= {str(folder.here): folder.place for folder in inputs.record_folders.values()}
        for _, entry in sections(study):
            query = urlsplit(entry.url or "").query if isinstance(entry, Located) else ""
            if any(_SECRET.search(name) for name, _ in parse_qsl(query)):
                self._instead |= {f"?{query}": "", f"?{html.escape(query)}": ""}
        # JSON within a result may have escaped the letters that are not ASCII.
        self._instead |= {_as_json(text): _as_json(new) for text, new in self._instead.items()}
        longest_first = sorted(self._instead, key=len, reverse=True)
        self._private = re.compile("|".join(map(_pattern, longest_first)) or "(?!)")

    def text(self, text: str) -> str:
        """The text without what is private."""
        return self._private.sub(lambda match: self._instead[match[0]], text)

    def copy_of(self, file: Path, scratch: Path) -> Path:
        """A file that can be handed on: this one, or a copy in the ``scratch`` folder."""
        copy = scratch / f"copy{file.suffix}"
        if file.suffix == ".nc":
            copy_netcdf(file, copy, self.text)
        # The page to explore shows no settings, and a short path could match a piece of its scripts.
        elif file.suffix in _TEXTS and file.name != Paths().explorer:
            copy.write_bytes(self.text(file.read_bytes().decode()).encode())
        else:
            return file
        return copy


def _pattern(text: str) -> str:
    """A path does not start or end within a word, nor within a picture that is embedded as text."""
    return re.escape(text) if text.startswith("?") else rf"(?<![\w+/.]){re.escape(text)}(?![\w-])"


def _as_json(text: str) -> str:
    return json.dumps(text)[1:-1]
