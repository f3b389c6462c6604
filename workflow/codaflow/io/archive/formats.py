"""Telling a waveform file's format from its bytes, and reading channels from several files."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from codaflow.io.archive import miniseed, others, packed, sac
from codaflow.io.archive.contents import Headers
from codaflow.io.archive.runs import Recording, Run, assemble

# Each has ``recognises``, ``scan`` and ``read``. miniSEED is first: its test is much the stricter one.
FORMATS = {"miniSEED": miniseed, "SAC": sac}

_HEAD_BYTES = 1 << 18


def scan(path: Path) -> Headers:
    """What a file's headers say; for a stray file, no segments and the reason."""
    with _parts(path) as (parts, problem):
        found = [reader.scan(file) for reader, file in parts]
    if len(parts) == 1 and parts[0][1] == path:
        return found[0]
    places = {headers.position for headers in found}
    of_sac = [headers for (reader, _), headers in zip(parts, found, strict=True) if reader is sac]
    return Headers(
        [segment for headers in found for segment in headers.segments],
        _first_problem(problem, (f"a file in it: {one.problem}" for one in found if one.problem)),
        places.pop() if len(places) == 1 else None,
        mended={day for headers in of_sac for day in headers.mended},
        second_choice=True,
        angles={segment: angles for headers in found for segment, angles in headers.angles.items()},
    )


def read_recordings(
    paths: Iterable[Path],
    channels: Collection[str],
    origin: int,
    seconds: float,
    stored: Mapping[str, Sequence[str]] | None = None,
) -> tuple[dict[str, Recording], dict[Path, str]]:
    """Each channel's recording of ``seconds`` from ``origin`` (ns), and what was wrong with any file.

    Times in the recordings are seconds from the origin. ``stored`` has renamed channels' names in the files.
    """
    names = {header: channel for channel in channels for header in (stored or {}).get(channel, [channel])}
    runs: dict[str, list[Run]] = {channel: [] for channel in channels}
    problems: dict[Path, str] = {}
    damaged: set[str] = set()
    for path in paths:
        with _parts(path) as (parts, problem):
            found = [reader.read(file, names, origin, seconds) for reader, file in parts]
        problem = _first_problem(problem, (one.problem for one in found if len(found) == 1 or one.runs))
        for samples in found:
            for header, own in samples.runs.items():
                runs[names[header]] += (run.between(0, seconds) for run in own)
            damaged.update(names[header] for header in samples.runs if problem)
        if problem:
            problems[path] = problem
    recordings = {channel: assemble(runs.pop(channel)) for channel in channels}
    for channel in damaged:
        recordings[channel].damaged = True
    return recordings, problems


@contextmanager
def _parts(path: Path) -> Iterator[tuple[list[tuple[ModuleType, Path]], str]]:
    """The file, or the files packed in it, each with its reader; and what was wrong."""
    head = _head(path)
    if not head:
        yield [], "an empty file"
    elif packed.is_packed(head):
        with packed.unpacked(path) as (files, problem):
            yield [(_reader(_head(file)), file) for file in files], problem
    else:
        yield [(_reader(head), path)], ""


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _reader(head: bytes) -> ModuleType:
    return next((reader for reader in FORMATS.values() if reader.recognises(head)), others)


def _first_problem(own: str, within: Iterable[str]) -> str:
    return own or next(filter(None, within), "")
