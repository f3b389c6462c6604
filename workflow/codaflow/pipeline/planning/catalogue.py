"""What an archive holds, and what it held of the days that a study keeps."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Protocol

from codaflow.io.archive.index import Holding
from codaflow.results.history import KeptDay, KeptDays

_EVER = 10**6  # days


class Catalogue(Protocol):
    """What an archive holds: from its index, or, before it is generated, from the study."""

    def holdings(self, first: int = ..., last: int = ...) -> dict[str, Holding]: ...
    def days(self, channel: str, first: int, last: int) -> dict[int, float]: ...
    def files(self, channel: str, first: int, last: int) -> Iterator[tuple[int, tuple[Any, ...]]]: ...
    def problems(self) -> list[tuple[str, str, bool]]: ...


class WithKeptDays:
    """A ``Catalogue`` in which the ``kept`` days are still as they were before they vanished."""

    def __init__(self, present: Catalogue, kept: KeptDays) -> None:
        self._present = present
        self._kept: dict[str, dict[int, KeptDay]] = {}
        for (channel, day), known in sorted(kept.items()):
            self._kept.setdefault(channel, {})[day] = known

    def _between(self, channel: str, first: int, last: int) -> dict[int, KeptDay]:
        return {day: known for day, known in self._kept.get(channel, {}).items() if first <= day <= last}

    def holdings(self, first: int = -_EVER, last: int = _EVER) -> dict[str, Holding]:
        """The channels that have data between two days."""
        holdings = self._present.holdings(first, last)
        for channel in self._kept:
            kept = self._between(channel, first, last)
            if not kept:
                continue
            start, end = min(kept), max(kept)
            rate = max(known.rate for known in kept.values())
            held = holdings.get(channel) or Holding(start, end, rate)
            holdings[channel] = replace(
                held,
                first=min(held.first, start),
                last=max(held.last, end),
                rate=max(held.rate, rate),
                position=kept[start].position or held.position,
            )
        return dict(sorted(holdings.items()))

    def days(self, channel: str, first: int, last: int) -> dict[int, float]:
        """Seconds of data on each day that has any."""
        kept = {day: known.seconds for day, known in self._between(channel, first, last).items()}
        return dict(sorted((self._present.days(channel, first, last) | kept).items()))

    def files(self, channel: str, first: int, last: int) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """As ``Index.files``. Some of them are gone."""
        kept = self._between(channel, first, last)
        for day, known in kept.items():
            yield from ((day, file) for file in known.files)
        yield from ((day, file) for day, file in self._present.files(channel, first, last) if day not in kept)

    def problems(self) -> list[tuple[str, str, bool]]:
        """As ``Index.problems``."""
        return self._present.problems()
