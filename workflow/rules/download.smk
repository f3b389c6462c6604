# Stations and waveforms from data centres and public archives.
#
# The archive's files are not outputs, for Snakemake would delete them. What is missing is worked out from
# the archive itself, only such blocks are targets, and the `run` param makes their jobs run again.

from dataclasses import asdict

MISSING = RUN.downloads
DOWNLOAD = STUDY.waveforms.download
SERVICE = DOWNLOAD.model_dump(include={"retries", "wait", "timeout"})

TARGETS += PATHS.download.each(["stations", *MISSING.blocks], "json")

# The run has one `data_centre`, so these jobs take turns: see `prepare_downloads`.


rule download_stations:
    """The StationXML of the selected channels, with their responses."""
    output:
        PATHS.download("stations").json,
    log:
        PATHS.log("download_stations"),
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(2000),
        runtime=60,
        data_centre=1,
    params:
        missing=lambda wildcards: asdict(MISSING),
        service=SERVICE,
        run=RUN.owner,
        version=1,
    script:
        "../../scripts/download_stations.py"


rule download_days:
    """The station-days that the archive lacks in a block of days, into SDS. The output counts them."""
    input:
        PATHS.download("stations").json,
    output:
        PATHS.download.json,
    log:
        PATHS.log("download_days/{block}"),
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(300 + 200 * DOWNLOAD.connections),
        runtime=24 * 60,
        data_centre=1,
    params:
        missing=lambda wildcards: asdict(MISSING),
        service=SERVICE,
        connections=DOWNLOAD.connections,
        run=RUN.owner,
        version=1,
    script:
        "../../scripts/download_days.py"
