"""An archive's index under the names that a study gives its channels."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from codaflow.core.channels import matches
from codaflow.core.errors import InputError, listing
from codaflow.core.renaming import closed_up, renamed, tidy_names
from codaflow.core.times import day_name
from codaflow.io.archive.index import Holding, Index

_EVER = 10**6  # days
_HANDOVER = 60.0  # s for which two channels that become one may overlap


class NamedIndex(Index):
    """``stored`` has the names in the headers, for each channel whose name is another.

    Without ``tidy``, odd codes stay as they are. ``zero_filled`` has days by the name in the headers. Their
    files get a mark, so that their results are made again.
    """

    def __init__(
        self,
        cache: Path,
        rules: Mapping[str, str],
        tidy: bool = True,
        zero_filled: Mapping[str, Collection[int]] | None = None,
    ) -> None:
        super().__init__(cache)
        self._rules, self._zero_filled = rules, zero_filled or {}
        self.keeps_odd_codes = not tidy
        self.tidy_names = tidy_names(super().holdings())
        self._names = {}
        for header, name in self.tidy_names.items():
            has_rule = any(matches(header, pattern) or matches(name, pattern) for pattern in rules)
            self._names[header] = renamed(header, name, rules) if tidy or has_rule else header
        stored: dict[str, list[str]] = {}
        for header, name in self._names.items():
            stored.setdefault(name, []).append(header)
        self.stored = {name: headers for name, headers in stored.items() if headers != [name]}

    def headers(self, channel: str) -> list[str]:
        """The names that a channel has in the files."""
        return self.stored.get(channel, [channel])

    def holdings(self, first: int = -_EVER, last: int = _EVER) -> dict[str, Holding]:
        holdings: dict[str, Holding] = {}
        for header, held in super().holdings(first, last).items():
            other = holdings.get(self._names[header], held)
            holdings[self._names[header]] = replace(
                held,
                first=min(held.first, other.first),
                last=max(held.last, other.last),
                rate=max(held.rate, other.rate),
                position=held.position or other.position,
            )
        return dict(sorted(holdings.items()))

    def days(self, channel: str, first: int, last: int) -> dict[int, float]:
        if channel not in self.stored:
            return super().days(channel, first, last)
        days: dict[int, float] = {}
        for header in self.stored[channel]:
            for day, seconds in super().days(header, first, last).items():
                days[day] = days.get(day, 0) + seconds
        return dict(sorted(days.items()))

    def extent(self, channel: str, day: int) -> tuple[float, float]:
        extents = [Index.extent(self, header, day) for header in self.headers(channel)]
        held = [extent for extent in extents if extent[0] is not None]
        return (min(start for start, _ in held), max(end for _, end in held)) if held else extents[0]

    def files(self, channel: str, first: int, last: int) -> Iterator[tuple[int, tuple[Any, ...]]]:
        for header in self.headers(channel):
            marked = self._zero_filled.get(header, ())
            for day, file in super().files(header, first, last):
                yield day, (*file, "zeros") if day in marked else file

    def angles(self) -> dict[str, set[tuple[float | None, float]]]:
        stated: dict[str, set[tuple[float | None, float]]] = {}
        for header, angles in super().angles().items():
            stated.setdefault(self._names[header], set()).update(angles)
        return stated

    def angles_by_file(self, channel: str) -> list[tuple[float, float, float | None, float | None]]:
        rows = [row for header in self.headers(channel) for row in Index.angles_by_file(self, header)]
        return sorted(rows, key=lambda row: row[:2])

    def check_rules(self) -> None:
        """Refuse a rule that fits nothing, and rules that mix the samples of two channels."""
        known = {*self.tidy_names, *self.tidy_names.values()}
        for pattern in self._rules:
            if not any(matches(name, pattern) for name in known):
                raise InputError(
                    f"waveforms.rename: '{pattern}' fits no channel. "
                    f"The archive holds {listing(self.tidy_names.values())}."
                )
        for name, headers in self.stored.items():
            for first, second in combinations(headers, 2):
                day = None if closed_up(first) == closed_up(second) else self._day_together(first, second)
                if day is not None:
                    raise InputError(
                        f"waveforms.rename: {first} and {second} both become {name}, but they record at the "
                        f"same time on {day_name(day)}. Keep them apart with {{channel}} or {{location}} "
                        "in the new name, or with a narrower pattern."
                    )

    def _day_together(self, first: str, second: str) -> int | None:
        """The first day on which two channels, as the headers name them, overlap."""
        shared = (
            Index.days(self, first, -_EVER, _EVER).keys() & Index.days(self, second, -_EVER, _EVER).keys()
        )
        for day in sorted(shared):
            starts, ends = zip(Index.extent(self, first, day), Index.extent(self, second, day), strict=True)
            if min(ends) - max(starts) > _HANDOVER:
                return day
        return None
