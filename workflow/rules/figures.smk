# The figures of the data, the correlations and dv/v.

from codaflow.pipeline.planning import correlate, measure

WITH_MATRIX = [name for name, entry in STUDY.measured.items() if entry.has_matrix]
BY_FREQUENCY = [name for name, entry in STUDY.measured.items() if entry.method == "wavelet"]

if STUDY.correlations:
    TARGETS += PATHS.figure("availability") + PATHS.figure("quality")
TARGETS += [file for name in STUDY.sources for file in PATHS.figure(f"correlograms/{name}")]
TARGETS += [file for name in WITH_MATRIX for file in PATHS.figure(f"similarity/{name}")]
TARGETS += [file for name in SINGLE.measurements for file in PATHS.figure(f"dvv/{name}")]
TARGETS += [file for name in STUDY.measured for file in PATHS.figure(f"verdict/{name}")]
TARGETS += [file for name in BY_FREQUENCY for file in PATHS.figure(f"frequency/{name}")]
TARGETS += [file for name in CLOCKS for file in PATHS.figure(f"clock/{name}")]


rule plot_quality:
    """Data availability, and the windows dropped by reason."""
    input:
        PATHS.quality.nc,
    output:
        availability=PATHS.figure("availability"),
        quality=PATHS.figure("quality"),
    log:
        PATHS.log("plot_quality"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(correlate.quality_memory)),
        runtime=10,
    params:
        style=STYLE,
        version=3,
    script:
        "../../scripts/plot_quality.py"


rule plot_correlograms:
    """Some of a correlation's correlograms."""
    input:
        planned(measure.correlograms_shown),
    output:
        PATHS.figure("correlograms/{correlation}"),
    log:
        PATHS.log("plot_correlograms/{correlation}"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(correlate.correlogram_memory)),
        runtime=10,
    params:
        pairs=lambda wildcards: len(PLAN.pairs(wildcards.correlation)),
        max_lag=planned(measure.lags_shown),
        codas=planned(measure.codas_shown),
        style=STYLE,
        version=3,
    script:
        "../../scripts/plot_correlograms.py"


rule plot_similarity:
    """The stacked similarity matrix with its picks and coherence."""
    input:
        PATHS.dvv.nc,
    output:
        PATHS.figure("similarity/{measurement}"),
    log:
        PATHS.log("plot_similarity/{measurement}"),
    wildcard_constraints:
        measurement=one_of(WITH_MATRIX),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: 500 + measure.stack_memory(PLAN, wildcards.measurement)),
        runtime=10,
    params:
        style=STYLE,
        version=4,
    script:
        "../../scripts/plot_similarity.py"


rule plot_frequency:
    """dv/v and its error against time and frequency."""
    input:
        PATHS.dvv.nc,
    output:
        PATHS.figure("frequency/{measurement}"),
    log:
        PATHS.log("plot_frequency/{measurement}"),
    wildcard_constraints:
        measurement=one_of(BY_FREQUENCY),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: 500 + measure.stack_memory(PLAN, wildcards.measurement)),
        runtime=10,
    params:
        style=STYLE,
        version=2,
    script:
        "../../scripts/plot_frequency.py"


rule plot_dvv:
    """dv/v with its error, and the truth where it is known."""
    input:
        dvv=PATHS.dvv.nc,
        truth=TRUTH,
    output:
        PATHS.figure("dvv/{measurement}"),
    log:
        PATHS.log("plot_dvv/{measurement}"),
    wildcard_constraints:
        measurement=one_of(SINGLE.measurements),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        style=STYLE,
        version=4,
    script:
        "../../scripts/plot_dvv.py"


rule plot_verdict:
    """The evidence for the verdict on a measurement."""
    input:
        PATHS.dvv.nc,
    output:
        PATHS.figure("verdict/{measurement}"),
    log:
        PATHS.log("plot_verdict/{measurement}"),
    wildcard_constraints:
        measurement=one_of(STUDY.measured),
    priority: 1  # it is the slowest, and should not be the last
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        style=STYLE,
        version=4,
    script:
        "../../scripts/plot_verdict.py"


rule plot_clocks:
    """The clock errors of the station pairs."""
    input:
        PATHS.dvv.nc,
    output:
        PATHS.figure("clock/{measurement}"),
    log:
        PATHS.log("plot_clocks/{measurement}"),
    wildcard_constraints:
        measurement=one_of(CLOCKS),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        style=STYLE,
        version=2,
    script:
        "../../scripts/plot_clocks.py"
