# Analyses of series, networks and noise sources: each gives a netCDF file, a table and a figure.

from codaflow.pipeline.planning import analyses
from codaflow.study.analysis import OwnAnalysis

OWN_ANALYSES = [name for name, entry in STUDY.analyses.items() if isinstance(entry, OwnAnalysis)]
BUILT_IN_ANALYSES = [name for name in STUDY.analyses if name not in OWN_ANALYSES]

for name in STUDY.analyses:
    TARGETS += [PATHS.analysis(name).csv, *PATHS.figure(f"analyses/{name}")]


rule run_analysis:
    """One entry of the analyses section."""
    input:
        unpack(planned(analyses.input_files, "analyses")),
        truth=TRUTH,
    output:
        netcdf=PATHS.analysis.nc,
        csv=PATHS.analysis.csv,
    log:
        PATHS.log("run_analysis/{analysis}"),
    wildcard_constraints:
        analysis=one_of(BUILT_IN_ANALYSES),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(analyses.megabytes, "analyses")),
        runtime=30,
    params:
        settings=planned(analyses.settings, "analyses"),
        addresses=planned(analyses.addresses, "analyses"),
        planned=planned(analyses.values, "analyses"),
        version=7,
    script:
        "../../scripts/run_analysis.py"


rule plot_analysis:
    """The figure of an analysis."""
    input:
        result=PATHS.analysis.nc,
    output:
        PATHS.figure("analyses/{analysis}"),
    log:
        PATHS.log("plot_analysis/{analysis}"),
    wildcard_constraints:
        analysis=one_of(BUILT_IN_ANALYSES),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        style=STYLE,
        version=4,
    script:
        "../../scripts/plot_analysis.py"


rule run_own_analysis:
    """An analysis from a plugin. One call of the function gives both the table and the figure."""
    input:
        unpack(planned(analyses.input_files, "analyses")),
    output:
        netcdf=PATHS.analysis.nc,
        csv=PATHS.analysis.csv,
        figure=PATHS.figure("analyses/{analysis}"),
    log:
        PATHS.log("run_own_analysis/{analysis}"),
    wildcard_constraints:
        analysis=one_of(OWN_ANALYSES),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(2000),
        runtime=60,
    params:
        settings=planned(analyses.settings, "analyses"),
        addresses=planned(analyses.addresses, "analyses"),
        style=STYLE,
        version=1,
    script:
        "../../scripts/run_own_analysis.py"
