# `each: station`: tables, models, comparisons and monitors with a result for each station.
# A job writes a file for each of its stations. Its output is the index of them: see results/stations.py.
# A rule that does another rule's work for each station adds that rule's version to its own.

from codaflow.pipeline.planning import models, monitors, stations
from codaflow.pipeline.planning.rules import Movable
from codaflow.pipeline.planning.tables import table_inputs, table_memory

BY_STATION = STUDY.by_station
STATION_DVV = PATHS.by_station("measurements")
STATION_SERIES = PATHS.by_station("series")
STATION_MODELS = PATHS.by_station("models")
STATION_COMPARISONS = PATHS.by_station("comparisons")
STATION_MONITORS = PATHS.by_station("monitors")

TARGETS += STATION_DVV.each(BY_STATION["measurements"], "json")
TARGETS += STATION_SERIES.each(BY_STATION["series"], "json")
for name in BY_STATION["models"]:
    TARGETS += STATION_MODELS(name).outputs().values()
    with stop_on_bad_input():
        TARGETS += [file for view in stations.views(PLAN) for file in PATHS.figure(f"models/{name}/{view}")]
for name in BY_STATION["comparisons"]:
    TARGETS += STATION_COMPARISONS(name).outputs("csv", "json").values()
    TARGETS += PATHS.figure(f"comparisons/{name}")
for name in BY_STATION["monitors"]:
    TARGETS += [STATION_MONITORS(name).csv, *PATHS.figure(f"monitors/{name}")]


rule read_station_series:
    """A series at each station: from a file for each, a long table or a grid."""
    input:
        lambda wildcards: table_inputs(STUDY.series[wildcards.series]),
    output:
        STATION_SERIES.json,
    log:
        PATHS.log("read_station_series/{series}"),
    wildcard_constraints:
        series=one_of(BY_STATION["series"]),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: table_memory(STUDY.series[wildcards.series])),
        runtime=60,
    params:
        settings=lambda wildcards: Movable(STUDY.series[wildcards.series].settings()),
        stamp=lambda wildcards: stations.stamp(STUDY.series[wildcards.series]),
        positions=planned(stations.grid_positions),
        version=1 + rules.read_series.params.version,
    script:
        "../../scripts/read_station_series.py"


rule read_station_measurement:
    """Each station's dv/v, as it was measured elsewhere."""
    input:
        lambda wildcards: table_inputs(STUDY.measurements[wildcards.measurement]),
    output:
        STATION_DVV.json,
    log:
        PATHS.log("read_station_measurement/{measurement}"),
    wildcard_constraints:
        measurement=one_of(BY_STATION["measurements"]),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: table_memory(STUDY.measurements[wildcards.measurement])),
        runtime=60,
    params:
        settings=lambda wildcards: Movable(STUDY.measurements[wildcards.measurement].settings()),
        stamp=lambda wildcards: stations.stamp(STUDY.measurements[wildcards.measurement]),
        period=STUDY.settings("start", "end"),
        version=1 + rules.read_measurement.params.version,
    script:
        "../../scripts/read_station_measurement.py"


rule split_measurement:
    """Each station's dv/v, from a measurement of waveforms."""
    input:
        PATHS.dvv.nc,
    output:
        STATION_DVV.json,
    log:
        PATHS.log("split_measurement/{measurement}"),
    wildcard_constraints:
        measurement=one_of(STUDY.measured),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(500),
        runtime=30,
    params:
        with_pairs=planned(stations.is_watched),
        version=1,
    script:
        "../../scripts/split_measurement.py"


rule fit_shared:
    """The parameters of a model that have one value for all stations."""
    input:
        unpack(planned(stations.model_inputs)),
    output:
        PATHS.shared.json,
    log:
        PATHS.log("fit_shared/{model}"),
    wildcard_constraints:
        model=one_of(BY_STATION["models"]),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(stations.shared_megabytes)),
        runtime=planned(stations.shared_minutes),
    params:
        names=planned(models.sources),
        settings=planned(models.settings),
        is_watched=planned(models.is_watched),
        version=1 + rules.fit_model.params.version,
    script:
        "../../scripts/fit_shared.py"


rule fit_stations:
    """Fit a model to each station of one batch."""
    input:
        unpack(planned(stations.model_inputs)),
        shared=planned(stations.shared_file),
    output:
        PATHS.station_batch.json,
    log:
        PATHS.log("fit_stations/{model}/{batch}"),
    wildcard_constraints:
        model=one_of(BY_STATION["models"]),
        batch=r"\d+",
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=planned(stations.batch_minutes),
    params:
        names=planned(models.sources),
        settings=planned(models.settings),
        is_watched=planned(models.is_watched),
        batches=planned(stations.batch_count),
        version=1 + rules.fit_model.params.version,
    script:
        "../../scripts/fit_stations.py"


