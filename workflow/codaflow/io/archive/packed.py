"""Compressed files, and zip and tar files."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

LIMIT = 2**30  # bytes, once unpacked. A file is unpacked for each day that it holds.

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP = b"PK\x03\x04"
# zipfile raises RuntimeError for a password or an unknown method.
_BROKEN = (EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, RuntimeError)


def is_packed(head: bytes) -> bool:
    return head.startswith((*_OPENERS, _ZIP)) or _is_tar(head)


def open_plain(path: Path) -> IO[bytes]:
    """A file's content, whether it is compressed or not."""
    with path.open("rb") as file:
        head = file.read(8)
    opener = next((opener for magic, opener in _OPENERS.items() if head.startswith(magic)), open)
    return opener(path, "rb")


def is_broken(error: Exception) -> bool:
    """Whether an error comes from the content. One from the disk has a number."""
    return isinstance(error, _BROKEN) or (isinstance(error, OSError) and error.errno is None)


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[list[Path], str]]:
    """The files within, under temporary names of our own, and what was wrong."""
    with TemporaryDirectory() as folder:
        files: list[Path] = []
        problem, size = "", 0
        try:
            for member in _members(path):
                files.append(Path(folder, str(len(files))))
                with files[-1].open("wb") as file:
                    while size <= LIMIT and (chunk := member.read1(1 << 16)):
                        size += file.write(chunk)
                if size > LIMIT:
                    files, problem = [], f"it holds more than {LIMIT / 2**30:g} GiB; unpack it to use it"
                    break
        except Exception as error:
            if not is_broken(error):
                raise
            problem = "a compressed file that is cut off, damaged or encrypted"
            # Only a stream that just stops can be trusted up to there.
            files = files if isinstance(error, EOFError) else files[:-1]
        yield files, problem


def _members(path: Path) -> Iterator[Any]:
    with open_plain(path) as stream:
        head = stream.read(512)
        stream.seek(0)
        if head.startswith(_ZIP):
            with zipfile.ZipFile(stream) as zipped:
                yield from (zipped.open(entry) for entry in zipped.infolist() if _is_shown(entry.filename))
        elif _is_tar(head):
            with tarfile.open(fileobj=stream, mode="r:") as tar:
                yield from (
                    tar.extractfile(entry) for entry in tar if entry.isfile() and _is_shown(entry.name)
                )
        else:
            yield stream


def _is_shown(name: str) -> bool:
    """Not a folder, nor what macOS adds to each file."""
    return not (name.endswith("/") or name.rpartition("/")[2].startswith("._"))


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"
