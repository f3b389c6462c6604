# From correlograms to dv/v, by any of the methods.

from codaflow.core.pairs import Pair
from codaflow.pipeline.planning import groups, measure

MEASURED = STUDY.measured
CLOCKS = measure.with_clocks(PLAN)

TARGETS += PATHS.dvv.each(MEASURED) + PATHS.clock.each(CLOCKS, "csv")
for name in MEASURED:
    TARGETS += PATHS.dvv.each([name], "csv")
    if STUDY.keeps_pairs(name):
        TARGETS += measure.all_pair_files(PLAN, name)


rule measure_pair:
    """The file of one component pair. The measurement's own dv/v does not depend on it."""
    input:
        lambda wildcards: measure.joined_correlograms(
            PLAN, wildcards.measurement, [Pair.named(wildcards.pair)]
        ),
    output:
        PATHS.measured_pair.nc,
    log:
        PATHS.log("measure_pair/{folder}/{measurement}/{pair}"),
    wildcard_constraints:
        folder=one_of(entry.folder for entry in MEASURED.values()),
        measurement=one_of(name for name in MEASURED if not measure.groups(PLAN, name)),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(measure.pair_memory)),
        runtime=30,
    params:
        settings=lambda wildcards: MEASURED[wildcards.measurement].settings(),
        parts=lambda w: groups.parts_of_pairs(PLAN, w.measurement, [Pair.named(w.pair)]),
        version=5,
    script:
        "../../scripts/measure_pair.py"


for measurement, entry in MEASURED.items():
    for number, (group, pairs) in enumerate(measure.groups(PLAN, measurement).items()):

        rule:
            name:
                f"measure_{rule_word(measurement, MEASURED)}_{number}"
            input:
                planned(measure.joined_correlograms, measurement, pairs),
            output:
                (list if STUDY.keeps_pairs(measurement) else temp)(
                    measure.pair_files(PLAN, measurement, pairs)
                ),
            log:
                PATHS.log(f"measure_pair/{measurement}/{group}"),
            conda:
                "../../envs/analysis.yaml"
            resources:
                mem_mb=memory(measure.pair_memory(PLAN, measurement)),
                runtime=120,
            params:
                settings=entry.settings(),
                parts=planned(groups.parts_of_pairs, measurement, pairs),
                version=5,
            script:
                "../../scripts/measure_pair.py"


# These three rules have priority, because most other jobs wait for the dv/v.
rule measure_group:
    """The dv/v of a group of pairs. Finished parts of the record, beside the output, are reused."""
    input:
        planned(groups.correlations),
    output:
        PATHS.latest_part.nc,
    log:
        PATHS.log("measure_group/{measurement}/{group}"),
    wildcard_constraints:
        measurement=one_of(MEASURED),
    priority: 1
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(groups.group_memory)),
        runtime=120,
    params:
        settings=lambda wildcards: MEASURED[wildcards.measurement].settings(),
        group=planned(groups.job),
        stamps=PATHS.part_stamps.json,
        version=4,
    script:
        "../../scripts/measure_group.py"


rule level_group:
    """Without a fixed reference: the sums over a group's pairs, once all pairs have one zero."""
    input:
        correlations=planned(groups.correlations),
        latest=planned(groups.latest_parts),
    output:
        PATHS.levelled.nc,
    log:
        PATHS.log("level_group/{measurement}/{group}"),
    wildcard_constraints:
        measurement=one_of(MEASURED),
    priority: 1
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(groups.level_memory)),
        runtime=120,
    params:
        settings=lambda wildcards: MEASURED[wildcards.measurement].settings(),
        group=planned(groups.job),
        version=3,
    script:
        "../../scripts/level_group.py"


rule stack_pairs:
    """The dv/v of all pairs and of each station, with the verdict."""
    input:
        latest=planned(groups.latest_parts),
        levelled=planned(groups.levelled_sums),
    output:
        **(PATHS.dvv.outputs("netcdf") if STUDY.lean else PATHS.dvv.outputs()),
    log:
        PATHS.log("stack_pairs/{measurement}"),
    wildcard_constraints:
        measurement=one_of(MEASURED),
    priority: 1
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(measure.stack_memory)),
        runtime=60,
    params:
        settings=lambda wildcards: MEASURED[wildcards.measurement].settings(),
        misdated=planned(measure.misdated),
        version=5,
    script:
        "../../scripts/stack_pairs.py"


if STUDY.lean:

    # The netCDF file has every pair's whole series. An update of the table need not write that again.
    use rule stack_pairs as stack_series with:
        output:
            **PATHS.dvv.outputs("csv", "json"),
        log:
            PATHS.log("stack_series/{measurement}"),


rule tabulate_clocks:
    """The clock error of each station pair."""
    input:
        PATHS.dvv.nc,
    output:
        PATHS.clock.csv,
    log:
        PATHS.log("tabulate_clocks/{measurement}"),
    wildcard_constraints:
        measurement=one_of(CLOCKS),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: 3 * measure.stack_memory(PLAN, wildcards.measurement)),
        runtime=30,
    params:
        version=1,
    script:
        "../../scripts/tabulate_clocks.py"