rule gather_stations:
    """A model's results across its stations: the table, and the fits in one file."""
    input:
        batches=planned(stations.batches),
        measurements=planned(stations.measurement_indexes),
    output:
        **STATION_MODELS.outputs(),
    log:
        PATHS.log("gather_stations/{model}"),
    wildcard_constraints:
        model=one_of(BY_STATION["models"]),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=30,
    params:
        names=planned(models.sources),
        settings=planned(models.settings),
        positions=planned(stations.plain_positions),
        version=1,
    script:
        "../../scripts/gather_stations.py"


rule plot_stations:
    """One view of a model across its stations: the parameters, their maps, the terms' shares or the fits."""
    input:
        STATION_MODELS.json,
    output:
        PATHS.figure("models/{model}/{view}"),
    log:
        PATHS.log("plot_stations/{model}/{view}"),
    wildcard_constraints:
        model=one_of(BY_STATION["models"]),
        view="parameters|fits|map|shares",
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=2,
    script:
        "../../scripts/plot_stations.py"


rule plot_station_model:
    """One view of one station's model. It is made only on request."""
    input:
        STATION_MODELS.json,
    output:
        PATHS.figure("models/{model}/{station}/{view}"),
    log:
        PATHS.log("plot_station_model/{model}/{station}/{view}"),
    wildcard_constraints:
        model=one_of(BY_STATION["models"]),
        station="[^/]+",
        view=one_of(sorted({view for model in BY_STATION["models"].values() for view in model.figures()})),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=rules.plot_model.params.version,
    script:
        "../../scripts/plot_station_model.py"


rule compare_stations:
    """At each station, which of several models are ruled out."""
    input:
        planned(stations.compared_indexes),
    output:
        **STATION_COMPARISONS.outputs("csv", "json"),
    log:
        PATHS.log("compare_stations/{comparison}"),
    wildcard_constraints:
        comparison=one_of(BY_STATION["comparisons"]),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=planned(stations.comparison_minutes),
    params:
        models=lambda wildcards: STUDY.comparisons[wildcards.comparison].models,
        version=1 + rules.compare_models.params.version,
    script:
        "../../scripts/compare_stations.py"


rule plot_station_outcomes:
    """Which model each station prefers, and how well each model does there."""
    input:
        STATION_COMPARISONS.json,
    output:
        PATHS.figure("comparisons/{comparison}"),
    log:
        PATHS.log("plot_station_outcomes/{comparison}"),
    wildcard_constraints:
        comparison=one_of(BY_STATION["comparisons"]),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=1,
    script:
        "../../scripts/plot_station_outcomes.py"


rule run_station_monitors:
    """Watch each station's dv/v, and give the one state of them all."""
    input:
        unpack(planned(stations.monitor_inputs)),
    output:
        **STATION_MONITORS.outputs("csv", "json"),
    log:
        PATHS.log("run_station_monitors/{monitor}"),
    wildcard_constraints:
        monitor=one_of(BY_STATION["monitors"]),
    priority: 1
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=planned(stations.monitor_minutes),
    params:
        names=planned(monitors.sources),
        settings=planned(monitors.settings),
        definition=planned(monitors.definition),
        end=monitors.study_end(PLAN),
        is_synthetic=bool(STUDY.synthetic),
        version=1 + rules.run_monitor.params.version,
    script:
        "../../scripts/run_station_monitors.py"


rule plot_station_alarms:
    """When each station was in alarm."""
    input:
        STATION_MONITORS.json,
    output:
        PATHS.figure("monitors/{monitor}"),
    log:
        PATHS.log("plot_station_alarms/{monitor}"),
    wildcard_constraints:
        monitor=one_of(BY_STATION["monitors"]),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=1,
    script:
        "../../scripts/plot_station_alarms.py"


rule plot_station_monitor:
    """One station's values, score, alarms and replay. It is made only on request."""
    input:
        STATION_MONITORS.json,
    output:
        PATHS.figure("monitors/{monitor}/{station}"),
    log:
        PATHS.log("plot_station_monitor/{monitor}/{station}"),
    wildcard_constraints:
        monitor=one_of(BY_STATION["monitors"]),
        station="[^/]+",
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=rules.plot_monitor.params.version,
    script:
        "../../scripts/plot_station_monitor.py"


rule plot_station_comparison:
    """The compared models at one station. It is made only on request."""
    input:
        comparison=STATION_COMPARISONS.json,
        models=planned(stations.compared_indexes),
    output:
        PATHS.figure("comparisons/{comparison}/{station}"),
    log:
        PATHS.log("plot_station_comparison/{comparison}/{station}"),
    wildcard_constraints:
        comparison=one_of(BY_STATION["comparisons"]),
        station="[^/]+",
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        style=STYLE,
        version=rules.plot_comparison.params.version,
    script:
        "../../scripts/plot_station_comparison.py"
