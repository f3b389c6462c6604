# Stations and waveforms from data centres and public archives, and tables by address.
#
# The stored files are not outputs, for Snakemake would delete them. What is missing is worked out from
# the files themselves, only such jobs are targets, and the `run` param makes them run again.

from dataclasses import asdict

DOWNLOADS = RUN.downloads
MISSING = DOWNLOADS.days
DOWNLOAD = PLAN.waveforms.download
SERVICE = DOWNLOAD.model_dump(include={"retries", "wait", "timeout"})

if DOWNLOADS.asks_data_centre:
    TARGETS += PATHS.download.each(["stations", *MISSING.blocks], "json")
if DOWNLOADS.due_tables:
    TARGETS += [PATHS.download("tables").json]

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


rule download_tables:
    """The tables, catalogues and weather that the study names by address. The output says what was stored."""
    input:
        [PATHS.download("stations").json] if DOWNLOADS.asks_data_centre else [],
    output:
        PATHS.download("tables").json,
    log:
        PATHS.log("download_tables"),
    priority: 1  # a wrong address shows before hours of waveforms
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        mem_mb=memory(1500),
        runtime=120,
        data_centre=1,
    params:
        tables=lambda wildcards: [asdict(table) for table in DOWNLOADS.due_tables],
        missing=lambda wildcards: MISSING and asdict(MISSING),
        service=DOWNLOADS.table_service,
        run=RUN.owner,
        version=1,
    script:
        "../../scripts/download_tables.py"
