"""Sharing a job's work among its threads."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def each(work: Callable[[Any], None], items: Collection[Any], threads: int) -> None:
    """Do the work for every item. The first error, or an interrupt, drops the items that have not begun."""
    if min(threads, len(items)) < 2:
        for item in items:
            work(item)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, items))
