from pathlib import Path

from _job import job

with job() as snakemake:
    from codaflow.core.errors import prefix_errors
    from codaflow.models.stations.inputs import NetworkFiles
    from codaflow.monitors.files import MonitorJob
    from codaflow.monitors.stations import watch_stations
    from codaflow.results.paths import Paths

    name, params = snakemake.wildcards.monitor, snakemake.params
    monitor = MonitorJob(params.settings, params.definition, params.end, params.is_synthetic)
    paths = Paths(Path(snakemake.output.csv).parents[2])
    with prefix_errors(f"monitors.{name}"):
        watch_stations(name, monitor, NetworkFiles(params.names, snakemake.input), paths)
