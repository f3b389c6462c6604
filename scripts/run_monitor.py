from pathlib import Path

from _job import job

with job() as snakemake:
    from codaflow.core.errors import prefix_errors
    from codaflow.monitors.files import MonitorJob
    from codaflow.results.paths import Paths

    name, params = snakemake.wildcards.monitor, snakemake.params
    files = {
        section: dict(zip(names, snakemake.input[section], strict=True))
        for section, names in params.names.items()
    }
    monitor = MonitorJob(params.settings, params.definition, params.end, params.is_synthetic)
    kept = Paths(Path(snakemake.output.csv).parents[1]).monitor_record(name)
    with prefix_errors(f"monitors.{name}"):
        monitor.run(files, snakemake.output, kept)
