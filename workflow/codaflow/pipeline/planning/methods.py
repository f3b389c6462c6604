"""What the text of the methods needs to know of the plan."""

from pathlib import Path

from codaflow.core.channels import station_of
from codaflow.core.times import day_name
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.rules import Movable
from codaflow.report.methods.correlations import Extent
from codaflow.report.methods.paragraphs import paragraphs
from codaflow.study.addresses import Located
from codaflow.study.section import sections


def worded_settings(plan: Plan) -> list[str]:
    """The paragraphs on what the study does."""
    return paragraphs(plan.study, {name: _extent(plan, name) for name in plan.study.sources})


def data_to_credit(plan: Plan) -> Movable:
    """The ``stations``, their ``inventory`` and ``centres``, and the ``tables`` that come from outside."""
    study = plan.study
    stations = {station for name in study.imports for station in _extent(plan, name).stations}
    inventory = [source for entry in study.imports.values() for source in entry.inventory or ()]
    if not study.synthetic:
        stations |= {station_of(channel) for channel in plan.channels}
        inventory += plan.inventory_files
    tables = [
        {"key": key, "file": entry.file, "instead_of": entry.instead_of}
        for key, entry in sections(study)
        if isinstance(entry, Located) and entry.file and Path(entry.file).is_absolute()
    ]
    # A DOI that is added to a file changes its size, and so has the text written again.
    sizes = [Path(source).stat().st_size for source in inventory if Path(source).is_file()]
    return Movable(
        stations=sorted(stations),
        inventory=inventory,
        centres=plan.waveforms.fdsn or [],
        sizes=sizes,
        tables=tables,
    )


def _extent(plan: Plan, correlation: str) -> Extent:
    pairs = plan.pairs(correlation)
    stations = sorted({station for pair in pairs for station in pair.stations})
    first, last = plan.span_of(correlation)
    return Extent(stations, len(pairs), day_name(first), day_name(last))
