"""Keeping freed memory for reuse."""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8  # glibc's numbers for these options


def keep_freed_memory() -> None:
    """Stop glibc from handing large arrays back to the system, only to fault them in again.

    A correlation job frees and allocates the same few megabytes thousands of times, and would
    otherwise spend a fifth of its time on page faults. Elsewhere than on glibc this does nothing.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_MAX, 0)
        mallopt(_ARENA_MAX, 1)  # what one thread frees, another can use
        mallopt(_TRIM_THRESHOLD, 1 << 28)
