# Monitors: alarms on a dv/v series, and their figures.

from codaflow.pipeline.planning import monitors

for name in SINGLE.monitors:
    TARGETS += [PATHS.monitor(name).csv, *PATHS.figure(f"monitors/{name}")]


rule run_monitor:
    """Score each value against what was expected of it, and raise and explain the alarms."""
    input:
        unpack(planned(monitors.inputs)),
    output:
        **PATHS.monitor.outputs("csv", "json"),
        revisions=PATHS.revisions.csv,
    log:
        PATHS.log("run_monitor/{monitor}"),
    wildcard_constraints:
        monitor=one_of(SINGLE.monitors),
    priority: 1
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1500),
        runtime=30,
    params:
        names=planned(monitors.sources),
        settings=planned(monitors.settings),
        definition=planned(monitors.definition),
        end=monitors.study_end(PLAN),
        is_synthetic=bool(STUDY.synthetic),
        version=6,
    script:
        "../../scripts/run_monitor.py"


rule plot_monitor:
    """A monitor's values, score, alarms and replay."""
    input:
        **PATHS.monitor.outputs("csv", "json"),
    output:
        PATHS.figure("monitors/{monitor}"),
    log:
        PATHS.log("plot_monitor/{monitor}"),
    wildcard_constraints:
        monitor=one_of(SINGLE.monitors),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=2,
    script:
        "../../scripts/plot_monitor.py"
