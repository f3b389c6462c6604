"""The sets of correlations in a folder, and the keys that import each of them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, DAY_NS, SECOND_NS
from codaflow.io.archive.index import walk
from codaflow.io.exchange import appearance
from codaflow.io.exchange.containers import reading
from codaflow.io.exchange.formats import reader_of
from codaflow.io.exchange.naming import Naming
from codaflow.io.exchange.recipes import OldRecipe, recipe_of
from codaflow.io.exchange.sac_layout import sac_layout, spread
from codaflow.io.exchange.scanning import (
    all_series,
    choose_group,
    moving_days,
    scan_file,
    scan_folder,
    whole_days,
)
from codaflow.io.exchange.series import UNKNOWN_LENGTH, Axis, Record, Series
from codaflow.study.exchange import FORMATS
from codaflow.study.values import duration_text

_SERIES_READ, _RECORDS_READ = 40, 10
_STACKS = (DAY, 43_200, 21_600, 14_400, 10_800, 7200, 3600, 1800, 1200, 900, 600, 300, 120, 60, 30, 10, 1)


@dataclass
class Found:
    """``keys`` are those of an entry of ``imports``. ``arrival`` is the lag of the strongest waves."""

    keys: dict[str, Any]
    recipe: OldRecipe | None
    arrival: float = 0
    is_band_stated: bool = True
    guesses: list[str] = field(default_factory=list)


def survey(folder: Path, ignore: Sequence[Path] = ()) -> tuple[list[Found], list[str]]:
    """The sets that can be imported, and why the others cannot. Both are empty for a folder of waveforms."""
    paths = sorted(file.path for file in walk(folder, ignore))
    places: list[tuple[Path, str, dict[str, Any]]] = [
        (root, format, {}) for format in FORMATS for root in _roots(folder, paths, format)
    ]
    if not places and (layout := sac_layout(folder, paths)) is not None:
        places = [(layout.pop("folder", folder), "sac", layout)]
    found, refused = [], []
    stacked = {root.parent.name for root, _, _ in places if root.name == "001_DAYS"}
    for root, format, layout in places:
        if format == "msnoise_windows" and root.name in stacked:
            refused.append(f"{root}: the daily stacks' windows. To import them, run init on this folder.")
            continue
        if moving_days(root) and root.parent.name in stacked:
            refused.append(f"{root}: moving stacks of the days in 001_DAYS, which are imported.")
            continue
        held = all_series(scan_folder(root, format, Naming(format, **layout)))
        sources = sorted({series.source for _, series in held})
        for source in sources:
            own = [entry for entry in held if entry[1].source == source]
            try:
                found.append(_describe({"folder": root, "format": format, **layout}, own, len(sources) > 1))
            except InputError as error:
                refused.append(f"{root}: {getattr(error, 'problem', error)}")
    return found, refused


def _roots(folder: Path, paths: Sequence[str], format: str) -> list[Path]:
    """The folders in which a program's reader understands the files."""
    if not (ending := FORMATS[format].files):
        return []
    matcher, by_folder, roots = re.compile(f"{ending}$"), dict[Path, list[Path]](), set[Path]()
    top = folder.as_posix()
    for file in (folder / path for path in paths if matcher.search(f"{top}/{path}")):
        by_folder.setdefault(file.parent, []).append(file)
    for files in by_folder.values():
        for file in spread(files, 5):
            try:
                with reading(file, format):
                    root = reader_of(format).root(file)
            except InputError:
                continue
            within = file.relative_to(root).as_posix()
            if root in roots or not isinstance(scan_file(root, within, format, Naming(format)), str):
                roots.add(root)
                break
    # A folder within another is read with it, and one above the given folder would bring more than was asked.
    narrowed = {root if FORMATS[format].single or root.is_relative_to(folder) else folder for root in roots}
    return sorted(root for root in narrowed if not narrowed.intersection(root.parents))


