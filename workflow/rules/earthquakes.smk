# Muting, shaking, the drops that it causes and their healing.

from codaflow.pipeline.planning import analyses, correlate
from codaflow.pipeline.planning.peaks import shaking
from codaflow.pipeline.planning.synthetic import generated_waveforms
from codaflow.study.analysis_types import analysis_types

MUTED = [name for name, entry in STUDY.correlations.items() if entry.mute]

for name in MUTED:
    TARGETS += [PATHS.muting(name).csv, *PATHS.figure(f"muting/{name}")]
for name in STUDY.earthquakes:
    TARGETS += [PATHS.earthquakes(name).csv, *PATHS.figure(f"earthquakes/{name}")]


rule record_muting:
    """The share of each sensor's day that the mute step removed."""
    input:
        planned(correlate.all_day_files),
    output:
        netcdf=PATHS.muting.nc,
        csv=PATHS.muting.csv,
    log:
        PATHS.log("record_muting/{correlation}"),
    wildcard_constraints:
        correlation=one_of(MUTED),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(planned(correlate.quality_memory)),
        runtime=60,
    params:
        settings=lambda wildcards: STUDY.correlations[wildcards.correlation].mute.settings(),
        version=1,
    script:
        "../../scripts/record_muting.py"


rule plot_muting:
    """The mute step's masks, the muted shares and the background amplitudes."""
    input:
        PATHS.muting.nc,
    output:
        PATHS.figure("muting/{correlation}"),
    log:
        PATHS.log("plot_muting/{correlation}"),
    wildcard_constraints:
        correlation=one_of(MUTED),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        style=STYLE,
        version=3,
    script:
        "../../scripts/plot_muting.py"


rule measure_peaks:
    """A station's peak ground velocity in each short interval of a block of days."""
    input:
        [PATHS.synthetic_inventory] if STUDY.synthetic else [],
        lambda wildcards: generated_waveforms(PLAN, [wildcards.station], PLAN.days_of(wildcards.block)),
    output:
        PATHS.peaks.nc,
    log:
        PATHS.log("measure_peaks/{analysis}/{station}/{block}"),
    wildcard_constraints:
        analysis=one_of(analyses.of_type(PLAN, "earthquakes", "shaking")),
        station="[^/]+",
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(lambda wildcards: shaking(PLAN, wildcards.analysis).memory(wildcards.station)),
        runtime=10 + STUDY.days_per_job // 4,
    params:
        peaks=lambda wildcards: STUDY.earthquakes[wildcards.analysis].model_dump(
            include={"band", "resolution"}
        ),
        block=lambda wildcards: shaking(PLAN, wildcards.analysis).block(wildcards.station, wildcards.block),
        version=1,
    script:
        "../../scripts/measure_peaks.py"


for kind, registered in analysis_types("earthquakes").items():
    job = registered.settings.rule

    rule:
        name:
            f"{job.name}"
        input:
            unpack(planned(analyses.input_files, "earthquakes")),
        output:
            **{table: f"{PATHS.earthquakes}.{table}.csv" for table in job.tables},
            **PATHS.earthquakes.outputs(),
        log:
            PATHS.log(f"{job.name}/{{analysis}}"),
        wildcard_constraints:
            analysis=one_of(analyses.of_type(PLAN, "earthquakes", kind)),
        conda:
            "../../envs/analysis.yaml"
        resources:
            mem_mb=memory(planned(analyses.megabytes, "earthquakes")),
            runtime=job.minutes,
        params:
            **{key: planned(analyses.value, "earthquakes", key) for key in job.values},
            settings=planned(analyses.settings, "earthquakes"),
            version=job.version,
        script:
            "../../scripts/run_analysis.py"


rule plot_earthquakes:
    """The figure of an earthquake analysis."""
    input:
        result=PATHS.earthquakes.nc,
        truth=TRUTH,
    output:
        PATHS.figure("earthquakes/{analysis}"),
    log:
        PATHS.log("plot_earthquakes/{analysis}"),
    wildcard_constraints:
        analysis=one_of(STUDY.earthquakes),
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        style=STYLE,
        version=2,
    script:
        "../../scripts/plot_analysis.py"
