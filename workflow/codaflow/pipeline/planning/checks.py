"""What must hold before any job runs, and what is left out."""

from collections.abc import Iterator

from codaflow.pipeline.planning import analyses, measure, monitors, site
from codaflow.pipeline.planning.archive import Skipped, check_archive, check_correlation, skipped_in_archive
from codaflow.pipeline.planning.array_checks import check_array
from codaflow.pipeline.planning.plan import Plan


def check_plan(plan: Plan) -> None:
    """Raise one clear error if the study would come to nothing."""
    if plan.study.correlations:
        check_archive(plan)
    for name in plan.study.correlations:
        check_correlation(plan, name)
        plan.chosen_days(name)  # it reads the catalogue of `around`
    for name in plan.study.imports:
        plan.imported(name).check()
    for name in plan.study.measured:
        measure.check(plan, name)
    for name in plan.study.monitors:
        monitors.check(plan, name)
    analyses.check(plan)
    for array in site.arrays(plan).values():
        check_array(array)


def skipped(plan: Plan) -> Iterator[Skipped]:
    if plan.has_archive:
        yield from skipped_in_archive(plan)
    for name in plan.study.imports:
        for path, reason in plan.imported(name).strays.items():
            yield Skipped("file", path, f"{name}: {reason}")
        for station, reason in plan.imported(name).doubts.items():
            yield Skipped("position", station, f"{name}: {reason}")
    for name in plan.study.measured:
        for pair, reason in measure.without_coda(plan, name).items():
            yield Skipped("pair", pair.name, f"{name}: {reason}")


def skipped_rows(plan: Plan) -> list[list[str]]:
    return [list(entry) for entry in skipped(plan)]