def _describe(keys: dict[str, Any], held: list[tuple[str, Series]], name_group: bool) -> Found:
    kind, root = FORMATS[keys["format"]], keys["folder"]
    shortest = min(_group_lengths(held).values())
    longest_stack = max(
        DAY, moving_days(root) * DAY, whole_days(shortest) if shortest < UNKNOWN_LENGTH else 0
    )
    group = choose_group((series for _, series in held), None, longest_stack)
    held = [entry for entry in held if entry[1].group == group]
    records = list(_sample(root, keys["format"], held))
    if not records:
        raise InputError(f"no correlation can be read from {listing((path for path, _ in held), 3)}.")
    axes = {Axis(*series.axis) for _, series in held if series.axis} | {record.axis for record in records}  # type: ignore[arg-type]
    rates = sorted({float(f"{axis.rate:.6g}") for axis in axes})
    if len(rates) > 1:
        raise InputError(f"its files have several sampling rates, {listing(rates)} Hz. Give each a folder.")
    found, rate = Found(keys, recipe_of(keys["format"], root / held[0][0], held[0][1])), rates[0]
    if name_group:
        keys["group"] = group
    size = Counter(record.axis.size for record in records).most_common(1)[0][0]
    alike = [record for record in records if record.axis.size == size]
    values, place = np.array([record.samples for record in alike], float), kind.zero_lag
    if place == "header" and not any(0 < axis.zero < axis.size - 1 for axis in axes):
        place = keys["zero_lag"] = appearance.zero_lag(values)
        meaning = "one-sided" if place == "first" else "centred on zero lag"
        missing = "negative" if all(axis.zero <= 0 for axis in axes) else "positive"
        found.guesses.append(
            f"zero_lag: the headers have no {missing} lags, and the correlations look {meaning}."
        )

    band = found.recipe.correlation.get("band") if found.recipe else None
    if not band or not 0 < band[0] < band[1] < rate / 2:
        band = appearance.band(values, rate)
        found.is_band_stated = False
    reach = min(axis.reach(axis.zero_at(place)) for axis in axes)
    keys |= {
        "sampling_rate": rate,
        "band": band,
        "max_lag": f"{np.ceil(1e6 * reach / rate - 1e-3) / 1e6:.12g}s",
    }
    stack = longest_stack if longest_stack > DAY else _stack([series for _, series in held], kind.single)
    if stack != DAY:
        keys["stack"] = duration_text(stack)
    days_apart = _days_apart([series for _, series in held])
    if keys["format"] == "sac" and days_apart > 2:
        found.guesses.append(
            f"stack: the files are about {days_apart:.0f} days apart, and do not say how long a stack is. "
            "Each is taken as one day. If it is longer, set 'stack' and 'stamp'."
        )
    found.arrival = appearance.arrival(values, int(alike[0].axis.zero_at(place))) / rate
    return found


def _group_lengths(held: list[tuple[str, Series]]) -> dict[str, float]:
    """The seconds that the longest correlation of each group covers."""
    lengths: dict[str, float] = {}
    for _, series in held:
        lengths[series.group] = max(lengths.get(series.group, 0), series.seconds)
    return lengths


def _days_apart(held: list[Series]) -> float:
    """The usual time between a pair's correlations, in days."""
    gaps = [b - a for times in _times_by_pair(held).values() for a, b in pairwise(sorted(times))]
    return float(np.median(gaps)) / DAY_NS if gaps else 0


def _times_by_pair(held: list[Series]) -> dict[tuple[str, ...], set[int]]:
    times: dict[tuple[str, ...], set[int]] = {}
    for series in held:
        times.setdefault(tuple(series.channels), set()).update(series.times)
    return times


def _sample(root: Path, format: str, held: list[tuple[str, Series]]) -> Iterator[Record]:
    for path, series in spread(held, _SERIES_READ):
        try:
            with reading(root / path, format):
                records = list(islice(reader_of(format).read(root / path, series.address), _RECORDS_READ))
        except InputError:  # the run names such files
            continue
        yield from (one for one in records if np.isfinite(one.samples).all() and one.samples.any())


def _stack(held: list[Series], single: bool) -> int:
    """A day, unless each file stands for less, or shorter correlations cover only a day or two."""
    times = _times_by_pair(held)
    if not single and len({time // DAY_NS for own in times.values() for time in own}) > 2:
        return DAY
    gaps = [(b - a) / SECOND_NS for own in times.values() for a, b in pairwise(sorted(own))]
    shortest = min(gaps, default=DAY) if single else max(3600, min(gaps, default=DAY), held[0].seconds)
    # Two files of one day, or of two, may be less than a day apart.
    if single and all(len({time // DAY_NS for time in own}) == len(own) for own in times.values()):
        return DAY
    return next((stack for stack in _STACKS if stack <= 1.05 * shortest), 1)
