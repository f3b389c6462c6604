"""Writing result files so that a half-written one never bears a result's name."""

import csv
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from codaflow.results import provenance

PathLike = str | os.PathLike[str]
_PARTIAL = re.compile(r"\.(.+)\.[0-9a-f]{12}\.partial")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_may_have_rival = False


@contextmanager
def atomic(path: PathLike, shared: bool = False) -> Iterator[Path]:
    """A temporary path, renamed to ``path`` only if the block ends without an error.

    ``shared`` is for caches, which several jobs may write at once.
    """
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    # A result's temporary name is fixed, so that a rerun replaces what a killed job left behind.
    mark = f".{os.urandom(6).hex()}" if shared or _may_have_rival else ""
    partial = final.with_name(f".{final.name}{mark}.partial")
    try:
        partial.unlink(missing_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(final)
    finally:
        partial.unlink(missing_ok=True)


def take_over(results: Iterable[PathLike]) -> None:
    """For a cluster job. An earlier attempt may still be at work, on a node that was given up for lost.

    From here on, this process shares no temporary file, and what such an attempt has begun is removed.
    """
    global _may_have_rival
    _may_have_rival, paths = True, set(map(Path, results))
    for folder in {path.parent for path in paths}:
        for partial in folder.glob(".*.partial"):
            if (match := _PARTIAL.fullmatch(partial.name)) and folder / match[1] in paths:
                partial.unlink(missing_ok=True)


def is_whole(path: PathLike) -> bool:
    """Whether a result is there, and not emptied or cut off, as far as its first bytes and its size tell."""
    suffix = Path(path).suffix
    try:
        size = Path(path).stat().st_size
        if suffix != ".nc":
            return size > 0 or suffix not in (".csv", ".json", ".png", ".pdf", ".html")
        with Path(path).open("rb", buffering=0) as file:
            head = file.read(64)
    except OSError:
        return False
    if len(head) < 64 or not head.startswith(_HDF5):
        return False
    # An HDF5 file states its length. Where it does so depends on the version of its superblock.
    place = {0: 40, 1: 44}.get(head[8], 28)
    return size >= int.from_bytes(head[place : place + 8], "little")


def stamp_of(path: PathLike) -> list[int]:
    """A file's size, and its time of change in ns. They tell whether it was written again."""
    status = Path(path).stat()
    return [status.st_size, status.st_mtime_ns]


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def read_cache(path: Path) -> dict[str, Any]:
    """A JSON file that can be made again. One that is absent or damaged counts as empty."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return {}


def write_json(path: PathLike, content: Mapping[str, Any]) -> None:
    """Write strict JSON: arrays become lists, and what is not finite becomes null."""
    marked = {**content, "synthetic": True} if provenance.synthetic else content
    write_text(path, json.dumps(plain(marked), indent=2, ensure_ascii=False, default=str) + "\n")


def write_csv(path: PathLike, columns: Any) -> None:
    """Write a map of equally long columns, or a DataFrame without its index.

    Times are ISO 8601 in UTC, a missing value is an empty cell, and text that a spreadsheet would
    run as a formula gets a leading apostrophe.
    """
    cells = [_cells(columns[name]) for name in columns]
    with atomic(path) as partial, partial.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(_text(str(name)) for name in columns)
        writer.writerows(zip(*cells, strict=True))


def _cells(column: Any) -> list[str]:
    import numpy as np  # not at the top: parsing the Snakefile needs this module but no arrays

    if isinstance(column, list | tuple) and any(isinstance(value, str | None) for value in column):
        return [_cell(value) for value in column]
    values = np.asarray(column)
    if values.dtype.kind == "M":
        known = values[~np.isnat(values)]
        whole = (known == known.astype("datetime64[s]")).all()
        texts = np.datetime_as_string(values, unit="s" if whole else "ms")
        return ["" if text == "NaT" else f"{text}Z" for text in texts]
    if values.dtype == np.float32:
        return ["" if np.isnan(value) else str(value) for value in values]
    return [_cell(value) for value in values.tolist()]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    if isinstance(value, str):
        return _text(value)
    return "" if value is None else str(value)


def _text(text: str) -> str:
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def plain(value: Any) -> Any:
    """The same in the types of strict JSON."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.astype(str).tolist() if value.dtype.kind == "M" else value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
