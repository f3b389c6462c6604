"""Errors that are the user's to fix, and so are shown without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file or key, the cause and the fix."""


class SettingError(InputError):
    """A wrong setting. ``key`` is dotted, and relative to the section that raises the error."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}" if key else problem)
        self.key = key
        self.problem = problem


class MissingFileError(SettingError):
    """A setting names a file or folder that is not there, and that the user may still have to fetch."""


@contextmanager
def prefix_errors(key: str) -> Iterator[None]:
    """Names an entry of the study file, such as ``models.rain``, in the input errors of a block."""
    try:
        yield
    except InputError as error:
        joint = "." if isinstance(error, SettingError) and error.key else ": "
        raise InputError(f"{key}{joint}{error}") from None


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, cut short where there are many."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more if texts else "none"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else all of them."""
    known = list(known)
    near = get_close_matches(name, known, n=1, cutoff=0.7)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {listing(known, 30)}."


def size_text(count: float) -> str:
    """A number of bytes, to two digits."""
    size, unit = (1e12, "TB") if count >= 1e12 else (1e9, "GB") if count >= 1e9 else (1e6, "MB")
    return f"{float(f'{count / size:.2g}'):,g} {unit}"
