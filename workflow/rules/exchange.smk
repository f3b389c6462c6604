# Correlations made elsewhere as correlograms, and correlograms as SAC.

from codaflow.pipeline.planning import correlate

TARGETS += PATHS.export.each(STUDY.exports, "txt")


for name, entry in STUDY.imports.items():
    TARGETS += correlate.correlogram_files(PLAN, name, PLAN.pairs(name))
    groups = PLAN.groups(PLAN.pairs(name)) or {"all": PLAN.pairs(name)}
    for number, (group, pairs) in enumerate(groups.items()):

        rule:
            name:
                f"import_{rule_word(name, STUDY.imports)}_{number}"
            output:
                correlate.correlogram_files(PLAN, name, pairs),
            log:
                PATHS.log(f"import_pairs/{name}/{group}"),
            conda:
                "../../envs/analysis.yaml"
            resources:
                mem_mb=memory(correlate.correlogram_memory(PLAN, name)),
                runtime=120,
            params:
                settings=entry.settings(),
                stacks=planned(correlate.imported_stacks, name, pairs),
                days=PLAN.span_of(name),
                positions=planned(correlate.positions, pairs),
                version=1,
            script:
                "../../scripts/import_pairs.py"


rule export_sac:
    """A correlation's correlograms as SAC files, in the folder of the same name as the list of them."""
    input:
        planned(correlate.exported_files),
    output:
        f"{PATHS.export}.txt",
    log:
        PATHS.log("export_sac/{export}"),
    wildcard_constraints:
        export=one_of(STUDY.exports),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(
            lambda wildcards: correlate.correlogram_memory(PLAN, STUDY.exports[wildcards.export].correlation)
        ),
        runtime=240,
    params:
        content=lambda wildcards: STUDY.exports[wildcards.export].content,
        version=1,
    script:
        "../../scripts/export_sac.py"
