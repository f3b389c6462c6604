"""What a study has to download."""

import math
import time

from codaflow.core.errors import InputError
from codaflow.core.times import DAY, day_name, day_number
from codaflow.io.archive.index import update_index
from codaflow.io.download.missing import MissingDays
from codaflow.pipeline.planning.plan import Plan


def missing_days(plan: Plan, again_today: bool = True) -> MissingDays | None:
    """None for a study that downloads nothing. ``again_today`` repeats today's requests for recent days."""
    study, source = plan.study, plan.waveforms
    if study.synthetic or not (source.fdsn and source.archive and source.select and study.start):
        return None
    today = int(time.time() // DAY)
    first, last = day_number(study.start), min(day_number(study.end or "9999-12-31"), today - 1)
    if last < first:
        raise InputError(f"start: only whole days are downloaded, and the last is {day_name(today - 1)}.")
    if plan.archive.is_dir():
        update_index(plan.archive, plan.paths.archive_index, [plan.results.parent], plan.cores)
    return MissingDays(
        sources=list(source.fdsn),
        archive=source.archive,
        inventory=list(source.inventory or ()),
        select=list(source.select),
        exclude=list(source.exclude or ()),
        first=first,
        last=last,
        today=today,
        recent_days=math.ceil(source.download.recent / DAY),
        again_today=again_today,
        results=str(plan.results),
    )
