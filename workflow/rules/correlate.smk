# From the archive to correlations by day, correlograms by pair, and the quality record.

from functools import cache

from codaflow.core.pairs import Pair
from codaflow.pipeline.planning import checks, correlate
from codaflow.pipeline.planning.plan import Plan

if STUDY.correlations:
    TARGETS += [PATHS.quality.csv]
if STUDY.sources:
    TARGETS += [PATHS.skipped.csv]

# On a cluster a job asks for one core, which every node has and which is the soonest free.
threads_of = lambda wildcards: planned(correlate.correlation_threads)(wildcards) if RUN.on_one_machine else 1
job_settings = cache(lambda name: STUDY.correlations[name].job_settings())


# The archive's files are params, with their sizes and times, and not inputs: a job is then redone
# when a file is added, removed or replaced by an older one, which times alone would not show.
rule correlate_days:
    """The correlations of a block of days: of one sensor, or, with station pairs, of the network."""
    input:
        planned(correlate.waveforms),
        events=planned(correlate.awaited_events),
    output:
        PATHS.correlations.nc,
    log:
        PATHS.log("correlate_days/{correlation}/{unit}/{block}"),
    conda:
        "../../envs/correlate.yaml"
    threads: threads_of
    resources:
        mem_mb=memory(lambda w: correlate.correlation_memory(PLAN, w.correlation, w.unit, threads_of(w))),
        runtime=planned(correlate.correlation_minutes),
    params:
        correlation=lambda wildcards: job_settings(wildcards.correlation),
        block=planned(Plan.block),
        version=1,
    script:
        "../../scripts/correlate_days.py"


rule gather_pair:
    """One component pair's correlogram."""
    input:
        lambda wildcards: correlate.day_files(PLAN, wildcards.correlation, [Pair.named(wildcards.pair)]),
    output:
        PATHS.correlogram.nc,
    log:
        PATHS.log("gather_pair/{correlation}/{pair}"),
    wildcard_constraints:
        correlation=one_of(name for name in STUDY.correlations if not correlate.gathered(PLAN, name)),
    conda:
        "../../envs/correlate.yaml"
    resources:
        mem_mb=memory(planned(correlate.correlogram_memory)),
        runtime=30,
    params:
        settings=lambda wildcards: STUDY.correlations[wildcards.correlation].settings(),
        days=lambda wildcards: PLAN.span,
        positions=lambda wildcards: correlate.positions(PLAN, [Pair.named(wildcards.pair)]),
        version=1,
    script:
        "../../scripts/gather_pair.py"


for correlation in filter(STUDY.keeps_correlograms, STUDY.correlations):
    TARGETS += correlate.correlogram_files(PLAN, correlation, PLAN.pairs(correlation))
    # With many pairs, a job does those of a station, so that neither jobs nor edges grow as pairs × days.
    for number, (group, pairs) in enumerate(correlate.gathered(PLAN, correlation).items()):

        rule:
            name:
                f"gather_{rule_word(correlation, STUDY.correlations)}_{number}"
            input:
                planned(correlate.day_files, correlation, pairs),
            output:
                correlate.correlogram_files(PLAN, correlation, pairs),
            log:
                PATHS.log(f"gather_pair/{correlation}/{group}"),
            conda:
                "../../envs/correlate.yaml"
            resources:
                mem_mb=memory(correlate.correlogram_memory(PLAN, correlation)),
                runtime=120,
            params:
                settings=STUDY.correlations[correlation].settings(),
                days=PLAN.span,
                positions=planned(correlate.positions, pairs),
                version=1,
            script:
                "../../scripts/gather_pair.py"


rule record_quality:
    """The windows used and dropped for each channel and day, by reason."""
    input:
        unpack(planned(correlate.quality_inputs)),
    output:
        netcdf=PATHS.quality.nc,
        csv=PATHS.quality.csv,
    log:
        PATHS.log("record_quality"),
    conda:
        "../../envs/correlate.yaml"
    resources:
        mem_mb=memory(planned(correlate.quality_memory)),
        runtime=60,
    params:
        correlations=planned(correlate.quality_rows),
        days=lambda wildcards: PLAN.span,
        version=2,
    script:
        "../../scripts/record_quality.py"


rule list_skipped:
    """The files and channels of the archive that are not used, or not wholly, and why."""
    output:
        PATHS.skipped.csv,
    log:
        PATHS.log("list_skipped"),
    conda:
        "../../envs/correlate.yaml"
    resources:
        mem_mb=memory(500),
        runtime=10,
    params:
        skipped=planned(checks.skipped_rows),
        version=2,
    script:
        "../../scripts/list_skipped.py"
