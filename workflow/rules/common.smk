# The study, and what all rules share. Each rule file adds its final results to TARGETS.

from functools import partial
from importlib import metadata

from codaflow.pipeline.planning.rules import bind, memory, one_of, rule_word
from codaflow.pipeline.running.launch import Run, stop_on_bad_input
from codaflow.study.own import sources_in, with_plugins

with stop_on_bad_input():
    RUN = Run.of(workflow)

STUDY = RUN.study
SINGLE = STUDY.single  # without the entries that have a result for each station
PLAN = RUN.plan
PATHS = PLAN.paths
TARGETS = []
TRUTH = [PATHS.truth.nc] if STUDY.synthetic else []
STYLE = STUDY.figures.settings() if STUDY.figures else {}
planned = partial(bind, PLAN)

# Jobs get their settings as params. These are not, so that moving an archive redoes nothing.
# The name is bound anew, because a module shares the old dict with the user's workflow.
config = dict(
    archive=str(PLAN.archive),
    inventory=PLAN.inventory_files,
    index=str(PLAN.cache_folder),
    history=str(PATHS.history),
    days_per_job=STUDY.days_per_job,
    plugins={digest: [source.module, source.path] for digest, source in sources_in(STUDY).items()},
    is_synthetic=bool(STUDY.synthetic),
    snakemake_version=metadata.version("snakemake"),
    **RUN.job_config(),
)


wildcard_constraints:
    correlation="[^/]+",
    unit="[^/]+",
    pair="[^/-]+-[^/-]+",
    block=r"\d{4}-\d\d-\d\d",
