"""``codaflow init``: a commented study file for an archive."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median

from codaflow.commands.init_imports import init_imports
from codaflow.commands.init_survey import entries, findings, headline, sample_text
from codaflow.commands.propose import Proposal, neighbours_reach, propose, spare_accelerometers, usual_rate
from codaflow.commands.study_text import Line, comment_lines, path_text
from codaflow.commands.survey.choice import Progress, Survey, survey
from codaflow.commands.survey.figure import draw_survey
from codaflow.commands.survey.repeats import SLOW_WAVE
from codaflow.commands.survey.sample import draw_sample
from codaflow.core.channels import by_sensor, station_of
from codaflow.core.errors import InputError, listing
from codaflow.core.renaming import levels_rule
from codaflow.core.times import day_name
from codaflow.io.archive.inventory import Inventory
from codaflow.pipeline.planning.archive import check_archive
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.files import write_text
from codaflow.study.load import study_name
from codaflow.study.root import Study
from codaflow.study.values import duration_text

_FOLDERS_SEARCHED = 50  # for station metadata
_LEAN_STATIONS = 20  # from here on, the files of single pairs cost more than dv/v itself
_MOST_PAIRED = 300  # stations among which neighbours are looked for
_JOB_SAMPLES = 500_000_000
_TOO_SHORT = (
    "WARNING: the records are too short to survey, as a dv/v needs three stacks or more. "
    "The settings are a guess from the headers."
)
_STRAY_GAP = 3650  # days; a few days this far from all others come from a clock that was not set


def init_study(
    archive: Path,
    file: Path,
    inventory: Sequence[Path] = (),
    quick: bool = False,
    tell: Callable[[str], None] = lambda line: None,
    progress: Progress = lambda stage, done: None,
) -> Survey | None:
    """Write the study file, and ``tell`` what was found. The archive's index is kept for the first run.

    With ``quick``, the settings are guessed from the headers, and there is no survey.
    """
    if file.exists() or file.is_symlink():
        raise InputError(f"{file} exists, and is not replaced. Name another file with --output.")
    if not archive.is_dir():
        raise InputError(f"{archive} is not a folder. Give the folder that holds the waveforms.")
    archive = archive.resolve()
    # Two studies of one archive must not share their results.
    name = study_name(archive.name if file.stem == "study" else file.stem)
    if found := init_imports(archive, file, name, inventory, quick):
        tell(f"Found {found}.")
        return None
    plan = _plan(name, archive, inventory, scan=True)
    check_archive(plan)
    sources = [source.resolve() for source in inventory] or _find_metadata(plan)
    period = _main_period(plan)
    plan = _plan(name, archive, sources, period=period)
    if spare := spare_accelerometers(plan):
        plan = _plan(name, archive, sources, spare, period=period)
    stations = sorted({station_of(channel) for channel in plan.channels})
    rates = sorted({float(f"{held.rate:.4g}") for held in plan.channels.values()})
    found = (
        f"{len(plan.channels):,} channel(s) of {listing(stations, 6)}, "
        f"at {listing(f'{r:g}' for r in rates)} Hz, "
        f"from {day_name(plan.span[0])} to {day_name(plan.span[1])}"
    )
    tell(f"Found {found}.")
    notes, surveyed = [f"The archive holds {found}."], None if quick else _survey(plan, tell, progress)
    left_out = dict.fromkeys(spare, "accelerometers seldom resolve the noise")
    if surveyed:
        said = [*findings(surveyed), f"The survey's figure is {plan.paths.survey}."]
        draw_survey(surveyed, f"Survey of {name}: {headline(surveyed)}", [plan.paths.survey])
        notes += [f"The survey correlated {sample_text(surveyed.sample)}.", *said]
        silent = surveyed.silent if surveyed.chosen else []
        left_out |= {f"{sensor}?": "no coda repeats at some sensors" for sensor in silent}
    else:
        said = [] if quick else [_TOO_SHORT]
        notes += [*said, "These settings are a first guess: run them, and read the verdict."]
    for line in said:
        tell(line)
    levels = levels_rule(plan.channels)
    paths = [path_text(path, file) for path in (archive, *sources)]
    lines = [
        *(line for note in notes for line in comment_lines(note)),
        *_head(name, period, plan, paths, left_out),
        (f"  # {levels}", "pairs the levels of a borehole, as stations") if levels else None,
        *(entries(surveyed, surveyed.chosen) if surveyed and surveyed.chosen else _guessed(propose(plan))),
    ]
    texts = (f"{line[0]:<32} # {line[1]}" if isinstance(line, tuple) else line for line in lines)
    write_text(file, "".join(f"{text}\n" for text in texts if text is not None))
    return surveyed


def _survey(plan: Plan, tell: Callable[[str], None], progress: Progress) -> Survey | None:
    stations = {station_of(channel) for channel in plan.channels}
    reach = neighbours_reach(plan, stations) if len(stations) <= _MOST_PAIRED else None
    if not (sample := draw_sample(plan, usual_rate(plan), reach)):
        return None
    tell(f"Surveying a sample: {sample_text(sample)}.")
    return survey(plan, sample, reach, progress)


def _days_per_job(plan: Plan) -> int:
    """So many that starting a job takes a small part of its time."""
    first = next(iter(by_sensor(plan.channels).values()))
    days = plan.catalogue.days(first[0], *plan.span)
    samples = median(days.values() or [0]) * sum(plan.rates[name] for name in first)
    wanted = min(_JOB_SAMPLES / max(samples, 1), plan.span[1] + 1 - plan.span[0])
    return next((days for days in (10, 30, 60) if days >= wanted), 120)


def _plan(
    name: str,
    archive: Path,
    inventory: Sequence[Path],
    exclude: Sequence[str] = (),
    *,
    scan: bool = False,
    period: Mapping[str, str] | None = None,
) -> Plan:
    waveforms = {"archive": archive, "inventory": list(inventory) or None, "exclude": list(exclude) or None}
    return Plan(Study.parse({"name": name, "waveforms": waveforms, **(period or {})}), scan)


def _find_metadata(plan: Plan) -> list[Path]:
    """Among the files that are not waveforms: whole folders where they hold nothing else."""
    strays = {plan.archive / path for path, _, used in plan.catalogue.problems() if not used}
    found: list[Path] = []
    for folder in sorted({stray.parent for stray in strays})[:_FOLDERS_SEARCHED]:
        own = sorted(stray for stray in strays if stray.parent == folder)
        alone = folder.is_dir() and len(own) == len(list(folder.glob("[!.]*")))
        likely = [
            file
            for file in own
            if re.search(
                r"xml(\.gz)?$|resp|dataless|station|channel|fdsn|inventory|pz", file.name, re.IGNORECASE
            )
        ]
        for source in [folder] if alone and len(likely) > 1 else likely:
            try:
                inventory = Inventory([source], plan.cache_folder)
            except (InputError, OSError):
                continue
            inventory.rename(plan.stored)
            if any(
                name in inventory.epochs
                or name in inventory.table_angles
                or inventory.position(station_of(name))
                for name in plan.channels
            ):
                found.append(source)
    return found


def _main_period(plan: Plan) -> dict[str, str]:
    """``start`` and ``end``, only where they keep out a few days with a wild date."""
    days = sorted({day for channel in plan.channels for day in plan.catalogue.days(channel, *plan.span)})
    runs: list[list[int]] = []
    for day in days:
        if not runs or day - runs[-1][-1] > _STRAY_GAP:
            runs.append([])
        runs[-1].append(day)
    main = max(reversed(runs), key=len)
    ends = {"start": (main[0], days[0]), "end": (main[-1], days[-1])}
    return {key: day_name(kept) for key, (kept, held) in ends.items() if kept != held}


def _head(
    name: str, period: dict[str, str], plan: Plan, paths: list[str], left_out: dict[str, str]
) -> list[Line]:
    inventory = f"inventory: [{', '.join(paths[1:])}]" if paths[1:] else "# inventory: stations.xml"
    reasons = "; ".join(dict.fromkeys(left_out.values()))
    is_large = len({station_of(channel) for channel in plan.channels}) >= _LEAN_STATIONS
    return [
        (f"name: {json.dumps(name)}", f"results go to results/{name}/"),
        *(
            (f"{key}: {period[key]}", "a few records lie years beyond this, and may be wrongly dated")
            if key in period
            else (f"# {key}: 2020-01-01", f"by default, the archive's {which} day")
            for key, which in (("start", "first"), ("end", "last"))
        ),
        (f"days_per_job: {_days_per_job(plan)}", "more is faster, and changes no value"),
        ("lean: true", "no files for single pairs: faster, and half the disk space") if is_large else None,
        "",
        "waveforms:",
        f"  archive: {paths[0]}",
        (f"  {inventory}", "orientations, responses and coordinates"),
        ('  # select: ["NET.STA.*.HH?"]', "by default, every seismometer"),
        (f"  exclude: {json.dumps(list(left_out))}", reasons) if left_out else None,
    ]


def _guessed(plan: Proposal) -> list[Line]:
    (low, high), (start, end) = plan.band, plan.coda
    long = plan.days > 180
    steps = "[onebit]" if plan.pairs == "auto" else "[whiten, onebit]"
    return [
        "",
        "correlations:",
        "  noise:",
        (f"    pairs: [{plan.pairs}]", f"{plan.why}; any of auto, cross_component, cross_station"),
        f"    max_distance: {plan.max_distance / 1000:g}km" if plan.max_distance else None,
        (f"    sampling_rate: {plan.sampling_rate:g}", "Hz; at least 2.5 times the band's top"),
        (f"    band: [{low:g}, {high:g}]", "Hz; lower frequencies see deeper"),
        f"    window: {duration_text(plan.window)}",
        (f"    stack: {duration_text(plan.stack)}", "one dv/v for each"),
        f"    max_lag: {plan.max_lag:g}s",
        (f"    steps: {steps}", "these keep earthquakes from ruling a stack"),
        "",
        "measurements:",
        "  coda:",
        "    correlation: noise",
        "    method: stretching",
        (f"    coda: [{start:g}s, {end:g}s]", "the lags that are compared, after the direct waves"),
        (f"    coda_velocity: {SLOW_WAVE:g}", "m/s; the coda is counted from this arrival")
        if plan.max_distance
        else None,
        ("    max_change: 2%", "raise it for soft ground or strong shaking"),
        ("    smooth: 5d" if long else "    # smooth: 5d", "a moving stack: less scatter, less detail"),
        ("    reference: mean", "for large changes: {window: 30d, step: 15d}"),
    ]
