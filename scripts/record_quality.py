from pathlib import Path

from _job import job

from codaflow.correlate.quality import write_quality

with job() as snakemake:
    params, output = snakemake.params, snakemake.output
    correlations = {
        name: {**entry, "files": snakemake.input[f"days_{index}"]}
        for index, (name, entry) in enumerate(params.correlations.items())
    }
    cache_folder = Path(snakemake.config["index"])
    write_quality(correlations, params.days, output.netcdf, output.csv, cache_folder, params.version)
