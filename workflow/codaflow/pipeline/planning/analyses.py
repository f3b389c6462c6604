"""What the analyses take from the plan. Only a table of layers needs a numerical library."""

from typing import Any

from codaflow.core.channels import station_of
from codaflow.core.errors import InputError, listing, prefix_errors, suggestion
from codaflow.core.pairs import Pair
from codaflow.pipeline.planning import place
from codaflow.pipeline.planning.correlate import correlogram_files, correlogram_memory, times_of
from codaflow.pipeline.planning.measure import stack_memory, usable_pairs
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.analyses import SEASONALITY_DAYS, Seasonality
from codaflow.study.choices import Choices
from codaflow.study.depth import Depth, GroundFile
from codaflow.study.network_analyses import MAX_NOISE_PAIRS, Coda, Noise, OfPairs, Place, Stations


def noise_pairs(plan: Plan, name: str) -> list[Pair]:
    """The pairs whose correlograms an analysis reads: of a large network, the first sensor's and a sample."""
    entry = plan.study.analyses[name]
    if isinstance(entry, Choices):
        pairs = usable_pairs(plan, entry.measurement)
        return pairs[:: -(-len(pairs) // entry.max_pairs)]
    if not isinstance(entry, Noise):
        return []
    pairs = plan.pairs(entry.correlation)
    pairs = [pair for pair in pairs if not entry.stations or set(pair.stations) <= set(entry.stations)]
    if len(pairs) <= MAX_NOISE_PAIRS:
        return pairs
    components = [pair for pair in pairs if pair.kind == "cross_component"][:3]
    return sorted({*components, *pairs[:: -(-len(pairs) // (MAX_NOISE_PAIRS - 3))]})


def shown_pairs(plan: Plan, name: str) -> list[Pair]:
    """The pair that each name in a coda analysis stands for."""
    entry = plan.study.analyses[name]
    if not isinstance(entry, Coda):
        return []
    known: dict[str, Pair] = {}
    for pair in sorted(usable_pairs(plan, entry.measurement), key=lambda pair: not pair.has_components("Z")):
        for stations in (pair.stations, pair.stations[::-1]):
            known.setdefault("-".join(dict.fromkeys(stations)), pair)
        known[pair.name] = pair
    _require(f"analyses.{name}.show: {entry.measurement}", entry.show, list(known))
    return [known[text] for text in entry.show]


def mapped_positions(plan: Plan, analysis: str) -> dict[str, Any]:
    """For a station map, every station with its coordinates or None, as plain values."""
    if not isinstance(plan.study.analyses[analysis], Stations):
        return {}
    imported = {
        station for name in plan.study.imports for pair in plan.pairs(name) for station in pair.stations
    }
    stations = sorted({station_of(channel) for channel in plan.channels} | imported)
    return dict.fromkeys(stations) | plan.positions_of(stations)


def settings(plan: Plan, analysis: str) -> dict[str, Any]:
    """With the content of any table of layers, so that a mistake in it is found before any job."""
    entry = plan.study.analyses[analysis]
    if isinstance(entry, Depth) and isinstance(entry.layers, GroundFile):
        from codaflow.io.tables.ground import read_ground

        with prefix_errors(f"analyses.{analysis}.layers"):
            return entry.settings() | {"layers": read_ground(entry.layers).settings()}
    return entry.settings()


def addresses(plan: Plan, analysis: str) -> dict[str, tuple[Any, ...]]:
    """As plain values, for a job's params."""
    return {text: (*own,) for text, own in plan.study.analyses[analysis].addresses(plan.study).items()}


def input_files(plan: Plan, analysis: str) -> dict[str, list[str]]:
    entry, correlograms = plan.study.analyses[analysis], []
    if isinstance(entry, Choices | Coda | Noise):
        pairs = shown_pairs(plan, analysis) or noise_pairs(plan, analysis)
        correlograms = correlogram_files(plan, _correlation(plan, entry), pairs)
    if isinstance(entry, Place):
        correlograms = place.correlograms(plan, entry)
    named = entry.addresses(plan.study).values()
    results = sorted({plan.paths.of_section(one.section)(one.name).nc for one in named})
    return {"results": results, "correlograms": correlograms}


def megabytes(plan: Plan, analysis: str) -> float:
    entry = plan.study.analyses[analysis]
    if isinstance(entry, Choices | Coda | Noise):
        spectra = 0.04 * times_of(plan, entry.correlation) if isinstance(entry, Noise) else 0
        return 500 + correlogram_memory(plan, _correlation(plan, entry)) + spectra
    if isinstance(entry, Place):
        return place.megabytes(plan, entry)
    return 1000 + (stack_memory(plan, entry.measurement) if isinstance(entry, OfPairs) else 0)


def _correlation(plan: Plan, entry: Choices | Coda | Noise) -> str:
    source: Any = entry if isinstance(entry, Noise) else plan.study.measurements[entry.measurement]
    return source.correlation


def check_analysis(plan: Plan, name: str) -> None:
    """What the archive already shows to be wrong is said before any job."""
    entry, key = plan.study.analyses[name], f"analyses.{name}"
    addresses = entry.addresses(plan.study).values()
    measured = [
        address
        for address in addresses
        if address.section == "measurements" and address.name in plan.study.measured
    ]
    for address in (address for address in measured if address.parts):
        pairs = plan.measured_pairs(address.name)
        known = (
            [pair.name for pair in pairs]
            if "-" in address.parts[0]
            else [s for p in pairs for s in p.stations]
        )
        _require(f"{key}: {address.name}", address.parts, known)
    if isinstance(entry, OfPairs | Stations) and not plan.positions:
        raise InputError(f"{key}: no station has coordinates. Give them in waveforms.inventory.")
    if isinstance(entry, Stations):
        _require(f"{key}.highlight: the study", entry.highlight, list(mapped_positions(plan, name)))
    if isinstance(entry, Place):
        place.check(plan, key, entry)
    shown_pairs(plan, name)
    settings(plan, name)
    if isinstance(entry, Noise):
        known = [station for pair in plan.pairs(entry.correlation) for station in pair.stations]
        _require(f"{key}.stations: {entry.correlation}", entry.stations, known)
        if not noise_pairs(plan, name):
            raise InputError(f"{key}.stations: {listing(entry.stations or ())} form no pair. Add a station.")
    if isinstance(entry, Seasonality) and len(measured) == len(addresses) and not plan.study.imports:
        days = plan.span[1] + 1 - plan.span[0]
        if days < SEASONALITY_DAYS:
            raise InputError(
                f"{key}: seasonality needs two years, and the records span {days} days. Remove it."
            )


def _require(holder: str, names: Any, known: list[str]) -> None:
    for name in names or ():
        if name not in known:
            raise InputError(f"{holder} has no '{name}'. {suggestion(name, sorted(set(known)))}")
