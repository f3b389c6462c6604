# The truth beside the result, the two pages, and the methods. This file comes last: the report shows every figure in TARGETS.

from codaflow.pipeline.planning.methods import data_to_credit, worded_settings
from codaflow.pipeline.planning.report import explored, explorer_inputs, explorer_memory, truth_inputs
from codaflow.report.citations import citations
from codaflow.report.contents import group_of, in_order, results_read, shown_settings

with stop_on_bad_input():
    SCORED = truth_inputs(PLAN, lambda file: any(maker.is_producer(file) for maker in workflow.rules))

if STUDY.truths:
    TARGETS.append(PATHS.truths.csv)

    rule tabulate_truths:
        """What a synthetic study recovered, beside the truth and the tolerance."""
        input:
            TRUTH,
            SCORED,
        output:
            PATHS.truths.csv,
        log:
            PATHS.log("tabulate_truths"),
        conda:
            "../../envs/analysis.yaml"
        resources:
            mem_mb=memory(1500),
            runtime=10,
        params:
            settings=lambda wildcards: [[name, entry.settings()] for name, entry in STUDY.truths.items()],
            true=lambda wildcards: {name: entry.true_value(STUDY) for name, entry in STUDY.truths.items()},
            version=2,
        script:
            "../../scripts/tabulate_truths.py"


FIGURES = in_order(PATHS.figures_among(TARGETS))
REPORTED = results_read(STUDY)
READ = [file for files in REPORTED.values() for file in files.values()]
TARGETS += [PATHS.report, PATHS.methods]
HAS_EXPLORER = bool(SINGLE.measurements or STUDY.by_station["models"])
TARGETS += [PATHS.explorer] if HAS_EXPLORER else []


rule write_report:
    """One page with the findings, the data's quality, every figure, the settings and the papers to cite."""
    input:
        # Marked for `snakemake --report`, which takes a caption from a file.
        [
            report(
                PATHS.figure(name)[0],
                str(Path(PATHS.caption(name)).absolute()),
                group_of(name),
                labels={"figure": name},
            )
            for name in FIGURES
        ],
        [
            report(PATHS.within(file), category="Tables", labels={"file": file})
            for file in READ
            if not file.endswith(".nc")
        ],
        [PATHS.within(file) for file in READ if file.endswith(".nc")],
    output:
        page=PATHS.report,
        captions=[PATHS.caption(figure) for figure in FIGURES],
    log:
        PATHS.log("write_report"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: 1000 + (correlate.quality_memory(PLAN) if STUDY.correlations else 0)),
        runtime=15,
    params:
        figures=lambda wildcards: FIGURES,
        read=lambda wildcards: REPORTED,
        settings=lambda wildcards: shown_settings(STUDY),
        citations=lambda wildcards: citations(STUDY),
        changed=lambda wildcards: STUDY.changed_by_monitors(),
        version=9,
    script:
        "../../scripts/write_report.py"


rule write_methods:
    """The methods as a text for a paper, their references, and the versions of the software."""
    input:
        [PATHS.within(file) for file in READ],
    output:
        text=PATHS.methods,
        references=PATHS.references,
        versions=PATHS.versions,
    log:
        PATHS.log("write_methods"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        paragraphs=planned(worded_settings),
        data=planned(data_to_credit),
        measurements=lambda wildcards: REPORTED["measurements"],
        citations=lambda wildcards: citations(STUDY),
        version=1,
    script:
        "../../scripts/write_methods.py"


if HAS_EXPLORER:

    rule write_explorer:
        """One page on which to zoom in on dv/v, and to see what lies behind a value."""
        input:
            planned(explorer_inputs),
        output:
            PATHS.explorer,
        log:
            PATHS.log("write_explorer"),
        conda:
            "../../envs/analysis.yaml"
        resources:
            mem_mb=memory(planned(explorer_memory)),
            runtime=30,
        params:
            shown=planned(explored),
            version=4,
        script:
            "../../scripts/write_explorer.py"
