# Users' tables: series (weather, wells, GNSS), event catalogues and published dv/v.

from codaflow.pipeline.planning.rules import Movable
from codaflow.pipeline.planning.tables import made_by_study, table_inputs, table_memory, table_stamps

TABLE_MEASUREMENTS = {name: entry for name, entry in SINGLE.measurements.items() if name not in MEASURED}

TARGETS += PATHS.series.each(SINGLE.series)
TARGETS += PATHS.figure("series") if SINGLE.series else []
TARGETS += PATHS.events.each(STUDY.events)
TARGETS += PATHS.dvv.each(TABLE_MEASUREMENTS)


rule read_series:
    """A series from its tables, on a regular UTC axis."""
    input:
        lambda wildcards: table_inputs(STUDY.series[wildcards.series]),
    output:
        **PATHS.series.outputs(),
    log:
        PATHS.log("read_series/{series}"),
    wildcard_constraints:
        series=one_of(SINGLE.series),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: table_memory(STUDY.series[wildcards.series])),
        runtime=15,
    params:
        settings=lambda wildcards: Movable(STUDY.series[wildcards.series].settings()),
        stamps=lambda wildcards: table_stamps(STUDY.series[wildcards.series]),
        version=6,
    script:
        "../../scripts/read_series.py"


rule read_events:
    """The events of a catalogue that pass its filters."""
    input:
        lambda wildcards: table_inputs(STUDY.events[wildcards.events]),
    output:
        **PATHS.events.outputs(),
    log:
        PATHS.log("read_events/{events}"),
    wildcard_constraints:
        events=one_of(STUDY.events),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: table_memory(STUDY.events[wildcards.events])),
        runtime=15,
    params:
        settings=lambda wildcards: Movable(STUDY.events[wildcards.events].settings()),
        stamps=lambda wildcards: table_stamps(STUDY.events[wildcards.events]),
        made_here=lambda wildcards: made_by_study(STUDY.events[wildcards.events]),
        # Correlations may wait for a catalogue that the study makes. A new version of that would redo them.
        version=lambda wildcards: 1 if made_by_study(STUDY.events[wildcards.events]) else 2,
    script:
        "../../scripts/read_events.py"


rule read_measurement:
    """A dv/v series that was measured elsewhere."""
    input:
        lambda wildcards: table_inputs(TABLE_MEASUREMENTS[wildcards.measurement]),
    output:
        **PATHS.dvv.outputs(),
    log:
        PATHS.log("read_measurement/{measurement}"),
    wildcard_constraints:
        measurement=one_of(TABLE_MEASUREMENTS),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: table_memory(TABLE_MEASUREMENTS[wildcards.measurement])),
        runtime=15,
    params:
        settings=lambda wildcards: Movable(TABLE_MEASUREMENTS[wildcards.measurement].settings()),
        stamps=lambda wildcards: table_stamps(TABLE_MEASUREMENTS[wildcards.measurement]),
        period=STUDY.settings("start", "end"),
        version=6,
    script:
        "../../scripts/read_measurement.py"


rule plot_series:
    """Every series as it was read, with its gaps."""
    input:
        PATHS.series.each(SINGLE.series),
    output:
        PATHS.figure("series"),
    log:
        PATHS.log("plot_series"),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        names=list(SINGLE.series),
        style=STYLE,
        version=3,
    script:
        "../../scripts/plot_series.py"
